"""Finds a log's fields by their shape: bytes, before them perhaps their count, then the id."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from bms.errors import InputError
from bms.logs.cantext.fields import ID, MEANINGS, REMOTE, Fields, best_spelling, hits, payload
from bms.logs.cantext.stamps import CLOCK
from bms.logs.cantext.titled import SEPARATORS

_DECIMAL = r"(?<![\w.])-?\d+\.\d+(?:e-\d+)?(?!\.\d)"
_TIME = re.compile(f"{CLOCK}|{_DECIMAL}")
_ANY_TIME = re.compile(rf"{CLOCK}|{_DECIMAL}|(?<![\w.])\d+(?![\w.])")
_TOKEN = re.compile(
    rf"(?P<value>{CLOCK}|{_DECIMAL}|\d*T\d{{9}}\b|(?!\d+[-/.]\d+[-/.]\d)(?:0x)?[0-9a-f]+[xh]?\b)"
    r"|ch=(?P<channel>\S+)|(?P<bus>[a-z]*can\d+|ch\d+)\b|\d+[-/.]\d+[-/.]\d+|\w+",
    re.I,
)
# As can-utils writes frames: ID#DATA, or ID [LENGTH] DATA. The usual start is matched outright.
_START = r"(?:\s*\(\s*([\d.,]+)\)\s+(\S+)\s+|(.*?)\b)"
_JOINED = re.compile(
    _START + r"([0-9A-F]{1,8})#(?:#[0-9A-F])?()(R\d?|[0-9A-F.]*)(?:_[0-9A-F])?(?:\s+\w+)?[\s\"]*",
    re.I,
)
_BRACKETED = re.compile(_START + r"((?:0x)?[0-9A-F]{1,8})\s+\[(\d\d?)\]\s*([^']*).*", re.I)
_INTERFACE = re.compile(r"(?<!\S)(?![RT]x\s|ID\b)([a-z]\S+)(?:\s+[RT]X [-B] [-E])?\s*$", re.I)
_MAX_VALUES = 10
_LAST = -1


class LineStart(NamedTuple):
    """A line up to its data. Words have no place in `values`, as they come and go."""

    values: list[str]
    channel: str
    said: tuple[str, ...]
    rest: str


def start_of(text: str, count: int) -> LineStart:
    """Up to the `count`th value, or as far as there are values."""
    values, channel, said, end = [], "", [], len(text)
    for token in _TOKEN.finditer(text):
        if token.lastgroup == "value":
            values.append(token[0])
            if len(values) == count:
                end = token.end()
                break
        elif token.lastgroup:
            channel = token[token.lastgroup]
        elif meaning := MEANINGS.get(token[0].lower()):
            said.append(meaning)
    return LineStart(values, channel, tuple(said), text[end:])


def marked(text: str) -> Fields:
    """Cuts a line in which a # or a length in brackets marks the id."""
    if not (match := _JOINED.fullmatch(text) or _BRACKETED.fullmatch(text)):
        raise ValueError
    stamp, channel, before, name, length, data = match.groups()
    said: tuple[str, ...] = (REMOTE,) if data[:1] in ("R", "r") else ()
    if stamp is None:
        start = start_of(re.sub(r"(?<=\d),(?=\d+\))", ".", before), _MAX_VALUES)
        alone = start.values[0] if len(start.values) == 1 else ""
        stamp = next(filter(_TIME.fullmatch, start.values), alone)
        channel = named[1] if (named := _INTERFACE.search(before)) else start.channel
        said += start.said
    return Fields(stamp, channel, name, length or None, data.replace(".", ""), said)


@dataclass(frozen=True)
class Shaped:
    """Cuts lines by the places of their values. The data follow the first `count`."""

    count: int
    length: int | None
    id: int = 0
    time: int | None = None
    channel: int | None = None

    def __call__(self, text: str) -> Fields:
        values, channel, said, rest = start_of(text, self.count)
        stamp = "" if self.time in (None, _LAST) else values[self.time]
        if self.time == _LAST:
            *_, last = _ANY_TIME.finditer(rest)
            stamp, rest = last[0], rest[: last.start()]
        if len(values) < self.count:
            raise ValueError
        channel = channel if self.channel is None else values[self.channel]
        length = None if self.length is None else values[self.length]
        return Fields(stamp, channel, values[self.id], length, rest, said)


class _Fit(NamedTuple):
    shape: Shaped
    lines: list[str]
    explained_bytes: int


