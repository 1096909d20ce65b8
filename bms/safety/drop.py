"""One cell's sudden drop against its neighbours, as from an internal short.

Neighbours carry the same current and are read at about the same time, so they show what the load
does to a cell.
"""

import math
from collections import deque
from collections.abc import Sequence, Set
from functools import cache
from itertools import pairwise
from statistics import median_low

# A drop is sudden if it comes within this many sweeps.
_SWEEPS = 6
# A sound cell moves by up to this many times as much as its neighbours, or as little.
_UNEQUAL = 3.0
# The most that a bleed beside it moves a reading, as a share of it.
_BLEED_SHARE = 0.02
_NEIGHBOURS = 4


class Drop:
    def __init__(self, least_v: float) -> None:
        # What two sweeps in a row have shown, and of which cell.
        self.size_v, self.place = 0.0, 0
        self._least_v, self._last_v = least_v, 0.0
        self._before: deque[Sequence[float]] = deque(maxlen=_SWEEPS)
        self._bled: deque[Set[int]] = deque(maxlen=_SWEEPS)

    def forget(self) -> None:
        self._before.clear()
        self.size_v = self._last_v = 0.0

    def take(self, now_v: Sequence[float], bleeding: Set[int]) -> None:
        """An unknown value is NaN."""
        self._bled.append(bleeding)
        known_v = [voltage_v for voltage_v in now_v if not math.isnan(voltage_v)]
        suspect_v = max(known_v, default=0.0) - self._least_v
        places = [place for place, voltage_v in enumerate(now_v) if voltage_v < suspect_v]
        size_v, self.place = max(((self._of(p, now_v), p) for p in places), default=(0.0, 0))
        self.size_v, self._last_v = min(size_v, self._last_v), size_v
        # While a drop stands, so do the sweeps from before it.
        if size_v <= self._least_v:
            self._before.append(now_v)

    def _of(self, place: int, now_v: Sequence[float]) -> float:
        beside = [other for other in _beside(place, len(now_v)) if not math.isnan(now_v[other])]
        below_v = median_low(now_v[other] for other in beside) - now_v[place] if beside else 0.0
        if below_v <= self._least_v:
            return 0.0
        falls_v = [_fall_v(place, beside, then_v, now_v) for then_v in self._before]
        # One earlier reading may have been from the other side of a step of load.
        size_v = min(below_v, max(map(min, pairwise(falls_v)), default=0.0))
        near = (place - 1, place, place + 1)
        was_bled = any(not bled.isdisjoint(near) for bled in self._bled)
        return size_v - _BLEED_SHARE * now_v[place] if was_bled else size_v


@cache
def _beside(place: int, count: int) -> list[int]:
    others = (other for other in range(count) if other != place)
    return sorted(others, key=lambda other: abs(other - place))[:_NEIGHBOURS]


def _fall_v(
    place: int, beside: Sequence[int], then_v: Sequence[float], now_v: Sequence[float]
) -> float:
    """What the neighbours' change does not explain of this cell's."""
    moves_v = {p: now_v[p] - then_v[p] for p in (place, *beside) if not math.isnan(then_v[p])}
    own_v = moves_v.pop(place, None)
    if own_v is None or not moves_v:
        return 0.0
    usual_v = median_low(moves_v.values())
    # What one cell gains as the next loses it is their sense wire's doing.
    gained_v = max(moves_v.get(other, usual_v) for other in (place - 1, place + 1)) - usual_v
    if gained_v > (usual_v - own_v) / 2:
        return 0.0
    return min(usual_v * _UNEQUAL, usual_v / _UNEQUAL) - own_v
