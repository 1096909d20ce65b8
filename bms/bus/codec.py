"""Signals to and from bytes, with "not available" as None.

cantools parses the DBC. Its own coding raises where a value should saturate, has no notion of an
unknown value, and decodes every signal of a frame where one is needed.
"""

import math
import re
import struct
from collections.abc import Iterable, Sequence

from cantools.database.can import Message, Signal

from bms.bus import e2e
from bms.bus.frame import Frame, message_key
from bms.dbc import end_bit, find_signal
from bms.errors import InputError

_NOT_AVAILABLE = re.compile(r"not.?available|(^|[ _])sna$|^n/?a$|invalid", re.IGNORECASE)
# Looking this method up takes as long as running it.
_from_bytes = int.from_bytes
FLOAT_FORMATS = {16: "<e", 32: "<f", 64: "<d"}


def not_available_raws(signal: Signal) -> list[int]:
    """The raw values that the DBC names as no reading."""
    return [raw for raw, name in (signal.choices or {}).items() if _NOT_AVAILABLE.search(str(name))]


class SignalReader:
    """One signal of one message."""

    def __init__(self, message: Message, signal: Signal, not_available: Iterable[int] = ()) -> None:
        self.signal = signal
        self.bytes_needed = (end_bit(signal) + 7) // 8
        self._little = signal.byte_order == "little_endian"
        self._end = self.bytes_needed
        self._shift = signal.start if self._little else -end_bit(signal) % 8
        self._mask = (1 << signal.length) - 1
        self._sign = 1 << (signal.length - 1) if signal.is_signed and not signal.is_float else 0
        self._float = FLOAT_FORMATS[signal.length] if signal.is_float else None
        self._scale, self._offset = float(signal.scale), float(signal.offset)
        # Masked, since DBCs write a signed signal's special values either way.
        self._unknown = {raw & self._mask for raw in (*not_available_raws(signal), *not_available)}
        self._selector = None
        if signal.multiplexer_signal is not None:
            self._selector = SignalReader(*find_signal([message], signal.multiplexer_signal))
            self.bytes_needed = max(self.bytes_needed, self._selector.bytes_needed)

    def present(self, data: bytes) -> bool:
        """Whether the frame is long enough and, if multiplexed, carries this signal."""
        selector = self._selector
        return len(data) >= self.bytes_needed and (
            selector is None
            or (
                selector.present(data) and selector.raw(data) in (self.signal.multiplexer_ids or ())
            )
        )

    def raw(self, data: bytes) -> int:
        """The signal's bits, unsigned."""
        if self._little:
            return _from_bytes(data, "little") >> self._shift & self._mask
        return _from_bytes(data[: self._end]) >> self._shift & self._mask

    def read(self, data: bytes) -> float | None:
        """The physical value in a frame where it is `present`; None if not available."""
        # `raw`, without the call: this runs for every signal of every frame.
        bits = _from_bytes(data, "little") if self._little else _from_bytes(data[: self._end])
        raw = bits >> self._shift & self._mask
        if raw in self._unknown:
            return None
        if self._float is None:
            return ((raw ^ self._sign) - self._sign) * self._scale + self._offset
        packed = raw.to_bytes(self.signal.length // 8, "little")
        number: float = struct.unpack(self._float, packed)[0]
        return number * self._scale + self._offset if math.isfinite(number) else None


class MessageWriter:
    """Encodes the named signals of one protected message, and counts its frames."""

    def __init__(self, message: Message, names: Sequence[str], round_down: bool = False) -> None:
        data_id = e2e.data_id(message)
        if data_id is None:
            raise InputError(f"message {message.name} needs the attribute E2EDataId in its DBC")
        self.key, self._data_id, self._length = message_key(message), data_id, message.length
        self._counter_bits = e2e.counter_bits(message.length)
        self._fields = [
            (n, *_field(*find_signal([message], name), round_down)) for n, name in enumerate(names)
        ]
        self.counter = -1
        self._values: Sequence[float | None] | None = None
        self._bits = 0

    def frame(self, *values: float | None) -> Frame:
        """Values saturate at the signal's range; None, infinity and NaN become "not available"."""
        return self.frame_of(values)

    def frame_of(self, values: Sequence[float | None]) -> Frame:
        """As `frame`, but quicker to call. It keeps `values`, so they must not be changed."""
        # Most messages say the same from one frame to the next.
        if values != self._values:
            self._values, self._bits = values, self._encode(values)
        self.counter = count = (self.counter + 1) & e2e.COUNTER_MASK
        return self.key, (self._bits ^ self._counter_bits[count]).to_bytes(self._length, "little")

    def _encode(self, values: Sequence[float | None]) -> int:
        """The whole frame with count 0."""
        if len(values) != len(self._fields):
            raise ValueError(f"{len(values)} values for {len(self._fields)} signals")
        bits = 0
        for n, shift, mask, gain, bias, low, high, unknown in self._fields:
            value = values[n]
            if value is None or value - value:
                raw = unknown
            else:
                scaled = value * gain + bias
                raw = low if scaled < low else high if scaled > high else math.floor(scaled)
            bits |= (raw & mask) << shift
        return bits << 8 | e2e.crc(bits.to_bytes(self._length - 1, "little"), self._data_id)


def _field(
    message: Message, signal: Signal, round_down: bool
) -> tuple[int, int, float, float, int, int, int]:
    """Shift within the body, mask, gain, bias, and the lowest, highest and unknown raw value."""
    if signal.byte_order != "little_endian" or signal.is_float or signal.scale <= 0:
        raise InputError(f"{message.name}.{signal.name} must be a little-endian integer to be sent")
    if signal.start < 12 or end_bit(signal) > 8 * message.length:
        raise InputError(f"{message.name}.{signal.name} must lie between the counter and the end")
    mask, unknown = (1 << signal.length) - 1, not_available_raws(signal)
    if not unknown and signal.length > 1:
        raise InputError(f'{message.name}.{signal.name} needs a "Not available" value in its DBC')
    low, high = (-(mask + 1) // 2, mask // 2) if signal.is_signed else (0, mask)
    low, high = low + (low in unknown), high - (high in unknown)
    gain, bias = 1 / signal.scale, -signal.offset / signal.scale
    if signal.minimum is not None and signal.maximum is not None:
        low = max(low, round(signal.minimum * gain + bias))
        high = min(high, round(signal.maximum * gain + bias))
    bias += 1e-6 if round_down else 0.5
    return signal.start - 8, mask, gain, bias, low, high, unknown[0] if unknown else mask
