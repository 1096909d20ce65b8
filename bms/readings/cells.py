"""The voltages of a store's cells and its temperature probes, each with its own time-out."""

import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus.codec import SignalReader
from bms.bus.receiver import Receiver
from bms.config.arrays import Page, find_pages, timeout_s
from bms.config.inputs import Input
from bms.config.pack import Array
from bms.config.store import StoreConfig

READABLE_C = (-70.0, 150.0)
# A larger step waits for a second reading: of the cell's highest voltage, and in K.
_JUMP_SHARE, _JUMP_C = 0.01, 5.0
_MOST_NAMED = 6


def readable_cell_v(store: StoreConfig) -> tuple[float, float]:
    """Beyond these a reading is of a loose wire. A monitor's input ends at about 5 V."""
    most_v = store.cell_limits_v[1] * (1.15 if store.is_lithium else 1.5)
    return store.readable_v[0] / store.series, most_v


def named(what: str, places: Iterable[int]) -> str:
    """Such as "cells 3, 17". People count from 1."""
    numbers = [str(place + 1) for place in sorted(places)]
    more = f" and {len(numbers) - _MOST_NAMED} more" if len(numbers) > _MOST_NAMED else ""
    return f"{what}{'s' * (len(numbers) > 1)} {', '.join(numbers[:_MOST_NAMED])}{more}"


class Extremes(NamedTuple):
    """The numbers count from 1."""

    lowest: float
    lowest_number: int
    highest: float
    highest_number: int


class Values:
    """Many of a kind. A reading that is invalid or leaps counts only if the next is odd too.

    An unknown value is NaN. Each is kept with the level that it was read against, such as the
    pack's voltage over its cells at that moment, since they come at different times.
    """

    def __init__(
        self, what: str, count: int, readable: tuple[float, float], jump: float, timeout_s: float
    ) -> None:
        self.what, self.timeout_s = what, timeout_s
        self.values = [math.nan] * count
        self.offsets = [0.0] * count
        self.currents_a = [0.0] * count
        self.came_s = [-math.inf] * count
        self.unknown = set(range(count))
        # Of the unknown ones, those that read what no working sensor can.
        self.impossible: set[int] = set()
        self.extremes: Extremes | None = None
        # When the oldest of those that still come was read.
        self.oldest_s = -math.inf
        self._readable, self._jump = readable, jump
        self._odd: set[int] = set()
        self._changed = False
        # A value that has come since may be a new extreme, or was one.
        self._extremes_moved = True

    def take(
        self, now_s: float, place: int, value: float | None, level: float, current_a: float
    ) -> None:
        """`value` is None if the sender calls it invalid."""
        low, high = self._readable
        valid = value is not None and low <= value <= high
        steady = (
            value is not None
            and valid
            and (
                abs(value - level - self.offsets[place]) <= self._jump
                or abs(value - self.values[place]) <= self._jump
            )
        )
        if not steady and place not in self._odd:
            self._odd.add(place)
            return
        self.came_s[place], self._changed = now_s, True
        if value is None or not valid:
            self._lose(place)
            if value is not None:
                self.impossible.add(place)
            return
        if not self._extremes_moved and self.extremes:
            lowest, highest, was = self.extremes.lowest, self.extremes.highest, self.values[place]
            self._extremes_moved = not (lowest < value < highest and lowest < was < highest)
        self.values[place], self.offsets[place] = value, value - level
        self.currents_a[place] = current_a
        self._odd.discard(place)
        if self.unknown:
            self.unknown.discard(place)
            self.impossible.discard(place)

    def _lose(self, place: int) -> None:
        self.values[place] = math.nan
        self.unknown.add(place)
        self.impossible.discard(place)

    def age(self, now_s: float) -> None:
        """Ends a tick: drops what has timed out, and finds the extremes."""
        since_s = now_s - self.timeout_s
        if not self._changed and not -math.inf < self.oldest_s < since_s:
            return
        self._changed, self.oldest_s = False, min(self.came_s)
        if self.oldest_s < since_s:
            for place, came_s in enumerate(self.came_s):
                if came_s < since_s:
                    self._lose(place)
            self.oldest_s = min((s for s in self.came_s if s >= since_s), default=-math.inf)
        if self.unknown:
            self.extremes, self._extremes_moved = None, True
        elif self._extremes_moved:
            values, self._extremes_moved = self.values, False
            low, high = min(values), max(values)
            self.extremes = Extremes(low, values.index(low) + 1, high, values.index(high) + 1)

    def known_range(self) -> tuple[float, float] | None:
        """The lowest and the highest of those that are known, even while others are not."""
        if self.extremes:
            return self.extremes.lowest, self.extremes.highest
        known = [value for value in self.values if not math.isnan(value)]
        return (min(known), max(known)) if known else None

    def describe(self, unit: str) -> str:
        if self.extremes:
            low, low_number, high, high_number = self.extremes
            return (
                f"{self.what} {low_number} is lowest at {low:.5g} {unit}, "
                f"{self.what} {high_number} highest at {high:.5g} {unit}"
            )
        least, most = self._readable
        causes = (
            (self.impossible, f"outside {least:.4g} to {most:.4g} {unit}"),
            (self.unknown - self.impossible, f"with no valid reading in {self.timeout_s:g} s"),
        )
        return ", ".join(f"{named(self.what, places)} {why}" for places, why in causes if places)


