"""The one reader of measurement tables, for replay and characterize."""

import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bms.common.files import printable
from bms.errors import InputError
from bms.logs import counter
from bms.logs.canlog import refuse_if_can
from bms.logs.cell_columns import CellRows
from bms.logs.columns import TableLayout, TableOptions, find_layout
from bms.logs.parse import (
    CELLS,
    CHARGE,
    CHARGE_OUT,
    CURRENT,
    DIRECTION,
    TEMPERATURE,
    TIME,
    VOLTAGE,
    Floats,
    Parser,
)
from bms.logs.rows import Rows
from bms.logs.sign import QUIET_SHARE, infer_sign, moves_both_ways
from bms.logs.source import Progress
from bms.logs.survey import Survey
from bms.logs.times import ForwardClock
from bms.logs.units import UNITS

__all__ = ["Samples", "Table", "TableOptions", "read_table"]

# Beyond these, a temperature is a logger's mark for a missing probe, such as -127 or 9999.
COLDEST_C, HOTTEST_C = -100.0, 500.0
# A counter is a witness from this cosine on, and a witness objects from this share of the charge.
_ALIKE, _AGAINST = 0.8, 0.1


@dataclass(frozen=True)
class Samples:
    """Time never falls, and charging is positive.

    A temperature is held until the next one. `charge_ah` is the tester's own count, from zero.
    Either is None if the table has none.
    """

    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    temperature_c: Floats | None
    charge_ah: Floats | None
    # Only in `Table.blocks`.
    cells: CellRows | None = None


