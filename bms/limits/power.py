"""The power that one store, or two in parallel, can hold for some seconds."""

import math
from dataclasses import dataclass
from typing import NamedTuple

HORIZONS_S = (2.0, 10.0)


class Outlook(NamedTuple):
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
    # `ohm` is the most that the resistance may be; this is the least.
    least_ohm: float


def held_current_a(store: Outlook) -> float:
    room_v = store.limit_v - store.emf_v
    at_end_a = (room_v - store.drift_v) / (store.ohm + store.late_ohm)
    return max(0.0, min(store.limit_a, room_v / store.ohm, at_end_a))


def held_power_w(store: Outlook) -> float:
    current_a = held_current_a(store)
    start_v = store.emf_v + store.ohm * current_a
    end_v = start_v + store.drift_v + store.late_ohm * current_a
    return _power_w(current_a, start_v, end_v, store.emf_v + store.least_ohm * current_a)


def held_parallel_power_w(store: Outlook, battery: Outlook) -> float:
    """Whichever store has less resistance than feared carries more of the current."""
    eager_store, eager_battery = (s._replace(ohm=s.least_ohm) for s in (store, battery))
    return min(
        _shared_power_w(eager_store, battery),
        _shared_power_w(store, eager_battery),
        # A battery that still discharges as a charge begins adds its current to the store's.
        _shared_power_w(eager_store, eager_battery),
    )


def _shared_power_w(store: Outlook, battery: Outlook) -> float:
    """Every voltage and current is linear in the total current, so two points fix each line."""
    ceiling_v = min(store.limit_v, battery.limit_v)
    limits = (ceiling_v, ceiling_v, *(store.limit_a,) * 2, *(battery.limit_a,) * 2)
    idle, unit = _parallel(store, battery, 0.0), _parallel(store, battery, 1.0)
    total_a = min(
        (limit - at_0) / max(at_1 - at_0, 1e-12)
        for limit, at_0, at_1 in zip(limits, idle, unit, strict=True)
    )
    total_a = max(0.0, total_a)
    return _power_w(total_a, *(idle[n] + (unit[n] - idle[n]) * total_a for n in (0, 1)))


def _parallel(a: Outlook, b: Outlook, total_a: float) -> tuple[float, ...]:
    """The voltage, a's current and b's current, each at the start and at the horizon."""
    loop_ohm, late_ohm = a.ohm + b.ohm, a.late_ohm + b.late_ohm
    start_a = (b.emf_v - a.emf_v + b.ohm * total_a) / loop_ohm
    settled_a = (b.late_ohm * total_a + b.drift_v - a.drift_v) / late_ohm
    decay = math.exp(-late_ohm / loop_ohm)
    end_a = settled_a + (start_a - settled_a) * decay
    mean_a = settled_a + (start_a - end_a) * loop_ohm / late_ohm
    end_v = a.emf_v + a.drift_v + a.ohm * end_a + a.late_ohm * mean_a
    return a.emf_v + a.ohm * start_a, end_v, start_a, end_a, total_a - start_a, total_a - end_a


def _power_w(current_a: float, *voltages_v: float) -> float:
    """At the lowest voltage, so that this constant power never needs more than that current."""
    return current_a * min(map(abs, voltages_v))


@dataclass(slots=True)
class Recovery:
    """A limit that falls at once and recovers slowly; from zero, if it has been unknown."""

    rate_w_per_s: float
    _w: float = math.inf

    def update(self, limit_w: float | None, dt_s: float) -> float | None:
        if limit_w is None:
            self._w = 0.0 if self._w < math.inf else self._w
            return None
        self._w = min(limit_w, self._w + self.rate_w_per_s * dt_s)
        return self._w
