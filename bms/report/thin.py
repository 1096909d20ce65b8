"""Keeps a long run in bounded memory without losing its peaks, gaps or short events."""

from collections.abc import Collection, Hashable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

MAX_POINTS = 4000
MAX_SPANS = 1000

_Name = TypeVar("_Name", bound=Hashable)


class ThinnedLine:
    """A line that keeps its ends, and in each stretch of x its lowest, highest and one unknown."""

    def __init__(self) -> None:
        self.x: Floats = np.empty(0)
        self.y: Floats = np.empty(0)
        self._width = 0.0

    def extend(self, x: ArrayLike, y: ArrayLike) -> None:
        """None, NaN and infinity in `y` are unknown."""
        new_x, new_y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        placed = np.isfinite(new_x)
        xs = np.concatenate([self.x, new_x[placed]])
        ys = np.concatenate([self.y, np.where(np.isfinite(new_y), new_y, np.nan)[placed]])
        order = np.argsort(xs, kind="stable")
        self.x, self.y = xs[order], ys[order]
        if len(self.x) > MAX_POINTS:
            steps = np.diff(self.x)
            self._width = self._width or 2 * float(
                np.median(steps[steps > 0]) if steps.any() else 1
            )
            self._thin()
        while len(self.x) > MAX_POINTS:
            # Doubling makes each new stretch out of two old ones, so nothing kept was lost.
            self._width *= 2
            self._thin()

    @property
    def thinned(self) -> bool:
        return self._width > 0

    def _thin(self) -> None:
        stretch = np.floor((self.x - self.x[0]) / self._width)
        starts = np.flatnonzero(np.diff(stretch, prepend=-1.0))
        lengths, count = np.diff(starts, append=len(stretch)), len(stretch)
        keep = np.zeros(count + 1, dtype=bool)
        lowest, highest = (f.reduceat(self.y, starts).repeat(lengths) for f in (np.fmin, np.fmax))
        for wanted in (self.y == lowest, self.y == highest, np.isnan(self.y)):
            keep[np.minimum.reduceat(np.where(wanted, np.arange(count), count), starts)] = True
        # A gap must begin and end where it did.
        unknown = np.isnan(self.y)
        whole = np.logical_and.reduceat(unknown, starts).repeat(lengths)
        keep[:-2] |= ~unknown[:-1] & whole[1:]
        keep[1:-1] |= ~unknown[1:] & whole[:-1]
        keep[0] = keep[-2] = True
        self.x, self.y = self.x[keep[:-1]], self.y[keep[:-1]]


class Spans:
    """When something was so. Past the limit the closest are joined, so none vanishes."""

    def __init__(self) -> None:
        self.spans: list[tuple[float, float]] = []

    def add(self, start: float, end: float) -> None:
        self.spans.append((start, end))
        if len(self.spans) > MAX_SPANS:
            starts, ends = np.array(self.spans).T
            widest = np.sort(np.argsort(starts[1:] - ends[:-1])[-MAX_SPANS // 2 :])
            firsts, lasts = np.append(0, widest + 1), np.append(widest, len(ends) - 1)
            self.spans = list(zip(starts[firsts].tolist(), ends[lasts].tolist(), strict=True))


class Lanes(Generic[_Name]):
    """When each of several things was so. `ended` lacks the spans that still last."""

    def __init__(self) -> None:
        self.ended: dict[_Name, Spans] = {}
        self._since_s: dict[_Name, float] = {}

    def hold(self, time_s: float, holding: Collection[_Name]) -> None:
        """From now on these are so, and no others."""
        for name in [name for name in self._since_s if name not in holding]:
            self.ended.setdefault(name, Spans()).add(self._since_s.pop(name), time_s)
        for name in holding:
            self._since_s.setdefault(name, time_s)