def shape_of(
    lines: Sequence[str],
    spellings: Sequence[str],
    known: Collection[int],
    chosen: Mapping[str, str],
) -> Shaped | None:
    places = _places(lines, chosen)
    fits = [fit for fit in _fits(lines, spellings, places) if fit.lines]
    most = max((len(fit.lines) for fit in fits), default=0)
    counted = [f for f in fits if f.shape.length is not None and len(f.lines) >= 0.5 * most]
    plain = [f for f in fits if f.shape.length is None and len(f.lines) >= 0.8 * most]
    counted.sort(key=lambda fit: -fit.explained_bytes)
    for fit in (*counted, *plain):
        columns = list(zip(*(start_of(t, fit.shape.count).values for t in fit.lines), strict=True))
        # A first byte that happens to count the others is no length.
        if fit.shape.length is not None and "length" not in places:
            earlier = any(other.shape.count < fit.shape.count for other in plain)
            if earlier and all(len(text) == 2 for text in columns[fit.shape.length]):
                continue
        if shape := _with_roles(fit, columns, known, places):
            return shape
    return None


def _fits(
    lines: Sequence[str], spellings: Sequence[str], places: Mapping[str, int | None]
) -> Iterator[_Fit]:
    time_last = 2 * sum(_ends_in_time(line) for line in lines) > len(lines)
    time_last = places["time"] == _LAST if "time" in places else time_last
    first = places.get("data")
    for count in range(1, _MAX_VALUES) if first is None else [first]:
        for length in [places["length"]] if "length" in places else [count - 1, None]:
            shape, rows = Shaped(count, length, time=_LAST if time_last else None), {}
            for line in lines:
                with suppress(ValueError, IndexError):
                    rows[line] = shape(line)
            spelling, good = best_spelling(list(rows.values()), spellings)
            kept, explained = set(good), sum(len(payload(row, spelling)) for row in good)
            yield _Fit(shape, [line for line in lines if rows.get(line) in kept], explained)


def _ends_in_time(line: str) -> bool:
    values = start_of(line, 100).values
    timed = [bool(_TIME.fullmatch(value)) for value in values]
    return len(values) > 2 and timed[-1] and not any(timed[:-1])


def _with_roles(
    fit: _Fit,
    columns: list[tuple[str, ...]],
    known: Collection[int],
    places: Mapping[str, int | None],
) -> Shaped | None:
    free = [k for k in range(len(columns)) if k != fit.shape.length and k not in places.values()]
    if (id_at := places.get("id")) is None:
        ids = [k for k in reversed(free) if all(map(ID.fullmatch, columns[k]))]
        # A channel or a flag has one digit, or is zero.
        wide = [k for k in ids if any(len(text) > 1 and text.strip("0x") for text in columns[k])]
        if fit.shape.length is None:
            ids = wide = [k for k in wide[:1] if not _rises(columns[k]) or k == len(columns) - 1]
        if not ids:
            return None
        id_at = max(wide or ids[:1], key=lambda k: _known_share(columns[k], known) > 0.2)
    free = [k for k in free if k != id_at]
    time_at = places.get("time", fit.shape.time or _time_among(free, columns))
    few = (k for k in reversed(free) if k != time_at and _is_channel(columns[k]))
    return replace(
        fit.shape, id=id_at, time=time_at, channel=places.get("channel", next(few, None))
    )


def _known_share(ids: Sequence[str], known: Collection[int]) -> float:
    return max(hits(ids, 16, known), hits(ids, 10, known)) / len(ids)


def _time_among(free: list[int], columns: list[tuple[str, ...]]) -> int | None:
    """Fractions of a second first, then a number that rises but is no counter, then a clock."""
    timed = [k for k in free if all(_TIME.fullmatch(t) or "T" in t or t == "0" for t in columns[k])]
    timed = [k for k in timed if set(columns[k]) != {"0"}]
    fine = [k for k in timed if any(re.search(r"[.T]|:.*:.*:", text) for text in columns[k])]
    mixed = [k for k in free if any("." in text for text in columns[k])]
    return next(iter(fine + mixed + [k for k in free if _rises(columns[k])] + timed), None)


def _rises(column: Sequence[str]) -> bool:
    if not all(text.isdecimal() for text in column):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(column)]
    falls, ones = sum(step < 0 for step in steps), steps.count(1)
    return any(steps) and falls <= 0.1 * len(steps) and ones < 0.8 * len(steps)


def _is_channel(column: Sequence[str]) -> bool:
    small = all(text.isdecimal() and len(text) <= 2 for text in column)
    counts = len(column) > 2 and len(set(column)) == len(column)
    return small and not counts and len(set(column)) <= 8


def _places(lines: Sequence[str], chosen: Mapping[str, str]) -> dict[str, int | None]:
    """The user counts a line's fields from 1; we count its values from 0."""
    line = lines[len(lines) // 2]
    separator = max(SEPARATORS, key=line.count)
    fields = line.split(separator if line.count(separator) > 1 else None)
    places: dict[str, int | None] = {}
    for role, name in chosen.items():
        if name.lower() == "none":
            places[role] = None
        elif name.isdecimal() and 0 < int(name) <= len(fields):
            places[role] = len(start_of(" ".join(fields[: int(name) - 1]), 100).values)
            if role == "time" and places[role] == len(start_of(line, 100).values) - 1:
                places[role] = _LAST
        else:
            raise InputError(f"--column {role}={name}: give a number from 1 to {len(fields)}")
    return places
