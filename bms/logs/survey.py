"""What is learnt of a table's numbers as they go by, and whether its units can be right."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from bms.errors import InputError
from bms.logs.columns import Column
from bms.logs.parse import CHARGE, CURRENT, DIRECTION, TEMPERATURE, TIME, VOLTAGE, Floats

# An interval is a gap if it is this many times the slowest regular one, and this long.
GAP_INTERVALS, MIN_GAP_S = 5.0, 5.0
# Beyond these, a column that states no unit is not in the one assumed.
MAX_VOLTAGE_V, MAX_TEMPERATURE_C, MAX_TIME_S = 1500.0, 150.0, 1e11


class Survey:
    """Takes blocks whose first row repeats the one before."""

    def __init__(self) -> None:
        self.rows = self.whole_rows = 0
        self.start_s = self.span_s = self.longest_step_s = 0.0
        self.peak_a = self.lowest_a = 0.0
        # Sums over the rows that a direction column calls charging and discharging.
        self.charging_a = self.discharging_a = self.directed_a = 0.0
        self.first_temperature_c: float | None = None
        self.counted = False
        self.numeric_time = True
        self._sum_v = self._regular_s = self._last_s = 0.0

    def add(self, block: Floats) -> None:
        if not self.rows:
            self.start_s = self._last_s = float(block[TIME, 0])
        block = block[:, 1:]
        self.rows += block.shape[1]
        self.span_s = float(block[TIME, -1]) - self.start_s
        self.counted |= bool(np.isfinite(block[CHARGE]).any())
        temperatures_c = block[TEMPERATURE][np.isfinite(block[TEMPERATURE])]
        if self.first_temperature_c is None and temperatures_c.size:
            self.first_temperature_c = float(temperatures_c[0])
        block = block[:, np.isfinite(block[CURRENT] + block[VOLTAGE])]
        if not block.size:
            return
        current_a = block[CURRENT]
        self.whole_rows += len(current_a)
        self._sum_v += float(block[VOLTAGE].sum())
        self.peak_a = max(self.peak_a, float(np.abs(current_a).max()))
        self.lowest_a = min(self.lowest_a, float(current_a.min()))
        self.charging_a += float(current_a[block[DIRECTION] > 0].sum())
        self.discharging_a += float(current_a[block[DIRECTION] < 0].sum())
        self.directed_a += float(np.abs(current_a[block[DIRECTION] != 0]).sum())
        steps_s = np.diff(block[TIME], prepend=self._last_s)
        self._last_s = float(block[TIME, -1])
        self.longest_step_s = max(self.longest_step_s, float(steps_s.max()))
        # Testers log slowly at rest; an interval is regular if it comes three times running.
        steps_s = steps_s[steps_s > 0]
        runs_s = np.minimum(np.minimum(steps_s[:-2], steps_s[1:-1]), steps_s[2:])
        self._regular_s = max(self._regular_s, float(runs_s.max(initial=0.0)))

    @property
    def typical_v(self) -> float:
        return self._sum_v / self.whole_rows

    @property
    def gap_s(self) -> float:
        """An interval longer than this is a hole in the record."""
        return max(MIN_GAP_S, GAP_INTERVALS * (self._regular_s or self.longest_step_s))

    @property
    def unsigned(self) -> bool:
        """Whether the direction column, not the current, tells charge from discharge."""
        return (
            self.discharging_a > 0 and self.charging_a >= 0 and self.lowest_a >= -self.peak_a / 20
        )

    def check(self, path: Path, columns: Mapping[str, Column]) -> list[str]:
        """Raises InputError for what cannot be right, and returns what is worth a remark."""
        if not self.whole_rows:
            raise InputError(f"{path}: no row has both a current and a voltage")
        if self.rows > 2 and not self.span_s:
            raise InputError(
                f"{path}: the time never advances; name another column with --column time=NAME"
            )
        for role, value, limit, unit in (
            ("voltage", self.typical_v, MAX_VOLTAGE_V, "mV"),
            ("temperature", self.first_temperature_c or 0.0, MAX_TEMPERATURE_C, "K"),
            ("time", self.start_s, MAX_TIME_S, "ms"),
        ):
            if abs(value) > limit and not columns[role].stated:
                raise InputError(
                    f"{path}: {columns[role].describe()} cannot be {value:.6g}; "
                    f"give its unit, as in --unit {role}={unit}"
                )
        # A spreadsheet's date is a count of days, which as seconds would pass unnoticed.
        most_per_row = 0.05 if "dat" in columns["time"].title.lower() else 0.002
        as_days = 3e4 < self.start_s < 7e4 and self.span_s < self.rows * most_per_row
        if as_days and self.numeric_time and not columns["time"].stated:
            raise InputError(
                f"{path}: the time looks like a spreadsheet's count of days; "
                "pass --unit time=d, or --unit time=s if it is not"
            )
        remarks = []
        if lacking := self.rows - self.whole_rows:
            remarks.append(f"{lacking:,} row(s) lack a current or a voltage")
        if self.longest_step_s > self.gap_s:
            remarks.append(f"there are gaps in time, the longest of {self.longest_step_s:,.6g} s")
        return remarks
