"""Finds a log's columns by the titles in its header."""

import csv
import re
import unicodedata
from collections.abc import Mapping, Sequence

from bms.errors import InputError, nearest
from bms.logs.cantext import stamps
from bms.logs.cantext.fields import ERROR, MEANINGS, REMOTE, Fields

SEPARATORS = "\t;,|"
_OF = r"(can|arb|arbitration|frame|msg|message|cob)"
_BYTE = r"(d|b|db|byte|data|data ?byte) ?\d+"
# For each role, titles from the best to the worst, in lower case and without unit or base.
_TITLES = {
    "time": (
        r"(abs|absolute) time|time ?stamps?( epoch)?|time( offset)?",
        r"(?!.*\b(rel|delta|diff|cycle))(.*(time|zeit|时间).*|ts?|epoch|millis|micros|sec(ond)?s?|)",
        r".*time.*|delta|dt|date",
    ),
    "id": (_OF + r" ?(id|identifier)|帧 ?id|id号", r"id|ident|identifier|addr|address|.* id"),
    "data": (
        _BYTE,
        _OF + r"? ?(data( ?bytes?| field)?|payload|daten)|bytes|数据",
        r"message|raw.*|hex",
    ),
    "length": (_OF + r"? ?(data )?(len|length|size)|datalength|(数据)?长度", r"dlc|dl"),
    "channel": (r"(can )?(bus|ch|chn|chan|channel)|bus channel|network|interface|(can)?通道",),
    "extended": (r"(is )?(ext|extended|xtd|ide)( id| frame)?",),
    REMOTE: (r"(is )?(rtr|remote)( frame)?",),
    ERROR: (r"(is )?(er|err|error)( frame)?",),
}
_KINDS = re.compile(r"(frame |id |msg )?(type|format|kind)|flags?|flg|帧类型|帧格式")
_NOTE = re.compile(r"\b(hex|dec|decimal|[mμun]?s|[mμun]?secs?|(milli|micro|nano)seconds)$")
_TRUE = {"1", "true", "t", "x", "yes", "y", "wahr", "vrai", "ext", "extended", "rtr", "r"}
_MOST_BYTES = 64
_NAMES_ID = re.compile(r"(?i)id|addr")
_FRACTION = re.compile(r"(?<=\d)[.,]0+$")
_WORD = re.compile(r"\w+")


class Titled:
    """Cuts lines by a header. `columns` lacks the roles that no title has."""

    def __init__(self, header: str, separator: str) -> None:
        self._separator = separator
        self.titles = self.cells(header.lstrip("#;/ "))
        self._names = [_bare(title) for title in self.titles]
        self.columns = {role: found[0] for role in _TITLES if (found := self._matching(role))}
        self._kinds = [k for k, name in enumerate(self._names) if _KINDS.fullmatch(name)]

    def settle(self, lines: Sequence[str], chosen: Mapping[str, str]) -> None:
        """Takes the user's columns, and of several for the time the best that holds times."""
        rows = [self.cells(line) for line in lines]
        readable = (
            k
            for k in self._matching("time")
            if stamps.reader_for([row[k] for row in rows if len(row) > k])
        )
        if (column := next(readable, None)) is not None:
            self.columns["time"] = column
        for role, name in chosen.items():
            if name.lower() == "none":
                self.columns.pop(role, None)
            else:
                self.columns[role] = self._column(role, name)
        if (first := self.columns.get("data")) is not None:
            self._data = self._data_columns(first)
        self._flags = [(k, r) for r, k in self.columns.items() if r in ("extended", REMOTE, ERROR)]

    def _data_columns(self, first: int) -> Sequence[int]:
        numbers = {
            k: int(re.sub(r"\D", "", name))
            for k, name in enumerate(self._names)
            if re.fullmatch(_BYTE, name)
        }
        if first in numbers and len(numbers) > 1:
            return sorted(numbers, key=numbers.__getitem__)
        # The bytes may fill the cells under the untitled columns that follow.
        titled = (k for k in range(first + 1, len(self.titles)) if self.titles[k])
        return range(first, next(titled, first + _MOST_BYTES))

    def has(self, name: str) -> bool:
        return name.isdecimal() or name.lower() in ("none", *map(str.lower, self.titles))

    def has_intervals(self) -> bool:
        name = "".join(self._names[self.columns["time"] :][:1]) if "time" in self.columns else ""
        return bool(re.search(r"\b(rel|relative|delta|diff|dt)\b", name))

    def note_of(self, role: str) -> str:
        """The unit or base in a column's title."""
        words = (
            _words(self.titles[self.columns[role]]) if self.columns[role] < len(self.titles) else ""
        )
        note = _NOTE.search(
            words.replace("millis", "ms").replace("micros", "us").replace("seconds", "s")
        )
        return note[0] if note else ""

    def cells(self, text: str) -> list[str]:
        if '"' not in text:
            return [cell.strip() for cell in text.split(self._separator)]
        try:
            cells = next(csv.reader([text], delimiter=self._separator, skipinitialspace=True))
        except csv.Error:
            return []
        return [cell.strip(" \t=\"'") for cell in cells]

    def __call__(self, text: str) -> Fields:
        cells, columns = self.cells(text), self.columns
        said = []
        for k, meaning in self._flags:
            if cells[k].lower() in _TRUE:
                said.append(meaning)
            elif meaning == "extended":
                said.append("standard")
        for cell in (cells[k].lower() for k in self._kinds if k < len(cells)):
            said += [MEANINGS[word] for word in _WORD.findall(cell) if word in MEANINGS]
        return Fields(
            cells[columns["time"]] if "time" in columns else "",
            cells[columns["channel"]] if "channel" in columns else "",
            _whole(cells[columns["id"]].replace(" ", "")),
            _whole(cells[columns["length"]]) if "length" in columns else None,
            " ".join([cells[k] for k in self._data if k < len(cells)]),
            tuple(said),
        )

    def _matching(self, role: str) -> list[int]:
        return [
            k
            for pattern in _TITLES[role]
            for k, name in enumerate(self._names)
            if self.titles[k] and re.fullmatch(pattern, name)
        ]

    def _column(self, role: str, name: str) -> int:
        lowered = [title.lower() for title in self.titles]
        if name.lower() in lowered:
            return lowered.index(name.lower())
        if name.isdecimal() and int(name) > 0:
            return int(name) - 1
        raise InputError(f"--column {role}={name}: no such title; {nearest(name, self.titles)}")


def header_in(line: str, chosen: Mapping[str, str]) -> Titled | None:
    """The line as a header, if it has titles for an id and for data."""
    separator = max(SEPARATORS, key=line.count)
    if separator not in line or len(line) > 2000 or not (chosen or _NAMES_ID.search(line)):
        return None
    titled = Titled(line, separator)
    if any(re.fullmatch(r"[-\d.:]+", title) for title in titled.titles[:3]):
        return None
    named = {role for role, name in chosen.items() if titled.has(name)}
    return titled if {"id", "data"} <= titled.columns.keys() | named else None


def _words(title: str) -> str:
    title = unicodedata.normalize("NFKC", title).rpartition("Frame.")[2]
    title = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title).lower()
    return " ".join(re.findall(r"[^\W_]+", title))


def _bare(title: str) -> str:
    return _NOTE.sub("", _words(title)).strip()


def _whole(cell: str) -> str:
    """A spreadsheet, or pandas, writes a whole number as 8.0."""
    return _FRACTION.sub("", cell) if cell.endswith("0") else cell
