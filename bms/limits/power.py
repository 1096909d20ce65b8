"""The power that one store, or two in parallel, can hold for some seconds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bms.control.interlock import ROLLING_S
from bms.orders.limits import Cause
from bms.quick import greater, lesser

HORIZONS_S = (ROLLING_S, 10.0)


class Held(NamedTuple):
    power_w: float
    cause: Cause


@dataclass(slots=True)
class Outlook:
    """A store over one horizon, in one direction, as a linear circuit.

    Voltages are multiplied by the direction's sign, so that every limit is a ceiling. After a
    steady current I the voltage is emf_v + drift_v + (ohm + late_ohm) * I.
    """

    emf_v: float
    drift_v: float
    ohm: float
    late_ohm: float
    limit_v: float
    limit_a: float
    voltage_cause: Cause = Cause.STORE_VOLTAGE
    current_cause: Cause = Cause.STORE_CURRENT
    # What a pause in a charge would take off `emf_v`. The same power then needs more current.
    relaxing_v: float = 0.0


def held_current_a(store: Outlook) -> float:
    room_v = store.limit_v - store.emf_v
    at_end_a = (room_v - store.drift_v) / (store.ohm + store.late_ohm)
    return greater(0.0, lesser(store.limit_a, lesser(room_v / store.ohm, at_end_a)))


def held_alone(*stores: Outlook) -> Held:
    """What holds for whichever of these the store turns out to be."""
    least_w, cause = math.inf, Cause.STORE_VOLTAGE
    for store in stores:
        current_a = held_current_a(store)
        start_v = store.emf_v + store.ohm * current_a
        power_w = _power_w(current_a, start_v, start_v + store.drift_v + store.late_ohm * current_a)
        if power_w < least_w:
            least_w = power_w
            cause = store.voltage_cause if current_a < store.limit_a else store.current_cause
        if store.relaxing_v:
            relaxed_v = greater(0.0, store.emf_v - store.relaxing_v) + store.ohm * store.limit_a
            if store.limit_a * relaxed_v < least_w:
                least_w, cause = store.limit_a * relaxed_v, store.current_cause
    return Held(least_w, cause)


def held_in_parallel(store: Outlook, battery: Outlook) -> Held:
    """Every voltage and current is linear in the total current, so two points fix each line."""
    lower = store if store.limit_v < battery.limit_v else battery
    limits = (lower.limit_v, store.limit_a, battery.limit_a)
    causes = (lower.voltage_cause, store.current_cause, battery.current_cause)
    idle, unit = _parallel(store, battery, 0.0), _parallel(store, battery, 1.0)
    total_a, cause = math.inf, causes[0]
    for moment in range(2):
        for n, at_0 in enumerate(idle[moment]):
            reached_a = (limits[n] - at_0) / greater(unit[moment][n] - at_0, 1e-12)
            if reached_a < total_a:
                total_a, cause = reached_a, causes[n]
    total_a = greater(0.0, total_a)
    start_v, end_v = (idle[m][0] + (unit[m][0] - idle[m][0]) * total_a for m in range(2))
    return Held(_power_w(total_a, start_v, end_v), cause)


# The net's voltage, the store's current and the battery's.
_Moment = tuple[float, float, float]


def _parallel(a: Outlook, b: Outlook, total_a: float) -> tuple[_Moment, _Moment]:
    """At the start and at the horizon."""
    loop_ohm, late_ohm = a.ohm + b.ohm, a.late_ohm + b.late_ohm
    start_a = (b.emf_v - a.emf_v + b.ohm * total_a) / loop_ohm
    settled_a = (b.late_ohm * total_a + b.drift_v - a.drift_v) / late_ohm
    decay = math.exp(-late_ohm / loop_ohm)
    end_a = settled_a + (start_a - settled_a) * decay
    mean_a = settled_a + (start_a - end_a) * loop_ohm / late_ohm
    end_v = a.emf_v + a.drift_v + a.ohm * end_a + a.late_ohm * mean_a
    start = (a.emf_v + a.ohm * start_a, start_a, total_a - start_a)
    return start, (end_v, end_a, total_a - end_a)


def _power_w(current_a: float, start_v: float, end_v: float) -> float:
    """At the lowest voltage, so that this constant power never needs more than that current."""
    return current_a * lesser(abs(start_v), abs(end_v))


@dataclass(slots=True)
class Recovery:
    """A limit that falls at once and recovers slowly; from zero, if it has been unknown.

    A rise must be seen twice, as current and voltage sampled either side of a step feign room.
    """

    rate_w_per_s: float
    _w: float = math.inf
    _last_w: float = math.inf

    def update(self, limit_w: float | None, dt_s: float) -> float | None:
        if limit_w is None:
            self._w = 0.0 if self._w < math.inf else self._w
            self._last_w = math.inf
            return None
        self._w = lesser(lesser(limit_w, self._last_w), self._w + self.rate_w_per_s * dt_s)
        self._last_w = limit_w
        return self._w