def cell_values(store: StoreConfig, count: int, timeout_s: float) -> Values:
    readable = _within(store.cells.voltages if store.cells else None, readable_cell_v(store))
    return Values("cell", count, readable, _JUMP_SHARE * store.cell_limits_v[1], timeout_s)


def _within(array: Array | None, usual: tuple[float, float]) -> tuple[float, float]:
    low, high = (array.min, array.max) if array else (None, None)
    return usual[0] if low is None else low, usual[1] if high is None else high


class _Decoder:
    """One page's frames to places and values."""

    def __init__(self, page: Page, array: Array, count: int) -> None:
        read = partial(SignalReader, page.message)
        self._slots = [
            (place, read(signal, array.not_available), [(read(f), raw) for f, raw in flags])
            for place, signal, flags in page.slots
        ]
        self._index = read(page.index_signal) if page.index_signal else None
        self._first = array.index.first if array.index else 0
        self._stride = len(page.slots) if array.index and array.index.counts == "frames" else 1
        self._scale, self._offset, self._count = array.scale, array.offset, count
        self.frames: list[bytes] = []

    def take(self, now_s: float, data: bytes) -> None:
        if self._slots[0][1].present(data):
            self.frames.append(data)

    def drain(self, into: Values, now_s: float, level: float, current_a: float) -> None:
        frames, self.frames = self.frames, []
        for data in frames:
            start = 0
            if self._index:
                index = self._index.read(data) if self._index.present(data) else None
                if index is None or index < self._first:
                    continue
                start = round(index - self._first) * self._stride
            for place, reader, flags in self._slots:
                if start + place < self._count and reader.present(data):
                    if (value := reader.read(data)) is not None:
                        value = value * self._scale + self._offset
                    for flag, raw in flags:
                        if not (flag.present(data) and flag.raw(data) == raw):
                            value = None
                    into.take(now_s, start + place, value, level, current_a)


class CellSample(NamedTuple):
    """They change from tick to tick, and are only to be read."""

    voltages: Values
    probes: Values | None


class CellReader:
    def __init__(
        self, store: StoreConfig, messages: Sequence[Message], receiver: Receiver, tick_s: float
    ) -> None:
        assert store.cells is not None
        self._series = store.series

        def decoding(array: Array, count: int) -> tuple[list[_Decoder], float]:
            pages = find_pages(messages, array, count)
            decoders = [_Decoder(page, array, count) for page in pages]
            for (message, _, _), decoder in zip(pages, decoders, strict=True):
                receiver.listen(message, decoder, Input(signal=message.name, bus=array.bus))
            return decoders, timeout_s(pages, array, count, tick_s)

        self._of_cells, limit_s = decoding(store.cells.voltages, store.series)
        voltages, probes = cell_values(store, store.series, limit_s), None
        self._of_probes: list[_Decoder] = []
        if array := store.cells.probes:
            self._of_probes, limit_s = decoding(array, array.count)
            probes = Values("probe", array.count, _within(array, READABLE_C), _JUMP_C, limit_s)
        self._sample = CellSample(voltages, probes)

    def read(self, now_s: float, voltage_v: float | None, current_a: float | None) -> CellSample:
        voltages, probes = self._sample
        level_v = math.nan if voltage_v is None else voltage_v / self._series
        for decoder in self._of_cells:
            if decoder.frames:
                decoder.drain(voltages, now_s, level_v, current_a or 0.0)
        voltages.age(now_s)
        if probes:
            for decoder in self._of_probes:
                if decoder.frames:
                    decoder.drain(probes, now_s, 0.0, 0.0)
            probes.age(now_s)
        return self._sample
