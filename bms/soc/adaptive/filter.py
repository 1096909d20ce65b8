"""What `adaptive` concludes from each window: SOC, sensor offset, capacity and resistance."""

import math
from operator import mul
from typing import NamedTuple

from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model
from bms.soc.adaptive.belief import (
    BIAS,
    ERROR,
    GAIN,
    OFFSET,
    RATIO,
    RESISTANCE,
    SLOW,
    SOC,
    UNSEEN,
    Belief,
)
from bms.soc.adaptive.guesses import Age
from bms.soc.adaptive.locate import Located, locate
from bms.soc.adaptive.tuning import TUNINGS
from bms.soc.adaptive.voltage import Chord, Doubts, Errors, Expected, chord_about, expected_at
from bms.soc.adaptive.window import Reading, Window
from bms.soc.adaptive.zero import Zero
from bms.soc.base import MAX_SIGMA_PCT, Health

_DAY_S = 86_400.0
# What a store or a sensor can be: a broken sensor must not teach the filter more than this.
_GAIN_RANGE, _RATIO_RANGE, _OFFSET_SIGMAS = (-0.25, 1.0), (0.3, 5.0), 8.0
# Ageing and drift, as one sigma: of the gain in a day and in 100 points of throughput, of the
# resistance in those 100 points, and of the offset in a day as a share of its configured sigma.
_GAIN_DAILY, _GAIN_PER_PASS, _RATIO_PER_PASS, _OFFSET_DAILY = 0.001, 0.002, 0.03, 0.1
_OUTLIER_SIGMAS = 3.0
_SLOW_SPAN_PCT = 1000.0
# A model that has followed the voltage badly over this time is trusted the less.
_MISFIT_SPAN_S = 600.0
# A first SOC rests on one sample, so its errors count this many times.
_START_DOUBT = 1.5
# After this much SOC one way, the store is taken to be on that side of its hysteresis.
_SAME_WAY_PCT = 2.0
# The error of one change of voltage: shares of the lasting error and of the change itself.
_ERROR_SHARE, _CHANGE_SHARE = 0.3, 0.5
# A known state this many sigma from the filter's shows that the filter was too sure.
_TOO_SURE_SIGMAS = 1.5
# A capacitor's tables hold to this far past their ends.
_TABLES_HOLD_PCT = 3.0


class _Seen(NamedTuple):
    """A window's voltage above the OCV, and the model's drop and its instant part."""

    excess_v: float
    drop_v: float
    instant_v: float
    soc_pct: float


