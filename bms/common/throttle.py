"""Keeps a log readable while the same trouble repeats."""

import logging
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass

BURST = 5
WINDOW_S = 60.0
_MAX_KINDS = 1000


@dataclass(slots=True)
class _Window:
    start_s: float
    count: int = 0


class ThrottledLog:
    """Passes a few messages of each kind a minute, and says how many it left out."""

    def __init__(
        self, name: str, burst: int = BURST, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._logger, self._burst, self._clock = logging.getLogger(name), burst, clock
        # Python would print to stderr where nobody set logging up, across a live view too.
        if not self._logger.handlers:
            self._logger.addHandler(logging.NullHandler())
        self._windows: dict[Hashable, _Window] = {}

    def log(self, kind: Hashable, level: int, text: str) -> None:
        now_s = self._clock()
        window = self._windows.get(kind)
        if window is None or now_s - window.start_s >= WINDOW_S:
            if window and window.count > self._burst:
                text += f" ({window.count - self._burst} more like this were left out)"
            if len(self._windows) >= _MAX_KINDS:
                self._windows.clear()
            window = self._windows[kind] = _Window(now_s)
        window.count += 1
        if window.count <= self._burst:
            self._logger.log(level, "%s", text)