class Table:
    """A table that has been read and checked. Its numbers wait in a temporary file."""

    def __init__(
        self,
        path: Path,
        options: TableOptions,
        rest_current_a: float = 0.0,
        progress: Progress | None = None,
    ) -> None:
        self.path = path
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the table
        weakref.finalize(self, self._spool.close)
        self._sizes: list[int] = []
        self._signs = np.ones(3)  # the current's factor at rest, when charging and discharging
        self._counter: str | None = None
        # The sign is as a flag said, against the voltage's response.
        self.contradicted = False
        self.survey = Survey()
        rows, layout = _open(path, options, progress)
        self.columns, self.cells = layout.columns, layout.cells
        self._taken = {role: column.describe() for role, column in layout.columns.items()}
        self._remarks, self._options = list(layout.notes), options
        self._read(rows, layout)
        self._remarks += self.survey.check(path, layout.columns)
        sign = self._settle_sign(options.discharge_positive, rest_current_a)
        self._settle_counter()
        self.cells.settle(self.survey.typical_v, self.survey.first_temperature_c)
        if self.survey.first_temperature_c is None:
            self._taken.pop("temperature", None)
        self.notes = [
            f"{self.survey.rows:,} rows over {self.survey.span_s:,.6g} s, {rows.describe()}",
            *(f"{role}: {text}" for role, text in self._taken.items()),
            *self.cells.notes,
            f"sign: {sign}",
            *self._remarks,
        ]

    def describe(self) -> str:
        """Which columns, units and sign were taken, and what was mended: for the user to see."""
        return f"{self.path}: " + "\n  ".join(self.notes)

    def blocks(self) -> Iterator[Samples]:
        """Every row, a few thousand at a time. A current or voltage that is missing is NaN."""
        count_ah, first_c = 0.0, self.survey.first_temperature_c
        for block in self._signed():
            charge_ah = None
            if self._counter:
                steps_ah = counter.increments_ah(block, self._counter, self._resets)
                charge_ah = count_ah + np.cumsum(steps_ah)
                count_ah = charge_ah[-1]
            time_s, current_a, voltage_v, temperature_c = block[:CHARGE, 1:]
            held_c = None if first_c is None else np.nan_to_num(temperature_c, nan=first_c)
            cells = self.cells.split(block[CELLS:, 1:])
            yield Samples(time_s, current_a, voltage_v, held_c, charge_ah, cells)

    def samples(self) -> Samples:
        """The whole table in memory, less the rows that lack a current or a voltage."""
        blocks = list(self.blocks())
        whole = np.concatenate([np.isfinite(b.current_a + b.voltage_v) for b in blocks])

        def joined(name: str) -> Floats:
            return np.compress(whole, np.concatenate([getattr(block, name) for block in blocks]))

        return Samples(
            joined("time_s"),
            joined("current_a"),
            joined("voltage_v"),
            None if blocks[0].temperature_c is None else joined("temperature_c"),
            None if blocks[0].charge_ah is None else joined("charge_ah"),
        )

    def _read(self, rows: Rows, layout: TableLayout) -> None:
        parser, clock = Parser(rows, layout), ForwardClock()
        last: Floats | None = None
        origin_s = 0.0
        for block in parser.blocks():
            if last is None and not parser.numeric_time:
                origin_s = block[TIME, 0]
            block[TIME] = list(map(clock, (block[TIME] - origin_s).round(6).tolist()))
            celsius = block[TEMPERATURE]
            celsius[(celsius < COLDEST_C) | (celsius > HOTTEST_C)] = np.nan
            # Each block starts with the row before it, so that differences cross the seams.
            block = np.hstack([block[:, :1] if last is None else last, block])
            for held in (TEMPERATURE, CHARGE, CHARGE_OUT):
                block[held] = _held(block[held])
            last = block[:, -1:]
            self.survey.add(block)
            self.cells.add(block[CELLS:])
            try:
                self._spool.write(block.tobytes())
                self._spool.flush()
            except OSError as error:
                raise InputError(f"{tempfile.gettempdir()}: {error.strerror}") from None
            self._sizes.append(block.nbytes)
        if not parser.numeric_time:
            self._taken["time"] = (
                f"{self._taken['time'].rpartition(' in ')[0]} as {parser.clock.form}"
            )
            self.survey.numeric_time = False
        if clock.held + clock.restarts > max(2, self.survey.rows / 2):
            raise InputError(f"{self.path}: time runs backwards; sort the rows, oldest first")
        self._remarks += parser.notes
        if parser.wall_clock and (ratio := parser.wall_clock.ratio()):
            self._hold_time(ratio, f"the wall clock {parser.wall_clock.column.describe()}")
        if rows.source.broken:
            self._remarks.append("warning: the gzip data ends early; read as far as it goes")
        if clock.held:
            self._remarks.append(f"time steps back a little in {clock.held} row(s); held there")
        if clock.restarts:
            self._remarks.append(f"the clock is set back {clock.restarts} time(s); time runs on")

    def _hold_time(self, ratio: float, witness: str) -> None:
        """The witness says that this many times as much time has passed."""
        time = self.columns["time"]
        if _is_near(ratio):
            return
        said = f"{witness} runs {ratio:.3g} times as fast as {time.describe()}"
        if "time" in self._options.units:
            self._remarks.append(f"warning: {said}")
            return
        unit = next((u for u, s in UNITS["time"].items() if _is_near(ratio * time.scale / s)), None)
        if unit and not time.stated:
            raise _OtherTimeUnitError(unit, said)
        raise InputError(
            f"{self.path}: {said}. Say which is right with --unit time={unit or time.unit}"
            + (f" or --unit time={time.unit}" if unit else ", or name another --column time=NAME")
        )

    def _signed(self) -> Iterator[Floats]:
        offset = 0
        for size in self._sizes:
            self._spool.seek(offset)
            offset += size
            height = CELLS + len(self.cells.indexes)
            block = np.frombuffer(self._spool.read(size)).reshape(height, -1).copy()
            block[CURRENT] = block[CURRENT] * self._signs[block[DIRECTION].astype(int)] + 0.0
            yield block

    def _settle_sign(self, discharge_positive: bool | None, rest_current_a: float) -> str:
        survey = self.survey
        if survey.unsigned and not (discharge_positive and not survey.charging_a):
            self._signs[-1] = -1.0
            taken = f"from {self._taken['direction']}"
        else:
            self._signs *= -1.0 if discharge_positive else 1.0
            taken = f"{'discharging' if discharge_positive else 'charging'} is positive"
        self._taken.pop("direction", None)

        def responses() -> Iterator[tuple[Floats, Floats]]:
            for block in self._signed():
                block = block[:, np.isfinite(block[CURRENT] + block[VOLTAGE])]
                block[VOLTAGE, 1:][np.diff(block[TIME]) > survey.gap_s] = np.nan
                yield block[CURRENT], block[VOLTAGE]

        quiet_a = max(rest_current_a, QUIET_SHARE * survey.peak_a)
        verdict = infer_sign(responses(), quiet_a, abs(survey.typical_v))
        if not verdict and survey.discharging_a * self._signs[-1] > 0:
            verdict = -1
        if not survey.unsigned and survey.lowest_a > -quiet_a:
            both_ways = moves_both_ways(responses(), quiet_a, abs(survey.typical_v))
            objection = (
                "the current is never negative, yet the voltage both rises and falls under it"
            )
            if both_ways and discharge_positive is None:
                raise InputError(
                    f"{self.path}: {objection}, so it seems to have no sign. Name the column that "
                    "tells charge from discharge with --column direction=NAME, or insist with "
                    "--charge-positive or --discharge-positive"
                )
            if both_ways:
                return f"{taken}, as told; warning: {objection}"
        wrong_a = max(survey.discharging_a * self._signs[-1], -survey.charging_a * self._signs[1])
        if verdict > 0 and wrong_a > _AGAINST * survey.directed_a:
            objection = (
                f"the sign of the current contradicts {self.columns['direction'].describe()}"
            )
            if discharge_positive is None:
                raise InputError(
                    f"{self.path}: {objection}, though the voltage agrees with it. "
                    "Leave that out with --column direction=none, or insist with --charge-positive"
                )
            return f"{taken}, as told; warning: {objection}"
        if verdict < 0 and discharge_positive is None:
            raise InputError(
                f"{self.path}: the current's sign contradicts the voltage's response: discharging "
                f"seems to be positive in '{printable(self.columns['current'].title, 40)}'. "
                "If so, pass --discharge-positive"
            )
        if verdict < 0:
            self.contradicted = True
            return f"{taken}, as told; warning: the voltage's response says the opposite"
        return f"{taken}; the voltage {'agrees' if verdict else 'does not show whether that is so'}"

    @property
    def _resets(self) -> bool:
        # Our own format's counter runs on, even where an unlogged charge brings it back to zero.
        return "charge" not in self.columns or self.columns["charge"].title != "charge_ah"

    def _settle_counter(self) -> None:
        roles = [role for role in self._taken if role.startswith("charge")]
        if not roles:
            return
        names = " and ".join(self._taken.pop(role) for role in roles)
        kinds = [counter.SIGNED, counter.REVERSED, counter.UNSIGNED]
        kinds = [counter.PAIR] if len(roles) == 2 else kinds
        ratios = counter.agreement(self._signed(), kinds, self._resets, self.survey.gap_s)
        kind = min(kinds, key=lambda kind: round(abs(ratios[kind] - 1), 2))
        if self.survey.counted and _is_near(ratios[kind]):
            self._counter, self._taken["charge"] = kind, f"{names}, {kind}"
        elif not self.columns["current"].stated and any(
            _is_near(ratio * 1000) for ratio in ratios.values()
        ):
            raise InputError(
                f"{self.path}: the current has no unit, and in A it is a thousand times what "
                f"{names} counts; pass --unit current=mA"
            )
        else:
            self._hold_against(
                kind, ratios[kind], names, all(self.columns[r].stated for r in roles)
            )

    def _hold_against(self, kind: str, ratio: float, names: str, is_stated: bool) -> None:
        """A counter that moves with the current, yet by another amount or the other way."""
        cosine, against = counter.likeness(self._signed(), kind, self._resets, self.survey.gap_s)
        options, said = self._options, f"the counter {names}"
        if cosine < _ALIKE:
            self._remarks.append(f"warning: {said} does not follow the current; not used")
        elif kind == counter.PAIR and against > _AGAINST:
            said += f" runs against the current for {against:.0%} of its charge"
            if options.discharge_positive is None:
                raise InputError(
                    f"{self.path}: {said}. Name the column that tells charge from discharge with "
                    "--column direction=NAME, "
                    "or insist with --charge-positive or --discharge-positive"
                )
            self._remarks.append(f"warning: {said}; not used")
        elif not is_stated and _is_near(abs(ratio) / 1000):
            self._remarks.append(f"{said} seems to be in mAh; pass --unit charge=mAh to use it")
        elif {"time", "current"} & options.units.keys():
            self._remarks.append(f"warning: {said} counts {ratio:.3g} times the current; not used")
        elif (
            is_stated
            and self.columns["current"].stated
            and not self.columns["time"].stated
            and any(_is_near(ratio / s) for s in (60, 3600))
        ):
            self._hold_time(ratio, said)
        else:
            raise InputError(
                f"{self.path}: {said} counts {ratio:.3g} times what the current and the time give. "
                "Mend a unit, as with --unit time=min, or leave it out with --column charge=none"
            )