class Filter:
    """`belief` is of a store of any age. `best` has the guesses weighed in, and is published."""

    def __init__(self, store: StoreConfig, model: Model) -> None:
        self.tuning = tuning = TUNINGS[store.chemistry]
        self._settings = settings = store.settings.adaptive
        self._offset_sigma_a = store.current_offset_a
        gain_pct = math.hypot(settings.capacity_sigma_pct, store.sensors.current_gain_pct)
        chance_pct = settings.aged_chance_pct
        chance = tuning.aged_chance if chance_pct is None else chance_pct / 100
        self._age = Age(max(1e-4, gain_pct / 100), chance)
        self._doubts = Doubts(store, tuning)
        self._pct_per_as = 1 / 36 / model.capacity_ah
        self._rest_a = store.rest_current_a
        self._taus_s = model.taus_s
        self._slowest_s = max(model.taus_s, default=1.0)
        self.window = Window(store, model)
        self.zero = Zero(self._offset_sigma_a, settings.pause_s, tuning.good_sensor_odds)
        self.forget()

    def forget(self) -> None:
        sigmas = [MAX_SIGMA_PCT, self._offset_sigma_a, Age.GAIN.sigma]
        sigmas += [self.tuning.resistance_share, 1.0, 1.0, 0.0, Age.RATIO.sigma, 1.0]
        self.belief = Belief(sigmas)
        self.belief.mean[GAIN], self.belief.mean[RATIO] = Age.GAIN.mean, Age.RATIO.mean
        # A belief of version 1 began from the configured capacity.
        self.presumed_new = False
        self.misfit_v = 0.0
        # Where between the window's two directions the store is taken to be, from 0 to 1.
        self.charged = 0.5
        # None after a break.
        self.seen: _Seen | None = None
        self.weigh()

    def is_sound(self) -> bool:
        mean = self.belief.mean
        return self.belief.is_sound() and -0.5 < mean[GAIN] < 1.5 and -1 < mean[RATIO] < 6

    def weigh(self) -> None:
        self.best = self._age.weigh(self.belief, self.zero.guess(), self._offset_sigma_a)

    def health(self) -> Health:
        best = self.best
        capacity_ratio = 1 / (1 + _within(best.gain, *_GAIN_RANGE))
        ratio = _within(best.ratio, *_RATIO_RANGE)
        return Health(
            capacity_ratio,
            ratio,
            best.offset_a * capacity_ratio,
            best.gain_sigma * capacity_ratio**2,
            math.hypot(best.ratio_sigma, ratio * self.tuning.resistance_share / 2),
        )

    def advance(self) -> None:
        """Moves on to the window's end by counting, and starts the next window."""
        belief, window, best = self.belief, self.window, self.best
        if self.presumed_new:
            self._doubt_capacity()
        span_s, passed = window.span_s, window.passed_pct / 100
        belief.count(window.moved_pct, span_s * self._pct_per_as)
        moved_pct = window.moved_pct * (1 + best.gain) - span_s * self._pct_per_as * best.offset_a
        sigma_pct = math.hypot(best.sigma_pct, window.moved_pct * best.gain_sigma)
        self.best = best._replace(soc_pct=best.soc_pct + moved_pct, sigma_pct=sigma_pct)
        window.turn(moved_pct)
        window.clear()
        # A store that is found discharging has most likely been doing so for a while.
        self.charged = _within(self.charged + moved_pct / _SAME_WAY_PCT, 0.0, 1.0)
        belief.blur(SOC, self.tuning.count_pct**2 * passed)
        belief.blur(GAIN, _GAIN_PER_PASS**2 * passed)
        if belief.sigma(RATIO) < Age.RATIO.sigma:
            belief.blur(RATIO, _RATIO_PER_PASS**2 * passed)
        self.pass_time(span_s, abs(moved_pct))

    def _doubt_capacity(self) -> None:
        """Takes back what version 1 had assumed, as that is now a guess."""
        self.presumed_new, assumed = False, self._age.new_gain.sigma**2
        if self.belief.sigma(GAIN) ** 2 <= 1.001 * assumed:
            self.belief.observe_state(GAIN, 0.0, -1.01 * assumed)

    def pass_time(self, span_s: float, moved_pct: float = 0.0) -> None:
        belief, tuning, days = self.belief, self.tuning, span_s / _DAY_S
        if belief.sigma(OFFSET) < self._offset_sigma_a:
            belief.blur(OFFSET, (_OFFSET_DAILY * self._offset_sigma_a) ** 2 * min(days, 25.0))
        if belief.sigma(GAIN) < Age.GAIN.sigma:
            belief.blur(GAIN, _GAIN_DAILY**2 * min(days, 3650.0))
        kept = math.exp(-span_s / tuning.error_span_s - moved_pct / tuning.error_span_pct)
        belief.fade(ERROR, kept, 1.0)
        kept = math.exp(-span_s / tuning.resistance_span_s)
        belief.fade(RESISTANCE, kept, tuning.resistance_share)
        belief.fade(SLOW, math.exp(-moved_pct / _SLOW_SPAN_PCT), 1.0)
        belief.fade(UNSEEN, math.exp(-span_s / self._slowest_s), 0.0)

    def doubt_polarisation(self, curves: Curves, current_a: float, span_s: float) -> None:
        """About this current may have flowed unseen for `span_s`."""
        ohms = curves.branch_ohm(self.best.soc_pct, current_a)
        unseen_v = abs(current_a) * sum(
            # Quick branches follow the present current, which is known.
            ohm * -math.expm1(-span_s / tau_s) * math.exp(-self.tuning.step_s / tau_s)
            for ohm, tau_s in zip(ohms, self._taus_s, strict=True)
        )
        unseen_v *= math.hypot(self.best.ratio, self.best.ratio_sigma)
        if unseen_v > self.belief.sigma(UNSEEN):
            self.belief.reset(UNSEEN, 0.0, unseen_v)

    def locate(self, curves: Curves, reading: Reading) -> Located:
        least, most = self.window.directions
        directions = least, least + self.charged * (most - least), most
        share = math.hypot(self.tuning.resistance_share, self.best.ratio_sigma)
        unseen_v = self.belief.sigma(UNSEEN)
        return locate(curves, reading, directions, self.best, self._doubts, unseen_v, share)

    def start_at(self, curves: Curves, soc_pct: float, sigma_pct: float) -> None:
        """Takes what `locate` has found. The next steps will meet much the same errors again."""
        sensor_pct = self._doubts.gain * curves.ocv_v(soc_pct) / curves.ocv_slope(soc_pct)
        other_pct = _START_DOUBT * math.sqrt(max(0.1 * sigma_pct**2, sigma_pct**2 - sensor_pct**2))
        sensor_pct = min(sensor_pct, sigma_pct if not self.tuning.capacitor else MAX_SIGMA_PCT)
        belief = self.belief
        belief.reset(SOC, soc_pct, min(MAX_SIGMA_PCT, math.hypot(sensor_pct, other_pct)))
        belief.reset(ERROR, 0.0, 1.0)
        belief.reset(BIAS, 0.0, 1.0)
        # A sensor that reads high has made SOC too high.
        link = -min(sensor_pct, MAX_SIGMA_PCT)
        belief.covariance[SOC][BIAS] = belief.covariance[BIAS][SOC] = link
        self.seen = None
        self.weigh()

    def leave_tables(self, curves: Curves, reading: Reading) -> None:
        """Takes a voltage past either end of the tables, where `locate` does not look."""
        expected = self._expect(curves, reading)
        rested_v = reading.voltage_v - self.best.ratio * expected.drop_v
        if not self.tuning.capacitor:
            self._doubt_surface(rested_v - curves.ocv_v(100.0, expected.direction))
        elif not curves.ocv_v(-_TABLES_HOLD_PCT) < rested_v < curves.ocv_v(100 + _TABLES_HOLD_PCT):
            chord = chord_about(curves, expected, reading, 0.0)
            errors = self._errors(curves, reading, expected, chord)
            self._follow_voltage(reading.voltage_v - expected.ocv_v, expected, chord, errors)

    def _doubt_surface(self, excess_v: float) -> None:
        """A battery's voltage beyond what its SOC explains is surface charge, which will fade."""
        if excess_v > self.belief.sigma(UNSEEN):
            self.belief.reset(UNSEEN, 0.0, excess_v)

    def set_soc(self, soc_pct: float, sigma_pct: float) -> None:
        """Takes this SOC, and learns nothing from it."""
        self.belief.reset(SOC, soc_pct, min(MAX_SIGMA_PCT, sigma_pct))
        self.seen = None
        self.weigh()

    def reach(self, soc_pct: float, sigma_pct: float) -> None:
        """Takes a well-known state. What was counted on the way there gives the capacity."""
        belief = self.belief
        spread_pct = math.hypot(belief.sigma(SOC), sigma_pct)
        factor = abs(soc_pct - belief.mean[SOC]) / spread_pct / _TOO_SURE_SIGMAS
        if factor > 1:
            belief.stretch(SOC, factor)
            belief.stretch(GAIN, _within(Age.GAIN.sigma / (belief.sigma(GAIN) + 1e-9), 1.0, factor))
        belief.observe_state(SOC, soc_pct, sigma_pct**2)
        belief.reset(ERROR, 0.0, 1.0)
        self.seen = None
        self.weigh()

    def correct(self, curves: Curves, reading: Reading, span_s: float) -> bool:
        """Weighs the measured voltage against the model's. Returns whether SOC had been lost."""
        belief, tuning = self.belief, self.tuning
        expected = self._expect(curves, reading)
        excess_v = reading.voltage_v - expected.ocv_v
        if tuning.gasses and reading.drives_a[0] - self.best.offset_a > self._rest_a:
            self.seen = None
            belief.reset(UNSEEN, 0.0, max(abs(excess_v), belief.sigma(UNSEEN)))
            return False
        chord = chord_about(curves, expected, reading, self.best.sigma_pct)
        errors = self._errors(curves, reading, expected, chord)
        if tuning.capacitor and abs(expected.soc_pct - 50) > 50 + _TABLES_HOLD_PCT:
            self._follow_voltage(excess_v, expected, chord, errors)
            return False
        self._learn_resistance(excess_v, expected, chord, errors)
        slopes, surprise_v = self._compare(reading, expected, chord, errors)
        if expected.soc_pct == (100 if surprise_v > 0 else 0):
            return False  # Beyond the tables the model says nothing.
        self._observe(slopes, surprise_v, errors.noise_v, span_s)
        return self._search_if_lost(surprise_v, chord, errors)

    def _expect(self, curves: Curves, reading: Reading) -> Expected:
        best, (least, most) = self.best, self.window.directions
        soc_pct = best.soc_pct - reading.since_pct * (1 + best.gain)
        soc_pct = soc_pct if self.tuning.capacitor else _within(soc_pct, 0.0, 100.0)
        turned = self.window.turn_per_pct * reading.since_pct
        direction = _within(least + self.charged * (most - least) - turned, -1.0, 1.0)
        return expected_at(curves, reading, soc_pct, direction)

    def _errors(self, curves: Curves, reading: Reading, expected: Expected, chord: Chord) -> Errors:
        soc_pct, (least, most) = expected.soc_pct, self.window.directions
        either_v = curves.ocv_v(soc_pct, most) - curves.ocv_v(soc_pct, least) if most > least else 0
        seen_v = math.hypot(self.misfit_v, self.tuning.direction_share * either_v)
        return self._doubts.errors(curves, reading, expected, chord, self.best, seen_v)

    def _follow_voltage(
        self, excess_v: float, expected: Expected, chord: Chord, errors: Errors
    ) -> None:
        """Past its tables a capacitor's charge and resistance are unknown, and teach nothing."""
        best = self.best
        off_pct = (excess_v - best.ratio * expected.drop_v) / chord.ocv_slope
        share = math.hypot(self.tuning.resistance_share, best.ratio_sigma)
        error_v = math.hypot(errors.lasting_v, errors.permanent_v, share * expected.load_v)
        self.set_soc(best.soc_pct + off_pct, math.hypot(error_v / chord.ocv_slope, off_pct))

    def _learn_resistance(
        self, excess_v: float, expected: Expected, chord: Chord, errors: Errors
    ) -> None:
        """A change of load is free of the lasting errors, which dwarf a small drop."""
        last, self.seen = (
            self.seen,
            _Seen(excess_v, expected.drop_v, expected.instant_v, expected.soc_pct),
        )
        if last is None or expected.charging_v > abs(expected.instant_v):
            self.seen = (
                self.seen
                if last is None and expected.charging_v <= abs(expected.instant_v)
                else None
            )
            return
        change_v, instant_v = expected.drop_v - last.drop_v, expected.instant_v - last.instant_v
        if abs(instant_v) < 0.2 * max(abs(change_v), errors.lasting_v):
            return
        counted_v = self.best.gain_sigma * chord.ocv_slope * (expected.soc_pct - last.soc_pct)
        noise_v = math.hypot(_CHANGE_SHARE * change_v, _ERROR_SHARE * errors.lasting_v, counted_v)
        slopes = [0.0] * len(self.belief.mean)
        slopes[RATIO] = change_v
        surprise_v = excess_v - last.excess_v - self.belief.mean[RATIO] * change_v
        self.belief.observe(slopes, surprise_v, noise_v**2, _OUTLIER_SIGMAS)

    def _compare(
        self, reading: Reading, expected: Expected, chord: Chord, errors: Errors
    ) -> tuple[list[float], float]:
        """The voltage's slope by each state, and by how much the measured one exceeds it."""
        ratio, mean = self.best.ratio, self.belief.mean
        slopes = [0.0] * len(mean)
        slopes[SOC] = chord.ocv_slope + ratio * chord.drop_slope
        slopes[GAIN] = -slopes[SOC] * reading.since_pct
        slopes[OFFSET] = -ratio * expected.ohm
        slopes[RATIO] = slopes[RESISTANCE] = expected.drop_v
        slopes[ERROR], slopes[BIAS], slopes[UNSEEN] = errors.lasting_v, errors.permanent_v, 1.0
        slopes[SLOW] = errors.slow_v
        # The model was taken at the best SOC, which is not the belief's own.
        taken_pct = expected.soc_pct + reading.since_pct
        modelled_v = expected.ocv_v + sum(map(mul, slopes, mean)) - slopes[SOC] * taken_pct
        return slopes, reading.voltage_v - modelled_v

    def _observe(
        self, slopes: list[float], surprise_v: float, noise_v: float, span_s: float
    ) -> None:
        # The model's error lasts, so a shorter step must not bring more evidence in all.
        variance = noise_v**2 * max(1.0, self.tuning.step_s / span_s)
        left_v = self.belief.observe(slopes, surprise_v, variance, _OUTLIER_SIGMAS)
        share = min(1.0, span_s / _MISFIT_SPAN_S)
        self.misfit_v = math.sqrt((1 - share) * self.misfit_v**2 + share * left_v**2)

    def _search_if_lost(self, surprise_v: float, chord: Chord, errors: Errors) -> bool:
        belief, mean = self.belief, self.belief.mean
        if abs(mean[ERROR]) < self._settings.lost_sigmas:
            return False
        off_v = abs(mean[ERROR] * errors.lasting_v + mean[BIAS] * errors.permanent_v)
        off_pct = (off_v + abs(surprise_v)) / chord.ocv_slope
        belief.reset(ERROR, 0.0, 1.0)
        belief.reset(BIAS, 0.0, 1.0)
        self.set_soc(self.best.soc_pct, self.best.sigma_pct + off_pct)
        self.misfit_v = 0.0
        return True

    def settle(self, curves: Curves | None = None) -> None:
        """Weighs the guesses, and keeps each state possible. Bounding SOC prevents wind-up."""
        mean, before_pct = self.belief.mean, self.best.soc_pct
        most_a = _OFFSET_SIGMAS * self._offset_sigma_a
        mean[OFFSET] = _within(mean[OFFSET], -most_a, most_a)
        mean[GAIN] = _within(mean[GAIN], *_GAIN_RANGE)
        mean[RATIO] = _within(mean[RATIO], *_RATIO_RANGE)
        self.weigh()
        best = self.best
        if self.seen and curves:
            moved_v = curves.ocv_v(best.soc_pct) - curves.ocv_v(before_pct)
            self.seen = self.seen._replace(excess_v=self.seen.excess_v - moved_v)
        past_pct = 0.0 if self.tuning.capacitor else best.soc_pct - _within(best.soc_pct, 0, 100)
        if best.sigma_pct > MAX_SIGMA_PCT or (self.tuning.gasses and past_pct > 0):
            # Overcharge is lost as gas, so a full store says nothing of the count's errors.
            self.set_soc(best.soc_pct - past_pct, best.sigma_pct)
        elif past_pct:
            # Charge past either end may be lost, or may really be there.
            mean[SOC] -= past_pct
            self.best = best._replace(soc_pct=best.soc_pct - past_pct)
            self.widen(math.hypot(best.sigma_pct, past_pct))

    def widen(self, sigma_pct: float) -> None:
        best = self.best
        if sigma_pct > MAX_SIGMA_PCT:
            self.set_soc(best.soc_pct, MAX_SIGMA_PCT)
        elif sigma_pct > best.sigma_pct:
            self.belief.blur(SOC, sigma_pct**2 - best.sigma_pct**2)
            self.best = best._replace(sigma_pct=sigma_pct)


def _within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
