"""What `adaptive` knows of a store, and how counting, time and well-known states change that."""

import math

from bms.common.quick import lesser
from bms.config.store import StoreConfig
from bms.model.pack import Model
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
from bms.soc.adaptive.priors import Age
from bms.soc.adaptive.tuning import Tuning
from bms.soc.adaptive.zero import Zero
from bms.soc.base import MAX_SIGMA_PCT, Health

_DAY_S = 86_400.0
# What a store or a sensor can be: a broken sensor must not teach the filter more than this.
_GAIN_RANGE, _RATIO_RANGE, _OFFSET_SIGMAS = (-0.2, 1.0), (0.3, 5.0), 8.0
# Ageing and drift, as one sigma: of the gain in a day and in 100 points of throughput, of the
# resistance in those 100 points, and of the offset in a day as a share of its configured sigma.
_GAIN_DAILY, _GAIN_PER_PASS, _RATIO_PER_PASS, _OFFSET_DAILY = 0.001, 0.002, 0.03, 0.1
# The slow branches' error is forgotten over this much use.
_SLOW_SPAN_PCT = 1000.0
# Polarisation that has faded to this needs no more work.
_GONE_V = 1e-9
# A well-known state further than this many sigma from the belief shows that it was too sure.
_TOO_SURE_SIGMAS = 1.5


