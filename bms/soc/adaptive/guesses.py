"""Weighs sharp guesses against what the filter has found.

The filter starts from a store of any age and a sensor with any offset. Yet most stores are as
configured, and many sensors are exact. Each such guess splits the filter's account of the data in
two, and the evidence for a sharp guess is the filter's density there (Savage and Dickey).
"""

import math
from typing import NamedTuple

from bms.soc.adaptive.belief import GAIN, OFFSET, RATIO, SOC, Belief

_STATES = (GAIN, RATIO, OFFSET, SOC)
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


class _Account(NamedTuple):
    chance: float
    mean: list[float]
    covariance: list[list[float]]

    def split(self, n: int, guess: Guess, prior: Prior) -> list["_Account"]:
        """The accounts in which the guess at state `n` is wrong, and right."""
        links = self.covariance[n]
        spread = max(0.0, links[n]) + guess.sigma**2 + 1e-30
        at_first = prior.sigma**2 + guess.sigma**2 + 1e-30
        apart = guess.value - self.mean[n]
        squares = (guess.value - prior.mean) ** 2 / at_first - apart * apart / spread
        odds = guess.odds * math.sqrt(at_first / spread) * math.exp(min(50.0, squares / 2))
        wrong = _Account(self.chance / (1 + guess.odds), self.mean, self.covariance)
        if odds < _NEGLIGIBLE:
            return [wrong]
        shares = [link / spread for link in links]
        mean = [value + share * apart for value, share in zip(self.mean, shares, strict=True)]
        covariance = [
            [cell - share * link for cell, link in zip(row, links, strict=True)]
            for row, share in zip(self.covariance, shares, strict=True)
        ]
        return [wrong, _Account(wrong.chance * odds, mean, covariance)]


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
        rows = [belief.covariance[n] for n in _STATES]
        whole = _Account(
            1.0, [belief.mean[n] for n in _STATES], [[row[n] for n in _STATES] for row in rows]
        )
        accounts = []
        by_capacity = whole.split(0, self.new_gain, self.GAIN)
        for sized, odds in zip(by_capacity, (self._AGED_ODDS, self._NEW_ODDS), strict=False):
            for each in sized.split(1, Guess(1.0, self._NEW_RATIO_SIGMA, odds), self.RATIO):
                gained = Guess(zero.value * (1 + each.mean[0]), zero.sigma, zero.odds)
                accounts += each.split(2, gained, Prior(gained.value, offset_sigma_a))
        return _merged(accounts)


def _merged(accounts: list[_Account]) -> Estimate:
    total = sum(each.chance for each in accounts)
    chances = [each.chance / total for each in accounts]
    leanings = [chance**_LEANING for chance in chances]
    values, sigmas = [], []
    for n in range(len(_STATES)):
        value = sum(w * each.mean[n] for w, each in zip(leanings, accounts, strict=True)) / sum(
            leanings
        )
        squares = sum(
            chance * (each.covariance[n][n] + (each.mean[n] - value) ** 2)
            for chance, each in zip(chances, accounts, strict=True)
        )
        values.append(value)
        sigmas.append(math.sqrt(max(0.0, squares)))
    gain, ratio, offset_a, soc_pct = values
    return Estimate(gain, ratio, offset_a, soc_pct, sigmas[0], sigmas[1], sigmas[3])
