"""Small timers that are told the time instead of reading a clock."""

from collections import deque
from dataclasses import dataclass

# Sums of 0.01 fall just short of round numbers.
EPSILON_S = 1e-6


@dataclass(slots=True)
class Dwell:
    """Tells when a condition has held without a break for `duration_s`."""

    duration_s: float
    held_s: float = 0.0

    def update(self, condition: bool, dt_s: float) -> bool:
        self.held_s = self.held_s + dt_s if condition else 0.0
        return condition and self.held_s + EPSILON_S >= self.duration_s


class MovingRange:
    """The least and the most that a value has been within about the last `duration_s`."""

    _PARTS = 6

    def __init__(self, duration_s: float, value: float = 0.0) -> None:
        self.least = self.most = value
        self._part_s, self._age_s = duration_s / self._PARTS, 0.0
        self._leasts = deque([value], maxlen=self._PARTS + 1)
        self._mosts = self._leasts.copy()

    def add(self, dt_s: float, value: float) -> None:
        if value == self.least == self.most:
            return
        if value < self._leasts[-1]:
            self._leasts[-1] = value
            self.least = value if value < self.least else self.least
        elif value > self._mosts[-1]:
            self._mosts[-1] = value
            self.most = value if value > self.most else self.most
        self._age_s += dt_s
        if self._age_s + EPSILON_S >= self._part_s:
            self._age_s = 0.0
            self._leasts.append(value)
            self._mosts.append(value)
            self.least, self.most = min(self._leasts), max(self._mosts)
