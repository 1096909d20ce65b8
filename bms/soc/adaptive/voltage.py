"""What the model says of one window's voltage. docs/estimators.md gives the equations."""

import math
from operator import mul
from typing import NamedTuple

from bms.config.cell import Untested
from bms.config.store import StoreConfig
from bms.model.pack import Curves
from bms.soc.adaptive.guesses import Estimate
from bms.soc.adaptive.tuning import Tuning
from bms.soc.adaptive.window import Reading

# The share of the lasting voltage error that never averages out.
_PERMANENT_SHARE = 0.2
# The drop's error, as a share of the part that comes from more current than was ever logged.
_EXTRAPOLATED_SHARE = 0.3
# A store whose resistance is unlike the model's differs in its time constants too.
_UNLIKE_SHARE = 0.3
_UNTESTED_STAYS = 0.7
_BEND_SHARE = 0.5
_K = 2.0
_PCT_PER_C, _CHANGING_PCT = 0.15, 2.0
_UNTESTED_WEAK_PCT = 30.0
_UNLIKE_SLOW_SHARE = 0.7


class Expected(NamedTuple):
    """The configured model at the window's mean moment."""

    soc_pct: float
    direction: float
    ocv_v: float
    drop_v: float
    # The drop if none of its parts cancelled.
    load_v: float
    # What a steady current meets.
    ohm: float
    # The part of the drop that comes at once, and how far the drop is from that of a steady load.
    instant_v: float
    unsettled_v: float
    # The parts across the slow branches, and across the resistance to charging.
    slow_v: float
    charging_v: float
    behind_v: float


class Chord(NamedTuple):
    """The model across the SOCs that are likely: a tangent would mislead on an uneven curve."""

    ocv_slope: float
    drop_slope: float
    # How far the voltage is from the chord.
    bend_v: float


class Errors(NamedTuple):
    """One sigma of each part of the model's error."""

    lasting_v: float
    permanent_v: float
    noise_v: float
    slow_v: float


def expected_at(curves: Curves, reading: Reading, soc_pct: float, direction: float) -> Expected:
    ohms = curves.ohms(soc_pct)
    drops_v = list(map(mul, ohms, reading.drives_a))
    load_v = sum(map(abs, drops_v)) + ohms[0] * reading.ripple_a
    ocv_v = curves.ocv_v(soc_pct, direction)
    ohm, drop_v = sum(ohms) - ohms[1], sum(drops_v)
    unsettled_v = ohm * (abs(reading.drives_a[0] - reading.steady_a) + reading.ripple_a)
    instant_v = drops_v[0]
    slow_v = sum(map(mul, drops_v, reading.slow))
    return Expected(
        soc_pct,
        direction,
        ocv_v,
        drop_v,
        load_v,
        ohm,
        instant_v,
        unsettled_v,
        slow_v,
        drops_v[1],
        slow_v - reading.drives_a[0] * sum(map(mul, ohms, reading.slow)),
    )


def chord_about(curves: Curves, expected: Expected, reading: Reading, sigma_pct: float) -> Chord:
    soc_pct, reach_pct = expected.soc_pct, max(1.0, 1.7 * sigma_pct)
    low_pct = max(min(0.0, soc_pct), soc_pct - reach_pct)
    high_pct = min(max(100.0, soc_pct), soc_pct + reach_pct)
    low_v, high_v = (curves.ocv_v(at_pct, expected.direction) for at_pct in (low_pct, high_pct))
    low_drop_v, high_drop_v = (
        sum(map(mul, curves.ohms(at_pct), reading.drives_a)) for at_pct in (low_pct, high_pct)
    )
    span_pct = high_pct - low_pct
    ocv_slope, drop_slope = (high_v - low_v) / span_pct, (high_drop_v - low_drop_v) / span_pct
    on_chord_v = low_v + low_drop_v + (ocv_slope + drop_slope) * (soc_pct - low_pct)
    return Chord(ocv_slope, drop_slope, on_chord_v - expected.ocv_v - expected.drop_v)


