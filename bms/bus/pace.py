"""How often a signal comes, and so how long a silence is too long."""

import math
from collections import deque

from cantools.database.can import Message, Signal

_CYCLES_TO_TIMEOUT = 10
# Two frames may be lost, and the third may be late.
_PERIODS_TO_TIMEOUT = 3.5
_LEAST_LEARNT_S, _MOST_LEARNT_S = 1.0, 300.0
# Until a second frame tells the period, the sensor may be a slow one.
_FIRST_WAIT_S = 15.0
_GAPS = 8
# With a period this near to the time-out, jitter alone passes it.
_TOO_NEAR = 0.75


class Pace:
    """Only gaps longer than `notable_s` need to be shown to `note`."""

    def __init__(
        self, message: Message, signal: Signal, given_s: float | None, least_s: float
    ) -> None:
        self.cycle_s = cycle_s = (message.cycle_time or 0) / 1000
        self.is_learnt = not (given_s or cycle_s)
        self._round_s = cycle_s * _pages(message, signal)
        stated_s = max(_CYCLES_TO_TIMEOUT * cycle_s, _PERIODS_TO_TIMEOUT * self._round_s)
        self.timeout_s = given_s or max(stated_s or _FIRST_WAIT_S, least_s)
        self.notable_s = 0.0 if self.is_learnt else self.timeout_s
        # The period, once it is known to be too long for a time-out that is not learnt.
        self.too_slow_s: float | None = None
        self._least_s = max(least_s, _LEAST_LEARNT_S)
        self._gaps: deque[float] = deque(maxlen=_GAPS)
        self._noted_s, self.noted_count, self._was_slow = -math.inf, 0, False

    @property
    def period_s(self) -> float:
        """As the DBC states it, or else the longest that its time-out is meant for."""
        return self._round_s or self.timeout_s / _PERIODS_TO_TIMEOUT

    def note(self, now_s: float, gap_s: float, count: int) -> None:
        """Frame number `count` has come, `gap_s` after the one before it."""
        frames, span_s = count - self.noted_count, now_s - self._noted_s
        self._noted_s, self.noted_count = now_s, count
        if math.isinf(gap_s):
            return
        if self.is_learnt:
            self._learn(gap_s, frames - 1)
        else:
            is_slow = span_s / frames > _TOO_NEAR * self.timeout_s
            self.too_slow_s = span_s / frames if is_slow and self._was_slow else None
            self._was_slow = is_slow

    def _learn(self, gap_s: float, short_gaps: int) -> None:
        self._gaps.extend([0.0] * min(_GAPS, short_gaps) + [gap_s])
        is_sure = len(self._gaps) == _GAPS
        # One long gap among many is an outage, and no reason to wait longer for the next.
        period_s = sorted(self._gaps)[-2 if is_sure else -1]
        self.timeout_s = max(self._least_s, min(_MOST_LEARNT_S, _PERIODS_TO_TIMEOUT * period_s))
        is_fast = is_sure and self.timeout_s == self._least_s
        self.notable_s = self._least_s / _PERIODS_TO_TIMEOUT if is_fast else 0.0


def _pages(message: Message, signal: Signal) -> int:
    """The frames that it may take for a multiplexed signal to come round."""
    if signal.multiplexer_signal is None:
        return 1
    return len(
        {(s.multiplexer_signal, n) for s in message.signals for n in s.multiplexer_ids or ()}
    )
