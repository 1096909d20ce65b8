"""Sends named values as signals, each message at the cycle time that its DBC gives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from cantools.database.can import Message

from bms.bus.codec import MessageWriter
from bms.bus.frame import Frame

_USUAL_CYCLE_MS = 100

_Source = TypeVar("_Source")


class Layout(NamedTuple):
    message: Message
    # The name of the value that each signal carries.
    signals: Mapping[str, str]
    # The tick of its cycle at which it goes, so that the work is spread over several.
    slot: int = 0
    round_down: bool = False
    # The part of the source that all its values are read from, if that is seldom replaced.
    part: Callable[[Any], object] | None = None


def period_ticks(message: Message, tick_s: float) -> int:
    return max(1, int((message.cycle_time or _USUAL_CYCLE_MS) / 1000 / tick_s + 1e-9))


class _Entry(Generic[_Source]):
    def __init__(
        self, layout: Layout, values: Mapping[str, Callable[[_Source], float | None]]
    ) -> None:
        self.writer = MessageWriter(layout.message, list(layout.signals), layout.round_down)
        self._readers = [values[name] for name in layout.signals.values()]
        self._part_of = layout.part
        self._part: object = None
        self._values: list[float | None] = []

    def frame(self, source: _Source) -> Frame:
        part = self._part_of and self._part_of(source)
        if part is None or part is not self._part:
            values = []
            for read in self._readers:
                values.append(read(source))
            self._part, self._values = part, values
        return self.writer.frame_of(self._values)


class Sender(Generic[_Source]):
    """`values` tells how each named value is read from what `frames` is given."""

    def __init__(
        self,
        layouts: Sequence[Layout],
        values: Mapping[str, Callable[[_Source], float | None]],
        tick_s: float,
    ) -> None:
        self._entries = [_Entry(layout, values) for layout in layouts]
        self.keys = frozenset(entry.writer.key for entry in self._entries)
        # By their period in ticks, and their tick within it.
        self._turns: dict[int, dict[int, list[_Entry[_Source]]]] = {}
        for layout, entry in zip(layouts, self._entries, strict=True):
            every = period_ticks(layout.message, tick_s)
            self._turns.setdefault(every, {}).setdefault(layout.slot % every, []).append(entry)

    def frames(self, tick: int, source: _Source, everything: bool = False) -> list[Frame]:
        due = self._entries if everything else []
        for every, slots in () if everything else self._turns.items():
            due += slots.get(tick % every, ())
        frames = []
        for entry in due:
            frames.append(entry.frame(source))
        return frames