class Doubts:
    """How far the store's voltage may be from the model's."""

    def __init__(self, store: StoreConfig, tuning: Tuning) -> None:
        untested = store.cell.untested or Untested()
        self._tuning, self._scale = tuning, store.settings.adaptive.voltage_doubt
        self.gain = math.hypot(store.sensors.voltage_gain_pct / 100, tuning.unit_ocv_share)
        self._changing_share = untested.changing_load_pct / 100
        self._weak_below_pct = tuning.weak_below_pct
        if self._changing_share and not tuning.capacitor:
            self._weak_below_pct = max(_UNTESTED_WEAK_PCT, tuning.weak_below_pct)
        self._hysteresis_v = untested.hysteresis_v * store.series
        self._tested_c = (
            -math.inf if untested.below_c is None else untested.below_c,
            math.inf if untested.above_c is None else untested.above_c,
        )
        self._tested_a = [
            math.inf if above_a is None else above_a * store.parallel
            for above_a in (untested.above_discharge_a, untested.above_charge_a)
        ]

    def errors(
        self,
        curves: Curves,
        reading: Reading,
        expected: Expected,
        chord: Chord,
        best: Estimate,
        seen_v: float,
    ) -> Errors:
        """`seen_v` is the error that the filter itself knows of."""
        tuning, load_v = self._tuning, expected.load_v * max(1.0, best.ratio)
        middle_slope = (curves.ocv_v(80.0) - curves.ocv_v(20.0)) / 60
        steeper = max(0.0, chord.ocv_slope / middle_slope - 1)
        untested_v = self.untested_v(curves, reading, expected, chord.ocv_slope)
        lasting_v = self._scale * math.hypot(
            tuning.error_share * curves.error_v(expected.soc_pct),
            tuning.error_ocv_share * expected.ocv_v,
            tuning.aged_ocv_share * best.gain * expected.ocv_v,
            tuning.error_load_share * load_v + self._knee_v(curves, reading, expected, best),
            _UNLIKE_SHARE * (best.ratio - 1) * expected.load_v,
            tuning.lag_share * load_v * steeper,
            tuning.error_pct * chord.ocv_slope,
            _BEND_SHARE * chord.bend_v,
            untested_v,
            seen_v,
        )
        return Errors(
            lasting_v,
            math.hypot(
                _PERMANENT_SHARE * lasting_v,
                self.gain * expected.ocv_v,
                _UNTESTED_STAYS * untested_v,
            ),
            math.hypot(tuning.noise_share * lasting_v, tuning.noise_load_share * load_v),
            expected.slow_v * math.hypot(tuning.slow_share, _UNLIKE_SLOW_SHARE * (best.ratio - 1))
            + _K * self._changing_share * expected.behind_v,
        )

    def untested_v(
        self, curves: Curves, reading: Reading, expected: Expected, slope: float
    ) -> float:
        low_c, high_c = self._tested_c
        beyond_c = max(0.0, low_c - curves.temperature_c, (curves.temperature_c - high_c) / 2)
        shifted_pct = _PCT_PER_C * beyond_c * (not self._tuning.capacitor)
        if self._changing_share and (stranded := curves.stranded(abs(reading.steady_a))):
            changing = min(1.0, expected.unsettled_v / (expected.load_v + 1e-9))
            shifted_pct = math.hypot(shifted_pct, stranded.sigma_pct, _CHANGING_PCT * changing)
        current_a = reading.drives_a[0]
        beyond_a = max(0.0, abs(current_a) - self._tested_a[current_a > 0])
        return math.hypot(
            slope * shifted_pct,
            self._changing_share * expected.unsettled_v,
            self._hysteresis_v * (expected.direction + 1) / 2,
            expected.charging_v,  # Charge acceptance depends on the recent past.
            _EXTRAPOLATED_SHARE * beyond_a * expected.ohm,
        )

    def _knee_v(
        self, curves: Curves, reading: Reading, expected: Expected, best: Estimate
    ) -> float:
        """Near empty a battery's voltage gives way under load, in a way that no circuit follows."""
        span_pct = self._weak_below_pct
        stranded = curves.stranded(max(0.0, -reading.steady_a))
        left_pct = max(0.0, expected.soc_pct - (stranded.soc_pct if stranded else 0.0))
        return (
            (1 - left_pct / span_pct) ** 2 * expected.load_v * max(1.0, best.ratio)
            if left_pct < span_pct
            else 0.0
        )
