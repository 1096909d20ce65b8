"""Sorts a log's frames into ticks, whatever its clock did."""

from collections.abc import Iterable, Iterator
from copy import copy
from itertools import islice, tee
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
        # A copy of a tee looks ahead without taking anything away.
        (stamped,), tick_s = tee(stamped, 1), self._tick_s
        if (first := next(copy(stamped), None)) is None:
            return
        origin_s, last_s, back_s, least_s = first[0], 0.0, -2 * tick_s, tick_s / 4
        number, frames, leap_before = 0, list[Frame](), 0
        for stamp_s, frame in stamped:
            step_s, leap = stamp_s - origin_s - last_s, 0
            if step_s < back_s and all(
                ahead_s - origin_s < last_s for ahead_s, _ in islice(copy(stamped), _LOOK_AHEAD)
            ):
                self.set_back += 1
                origin_s += step_s - self._real_step_s(step_s)
            elif step_s > self.silence_s:
                jump_s = step_s - self._real_step_s(step_s)
                # Keeping the frames' place within their ticks keeps later ones in the same ticks.
                leap = round(jump_s / tick_s)
                origin_s += jump_s - leap * tick_s
            elif step_s > least_s:
                self._usual_s = step_s
            if stamp_s - origin_s > last_s:
                last_s = stamp_s - origin_s
                if (nearest := int(last_s / tick_s + 0.5)) != number:
                    yield Tick(number, frames, leap_before)
                    number, frames, leap_before = nearest, [], leap
            if frame:
                frames.append(frame)
        yield Tick(number, frames, leap_before)

    def _real_step_s(self, step_s: float) -> float:
        """The time between two frames if the clock jumped between them."""
        for jump_s in (*(-wrap_s for wrap_s in _WRAPS_S), round(step_s)):
            if -_ROUNDING_S < step_s - jump_s < max(self._usual_s, self._tick_s) + self._tick_s / 2:
                return max(0.0, step_s - jump_s)
        return self._usual_s
