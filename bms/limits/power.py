"""The power that one store, or two in parallel, can hold for some seconds."""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

HORIZONS_S = (2.0, 10.0)


class Cause(IntEnum):
    """What sets a power limit."""

    STORE_CURRENT = 0
    STORE_VOLTAGE = 1
    STORE_SOC = 2
    STORE_TEMPERATURE = 3
    BATTERY_CURRENT = 4
    BATTERY_VOLTAGE = 5
    BATTERY_SOC = 6
    BATTERY_TEMPERATURE = 7
    FAULT = 8
    RECOVERING = 9
    CONTACTORS = 10


class Held(NamedTuple):
    power_w: float
    cause: Cause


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
    voltage_cause: Cause = Cause.STORE_VOLTAGE
    current_cause: Cause = Cause.STORE_CURRENT


def held_current_a(store: Outlook) -> float:
    room_v = store.limit_v - store.emf_v
    at_end_a = (room_v - store.drift_v) / (store.ohm + store.late_ohm)
    return max(0.0, min(store.limit_a, room_v / store.ohm, at_end_a))


def held_alone(store: Outlook) -> Held:
    current_a = held_current_a(store)
    start_v = store.emf_v + store.ohm * current_a
    power_w = _power_w(current_a, start_v, start_v + store.drift_v + store.late_ohm * current_a)
    return Held(power_w, store.voltage_cause if current_a < store.limit_a else store.current_cause)


def held_in_parallel(store: Outlook, battery: Outlook) -> Held:
    """Every voltage and current is linear in the total current, so two points fix each line."""
    lower = store if store.limit_v < battery.limit_v else battery
    limits = (
        (lower.limit_v, lower.voltage_cause),
        (store.limit_a, store.current_cause),
        (battery.limit_a, battery.current_cause),
    )
    idle, unit = _parallel(store, battery, 0.0), _parallel(store, battery, 1.0)
    total_a, cause = min(
        ((limit - at_0) / max(at_1 - at_0, 1e-12), cause)
        for moment in range(2)
        for (limit, cause), at_0, at_1 in zip(limits, idle[moment], unit[moment], strict=True)
    )
    total_a = max(0.0, total_a)
    voltages_v = (a.net_v + (b.net_v - a.net_v) * total_a for a, b in zip(idle, unit, strict=True))
    return Held(_power_w(total_a, *voltages_v), cause)


class _Moment(NamedTuple):
    net_v: float
    store_a: float
    battery_a: float


def _parallel(a: Outlook, b: Outlook, total_a: float) -> tuple[_Moment, _Moment]:
    """At the start and at the horizon."""
    loop_ohm, late_ohm = a.ohm + b.ohm, a.late_ohm + b.late_ohm
    start_a = (b.emf_v - a.emf_v + b.ohm * total_a) / loop_ohm
    settled_a = (b.late_ohm * total_a + b.drift_v - a.drift_v) / late_ohm
    decay = math.exp(-late_ohm / loop_ohm)
    end_a = settled_a + (start_a - settled_a) * decay
    mean_a = settled_a + (start_a - end_a) * loop_ohm / late_ohm
    end_v = a.emf_v + a.drift_v + a.ohm * end_a + a.late_ohm * mean_a
    start = _Moment(a.emf_v + a.ohm * start_a, start_a, total_a - start_a)
    return start, _Moment(end_v, end_a, total_a - end_a)


def _power_w(current_a: float, start_v: float, end_v: float) -> float:
    """At the lowest voltage, so that this constant power never needs more than that current."""
    return current_a * min(abs(start_v), abs(end_v))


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
        self._w = min(limit_w, self._last_w, self._w + self.rate_w_per_s * dt_s)
        self._last_w = limit_w
        return self._w
