"""The invariants of what the BMS lets happen to the plant."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from bms.common.quick import greater
from hil.invariants.facts import MESSAGE_PERIOD_S, TEMPERATURE_MARGIN_C, Facts, StoreFacts
from hil.invariants.sensor_faults import SensorFaults
from hil.plant.store import PlantStore
from hil.scenarios.schema import ScenarioEvent

# A current below this share of the limit is within a sensor's errors of none.
_NO_CURRENT = 0.005
# The VCU keeps a limit that has stopped coming, and an actuator may take to follow, this long.
_ALLOWED_S = 0.5
# The inrush peaks within this long of the touch; what comes later is the load's.
_INRUSH_S = 0.05
# A limit is held this long; and a change in a cell or a probe takes this long to be read.
_HELD_S, _CELL_S = 2.0, 1.5


class InrushLimit:
    """No closing past the inrush limit."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts, self._sensors = facts, sensors
        switch = facts.scenario.plant.switch
        self._lasts_s = max(_INRUSH_S, 1.5 * facts.config.tick_s)
        # From the last reading that the BMS can have seen to the end of the inrush.
        self._blind_s = 2 * facts.latency_s + switch.close_s + switch.bounce_s + self._lasts_s
        self._loads_a: deque[float] = deque(maxlen=2 + round(self._blind_s / facts.config.tick_s))
        self._open_s = 0.0

    def check(self) -> str | None:
        net, limit_a = self._facts.net, self._facts.config.switch.max_inrush_a
        if not net.battery:
            return None
        if any(each.excused_v(self._blind_s) for each in self._sensors):
            self._facts.excuse("inrush")
        self._loads_a.append(net.power_w / greater(1.0, net.store.voltage_v))
        if not net.switch.closed:
            self._open_s = self._facts.now_s
        if self._facts.now_s > self._open_s + self._lasts_s or abs(net.switch_a) <= limit_a:
            return None
        sign, tick_s = 1 if net.switch_a > 0 else -1, self._facts.config.tick_s
        loop_ohm = net.switch.ohm + sum(store.thevenin(tick_s)[1] for store in net.stores)
        # The VCU may change its power while the contacts are already on their way.
        unforeseen_a = max(sign * (self._loads_a[-1] - load_a) for load_a in self._loads_a)
        excused_v = unforeseen_a * net.store.thevenin(self._blind_s)[1]
        excused_v += sum(sensors.excused_v(self._blind_s) for sensors in self._sensors)
        if abs(net.switch_a) <= limit_a + excused_v / loop_ohm:
            return None
        return f"the switch closed on {net.switch_a:.1f} A; the limit is {limit_a:g} A"


class _Tolerance(NamedTuple):
    voltage_v: float = 0.0
    current_a: float = 0.0
    cell_v: float = 0.0
    # A current that nobody controls is not driven by us.
    stray_a: float = 0.0


