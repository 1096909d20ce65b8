"""The safety layer's inputs, made by hand: no bus, estimator or plant, so that tests are quick."""

import json
import math
from dataclasses import replace
from functools import cache

from bms.bus.receiver import Errors, Reading
from bms.config.document import merged
from bms.config.load import load_config
from bms.diagnosis.diagnosis import Diagnosis
from bms.model.pack import Model
from bms.orders.actuators import Bleed, Command, PackCommand
from bms.readings.pairs import Pair, Pairing
from bms.readings.sample import Readings, Sample
from bms.readings.vcu import VcuRequest
from bms.safety.layer import Safety
from bms.store import StoreState
from bms.store.parameters import CircuitParameters, Range
from bms.store.point import Point, point_of

TICK_S, TIMEOUT_S = 0.05, 0.22
RATIO, NONE = Range(0.8, 1.0, 2.0), Range(0.0, 0.0, 0.0)
# Round numbers for a fast store and a slow one.
FAST = CircuitParameters(0.01, [0.005, 0.0], 0.01, 0.0, RATIO, Range(1.0, 1.0, 1.5), NONE)
SLOW = CircuitParameters(0.03, [0.02, 0.0, 0.0], 0.0, 0.0, RATIO, RATIO, Range(0.0, 0.1, 0.2))
# Hand-set readings obey no physics, so what checks them by physics is off unless a test wants it.
UNPHYSICAL = {
    name: {"enabled": False} for name in ("signal_stuck", "signal_implausible", "current_reversed")
}
_USUAL = {"voltage": 37.0, "temperature": 25.0, "highest_cell": 2.1, "lowest_cell": 2.0}
_USUAL |= {"ignition": 1, "interlock": 1, "insulation": 5000.0}


def config_of(preset="hess42", **settings):
    return _loaded(preset, json.dumps(settings))[0]


@cache
def _loaded(preset, settings):
    config = load_config(preset, json.loads(settings))
    states = [at_rest(*each) for each in zip(config.stores.values(), (FAST, SLOW), strict=False)]
    return config, states, [keys for keys, _ in config.mapped_inputs()]


def at_rest(store, parameters):
    """At 37 V, and so empty that all of a higher voltage may be overvoltage."""
    model = Model(store)
    now = {"current_a": 0.0, "voltage_v": 37.0, "coldest_c": 25.0, "hottest_c": 25.0}
    soc = {"known": True, "soc_pct": 0.0, "sigma_pct": 0.0, "compared_pct": None, "health": None}
    past = {"lags_a": [0.0] * len(model.taus_s), "charging_a": 0.0, "flat": False}
    return StoreState(store, model, model.at(25.0), parameters=parameters, **now, **soc, **past)


def anchored(state):
    """With its own readings as its last operating point."""
    pair = Pair(state.current_a, state.voltage_v, 0.0, 0.0, 0.1, 0.0, 0.0)
    lags = state.model.taus_s, state.lags_a, state.charging_a
    return replace(state, point=point_of(pair, state.curves, state.soc_pct, *lags))


def both_at_rest():
    return _loaded("hess42", "{}")[1]


def _short(keys):
    """Such as store_current, mode, switch or minus."""
    keys = [key for key in keys if key not in ("vcu", "contactors", "inputs", "feedback")]
    return "_".join(keys)


def _never_seen():
    reading = Reading.__new__(Reading)
    reading.value = reading.last = None
    reading.came_s, reading.timeout_s, reading.out_of_range = -math.inf, TIMEOUT_S, False
    reading.min, reading.max = -900, 9000
    return reading


