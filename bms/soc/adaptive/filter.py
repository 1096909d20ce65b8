"""What `adaptive` concludes from each window's voltage. docs/estimators.md gives the equations."""

import math
from dataclasses import dataclass
from operator import mul

from bms.common.quick import greater, lesser
from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model
from bms.soc.adaptive.belief import BIAS, ERROR, GAIN, OFFSET, RATIO, RESISTANCE, SLOW, SOC, UNSEEN
from bms.soc.adaptive.knowledge import Knowledge, within
from bms.soc.adaptive.model_error import ModelError, VoltageErrors
from bms.soc.adaptive.tuning import TUNINGS
from bms.soc.adaptive.voltage import Chord, Expected, chord_about, expected_at
from bms.soc.adaptive.window import MeanWindow, WindowMeans

_OUTLIER_SIGMAS = 3.0
# A model that has followed the voltage badly over this time is trusted the less.
_MISFIT_SPAN_S = 600.0
# After this much SOC one way, the store is taken to be on that side of its hysteresis.
_SAME_WAY_PCT = 2.0
# A change of load shows the resistance if this share of the change, and of the lasting error,
# comes at once. Its own error is these shares of the lasting error and of the change.
_SHOWS_SHARE, _ERROR_SHARE, _CHANGE_SHARE = 0.2, 0.3, 0.5
# A capacitor's tables hold to this far past their ends.
TABLES_HOLD_PCT = 3
# A load that drags its voltage this far below them is beyond the model, and perhaps the sensor.
_DRAGGED_PCT = 15.0


@dataclass(slots=True)
class _Seen:
    expected: Expected
    # The voltage above the OCV.
    excess_v: float


