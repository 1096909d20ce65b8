"""Sorts a log's frames into ticks, whatever its clock did."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from bms.bus.frame import Frame

# Adapters count 32 bits of microseconds or milliseconds.
_WRAPS_S = (2**32 / 1e6, 2**32 / 1e3)
# A stamp that goes back is only out of order if one of this many frames after it is not.
_LOOK_AHEAD = 4
_ROUNDING_S = 1e-4


class Tick(NamedTuple):
    """`leap` counts the ticks just before this one that a jump of the clock would explain."""

    number: int
    frames: list[Frame]
    leap: int = 0


class Ticker:
    """Ticks are counted from the first frame, and a frame belongs to the nearest."""

    def __init__(self, tick_s: float, silence_s: float) -> None:
        """A silence longer than `silence_s` is a gap or a jump of the clock."""
        self.set_back = 0
        self._tick_s, self.silence_s = tick_s, silence_s
        self._usual_s = tick_s

    def ticks(self, stamped: Iterable[tuple[float, Frame | None]]) -> Iterator[Tick]:
        """Only the ticks in which the log has a frame. None stands for one that is not wanted."""
        stamped, tick_s = iter(stamped), self._tick_s
        ahead = deque(islice(stamped, _LOOK_AHEAD))
        if not ahead:
            return
        origin_s, last_s, tick = ahead[0][0], 0.0, Tick(0, [])
        while ahead:
            stamp_s, frame = ahead.popleft()
            ahead.extend(islice(stamped, 1))
            step_s, leap = stamp_s - origin_s - last_s, 0
            if step_s < -2 * tick_s and all(s - origin_s < last_s for s, _ in ahead):
                self.set_back += 1
                origin_s += step_s - self._real_step_s(step_s)
            elif step_s > self.silence_s:
                jump_s = step_s - self._real_step_s(step_s)
                # Keeping the frames' place within their ticks keeps later ones in the same ticks.
                leap = round(jump_s / tick_s)
                origin_s += jump_s - leap * tick_s
            elif step_s > tick_s / 4:
                self._usual_s = step_s
            last_s = max(last_s, stamp_s - origin_s)
            number = int(last_s / tick_s + 0.5)
            if number != tick.number:
                yield tick
                tick = Tick(number, [], leap)
            if frame:
                tick.frames.append(frame)
        yield tick

    def _real_step_s(self, step_s: float) -> float:
        """The time between two frames if the clock jumped between them."""
        for jump_s in (*(-wrap_s for wrap_s in _WRAPS_S), round(step_s)):
            if -_ROUNDING_S < step_s - jump_s < max(self._usual_s, self._tick_s) + self._tick_s / 2:
                return max(0.0, step_s - jump_s)
        return self._usual_s
