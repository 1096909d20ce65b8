"""Weighs sharp guesses against what the filter has found.

The filter starts from a store of any age and a sensor with any offset. Yet most stores are as
configured, and many sensors are exact. Each such guess splits the filter's account of the data in
two, and the evidence for a sharp guess is the filter's density there (Savage and Dickey).
"""

import math
from typing import NamedTuple

from bms.soc.adaptive.belief import GAIN, OFFSET, RATIO, SOC, Belief

# The estimate leans towards the likeliest account by this power of its chance.
_LEANING = 5
_NEGLIGIBLE = 1e-5


class Guess(NamedTuple):
    value: float
    sigma: float
    odds: float


class Prior(NamedTuple):
    mean: float
    sigma: float


class Estimate(NamedTuple):
    """Each sigma is the root of the mean square distance from that value, over all accounts."""

    gain: float
    ratio: float
    offset_a: float
    soc_pct: float
    gain_sigma: float
    ratio_sigma: float
    sigma_pct: float

    def at(self, soc_pct: float, sigma_pct: float) -> "Estimate":
        return Estimate(*self[:3], soc_pct, self.gain_sigma, self.ratio_sigma, sigma_pct)


class Age:
    """A store is either about as configured, or aged and then almost anything."""

    GAIN = Prior(0.13, 0.14)
    RATIO = Prior(1.4, 0.5)
    # One sigma of a new store's resistance; the odds of that for a store whose capacity is as
    # configured, and for one whose capacity is not.
    _NEW_RATIO_SIGMA, _NEW_ODDS, _AGED_ODDS = 0.12, 4.0, 0.5

    def __init__(self, gain_sigma: float, aged_chance: float) -> None:
        chance = min(0.999, max(1e-4, aged_chance))
        self.new_gain = Guess(0.0, gain_sigma, (1 - chance) / chance)

    def weigh(self, belief: Belief, zero: Guess, offset_sigma_a: float) -> Estimate:
        """Written out for speed: g, r, o and s are gain, ratio, offset and SOC, and a pair of
        those letters is their covariance."""
        mean, gains, ratios = belief.mean, belief.covariance[GAIN], belief.covariance[RATIO]
        gg, gr, go, gs = gains[GAIN], gains[RATIO], gains[OFFSET], gains[SOC]
        offsets = belief.covariance[OFFSET]
        accounts: list[tuple[float, ...]] = []
        for by_gain, pull, shrink in _split(mean[GAIN], gg, *self.new_gain, *self.GAIN):
            g1, r1 = mean[GAIN] + gg * pull, mean[RATIO] + gr * pull
            o1, s1 = mean[OFFSET] + go * pull, mean[SOC] + gs * pull
            kept = 1 - gg * shrink
            gg1, gr1, go1 = gg * kept, gr * kept, go * kept
            rr1, ro1 = ratios[RATIO] - gr * gr * shrink, ratios[OFFSET] - gr * go * shrink
            rs1, oo1 = ratios[SOC] - gr * gs * shrink, offsets[OFFSET] - go * go * shrink
            os1, ss1 = (
                offsets[SOC] - go * gs * shrink,
                belief.covariance[SOC][SOC] - gs * gs * shrink,
            )
            odds = self._NEW_ODDS if shrink else self._AGED_ODDS
            for by_ratio, pull, shrink in _split(
                r1, rr1, 1.0, self._NEW_RATIO_SIGMA, odds, *self.RATIO
            ):
                g2, r2, o2, s2 = g1 + gr1 * pull, r1 + rr1 * pull, o1 + ro1 * pull, s1 + rs1 * pull
                gg2, go2 = gg1 - gr1 * gr1 * shrink, go1 - gr1 * ro1 * shrink
                rr2, ro2 = rr1 - rr1 * rr1 * shrink, ro1 - rr1 * ro1 * shrink
                oo2, os2 = oo1 - ro1 * ro1 * shrink, os1 - ro1 * rs1 * shrink
                ss2, zero_a = ss1 - rs1 * rs1 * shrink, zero.value * (1 + g2)
                for by_zero, pull, shrink in _split(
                    o2, oo2, zero_a, zero.sigma, zero.odds, zero_a, offset_sigma_a
                ):
                    accounts.append(
                        (
                            by_gain * by_ratio * by_zero,
                            g2 + go2 * pull,
                            r2 + ro2 * pull,
                            o2 + oo2 * pull,
                            s2 + os2 * pull,
                            gg2 - go2 * go2 * shrink,
                            rr2 - ro2 * ro2 * shrink,
                            ss2 - os2 * os2 * shrink,
                        )
                    )
        return _merged(accounts)


def _split(
    mean: float,
    variance: float,
    value: float,
    sigma: float,
    odds: float,
    first_mean: float,
    first_sigma: float,
) -> list[tuple[float, float, float]]:
    """For a guess being wrong, and right: its weight, and how it moves and narrows each state.

    A state's mean moves by the second times its covariance with the guessed one; a covariance
    falls by the third times the two such covariances.
    """
    spread = (variance if variance > 0 else 0.0) + sigma * sigma + 1e-30
    first_spread, apart = first_sigma * first_sigma + sigma * sigma + 1e-30, value - mean
    squares = (value - first_mean) ** 2 / first_spread - apart * apart / spread
    right, wrong = odds * math.sqrt(first_spread / spread) * math.exp(squares / 2), 1 / (1 + odds)
    if right < _NEGLIGIBLE:
        return [(wrong, 0.0, 0.0)]
    return [(wrong, 0.0, 0.0), (wrong * right, apart / spread, 1 / spread)]


def _merged(accounts: list[tuple[float, ...]]) -> Estimate:
    """An account is its weight, the four means, and the variances of all but the offset."""
    total = leaned = gain = ratio = offset_a = soc_pct = 0.0
    for weight, g, r, o, s, _, _, _ in accounts:
        lean = weight**_LEANING
        total, leaned = total + weight, leaned + lean
        gain, ratio = gain + lean * g, ratio + lean * r
        offset_a, soc_pct = offset_a + lean * o, soc_pct + lean * s
    gain, ratio, offset_a, soc_pct = (
        gain / leaned,
        ratio / leaned,
        offset_a / leaned,
        soc_pct / leaned,
    )
    gains = ratios = socs = 0.0
    for weight, g, r, _, s, gg, rr, ss in accounts:
        gains += weight * (gg + (g - gain) ** 2)
        ratios += weight * (rr + (r - ratio) ** 2)
        socs += weight * (ss + (s - soc_pct) ** 2)
    sigmas = [math.sqrt(max(0.0, squares / total)) for squares in (gains, ratios, socs)]
    return Estimate(gain, ratio, offset_a, soc_pct, *sigmas)
