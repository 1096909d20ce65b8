"""What `adaptive` concludes from each window: SOC, sensor offset, capacity and resistance."""

import math
from operator import mul

from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model
from bms.soc.adaptive.belief import BIAS, ERROR, GAIN, OFFSET, RESISTANCE, SOC, UNSEEN, Belief
from bms.soc.adaptive.health import AGED_GAIN_SIGMA, RESISTANCE_RANGE, Resistance, has_aged
from bms.soc.adaptive.tuning import TUNINGS
from bms.soc.adaptive.voltage import Chord, Errors, Expected, chord_about, expected_at
from bms.soc.adaptive.window import Reading, Window
from bms.soc.adaptive.zero import Zero
from bms.soc.base import MAX_SIGMA_PCT, Health

_DAY_S = 86_400.0
# What a store or a sensor can be: a broken sensor must not teach the filter more than this.
_GAIN_RANGE, _OFFSET_SIGMAS = (-0.35, 1.0), 8.0
# Ageing and drift, as one sigma: of the gain in a day and in 100 points of throughput, and of the
# offset in a day as a share of its configured sigma.
_GAIN_DAILY, _GAIN_PER_PASS, _OFFSET_DAILY = 0.001, 0.0005, 0.1
_OUTLIER_SIGMAS = 3.0
# The share of the lasting voltage error that never averages out.
_PERMANENT_SHARE = 0.2
# A model that has followed the voltage badly over this time is trusted the less.
_MISFIT_SPAN_S = 600.0
# A first SOC rests on one sample, so its errors count this many times.
_START_DOUBT = 1.5
# After this much SOC one way, the store is taken to be on that side of its hysteresis.
_SAME_WAY_PCT = 2.0


