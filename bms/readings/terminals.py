"""Whether a voltage is the store's own, or that of a link behind an open contactor.

A store's voltage moves only with its current. A link's decays when the contactor opens, and
rises through precharge, with next to no current.
"""

import math
from dataclasses import dataclass

from bms.bus.reading import Reading
from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.timing import EPSILON_S

# A current above this share of the larger limit is more than a precharge or a sensor's offset.
_FLOWING_SHARE = 0.02
# A store may answer a current with this many times its model's voltage.
_DOUBT = 3.0
# What no such store has: as shares of its lowest voltage, and of its highest.
_BELOW_EMPTY, _ABOVE_FULL = 0.95, 1.1
# Shares of its highest voltage: a flat capacitor, a fall, and no movement.
_FLAT, _FALLEN, _STEADY = 0.05, 0.015, 0.002
# A voltage is steady if its means over two such spans agree.
_FIRST_SPAN_S, _SPAN_S, _LONGEST_SPAN_S = 0.1, 0.5, 30.0
# A load's voltage may be reported this long before its current.
_SKEW_S = 0.1
# The level follows a rise within a second; a charge's overvoltage may linger for minutes.
_RISE_S, _LINGER_S = 1.0, 300.0


@dataclass(slots=True)
class _Span:
    seconds: float = 0.0
    sum_v: float = 0.0
    frames: int = 0
    most_a: float = 0.0


