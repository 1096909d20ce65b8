"""How far a store's voltage may be from the model's. Each share is one sigma."""

import math
from dataclasses import dataclass

from bms.common.quick import greater, lesser
from bms.config.cell import Untested
from bms.config.store import StoreConfig
from bms.model.pack import Curves
from bms.soc.adaptive.priors import Posterior
from bms.soc.adaptive.tuning import Tuning
from bms.soc.adaptive.voltage import Chord, Expected
from bms.soc.adaptive.window import WindowMeans

# The shares that never average out: of the lasting error, and of that of untested conditions.
_PERMANENT_SHARE, _UNTESTED_STAYS = 0.2, 0.7
# A resistance unlike the model's differs by these shares of that in its parts, and its slow ones.
_UNLIKE_SHARE, _UNLIKE_SLOW_SHARE = 0.3, 0.7
# Of the drop that comes from more current than was ever logged.
_EXTRAPOLATED_SHARE = 0.3
_SHARE_PER_C = 0.03
# The curves shift along SOC: for each degree colder than was logged, and under a changing load.
_PCT_PER_C, _CHANGING_PCT = 0.15, 2.0
# Of a model from steady loads: the SOC below which its knee is uncertain, and its chords' leaning.
_STEADY_WEAK_PCT, _STEADY_FLATTER = 30.0, 0.6
# The size of the untested error follows the load only over this time, or this change of SOC.
_USUAL_S, _USUAL_PCT = 500.0, 8.0


@dataclass(slots=True)
class VoltageErrors:
    lasting_v: float
    permanent_v: float
    # It has the sign of the slow branches' voltage.
    slow_v: float
    noise_v: float


