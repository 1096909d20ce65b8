"""Turns frames into readings that are either valid and fresh, or None."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus import e2e
from bms.bus.codec import SignalReader
from bms.bus.frame import Frame, message_key
from bms.config.inputs import Input
from bms.dbc import find_signal

_PERIODS_TO_TIMEOUT = 10
_DEFAULT_TIMEOUT_S = 1.0


class Checks(NamedTuple):
    crc: bool = True
    counter: bool = True
    # Capping the counts bounds the time that a repaired source takes to be trusted again.
    most_errors: int = 10


class Errors(NamedTuple):
    """Net counts by message, where above zero: up with a bad frame, down with a good one."""

    crc: Mapping[str, int] = {}
    counter: Mapping[str, int] = {}


_ALL_CHECKS, _NO_ERRORS = Checks(), Errors()


class Reading:
    """One mapped signal. `lateness` is the time since it last came, in time-outs."""

    def __init__(
        self, messages: Sequence[Message], mapping: Input, min_timeout_s: float, averaged: bool
    ) -> None:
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
        self._averaged = averaged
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
        elif self._averaged and self.came_s == now_s and self.value is not None:
            # A sensor that is faster than the tick must not lose charge.
            self._in_tick += 1
            self.value += (value - self.value) / self._in_tick
        else:
            self.value, self._in_tick = value, 1
        self.came_s = now_s

    def describe(self, unit: str = "") -> str:
        """The last reading and what is wrong with it, for a log."""
        if self.last is None:
            return "never seen"
        unit = f" {unit}".rstrip()
        text = f"{self.last:.5g}{unit}"
        if self.out_of_range:
            text += f" (allowed {self.min:.5g} to {self.max:.5g}{unit})"
        if self.lateness > 1:
            text += f" (not heard within its timeout_s of {self.timeout_s:g} s)"
        return text

    def covered_s(self) -> float:
        """The time that the frames in `value` stand for. A stall is never wholly trusted."""
        return max(self.timeout_s, (self._in_tick - 1) * self._period_s)


class Source:
    """One message, with its net counts of errors."""

    def __init__(self, message: Message) -> None:
        self.name = message.name
        self.readings: list[Reading] = []
        self.crc_errors = self.counter_errors = 0
        self.data_id = e2e.data_id(message)
        self.length = message.length
        self.counter: SignalReader | None = None
        self.last_count: int | None = None


class Receiver:
    """Protected frames with a bad CRC or a repeated counter are dropped."""

    def __init__(
        self,
        messages: Sequence[Message],
        inputs: Mapping[str, Input],
        tick_s: float = 0.0,
        checks: Checks = _ALL_CHECKS,
        averaged: Collection[str] = (),
    ) -> None:
        """An `averaged` input is the mean of its frames within a tick, not the last of them."""
        self.inputs = {
            name: Reading(messages, mapping, 3 * tick_s, name in averaged)
            for name, mapping in inputs.items()
        }
        self.sources: dict[int, Source] = {}
        for reading in self.inputs.values():
            source = self.sources.setdefault(message_key(reading.message), Source(reading.message))
            source.readings.append(reading)
            if reading.mapping.counter:
                counter = find_signal([reading.message], reading.mapping.counter)
                source.counter = SignalReader(*counter)
        self.keys = frozenset(self.sources)
        self._checks = checks
        self._has_errors = False
        self._readings = list(self.inputs.values())

    def take(
        self, now_s: float, frames: Iterable[Frame], distrusted: Set[str] = frozenset()
    ) -> Errors:
        """Renews `inputs`. The messages named in `distrusted` are checked, but give no reading."""
        sources = self.sources
        for key, data in frames:
            source = sources.get(key)
            if source is not None and self._intact(source, data) and source.name not in distrusted:
                for reading in source.readings:
                    reading.take(now_s, data)
        for reading in self._readings:
            reading.lateness = lateness = (now_s - reading.came_s) / reading.timeout_s
            if lateness > 1 or (distrusted and reading.message.name in distrusted):
                reading.value = None
        return self._errors() if self._has_errors else _NO_ERRORS

    def _errors(self) -> Errors:
        errors = Errors(
            {s.name: s.crc_errors for s in self.sources.values() if s.crc_errors},
            {s.name: s.counter_errors for s in self.sources.values() if s.counter_errors},
        )
        self._has_errors = any(errors)
        return errors

    def _intact(self, source: Source, data: bytes) -> bool:
        if source.data_id is not None:
            if len(data) != source.length or (
                self._checks.crc and data[0] != e2e.crc(data[1:], source.data_id)
            ):
                source.crc_errors = min(source.crc_errors + 1, self._checks.most_errors)
                source.last_count, self._has_errors = None, True
                return False
            if source.crc_errors:
                source.crc_errors -= 1
            count, mask = data[1] & e2e.COUNTER_MASK, e2e.COUNTER_MASK
        elif source.counter is not None and source.counter.present(data):
            count, mask = source.counter.raw(data), (1 << source.counter.signal.length) - 1
        else:
            return True
        last, source.last_count = source.last_count, count
        if last is None or (count - last) & mask == 1 or not self._checks.counter:
            if source.counter_errors:
                source.counter_errors -= 1
            return True
        source.counter_errors = min(source.counter_errors + 1, self._checks.most_errors)
        self._has_errors = True
        return count != last
