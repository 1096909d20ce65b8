"""What one kind of demand, such as braking, has lately asked for."""

from collections import deque
from typing import NamedTuple

_REMEMBERED = 8
# A demand that is over this soon was a slip of the foot.
_SHORTEST_S = 0.5
# To cut the last moment of a long demand costs less than to help each shorter one.
_PLANNED = 0.93


class Demand(NamedTuple):
    power_w: float
    time_s: float

    @property
    def energy_j(self) -> float:
        return self.power_w * self.time_s


class Lately:
    """It plans for all but the largest, so that one rare demand does not set every day's room."""

    def __init__(self, guess: Demand) -> None:
        self._past = deque([guess, guess], maxlen=_REMEMBERED)
        self.large, self.long_s = guess, guess.time_s
        # A prior assures no energy.
        self.least = Demand(0.0, 0.0)
        self._seen: deque[Demand] = deque(maxlen=_REMEMBERED)
        self.so_far_s = self._so_far_j = 0.0

    def update(self, dt_s: float, power_w: float) -> None:
        self.so_far_s += dt_s
        self._so_far_j += power_w * dt_s

    def end(self) -> None:
        if self.so_far_s >= _SHORTEST_S:
            self._seen.append(Demand(self._so_far_j / self.so_far_s, self.so_far_s))
            self._past.append(self._seen[-1])
            self.large = sorted(self._past, key=lambda demand: demand.energy_j)[-2]
            self.long_s = sorted(demand.time_s for demand in self._past)[-2]
            self.least = min(self._seen, key=lambda demand: demand.energy_j)
        self.so_far_s = self._so_far_j = 0.0

    @property
    def left_s(self) -> float:
        return max(0.0, _PLANNED * self.long_s - self.so_far_s)
