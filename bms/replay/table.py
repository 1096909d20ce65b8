"""A measurement table through one store, row by row."""

import math
from typing import TextIO

import numpy as np

from bms.common.quick import greater
from bms.errors import InputError
from bms.limits.rows import RowLimits
from bms.logs.source import Progress
from bms.logs.table import Samples, Table
from bms.model.pack import Curves
from bms.replay.cells import TableCells
from bms.replay.output import EXPECTED, FIXED, MEASURED, POWERS, Details, ResultTable, cells_of
from bms.report.recorder import Recorder
from bms.store import Store

# A mean voltage this far outside the store's limits belongs to another store.
_LOWEST_SHARE, _HIGHEST_SHARE = 0.6, 1.25
# A current of this many times the store's limit, with no unit stated, is not in amperes.
_MOST_LIMITS = 100
# Across a gap: a current within this share is as it was, this much SOC is little, and this much
# may have moved without showing in the voltage.
_SAME_SHARE, _LITTLE_PCT, _UNSHOWN_PCT = 0.2, 15.0, 3.0


class TableReplay:
    """`initial_soc_pct` only anchors the tester's counter as the report's reference."""

    def __init__(
        self,
        table: Table,
        store: Store,
        limits: RowLimits,
        recorder: Recorder | None,
        initial_soc_pct: float | None,
    ) -> None:
        self.notes: list[str] = []
        self._table, self._store, self._recorder = table, store, recorder
        self._limits = limits
        self._initial_pct = initial_soc_pct
        self._details = Details(store)
        self._gap_s = table.survey.gap_s
        self._last_s = table.survey.start_s
        self._last_a = self.charge_ah = 0.0
        self._voltage_v, self._voltage_s = 0.0, -math.inf
        self._least_v, self._most_v = -math.inf, math.inf
        self._fits = self._check_fit()
        self.cells = None
        if table.cells.typical_cell_v:
            self.cells = TableCells(table, store, self._fits, recorder)
            self.notes += self.cells.notes

    def _check_fit(self) -> bool:
        survey, config = self._table.survey, self._store.config
        limits, empty_v = config.limits, self._store.model.at(25.0).ocv_v(0.0)
        low_v, high_v = min(limits.min_voltage_v, empty_v), limits.max_voltage_v
        if not _LOWEST_SHARE * low_v <= survey.typical_v <= _HIGHEST_SHARE * high_v:
            # Plain counting from a given SOC is the one method that never reads the voltage.
            counting = config.estimator == "coulomb" and self._initial_pct is not None
            outcome = "SOC is a bare count" if counting else "SOC and energy are left empty"
            self.notes.append(
                f"warning: the table's voltage, {survey.typical_v:.4g} V on average, does not fit "
                f"this config's {config.chemistry} store of {limits.min_voltage_v:g} to "
                f"{high_v:g} V, so {outcome}. "
                "Pass the --config of this store; `bms characterize` makes one"
            )
            return counting
        # As on the bus, what no working sensor reads is no reading.
        self._least_v, self._most_v = config.readable_v
        most_a = limits.largest_a
        if survey.peak_a > _MOST_LIMITS * most_a and not self._table.columns["current"].stated:
            raise InputError(
                f"{self._table.path}: the current has no unit and reaches {survey.peak_a:.4g}, "
                f"against a limit of {most_a:g} A; pass --unit current=mA, or --unit current=A"
            )
        return True

    def run(self, file: TextIO, progress: Progress) -> None:
        output = ResultTable(
            file,
            FIXED | MEASURED | self._details.columns,
            [*self._details.later, *EXPECTED, *POWERS],
        )
        for block in self._table.blocks():
            self._block(block, output)
            progress(output.count / self._table.survey.rows)
        output.flush()

    def _block(self, block: Samples, output: ResultTable) -> None:
        store, details, recorder = self._store, self._details, self._recorder
        logged_c = block.temperature_c
        logged_c = np.full(len(block.time_s), np.nan) if logged_c is None else logged_c
        used_c = np.nan_to_num(logged_c, nan=store.config.assumed_temperature_c)
        reference_pct = np.full(len(used_c), np.nan)
        if block.charge_ah is not None and self._initial_pct is not None:
            reference_pct = self._initial_pct + 100 * block.charge_ah / store.config.capacity_ah
        told, told_cells = None, ""
        columns = (block.time_s.round(6), block.current_a, block.voltage_v, used_c, logged_c)
        cells, whole = self.cells, True
        if cells and block.cells:
            cells.take(block.cells)
        for time_s, current_a, voltage_v, temperature_c, shown_c, true_pct in zip(
            *(column.tolist() for column in (*columns, reference_pct)), strict=True
        ):
            range_c = cells.next_row(time_s, temperature_c) if cells else (temperature_c,) * 2
            if current_a == current_a:
                self._sample(time_s, current_a, voltage_v, range_c)
                whole = not cells or cells.update(time_s, current_a, temperature_c, store.state)
            elif time_s - self._last_s > self._gap_s:
                store.miss(0.0)
            state = store.state
            if (limits := self._limits.at(time_s, state if whole else None)) is not told:
                powers_w = *limits.discharge_power_w, *limits.charge_power_w
                told, told_cells = limits, cells_of((*limits.expected_wh, *powers_w)) + "\n"
            soc_pct, sigma_pct = (state.soc_pct, state.sigma_pct) if state else (None, None)
            learnt, later = details.values(state)
            output.add(
                (
                    time_s, soc_pct, sigma_pct, self.charge_ah, *limits.energy_wh,
                    current_a, voltage_v, shown_c, *learnt,
                ),
                later + told_cells,
            )  # fmt: skip
            if recorder:
                recorder.add(time_s, {store.name: true_pct}, limits)

    def _sample(
        self, time_s: float, current_a: float, voltage_v: float, range_c: tuple[float, float]
    ) -> None:
        store, dt_s = self._store, greater(0.0, time_s - self._last_s)
        readable = self._least_v <= voltage_v <= self._most_v
        if dt_s > self._gap_s and self._bridge(
            dt_s, current_a, voltage_v if readable else None, range_c[0]
        ):
            dt_s = 0.0
        self.charge_ah += current_a * dt_s / 3600.0
        if readable:
            self._voltage_v, self._voltage_s = voltage_v, time_s
        if not self._fits or time_s - self._voltage_s > self._gap_s:
            store.miss(dt_s, current_a)
        else:
            store.update(dt_s, current_a, self._voltage_v, *range_c)
        self._last_s, self._last_a = time_s, current_a

    def _bridge(
        self, dt_s: float, current_a: float, voltage_v: float | None, celsius: float
    ) -> bool:
        """Widens SOC's sigma for a gap, and tells whether the logger was off with no such load.

        By the format a row's current flowed throughout. In a gap that needs the voltage's word,
        unless the load is as it was and would have moved little.
        """
        store, config = self._store, self._store.config
        pct_per_a = dt_s / 36 / config.capacity_ah
        counted_pct, shown_pct = current_a * pct_per_a, None
        if voltage_v is not None and store.state and math.isfinite(self._least_v):
            curves = store.model.at(celsius)
            before_pct = _rested_pct(store.state.curves, self._last_a, self._voltage_v)
            shown_pct = _rested_pct(curves, current_a, voltage_v) - before_pct
        as_before = abs(current_a - self._last_a) <= _SAME_SHARE * abs(current_a)
        flowed = as_before and abs(counted_pct) < _LITTLE_PCT
        flowed |= abs(counted_pct) < 110 and (
            as_before if shown_pct is None else abs(shown_pct - counted_pct) < abs(shown_pct)
        )
        unseen_a = max(abs(current_a), abs(self._last_a), config.rest_current_a)
        if not flowed and shown_pct is not None:
            store.miss(dt_s, resting=True)
            unseen_a = min(unseen_a, _UNSHOWN_PCT / pct_per_a) + abs(shown_pct) / pct_per_a
        store.gauge.miss(dt_s, unseen_a)
        return not flowed


def _rested_pct(curves: Curves, current_a: float, voltage_v: float) -> float:
    return curves.soc_pct(voltage_v - current_a * curves.series_ohm(50.0, current_a))
