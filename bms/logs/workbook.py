"""The sheets of an xlsx workbook, as rows of text."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path

import openpyxl

from bms.common.files import printable
from bms.errors import InputError, nearest
from bms.logs.source import LogFile, check_expansion

MAX_UNPACKED_BYTES = 2 * 2**30


def sheet_names(path: Path) -> list[str]:
    """The longest first: testers put a summary ahead of the data."""
    with _open(path) as book:
        sheets = sorted(book.worksheets, key=lambda s: (s.sheet_state != "visible", -_length(s)))
        if not sheets:
            raise InputError(f"{path}: has no sheet")
        return [sheet.title for sheet in sheets]


def sheet_rows(source: LogFile, name: str) -> Iterator[tuple[int, list[str]]]:
    with _open(source.path) as book:
        if name not in book.sheetnames:
            hint = printable(nearest(name, book.sheetnames))
            raise InputError(f"{source.path}: no sheet '{name}'; {hint}")
        sheet = book[name]
        length = _length(sheet)
        # Some programs state a wrong size, which would cut the sheet short.
        sheet.reset_dimensions()
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if line % 1000 == 0:
                source.progress(line / max(length, line))
            yield line, [_text(value) for value in values]


@contextmanager
def _open(path: Path) -> Iterator[openpyxl.Workbook]:
    try:
        with path.open("rb") as file:
            unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
            check_expansion(path, path.stat().st_size, unpacked)
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(f"{path}: unpacks to more than the limit of 2 GiB; save it as CSV")
            # Its warnings are of styles and extensions, which do not touch the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
                yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        cause = printable(str(error), 80)
        raise InputError(f"{path}: is not a readable xlsx workbook ({cause})") from None


def _length(sheet: object) -> int:
    return getattr(sheet, "max_row", 0) or 0


def _text(value: object) -> str:
    if isinstance(value, timedelta):
        return f"0:00:{value.total_seconds():09.6f}"
    return "" if value is None else str(value)
