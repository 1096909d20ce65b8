"""One sender's message: which frames are its own, and whether a second node sends them too."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Protocol

from cantools.database.can import Message

from bms.bus import e2e
from bms.bus.codec import SignalReader
from bms.bus.frame import id_text
from bms.bus.reading import Condition, Operand

# Frames that fail a valid_if void the readings once this many of the sender's own are missing.
_OVERDUE_PERIODS = 2.5
_WATCHED_FRAMES, _LEAST_VALUES, _LEAST_TURNS = 24, 12, 6
# Two senders' values are at least this many of the signal's steps apart,
_LEAST_STEPS = 10
# and this many times further than each one's own values move from frame to frame.
_LEAST_CONTRAST = 5


class Taker(Protocol):
    def take(self, now_s: float, data: bytes) -> None: ...


class Source:
    """With its net counts of errors."""

    def __init__(
        self,
        message: Message,
        key: int,
        keys: frozenset[int],
        selectors: Sequence[Condition],
        selected: bool,
        tell: Callable[[str], None],
    ) -> None:
        """It is `selected` if the config says in so many words that others share its id."""
        self.name, self.length, self.key = message.name, message.length, key
        self.parts: list[Operand] = []
        self.takers: tuple[Taker, ...] = ()
        self.crc_errors = self.counter_errors = 0
        self.data_id = e2e.data_id(message)
        self.counter: SignalReader | None = None
        self.last_count: int | None = None
        # Its next frame only shows where the counter stands.
        self.may_hang = False
        # Its last frames that were intact, but gave no reading as it was not yet believed.
        self.withheld = 0
        # What shows that a second node sends it too, in words.
        self.second_sender = ""
        self._selectors = [(SignalReader(message, c.signal), c.raws[0]) for c in selectors]
        self._any_address = len({each & 0xFF for each in keys}) > 1
        self.is_shared = bool(selectors) or self._any_address
        self._selected, self._report = selected, tell
        self._address: int | None = None
        self._own_s, self._period_s = -math.inf, math.inf
        self._watched: list[bytes] = []

    def owns(self, now_s: float, key: int, data: bytes) -> bool:
        for selector, raw in self._selectors:
            if not selector.present(data) or selector.raw(data) != raw:
                if not self._selected and now_s - self._own_s > _OVERDUE_PERIODS * self._period_s:
                    for part in self.parts:
                        part.value = None
                return False
        if self._any_address:
            self._address = key & 0xFF if self._address is None else self._address
            if key & 0xFF != self._address:
                self._warn(
                    f"source addresses 0x{self._address:02X}, which is read, and "
                    f"0x{key & 0xFF:02X}. Choose one with source_address"
                )
                return False
        if gap_s := now_s - self._own_s:
            is_known = math.isfinite(self._period_s)
            self._period_s = max(gap_s, 0.9 * self._period_s) if is_known else gap_s
        self._own_s = now_s
        return True

    def watch(self) -> None:
        """Looks for a second sender in the next frames. A protected message's counter shows one."""
        if self.data_id is None and not self.second_sender and self not in self.takers:
            self.takers += (self,)

    def take(self, now_s: float, data: bytes) -> None:
        self._watched.append(data)
        if len(self._watched) < _WATCHED_FRAMES:
            return
        for part in self.parts:
            read = (part.reader.read(data) for data in self._watched if part.reader.present(data))
            values = [value for value in read if value is not None]
            if _take_turns(values, _LEAST_STEPS * abs(part.signal.scale)):
                self._warn(
                    f"{part.signal.name} keeps jumping between {min(values):.5g} and "
                    f"{max(values):.5g}. Give each its own id, or tell them apart with select"
                )
        self._watched.clear()
        self.takers = tuple(taker for taker in self.takers if taker is not self)

    def _warn(self, evidence: str) -> None:
        if not self.second_sender:
            self.second_sender = f"seems to have two senders: {evidence}"
            self._report(f"{self.name} (id {id_text(self.key)}) {self.second_sender}")


def _take_turns(values: Sequence[float], least_apart: float) -> bool:
    """Whether they fall into levels that are each smooth, one of which seldom comes twice."""
    if len(values) < _LEAST_VALUES:
        return False
    ordered = sorted(values)
    least_apart = max(least_apart, (ordered[-1] - ordered[0]) / 5)
    gaps = [(low, high) for low, high in pairwise(ordered) if high - low > least_apart]
    if not gaps:
        return False
    levels = [sum(value > low for low, _ in gaps) for value in values]
    steps = list(pairwise(levels))
    if sum(a != b for a, b in steps) < _LEAST_TURNS:
        return False
    tracks = {n: [v for v, level in zip(values, levels, strict=True) if level == n] for n in levels}
    moves = [abs(b - a) for track in tracks.values() for a, b in pairwise(track)]
    is_smooth = _LEAST_CONTRAST * sum(moves) < len(moves) * min(high - low for low, high in gaps)
    return is_smooth and any(
        len(track) >= _LEAST_TURNS / 2 and steps.count((n, n)) <= len(track) / 4
        for n, track in tracks.items()
    )
