"""Faults in what the plant's nodes send: wrong values, and spoilt or missing frames."""

from cantools.database.can import Message, Signal

from bms.bus import e2e
from bms.bus.codec import MessageWriter, SignalReader
from bms.bus.frame import Frame, message_key
from bms.dbc import find_message, find_signal
from bms.errors import InputError
from hil.rig import bench_messages
from hil.scenarios.schema import FROZEN, Event
from hil.scenarios.values import bare, choices_of, number_for

_FRAMING = ("Crc", "Counter")
# Several events on one message act in this order, so that none repairs what another spoilt.
_ORDER = (None, "counter", "crc", "length", "drop")


def plant_signal(name: str) -> tuple[Message, Signal]:
    message, signal = find_signal(bench_messages(), name)
    if signal.name in _FRAMING:
        raise InputError(f"to break {signal.name}, use message and spoil")
    return message, signal


def _set_value(signal: Signal, written: float | str | None) -> float | None:
    """A value past the signal's range would saturate, and test something else than it says."""
    value = number_for(signal.name, choices_of(signal), written)
    low, high = signal.minimum or 0, signal.maximum or 0
    if value is not None and not low <= value <= high:
        raise InputError(f"{signal.name} carries {low:g} to {high:g}, not {value:g}")
    return value


class Tamper:
    """Changes one message's frames as an event says. Unless it is spoilt, the CRC stays right."""

    def __init__(self, event: Event) -> None:
        self.event, self.rank = event, _ORDER.index(event.spoil)
        self.frozen = False
        if event.signal:
            message, signal = plant_signal(event.signal)
            self._signal = signal.name
            self.frozen = isinstance(event.set, str) and bare(event.set) == FROZEN
            self._set = None if self.frozen else _set_value(signal, event.set)
            if (event.raw or 0) >> signal.length:
                raise InputError(f"{signal.name} has {signal.length} bits, too few for {event.raw}")
        else:
            message = find_message(bench_messages(), event.message or "")
        self.message, self.key = message.name, message_key(message)
        self._data_id = e2e.data_id(message) or 0
        signals = [signal for signal in message.signals if signal.name not in _FRAMING]
        self._readers = {signal.name: SignalReader(message, signal) for signal in signals}
        self._writer = MessageWriter(message, list(self._readers))
        self._first: bytes | None = None
        # By how much the last frame was wrong, in the signal's unit.
        self.error = 0.0

    def apply(self, frame: Frame) -> Frame | None:
        (key, data), spoil = frame, self.event.spoil
        self._first = self._first or data
        if spoil == "drop":
            return None
        if spoil == "crc":
            return key, bytes([e2e.crc(data[1:], self._data_id) ^ 0xFF]) + data[1:]
        if spoil == "length":
            return key, data[:-1]
        values = {name: reader.read(data) for name, reader in self._readers.items()}
        if spoil is None:
            true = values[self._signal]
            values[self._signal] = told = self._changed(true, self._first)
            self.error = 0.0 if told is None or true is None else told - true
        counter = (self._first if spoil == "counter" else data)[1] & e2e.COUNTER_MASK
        self._writer.counter = counter - 1
        key, data = self._writer.frame(*values.values())
        if self.event.raw is not None:
            signal = self._readers[self._signal].signal
            bits = int.from_bytes(data, "little") & ~((1 << signal.length) - 1 << signal.start)
            body = (bits | self.event.raw << signal.start).to_bytes(len(data), "little")[1:]
            data = bytes([e2e.crc(body, self._data_id)]) + body
        return key, data

    def _changed(self, value: float | None, first: bytes) -> float | None:
        event = self.event
        if self.frozen:
            return self._readers[self._signal].read(first)
        if event.set is not None or value is None:
            return self._set
        return value * (1.0 if event.scale is None else event.scale) + (event.add or 0.0)
