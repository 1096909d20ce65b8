"""Turns a table's rows into blocks of numbers, refusing what it cannot be sure of."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import dropwhile, islice

import numpy as np
from numpy.typing import NDArray

from bms.errors import InputError
from bms.logs.columns import Column, TableLayout, direction_of
from bms.logs.rows import Row, Rows
from bms.logs.times import TimeParser
from bms.logs.wall_clock import WallClock

Floats = NDArray[np.float64]

# The rows of a block. A single counter is in CHARGE; of a pair, the discharge's is in CHARGE_OUT.
# From CELLS on come the columns of the cells and probes.
TIME, CURRENT, VOLTAGE, TEMPERATURE, CHARGE, CHARGE_OUT, DIRECTION, CELLS = range(8)
_PLACES = {"current": CURRENT, "voltage": VOLTAGE, "temperature": TEMPERATURE}
_PLACES |= {"charge": CHARGE, "charge in": CHARGE, "charge out": CHARGE_OUT}
_MEASURED = ("current", "voltage")
BLOCK_ROWS = 2048
MAX_FOOTER_ROWS = 50
# The wall clock is read in this many rows of each block.
_WALL_ROWS = 32
# Meters write 9.9e37 for an overload.
MAX_READING = 1e12
# But not a spreadsheet's #N/A, #REF! or ####.
_COMMENT = re.compile(r"\s*(//|#(?!N/A|[A-Z/0]+[!?]|#+$))")


class Parser:
    """Gives SI units and NaN for an empty cell. Times are as stamped, so they may step back."""

    def __init__(self, rows: Rows, layout: TableLayout) -> None:
        self.notes: list[str] = []
        self._rows, self._layout, self._columns = rows, layout, layout.columns
        clock = layout.columns["time"]
        self.clock = TimeParser(clock.unit if clock.stated else None)
        self.numeric_time: bool | None = None
        self._headers = {tuple(cell.strip() for cell in cells) for cells in layout.header}
        self._direction_of = lru_cache(maxsize=256)(direction_of)
        self._footer: list[InputError] = []
        self._remarks = 0
        self.wall_clock = WallClock(layout.wall_clock) if layout.wall_clock else None

    def blocks(self) -> Iterator[Floats]:
        rows = dropwhile(lambda row: row[0] < self._layout.first_line, self._rows)
        batch = list(islice(rows, BLOCK_ROWS))
        while batch:
            following = list(islice(rows, BLOCK_ROWS))
            if len(following) < BLOCK_ROWS:
                batch, following = batch + following, []
                if self._is_cut(batch):
                    self.notes.append(f"line {batch.pop()[0]} is cut short and was left out")
            if (block := self._block(batch)).size:
                yield block
            batch = following
        if count := self._remarks + len(self._footer):
            self.notes.append(f"{count} line(s) without a time were left out")

    def _is_cut(self, batch: list[Row]) -> bool:
        """A last line without its end is whole unless it is shorter than those before it."""
        source, last = self._rows.source, batch[-1][1]
        before = [cells for _, cells in batch[-200:-1]]
        if not source.cut or not before:
            return False
        if source.broken or len(last) < min(map(len, before)):
            return True
        k = len(last) - 1
        if k not in (*(c.index for c in self._columns.values()), *self._layout.cells.indexes):
            return False
        earlier = [cells[k] for cells in before if k < len(cells)]
        try:
            value, previous = self._rows.number(last[k]), self._rows.number(earlier[-1])
        except (ValueError, IndexError):
            return last[k] not in earlier and any(e.startswith(last[k]) for e in earlier)
        if math.isnan(value):
            return all(cell.strip() for cell in earlier)
        decimals = {_decimals(cell) for cell in earlier}
        if len(earlier) >= 3 and len(decimals) == 1 and _decimals(last[k]) < min(decimals):
            return True
        # Where digits vary, only a number that has lost its fraction and leaps is suspect.
        return not _decimals(last[k]) and 0 < abs(value) < 0.9 * abs(previous)

    def _block(self, batch: list[Row]) -> Floats:
        batch, stamps = self._timed(batch)
        block = np.full((CELLS + len(self._layout.cells.indexes), len(batch)), np.nan)
        block[TIME], block[DIRECTION] = stamps, 0.0
        if self.wall_clock and self.numeric_time and batch:
            for n in (*range(0, len(batch), 1 + len(batch) // _WALL_ROWS), -1):
                self.wall_clock.add(stamps[n], batch[n][1][self.wall_clock.column.index])
        for role, column in self._columns.items():
            if role in _PLACES:
                block[_PLACES[role]] = self._numbers(batch, column) * column.scale + column.offset
            elif role == "direction":
                block[DIRECTION] = [self._direction_of(c[column.index]) for _, c in batch]
        for place, index in enumerate(self._layout.cells.indexes, CELLS):
            block[place] = self._numbers(batch, Column(index, ""), lenient=True)
        return block

    def _timed(self, batch: list[Row]) -> tuple[list[Row], Floats]:
        """The rows that are data, each as wide as the header, and their stamps."""
        width, clock = self._layout.width, self._columns["time"]
        even = all(len(cells) == width for _, cells in batch)
        if even and self.numeric_time and not self._footer:
            stamps = self._plain(batch, clock)
            if stamps is not None and np.isfinite(stamps).all():
                return batch, stamps * clock.scale
        kept, times = [], []
        for line, cells in batch:
            if _COMMENT.match(cells[0]):
                continue
            padded = cells + [""] * (width - len(cells))
            try:
                times.append(self._stamp(padded))
            except ValueError as error:
                if not any(padded[self._columns[role].index].strip() for role in _MEASURED):
                    self._remarks += 1
                elif tuple(cell.strip() for cell in cells) not in self._headers:
                    self._refuse_unless_footer(line, padded, error)
                continue
            if self._footer:
                raise self._footer[0]
            if "".join(cells[width:]).strip():
                raise self._rows.error(line, f"{len(cells)} cells under a header of {width}")
            kept.append((line, padded))
        return kept, np.array(times)

    def _refuse_unless_footer(self, line: int, cells: list[str], error: ValueError) -> None:
        clock = self._columns["time"]
        self._footer.append(self._rows.error(line, f"column {clock.index + 1}: {error}"))
        mistyped = cells[clock.index].strip()[:1].isdecimal() and all(
            cells[self._columns[role].index].strip() for role in _MEASURED
        )
        if mistyped or self.numeric_time is None or len(self._footer) > MAX_FOOTER_ROWS:
            raise self._footer[0]

    def _stamp(self, cells: list[str]) -> float:
        clock, day = self._columns["time"], self._columns.get("date")
        cell = cells[clock.index]
        if not cell.strip():
            raise ValueError("the time is missing")
        if self.numeric_time or (self.numeric_time is None and ":" not in cell):
            try:
                stamp = self._rows.number(cell) * clock.scale
            except ValueError:
                if self.numeric_time:
                    raise
            else:
                if not abs(stamp) < 1e19:
                    raise ValueError(f"'{cell.strip()[:40]}' is not a time")
                self.numeric_time = True
                return stamp
        if day:
            cell = f"{cells[day.index].strip().removesuffix(' 00:00:00')} {cell}"
        stamp = self.clock(cell)
        self.numeric_time = False
        return stamp

    def _plain(self, batch: list[Row], column: Column) -> Floats | None:
        """The quick way, for a column of nothing but ordinary numbers."""
        cells = [row[1][column.index] for row in batch]
        if self._rows.decimal == ",":
            if "." in (joined := "\n".join(cells)):
                return None
            cells = joined.replace(",", ".").split("\n")
        try:
            return np.array(list(map(float, cells)))
        except ValueError:
            return None

    def _numbers(self, batch: list[Row], column: Column, lenient: bool = False) -> Floats:
        """If `lenient`, what is no number is no reading, as loggers mark a lost cell in words."""
        values = self._plain(batch, column)
        if values is None:
            values = np.empty(len(batch))
            for k, (line, cells) in enumerate(batch):
                try:
                    values[k] = self._rows.number(cells[column.index])
                except ValueError as error:
                    values[k] = np.nan
                    if not lenient:
                        cause = f"column {column.index + 1}: {error}"
                        raise self._rows.error(line, cause) from None
        values[np.abs(values) > MAX_READING] = np.nan
        return values


def _decimals(cell: str) -> int:
    return len(cell.strip().replace(",", ".").partition(".")[2])
