"""Faults in what the plant's nodes send: wrong values, and spoilt or missing frames."""

from collections.abc import Callable
from functools import partial
from typing import Any

from cantools.database.can import Signal

from bms.bus import e2e
from bms.bus.codec import SignalReader
from bms.bus.frame import Frame
from bms.bus.writer import SignalWriter
from bms.dbc import find_message, find_signal
from bms.errors import InputError, nearest
from hil.scenarios.schema import FROZEN, NOT_AVAILABLE, ScenarioEvent
from hil.scenarios.values import bare, choices_of, number_for
from hil.wiring.channels import place_of
from hil.wiring.harness import Harness
from hil.wiring.senders import FrameKind

# Several events on one message act in this order, so that none repairs what another spoilt.
_ORDER = (None, "counter", "crc", "length", "drop")
_SECTIONS = ("store", "battery", "vcu", "switch", "dcdc", "contactors")


class Tamper:
    """Does what an event says while it is `on`. Unless a frame is spoilt, its CRC stays right.

    `misreads` are the config's inputs that it makes wrong, and `kills` those that it silences.
    """

    def __init__(self, event: ScenarioEvent, harness: Harness) -> None:
        self.event, self.rank = event, _ORDER.index(event.spoil)
        self.frozen = isinstance(event.set, str) and bare(event.set) == FROZEN
        self.misreads: set[str] = set()
        self.kills: set[str] = set()
        # By how much the last reading was wrong, in A, V or °C.
        self.error = 0.0
        # What its ramp has come to.
        self.ramped = 0.0
        self._harness, self._first = harness, dict[object, Any]()
        self._set: float | None = None
        self._hooks: list[tuple[list[Any], Callable[[Any], Any]]] = []
        name = event.signal or event.message or ""
        if name.partition(".")[0] in _SECTIONS and name not in harness.channels:
            raise InputError(f"the plant has no input {name}; {nearest(name, harness.channels)}")
        if event.message:
            self._spoil_frames(name)
        elif name in harness.channels and event.raw is None:
            self._falsify_input(name)
        elif name in harness.channels:
            self._change_signal(harness.channels[name].reading.parts[0].name, name)
        else:
            self._change_signal(name, None)

    def switch(self, on: bool) -> None:
        for hooks, hook in self._hooks:
            if hook in hooks:
                hooks.remove(hook)
            if on:
                hooks.append(hook)

    def _pages(self, message: str | None, key: str | None) -> list[FrameKind]:
        sends = self._harness.sends
        pages = [page for sender in sends.values() for page in sender.pages]
        pages = [page for page in pages if message in (None, page.message.name)]
        pages = [page for page in pages if key is None or key in _keys_in(page, self._harness)]
        if not pages:
            raise InputError(f"the plant does not send {message}; it sends {', '.join(sends)}")
        return pages

    def _falsify_input(self, key: str) -> None:
        channel = self._harness.channels[key]
        reading = channel.reading
        choices = {} if reading.table or len(reading.parts) > 1 else choices_of(reading.signal)
        self._read_set(key, choices)
        self._affect({key})
        self._hooks.append((channel.faults, partial(self._changed, key, 1.0)))

    def _change_signal(self, name: str, key: str | None) -> None:
        message, signal = find_signal(self._harness.messages, name)
        pages = self._pages(message.name, key)
        if signal.name == pages[0].counter or (
            e2e.data_id(message) is not None and signal.name in ("Crc", "Counter")
        ):
            raise InputError(f"to break {signal.name}, use message and spoil")
        self._read_set(signal.name, choices_of(signal))
        _check_range(signal, self._set, self.event.raw)
        reading_it = {k: part for k, part in self._harness.parts_in(signal) if key in (None, k)}
        self._affect(set(reading_it))
        writer, scale = SignalWriter(message, signal.name), 1.0
        for input_key, part in reading_it.items():
            scale = self._harness.channels[input_key].reading.mapping.scale
            if writer.unknown is None and part.mapping.not_available:
                writer.unknown = part.mapping.not_available[0]
        if self._withholds() and writer.unknown is None:
            raise InputError(f"{signal.name} has no value for '{NOT_AVAILABLE}'; drop its message")
        change = partial(self._rewritten, SignalReader(message, signal), writer, scale)
        self._hooks += [(page.spoilers, partial(change, page)) for page in pages]

    def _read_set(self, name: str, choices: dict[float, str]) -> None:
        if not self.frozen:
            self._set = number_for(name, choices, self.event.set, may_lack=True)

    def _withholds(self) -> bool:
        return self.event.set is not None and self._set is None and not self.frozen

    def _affect(self, keys: set[str]) -> None:
        (self.kills if self._withholds() else self.misreads).update(keys)

    def _changed(self, place: object, scale: float, true: float | None) -> float | None:
        event, first = self.event, self._first.setdefault(place, true)
        told: float | None
        if self.frozen:
            told = first
        elif event.set is not None or true is None:
            told = self._set
        else:
            told = true * (1.0 if event.scale is None else event.scale) + (event.add or 0.0)
            told += self.ramped
        self.error = 0.0 if told is None or true is None else scale * (told - true)
        return told

    def _rewritten(
        self,
        reader: SignalReader,
        writer: SignalWriter,
        scale: float,
        page: FrameKind,
        frame: Frame,
    ) -> Frame:
        if not reader.present(frame[1]):
            return frame
        if (raw := self.event.raw) is None:
            told = self._changed(page, scale, reader.read(frame[1]))
            raw = writer.unknown or 0 if told is None else writer.raw(told)
        return _with_raw(frame, page, writer, raw)

    def _spoil_frames(self, name: str) -> None:
        spoil = self.event.spoil
        if name in self._harness.channels:
            pages = self._pages(None, name)
        else:
            pages = self._pages(find_message(self._harness.messages, name).name, None)
        for page in pages:
            if spoil not in spoilable(page):
                raise InputError(f"the config checks no {spoil} of {page.message.name}")
            if spoil != "length" or e2e.data_id(page.message) is not None:
                self.kills |= _keys_in(page, self._harness)
            self._hooks.append((page.spoilers, partial(self._spoilt, page)))

    def _spoilt(self, page: FrameKind, frame: Frame) -> Frame | None:
        (key, data), spoil = frame, self.event.spoil
        data_id = e2e.data_id(page.message)
        if spoil == "crc":
            return key, bytes([e2e.crc(data[1:], data_id or 0) ^ 0xFF]) + data[1:]
        if spoil == "length":
            return key, data[:-1]
        if spoil == "drop":
            return None
        first = self._first.setdefault(key, data)
        if data_id is not None:
            return key, e2e.protected(data, first[1], data_id)
        counter = SignalWriter(page.message, page.counter or "")
        return _with_raw(
            frame, page, counter, SignalReader(page.message, counter.signal).raw(first)
        )