class Terminals:
    """`contactor` is whether one lies between the store and the sensor; None if it may."""

    def __init__(
        self, store: StoreConfig, contactor: bool | None, current: Reading, voltage: Reading
    ) -> None:
        self.is_joined = False
        # There is no contactor, and the start-up is over until the next `interrupt`.
        self.needs_no_watching = False
        # It has been found apart, and did not just begin unknown.
        self.was_apart = False
        self._contactor, self._current, self._voltage = contactor, current, voltage
        self._model, limits = Model(store), store.limits
        curves = self._model.at(store.assumed_temperature_c)
        self._full_v, empty_v = curves.ocv_v(100), curves.ocv_v(0)
        top_v = max(limits.max_voltage_v, self._full_v)
        self._least_v = _BELOW_EMPTY * min(limits.min_voltage_v, empty_v)
        if store.chemistry == "ultracap":
            self._least_v = _FLAT * top_v
        self._most_v, self._steady_v = _ABOVE_FULL * top_v, _STEADY * top_v
        step_v = abs(voltage.signal.scale * voltage.mapping.scale)
        self._fallen_v = max(_FALLEN * top_v, 2.5 * step_v if len(voltage.parts) == 1 else 0.0)
        self._flowing_a = _FLOWING_SHARE * max(limits.max_charge_a, limits.max_discharge_a)
        self._charging_a = min(self._flowing_a, max(store.rest_current_a, self._flowing_a / 4))
        self._volts_per_as = _DOUBT * (self._full_v - empty_v) / (3600 * store.capacity_ah)
        self._ohm, self._ohm_at_c = 0.0, math.inf
        # Where the voltage has stood of late, and how much of that a charge may have added.
        self._level_v, self._lingering_v = -math.inf, 0.0
        self._held_v: float | None = None
        self._sinking_s, self._fell_s, self._seen = 0.0, math.inf, 0
        self._span, self._before = _Span(), _Span()

    def is_impossible(self, voltage_v: float) -> bool:
        return voltage_v > self._most_v

    def is_flowing(self, current_a: float) -> bool:
        return abs(current_a) > self._flowing_a

    def interrupt(self) -> None:
        """There is no sample to judge."""
        self.needs_no_watching = False
        self._held_v, self._span, self._before = None, _Span(), _Span()

    def part(self) -> None:
        """The sensor is, or may be, apart from the store."""
        self.interrupt()
        self.is_joined, self.was_apart = False, self._contactor is not False

    def judge(
        self, now_s: float, dt_s: float, current_a: float, voltage_v: float, coldest_c: float
    ) -> float:
        """Renews `is_joined`. Returns the voltage, held for a moment while a fall is in doubt."""
        if self._held_v is None and voltage_v > self._most_v:
            self.is_joined = False
            return voltage_v
        if self._contactor is False:
            self.is_joined, self.needs_no_watching, self._held_v = True, True, voltage_v
            return voltage_v
        if abs(coldest_c - self._ohm_at_c) > 1:
            curves, self._ohm_at_c = self._model.at(coldest_c), coldest_c
            self._ohm = _DOUBT * max(curves.dc_ohm(soc_pct, 1e-6) for soc_pct in (20, 50, 80))
        if not self.is_joined:
            self._await(dt_s, current_a, voltage_v)
        elif not self._has_fallen(dt_s, current_a, voltage_v):
            self._held_v, self._fell_s = voltage_v, math.inf
        else:
            self._fell_s = min(self._fell_s, now_s)
            is_sure = now_s >= self._fell_s + _SKEW_S and self._current.came_s >= self._fell_s
            if self._held_v is not None and not is_sure:
                return self._held_v
            self.part()
        return voltage_v

    def _has_fallen(self, dt_s: float, current_a: float, voltage_v: float) -> bool:
        self._lingering_v *= _LINGER_S / (_LINGER_S + dt_s)
        if current_a > 0:
            self._lingering_v = max(self._lingering_v, current_a * self._ohm)
        if self.is_flowing(current_a):
            self._level_v, self._sinking_s = voltage_v, 0.0
            return False
        follow_s = _RISE_S if voltage_v > self._level_v else _LINGER_S
        self._level_v += (voltage_v - self._level_v) * dt_s / (dt_s + follow_s)
        load_a = max(0.0, -current_a)
        self._level_v -= load_a * dt_s * self._volts_per_as
        below_v = self._rested_v() - load_a * self._ohm - voltage_v
        self._sinking_s = self._sinking_s + dt_s if below_v > self._steady_v else 0.0
        return below_v > self._fallen_v

    def _rested_v(self) -> float:
        """The least to which the store's own voltage could relax."""
        return min(self._full_v, self._level_v - self._lingering_v)

    def _await(self, dt_s: float, current_a: float, voltage_v: float) -> None:
        is_new, self._seen = self._voltage.updates != self._seen, self._voltage.updates
        # Only a store takes a charge, so a flat one shows itself by that.
        is_charged = current_a > self._charging_a
        if voltage_v + self._ohm * abs(current_a) < self._least_v and not is_charged:
            self.part()
            return
        span = self._span
        span.seconds, span.most_a = span.seconds + dt_s, max(span.most_a, abs(current_a))
        if not is_new:
            return
        span.sum_v, span.frames = span.sum_v + voltage_v, span.frames + 1
        is_working = self.is_flowing(current_a) and not self.was_apart
        if is_working or self._is_steady(voltage_v):
            self.is_joined, self._held_v, self._level_v = True, voltage_v, voltage_v
            self._sinking_s, self._fell_s = 0.0, math.inf

    def _is_steady(self, voltage_v: float) -> bool:
        span, before, span_s = (
            self._span,
            self._before,
            _SPAN_S if self.was_apart else _FIRST_SPAN_S,
        )
        if voltage_v < self._rested_v() - self._fallen_v and span.most_a <= self._flowing_a:
            # A slow decay needs as long to show again as it took to be seen.
            span_s = min(max(span_s, self._sinking_s), _LONGEST_SPAN_S)
        if span.seconds + EPSILON_S < span_s and (before.frames or self.was_apart):
            return False
        self._span, self._before = _Span(), span
        if not before.frames:
            return False
        moved_v = abs(span.sum_v / span.frames - before.sum_v / before.frames)
        ohm = self._ohm + span.seconds * self._volts_per_as
        if moved_v <= self._steady_v + ohm * max(span.most_a, before.most_a):
            return True
        self.was_apart = True
        return False