class Filter:
    def __init__(self, store: StoreConfig, model: Model) -> None:
        self.tuning = TUNINGS[store.chemistry]
        self._settings = settings = store.settings.adaptive
        self._offset_sigma_a = store.current_offset_a
        self._gain_sigma = max(
            1e-4, math.hypot(settings.capacity_sigma_pct, store.sensors.current_gain_pct) / 100
        )
        self._voltage_gain = store.sensors.voltage_gain_pct / 100
        self._pct_per_as = 1 / 36 / model.capacity_ah
        self._rest_a = store.rest_current_a
        self._taus_s = model.taus_s
        self._slowest_s = max(model.taus_s, default=1.0)
        self.window = Window(store, model)
        self.zero = Zero(self._offset_sigma_a, settings.pause_s, self.tuning.good_sensor_odds)
        self.forget()

    def forget(self) -> None:
        sigmas = [MAX_SIGMA_PCT, self._offset_sigma_a, self._gain_sigma]
        self.belief = Belief([*sigmas, self.tuning.resistance_share, 1.0, 1.0, 0.0])
        self.resistance = Resistance()
        self.aged = False
        self.misfit_v = 0.0
        # Where between the window's two directions the store is taken to be, from 0 to 1.
        self.charged = 0.5

    def is_sound(self) -> bool:
        low, high = RESISTANCE_RANGE
        gain_fits = _GAIN_RANGE[0] <= self.belief.mean[GAIN] <= _GAIN_RANGE[1]
        return self.belief.is_sound() and gain_fits and low <= self.resistance.ratio <= high

    def estimate(self) -> tuple[float, float, Health]:
        """SOC, its sigma, and what has been learnt."""
        (soc_pct, variance), (offset_a, _), (gain, _) = self.zero.weigh(
            self.belief, SOC, OFFSET, GAIN
        )
        capacity_ratio = 1 / (1 + _within(gain, *_GAIN_RANGE))
        health = Health(capacity_ratio, self.resistance.ratio, offset_a * capacity_ratio)
        return _within(soc_pct, 0.0, 100.0), math.sqrt(max(0.0, variance)), health

    def advance(self) -> None:
        """Moves on to the window's end by counting, and starts the next window."""
        belief, window, tuning = self.belief, self.window, self.tuning
        span_s, passed = window.span_s, window.passed_pct / 100
        before_pct = belief.mean[SOC]
        belief.count(window.moved_pct, span_s * self._pct_per_as)
        moved_pct = belief.mean[SOC] - before_pct
        window.turn(moved_pct)
        window.clear()
        # A store that is found discharging has most likely been doing so for a while.
        self.charged = _within(self.charged + moved_pct / _SAME_WAY_PCT, 0.0, 1.0)
        belief.blur(SOC, tuning.count_pct**2 * passed)
        belief.blur(GAIN, _GAIN_PER_PASS**2 * passed)
        self.pass_time(span_s, abs(moved_pct))
        self.resistance.age(100 * passed)

    def pass_time(self, span_s: float, moved_pct: float = 0.0) -> None:
        belief, tuning, days = self.belief, self.tuning, span_s / _DAY_S
        if belief.sigma(OFFSET) < self._offset_sigma_a:
            belief.blur(OFFSET, (_OFFSET_DAILY * self._offset_sigma_a) ** 2 * min(days, 25.0))
        if belief.sigma(GAIN) < AGED_GAIN_SIGMA:
            belief.blur(GAIN, _GAIN_DAILY**2 * min(days, 3650.0))
        kept = math.exp(-span_s / tuning.error_span_s - moved_pct / tuning.error_span_pct)
        belief.fade(ERROR, kept, 1.0)
        kept = math.exp(-span_s / tuning.resistance_span_s)
        belief.fade(RESISTANCE, kept, tuning.resistance_share)
        belief.fade(UNSEEN, math.exp(-span_s / self._slowest_s), 0.0)

    def doubt_polarisation(self, curves: Curves, current_a: float, span_s: float) -> None:
        """About this current may have flowed unseen for `span_s`."""
        ohms = curves.branch_ohm(self.belief.mean[SOC], current_a)
        unseen_v = abs(current_a) * sum(
            # Quick branches follow the present current, which is known.
            ohm * -math.expm1(-span_s / tau_s) * math.exp(-self.tuning.step_s / tau_s)
            for ohm, tau_s in zip(ohms, self._taus_s, strict=True)
        )
        if unseen_v > self.belief.sigma(UNSEEN):
            self.belief.reset(UNSEEN, 0.0, unseen_v)

    def locate(self, curves: Curves, reading: Reading) -> tuple[float, float]:
        """SOC and its sigma from one reading alone: every SOC is tried, as the OCV may be flat."""
        tuning, (least, most) = self.tuning, self.window.directions
        direction = least + self.charged * (most - least)
        sensor_v = self._voltage_gain * reading.voltage_v
        known_v = math.hypot(self.belief.sigma(UNSEEN), sensor_v)
        tried = []
        for soc_pct in range(101):
            ocv_v = curves.ocv_v(soc_pct, direction)
            drops_v = list(map(mul, curves.ohms(soc_pct), reading.drives_a))
            drop_v = self.resistance.ratio * sum(drops_v)
            slope = curves.ocv_slope(soc_pct)
            sigma_v = math.hypot(
                known_v,
                curves.error_v(soc_pct),
                slope * 0.6,
                tuning.resistance_share * drop_v,
                drops_v[1] / 2,  # Charge acceptance depends on the recent past.
                (curves.ocv_v(soc_pct, most) - curves.ocv_v(soc_pct, least)) / 2,
            )
            tried.append(((reading.voltage_v - ocv_v - drop_v) / sigma_v) ** 2 / 2)
        best = min(tried)
        weights = [math.exp(best - misfit) for misfit in tried]
        total = sum(weights)
        mean_pct = sum(n * weight for n, weight in enumerate(weights)) / total
        variance = sum((n - mean_pct) ** 2 * weight for n, weight in enumerate(weights)) / total
        return mean_pct, math.sqrt(variance + 0.1)

    def start_at(self, curves: Curves, soc_pct: float, sigma_pct: float) -> None:
        """Takes what `locate` has found. The next steps will meet much the same errors again."""
        sensor_pct = self._voltage_gain * curves.ocv_v(soc_pct) / curves.ocv_slope(soc_pct)
        sensor_pct = min(sensor_pct, 0.95 * sigma_pct)
        other_pct = _START_DOUBT * math.sqrt(sigma_pct**2 - sensor_pct**2)
        belief = self.belief
        belief.reset(SOC, soc_pct, min(MAX_SIGMA_PCT, math.hypot(sensor_pct, other_pct)))
        belief.reset(ERROR, 0.0, 1.0)
        belief.reset(BIAS, 0.0, 1.0)
        # A sensor that reads high has made SOC too high.
        link = -min(sensor_pct, MAX_SIGMA_PCT)
        belief.covariance[SOC][BIAS] = belief.covariance[BIAS][SOC] = link

    def correct(self, curves: Curves, reading: Reading, span_s: float) -> bool:
        """Weighs the measured voltage against the model's. Returns whether SOC had been lost."""
        belief = self.belief
        expected = self._expect(curves, reading)
        excess_v = reading.voltage_v - expected.ocv_v
        if self.tuning.gasses and reading.drives_a[0] - belief.mean[OFFSET] > self._rest_a:
            self.resistance.excess_v = None
            belief.reset(UNSEEN, 0.0, max(abs(excess_v), belief.sigma(UNSEEN)))
            return False
        chord = chord_about(curves, expected, reading, belief.sigma(SOC))
        errors = self._errors(curves, expected, chord)
        self.resistance.observe(excess_v, expected.drop_v, errors.lasting_v)
        slopes, surprise_v = self._compare(reading, expected, chord, errors)
        if expected.soc_pct == (100 if surprise_v > 0 else 0):
            return False  # Beyond the tables the model says nothing.
        before_pct = belief.mean[SOC]
        self._observe(slopes, surprise_v, errors.noise_v, span_s)
        self._doubt_capacity()
        self.resistance.excess_v = excess_v - chord.ocv_slope * (belief.mean[SOC] - before_pct)
        return self._search_if_lost(surprise_v, chord, errors)

    def _expect(self, curves: Curves, reading: Reading) -> Expected:
        mean, (least, most) = self.belief.mean, self.window.directions
        soc_pct = _within(mean[SOC] - reading.since_pct * (1 + mean[GAIN]), 0.0, 100.0)
        turned = self.window.turn_per_pct * reading.since_pct
        direction = _within(least + self.charged * (most - least) - turned, -1.0, 1.0)
        return expected_at(curves, reading, soc_pct, direction)

    def _errors(self, curves: Curves, expected: Expected, chord: Chord) -> Errors:
        tuning, soc_pct, (least, most) = self.tuning, expected.soc_pct, self.window.directions
        either_v = curves.ocv_v(soc_pct, most) - curves.ocv_v(soc_pct, least) if most > least else 0
        weakness = 1 - soc_pct / tuning.weak_below_pct if soc_pct < tuning.weak_below_pct else 0.0
        lasting_v = self._settings.voltage_doubt * math.hypot(
            tuning.error_share * curves.error_v(soc_pct),
            tuning.error_ocv_share * expected.ocv_v,
            (tuning.error_load_share + weakness * weakness) * expected.load_v,
            tuning.error_pct * chord.ocv_slope,
            self.misfit_v,
            tuning.direction_share * either_v,
            chord.bend_v / 2,
        )
        return Errors(
            lasting_v,
            math.hypot(_PERMANENT_SHARE * lasting_v, self._voltage_gain * expected.ocv_v),
            math.hypot(tuning.noise_share * lasting_v, tuning.noise_load_share * expected.load_v),
        )

    def _compare(
        self, reading: Reading, expected: Expected, chord: Chord, errors: Errors
    ) -> tuple[list[float], float]:
        """The voltage's slope by each state, and by how much the measured one exceeds it."""
        ratio, slopes = self.resistance.ratio, [0.0] * len(self.belief.mean)
        slopes[OFFSET], slopes[RESISTANCE] = -ratio * expected.ohm, expected.drop_v
        slopes[ERROR], slopes[BIAS], slopes[UNSEEN] = errors.lasting_v, errors.permanent_v, 1.0
        states_v = sum(map(mul, slopes, self.belief.mean))
        surprise_v = reading.voltage_v - expected.ocv_v - ratio * expected.drop_v - states_v
        # The means of these two are in the expected voltage already.
        slopes[SOC] = chord.ocv_slope + ratio * chord.drop_rise_v / chord.span_pct
        slopes[GAIN] = -chord.ocv_slope * reading.since_pct
        return slopes, surprise_v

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
        belief.reset(SOC, mean[SOC], min(MAX_SIGMA_PCT, belief.sigma(SOC) + off_pct))
        belief.reset(ERROR, 0.0, 1.0)
        belief.reset(BIAS, 0.0, 1.0)
        self.misfit_v = 0.0
        return True

    def bound(self) -> None:
        """Keeps each state possible. Bounding SOC itself is what prevents wind-up."""
        mean = self.belief.mean
        if self.tuning.gasses and mean[SOC] > 100:
            # Overcharge is lost as gas, so a full store says nothing of the count's errors.
            self.belief.reset(SOC, 100.0, self.belief.sigma(SOC))
        soc_pct = _within(mean[SOC], 0.0, 100.0)
        if soc_pct != mean[SOC] or self.belief.sigma(SOC) > MAX_SIGMA_PCT:
            # Charge past either end may be lost, or may really be there.
            self.widen(math.hypot(self.belief.sigma(SOC), mean[SOC] - soc_pct))
            mean[SOC] = soc_pct
        most_a = _OFFSET_SIGMAS * self._offset_sigma_a
        mean[OFFSET] = _within(mean[OFFSET], -most_a, most_a)
        mean[GAIN] = _within(mean[GAIN], *_GAIN_RANGE)

    def widen(self, sigma_pct: float) -> None:
        if sigma_pct > MAX_SIGMA_PCT:
            self.belief.reset(SOC, self.belief.mean[SOC], MAX_SIGMA_PCT)
        else:
            self.belief.blur(SOC, max(0.0, sigma_pct**2 - self.belief.sigma(SOC) ** 2))

    def _doubt_capacity(self) -> None:
        if self.aged or self._gain_sigma >= AGED_GAIN_SIGMA:
            return
        accounts = self.zero.accounts(self.belief, GAIN)
        if any(has_aged(*account, self._gain_sigma) for account in accounts):
            self.aged = True
            self.belief.loosen(GAIN, self._gain_sigma, AGED_GAIN_SIGMA)


def _within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
