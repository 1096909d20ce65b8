"""Piecewise-linear curves in plain Python: numpy is slower for one value at a time."""

import math
from bisect import bisect_right
from collections.abc import Sequence

# Where a straight piece starts, its value there, and its slope.
_Piece = tuple[float, float, float]


def _pieces(xs: Sequence[float], ys: Sequence[float], extend: bool) -> list[_Piece]:
    """One before the first of `xs`, and one from each on: so bisection finds that of any x."""
    slopes = [(ys[n + 1] - ys[n]) / (xs[n + 1] - xs[n]) for n in range(len(xs) - 1)]
    before, after = (slopes[0], slopes[-1]) if extend else (0.0, 0.0)
    return [(xs[0], ys[0], before), *zip(xs, ys, [*slopes, after], strict=True)]


class Curve:
    """Holds its end values outside `xs`, or continues its end slopes if `extend`."""

    __slots__ = ("_pieces", "_xs")

    def __init__(self, xs: Sequence[float], ys: Sequence[float], extend: bool = False) -> None:
        self._xs, self._pieces = xs, _pieces(xs, ys, extend)

    def at(self, x: float) -> float:
        start, y, slope = self._pieces[bisect_right(self._xs, x)]
        return y + slope * (x - start)


class CurveBand:
    """A low curve and a high one, which continue their end slopes."""

    __slots__ = ("_pieces", "_xs")

    def __init__(self, xs: Sequence[float], lows: Sequence[float], highs: Sequence[float]) -> None:
        widths = [high - low for low, high in zip(lows, highs, strict=True)]
        pairs = zip(_pieces(xs, lows, True), _pieces(xs, widths, True), strict=True)
        self._xs, self._pieces = xs, [(*low, *width[1:]) for low, width in pairs]

    def at(self, x: float, side: float = 0.0) -> float:
        """`side` runs from -1 on the low curve to 1 on the high one."""
        start, low, slope, width, widening = self._pieces[bisect_right(self._xs, x)]
        past = x - start
        return low + slope * past + (width + widening * past) * (side + 1.0) * 0.5

    def slope(self, x: float) -> float:
        """Of the middle."""
        _, _, slope, _, widening = self._pieces[bisect_right(self._xs, x)]
        return slope + widening * 0.5


class Sheaf:
    """Curves over the same `xs`, looked up together. They hold their end values."""

    __slots__ = ("_last_x", "_last_ys", "_pieces", "_xs")

    def __init__(self, xs: Sequence[float], curves: Sequence[Sequence[float]]) -> None:
        self._xs = xs
        self._pieces = list(zip(*(_pieces(xs, ys, False) for ys in curves), strict=True))
        self._last_x = math.nan
        self._last_ys: Sequence[float] = ()

    def at(self, x: float) -> Sequence[float]:
        # Within a tick, most callers ask at the same SOC.
        if x == self._last_x:
            return self._last_ys
        ys = []
        for start, y, slope in self._pieces[bisect_right(self._xs, x)]:
            ys.append(y + slope * (x - start))
        self._last_x, self._last_ys = x, ys
        return ys


def row_at(
    temperatures_c: Sequence[float], rows: Sequence[Sequence[float]], temperature_c: float
) -> list[float]:
    """A table's row between its temperatures; the nearest row outside them."""
    n = bisect_right(temperatures_c, temperature_c)
    if n in (0, len(rows)):
        return list(rows[-1 if n else 0])
    share = (temperature_c - temperatures_c[n - 1]) / (temperatures_c[n] - temperatures_c[n - 1])
    return [a + share * (b - a) for a, b in zip(rows[n - 1], rows[n], strict=True)]
