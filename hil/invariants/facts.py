"""What the invariants know of a run: its script, the plant, and what the BMS last said."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bms.bus.codec import SignalReader
from bms.bus.frame import Frame
from bms.config.faults import Hits, Rule
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.dbc import find_message
from hil.plant.store import PlantStore
from hil.scenarios.schema import Scenario, ScenarioEvent
from hil.scenarios.tamper import Tamper
from hil.scenarios.values import choices_of
from hil.scores.power import is_within
from hil.scores.table import Share
from hil.system.rig import Rig

# A thermometer is this far off at the ends of its range: its gain error and half a step.
TEMPERATURE_MARGIN_C = 2.5
# A value may be worked out a period before its frame is due.
MESSAGE_PERIOD_S = 0.1
_HEARD = (
    *("BMS_Status", "BMS_Faults", "BMS_DischargeLimits", "BMS_ChargeLimits", "BMS_Energy"),
    *("BMS_SystemSoc", "BMS_StoreSoc", "BMS_BatterySoc", "BMS_StoreEnergy", "BMS_BatteryEnergy"),
)

# An older copy of hess.dbc may lack these.
_FURTHER = ("BMS_PackFaults", "BMS_SafetyFaults", "BMS_Command", "BMS_Contactors")


class FaultRow(NamedTuple):
    """One of the fault table that is switched on."""

    rule: Rule
    hits: Hits
    threshold: float
    below: bool


@dataclass(frozen=True)
class StoreFacts:
    """One store, as it is configured and as it is. Its signals begin with `title`."""

    name: str
    config: StoreConfig
    plant: PlantStore

    @property
    def title(self) -> str:
        return self.name.title()

    def key(self, quantity: str) -> str:
        return f"{self.name}.inputs.{quantity}"

    def cell_beyond_v(self, sign: int) -> float:
        """How far its furthest cell is past a cell's limit, where the config maps every cell."""
        if not self.config.cells:
            return -math.inf
        least_v, most_v = self.config.cell_limits_v
        return (
            self.plant.highest_cell_v - most_v if sign > 0 else least_v - self.plant.lowest_cell_v
        )

    def inside_c(self, sign: int) -> float:
        """How far it is within the temperatures at which a current may flow this way."""
        limits, true_c = self.config.limits, self.plant.temperature_c
        least_c = limits.min_temperature_c
        least_c = max(least_c, limits.min_charge_temperature_c) if sign > 0 else least_c
        return min(true_c - least_c, limits.max_temperature_c - true_c)

    def temperate(self) -> bool:
        """Whether every working thermometer would find it within its limits."""
        return self.inside_c(-1) > TEMPERATURE_MARGIN_C

    def is_within_limits(self) -> bool:
        """Of current and voltage."""
        return all(is_within(self.plant, self.config, sign) for sign in (-1, 1))


