"""The evidence of a store whose every cell is read."""

import math
from collections.abc import Set

from bms.config.store import StoreConfig
from bms.readings.cells import CellSample, Values, named
from bms.safety.drop import Drop
from bms.safety.fault import Evidence
from bms.safety.guard import Quantity
from bms.safety.report import Report
from bms.safety.wires import Wires

CELL_QUANTITIES = {
    "cells_lost": Quantity("a cell or a probe has no reading"),
    "drop_v": Quantity("a cell's sudden drop against its neighbours", "V"),
    "loose_wires": Quantity("a sense wire is broken", reported=True),
    "findings": Quantity("a cell stands out", reported=True),
}
# Cells are compared no more often than this, and not across a gap of this many time-outs.
_SWEEP_S, _GAP = 0.3, 2.0


class CellEvidence:
    def __init__(self, store: StoreConfig, least_drop_v: float) -> None:
        self.wires = Wires(store.series, store.cell_limits_v[1])
        self._drop = Drop(least_drop_v)
        self._awake_s, self._was_whole = 0.0, False
        self._swept_s = -math.inf

    def of(
        self, dt_s: float, cells: CellSample, bleeding: Set[int], awaited_since_s: float
    ) -> Evidence:
        self._cells = cells
        if cells.voltages.oldest_s > self._swept_s:
            self._sweep(cells.voltages, bleeding)
        return {"cells_lost": self._lost(dt_s, awaited_since_s), "drop_v": self._drop.size_v}

    def _lost(self, dt_s: float, awaited_since_s: float) -> int:
        """A monitor that is starting has the start-up time, and one time-out at least."""
        voltages, probes = self._cells
        unknown = len(voltages.unknown) + (len(probes.unknown) if probes else 0)
        awake = awaited_since_s < math.inf
        self._awake_s = self._awake_s + dt_s if awake else 0.0
        self._was_whole = awake and (self._was_whole or not unknown)
        if unknown and not self._was_whole:
            overdue = (each for each in self._cells if each and self._awake_s > each.timeout_s)
            return sum(len(each.unknown) for each in overdue if awaited_since_s == -math.inf)
        return unknown

    def _sweep(self, voltages: Values, bleeding: Set[int]) -> None:
        """Every cell that still comes has been read anew."""
        now_s = max(voltages.came_s)
        if now_s - self._swept_s < _SWEEP_S:
            return
        if now_s - self._swept_s > _SWEEP_S + _GAP * voltages.timeout_s:
            self._drop.forget()
        self._swept_s = now_s
        self._drop.take(list(voltages.values), bleeding)
        if math.isfinite((sum_v := sum(voltages.values)) + sum(voltages.offsets)):
            self.wires.take(now_s, sum_v / len(voltages.values), voltages.offsets)

    def reported(self, report: Report) -> Evidence:
        """A wire is broken if either the readings alone or the cells' filters show it."""
        loose: Set[int] | None = report.loose_wires
        if self.wires.drifted:
            loose = self.wires.cells.union(loose or ())
        return {"loose_wires": None if loose is None else len(loose), "findings": report.findings}

    def describe(self, value: str, report: Report) -> str:
        """For the fault that watches this value."""
        if value == "loose_wires" and self.wires.drifted:
            return f"{named('cell', self.wires.cells)} have drifted apart"
        if value in ("loose_wires", "findings"):
            return report.cells
        voltages, probes = self._cells
        if value == "drop_v":
            place = self._drop.place
            return f"{named('cell', [place])} is at {voltages.values[place]:.5g} V"
        return ", ".join([voltages.describe("V"), *([probes.describe("°C")] if probes else [])])