class ModelError:
    def __init__(self, store: StoreConfig, tuning: Tuning) -> None:
        self._tuning, self._scale = tuning, store.settings.adaptive.voltage_doubt
        self._untested = store.cell.untested
        self._series, self._parallel = store.series, store.parallel
        steady = self._untested and self._untested.changing_load_pct and not tuning.capacitor
        self._weak_below_pct = greater(tuning.weak_below_pct, _STEADY_WEAK_PCT if steady else 0.0)
        self.flatter = _STEADY_FLATTER if steady else 0.0
        if store.chemistry == "lfp" and not self._untested:
            # A generic model's error dwarfs the plateau. A chord that reaches the knee would put
            # that error down to SOC, and so draw the estimate into the knee.
            self.flatter = 1.0
        # The share of the voltage by which the sensor, or this one store, is always off.
        self.gain = math.hypot(store.sensors.voltage_gain_pct / 100, tuning.unit_ocv_share)
        self._now_v = self._usual_v = 0.0

    def update(
        self, curves: Curves, reading: WindowMeans, expected: Expected, chord: Chord, span_s: float
    ) -> None:
        """If a lasting error's size followed each pulse, the filter could tell it from SOC."""
        if self._untested:
            self._now_v = self.untested_v(curves, reading, expected, chord.ocv_slope)
            share = lesser(1.0, span_s / _USUAL_S + 2 * abs(reading.since_pct) / _USUAL_PCT)
            self._usual_v += (self._now_v - self._usual_v) * (share if self._usual_v else 1.0)

    def errors(
        self,
        curves: Curves,
        reading: WindowMeans,
        expected: Expected,
        chord: Chord,
        best: Posterior,
        seen_v: float,
    ) -> VoltageErrors:
        """`seen_v` is the error that the filter itself knows of."""
        tuning, error_v = self._tuning, curves.error_v(expected.soc_pct)
        load_v, unlike = expected.load_v * greater(1.0, best.ratio), best.ratio - 1
        load_share = tuning.error_load_share + self._weakness(curves, reading, expected.soc_pct)
        lasting_v = self._scale * math.hypot(
            tuning.error_share * error_v,
            tuning.error_ocv_share * expected.ocv_v,
            tuning.aged_ocv_share * best.gain * expected.ocv_v,
            load_share * load_v,
            cold_share(curves) * expected.load_v,
            _UNLIKE_SHARE * unlike * expected.load_v,
            tuning.steep_share * load_v * greater(0.0, chord.ocv_slope / curves.middle_slope - 1),
            tuning.error_pct * chord.ocv_slope,
            expected.charging_v,  # Charge acceptance depends on the recent past.
            chord.bend_v / 2,
            self._usual_v,
            seen_v,
        )
        # A model that does not say what it was tested on may not have been measured at all.
        untested_v = self._usual_v if self._untested else error_v
        stays_v = _PERMANENT_SHARE * lasting_v, _UNTESTED_STAYS * untested_v
        noises_v = tuning.noise_share * lasting_v, tuning.noise_load_share * load_v, self._now_v
        return VoltageErrors(
            lasting_v,
            math.hypot(*stays_v, self.gain * expected.ocv_v),
            math.hypot(tuning.slow_share, _UNLIKE_SLOW_SHARE * unlike) * expected.slow_v,
            math.hypot(*noises_v),
        )

    def _weakness(self, curves: Curves, reading: WindowMeans, soc_pct: float) -> float:
        """Near its cut-off a battery gives way under load, by a share of the drop up to all."""
        stranded = curves.stranded(greater(0.0, -reading.steady_a))
        left_pct = greater(0.0, soc_pct - stranded.soc_pct if stranded else soc_pct)
        return (1 - left_pct / self._weak_below_pct) ** 2 if left_pct < self._weak_below_pct else 0

    def untested_v(
        self, curves: Curves, reading: WindowMeans, expected: Expected, slope: float
    ) -> float:
        """The error in conditions that the model's logs did not cover."""
        if not (untested := self._untested):
            return 0.0
        current_a = reading.drives_a[0]
        tested_a = untested.above_charge_a if current_a > 0 else untested.above_discharge_a
        beyond_a = 0.0 if tested_a is None else abs(current_a) - tested_a * self._parallel
        beyond_c = 0.0 if self._tuning.capacitor else _beyond_c(untested, curves.temperature_c)
        return math.hypot(
            _EXTRAPOLATED_SHARE * greater(0.0, beyond_a) * expected.ohm,
            _PCT_PER_C * beyond_c * slope,
            untested.hysteresis_v * self._series * (expected.direction + 1) / 2,
            self._changing_v(untested, curves, reading, expected, slope),
        )

    def _changing_v(
        self,
        untested: Untested,
        curves: Curves,
        reading: WindowMeans,
        expected: Expected,
        slope: float,
    ) -> float:
        """Steady loads show neither how fast a drop settles, nor how it bows between currents."""
        if not untested.changing_load_pct:
            return 0.0
        unsettled_v = expected.ohm * (
            abs(reading.drives_a[0] - reading.steady_a) + reading.ripple_a
        )
        changing = lesser(1.0, unsettled_v / (expected.load_v + 1e-9))
        tested_a = (untested.above_discharge_a or 0.0) * self._parallel
        bowed_v = changing * expected.ohm * math.sqrt(abs(reading.steady_a) * tested_a)
        stranded = curves.stranded(abs(reading.steady_a))
        shifted_pct = math.hypot(stranded.sigma_pct, _CHANGING_PCT * changing) if stranded else 0.0
        share = untested.changing_load_pct / 100
        return math.hypot(share * unsettled_v, share * bowed_v, slope * shifted_pct)


def cold_share(curves: Curves) -> float:
    """Of the drop, below the tables' coldest row: they stay as they are, and a store does not."""
    return _SHARE_PER_C * curves.too_cold_c


def _beyond_c(untested: Untested, temperature_c: float) -> float:
    """Warmth changes a cell half as much as cold does."""
    colder_c = 0.0 if untested.below_c is None else untested.below_c - temperature_c
    warmer_c = 0.0 if untested.above_c is None else temperature_c - untested.above_c
    return greater(0.0, greater(colder_c, warmer_c / 2))
