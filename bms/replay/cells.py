"""A table's cell columns through the store's cell filters, and the CSV of `--cells`."""

import math
from typing import TextIO

from bms.config.load import load_config
from bms.config.pack import Cells
from bms.config.store import StoreConfig
from bms.logs.cell_columns import CellRows
from bms.logs.table import Table
from bms.readings.cells import READABLE_C, Values, cell_values, named, readable_cell_v
from bms.report.cells import CellRecord
from bms.report.recorder import Recorder
from bms.store import Store, StoreState
from bms.store.cells.states import CellValues, Finding
from bms.store.cells.tracker import CellTracker
from bms.store.cells.watch import CellWatch

_GENERIC = "li-ion"
# The store's voltage over its series may be this far from its cells'.
_FITTING_SHARE = 0.04
# A model fitted to a whole module ends where its weakest cell did, and tells no limit of a cell.
_USUAL_CUT_OFF_V = {"li-ion": 3.0, "lfp": 2.5, "lead-acid": 1.75, "lic": 2.2, "ultracap": 0.0}


class TableCells:
    """`store` is the one that the cells differ from: the table's, or a stand-in if it misfits."""

    def __init__(self, table: Table, store: Store, fits: bool, recorder: Recorder | None) -> None:
        cell_v, config, survey = table.cells.typical_cell_v, store.config, table.survey
        assert cell_v is not None
        self.notes: list[str] = []
        self.store, self._count = store, table.cells.count("cells")
        # How many of the table's cells make one of the config's.
        self._each = max(1, round(survey.typical_v / config.series / cell_v))
        apart = abs(survey.typical_v / config.series / self._each / cell_v - 1)
        self.standing_in = bool(self._count) and (not fits or apart > _FITTING_SHARE)
        if self.standing_in:
            self.store, self._each = Store(store.name, _stand_in(config, cell_v, survey.peak_a)), 1
            self.notes.append(
                f"warning: the config is not of {self._count} cells of {cell_v:.3g} V, so the "
                "cells are only compared with each other, and their SOC is left empty"
            )
        config = self.store.config
        if self._each > 1:
            config = _of_module(config, self._each)
            low_v, high_v = (volts / self._each for volts in config.cell_limits_v)
            self.notes.append(
                f"the config's cell is {self._each} of the table's, each kept within {low_v:.4g} "
                f"to {high_v:.4g} V; limits.min_cell_v and max_cell_v set that"
            )
        tracker, of_module = None, self._each > 1
        if self._count:
            tracker = CellTracker(config, self._count, not self.standing_in, of_module)
        # It takes the place of the one for the config's own inputs.
        store.cells = self._watch = CellWatch(tracker, of_module)
        if recorder:
            recorder.cells = (
                [CellRecord(store.name.title(), tracker, self._each)] if tracker else []
            )
        self.voltages = cell_values(config, self._count, survey.gap_s)
        self._probes = Values("probe", table.cells.count("probes"), READABLE_C, 5.0, survey.gap_s)
        self._readable_v, self._gap_s = readable_cell_v(config), survey.gap_s
        self._seen: set[int] = set()
        self._last_s: float | None = None
        self._lost: tuple[float, frozenset[int]] | None = None
        self._rows, self._row = CellRows(), -1

    def take(self, rows: CellRows) -> None:
        self._rows, self._row = rows, -1

    def next_row(self, time_s: float, usual_c: float) -> tuple[float, float]:
        """Moves on in the rows taken, and gives the coldest and the hottest probe."""
        self._row += 1
        if self._rows.probes is None:
            return usual_c, usual_c
        _feed(self._probes, time_s, self._rows.probes[self._row].tolist(), 0.0, 0.0)
        known_c = [celsius for celsius in self._probes.values if celsius == celsius]
        return (min(known_c), max(known_c)) if known_c else (usual_c, usual_c)

    def update(
        self, time_s: float, current_a: float, celsius: float, state: StoreState | None
    ) -> bool:
        """Adds the cells to `state`. Tells whether all that the table has of them is known."""
        dt_s = 0.0 if self._last_s is None else time_s - self._last_s
        self._last_s, rows, row = time_s, self._rows, self._row
        if rows.cells is None:
            low_v, high_v = self._readable_v
            extremes_v = [
                volts if low_v <= volts <= high_v else None
                for column in (rows.lowest_cell, rows.highest_cell)
                for volts in [math.nan if column is None else float(column[row, 0]) * self._each]
            ]
            self._watch.update_extremes(dt_s, state, *extremes_v)
            return True
        cells_v = (rows.cells[row] * self._each).tolist()
        read_v = sorted(volts for volts in cells_v if volts == volts)
        level_v = read_v[len(read_v) // 2] if read_v else math.nan
        _feed(self.voltages, time_s, cells_v, level_v, current_a)
        if self.standing_in:
            state = self._stand_in_state(dt_s, current_a, level_v, celsius)
        self._watch.update_all(dt_s, state, self.voltages)
        if len(self._seen) < self._count:
            self._seen |= set(range(self._count)) - self.voltages.unknown
        lost = frozenset(self.voltages.unknown & self._seen)
        self._lost = (self._lost[0] if self._lost else time_s, lost) if lost else None
        return not lost

    def _stand_in_state(
        self, dt_s: float, current_a: float, cell_v: float, celsius: float
    ) -> StoreState | None:
        if not self._readable_v[0] <= cell_v <= self._readable_v[1]:
            self.store.miss(dt_s, current_a)
            return None
        if dt_s > self._gap_s:
            self.store.miss(dt_s)
            dt_s = 0.0
        return self.store.update(dt_s, current_a, cell_v, celsius, celsius)

    def last_notes(self) -> list[str]:
        if self._lost is None:
            return []
        since_s, places = self._lost
        return [
            f"warning: from {since_s:.9g} s on cells are lost; at the end {named('cell', places)}"
        ]


def _feed(values: Values, time_s: float, row: list[float], level: float, current_a: float) -> None:
    """An empty cell is no reading. The first row has no second to wait for."""
    for _ in range(2 if values.oldest_s == -math.inf else 1):
        for place, value in enumerate(row):
            if value == value:
                values.take(time_s, place, value, level, current_a)
    values.age(time_s)


def _of_module(config: StoreConfig, each: int) -> StoreConfig:
    """With the limits of a cell, times the number that make one of the config's."""
    limits, (low_v, high_v) = config.limits, config.cell_limits_v
    low_v = min(low_v, _USUAL_CUT_OFF_V[config.chemistry] * each)
    scaled = {
        "min_cell_v": low_v if limits.min_cell_v is None else limits.min_cell_v * each,
        "max_cell_v": high_v if limits.max_cell_v is None else limits.max_cell_v * each,
    }
    cells = config.cells or Cells()
    cells = cells.model_copy(update={"error_v": cells.error_v * each})
    return config.model_copy(update={"limits": limits.model_copy(update=scaled), "cells": cells})


def _stand_in(config: StoreConfig, cell_v: float, peak_a: float) -> StoreConfig:
    """One cell that is large enough for the table's current: the config's, or a generic one."""
    low_v, high_v = config.cell_limits_v
    base = config if low_v <= cell_v <= high_v else load_config(_GENERIC).store
    larger = max(1, math.ceil(peak_a / base.capacity_ah / 1.5))
    low_v, high_v = base.cell_limits_v
    limits = base.limits.model_copy(
        update={
            "min_voltage_v": low_v,
            "max_voltage_v": high_v,
            "max_discharge_a": base.limits.max_discharge_a * larger,
            "max_charge_a": base.limits.max_charge_a * larger,
        }
    )
    plain = {"series": 1, "compare": [], "full_charge": None, "cells": config.cells}
    return base.model_copy(update=plain | {"limits": limits, "parallel": base.parallel * larger})


def write_cells(file: TextIO, tracker: CellTracker) -> None:
    """As they were last known."""
    file.write("cell,soc_pct,capacity_pct,resistance_pct,finding\n")
    states = tracker.states
    for place in range(tracker.count):
        values = states.values(place) if states else CellValues()
        finding = states.findings.get(place, Finding.NONE) if states else Finding.NONE
        numbers = ("" if value is None else f"{value:.2f}" for value in values)
        file.write(",".join([str(place + 1), *numbers, finding.words]) + "\n")
