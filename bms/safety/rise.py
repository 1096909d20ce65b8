"""A temperature that keeps rising quickly, as in a thermal runaway."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

# A rate is taken over about a second, or from one reading to the next if they are slower.
_SPAN_S = 0.95
# It must last, so that a reading which steps once is no rise.
_SPANS = 3


class Rise:
    def __init__(self) -> None:
        # That of the probe which rises fastest, and its place.
        self.c_per_s, self.place = 0.0, 0
        self._rounds: deque[list[tuple[float, float]]] = deque(maxlen=_SPANS + 1)
        self._taken_s = -math.inf

    def is_due(self, oldest_s: float) -> bool:
        """`oldest_s` is when the probe that has waited longest was read."""
        return oldest_s - self._taken_s >= _SPAN_S

    def take(self, oldest_s: float, came_s: Sequence[float], values_c: Sequence[float]) -> None:
        """An unknown value is NaN."""
        self._taken_s = oldest_s
        self._rounds.append(list(zip(came_s, values_c, strict=True)))
        if len(self._rounds) > _SPANS:
            rates = [_least_rate(readings) for readings in zip(*self._rounds, strict=True)]
            self.c_per_s = max(rates)
            self.place = rates.index(self.c_per_s)


def _least_rate(readings: Sequence[tuple[float, float]]) -> float:
    least = math.inf
    for (then_s, then_c), (now_s, now_c) in pairwise(readings):
        if not (now_s > then_s and now_c > then_c):
            return 0.0
        least = min(least, (now_c - then_c) / (now_s - then_s))
    return least
