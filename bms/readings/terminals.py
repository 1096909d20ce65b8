"""Whether a voltage is the store's own, or that of a link behind an open contactor.

A store's voltage moves only with its current. With next to none, a link's decays when the
contactor opens, or is driven up by a charger, and rises through precharge.
"""

import math
from dataclasses import dataclass

from bms.bus.reading import Reading
from bms.common.timing import EPSILON_S
from bms.config.store import StoreConfig
from bms.model.pack import Model

# A current above this share of the larger limit is more than a precharge or a sensor's offset.
_FLOWING_SHARE = 0.02
# A store may answer a current with this many times its model's voltage.
_MARGIN = 3.0
# What no such store has: as shares of its lowest voltage, and of its highest.
_BELOW_EMPTY, _ABOVE_FULL = 0.95, 1.1
# Shares of its highest voltage: a flat capacitor, a fall, a rise, and no movement.
_FLAT, _FALLEN, _RISEN, _STEADY = 0.05, 0.015, 0.03, 0.002
# After a deep discharge the voltage recovers far more than any model says, up to about this SOC.
_RECOVERS_TO_PCT = 30
# A voltage is steady if its means over two such spans agree.
_FIRST_SPAN_S, _SPAN_S, _LONGEST_SPAN_S = 0.1, 0.5, 30.0
# A load's voltage may be reported this long before its current.
_SKEW_S = 0.1
# Noise passes within a second; a current's overvoltage may linger for minutes.
_NOISE_S, _LINGER_S = 1.0, 300.0


@dataclass(slots=True)
class _Span:
    seconds: float = 0.0
    sum_v: float = 0.0
    frames: int = 0
    most_a: float = 0.0


@dataclass(slots=True)
class _Side:
    """How far the voltage has strayed to one side. Times `sign`, that is always downwards."""

    sign: int
    # It may stray by this much, and from anywhere as far as `free_v`.
    allowed_v: float
    free_v: float
    # Where it has stood of late, and how much of that a current may have added.
    level_v: float = -math.inf
    lingering_v: float = 0.0

    def rested_v(self) -> float:
        return min(self.free_v, self.level_v - self.lingering_v)

    def beyond_v(self, voltage_v: float) -> float:
        return self.rested_v() - self.sign * voltage_v

    def update(self, dt_s: float, voltage_v: float, drop_v: float, is_flowing: bool) -> None:
        """`drop_v` is the most that the present current may add to the voltage."""
        fading_v = self.lingering_v * _LINGER_S / (_LINGER_S + dt_s)
        self.lingering_v = max(fading_v, self.sign * drop_v)
        step_v = self.sign * voltage_v - self.level_v
        follow_s = _NOISE_S if step_v > 0 else _LINGER_S
        self.level_v += step_v if is_flowing else step_v * dt_s / (dt_s + follow_s)


