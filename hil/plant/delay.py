"""Values and frames that come late."""

import math
import random
from collections import deque
from collections.abc import Sequence
from typing import Generic, TypeVar

from hil.plant.variation import FrameVariation

T = TypeVar("T")
_NUDGE_S = 1e-9


class Delayed(Generic[T]):
    """A value as it was `delay_s` ago."""

    def __init__(self, delay_s: float, first: T) -> None:
        self._delay_s, self._value, self._now_s = delay_s, first, 0.0
        self._waiting: deque[tuple[float, T]] = deque()

    def step(self, value: T, dt_s: float) -> T:
        if not self._delay_s:
            return value
        self._now_s += dt_s
        waiting = self._waiting
        waiting.append((self._now_s + self._delay_s - _NUDGE_S, value))
        while waiting and waiting[0][0] <= self._now_s:
            self._value = waiting.popleft()[1]
        return self._value


class Adapter(Generic[T]):
    """One direction of the BMS's link. Frames jitter and bunch, but keep their order."""

    def __init__(self, variation: FrameVariation, rng: random.Random) -> None:
        self._jitter_s, self._bunch_s = variation.jitter_s, variation.bunch_s
        self._random = rng.random
        self._waiting: deque[tuple[float, Sequence[T]]] = deque()

    def carry(self, now_s: float, frames: Sequence[T]) -> list[T]:
        waiting = self._waiting
        come: list[T] = []
        if frames:
            due_s = now_s + self._jitter_s * self._random()
            if self._bunch_s:
                due_s = self._bunch_s * math.ceil(due_s / self._bunch_s - _NUDGE_S)
            waiting.append((due_s - _NUDGE_S, frames))
        while waiting and waiting[0][0] <= now_s:
            come += waiting.popleft()[1]
        return come
