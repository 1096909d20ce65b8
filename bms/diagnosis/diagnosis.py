"""The state of one store's sensors, and what its model has to report to the safety layer."""

from collections.abc import Collection
from enum import Enum

from bms.common.quick import greater
from bms.config.control import Margins
from bms.config.faults import StoreFaults
from bms.config.store import StoreConfig
from bms.diagnosis.sensors import SUSPECT, SensorTests
from bms.safety.report import Report
from bms.store import StoreState
from bms.store.cells.states import CellStates, Finding

# The residual is the least that the voltage is wrong by, and it may be this many times that.
_UNCERTAINTY = 1.5


class SensorState(Enum):
    OK = 0
    SUSPECT = 1
    FAILED = 2


class Diagnosis:
    def __init__(self, name: str, store: StoreConfig, table: StoreFaults, margins: Margins) -> None:
        self.sensors, self.state = SensorTests(store, margins), SensorState.OK
        # While SUSPECT: by how much the voltage may be wrong, and what is left of the power limits.
        self.uncertainty_v, self.factor = 0.0, 1.0
        row = table.signal_implausible
        self._trip_pct = (row.threshold or 0.0) if row.enabled else 0.0
        self._implausible = f"{name}_signal_implausible"
        self._faults = {self._implausible, f"{name}_signal_stuck", f"{name}_current_reversed"}
        self._report = Report()
        self._cells: CellStates | None = None

    def clear(self) -> None:
        self.sensors.clear()
        if self._report.stuck_pct:
            self._report.stuck_pct = 100 * self.sensors.stuck_v / self.sensors.window_v

    def diagnose(self, state: StoreState, faults: Collection[str]) -> None:
        """Takes the state's new operating point."""
        assert state.point is not None
        sensors, report = self.sensors, self._report
        pct_per_v = 100 / sensors.window_v
        if sensors.diagnose(state.point, state.parameters, self.state is SensorState.FAILED):
            # A trip stops the current and all other evidence, so only a step bars the clear.
            counted_v = sensors.step_v if self._implausible in faults else sensors.residual_v
            report.unexplained_pct = pct_per_v * abs(counted_v)
            report.stuck_pct = pct_per_v * sensors.stuck_v
            report.reversals = sensors.reversals
        size_v = abs(sensors.residual_v)
        self.state, self.uncertainty_v, self.factor = SensorState.OK, 0.0, 1.0
        if self._trip_pct and size_v > SUSPECT * sensors.window_v:
            self.state, self.uncertainty_v = SensorState.SUSPECT, _UNCERTAINTY * size_v
            self.factor = greater(0.0, 1 - pct_per_v * size_v / self._trip_pct)
        if not self._faults.isdisjoint(faults):
            self.state = SensorState.FAILED

    def report(self, state: StoreState | None, is_apart: bool) -> Report:
        report = self._report
        if state is None or is_apart:
            # A voltage that may not be the store's says nothing against its sensors.
            report.stuck_pct, report.unexplained_pct = None, 0.0 if is_apart else None
        if state and state.cells and state.cells is not self._cells:
            self._cells, findings = state.cells, state.cells.findings
            report.loose_wires = {p for p, kind in findings.items() if kind == Finding.SENSE_WIRE}
            report.findings, report.cells = len(findings), state.cells.describe()
        return report
