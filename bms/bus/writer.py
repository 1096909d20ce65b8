"""Frames of any DBC's message: either byte order, multiplexed, with a counter and a checksum."""

import itertools
import math
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence

from cantools.database.can import Message

from bms.bus import e2e
from bms.bus.checksums import checksum_function, crc_bits
from bms.bus.codec import FLOAT_FORMATS, not_available_raws
from bms.bus.frame import Frame, frame_id, message_key
from bms.config.document import plain_value
from bms.config.mapping import raw_named
from bms.config.outputs import Checksum
from bms.dbc import end_bit, find_signal
from bms.errors import InputError

_LARGEST_FLOAT = {16: 65504.0, 32: 3.4e38, 64: 1e308}
# Of a step: what floating point may have taken from a value that is exactly on one.
_SLACK = 1e-6


class SignalWriter:
    """One signal. `unknown` is the raw value that stands for None, if there is one."""

    def __init__(self, message: Message, name: str) -> None:
        self.signal = signal = find_signal([message], name)[1]
        if not signal.scale:
            raise InputError(f"{message.name}.{signal.name} has a scale of zero in its DBC")
        self._mask, self._bytes = (1 << signal.length) - 1, message.length
        self.occupies = self.bits(self._mask)
        self._least, self._most = 0, self._mask
        if signal.is_signed:
            self._least, self._most = -(self._mask + 1) // 2, self._mask // 2
        reserved = [raw & self._mask for raw in not_available_raws(signal)]
        self.unknown: int | None = reserved[0] if reserved else None
        self._reserved = set(reserved)
        self._low, self._high = self._least, self._most
        if signal.minimum is not None and signal.maximum is not None:
            low, high = sorted(round(self._steps(v)) for v in (signal.minimum, signal.maximum))
            # Real DBCs declare ranges that are empty, or that their bits cannot hold.
            if max(low, self._least) < min(high, self._most):
                self._low, self._high = max(low, self._least), min(high, self._most)

    def _steps(self, value: float) -> float:
        return float(min(1e30, max(-1e30, (value - self.signal.offset) / self.signal.scale)))

    def raw(self, value: float, towards: float | None = None) -> int:
        """The nearest that the DBC's range holds, or the next on the way to `towards`.

        `towards` is for a limit: no rounding and no range makes it larger than it is.
        """
        steps, low, high = self._steps(value), self._low, self._high
        if self.signal.is_float:
            largest = _LARGEST_FLOAT[self.signal.length]
            packed = struct.pack(
                FLOAT_FORMATS[self.signal.length], min(largest, max(-largest, steps))
            )
            return int.from_bytes(packed, "little")
        if towards is None:
            raw, inner = math.floor(steps + 0.5), (low + high) // 2
        else:
            inner = min(self._most, max(self._least, round(self._steps(towards))))
            raw = math.floor(steps + _SLACK) if steps > inner else math.ceil(steps - _SLACK)
            raw = inner if value == towards else raw
            low, high = min(low, inner), max(high, inner)
        raw = min(high, max(low, raw))
        while raw & self._mask in self._reserved and raw != inner:
            raw += 1 if raw < inner else -1
        return raw

    def exactly(self, value: float | str) -> int:
        """The raw value for a number, or for a name in the DBC. It must fit the bits."""
        signal = self.signal
        if isinstance(value, str):
            quoted = plain_value(value)
            if isinstance(quoted, bool) or not isinstance(quoted, int | float):
                return raw_named(signal, value)
            value = quoted
        if signal.is_float:
            return self.raw(value)
        if not self._least <= (raw := round(self._steps(value))) <= self._most:
            low, high = sorted(r * signal.scale + signal.offset for r in (self._least, self._most))
            raise InputError(f"{signal.name} holds {low:.10g} to {high:.10g}, not {value:.10g}")
        return raw

    def bits(self, raw: int) -> int:
        """In their place in the frame, taken as one little-endian number."""
        if self.signal.byte_order == "little_endian":
            return (raw & self._mask) << int(self.signal.start)
        placed = (raw & self._mask) << 8 * self._bytes - end_bit(self.signal)
        return int.from_bytes(placed.to_bytes(self._bytes), "little")


