"""Works out from a log's first lines how to read all of them."""

import re
from collections.abc import Collection, Iterator, Sequence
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
_HEADER_WITHIN, _SHAPE_LINES, _SIGN_LINES = 200, 60, 400
_BY_BASE = {"hex": ["hex", "short hex", "binary"], "dec": ["dec"], "base64": ["base64"]}
_MEASURED = re.compile(r"(?is)(?=.*(current|strom|amps|\bi\b))(?=.*(volt|spannung|\b[uv]\b))")
_OF_CAN = re.compile(r"(?i)\b([rt]x\d?|[a-z]*can\d*|dlc?|id|std|ext)\b|\[\d\d?\]|\b0x|ch=")
_HEX_RUN = re.compile(
    r"(?i)(?<![\w.:])(?:(?:0x)?[0-9a-f]{1,3}\b(?![.:]\d)[\s,;|\"]*){4,}|\b[0-9a-f]{3,8}#"
    r"|(?<![\w.])[tT]?[0-9a-f]{6,}\b(?!\.)"
)
_CAN_TITLES = re.compile(r"(?i)(?=.*(\b|_)(id|identifier)\b)(?=.*\b(dlc|len|data|payload))")
_UNIT = re.compile(r"(?i)\btime\w*(?: \w+)?\s*[(\[_]\s*(\w+)")


@dataclass
class LineLayout:
    """`stamp` is None if `first_stamp` is no time; `time_unit` if the log states none."""

    dialect: Dialect
    cut: Cutter
    decode: Decoder
    stamp: stamps.StampReader | None
    time_unit: str | None
    whole_numbers: bool
    first_stamp: str


def find_layout(
    head: Sequence[str], options: CanOptions, known: Collection[int]
) -> LineLayout | None:
    """None if these lines are no frames. `known` are the DBCs' keys, which settle ambiguities."""
    headers = list(_headers(head, options))
    for titled, lines in headers:
        if layout := _by_header(titled, lines, dialect_of(head[:_HEADER_WITHIN]), options, known):
            return layout
    # Rows that have the header's columns and yet no frames are damaged; their shape would mislead.
    if any(rows and len(own.cells(rows[-1])) >= len(own.titles) for own, rows in headers):
        return None
    first = head[:_SIGN_LINES]
    if options.columns or 50 * sum(map(_may_be_frame, first)) > len(first):
        return _by_shape(head, options, known)
    return None


def looks_like_frames(head: Sequence[str]) -> bool:
    """Whether it is a CAN log, even if none of it can be read."""
    first = head[:_HEADER_WITHIN]
    if any(map(_CAN_TITLES.match, first)) and not any(map(_MEASURED.match, first)):
        return True
    runs = (_HEX_RUN.search(line) for line in head)
    return 3 * sum(bool(run and re.search("(?i)[a-f#]", run[0])) for run in runs) > len(head)


def _may_be_frame(line: str) -> bool:
    """Spares a measurement table the search."""
    return bool(_OF_CAN.search(line) or _HEX_RUN.search(line))


def _headers(head: Sequence[str], options: CanOptions) -> Iterator[tuple[Titled, list[str]]]:
    """Each with the lines after it."""
    for number, line in enumerate(head[:_HEADER_WITHIN]):
        if titled := header_in(line, options.columns):
            lines = _content(head[number + 1 :])
            titled.settle(lines[:_SHAPE_LINES], options.columns)
            measured = _MEASURED.match(line) and "length" not in titled.columns
            if {"id", "data"} <= titled.columns.keys() and (options.columns or not measured):
                yield titled, lines


def _by_header(
    titled: Titled, lines: list[str], dialect: Dialect, options: CanOptions, known: Collection[int]
) -> LineLayout | None:
    dialect.rewrites.clear()
    dialect.intervals |= titled.has_intervals()
    rows = [row for row in _cut(titled, lines) if ID.fullmatch(row.id)]
    layout = _layout(dialect, titled, rows, options, known)
    return layout if layout and len(fits(rows, layout.decode.spelling)) > len(lines) / 10 else None


def _by_shape(
    head: Sequence[str], options: CanOptions, known: Collection[int]
) -> LineLayout | None:
    dialect = _dialect_for_shape(head)
    plain = map(dialect.plain, _content(head))
    lines = [text for text in plain if text[:1] != EVENT and re.search(r"\d", text)]
    rows = [] if options.columns else _cut(marked, lines)
    by_mark = _layout(dialect, marked, rows, options, known) if 4 * len(rows) > len(lines) else None
    if by_mark and by_mark.stamp:
        return by_mark
    # Away from the start, where there may be text of any kind.
    sample = lines[:_HEADER_WITHIN][-_SHAPE_LINES:]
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
    dialect, lines = dialect_of(head[:_SIGN_LINES]), _content(head)
    if not dialect.time_unit and (said := _UNIT.search("\n".join(head[:_HEADER_WITHIN]))):
        dialect.time_unit = unit_named("time", said[1])
    # One comma in a line is a decimal one.
    if 2 * sum(bool(re.fullmatch(r"[^,]*\d,\d{3}[^,]*", text)) for text in lines) > len(lines):
        dialect.rewrites.insert(0, (re.compile(r"(?<=\d),(?=\d)"), "."))
    return dialect


def _are_frames(
    rows: Sequence[Fields], layout: LineLayout, lines: Sequence[str], head: Sequence[str]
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
) -> LineLayout | None:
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
    return LineLayout(
        dialect, cut, decoder, stamp, unit if stamp is stamps.number else "s", whole, good[0].stamp
    )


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
