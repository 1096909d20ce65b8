"""Finds the signals that an array's pattern names, and the frames that bring them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from cantools.database.can import Message, Signal

from bms.config.document import Document
from bms.config.pack import Array
from bms.config.schema import Config
from bms.dbc import end_bit, find_signal
from bms.errors import InputError, nearest

_ROUNDS_TO_TIMEOUT, _CYCLES_TO_TIMEOUT = 4, 10
_UNTIMED_S = 10.0


class Slot(NamedTuple):
    # The value's place in the array, from 0. With an index, its place in the frame.
    place: int
    signal: Signal
    # Each with the raw value that it must have.
    flags: list[tuple[Signal, int]]


class Page(NamedTuple):
    """Values that come in one frame: a plain message, or one case of a multiplexed one."""

    message: Message
    slots: list[Slot]
    index_signal: Signal | None


def mapped_arrays(config: Config) -> Iterator[tuple[tuple[str, ...], Array, int]]:
    """Each with the keys that lead to it, and its number of values."""
    for name, store in config.stores.items():
        if store.cells:
            yield (name, "cells", "voltages"), store.cells.voltages, store.series
        if store.cells and store.cells.probes:
            yield (name, "cells", "probes"), store.cells.probes, store.cells.probes.count


def check_arrays(config: Config, messages: Sequence[Message], document: Document) -> None:
    taken: dict[tuple[str, str], str] = {}
    for keys, array, count in mapped_arrays(config):
        with document.at(*keys):
            find_pages(messages, array, count)
            if array.bus == "second" and config.outputs.second_bus is None:
                raise InputError("is on the second bus: set outputs.second_bus")
            if (first := taken.setdefault((array.text, array.bus), keys[0])) != keys[0]:
                raise InputError(f"reads the signals of the {first}; give it its own")


def find_pages(messages: Sequence[Message], array: Array, count: int) -> list[Page]:
    """Of more matches than `count`, the first are taken: a DBC may allow for a larger pack."""
    found = [each for pattern in array.patterns for each in _matches(messages, pattern)]
    names = Counter(f"{message.name}.{signal.name}" for message, signal in found)
    if doubled := [name for name, times in names.items() if times > 1]:
        raise InputError(f"{doubled[0]} is in the list twice")
    if not array.index and len(found) < count:
        raise InputError(
            f"'{array.text}' matches {len(found)} signal(s), but {count} are needed; "
            "if each frame carries an index, name it under 'index'"
        )
    grouped: dict[tuple[str, tuple[int, ...]], Page] = {}
    for place, (message, signal) in enumerate(found):
        if end_bit(signal) > 8 * message.length:
            raise InputError(f"{signal.name} does not fit the bytes of {message.name}")
        index = find_signal([message], array.index.signal)[1] if array.index else None
        page = grouped.setdefault((message.name, _cases(signal)), Page(message, [], index))
        page.slots.append(Slot(place, signal, []))
    if array.index and len(grouped) > 1:
        raise InputError(f"with an index, '{array.text}' must match signals of one frame")
    pages = []
    for page in grouped.values():
        if slots := [slot for slot in page.slots if slot.place < count]:
            for pattern, raw in array.valid_if.items():
                for slot, flag in zip(page.slots, _flags(page, pattern), strict=True):
                    slot.flags.append((flag, raw))
            pages.append(page._replace(slots=slots))
    return pages


def round_s(pages: Sequence[Page], count: int) -> float | None:
    """The time in which every value comes once, at one frame a cycle; None if the DBC has none."""
    if not all(page.message.cycle_time for page in pages):
        return None
    rounds_ms: dict[str, float] = {}
    for message, slots, index in pages:
        frames = -(-count // len(slots)) if index else 1
        so_far_ms = rounds_ms.get(message.name, 0.0)
        rounds_ms[message.name] = so_far_ms + frames * (message.cycle_time or 0)
    return max(rounds_ms.values()) / 1000


def timeout_s(pages: Sequence[Page], array: Array, count: int, tick_s: float) -> float:
    if array.timeout_s:
        return array.timeout_s
    if (whole_s := round_s(pages, count)) is None:
        return _UNTIMED_S
    cycle_s = max(page.message.cycle_time or 0 for page in pages) / 1000
    return max(_ROUNDS_TO_TIMEOUT * whole_s, _CYCLES_TO_TIMEOUT * cycle_s, 3 * tick_s)


def _cases(signal: Signal) -> tuple[int, ...]:
    return tuple(signal.multiplexer_ids or ())


def _matches(messages: Sequence[Message], pattern: str) -> list[tuple[Message, Signal]]:
    """In the order of the numbers and the letters in their names."""
    form = re.compile(re.escape(pattern).replace(r"\*", r"(\d+)").replace(r"\?", "([A-Za-z])"))
    named = [
        (f"{m.name}.{s.name}" if "." in pattern else s.name, m, s)
        for m in messages
        for s in m.signals
    ]
    found = sorted(
        (
            (tuple(map(_rank, hit.groups())), m, s)
            for n, m, s in named
            if (hit := form.fullmatch(n))
        ),
        key=lambda entry: entry[0],
    )
    if not found:
        starred = dict.fromkeys(re.sub(r"\d+", "*", name) for name, _, _ in named)
        raise InputError(f"no signal like '{pattern}' in the DBC; {nearest(pattern, starred)}")
    for (numbers, message, signal), (following, other, twin) in pairwise(found):
        if numbers == following:
            raise InputError(
                f"'{pattern}' cannot tell {message.name}.{signal.name} from "
                f"{other.name}.{twin.name}; name the message too, with a * for its number"
            )
    return [(message, signal) for _, message, signal in found]


def _rank(part: str) -> int:
    return int(part) if part.isdecimal() else ord(part.upper())


def _flags(page: Page, pattern: str) -> list[Signal]:
    """One for each slot: the frame's only flag, or its flags in their order."""
    cases = ((), _cases(page.slots[0].signal))
    flags = [flag for _, flag in _matches([page.message], pattern) if _cases(flag) in cases]
    if len(flags) not in (1, len(page.slots)):
        raise InputError(
            f"'{pattern}' matches {len(flags)} flag(s) beside the {len(page.slots)} value(s) "
            f"from {page.message.name}.{page.slots[0].signal.name} on"
        )
    return flags * len(page.slots) if len(flags) == 1 else flags
