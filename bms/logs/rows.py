"""The cells of a table, however it was saved: any encoding and separator, gzip, xlsx or binary."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from bms.common.files import printable
from bms.errors import InputError
from bms.logs.binary import binary_format, binary_rows
from bms.logs.source import LogFile, Progress

# The header must lie within this many lines, and the file's habits are learnt from them.
HEAD_LINES = 2000
MAX_QUOTED_LINES = 20
MAX_BLANK_LINES = 2**21
WORKBOOK_MAGIC = b"PK\x03\x04"

# Its line in the file, and its cells.
Row = tuple[int, list[str]]

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_NUMERIC = re.compile(r"""\s*["']?[-+−]?[.,]?\d([\d.,:]*\d)?([eE][-+]?\d+)?["']?\s*""")
# Between spaces, but a unit stays with its name and a time of day with its date.
_WORD = re.compile(r'"[^"]*"|\d+[-/.]\w+[-/.]\d+ \d+:\S+(?: [AP]M)?|\S+(?: [(\[][^)\]]*[)\]])?')
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_DECIMAL = {
    mark: re.compile(rf"[-+]?(\d*|\d{{1,3}}(\{other}\d{{3}})+)\{mark}\d+([eE][-+]?\d+)?")
    for mark, other in (".,", ",.")
}
_NOT_KNOWN = {"", "-", "--", "---", "–", "—", "?", "na", "n/a", "#n/a", "#nv", "null", "none"}
_TIME, _FEWEST_TITLES = re.compile("time|时间", re.IGNORECASE), 3
_TIDY = str.maketrans({"−": "-", "–": "-"} | dict.fromkeys("'’\"=\u200b"))
_GROUP_SPACE = re.compile(r"(?<=\d)\s(?=\d{3}\b)")
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as xlsx or CSV",
    b"MATLAB": "a MATLAB file; export it as CSV",
    b"%PDF": "a PDF, not a table",
    b"BIO-LOGIC MODULAR": "in BioLogic's binary format; export it as text",
}


