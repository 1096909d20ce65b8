"""Weighs sharp guesses against what the filter has found.

The filter starts from a store of any age and a sensor with any offset. Yet most stores are as
configured, and many sensors are exact. Each such prior splits the filter's hypothesis in
two, and the evidence for a sharp prior is the filter's density there (Savage and Dickey).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bms.soc.adaptive.belief import GAIN, OFFSET, RATIO, SOC, Belief

# The estimate leans towards the likeliest hypothesis by this power of its chance.
_LEANING = 5.0
_NEGLIGIBLE = 1e-5


class Guess:
    """That a state is within about `sigma` of some value."""

    __slots__ = ("_favour", "_variance", "_wrong")

    def __init__(self, sigma: float, odds: float, from_prior: float, prior_sigma: float) -> None:
        """The value is `from_prior` away from where the filter began, with `prior_sigma`."""
        self._variance = sigma * sigma + 1e-30
        spread = prior_sigma * prior_sigma + self._variance
        self._wrong = 1 / (1 + odds)
        # The odds over the prior's density at the value.
        self._favour = odds * math.sqrt(spread) * math.exp(from_prior**2 / spread / 2)

    def split(self, apart: float, variance: float) -> tuple[tuple[float, float, float], ...]:
        """For a prior that is `apart` from the filter's mean being wrong, and being right: its
        weight, and how it moves and narrows each state.

        A state's mean moves by the second times its covariance with the guessed one; a covariance
        falls by the third times the two such covariances.
        """
        shrink = 1.0 / (variance + self._variance if variance > 0.0 else self._variance)
        right = self._favour * math.sqrt(shrink) * math.exp(-0.5 * apart * apart * shrink)
        if right < _NEGLIGIBLE:
            return ((self._wrong, 0.0, 0.0),)
        return (self._wrong, 0.0, 0.0), (self._wrong * right, apart * shrink, shrink)


class Prior(NamedTuple):
    mean: float
    sigma: float


@dataclass(slots=True)
class Posterior:
    """Each sigma is the root of the mean square distance from that value, over all hypotheses."""

    gain: float
    ratio: float
    offset_a: float
    soc_pct: float
    gain_sigma: float
    ratio_sigma: float
    sigma_pct: float

    def at(self, soc_pct: float, sigma_pct: float) -> "Posterior":
        sigmas = self.gain_sigma, self.ratio_sigma, sigma_pct
        return Posterior(self.gain, self.ratio, self.offset_a, soc_pct, *sigmas)


class Age:
    """A store is either about as configured, or aged and then almost anything."""

    GAIN = Prior(0.13, 0.14)
    RATIO = Prior(1.4, 0.5)
    # One sigma of a new store's resistance; the odds of that for a store whose capacity is as
    # configured, and for one whose capacity is not.
    _NEW_RATIO_SIGMA, _NEW_ODDS, _AGED_ODDS = 0.12, 4.0, 0.5

    def __init__(self, gain_sigma: float, aged_chance: float) -> None:
        chance = min(0.999, max(1e-4, aged_chance))
        odds, gain, ratio = (1 - chance) / chance, self.GAIN, self.RATIO
        self._new_gain = Guess(gain_sigma, odds, gain.mean, gain.sigma)
        self._ratio_if_new, self._ratio_if_aged = (
            Guess(self._NEW_RATIO_SIGMA, odds, ratio.mean - 1, ratio.sigma)
            for odds in (self._NEW_ODDS, self._AGED_ODDS)
        )

    def weigh(self, belief: Belief, zero_a: float, zero: Guess) -> Posterior:
        """`zero` is the prior that the sensor's offset is `zero_a`.

        Written out for speed: g, r, o and s are gain, ratio, offset and SOC, and a pair of those
        letters is their covariance.
        """
        mean, rows = belief.mean, belief.covariance
        g, r, o, s = mean[GAIN], mean[RATIO], mean[OFFSET], mean[SOC]
        gg, gr, go, gs = rows[GAIN][GAIN], rows[GAIN][RATIO], rows[GAIN][OFFSET], rows[GAIN][SOC]
        rr, ro, rs = rows[RATIO][RATIO], rows[RATIO][OFFSET], rows[RATIO][SOC]
        oo, os, ss = rows[OFFSET][OFFSET], rows[OFFSET][SOC], rows[SOC][SOC]
        hypotheses: list[tuple[float, ...]] = []
        for by_gain, pull, shrink in self._new_gain.split(-g, gg):
            g1, r1, o1, s1 = g + gg * pull, r + gr * pull, o + go * pull, s + gs * pull
            gg1, gr1, go1 = gg - gg * gg * shrink, gr - gg * gr * shrink, go - gg * go * shrink
            rr1, ro1, rs1 = rr - gr * gr * shrink, ro - gr * go * shrink, rs - gr * gs * shrink
            oo1, os1, ss1 = oo - go * go * shrink, os - go * gs * shrink, ss - gs * gs * shrink
            new_ratio = self._ratio_if_new if shrink else self._ratio_if_aged
            for by_ratio, pull, shrink in new_ratio.split(1.0 - r1, rr1):
                g2, r2, o2, s2 = g1 + gr1 * pull, r1 + rr1 * pull, o1 + ro1 * pull, s1 + rs1 * pull
                gg2, go2 = gg1 - gr1 * gr1 * shrink, go1 - gr1 * ro1 * shrink
                rr2, ro2 = rr1 - rr1 * rr1 * shrink, ro1 - rr1 * ro1 * shrink
                oo2, os2 = oo1 - ro1 * ro1 * shrink, os1 - ro1 * rs1 * shrink
                ss2 = ss1 - rs1 * rs1 * shrink
                for by_zero, pull, shrink in zero.split(zero_a * (1.0 + g2) - o2, oo2):
                    hypotheses.append(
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
        return _merged(hypotheses)


def _merged(hypotheses: list[tuple[float, ...]]) -> Posterior:
    """A hypothesis is its weight, the four means, and the variances of all but the offset."""
    total = leaned = gain = ratio = offset_a = soc_pct = 0.0
    for weight, g, r, o, s, _, _, _ in hypotheses:
        lean = weight**_LEANING
        total, leaned = total + weight, leaned + lean
        gain, ratio = gain + lean * g, ratio + lean * r
        offset_a, soc_pct = offset_a + lean * o, soc_pct + lean * s
    gain, ratio, soc_pct = gain / leaned, ratio / leaned, soc_pct / leaned
    gains = ratios = socs = 0.0
    for weight, g, r, _, s, gg, rr, ss in hypotheses:
        g, r, s = g - gain, r - ratio, s - soc_pct
        gains += weight * (gg + g * g)
        ratios += weight * (rr + r * r)
        socs += weight * (ss + s * s)
    sigmas = _root(gains / total), _root(ratios / total), _root(socs / total)
    return Posterior(gain, ratio, offset_a / leaned, soc_pct, *sigmas)


def _root(variance: float) -> float:
    return math.sqrt(variance) if variance > 0.0 else 0.0
