"""Tells our own frames, coming back, from those of a second BMS."""

from collections import deque

from bms.bus.frame import Frame

_ECHO_WITHIN_S = 0.5
_PROBE_FRAMES = 12


class EchoFilter:
    """Drops one copy of each frame sent, so a twin's identical frames still show.

    Some adapters and gateways return what is sent without marking it. If one of the first frames
    does not come back, this link does not, and nothing is dropped from then on.
    """

    def __init__(self) -> None:
        self._owed: deque[Frame] = deque()
        self._sent_s: deque[float] = deque()
        self._unproven: list[Frame] = []
        self._probes_left = _PROBE_FRAMES
        self._active = True

    def sent(self, now_s: float, frames: list[Frame]) -> None:
        if self._active:
            probes = frames[: self._probes_left]
            self._probes_left -= len(probes)
            self._unproven += probes
            self._owed.extend(frames)
            self._sent_s.extend([now_s] * len(frames))

    def others(self, now_s: float, frames: list[Frame]) -> list[Frame]:
        if not self._owed:
            return frames
        keys = {key for key, _ in self._owed}
        frames = [frame for frame in frames if not (frame[0] in keys and self._settle(frame))]
        # Only after matching: when the loop has stalled, an echo is old but not lost.
        while self._sent_s and now_s - self._sent_s[0] > _ECHO_WITHIN_S:
            self._sent_s.popleft()
            if self._owed.popleft() in self._unproven:
                self._active = False
                self._owed.clear()
                self._sent_s.clear()
        return frames

    def _settle(self, frame: Frame) -> bool:
        if frame not in self._owed:
            return False
        index = self._owed.index(frame)
        del self._owed[index], self._sent_s[index]
        if frame in self._unproven:
            self._unproven.remove(frame)
        return True
