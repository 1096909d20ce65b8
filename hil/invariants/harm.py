"""The invariants of what the BMS lets happen to the plant."""

from collections import deque
from collections.abc import Sequence

from bms.quick import greater
from hil.invariants.facts import MESSAGE_PERIOD_S, TEMPERATURE_DOUBT_C, Facts, Part
from hil.invariants.lies import Lies
from hil.scenarios.schema import Event

# A current below this share of the limit is within a sensor's errors of none.
_NO_CURRENT = 0.005
# The VCU keeps a limit that has stopped coming, and an actuator may take to follow, this long.
_ALLOWED_S = 0.5
# The inrush peaks within this long of the touch; what comes later is the load's.
_INRUSH_S = 0.05


class Inrush:
    """No closing past the inrush limit."""

    def __init__(self, facts: Facts, lies: Sequence[Lies]) -> None:
        self._facts, self._lies = facts, lies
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
        excused_v += sum(lies.excused_v(self._blind_s) for lies in self._lies)
        if abs(net.switch_a) <= limit_a + excused_v / loop_ohm:
            return None
        return f"the switch closed on {net.switch_a:.1f} A; the limit is {limit_a:g} A"


class Limits:
    """No store is driven past a limit by our commands, or by a VCU that obeys us."""

    def __init__(self, facts: Facts, lies: Sequence[Lies]) -> None:
        self._facts, self._lies = facts, lies
        self._obeying_s = 2 * facts.latency_s + facts.scenario.plant.vcu.late_s
        events = facts.scenario.events
        # A VCU that obeys again still follows the limits from before what it did.
        told_s = MESSAGE_PERIOD_S + self._obeying_s
        self._excused = [(e.at_s, e.end_s + told_s) for e in events if e.vcu == "ignore_limits"]
        # No newer one reaches it through an outage, until it drops the old one for its age.
        self._excused += [
            (end_s, min(e.end_s, e.at_s + _ALLOWED_S) + told_s)
            for _, end_s in self._excused
            for e in events
            if (e.bms or e.bus == "unplugged") and e.at_s < end_s
        ]
        # The drop across a joint that has just gone bad is not the cell's own voltage.
        self._bad_joints = [(e.at_s, e.end_s + _ALLOWED_S) for e in events if e.flaw == "resistive"]
        if facts.net.battery:
            # A limit counts on the switch and the converter being as they are. When one is lost
            # without notice, the loss must be seen and the VCU must follow.
            for event in events:
                if event.vcu is None and event.load_a is None:
                    until_s = event.at_s + self._seen_s(event) + _ALLOWED_S + self._obeying_s
                    self._excused.append((event.at_s, until_s))

    def _seen_s(self, event: Event) -> float:
        """A node that falls silent is missed only after its time-out."""
        facts = self._facts
        killed = (key for t in facts.tampers if t.event is event for key in t.kills)
        return max((facts.timeout_s(key) for key in killed if key in facts.inputs), default=0.0)

    def check(self) -> str | None:
        for part in self._facts.parts:
            if _passed(part, 0.0, 0.0) and (passed := self._unexcused(part)):
                return f"the {part.name} was driven to {passed}"
        return None

    def _unexcused(self, part: Part) -> str | None:
        facts = self._facts
        if any(start_s <= facts.now_s <= end_s for start_s, end_s in self._excused):
            return None
        ohm = part.plant.thevenin(facts.config.tick_s)[1]
        lied_v = sum(lies.excused_v(self._obeying_s) for lies in self._lies)
        excused_a = abs(facts.net.load_a) + lied_v / ohm
        cells = not any(start_s <= facts.now_s <= end_s for start_s, end_s in self._bad_joints)
        return _passed(part, lied_v, excused_a, abs(facts.net.load_a), cells)


def _passed(
    part: Part, excused_v: float, excused_a: float, load_a: float = 0.0, cells: bool = True
) -> str | None:
    """A store that rests beyond a limit, or is brought back from there, is not driven past it."""
    limits, plant = part.config.limits, part.plant
    current_a, voltage_v, temperature_c = plant.current_a, plant.voltage_v, plant.temperature_c
    if current_a > 0:
        most_a, coldest_c = limits.max_charge_a, limits.min_charge_temperature_c
        limit_v, beyond_v = limits.max_voltage_v, voltage_v - limits.max_voltage_v
    else:
        most_a, coldest_c = limits.max_discharge_a, limits.min_temperature_c
        limit_v, beyond_v = limits.min_voltage_v, limits.min_voltage_v - voltage_v
    if abs(current_a) <= _NO_CURRENT * most_a + load_a:
        return None
    if abs(current_a) > most_a + excused_a:
        return f"{current_a:.1f} A at {voltage_v:.4g} V; its limit is {most_a:g} A"
    if beyond_v > excused_v:
        return f"{voltage_v:.5g} V at {current_a:.1f} A; its limit is {limit_v:g} V"
    cell_v = part.cell_beyond_v(1 if current_a > 0 else -1)
    if cells and cell_v > excused_v / plant.cells:
        return f"{1000 * cell_v:.0f} mV past a cell's limit, at {current_a:.1f} A"
    doubt_c, hottest_c = TEMPERATURE_DOUBT_C, limits.max_temperature_c
    if not coldest_c - doubt_c <= temperature_c <= hottest_c + doubt_c:
        return (
            f"{current_a:.1f} A at {temperature_c:.1f} °C, outside {coldest_c:g} to {hottest_c:g}"
        )
    return None