class Filter:
    def __init__(self, store: StoreConfig, model: Model) -> None:
        self.tuning = tuning = TUNINGS[store.chemistry]
        self.known = Knowledge(store, model, tuning)
        self.model_error = ModelError(store, tuning)
        self.window = MeanWindow(store, model)
        self.misfit_v = 0.0
        # Where between the window's two directions the store is taken to be, from 0 to 1.
        self.charged = 0.5
        self._lost_sigmas = store.settings.adaptive.lost_sigmas
        self._rest_a, self._taus_s = store.rest_current_a, model.taus_s
        self._seen: _Seen | None = None

    def advance(self) -> None:
        """Moves on to the window's end by counting, and starts the next window."""
        window = self.window
        moved_pct = self.known.count(window.span_s, window.moved_pct, window.passed_pct)
        window.turn(moved_pct)
        window.clear()
        # A store that is found discharging has most likely been doing so for a while.
        self.charged = within(self.charged + moved_pct / _SAME_WAY_PCT, 0.0, 1.0)

    def interrupt(self) -> None:
        """The next window does not follow on from the last."""
        self._seen = None

    def widen_for_history(self, curves: Curves, current_a: float, span_s: float) -> None:
        """About this current may have flowed unseen for `span_s`."""
        best = self.known.best
        unseen_v = abs(current_a) * sum(
            # Quick branches follow the present current, which is known.
            ohm * -math.expm1(-span_s / tau_s) * math.exp(-self.tuning.step_s / tau_s)
            for ohm, tau_s in zip(
                curves.branch_ohm(best.soc_pct, current_a), self._taus_s, strict=True
            )
        )
        self.known.widen_polarisation(unseen_v * math.hypot(best.ratio, best.ratio_sigma))

    @property
    def direction(self) -> float:
        least, most = self.window.directions
        return least + self.charged * (most - least)

    @property
    def drop_share(self) -> float:
        """One sigma of the drop, as a share of the configured circuit's."""
        return math.hypot(self.tuning.resistance_share, self.known.best.ratio_sigma)

    def correct(self, curves: Curves, reading: WindowMeans, span_s: float) -> bool:
        """Weighs the measured voltage against the model's. Returns whether SOC had been lost."""
        known, last = self.known, self._seen
        self._seen, expected = None, self._expect(curves, reading)
        now = _Seen(expected, reading.voltage_v - expected.ocv_v)
        if self._cannot_compare(curves, reading, now):
            known.settle()
            return False
        chord = chord_about(
            curves, expected, reading, known.best.sigma_pct, self.model_error.flatter
        )
        self.model_error.update(curves, reading, expected, chord, span_s)
        errors, before_pct = self._errors(curves, reading, expected, chord), known.best.soc_pct
        if last:
            self._learn_resistance(last, now, chord, errors)
        slopes, innovation_v = self._compare(reading, expected, chord, errors)
        # Beyond the tables the model says nothing.
        if expected.soc_pct != (100 if innovation_v > 0 else 0):
            self._observe(slopes, innovation_v, errors.noise_v, span_s)
        known.settle()
        if self.tuning.unseen_share:
            # Each new chord of a bent OCV feigns news of what is SOC and what is polarisation.
            unseen_pct = abs(known.belief.mean[UNSEEN]) / chord.ocv_slope
            known.widen(self.tuning.unseen_share * unseen_pct)
        if abs(known.belief.mean[ERROR]) >= self._lost_sigmas or self._is_plainly_off(now, chord):
            self._search(innovation_v, chord, errors)
            return True
        self._seen = _Seen(
            expected, now.excess_v - chord.ocv_slope * (known.best.soc_pct - before_pct)
        )
        return False

    def leave_tables(self, curves: Curves, reading: WindowMeans) -> None:
        """Takes one sample, whose voltage may be past either end of the tables."""
        expected = self._expect(curves, reading)
        rested_v = reading.voltage_v - self.known.best.ratio * expected.drop_v
        if not self.tuning.capacitor:
            # Above a battery's full OCV is surface charge, which will fade.
            self.known.widen_polarisation(rested_v - curves.ocv_v(100.0, expected.direction))
        elif not curves.ocv_v(-TABLES_HOLD_PCT) < rested_v < curves.ocv_v(100 + TABLES_HOLD_PCT):
            self._correct_by_voltage(curves, reading, expected)

    def _expect(self, curves: Curves, reading: WindowMeans) -> Expected:
        best = self.known.best
        soc_pct = best.soc_pct - reading.since_pct * (1 + best.gain)
        soc_pct = soc_pct if self.tuning.capacitor else within(soc_pct, 0.0, 100.0)
        direction = within(self.direction - self.window.turn_per_pct * reading.since_pct, -1.0, 1.0)
        return expected_at(curves, reading, soc_pct, direction)

    def _cannot_compare(self, curves: Curves, reading: WindowMeans, now: _Seen) -> bool:
        """Follows a store whose voltage teaches nothing just now, and tells whether it is one."""
        belief = self.known.belief
        if self.tuning.gasses and reading.drives_a[0] - self.known.best.offset_a > self._rest_a:
            belief.reset(UNSEEN, 0.0, greater(abs(now.excess_v), belief.sigma(UNSEEN)))
            return True
        beyond = abs(now.expected.soc_pct - 50) > 50 + TABLES_HOLD_PCT
        if self.tuning.capacitor and (beyond or reading.lowest_v < curves.ocv_v(-_DRAGGED_PCT)):
            self._correct_by_voltage(curves, reading, now.expected)
            return True
        return False

    def _correct_by_voltage(self, curves: Curves, reading: WindowMeans, expected: Expected) -> None:
        """Past its tables a capacitor's capacitance is unknown, so its voltage alone places it."""
        best, chord = self.known.best, chord_about(curves, expected, reading, 0.0)
        errors = self._errors(curves, reading, expected, chord)
        off_v = reading.voltage_v - expected.ocv_v - best.ratio * expected.drop_v
        errors_v = errors.lasting_v, errors.permanent_v, self.drop_share * expected.load_v
        sigma_v = math.hypot(off_v, *errors_v, self.known.belief.sigma(UNSEEN))
        self.known.set_soc(best.soc_pct + off_v / chord.ocv_slope, sigma_v / chord.ocv_slope)

    def _errors(
        self, curves: Curves, reading: WindowMeans, expected: Expected, chord: Chord
    ) -> VoltageErrors:
        soc_pct, (least, most) = expected.soc_pct, self.window.directions
        either_v = curves.ocv_v(soc_pct, most) - curves.ocv_v(soc_pct, least) if most > least else 0
        seen_v = math.hypot(self.misfit_v, self.tuning.direction_share * either_v)
        return self.model_error.errors(curves, reading, expected, chord, self.known.best, seen_v)

    def _learn_resistance(
        self, last: _Seen, now: _Seen, chord: Chord, errors: VoltageErrors
    ) -> None:
        """A change of load is free of the lasting errors, which dwarf a small drop."""
        before, after, belief = last.expected, now.expected, self.known.belief
        change_v, instant_v = after.drop_v - before.drop_v, abs(after.instant_v - before.instant_v)
        shows = instant_v > _SHOWS_SHARE * greater(abs(change_v), errors.lasting_v)
        if not shows or greater(before.charging_v, after.charging_v) > instant_v:
            return
        counted_v = self.known.best.gain_sigma * chord.ocv_slope * (after.soc_pct - before.soc_pct)
        noise_v = math.hypot(_CHANGE_SHARE * change_v, _ERROR_SHARE * errors.lasting_v, counted_v)
        ratio = (now.excess_v - last.excess_v) / change_v if change_v else belief.mean[RATIO]
        belief.observe_state(RATIO, ratio, noise_v**2 / (change_v**2 + 1e-18), _OUTLIER_SIGMAS)

    def _compare(
        self, reading: WindowMeans, expected: Expected, chord: Chord, errors: VoltageErrors
    ) -> tuple[list[float], float]:
        """The voltage's slope by each state, and by how much the measured one exceeds it."""
        ratio, mean = self.known.best.ratio, self.known.belief.mean
        slopes = [0.0] * len(mean)
        slopes[SOC] = chord.ocv_slope + ratio * chord.drop_slope
        slopes[GAIN] = -slopes[SOC] * reading.since_pct
        slopes[OFFSET] = -ratio * expected.ohm
        slopes[RATIO] = slopes[RESISTANCE] = expected.drop_v
        slopes[ERROR], slopes[BIAS] = errors.lasting_v, errors.permanent_v
        slopes[SLOW], slopes[UNSEEN] = errors.slow_v, 1.0
        # The model was taken at the best SOC, which is not the belief's own.
        taken_pct = expected.soc_pct + reading.since_pct
        modelled_v = expected.ocv_v + sum(map(mul, slopes, mean)) - slopes[SOC] * taken_pct
        return slopes, reading.voltage_v - modelled_v

    def _observe(
        self, slopes: list[float], innovation_v: float, noise_v: float, span_s: float
    ) -> None:
        # The model's error lasts, so a shorter step must not bring more evidence in all.
        variance = noise_v**2 * greater(1.0, self.tuning.step_s / span_s)
        left_v = self.known.belief.observe(slopes, innovation_v, variance, _OUTLIER_SIGMAS)
        share = lesser(1.0, span_s / _MISFIT_SPAN_S)
        self.misfit_v = math.sqrt((1 - share) * self.misfit_v**2 + share * left_v**2)

    def _is_plainly_off(self, now: _Seen, chord: Chord) -> bool:
        """Checks SOC by the voltage alone, whatever errors the filter has come to believe in."""
        if not self.tuning.plain:
            return False
        best, expected = self.known.best, now.expected
        sigma_v = math.hypot(
            chord.ocv_slope * best.sigma_pct,
            self.model_error.gain * expected.ocv_v,
            self.drop_share * expected.load_v,
            best.ratio * expected.slow_v,
            self.known.belief.sigma(UNSEEN),
        )
        return abs(now.excess_v - best.ratio * expected.drop_v) > _OUTLIER_SIGMAS * sigma_v

    def _search(self, innovation_v: float, chord: Chord, errors: VoltageErrors) -> None:
        """What was taken for the model's error is more likely one of SOC."""
        best, mean = self.known.best, self.known.belief.mean
        off_v = abs(mean[ERROR] * errors.lasting_v + mean[BIAS] * errors.permanent_v)
        self.known.start_at(
            best.soc_pct, best.sigma_pct + (off_v + abs(innovation_v)) / chord.ocv_slope
        )
        self.misfit_v = 0.0