@dataclass(slots=True)
class _Parting:
    """How the voltage strayed. Its values are times the side's sign."""

    side: _Side
    at_s: float
    first_v: float
    furthest_v: float
    # How long it took to be seen, and whether a current had just stopped.
    took_s: float
    was_cut: bool

    def span_s(self, voltage_v: float, steady_v: float) -> float:
        """A link may stand still for long. One step at rest is more like a sensor's fault."""
        signed_v = self.side.sign * voltage_v
        self.furthest_v = min(self.furthest_v, signed_v)
        if signed_v > self.furthest_v + 3 * steady_v:
            return _SPAN_S
        is_link = self.was_cut or self.first_v - self.furthest_v > 3 * steady_v
        return _LONGEST_SPAN_S if is_link else min(max(_SPAN_S, self.took_s), _LONGEST_SPAN_S)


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
        full_v, empty_v = curves.ocv_v(100), curves.ocv_v(0)
        top_v = max(limits.max_voltage_v, full_v)
        self._least_v = _BELOW_EMPTY * min(limits.min_voltage_v, empty_v)
        if store.chemistry == "ultracap":
            self._least_v = _FLAT * top_v
        self._most_v, self._steady_v = _ABOVE_FULL * top_v, _STEADY * top_v
        step_v = abs(voltage.signal.scale * voltage.mapping.scale)
        coarse_v = 2.5 * step_v if len(voltage.parts) == 1 else 0.0
        self._sides = [_Side(1, max(_FALLEN * top_v, coarse_v), full_v)]
        # A trickle lifts a full lead-acid battery by a tenth.
        if store.chemistry != "lead-acid":
            recovered_v = curves.ocv_v(_RECOVERS_TO_PCT)
            self._sides.append(_Side(-1, max(_RISEN * top_v, coarse_v), -recovered_v))
        self._flowing_a = _FLOWING_SHARE * limits.largest_a
        self._charging_a = min(self._flowing_a, max(store.rest_current_a, self._flowing_a / 4))
        self._volts_per_as = _MARGIN * (full_v - empty_v) / (3600 * store.capacity_ah)
        self._ohm, self._ohm_at_c = 0.0, math.inf
        self._parting: _Parting | None = None
        self._held_v: float | None = None
        self._straying_s, self._quiet_s, self._seen = 0.0, math.inf, 0
        self._span, self._before = _Span(), _Span()

    def is_impossible(self, voltage_v: float) -> bool:
        return voltage_v > self._most_v

    def is_flowing(self, current_a: float) -> bool:
        return abs(current_a) > self._flowing_a

    def interrupt(self) -> None:
        """There is no sample to check."""
        self.needs_no_watching = False
        self._held_v, self._span, self._before = None, _Span(), _Span()

    def part(self) -> None:
        """The sensor is, or may be, apart from the store."""
        self.interrupt()
        self.is_joined, self.was_apart = False, self._contactor is not False

    def check(
        self, now_s: float, dt_s: float, current_a: float, voltage_v: float, coldest_c: float
    ) -> float:
        """Renews `is_joined`. Returns the voltage, held for a moment while it is suspect."""
        if self._held_v is None and voltage_v > self._most_v:
            self.is_joined = False
            return voltage_v
        if self._contactor is False:
            self.is_joined, self.needs_no_watching, self._held_v = True, True, voltage_v
            return voltage_v
        if abs(coldest_c - self._ohm_at_c) > 1:
            curves, self._ohm_at_c = self._model.at(coldest_c), coldest_c
            self._ohm = _MARGIN * max(curves.dc_ohm(soc_pct, 1e-6) for soc_pct in (20, 50, 80))
        if not self.is_joined:
            self._await(dt_s, current_a, voltage_v)
        elif (side := self._strayed(dt_s, current_a, voltage_v)) is None:
            self._held_v, self._parting = voltage_v, None
        elif self._held_v is None:
            # Anything may have happened during a silence, so this is a new start.
            self.is_joined, self._parting = False, None
            self._await(dt_s, current_a, voltage_v)
        else:
            signed_v, was_cut = side.sign * voltage_v, self._quiet_s < _NOISE_S
            parting = self._parting or _Parting(
                side, now_s, signed_v, signed_v, self._straying_s, was_cut
            )
            self._parting = parting
            is_sure = now_s >= parting.at_s + _SKEW_S and self._current.came_s >= parting.at_s
            if not is_sure:
                return self._held_v
            self.part()
        return voltage_v

    def _strayed(self, dt_s: float, current_a: float, voltage_v: float) -> _Side | None:
        is_flowing, drop_v = self.is_flowing(current_a), current_a * self._ohm
        self._quiet_s = 0.0 if is_flowing else self._quiet_s + dt_s
        straying_s, self._straying_s = self._straying_s + dt_s, 0.0
        strayed = None
        for side in self._sides:
            side.update(dt_s, voltage_v, drop_v, is_flowing)
            if is_flowing:
                continue
            # Even a small current moves the voltage its way, and a capacitor's soon.
            pushing_a = max(0.0, -side.sign * current_a)
            side.level_v -= pushing_a * dt_s * self._volts_per_as
            beyond_v = side.beyond_v(voltage_v) - pushing_a * self._ohm
            if beyond_v > self._steady_v:
                self._straying_s = straying_s
                strayed = side if beyond_v > side.allowed_v else strayed
        return strayed

    def _await(self, dt_s: float, current_a: float, voltage_v: float) -> None:
        is_new, self._seen = self._voltage.updates != self._seen, self._voltage.updates
        # Only a store takes a charge, so a flat one shows itself by that.
        is_charged = current_a > self._charging_a
        if voltage_v + self._ohm * abs(current_a) < self._least_v and not is_charged:
            self._parting = None
            self.part()
            return
        span = self._span
        span.seconds, span.most_a = span.seconds + dt_s, max(span.most_a, abs(current_a))
        if not is_new:
            return
        span.sum_v, span.frames = span.sum_v + voltage_v, span.frames + 1
        is_working = self.is_flowing(current_a) and not self.was_apart
        if is_working or self._is_steady(voltage_v):
            self.is_joined, self._held_v, self._parting = True, voltage_v, None
            self.was_apart = False
            for side in self._sides:
                side.level_v = side.sign * voltage_v

    def _is_steady(self, voltage_v: float) -> bool:
        span, before = self._span, self._before
        span_s = _SPAN_S if self.was_apart else _FIRST_SPAN_S
        if self._parting and not self.is_flowing(span.most_a):
            span_s = self._parting.span_s(voltage_v, self._steady_v)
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