def read_table(
    path: Path,
    options: TableOptions | None = None,
    rest_current_a: float = 0.0,
    progress: Progress | None = None,
) -> Table:
    """Raises InputError. A current below `rest_current_a` is no evidence of the sign."""
    options = options or TableOptions()
    try:
        return Table(path, options, rest_current_a, progress)
    except _OtherTimeUnitError as found:
        unit, said = found.args
    resolved = replace(options, units={**options.units, "time": unit})
    table = Table(path, resolved, rest_current_a, progress)
    if against := [note for note in table.notes if "times" in note and "warning:" in note]:
        raise InputError(
            f"{path}: {said}, but in {unit} {against[0].removeprefix('warning: ')}; "
            "pass --unit time=UNIT"
        )
    table.notes.append(f"the time is taken in {unit}, as {said}")
    return table


class _OtherTimeUnitError(Exception):
    """A witness has shown the unit of a time that states none."""


def _is_near(ratio: float) -> bool:
    return 1 / counter.TOLERANCE < ratio < counter.TOLERANCE


def _open(path: Path, options: TableOptions, progress: Progress | None) -> tuple[Rows, TableLayout]:
    """Of a workbook, the longest sheet that has the columns."""
    rows = Rows(path, options.sheet, progress)
    try:
        return rows, find_layout(rows, options)
    except InputError:
        for sheet in [] if options.sheet else rows.sheets[1:20]:
            try:
                rows = Rows(path, sheet, progress)
                return rows, find_layout(rows, options)
            except InputError:
                continue
        refuse_if_can(path)
        raise


def _held(values: Floats) -> Floats:
    """Each NaN replaced by the last number before it."""
    return values[np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))]