class Rows:
    """Iterates over (line, cells), leaving out empty rows. `number` reads a cell."""

    def __init__(
        self, path: Path, sheet: str | None = None, progress: Progress | None = None
    ) -> None:
        self.path, self.source = path, LogFile(path, progress)
        self.sheets: list[str] = []
        self.sheet, self.separator, self.decimal = sheet, "", ""
        start = self.source.start()
        for magic, what in _OTHER_FORMATS.items():
            if start.startswith(magic):
                raise InputError(f"{path}: is {what}")
        self._binary, self._depth = binary_format(path, start), 0
        if self._binary:
            self.decimal = "."
        elif start.startswith(WORKBOOK_MAGIC):
            from bms.logs.workbook import sheet_names

            self.sheets = sheet_names(path)
            self.sheet = sheet or self.sheets[0]
        else:
            self.separator = _separator(list(islice(self.source.lines(), HEAD_LINES)))
        self.head = list(islice(self, HEAD_LINES))
        if depth := _depth(self.head):
            self._depth = depth
            self.head = list(islice(self, HEAD_LINES))
        if not self.head:
            raise InputError(f"{path}: is empty")
        if self.separator:
            self.decimal = _decimal_mark(self.head)

    def __iter__(self) -> Iterator[Row]:
        last = 0
        for row in self._all():
            if any(row[1]) and not "".join(row[1]).isspace():
                last = row[0]
                if not (self._depth and "".join(row[1][: self._depth]).strip()):
                    yield row
            elif row[0] - last > MAX_BLANK_LINES:
                raise self.error(last + 1, f"more than the limit of {MAX_BLANK_LINES} empty lines")

    def _all(self) -> Iterator[Row]:
        if self._binary:
            yield from binary_rows(self.path, self._binary, self.source.progress)
        elif self.sheets:
            from bms.logs.workbook import sheet_rows

            yield from sheet_rows(self.source, self.sheet or "")
        elif self.separator == " ":
            for line, text in enumerate(self.source.lines(), 1):
                yield line, [word.strip('"') for word in _WORD.findall(text)]
        else:
            yield from self._separated()

    def _separated(self) -> Iterator[Row]:
        ended = False

        def lines() -> Iterator[str]:
            nonlocal ended
            yield from self.source.lines()
            ended = True

        reader = csv.reader(lines(), delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                # An open quote would swallow the rows after it without a word.
                if reader.line_num - line > (0 if ended else MAX_QUOTED_LINES):
                    raise csv.Error
                if len(cells) == 1 and self.separator in cells[0]:
                    # A spreadsheet that did not split the rows saves each as one quoted cell.
                    cells = next(csv.reader([" ".join(cells[0].splitlines())], reader.dialect))
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise self.error(line, "a quote is not closed") from None

    def number(self, cell: str) -> float:
        """NaN for an empty or "not available" cell. Raises ValueError for other text."""
        text = cell.strip()
        if text.lower() in _NOT_KNOWN:
            return float("nan")
        text = _GROUP_SPACE.sub("", unicodedata.normalize("NFKC", text).translate(_TIDY))
        if "," in text and "." in text:
            mark = max(",.", key=text.rfind)
            if _DECIMAL[mark].fullmatch(text):
                text = text.replace("," if mark == "." else ".", "")
        elif self.decimal:
            group = "," if self.decimal == "." else "."
            if _GROUPED[group].fullmatch(text):
                text = text.replace(group, "")
        elif self.separator == "," and _GROUPED[","].fullmatch(text):
            raise ValueError(f"'{text}' may have a decimal comma or a thousands separator")
        try:
            return float(text.replace(",", "."))
        except ValueError:
            raise ValueError(f"'{printable(cell.strip(), 40)}' is not a number") from None

    def describe(self) -> str:
        if self._binary:
            return f"in the {self._binary} format"
        if self.sheets:
            return f"sheet '{printable(self.sheet or '')}' of {len(self.sheets)}"
        comma = ", decimal commas" if self.decimal == "," else ""
        return f"separated by {_SEPARATORS[self.separator]}{comma}"

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}: {'line' if self.separator else 'row'} {line}: {cause}")


def _depth(head: list[Row]) -> int:
    """How far the records are indented, where each level above them has a header of its own.

    So Neware writes cycles, steps and records. Only the records are read.
    """
    depth = 0
    for _, cells in head[:20]:
        if any(map(_NUMERIC.fullmatch, cells)):
            if depth > 1:
                break
            depth = 0
            continue
        indent = next(n for n, cell in enumerate(cells) if cell.strip())
        is_header = sum(bool(cell.strip()) for cell in cells) >= _FEWEST_TITLES
        if is_header and indent == depth:
            depth += 1
        elif depth > 1:
            break
        else:
            depth = int(is_header and not indent)
    last = next((c for _, c in head[:20] if depth > 1 and not "".join(c[: depth - 1]).strip()), [])
    # A row of units under a header is no level.
    return depth - 1 if any(_TIME.search(cell) for cell in last) else 0


def _separator(lines: list[str]) -> str:
    """The one that cuts the most numbers out of the lines furthest from any title."""
    sample = [line for line in lines if line.strip(" \t,;")][-50:]

    def numbers(separator: str) -> int:
        counts = (
            sum(bool(_NUMERIC.fullmatch(cell)) for cell in line.split(separator)) for line in sample
        )
        return sum(count for count in counts if count > 1)

    best = max("\t;|,", key=numbers)
    if numbers(" ") > 1.4 * numbers(best):
        return " "
    return best if numbers(best) else max(",\t;|", key="".join(sample).count)


def _decimal_mark(head: list[Row]) -> str:
    """Empty if the file shows both or neither; either is then read as a decimal mark."""
    data = head[len(head) // 2 :]
    cells = {cell.strip() for _, row in data[:: len(data) // 100 + 1] for cell in row[:200]}
    seen = [
        mark
        for mark in ".,"
        if any(_DECIMAL[mark].fullmatch(c) and not _GROUPED[mark].fullmatch(c) for c in cells)
    ]
    return seen[0] if len(seen) == 1 else ""
