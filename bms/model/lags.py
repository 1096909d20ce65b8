"""The recent load, as the current through each RC branch's resistor."""

import math


class Decay:
    """How the branch currents approach a steady current."""

    def __init__(self, taus_s: list[float]) -> None:
        self._taus_s = taus_s
        self._span_s, self._kept = 0.0, [1.0] * len(taus_s)

    def kept(self, span_s: float) -> list[float]:
        """The share of each branch's distance that is left. Most spans are as long as the last."""
        if not -1e-6 <= span_s - self._span_s <= 1e-6:
            self._span_s, self._kept = span_s, [math.exp(-span_s / tau) for tau in self._taus_s]
        return self._kept

    def settled_a(self, lags_a: list[float], current_a: float, span_s: float) -> list[float]:
        """The branch currents after `span_s` of this current."""
        settled_a: list[float] = []
        for n, kept in enumerate(self.kept(span_s)):
            settled_a.append(current_a + (lags_a[n] - current_a) * kept)
        return settled_a
