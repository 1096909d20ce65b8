"""Holds a table's time against the dates and times of day that stand beside it."""

from contextlib import suppress
from itertools import pairwise
from statistics import median

from bms.logs.columns import Column
from bms.logs.times import TimeParser

# The median over this many stretches is proof against pauses, and against a clock that is set.
_STRETCHES = 9
# A stretch is at least this many ticks of a clock that shows seconds, or only minutes.
_LEAST_TICKS = 10


class WallClock:
    def __init__(self, column: Column) -> None:
        self.column, self._parse = column, TimeParser(None)
        self._points: list[tuple[float, float]] = []
        self._tick_s = 60.0

    def add(self, time_s: float, cell: str) -> None:
        with suppress(ValueError):
            wall_s = self._parse(cell) if ":" in cell else float(cell.replace(",", "."))
            self._tick_s = 1.0 if wall_s % 60 else self._tick_s
            self._points.append((time_s, wall_s))

    def ratio(self) -> float | None:
        """Its seconds for each of the table's; None if it tells too little."""
        points, least_s = self._points, _LEAST_TICKS * self._tick_s
        for count in (_STRETCHES, 1) if points else ():
            marks = [points[n * (len(points) - 1) // count] for n in range(count + 1)]
            spans = [(b[0] - a[0], b[1] - a[1]) for a, b in pairwise(marks)]
            ratios = [
                wall / own for own, wall in spans if own > 0 < wall and max(own, wall) >= least_s
            ]
            if 2 * len(ratios) > count:
                return median(ratios)
        return None
