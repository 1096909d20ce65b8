"""The power that one store, or two in parallel, can hold for some seconds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.control.interlock import ROLLING_S
from bms.orders.limits import Cause

HORIZONS_S = (ROLLING_S, 10.0)


class Held(NamedTuple):
    power_w: float
    cause: Cause


@dataclass(slots=True)
class Thevenin:
    """A store's Thévenin equivalent over one horizon, in one direction.

    Voltages are multiplied by the direction's sign, so that every limit is a ceiling. At the end
    the voltage is emf_v + drift_v + (ohm + quick_ohm) * I + late_ohm * (the mean current).
    """

    emf_v: float
    drift_v: float
    ohm: float
    late_ohm: float
    limit_v: float
    limit_a: float
    voltage_cause: Cause = Cause.STORE_VOLTAGE
    current_cause: Cause = Cause.STORE_CURRENT
    # What may come off `emf_v` until the VCU follows. The same power then needs more current.
    relaxing_v: float = 0.0
    quick_ohm: float = 0.0
    # The mean current that takes all of the charge, or of the room, that is left.
    left_a: float = math.inf
    soc_cause: Cause = Cause.STORE_SOC


def held_current_a(store: Thevenin) -> float:
    """The highest steady current."""
    room_v = store.limit_v - store.emf_v
    at_end_a = (room_v - store.drift_v) / (store.ohm + store.quick_ohm + store.late_ohm)
    return greater(0.0, min(store.limit_a, store.left_a, room_v / store.ohm, at_end_a))


def held_alone(*stores: Thevenin) -> Held:
    """The steady power that holds for whichever of these the store turns out to be."""
    return min(map(_held, stores))


def _held(store: Thevenin) -> Held:
    """A steady power's current is highest, and its voltage furthest, at the start or the end."""
    room_v, limit_a, late_ohm = store.limit_v - store.emf_v, store.limit_a, store.late_ohm
    if room_v <= 0.0 or room_v <= store.drift_v:
        return Held(0.0, store.voltage_cause)
    start_a = lesser(limit_a, room_v / store.ohm)
    start_w = start_a * abs(store.emf_v + store.ohm * start_a)
    if store.relaxing_v:
        relaxed_v = greater(0.0, store.emf_v - store.relaxing_v) + store.ohm * limit_a
        if limit_a * relaxed_v < start_w:
            start_a, start_w = limit_a, limit_a * relaxed_v
    # The mean current over the last one.
    ohm, ratio = store.ohm + store.quick_ohm, 1.0
    for _ in range(3):
        by_voltage_a = (room_v - store.drift_v) / (ohm + ratio * late_ohm)
        end_a = min(limit_a, by_voltage_a, store.left_a / ratio)
        end_v = store.emf_v + store.drift_v + (ohm + ratio * late_ohm) * end_a
        mean_v = end_v - (ratio * late_ohm / 2 + (1 - ratio) * ohm) * end_a
        ratio = greater(abs(end_v), 1e-9) / greater(abs(mean_v), 1e-9)
    power_w, current_a = min((start_w, start_a), (end_a * abs(end_v), end_a))
    if current_a == limit_a:
        return Held(power_w, store.current_cause)
    return Held(
        power_w, store.soc_cause if current_a == end_a < by_voltage_a else store.voltage_cause
    )


def held_in_parallel(store: Thevenin, battery: Thevenin) -> Held:
    """Every voltage and current is linear in the total current, so two points fix each line."""
    lower = store if store.limit_v < battery.limit_v else battery
    currents = (
        min((s.limit_a, s.current_cause), (s.left_a, s.soc_cause)) for s in (store, battery)
    )
    limits, causes = zip((lower.limit_v, lower.voltage_cause), *currents, strict=True)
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


def _parallel(a: Thevenin, b: Thevenin, total_a: float) -> tuple[_Moment, _Moment]:
    """At the start and at the horizon."""
    a_late_ohm, b_late_ohm = a.quick_ohm + a.late_ohm, b.quick_ohm + b.late_ohm
    loop_ohm, late_ohm = a.ohm + b.ohm, a_late_ohm + b_late_ohm
    start_a = (b.emf_v - a.emf_v + b.ohm * total_a) / loop_ohm
    settled_a = (b_late_ohm * total_a + b.drift_v - a.drift_v) / late_ohm
    decay = math.exp(-late_ohm / loop_ohm)
    end_a = settled_a + (start_a - settled_a) * decay
    mean_a = settled_a + (start_a - end_a) * loop_ohm / late_ohm
    end_v = a.emf_v + a.drift_v + a.ohm * end_a + a_late_ohm * mean_a
    start = (a.emf_v + a.ohm * start_a, start_a, total_a - start_a)
    return start, (end_v, end_a, total_a - end_a)


def _power_w(current_a: float, start_v: float, end_v: float) -> float:
    """At the lowest voltage, so that this constant power never needs more than that current."""
    return current_a * lesser(abs(start_v), abs(end_v))


@dataclass(slots=True)
class Recovery:
    """A limit that falls at once and recovers slowly; from zero, if it has been unknown."""

    rate_w_per_s: float
    _w: float = math.inf

    def update(self, limit_w: float | None, dt_s: float) -> float | None:
        if limit_w is None:
            self._w = 0.0 if self._w < math.inf else self._w
            return None
        self._w = lesser(limit_w, self._w + self.rate_w_per_s * dt_s)
        return self._w
