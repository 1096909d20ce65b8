"""What one store's model has to report to the safety layer."""

import math
from collections.abc import Collection

from bms.config.faults import StoreFaults
from bms.config.store import StoreConfig
from bms.diagnosis.plausibility import Plausibility, Suspicion
from bms.quick import lesser
from bms.readings.sample import Sample
from bms.safety.report import Report
from bms.store import StoreState
from bms.store.cells.states import CellStates, Finding

# Doubt comes in steps of this share of the voltage window, as each change of it is sent at once.
_DOUBT_STEP = 0.04


class Diagnosis:
    def __init__(self, name: str, store: StoreConfig, table: StoreFaults) -> None:
        self.plausibility = Plausibility(store)
        self.doubt_v = 0.0
        self._doubt_step_v = _DOUBT_STEP * (store.limits.max_voltage_v - store.limits.min_voltage_v)
        self._doubts = table.signal_implausible.enabled
        rows = ("signal_stuck", "signal_implausible", "current_reversed")
        self._suspects = [f"{name}_{row}" for row in rows]
        self._report = Report()
        self._cells: CellStates | None = None

    def report(
        self, dt_s: float, sample: Sample, state: StoreState | None, faults: Collection[str]
    ) -> Report:
        inputs, plausibility, report = sample.inputs, self.plausibility, self._report
        # Even if every frame has waited through a stall, only the last shows the load.
        if dt_s > inputs["current"].timeout_s or state is None:
            plausibility.interrupt()
        # A voltage that may not be the store's is judged once it is back, against the last before.
        paired_s = lesser(inputs["current"].came_s, inputs["voltage"].came_s)
        if (
            state
            and not sample.apart
            and plausibility.is_due(sample.covers_s, state.current_a, paired_s)
            and not plausibility.must_wait(state)
        ):
            plausibility.judge(state, Suspicion(*(name in faults for name in self._suspects)))
            doubt_v = plausibility.doubt_v if self._doubts else 0.0
            self.doubt_v = math.ceil(doubt_v / self._doubt_step_v) * self._doubt_step_v
        report.stuck_pct = plausibility.stuck_pct if state else None
        unexplained_pct = plausibility.unexplained_pct if state else None
        report.unexplained_pct = 0.0 if sample.apart else unexplained_pct
        report.reversed_votes = plausibility.reversed_votes
        if state and state.cells and state.cells is not self._cells:
            self._cells, findings = state.cells, state.cells.findings
            report.loose_wires = {p for p, kind in findings.items() if kind == Finding.SENSE_WIRE}
            report.findings, report.cells = len(findings), state.cells.describe()
        return report
