"""Turns frames into readings that are either valid and fresh, or None."""

import math
from collections.abc import Iterable, Mapping, Sequence

from cantools.database.can import Message

from bms.bus import e2e
from bms.bus.codec import SignalReader
from bms.bus.frame import Frame, message_key
from bms.config.inputs import Input
from bms.dbc import find_signal

_PERIODS_TO_TIMEOUT = 10
_DEFAULT_TIMEOUT_S = 1.0


class Reading:
    """One mapped signal. `lateness` is the time since it last came, in time-outs."""

    def __init__(self, messages: Sequence[Message], mapping: Input, min_timeout_s: float) -> None:
        self.message, signal = find_signal(messages, mapping.signal)
        self.mapping = mapping
        self._period_s = period_s = (self.message.cycle_time or 0) / 1000
        usual_s = _PERIODS_TO_TIMEOUT * period_s or _DEFAULT_TIMEOUT_S
        self.timeout_s = mapping.timeout_s or max(usual_s, min_timeout_s)
        self.value: float | None = None
        self.last: float | None = None  # in range or not
        self.updates = 0
        self.came_s = -math.inf
        self.lateness = math.inf
        self.out_of_range = False
        self.averaged = False
        self.min = -math.inf if mapping.min is None else mapping.min
        self.max = math.inf if mapping.max is None else mapping.max
        self._reader = SignalReader(self.message, signal, mapping.not_available)
        self._flags = [(self._beside(name), raw) for name, raw in mapping.valid_if.items()]
        self._scale, self._offset = mapping.scale, mapping.offset
        self._bytes = max(r.bytes_needed for r in [self._reader, *(f for f, _ in self._flags)])
        self._multiplexed = signal.multiplexer_signal is not None
        self._in_tick = 0

    def _beside(self, name: str) -> SignalReader:
        return SignalReader(*find_signal([self.message], name))

    def take(self, now_s: float, data: bytes) -> None:
        if len(data) < self._bytes or (self._multiplexed and not self._reader.present(data)):
            return
        value = self._reader.read(data)
        if value is None or (self._flags and any(f.raw(data) != raw for f, raw in self._flags)):
            self.value = None
            return
        self.last = value = value * self._scale + self._offset
        self.updates += 1
        self.out_of_range = not self.min <= value <= self.max
        if self.out_of_range:
            self.value = None
        elif self.averaged and self.came_s == now_s and self.value is not None:
            # A sensor that is faster than the tick must not lose charge.
            self._in_tick += 1
            self.value += (value - self.value) / self._in_tick
        else:
            self.value, self._in_tick = value, 1
        self.came_s = now_s

    def covered_s(self) -> float:
        """The time that the frames in `value` stand for. A stall is never wholly trusted."""
        return max(self.timeout_s, (self._in_tick - 1) * self._period_s)


class Source:
    """One message, with its net counts of errors: up with a bad frame, down with a good one."""

    def __init__(self, message: Message) -> None:
        self.name = message.name
        self.readings: list[Reading] = []
        self.crc_errors = self.counter_errors = 0
        self.distrusted = False
        self.data_id = e2e.data_id(message)
        self.length = message.length
        self.counter: SignalReader | None = None
        self.last_count: int | None = None


class Receiver:
    """Protected frames with a bad CRC or a repeated counter are dropped."""

    def __init__(
        self, messages: Sequence[Message], inputs: Mapping[str, Input], tick_s: float = 0.0
    ) -> None:
        self.inputs = {
            name: Reading(messages, mapping, 3 * tick_s) for name, mapping in inputs.items()
        }
        self.sources: dict[int, Source] = {}
        for reading in self.inputs.values():
            source = self.sources.setdefault(message_key(reading.message), Source(reading.message))
            source.readings.append(reading)
            if reading.mapping.counter:
                counter = find_signal([reading.message], reading.mapping.counter)
                source.counter = SignalReader(*counter)
        self.keys = frozenset(self.sources)
        self.check_crc = self.check_counter = True
        # Capping the counts bounds the time that a repaired source takes to be trusted again.
        self.most_errors = 10
        self.has_errors = False
        self._readings = list(self.inputs.values())

    def take(self, now_s: float, frames: Iterable[Frame]) -> None:
        sources = self.sources
        for key, data in frames:
            source = sources.get(key)
            if source is not None and self._intact(source, data) and not source.distrusted:
                for reading in source.readings:
                    reading.take(now_s, data)
        for reading in self._readings:
            reading.lateness = lateness = (now_s - reading.came_s) / reading.timeout_s
            if lateness > 1:
                reading.value = None
        if self.has_errors:
            self.has_errors = any(s.crc_errors or s.counter_errors for s in sources.values())

    def distrust(self, names: Iterable[str]) -> None:
        """These messages' readings are unknown until they are left out of a later call."""
        for source in self.sources.values():
            source.distrusted = source.name in names
            for reading in source.readings if source.distrusted else ():
                reading.value = None

    def _intact(self, source: Source, data: bytes) -> bool:
        if source.data_id is not None:
            if len(data) != source.length or (
                self.check_crc and data[0] != e2e.crc(data[1:], source.data_id)
            ):
                source.crc_errors = min(source.crc_errors + 1, self.most_errors)
                source.last_count, self.has_errors = None, True
                return False
            if source.crc_errors:
                source.crc_errors -= 1
            count, mask = data[1] & e2e.COUNTER_MASK, e2e.COUNTER_MASK
        elif source.counter is not None and source.counter.present(data):
            count, mask = source.counter.raw(data), (1 << source.counter.signal.length) - 1
        else:
            return True
        last, source.last_count = source.last_count, count
        if last is None or (count - last) & mask == 1 or not self.check_counter:
            if source.counter_errors:
                source.counter_errors -= 1
            return True
        source.counter_errors = min(source.counter_errors + 1, self.most_errors)
        self.has_errors = True
        return count != last
