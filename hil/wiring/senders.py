"""The frames that carry the plant's signals, and when they go."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence

from bms.bus import e2e, isotp
from bms.bus.codec import MessageWriter
from bms.bus.frame import Frame, message_key
from bms.bus.writer import FrameWriter
from bms.errors import InputError
from hil.wiring.channels import Wire

Spoiler = Callable[[Frame], Frame | None]
# Where a DBC gives no cycle time.
_USUAL_PERIOD_S = 0.1


class FrameKind:
    """One kind of frame: a plain message, or one value of its multiplexer or instance."""

    def __init__(self, wires: Sequence[Wire], counts: Iterator[int], alone: bool = False) -> None:
        self.wires, first = wires, wires[0].part
        self.message, self.key = first.message, first.key
        self.counter = next(filter(None, (w.part.mapping.counter for w in wires)), None)
        self.spoilers: list[Spoiler] = []
        self._reads = [wire.read for wire in wires]
        names = [wire.part.signal.name for wire in wires]
        constants = _constants(wires)
        writer = FrameWriter(
            self.message, names, constants, self.counter, key=self.key, counts=counts
        )
        for field, wire in zip(writer.fields, wires, strict=True):
            if field.unknown is None and wire.part.mapping.not_available:
                field.unknown = wire.part.mapping.not_available[0]
        self.says_unknown = all(field.unknown is not None for field in writer.fields)
        self._frame: Callable[[list[float | None]], Frame] = lambda values: writer.frame(*values)
        if alone and self.says_unknown and not constants and self._is_ours():
            # The same bytes, in half the time.
            self._frame = MessageWriter(self.message, names).frame_of

    def _is_ours(self) -> bool:
        """Whether it is laid out as the messages of hess.dbc are."""
        parts = [wire.part for wire in self.wires]
        if self.key != message_key(self.message) or e2e.data_id(self.message) is None:
            return False
        if any(part.mapping.not_available or part.signal.multiplexer_signal for part in parts):
            return False
        return all(p.signal.byte_order == "little_endian" and not p.signal.is_float for p in parts)

    def frame(self) -> Frame | None:
        """A sensor that has no way to say "not available" falls silent instead."""
        values = []
        for read in self._reads:
            values.append(read())
        try:
            frame: Frame | None = self._frame(values)
        except ValueError:
            return None
        for spoil in self.spoilers:
            frame = frame and spoil(frame)
        return frame


def _constants(wires: Iterable[Wire]) -> dict[str, int]:
    constants: dict[str, int] = {}
    for wire in wires:
        for name, raw in wire.part.required.items():
            if constants.setdefault(name, raw) != raw:
                raise InputError(f"{name} cannot be both {constants[name]} and {raw}")
    return constants


def _paged(wires: Sequence[Wire]) -> list[FrameKind]:
    """Signals share a frame where they can. One that is in every frame is sent with each page."""
    common = [w for w in wires if not (w.part.required or w.part.signal.multiplexer_signal)]
    groups: list[list[Wire]] = []
    for wire in wires:
        if wire not in common:
            group = next((each for each in groups if _fit([*common, *each, wire])), None)
            if group is None:
                groups.append(group := [])
            group.append(wire)
    counts, groups = itertools.count(), groups or [[]]
    return [FrameKind([*common, *group], counts, alone=len(groups) == 1) for group in groups]


def _fit(wires: Sequence[Wire]) -> bool:
    try:
        FrameKind(wires, itertools.count())
    except InputError:
        return False
    return True


class PlantSender:
    """All frames of one id. Its pages take turns, as often as their time-outs need."""

    def __init__(
        self, wires: Sequence[Wire], tick_s: float, pages: list[FrameKind] | None = None
    ) -> None:
        self.pages = pages = pages or _paged(wires)
        self.key, self.message = pages[0].key, pages[0].message
        self.nodes = {wire.node for wire in wires}
        timeout_s = min(wire.part.timeout_s for wire in wires)
        step_s = (self.message.cycle_time or 0) / 1000 or min(_USUAL_PERIOD_S, timeout_s / 5)
        # Each sender of an id that several share has the whole cycle time for its own counter.
        self._together = any(wire.part.mapping.select for wire in wires)
        if len(pages) > 1 and not self._together:
            self._together = len(pages) * max(step_s, tick_s) > timeout_s / 2
        self.step_s = max(tick_s, step_s)
        # How often each signal is sent.
        self.period_s = self.step_s * (1 if self._together else len(pages))
        self.due_s = 0.0
        self.polled, self._is_isotp = False, any(wire.part.mapping.isotp for wire in wires)
        # The rest of an ISO-TP answer, and the pages after it, which wait for flow control.
        self.waiting: list[Frame] = []
        self._turns = itertools.cycle([pages] if self._together else [[page] for page in pages])

    def send(self, frames: list[Frame]) -> None:
        for page in self.pages if self.polled else next(self._turns):
            if (frame := page.frame()) and self._is_isotp:
                frames += isotp.split(frame)
            elif frame:
                frames.append(frame)

    def answer(self, frames: list[Frame]) -> None:
        self.waiting = []
        self.send(self.waiting)
        self.go_on(frames)

    def go_on(self, frames: list[Frame]) -> None:
        while self.waiting:
            frames.append(frame := self.waiting.pop(0))
            if self._is_isotp and frame[1][0] >> 4 == isotp.FIRST:
                return
