"""Sends named values as signals, each message at the cycle time that its DBC gives."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from cantools.database.can import Message

from bms.bus.codec import MessageWriter
from bms.bus.frame import Frame

_USUAL_CYCLE_MS = 100

_Source = TypeVar("_Source")
_Entry = tuple[MessageWriter, list[Callable[[_Source], float | None]]]


class Layout(NamedTuple):
    message: Message
    # The name of the value that each signal carries.
    signals: Mapping[str, str]
    # The tick of its cycle at which it goes, so that the work is spread over several.
    slot: int = 0
    round_down: bool = False


def period_ticks(message: Message, tick_s: float) -> int:
    return max(1, int((message.cycle_time or _USUAL_CYCLE_MS) / 1000 / tick_s + 1e-9))


class Sender(Generic[_Source]):
    """`values` tells how each named value is read from what `frames` is given."""

    def __init__(
        self,
        layouts: Sequence[Layout],
        values: Mapping[str, Callable[[_Source], float | None]],
        tick_s: float,
    ) -> None:
        self._entries: list[_Entry[_Source]] = []
        # By their period in ticks, and their tick within it.
        self._turns: dict[int, dict[int, list[_Entry[_Source]]]] = {}
        for message, signals, slot, round_down in layouts:
            every = period_ticks(message, tick_s)
            writer = MessageWriter(message, list(signals), round_down)
            readers = [values[name] for name in signals.values()]
            self._entries.append(entry := (writer, readers))
            self._turns.setdefault(every, {}).setdefault(slot % every, []).append(entry)
        self.keys = frozenset(writer.key for writer, _ in self._entries)

    def frames(self, tick: int, source: _Source, everything: bool = False) -> list[Frame]:
        due = self._entries if everything else []
        for every, slots in () if everything else self._turns.items():
            due += slots.get(tick % every, ())
        frames = []
        for writer, readers in due:
            values = []
            for read in readers:
                values.append(read(source))
            frames.append(writer.frame_of(values))
        return frames
