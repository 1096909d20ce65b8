"""A sense wire that drifts: the cell on one side of it gains what the other loses."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median

# Of a cell's highest voltage: the least drift that counts.
_LEAST_SHARE = 0.015
# It is looked for against a sweep of every few seconds, for this many of them.
_EVERY_S, _KEPT = 10.0, 30
# The two moves may differ by this share of their mean, and no other cell's may pass this share.
_UNEQUAL, _OTHERS = 0.4, 0.4
# Unequal resistances part two cells by up to this share of what the load does to all.
_LOAD_SHARE = 0.5
_SWEEPS = 3


class Wires:
    """A wire has the place of the cell below it."""

    def __init__(self, count: int, cell_v: float) -> None:
        self._count, self._least_v = count, _LEAST_SHARE * cell_v
        # Those that have drifted: which way, and half the cells' difference before they did.
        self.drifted: dict[int, tuple[float, float]] = {}
        self._before: deque[tuple[float, Sequence[float]]] = deque(maxlen=_KEPT)
        self._kept_s = -math.inf
        self._sweeps: dict[int, int] = {}

    @property
    def cells(self) -> frozenset[int]:
        return frozenset(place + side for place in self.drifted for side in (0, 1))

    def restore(self, drifted: Sequence[Sequence[float]]) -> None:
        wires = (each for each in drifted if 0 <= each[0] < self._count - 1)
        self.drifted = {round(place): (sign, was_v) for place, sign, was_v in wires}

    def take(self, now_s: float, level_v: float, offsets_v: Sequence[float]) -> None:
        """Each of `offsets_v` is a cell's distance from the mean cell as it was read."""
        middle_v = median(offsets_v)
        now_v = [offset_v - middle_v for offset_v in offsets_v]
        for place, (sign, was_v) in list(self.drifted.items()):
            if sign * _half_v(now_v, place) - max(0.0, sign * was_v) < self._least_v / 2:
                del self.drifted[place]
        counted, self._sweeps = self._sweeps, {}
        for place in range(len(now_v) - 1):
            half_v = _half_v(now_v, place)
            if abs(half_v) > self._least_v and (was := self._origin(place, level_v, now_v)):
                self._sweeps[place] = counted.get(place, 0) + 1
                if self._sweeps[place] >= _SWEEPS:
                    self.drifted.setdefault(place, (math.copysign(1, half_v), _half_v(was, place)))
        if now_s - self._kept_s >= _EVERY_S:
            self._kept_s = now_s
            self._before.append((level_v, now_v))

    def _origin(self, place: int, level_v: float, now_v: Sequence[float]) -> Sequence[float] | None:
        """An earlier sweep since which these two cells, and they alone, have moved apart."""
        sign = math.copysign(1, _half_v(now_v, place))
        for then_level_v, then_v in self._before:
            below_v, above_v = (now_v[p] - then_v[p] for p in (place, place + 1))
            drift_v = sign * (above_v - below_v) / 2
            least_v = max(self._least_v, _LOAD_SHARE * abs(level_v - then_level_v))
            if drift_v > least_v and abs(below_v + above_v) < _UNEQUAL * drift_v:
                others = (p for p in range(len(now_v)) if p not in (place, place + 1))
                if all(abs(now_v[p] - then_v[p]) < _OTHERS * drift_v for p in others):
                    return then_v
        return None


def _half_v(cells_v: Sequence[float], place: int) -> float:
    return (cells_v[place + 1] - cells_v[place]) / 2
