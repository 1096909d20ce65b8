"""Checks a store's current and voltage against each other: a residual, stuck-at and polarity.

One equation cannot tell which of the two sensors is wrong, so neither is blamed. It compares
changes, and so needs no good SOC.
"""

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.config.store import StoreConfig
from bms.diagnosis.band import Bands, VoltageBand
from bms.store.parameters import UNMODELLED_S, CircuitParameters
from bms.store.point import Point

# Of the voltage window: a change whose sign means something, and a residual that is not noise.
_SURE, SUSPECT = 0.01, 0.03
# Time constants: of the residual, and of a step of the voltage that has not been taken back.
_MEMORY_S, _STEP_MEMORY_S = 30.0, 120.0
# A step against the residual of this share of it is the fault's end.
_REVERSAL = 0.4
# For this long after a gap, a step may be the end of a fault that began unseen.
_UNSURE_S = 15.0
# Evidence that nothing renews is given up after this long: a reversal, or a current stuck at rest.
_QUIET_S = 3.0
_MOST_REVERSALS = 4


class StuckAt:
    """The largest residual that has built up while one reading repeated to the last bit."""

    def __init__(self) -> None:
        self.sum_v = self.size_v = 0.0

    def update(self, is_still: bool, excess_v: float, kept: float) -> None:
        self.sum_v = self.sum_v * kept + excess_v if is_still else 0.0
        self.size_v = greater(self.size_v, abs(self.sum_v)) if is_still else 0.0


class SensorTests:
    def __init__(self, store: StoreConfig, margins: Margins) -> None:
        self.window_v = store.limits.max_voltage_v - store.limits.min_voltage_v
        self._bands, self._rest_a = Bands(store, margins), store.rest_current_a
        # The CUSUM of what the voltage has done outside its band, and the part that was a step.
        self.residual_v = self.step_v = self._unmodelled_v = 0.0
        self._lagged_v = 0.0
        self._current, self._voltage = StuckAt(), StuckAt()
        self.reversals, self._since_reversal_s, self._calm_s, self._unsure_s = 0, 0.0, 0.0, 0.0
        self._untested = 0.0, 0.0, 0.0
        self._last: Point | None = None
        self._has_run, self._largest_a = False, store.limits.largest_a
        # The current stands still beyond the store's limits, as at the end of a sensor's range.
        self.is_saturated = False

    @property
    def stuck_v(self) -> float:
        return greater(self._current.size_v, self._voltage.size_v)

    def restarted(self) -> None:
        self._has_run = True

    def clear(self) -> None:
        """A fault that has ended leaves its sum behind, so only a step is kept."""
        self.residual_v = self.step_v = self.step_v * (abs(self.step_v) > SUSPECT * self.window_v)
        # At rest a healthy voltage may never move, and it may be the current that was wrong.
        if self._calm_s > _QUIET_S:
            self._voltage = StuckAt()

    def diagnose(
        self, point: Point, parameters: CircuitParameters, has_failed: bool = False
    ) -> bool:
        """Returns whether there was another point to check this one by."""
        last, self._last, pair = self._last, point, point.pair
        late_v = (point.instant_v - self._lagged_v) * lesser(1.0, pair.span_s / UNMODELLED_S)
        self._lagged_v += late_v
        if pair.gap:
            self.residual_v = self._unmodelled_v = 0.0
            self._current, self._voltage = StuckAt(), StuckAt()
        self.is_saturated = bool(pair.clipped and last and pair.current_a == last.pair.current_a)
        self.is_saturated &= abs(pair.current_a) > self._largest_a
        if pair.gap or pair.clipped:
            # A fault may begin or end unseen in either.
            self.step_v, self._unsure_s, self._has_run = 0.0, _UNSURE_S * self._has_run, True
            return False
        if last is None or last.pair.gap:
            return False
        span_s, seen_v = pair.span_s, pair.voltage_v - last.pair.voltage_v
        band = self._bands.between(last, point, parameters, self._unmodelled_v, late_v)
        excess_v, kept = band.excess_v(seen_v), _MEMORY_S / (_MEMORY_S + span_s)
        self._unmodelled_v = self._unmodelled_v * kept + seen_v - excess_v - band.likely_v
        self._unsure_s -= span_s
        self.residual_v *= kept
        self.step_v *= _STEP_MEMORY_S / (_STEP_MEMORY_S + span_s)
        self._add(excess_v, seen_v)

        is_calm = abs(excess_v) < _SURE * self.window_v * span_s
        is_at_rest = is_calm and abs(pair.current_a) <= self._rest_a
        self._calm_s = self._calm_s + span_s if is_at_rest else 0.0
        # With the current stopped by the trip, a healthy sensor would stand still too.
        is_still = pair.current_a == last.pair.current_a and self._calm_s <= _QUIET_S
        self._current.update(is_still, excess_v, kept)
        self._voltage.update(not seen_v, excess_v, kept)
        self._test_polarity(band, seen_v, span_s, has_failed)
        return True

    def _add(self, excess_v: float, seen_v: float) -> None:
        least_v = SUSPECT * self.window_v
        standing_v = max(self.residual_v, self.step_v, key=abs)
        is_of_voltage = abs(seen_v) > abs(excess_v) / 2
        is_step = abs(excess_v) > (least_v if is_of_voltage else _SURE * self.window_v)
        is_against = excess_v * standing_v < 0 and abs(standing_v) > least_v
        if (
            is_against
            and is_of_voltage
            and abs(excess_v) > max(least_v, _REVERSAL * abs(standing_v))
        ):
            if abs(standing_v) > abs(excess_v) + least_v:
                # Only a part has been taken back, so the next step may be the rest.
                self._unsure_s = _UNSURE_S
            self.residual_v = self.step_v = 0.0
            return
        self.residual_v += excess_v
        if is_step and is_of_voltage and self._unsure_s <= 0:
            self.step_v += excess_v
        elif abs(self.residual_v) > 2 * abs(self.step_v) or is_step:
            # The voltage has moved on, or the current has stepped: the voltmeter may be right.
            self.step_v = 0.0

    def _test_polarity(
        self, band: VoltageBand, seen_v: float, span_s: float, has_failed: bool
    ) -> None:
        sure_v = _SURE * self.window_v / 2
        low_v, high_v, summed_v = self._untested
        # Changes that are too small to have a sign are summed until they have one.
        if band.low_v <= sure_v and band.high_v >= -sure_v:
            band, seen_v = (
                VoltageBand(band.low_v + low_v, 0.0, band.high_v + high_v),
                seen_v + summed_v,
            )
        sign = (band.low_v > sure_v) - (band.high_v < -sure_v)
        self._untested, self._since_reversal_s = (
            (band.low_v, band.high_v, seen_v),
            self._since_reversal_s + span_s,
        )
        # A trip leaves nothing but quiet, so all reversals then go in the time of one.
        if sign or self._since_reversal_s > _QUIET_S / (_MOST_REVERSALS if has_failed else 1):
            self.reversals = min(
                _MOST_REVERSALS, max(0, self.reversals + (1 if sign * seen_v < -sure_v else -1))
            )
            self._untested, self._since_reversal_s = (0.0, 0.0, 0.0), 0.0