class Protected:
    """Inputs come each tick by their short names. One that is set to None falls silent."""

    def __init__(self, preset="hess42", **settings):
        usual = {"tick_s": TICK_S, "faults": {"store": UNPHYSICAL, "battery": UNPHYSICAL}}
        config, self._states, mapped = _loaded(preset, json.dumps(merged(usual, settings)))
        self.events = []
        self.safety = Safety(config, self.events.append)
        self.diagnoses = [
            Diagnosis(name, store, getattr(config.faults, name), config.margins)
            for name, store in config.stores.items()
        ]
        self._pairings = [Pairing(store.limits) for store in config.stores.values()]
        self.failures, self.control_failure, self.bleeding = ["", ""], "", frozenset()
        self._inputs = {".".join(keys): _never_seen() for keys in mapped}
        self._named = dict(zip(map(_short, mapped), self._inputs.values(), strict=True))
        self._values = {_short(keys): _USUAL.get(keys[-1], 0) for keys in mapped}
        self._of_stores = [
            {keys[-1]: self._inputs[".".join(keys)] for keys in mapped if keys[0] == name}
            for name in config.stores
        ]
        self.now_s = self.since_s = 100.0
        self.is_on, self.rival, self.errors = True, False, Errors()
        self.command, self.connection = Command(), None
        # Inputs whose last value is still valid, though no new one comes.
        self.held = set()
        # Fields that a test sets in each store's sample and state.
        self.in_samples, self.in_states = ({}, {}), ({}, {})

    def tick(self, dt_s=TICK_S, clear=False, **values):
        assert set(values) <= set(self._values)
        self._values |= values
        self.now_s += dt_s
        for name, reading in self._named.items():
            if name not in self.held:
                self._renew(reading, self._values[name])
        samples = [self._sample(n, dt_s) for n in range(len(self._states))]
        states = [self._state(n, sample) for n, sample in enumerate(samples)]
        request = VcuRequest(self.is_on, 0 if self.is_on else None, False)
        readings = Readings(
            self.now_s, dt_s, self.since_s, samples, request, self._inputs, self.errors, self.rival
        )
        self.readings, bleeds = readings, [Bleed(self.bleeding, self.bleeding)] * 2
        self.safety.check(readings, self.command, PackCommand(self.connection, bleeds), clear)
        reports = []
        for n, diagnosis in enumerate(self.diagnoses):
            if clear:
                diagnosis.clear()
            if (pair := self._pairings[n].take(dt_s, samples[n])) and states[n]:
                drop_v = states[n].parameters.settled_ohm(-1, 1) * pair.current_a
                states[n].point = Point(pair, drop_v, 0.0, 0.0, 0.0, 0.0, 0.0)
                diagnosis.diagnose(states[n], self.safety.verdict.faults)
            report = diagnosis.report(states[n], samples[n].apart)
            reports.append(replace(report, failure=self.failures[n]))
        return self.safety.conclude(readings, reports, self.control_failure, clear)

    def uncertainty_v(self, duration_s, **values):
        self.run(duration_s, **values)
        return self.diagnoses[0].uncertainty_v

    def restore(self, latched):
        self.safety.restore(latched)
        for diagnosis in self.diagnoses:
            diagnosis.sensors.restarted()

    def run(self, duration_s, **values):
        for _ in range(round(duration_s / TICK_S)):
            verdict = self.tick(**values)
        return verdict

    def raises(self, delay_s, **values):
        """The faults that come exactly this long after the first tick with these values."""
        before = self.run(delay_s, **values) if delay_s else self.safety.verdict
        return [name for name in self.tick(**values).faults if name not in before.faults]

    @property
    def told(self):
        """The values behind the last fault, as they were logged."""
        return self.events[-1].text.partition(": ")[2]

    def _renew(self, reading, value):
        if value is not None:
            reading.last, reading.came_s = value, self.now_s
            reading.out_of_range = not reading.min <= value <= reading.max
        reading.lateness = (self.now_s - max(reading.came_s, self.since_s)) / TIMEOUT_S
        reading.value = None if reading.out_of_range else value

    def _sample(self, n, dt_s):
        inputs = self._of_stores[n]
        values = {name: reading.value for name, reading in inputs.items()}
        now = values["current"], values["voltage"], *[values.get("temperature", 25.0)] * 2
        cells = values.get("highest_cell"), values.get("lowest_cell")
        sample = Sample(*now, *cells, None not in values.values(), min(dt_s, TIMEOUT_S), inputs)
        return replace(sample, **self.in_samples[n]) if self.in_samples[n] else sample

    def _state(self, n, sample):
        if not sample.complete:
            return None
        now = {"current_a": sample.current_a, "voltage_v": sample.voltage_v}
        return replace(self._states[n], **now, **self.in_states[n])