class Facts:
    def __init__(
        self, scenario: Scenario, config: Config, rig: Rig, tampers: Sequence[Tamper]
    ) -> None:
        self.scenario, self.config, self.rig, self.net = scenario, config, rig, rig.net
        stores = zip(config.stores.items(), rig.net.stores, strict=True)
        self.parts = [StoreFacts(name, store, plant) for (name, store), plant in stores]
        self.tampers = tampers
        self.inputs = {".".join(keys): mapping for keys, mapping in config.mapped_inputs()}
        self.rows = dict(_rows(config))
        self.now_s = 0.0
        # No stray load has taken a store past a limit so far.
        self.was_healthy = True
        # What the run has shown: scores, the ticks in which each invariant had an excuse, how
        # many power limits were tried and were too high at all, and what could not be checked.
        self.samples: list[Share] = []
        self.excused: Counter[str] = Counter()
        self.ticks = self.held = self.held_too_high = 0
        self.unchecked: set[str] = set()
        if not self.net.store.tells_temperature:
            self.unchecked.add("the store's temperature, as the plant does not tell it")
        self._excused_now: set[str] = set()
        # The names of the BMS's messages that came in this tick.
        self.fresh: set[str] = set()
        heard = [find_message(rig.harness.messages, name) for name in _HEARD]
        heard += [m for m in rig.harness.messages if m.name in _FURTHER]
        self._names = {key: m.name for m in heard for key in rig.harness.whereabouts(m)[0]}
        self._readers = {s.name: (m.name, SignalReader(m, s)) for m in heard for s in m.signals}
        self._data: dict[str, bytes] = {}
        plant = scenario.plant
        skew_s = max(abs(store.sensors.skew_s) for store in (plant.store, plant.battery))
        # The longest that news takes between the plant and the BMS, one way.
        self.latency_s = plant.frames.jitter_s + plant.frames.bunch_s + skew_s + 2 * config.tick_s

    def take(self, now_s: float, frames: Sequence[Frame]) -> None:
        self.now_s = now_s
        self.ticks += 1
        self.fresh.clear()
        self._excused_now.clear()
        if self.net.load_a and self.was_healthy:
            sign = 1 if self.net.load_a < 0 else -1
            self.was_healthy = all(
                part.is_within_limits() and part.inside_c(sign) > TEMPERATURE_MARGIN_C
                for part in self.parts
            )
        for key, data in frames:
            if name := self._names.get(key):
                self._data[name] = data
                self.fresh.add(name)

    def excuse(self, invariant: str) -> None:
        """In this tick it is not checked, or only with a tolerance for what the script does."""
        self.excused[invariant] += invariant not in self._excused_now
        self._excused_now.add(invariant)

    def has(self, signal: str) -> bool:
        return signal in self._readers

    def is_fresh(self, signal: str) -> bool:
        return self._readers[signal][0] in self.fresh

    def said(self, signal: str) -> float | None:
        message, reader = self._readers[signal]
        data = self._data.get(message)
        return reader.read(data) if data and reader.present(data) else None

    def just_said(self, signal: str) -> float | None:
        return self.said(signal) if self.is_fresh(signal) else None

    def state(self) -> str:
        raw, choices = self.said("State"), choices_of(self._readers["State"][1].signal)
        return "unknown" if raw is None else str(choices.get(raw, raw))

    def flags(self) -> str:
        names = (name for name, (message, _) in self._readers.items() if message.endswith("Faults"))
        raised = [name for name in names if name not in ("Crc", "Counter") and self.said(name)]
        return ", ".join(raised) or "no flag"

    def faults(self) -> Iterator[ScenarioEvent]:
        """The events that break something. A healthy system is also switched off, or restarted."""
        for event in self.scenario.events:
            usual = event.ignition is not None or event.load_a is not None
            if not (
                usual
                or event.vcu in ("clear_faults", "disconnect")
                or event.bms in ("off", "crashed")
            ):
                yield event

    def killers(self, *keys: str) -> list[ScenarioEvent]:
        """The events during which no valid reading of one of these inputs comes."""
        unplugged = [event for event in self.scenario.events if event.bus == "unplugged"]
        return [*unplugged, *(t.event for t in self.tampers if not t.kills.isdisjoint(keys))]

    def overriding(self, event: ScenarioEvent, key: str) -> list[ScenarioEvent]:
        """The later events that set a number where this one says "not available"."""
        setting = (t.event for t in self.tampers if key in t.misreads and not t.frozen)
        return [e for e in setting if event.signal and e.set is not None and e.at_s > event.at_s]

    def period_s(self, key: str) -> float:
        harness = self.rig.harness
        if ".cells." in key:
            senders = (s for s in harness.sends.values() if s.pages[0].wires[0].key == key)
            return max((sender.period_s for sender in senders), default=0.0)
        return max(harness.whereabouts(p.message)[1] for p in harness.channels[key].reading.parts)

    def timeout_s(self, key: str) -> float:
        """As the manual gives it."""
        parts = self.rig.harness.channels[key].reading.parts
        least_s = 3 * self.config.tick_s if all(part.message.cycle_time for part in parts) else 1.0
        return self.inputs[key].timeout_s or max(10 * self.period_s(key), least_s)


def _rows(config: Config) -> Iterator[tuple[str, FaultRow]]:
    tables = [(f"{n}_", getattr(config.faults, n), store) for n, store in config.stores.items()]
    for prefix, table, store in (*tables, ("", config.faults, config.store)):
        for name, rule, watch in table.rows():
            if rule.enabled:
                usual = watch.usual(store) if watch.usual else 0.0
                threshold = usual if rule.threshold is None else rule.threshold
                yield prefix + name, FaultRow(rule, watch.hits, threshold, watch.below)
