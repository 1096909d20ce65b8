"""Ticks on absolute deadlines, until a signal or the time given ends them."""

import math
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any, Self

from bms.daemon.windows import on_console_close

_BIN_S = 1e-5
_MAX_BIN = 10_000


def steady_s() -> float:
    """Never steps. Goes on while the machine is suspended, which is then seen as a stall."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.perf_counter()  # on Windows, monotonic() ticks more slowly than the loop


class Pacer:
    """While it is entered, SIGTERM, Ctrl-C and a closed terminal end the ticks, not the process."""

    def __init__(
        self,
        period_s: float,
        duration_s: float | None = None,
        clock: Callable[[], float] = steady_s,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.period_s = period_s
        self.stopped_by: str | None = None
        self.worst_late_s = 0.0
        self._duration_s = math.inf if duration_s is None else duration_s
        self._clock, self._sleep = clock, sleep
        self._start_s = clock()
        self._late_bins: Counter[int] = Counter()
        self._handlers: dict[int, Any] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
                number = getattr(signal, name, None)
                under_nohup = (
                    name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
                )
                if number and not under_nohup:
                    self._handlers[number] = signal.signal(number, self._on_signal)
        self._stack.enter_context(on_console_close(partial(setattr, self, "stopped_by")))
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)
        self._stack.close()

    def __iter__(self) -> Iterator[float]:
        """Gives the seconds since the first tick. Missed ticks are skipped, not made up."""
        self._start_s, now_s, tick = self._clock(), 0.0, 0
        while self.stopped_by is None and now_s < self._duration_s:
            yield now_s
            tick = max(tick, int(now_s / self.period_s)) + 1
            deadline_s = tick * self.period_s
            self._sleep(max(0.0, deadline_s - self.now_s()))
            now_s = self.now_s()
            late_s = now_s - deadline_s
            self._late_bins[min(_MAX_BIN, math.ceil(late_s / _BIN_S))] += 1
            self.worst_late_s = max(self.worst_late_s, late_s)

    def now_s(self) -> float:
        return self._clock() - self._start_s

    @property
    def ticks(self) -> int:
        return self._late_bins.total()

    def late_s(self, share: float) -> float:
        """How late this share of the ticks began, at most."""
        left = share * self.ticks
        for index, count in sorted(self._late_bins.items()):
            left -= count
            if left <= 0 and index < _MAX_BIN:
                return index * _BIN_S
        return self.worst_late_s

    def _on_signal(self, number: int, _frame: object) -> None:
        self.stopped_by = signal.Signals(number).name
