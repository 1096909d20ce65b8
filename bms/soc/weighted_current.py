"""I_DC: the constant current that would leave a cell's RC pairs where the real one has."""

import math

from bms.common.quick import lesser

_WINDOW_TAUS = 3
_MARKS = 60
_TAIL = math.exp(-_WINDOW_TAUS)


class WeightedCurrent:
    """The current of the last 3 T_A, weighted by exp(-age / T_A) and normalised.

    A first-order lag weights all of the past that way. Taking off what it held 3 T_A ago leaves
    the window, so a fixed number of its earlier values is all the memory needed.
    """

    def __init__(self, average_tau_s: float) -> None:
        self._tau_s = average_tau_s
        self._window_s = _WINDOW_TAUS * average_tau_s
        self._mark_s = self._window_s / _MARKS
        self.lag_a = 0.0
        self.marks_a = [0.0] * (_MARKS + 1)  # the lag at even steps, oldest first
        self.phase = 0.0  # how far it is from the newest mark to the next, 0 to 1
        self.seen_s = 0.0

    @property
    def complete(self) -> bool:
        """The whole window has been seen. Until then the rest of it counts as no current."""
        return self.seen_s >= self._window_s

    def update(self, dt_s: float, current_a: float) -> float:
        """Takes a current that flowed for `dt_s`, and returns I_DC."""
        dt_s = lesser(dt_s, 2.0 * self._window_s)
        self.seen_s = lesser(self._window_s, self.seen_s + dt_s)
        while dt_s >= (to_mark_s := self._mark_s * (1.0 - self.phase)):
            self._update(to_mark_s, current_a)
            self.marks_a = [*self.marks_a[1:], self.lag_a]
            self.phase = 0.0
            dt_s -= to_mark_s
        self._update(dt_s, current_a)
        self.phase += dt_s / self._mark_s
        oldest_a, next_a = self.marks_a[0], self.marks_a[1]
        before_a = oldest_a + (next_a - oldest_a) * self.phase
        return (self.lag_a - _TAIL * before_a) / (1.0 - _TAIL)

    def _update(self, dt_s: float, current_a: float) -> None:
        self.lag_a += (self.lag_a - current_a) * math.expm1(-dt_s / self._tau_s)