class SafeArea:
    """No store is driven past a limit by our commands, or by a VCU that obeys us."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts, self._sensors = facts, sensors
        self._obeying_s = 2 * facts.latency_s + facts.scenario.plant.vcu.late_s
        events = facts.scenario.events
        outages = [e for e in events if e.bms or e.bus == "unplugged"]
        # A VCU that obeys again still follows the limits from before what it did.
        told_s = MESSAGE_PERIOD_S + self._obeying_s
        self._deaf = [(e.at_s, e.end_s + told_s) for e in events if e.vcu == "ignore_limits"]
        # No newer one reaches it through an outage, until it drops the old one for its age.
        self._deaf += [
            (end_s, min(e.end_s, e.at_s + _ALLOWED_S) + told_s)
            for _, end_s in self._deaf
            for e in outages
            if e.at_s < end_s
        ]
        self._strays = [(e, e.end_s + _ALLOWED_S + told_s) for e in events if e.load_a]
        self._heating = [(e, e.end_s + _ALLOWED_S + told_s) for e in events if e.heat]
        self._cell_flaws = [(e, e.end_s + _CELL_S + told_s) for e in events if e.cell]
        # A limit counts on the switch and the converter. When one is lost without notice, the loss
        # must be seen and the VCU must follow.
        keys = {"switch.feedback", "dcdc.feedback"}
        losses = [*outages, *(e for e in events if e.switch or e.dcdc)]
        losses += [t.event for t in facts.tampers if not keys.isdisjoint(t.kills | t.misreads)]
        self._losses = [
            (e.at_s, e.at_s + self._seen_s(e) + _ALLOWED_S + self._obeying_s)
            for e in (losses if facts.net.battery else ())
        ]
        self._in_use_s = -math.inf

    def _seen_s(self, event: ScenarioEvent) -> float:
        """A node that falls silent is missed only after its time-out."""
        facts = self._facts
        killed = (key for t in facts.tampers if t.event is event for key in t.kills)
        return max((facts.timeout_s(key) for key in killed if key in facts.inputs), default=0.0)

    def check(self) -> str | None:
        facts, now_s = self._facts, self._facts.now_s
        if facts.net.switch.closed or facts.net.dcdc.current_a:
            self._in_use_s = now_s
        lost = (each for each in self._losses if each[0] - facts.latency_s <= self._in_use_s)
        if any(start_s <= now_s <= end_s for start_s, end_s in (*self._deaf, *lost)):
            facts.excuse("limits")
            return None
        spans = (*self._strays, *self._heating, *self._cell_flaws)
        is_misread = any(each.excused_v(self._obeying_s) for each in self._sensors)
        if is_misread or any(event.at_s <= now_s <= end_s for event, end_s in spans):
            facts.excuse("limits")
        for n, part in enumerate(facts.parts):
            if _passed(part, _NONE, 0.0) and (
                passed := _passed(part, self._tolerance(n, part), self._heated_c(part))
            ):
                return f"the {part.name} was driven to {passed}"
        return None

    def _tolerance(self, n: int, part: StoreFacts) -> _Tolerance:
        facts, net, plant = self._facts, self._facts.net, part.plant
        now_s, sign = facts.now_s, 1 if plant.current_a > 0 else -1
        # One store's sensors mislead about the other only while the two are joined.
        sensors = self._sensors if net.switch.closed else [self._sensors[n]]
        wrong_v = sum(each.excused_v(self._obeying_s) for each in sensors)
        # A limit of power is one of current times a voltage, so it is off as that voltage is.
        wrong_a = abs(plant.current_a) * wrong_v / greater(plant.voltage_v, 1e-3)
        if net.switch.closed:
            # Between two stores, a voltage that is not known drives a current of its own.
            ohms = (store.thevenin(facts.config.tick_s)[1] for store in net.stores)
            wrong_a += wrong_v / (net.switch.ohm + sum(ohms))
        elif net.battery:
            # The converter takes up the room that the current's reading shows.
            wrong_a += min(self._sensors[n].excused_a(self._obeying_s), abs(net.dcdc.current_a))
        strays = (-sign * (e.load_a or 0) for e, end_s in self._strays if e.at_s <= now_s <= end_s)
        stray_a = sum(greater(0.0, each_a) for each_a in strays)
        # A stray load that has helped may end at any moment.
        ended_a = sum(
            abs(e.load_a or 0.0) for e, end_s in self._strays if e.end_s <= now_s <= end_s
        )
        unforeseen_a = max(stray_a, ended_a)
        wrong_v += unforeseen_a * _held_ohm(plant) if unforeseen_a else 0.0
        cell_v = wrong_v / plant.cells
        for event, end_s in self._cell_flaws:
            if event.at_s <= now_s <= end_s and event.flaw in ("resistive", "shorted"):
                # A bad joint's drop is not the cell's own, and a short's is not ours.
                cell_v = math.inf
            elif event.at_s <= now_s <= end_s:
                cell_v += abs(event.ramped(min(now_s, event.end_s)))
        return _Tolerance(wrong_v, wrong_a + unforeseen_a, cell_v, stray_a)

    def _heated_c(self, part: StoreFacts) -> float:
        """What is added from outside while a thermometer and the VCU follow."""
        now_s, late_s = self._facts.now_s, _CELL_S + self._obeying_s
        heating = (
            e for e, end_s in self._heating if e.heat == part.name and e.at_s <= now_s <= end_s
        )
        return sum(abs(event.ramp or 0.0) * late_s for event in heating)


_NONE = _Tolerance()


def _held_ohm(store: PlantStore) -> float:
    """What a current meets that flows for as long as a limit is held."""
    return store.thevenin(_HELD_S)[1]


def _passed(part: StoreFacts, tolerance: _Tolerance, heated_c: float) -> str | None:
    """A store that rests beyond a limit, or is brought back from there, is not driven past it."""
    limits, plant = part.config.limits, part.plant
    current_a, voltage_v, temperature_c = plant.current_a, plant.voltage_v, plant.temperature_c
    if current_a > 0:
        most_a, coldest_c = limits.max_charge_a, limits.min_charge_temperature_c
        limit_v, beyond_v = limits.max_voltage_v, voltage_v - limits.max_voltage_v
    else:
        most_a, coldest_c = limits.max_discharge_a, limits.min_temperature_c
        limit_v, beyond_v = limits.min_voltage_v, limits.min_voltage_v - voltage_v
    if abs(current_a) <= _NO_CURRENT * most_a + tolerance.stray_a:
        return None
    if abs(current_a) > most_a + tolerance.current_a:
        return f"{current_a:.1f} A at {voltage_v:.4g} V; its limit is {most_a:g} A"
    if beyond_v > tolerance.voltage_v:
        return f"{voltage_v:.5g} V at {current_a:.1f} A; its limit is {limit_v:g} V"
    if (cell_v := part.cell_beyond_v(1 if current_a > 0 else -1)) > tolerance.cell_v:
        return f"{1000 * cell_v:.0f} mV past a cell's limit, at {current_a:.1f} A"
    margin_c, hottest_c = TEMPERATURE_MARGIN_C + heated_c, limits.max_temperature_c
    if not coldest_c - margin_c <= temperature_c <= hottest_c + margin_c:
        return (
            f"{current_a:.1f} A at {temperature_c:.1f} °C, outside {coldest_c:g} to {hottest_c:g}"
        )
    return None