class Knowledge:
    """`belief` is of a store of any age. `best` has the guesses weighed in, and is published."""

    def __init__(self, store: StoreConfig, model: Model, tuning: Tuning) -> None:
        settings, self._tuning = store.settings.adaptive, tuning
        self._offset_sigma_a = store.current_offset_a
        gain_pct = math.hypot(settings.capacity_sigma_pct, store.sensors.current_gain_pct)
        chance_pct = 0.0 if store.known_health else settings.aged_chance_pct
        self._chance = tuning.aged_chance if chance_pct is None else chance_pct / 100
        self._gain_sigma, self._spread = max(1e-4, gain_pct / 100), 0.0
        self._age, self._model = Age(self._gain_sigma, self._chance), model
        self._slowest_s = max(model.taus_s, default=1.0)
        self.zero = Zero(self._offset_sigma_a, settings.pause_s, tuning.good_sensor_odds)
        self.forget()

    def forget(self) -> None:
        self.belief = belief = Belief()
        belief.reset(OFFSET, 0.0, self._offset_sigma_a)
        belief.reset(GAIN, *Age.GAIN)
        belief.reset(RATIO, *Age.RATIO)
        belief.reset(RESISTANCE, 0.0, self._tuning.resistance_share)
        belief.reset(UNSEEN, 0.0, 0.0)
        # A belief that version 1 saved began from the configured capacity.
        self.presumed_new = False
        self.set_soc(50.0, MAX_SIGMA_PCT)

    def is_sound(self) -> bool:
        mean = self.belief.mean
        return self.belief.is_sound() and -0.5 < mean[GAIN] < 1.5 and -1 < mean[RATIO] < 6

    def weigh(self) -> None:
        if self._model.capacity_spread != self._spread:
            # The config's capacity is of one cell, which is no nearer the mean than the others are.
            self._spread = self._model.capacity_spread
            self._age = Age(math.hypot(self._gain_sigma, self._spread), self._chance)
        self.best = self._age.weigh(self.belief, *self.zero.guess())

    def health(self) -> Health:
        belief, best = self.belief, self.best
        capacity_ratio = 1 / (1 + within(best.gain, *_GAIN_RANGE))
        ratio = within(best.ratio, *_RATIO_RANGE)
        spread = belief.sigma(SOC) * belief.sigma(GAIN)
        return Health(
            capacity_ratio,
            ratio,
            best.offset_a * capacity_ratio,
            best.gain_sigma * capacity_ratio**2,
            math.hypot(best.ratio_sigma, ratio * self._tuning.resistance_share / 2),
            within(-belief.covariance[SOC][GAIN] / spread, -1.0, 1.0) if spread else None,
        )

    def count(self, span_s: float, counted_pct: float, passed_pct: float) -> float:
        """Takes the net and the gross charge of this span, and returns how far SOC has moved."""
        belief, best, passed = self.belief, self.best, passed_pct / 100
        if self.presumed_new:
            self._widen_capacity()
        belief.count(counted_pct, span_s * self._model.pct_per_as)
        moved_pct = counted_pct * (1 + best.gain) - span_s * self._model.pct_per_as * best.offset_a
        sigma_pct = math.hypot(best.sigma_pct, counted_pct * best.gain_sigma)
        self.best = best.at(best.soc_pct + moved_pct, sigma_pct)
        belief.blur(SOC, self._tuning.count_pct**2 * passed)
        belief.blur(GAIN, _GAIN_PER_PASS**2 * passed)
        if belief.sigma(RATIO) < Age.RATIO.sigma:
            belief.blur(RATIO, _RATIO_PER_PASS**2 * passed)
        self.pass_time(span_s, abs(moved_pct))
        return moved_pct

    def _widen_capacity(self) -> None:
        """Takes back what version 1 had assumed, as that is now a guess."""
        self.presumed_new, assumed = False, self._gain_sigma**2
        if self.belief.sigma(GAIN) ** 2 <= 1.001 * assumed:
            self.belief.observe_state(GAIN, 0.0, -1.01 * assumed)

    def pass_time(self, span_s: float, moved_pct: float = 0.0) -> None:
        belief, tuning, days = self.belief, self._tuning, span_s / _DAY_S
        if belief.sigma(OFFSET) < self._offset_sigma_a:
            belief.blur(OFFSET, (_OFFSET_DAILY * self._offset_sigma_a) ** 2 * lesser(days, 25.0))
        if belief.sigma(GAIN) < Age.GAIN.sigma:
            belief.blur(GAIN, _GAIN_DAILY**2 * lesser(days, 3650.0))
        kept = math.exp(-span_s / tuning.error_span_s - moved_pct / tuning.error_span_pct)
        belief.fade(ERROR, kept, 1.0)
        kept = math.exp(-span_s / tuning.resistance_span_s)
        belief.fade(RESISTANCE, kept, tuning.resistance_share)
        belief.fade(SLOW, math.exp(-moved_pct / _SLOW_SPAN_PCT), 1.0)
        if belief.sigma(UNSEEN) > _GONE_V:
            belief.fade(UNSEEN, math.exp(-span_s / self._slowest_s), 0.0)

    def set_soc(self, soc_pct: float, sigma_pct: float) -> None:
        """Takes this SOC, and learns nothing from it."""
        self.belief.reset(SOC, soc_pct, min(MAX_SIGMA_PCT, sigma_pct))
        self.weigh()

    def start_at(self, soc_pct: float, sigma_pct: float, biased_pct: float = 0.0) -> None:
        """Starts anew from a voltage, whose permanent error is worth a further `biased_pct`."""
        belief = self.belief
        belief.reset(ERROR, 0.0, 1.0)
        belief.reset(BIAS, 0.0, 1.0)
        self.set_soc(soc_pct, math.hypot(sigma_pct, biased_pct))
        # A sensor that reads high has made SOC too high.
        link = -min(biased_pct, MAX_SIGMA_PCT)
        belief.covariance[SOC][BIAS] = belief.covariance[BIAS][SOC] = link

    def reach(self, soc_pct: float, sigma_pct: float) -> None:
        """Takes a well-known state. What was counted on the way there gives the capacity."""
        belief = self.belief
        spread_pct = math.hypot(belief.sigma(SOC), sigma_pct)
        factor = abs(soc_pct - belief.mean[SOC]) / spread_pct / _TOO_SURE_SIGMAS
        if factor > 1:
            belief.stretch(SOC, factor)
            belief.stretch(GAIN, within(Age.GAIN.sigma / (belief.sigma(GAIN) + 1e-9), 1.0, factor))
        belief.observe_state(SOC, soc_pct, sigma_pct**2)
        belief.reset(ERROR, 0.0, 1.0)
        self.settle()

    def widen(self, sigma_pct: float) -> None:
        best = self.best
        if sigma_pct > MAX_SIGMA_PCT:
            self.set_soc(best.soc_pct, MAX_SIGMA_PCT)
        elif sigma_pct > best.sigma_pct:
            self.belief.blur(SOC, sigma_pct**2 - best.sigma_pct**2)
            self.best = best.at(best.soc_pct, sigma_pct)

    def widen_polarisation(self, sigma_v: float) -> None:
        if sigma_v > self.belief.sigma(UNSEEN):
            self.belief.reset(UNSEEN, 0.0, sigma_v)

    def settle(self) -> None:
        """Weighs the guesses, and keeps each state possible. Bounding SOC prevents wind-up."""
        mean, most_a = self.belief.mean, _OFFSET_SIGMAS * self._offset_sigma_a
        mean[OFFSET] = within(mean[OFFSET], -most_a, most_a)
        mean[GAIN] = within(mean[GAIN], *_GAIN_RANGE)
        mean[RATIO] = within(mean[RATIO], *_RATIO_RANGE)
        self.weigh()
        best = self.best
        past_pct = (
            0.0 if self._tuning.capacitor else best.soc_pct - within(best.soc_pct, 0.0, 100.0)
        )
        if best.sigma_pct > MAX_SIGMA_PCT or (self._tuning.gasses and past_pct > 0):
            # Overcharge is lost as gas, so a full store says nothing of the count's errors.
            self.set_soc(best.soc_pct - past_pct, best.sigma_pct)
        elif past_pct:
            # Charge past either end may be lost, or may really be there.
            mean[SOC] -= past_pct
            self.best = best.at(best.soc_pct - past_pct, best.sigma_pct)
            self.widen(math.hypot(best.sigma_pct, past_pct))


def within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