def spoilable(page: FrameKind) -> list[str]:
    if e2e.data_id(page.message) is not None:
        return ["drop", "length", "counter", "crc"]
    return ["drop", "length", *(["counter"] if page.counter else [])]


def _keys_in(page: FrameKind, harness: Harness) -> set[str]:
    carried = {place_of(wire.part) for wire in page.wires}
    channels = harness.channels.items()
    return {key for key, c in channels if any(place_of(p) in carried for p in c.reading.parts)}


def _with_raw(frame: Frame, page: FrameKind, writer: SignalWriter, raw: int) -> Frame:
    key, data = frame
    bits = int.from_bytes(data, "little") & ~writer.occupies | writer.bits(raw)
    data, data_id = bits.to_bytes(len(data), "little"), e2e.data_id(page.message)
    return key, data if data_id is None else e2e.protected(data, data[1], data_id)


def _check_range(signal: Signal, value: float | None, raw: int | None) -> None:
    """A value past the signal's range would saturate, and test something else than it says."""
    low, high = signal.minimum or 0, signal.maximum or 0
    if value is not None and low < high and not low <= value <= high:
        raise InputError(f"{signal.name} carries {low:g} to {high:g}, not {value:g}")
    if (raw or 0) >> signal.length:
        raise InputError(f"{signal.name} has {signal.length} bits, too few for {raw}")