class FrameWriter:
    """Writes the signals in `names`, which must be of one multiplexed page.

    `constants` are raw values. Writers of one message's pages share their `counts`.
    """

    def __init__(
        self,
        message: Message,
        names: Sequence[str],
        constants: Mapping[str, int] | None = None,
        counter: str | None = None,
        counter_max: int | None = None,
        checksum: Checksum | None = None,
        fill: int = 0,
        key: int | None = None,
        counts: Iterator[int] | None = None,
    ) -> None:
        self.message, self.key = message, message_key(message) if key is None else key
        self._counts = counts or itertools.count()
        self._data_id = None if checksum else e2e.data_id(message)
        self._used: dict[str, SignalWriter] = {}
        self.fields = [self._claim(name) for name in names]
        fixed = {self._claim(name): raw for name, raw in (constants or {}).items()}
        self._counter = self._claim(counter) if counter and self._data_id is None else None
        self._counts_to = 1 << self._counter.signal.length if self._counter else 0
        if counter_max is not None:
            if counter_max >= self._counts_to:
                raise InputError(f"counter_max needs a counter that can hold {counter_max}")
            self._counts_to = counter_max + 1
        self._checksum = self._checksummer(checksum) if checksum else None
        fixed |= self._multiplexers(fixed)
        used = sum(field.occupies for field in self._used.values())
        self._base = int.from_bytes(bytes([fill]) * message.length, "little") & ~used
        self._base |= sum(field.bits(raw) for field, raw in fixed.items())

    def _claim(self, name: str) -> SignalWriter:
        field = SignalWriter(self.message, name)
        for other in self._used.values():
            if other.occupies & field.occupies:
                raise InputError(
                    f"{other.signal.name} and {name} have bits in common, so one frame of "
                    f"{self.message.name} cannot carry both"
                )
        self._used[field.signal.name] = field
        return field

    def _multiplexers(self, fixed: Mapping[SignalWriter, int]) -> dict[SignalWriter, int]:
        """The values that select the page of the signals in use."""
        pages: dict[str, set[int]] = {}
        for field in self._used.values():
            signal = field.signal
            while (name := signal.multiplexer_signal) is not None:
                ids = set(signal.multiplexer_ids or ())
                pages[name] = pages.get(name, ids) & ids
                signal = find_signal([self.message], name)[1]
        found = {}
        for name, ids in pages.items():
            given = self._used.get(name)
            if not ids or (given and given in fixed and fixed[given] not in ids):
                raise InputError(f"no one value of {name} selects all these signals")
            if given is None:
                found[self._claim(name)] = min(ids)
        return found

    def _checksummer(self, checksum: Checksum) -> Callable[[int], int]:
        field, length = self._claim(checksum.signal), self.message.length
        if (bits := crc_bits(checksum.kind)) not in (None, field.signal.length):
            raise InputError(
                f"{checksum.kind} has {bits} bits, and {checksum.signal} has {field.signal.length}"
            )
        function = checksum_function(checksum, frame_id(self.key))
        own = field.occupies.to_bytes(length, "little")
        covered = [byte != 0xFF for byte in own]
        return lambda bits: field.bits(
            function(bytes(itertools.compress(bits.to_bytes(length, "little"), covered)))
        )

    def unwritten(self) -> list[str]:
        """The signals that are in each of its message's frames, and get only the fill."""
        own = {*self._used, *(() if self._data_id is None else ("Crc", "Counter"))}
        return [s.name for s in self.message.signals if s.name not in own and not s.multiplexer_ids]

    def frame(self, *values: float | None) -> Frame:
        """Of physical values, which saturate. None, infinity and NaN are each field's `unknown`."""
        raws = []
        for field, value in zip(self.fields, values, strict=True):
            raw = field.raw(value) if value is not None and math.isfinite(value) else field.unknown
            if raw is None:
                raise ValueError(f"{field.signal.name} has no value that means unknown")
            raws.append(raw)
        return self.frame_of_raws(raws)

    def frame_of_raws(self, raws: Sequence[int]) -> Frame:
        bits, count = self._base, next(self._counts)
        for field, raw in zip(self.fields, raws, strict=True):
            bits |= field.bits(raw)
        if self._counter:
            bits |= self._counter.bits(count % self._counts_to)
        if self._checksum:
            bits |= self._checksum(bits)
        data = bits.to_bytes(self.message.length, "little")
        if self._data_id is not None:
            data = e2e.protected(data, count, self._data_id)
        return self.key, data
