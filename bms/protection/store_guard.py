"""The evidence for the faults of one store."""

import math

from bms.config.faults import StoreFaults
from bms.config.store import StoreConfig
from bms.protection.fault import Evidence, Fault
from bms.protection.guard import Guard, Quantity, silence
from bms.protection.pack_evidence import CELL_QUANTITIES, CellEvidence
from bms.protection.plausibility import Plausibility, Suspicion
from bms.quick import lesser
from bms.readings.sample import Sample
from bms.store import StoreState

_OF_WINDOW = "% of the voltage window"
_QUANTITIES = {
    "voltage_v": Quantity("the voltage", "V"),
    "working_v": Quantity("the voltage", "V"),
    "highest_cell_v": Quantity("the highest cell", "V"),
    "lowest_cell_v": Quantity("the lowest cell", "V"),
    "charging_a": Quantity("the charging current", "A"),
    "discharging_a": Quantity("the discharging current", "A"),
    "hottest_c": Quantity("the temperature", "°C"),
    "coldest_c": Quantity("the temperature", "°C"),
    "cold_charging_a": Quantity("the charging current below min_charge_temperature_c", "A"),
    "silence": Quantity("an input is missing"),
    "out_of_range": Quantity("an input reads what no working sensor can"),
    "stuck_pct": Quantity("the unexplained change while a reading stands still", _OF_WINDOW),
    "unexplained_pct": Quantity("the voltage that the current does not explain", _OF_WINDOW),
    "reversed_votes": Quantity("the voltage's movement against the current", "steps"),
}
# Doubt comes in steps of this share of the voltage window, as each change of it is sent at once.
_DOUBT_STEP = 0.04
_UNITS = {"current": "A", "temperature": "°C", "connected": ""}


class StoreGuard(Guard):
    def __init__(self, name: str, store: StoreConfig, table: StoreFaults, precharged: bool) -> None:
        """A store is `precharged` if a converter fills it when it is found flat."""
        super().__init__(
            table, _QUANTITIES | (CELL_QUANTITIES if store.cells else {}), f"{name}_", store
        )
        self._cells = CellEvidence() if store.cells else None
        self._precharged = self._is_flat = precharged
        self._doubt_step_v = _DOUBT_STEP * (store.limits.max_voltage_v - store.limits.min_voltage_v)
        self.doubt_v = 0.0
        self.plausibility = Plausibility(store)
        self._least_charging_c = store.limits.min_charge_temperature_c
        names = ("signal_stuck", "signal_implausible", "current_reversed")
        self._suspects = [self.faults[name] for name in names]

    def evidence(
        self, dt_s: float, sample: Sample, state: StoreState | None, awaited_since_s: float
    ) -> Evidence:
        self._inputs = inputs = sample.inputs
        current_a, plausibility = sample.current_a, self.plausibility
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
            stuck, implausible, backwards = self._suspects
            plausibility.judge(state, Suspicion(stuck.active, implausible.active, backwards.active))
            doubt_v = plausibility.doubt_v if implausible.rule.enabled else 0.0
            self.doubt_v = math.ceil(doubt_v / self._doubt_step_v) * self._doubt_step_v
        lowest_cell_v = (
            sample.lowest_cell_v if sample.cells or "lowest_cell" in inputs else math.inf
        )
        self._is_flat = is_flat = self._precharged and state.flat if state else self._is_flat
        cold_a = None
        if current_a is not None and sample.coldest_c is not None:
            cold_a = current_a if sample.coldest_c < self._least_charging_c else 0.0
        evidence: dict[str, float | None] = {
            "voltage_v": sample.voltage_v,
            "highest_cell_v": sample.highest_cell_v
            if sample.cells or "highest_cell" in inputs
            else 0.0,
            "lowest_cell_v": math.inf if is_flat else lowest_cell_v,
            "working_v": math.inf if is_flat else sample.voltage_v,
            "charging_a": current_a,
            "discharging_a": None if current_a is None else -current_a,
            "hottest_c": sample.hottest_c,
            "coldest_c": sample.coldest_c,
            "cold_charging_a": cold_a,
            "silence": silence(inputs.values(), awaited_since_s),
            "out_of_range": 0.0 if sample.complete else _out_of_range(sample),
            "stuck_pct": plausibility.stuck_pct if state else None,
            "unexplained_pct": 0.0
            if sample.apart
            else plausibility.unexplained_pct
            if state
            else None,
            "reversed_votes": float(plausibility.reversed_votes),
        }
        if self._cells and sample.cells:
            evidence |= self._cells.of(dt_s, sample.cells, state, awaited_since_s)
        return evidence

    def circumstances(self, fault: Fault) -> str:
        told = [f"{name} {r.describe(_UNITS.get(name, 'V'))}" for name, r in self._inputs.items()]
        if self._cells is None:
            return ", ".join(told)
        value = fault.watch.value
        return ", ".join([self._cells.describe(value), *([] if value in CELL_QUANTITIES else told)])


def _out_of_range(sample: Sample) -> float:
    return sum(reading.out_of_range for reading in sample.inputs.values())
