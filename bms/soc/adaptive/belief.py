"""The Kalman filter's state and covariance, in plain Python: numpy is slower at this size."""

import math
from collections.abc import Sequence
from operator import mul

# docs/estimators.md says what each is. Saved states hold them in this order.
SOC, OFFSET, GAIN, RESISTANCE, ERROR, BIAS, UNSEEN, RATIO, SLOW = range(9)


class Belief:
    def __init__(self, sigmas: Sequence[float]) -> None:
        self.mean = [0.0] * len(sigmas)
        self.covariance = [[0.0] * len(sigmas) for _ in sigmas]
        for state, sigma in enumerate(sigmas):
            self.covariance[state][state] = sigma * sigma

    def sigma(self, state: int) -> float:
        return math.sqrt(max(0.0, self.covariance[state][state]))

    def is_sound(self) -> bool:
        variances = [row[n] for n, row in enumerate(self.covariance)]
        return min(variances) >= 0 and sum(variances) + sum(map(abs, self.mean)) < 1e12

    def reset(self, state: int, value: float, sigma: float) -> None:
        """Forgets all about one state."""
        self.fade(state, 0.0, sigma)
        self.mean[state] = value

    def blur(self, state: int, variance: float) -> None:
        self.covariance[state][state] += variance

    def fade(self, state: int, kept: float, sigma: float) -> None:
        """Keeps this share of a state that wanders about zero with this sigma."""
        self.mean[state] *= kept
        for row in self.covariance:
            row[state] *= kept
        own = self.covariance[state] = [row[state] for row in self.covariance]
        own[state] = own[state] * kept + sigma * sigma * (1 - kept * kept)

    def count(self, moved_pct: float, pct_per_offset_a: float) -> None:
        """Moves SOC by what was counted, less the errors of gain and offset."""
        mean, covariance = self.mean, self.covariance
        mean[SOC] += moved_pct * (1 + mean[GAIN]) - pct_per_offset_a * mean[OFFSET]
        for row in covariance:
            row[SOC] += moved_pct * row[GAIN] - pct_per_offset_a * row[OFFSET]
        own = covariance[SOC] = [row[SOC] for row in covariance]
        own[SOC] += moved_pct * own[GAIN] - pct_per_offset_a * own[OFFSET]

    def observe(
        self, slopes: Sequence[float], surprise: float, noise: float, most_sigmas: float = math.inf
    ) -> float:
        """Takes a measurement of variance `noise`, and returns what no state can explain of it.

        A surprise beyond `most_sigmas` counts as that many.
        """
        links = [sum(map(mul, row, slopes)) for row in self.covariance]
        variance = noise + sum(map(mul, links, slopes))
        left: float = surprise * noise / variance
        variance *= max(1.0, abs(surprise) / math.sqrt(abs(variance)) / most_sigmas)
        states = range(len(links))
        for n, row in enumerate(self.covariance):
            gain = links[n] / variance
            self.mean[n] += gain * surprise
            for m in states:
                row[m] -= gain * links[m]
        return left

    def observe_state(
        self, state: int, value: float, noise: float, most_sigmas: float = math.inf
    ) -> None:
        """A negative variance takes such a measurement back."""
        slopes = [0.0] * len(self.mean)
        slopes[state] = 1.0
        self.observe(slopes, value - self.mean[state], noise, most_sigmas)

    def stretch(self, state: int, factor: float) -> None:
        """Multiplies one state's sigma, and keeps how its error goes with the others'."""
        for row in self.covariance:
            row[state] *= factor
        self.covariance[state] = [factor * cell for cell in self.covariance[state]]
