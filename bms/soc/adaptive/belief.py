"""The Kalman filter's state and covariance. It is plain Python, as the daemon needs no numpy."""

import math
from collections.abc import Sequence

# docs/estimators.md says what each is. Saved states hold them in this order.
STATES = 9
SOC, OFFSET, GAIN, RESISTANCE, ERROR, BIAS, UNSEEN, RATIO, SLOW = range(STATES)


class Belief:
    """Every state begins at zero, with a sigma of one."""

    def __init__(self) -> None:
        self.mean = [0.0] * STATES
        self.covariance = [[float(n == m) for m in range(STATES)] for n in range(STATES)]

    def sigma(self, state: int) -> float:
        variance = self.covariance[state][state]
        return math.sqrt(variance) if variance > 0.0 else 0.0

    def is_sound(self) -> bool:
        size = math.hypot(*self.mean)
        for n, row in enumerate(self.covariance):
            if row[n] < 0.0:
                return False
            size += row[n]
        return size < 1e12

    def reset(self, state: int, value: float, sigma: float) -> None:
        """Forgets all about one state."""
        self.fade(state, 0.0, sigma)
        self.mean[state] = value

    def blur(self, state: int, variance: float) -> None:
        self.covariance[state][state] += variance

    def fade(self, state: int, kept: float, sigma: float) -> None:
        """Keeps this share of a state that wanders about zero with this sigma."""
        self.mean[state] *= kept
        self.stretch(state, kept)
        self.covariance[state][state] += sigma * sigma * (1.0 - kept * kept)

    def stretch(self, state: int, factor: float) -> None:
        """Multiplies one state's sigma, and keeps how its error goes with the others'."""
        own = self.covariance[state]
        for n, row in enumerate(self.covariance):
            own[n] = row[state] = row[state] * factor
        own[state] *= factor

    def count(self, moved_pct: float, pct_per_offset_a: float) -> None:
        """Moves SOC by what was counted, less the errors of gain and offset."""
        mean, covariance = self.mean, self.covariance
        mean[SOC] += moved_pct * (1.0 + mean[GAIN]) - pct_per_offset_a * mean[OFFSET]
        own = covariance[SOC]
        for n, row in enumerate(covariance):
            row[SOC] += moved_pct * row[GAIN] - pct_per_offset_a * row[OFFSET]
            own[n] = row[SOC]
        own[SOC] += moved_pct * own[GAIN] - pct_per_offset_a * own[OFFSET]

    def observe(
        self,
        slopes: Sequence[float],
        innovation: float,
        noise: float,
        most_sigmas: float = math.inf,
    ) -> float:
        """Takes a measurement of variance `noise`, and returns what no state can explain of it.

        An innovation beyond `most_sigmas` counts as that many.
        """
        links = _times(self.covariance, slopes)
        variance = noise + _times([links], slopes)[0]
        self._learn(links, variance, innovation, most_sigmas)
        return innovation * noise / variance

    def observe_state(
        self, state: int, value: float, noise: float, most_sigmas: float = math.inf
    ) -> None:
        """A negative variance takes such a measurement back."""
        links = self.covariance[state]
        self._learn(links, noise + links[state], value - self.mean[state], most_sigmas)

    def _learn(
        self, links: list[float], variance: float, innovation: float, most_sigmas: float
    ) -> None:
        """`links` has each state's covariance with the measurement."""
        if (excess := abs(innovation) / math.sqrt(abs(variance)) / most_sigmas) > 1.0:
            variance *= excess
        l0, l1, l2, l3, l4, l5, l6, l7, l8 = links
        mean, covariance = self.mean, self.covariance
        for n, (c0, c1, c2, c3, c4, c5, c6, c7, c8) in enumerate(covariance):
            gain = links[n] / variance
            mean[n] += gain * innovation
            covariance[n] = [
                c0 - gain * l0, c1 - gain * l1, c2 - gain * l2,
                c3 - gain * l3, c4 - gain * l4, c5 - gain * l5,
                c6 - gain * l6, c7 - gain * l7, c8 - gain * l8,
            ]  # fmt: skip


def _times(rows: list[list[float]], vector: Sequence[float]) -> list[float]:
    """Rows are written out, here and in `_learn`: a loop over each takes three times as long."""
    v0, v1, v2, v3, v4, v5, v6, v7, v8 = vector
    return [
        c0 * v0 + c1 * v1 + c2 * v2 + c3 * v3 + c4 * v4 + c5 * v5 + c6 * v6 + c7 * v7 + c8 * v8
        for c0, c1, c2, c3, c4, c5, c6, c7, c8 in rows
    ]
