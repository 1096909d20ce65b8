"""The recent load, as the current through each RC branch's resistor."""

import math

# Averaging the current over this long changes little, and saves most of the work.
_BATCH_S = 0.0999


class Decay:
    """How the branch currents approach a steady current."""

    def __init__(self, taus_s: list[float]) -> None:
        self._taus_s = taus_s
        self._span_s, self._kept = 0.0, [1.0] * len(taus_s)

    def kept(self, span_s: float) -> list[float]:
        """The share of each branch's distance that is left. Most spans are as long as the last."""
        if abs(span_s - self._span_s) > 1e-6:
            self._span_s, self._kept = span_s, [math.exp(-span_s / tau) for tau in self._taus_s]
        return self._kept

    def settled_a(self, lags_a: list[float], current_a: float, span_s: float) -> list[float]:
        """The branch currents after `span_s` of this current."""
        return [current_a + (lags_a[n] - current_a) * k for n, k in enumerate(self.kept(span_s))]


class Lags:
    def __init__(self, taus_s: list[float]) -> None:
        self.taus_s = taus_s
        self._decay = Decay(taus_s)
        self._currents_a = [0.0] * len(taus_s)
        self._batch_s = self._batch_as = 0.0

    def add(self, dt_s: float, current_a: float) -> None:
        self._batch_s += dt_s
        self._batch_as += current_a * dt_s
        if self._batch_s > _BATCH_S:
            self.currents_a()

    def currents_a(self) -> list[float]:
        if span_s := self._batch_s:
            mean_a = self._batch_as / span_s
            self._currents_a = self._decay.settled_a(self._currents_a, mean_a, span_s)
            self._batch_s = self._batch_as = 0.0
        return self._currents_a

    def restore(self, currents_a: list[float], off_s: float) -> None:
        """Currents saved under another model are dropped."""
        if not all(map(math.isfinite, currents_a)):
            raise ValueError("the recent load is damaged")
        if len(currents_a) == len(self.taus_s):
            self._currents_a = list(currents_a)
            self.add(off_s, 0.0)
