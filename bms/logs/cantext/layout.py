"""Works out from a log's first lines how to read all of them."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

from bms.logs.cantext import stamps
from bms.logs.cantext.dialects import EVENT, Dialect, dialect_of
from bms.logs.cantext.fields import (
    ID,
    SPELLINGS,
    CanOptions,
    Cutter,
    Decoder,
    Fields,
    best_spelling,
    fits,
    id_base,
    payload,
)
from bms.logs.cantext.shaped import marked, shape_of
from bms.logs.cantext.titled import Titled, header_in
from bms.logs.units import unit_named

HEAD_LINES = 2000
COMMENTS = ("#", "//", ";", "***", "@")
_HEADER_WITHIN, _SHAPE_LINES = 200, 150
_BY_BASE = {"hex": ["hex", "short hex", "binary"], "dec": ["dec"], "base64": ["base64"]}
_MEASURED = re.compile(r"(?is)(?=.*(current|strom|amps|\bi\b))(?=.*(volt|spannung|\b[uv]\b))")
_OF_CAN = re.compile(r"(?i)\b([rt]x\d?|[a-z]*can\d*|dlc?|id|std|ext)\b|\[\d\d?\]|\b0x|ch=")
_UNIT = re.compile(r"(?i)\btime\w*(?: \w+)?\s*[(\[_]\s*(\w+)")


@dataclass
class Layout:
    """`stamp` is None if the log has no times; `time_unit` if it does not say their unit."""

    dialect: Dialect
    cut: Cutter
    decode: Decoder
    stamp: stamps.StampReader | None
    time_unit: str | None
    whole_numbers: bool


def find_layout(head: Sequence[str], options: CanOptions, known: Collection[int]) -> Layout | None:
    """None if these lines are no frames. `known` are the DBCs' keys, which settle doubts."""
    return _by_header(head, options, known) or _by_shape(head, options, known)


def _by_header(head: Sequence[str], options: CanOptions, known: Collection[int]) -> Layout | None:
    dialect = dialect_of(head[:_HEADER_WITHIN])
    dialect.rewrites.clear()
    for number, line in enumerate(head[:_HEADER_WITHIN]):
        if titled := header_in(line, options.columns):
            lines = _content(head[number + 1 :])
            titled.settle(lines[:_SHAPE_LINES], options.columns)
            measured = _MEASURED.match(line) and "length" not in titled.columns
            if (measured and not options.columns) or not {"id", "data"} <= titled.columns.keys():
                continue
            rows = [row for row in _cut(titled, lines) if ID.fullmatch(row.id)]
            layout = _layout(dialect, titled, rows, options, known)
            if layout and len(fits(rows, layout.decode.spelling)) > len(lines) / 10:
                return layout
    return None


def _by_shape(head: Sequence[str], options: CanOptions, known: Collection[int]) -> Layout | None:
    dialect = _dialect_for_shape(head)
    plain = map(dialect.plain, _content(head))
    lines = [text for text in plain if text[:1] != EVENT and re.search(r"\d", text)]
    rows = [] if options.columns else _cut(marked, lines)
    by_mark = _layout(dialect, marked, rows, options, known) if 4 * len(rows) > len(lines) else None
    if by_mark and by_mark.stamp:
        return by_mark
    # Away from the start, where there may be text of any kind.
    sample = lines[: 2 * _SHAPE_LINES][-_SHAPE_LINES:]
    spellings = [name for name in _spellings(dialect.base, options) if name != "base64"]
    if not (
        sample and spellings and (shape := shape_of(sample, spellings, known, options.columns))
    ):
        return by_mark
    layout = _layout(dialect, shape, _cut(shape, lines), options, known)
    if layout and not options.columns:
        good = fits(_cut(shape, sample), layout.decode.spelling)
        if len(good) < len(sample) / 10 or not _are_frames(good, layout, sample, head):
            return by_mark
    return layout


def _dialect_for_shape(head: Sequence[str]) -> Dialect:
    dialect, lines = dialect_of(head), _content(head)
    if not dialect.time_unit and (said := _UNIT.search("\n".join(head[:_HEADER_WITHIN]))):
        dialect.time_unit = unit_named("time", said[1])
    # One comma in a line is a decimal one.
    if 2 * sum(bool(re.fullmatch(r"[^,]*\d,\d{3}[^,]*", text)) for text in lines) > len(lines):
        dialect.rewrites.insert(0, (re.compile(r"(?<=\d),(?=\d)"), "."))
    return dialect


def _are_frames(
    rows: Sequence[Fields], layout: Layout, lines: Sequence[str], head: Sequence[str]
) -> bool:
    """Whether they are more than a measurement table of small whole numbers."""
    spelling = layout.decode.spelling
    long = [data for row in rows if len(data := payload(row, spelling)) >= 4]
    has_letters = "hex" in spelling and any(not data.hex().isdecimal() for data in long)
    if 2 * sum(bool(_OF_CAN.search(text)) for text in lines) > len(rows):
        return bool(long) or not any(map(_MEASURED.match, head[:_HEADER_WITHIN]))
    return has_letters or (bool(long) and rows[0].length is not None and len(long) > len(rows) / 4)


def _layout(
    dialect: Dialect, cut: Cutter, rows: list[Fields], options: CanOptions, known: Collection[int]
) -> Layout | None:
    notes = {r: cut.note_of(r) for r in cut.columns} if isinstance(cut, Titled) else {}
    bases = {
        role: notes[role][:3] for role in ("id", "data") if notes.get(role, "")[:3] in _BY_BASE
    }
    allowed = _spellings(bases.get("data", dialect.base), options)
    if "data" not in options.units and not any(row.length for row in rows):
        allowed = [name for name in allowed if name != "base64"]  # any word would pass
    spelling, good = best_spelling(rows, allowed)
    if not good:
        return None
    ids = {row.id for row in good}
    told = options.units.get("id", bases.get("id", dialect.base))
    base = {"hex": 16, "dec": 10}[told] if told else id_base(ids, known)
    # Bytes without a letter or a third digit could be either; then they are written as the id is.
    if base == 10 and spelling == "short hex" and "dec" in allowed:
        spelling = best_spelling(rows, ["dec", spelling])[0]
    widths = {len(match[2]) for match in map(ID.fullmatch, ids) if match}
    by_width = base == 16 and (dialect.by_width or (8 in widths and min(widths) <= 4))
    stamp = stamps.reader_for([row.stamp for row in good], dialect.packed_clock)
    unit = unit_named("time", notes.get("time", "")) or dialect.time_unit
    whole = not any("." in row.stamp or "," in row.stamp for row in good)
    decoder = Decoder(spelling, base, by_width, known)
    return Layout(dialect, cut, decoder, stamp, unit if stamp is stamps.number else "s", whole)


def _spellings(base: str | None, options: CanOptions) -> list[str]:
    return _BY_BASE.get(options.units.get("data", base or ""), list(SPELLINGS))


def _content(lines: Sequence[str]) -> list[str]:
    return [
        text for text in lines if text.strip(" \t,;") and not text.lstrip().startswith(COMMENTS)
    ]


def _cut(cut: Cutter, lines: Sequence[str]) -> list[Fields]:
    rows = []
    for text in lines:
        with suppress(ValueError, IndexError):
            rows.append(cut(text))
    return rows
