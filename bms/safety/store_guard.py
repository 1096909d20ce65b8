"""The evidence for the faults of one store: its values as decoded, against its limits."""

import math
from collections.abc import Set

from bms.common.quick import greater, lesser
from bms.config.faults import StoreFaults
from bms.config.store import StoreConfig
from bms.readings.cells import named
from bms.readings.sample import Sample
from bms.safety.cell_evidence import CELL_QUANTITIES, CellEvidence
from bms.safety.fault import Evidence, Fault
from bms.safety.guard import Guard, Quantity, silence
from bms.safety.report import Report
from bms.safety.rise import Rise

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
    "overcharge_v": Quantity("a cell's voltage beyond its trip level", "V"),
    "overheat_c": Quantity("the temperature beyond its trip level", "K"),
    "rise_c_per_s": Quantity("the rise of temperature", "K/s"),
    "stuck_pct": Quantity("the unexplained change while a reading stands still", _OF_WINDOW, True),
    "unexplained_pct": Quantity("the voltage that the current does not explain", _OF_WINDOW, True),
    "reversals": Quantity("the voltage's movement against the current", "steps", True),
    "estimator_failed": Quantity("there is no estimate", reported=True),
}
_LITHIUM_QUANTITIES = {"deepest_v": Quantity("the lowest cell", "V")}
# A first voltage above this share of the limit may be a start-up value, for this long.
_IMPOSSIBLE, _BOOT_S = 1.25, 2.0
# A flat store's voltage may sink back for this long after a charge. A load is this share of its
# current limit.
_RELAXING_S, _LOADED = 3.0, 0.02
_UNITS = {"current": "A", "temperature": "°C", "connected": ""}


class StoreGuard(Guard):
    def __init__(
        self, name: str, store: StoreConfig, table: StoreFaults, flat_below_v: float | None
    ) -> None:
        """With `flat_below_v`, a converter fills this store when it is found below that."""
        quantities = _QUANTITIES | (_LITHIUM_QUANTITIES if store.is_lithium else {})
        super().__init__(
            table, quantities | (CELL_QUANTITIES if store.cells else {}), f"{name}_", store
        )
        self.cells = None
        if store.cells:
            self.cells = CellEvidence(store, self.faults["thermal_alarm_drop"].threshold)
        self._series, self._rest_a = store.series, store.rest_current_a
        self._least_charging_c = store.limits.min_charge_temperature_c
        self._flat_below_v, self._is_flat = flat_below_v, flat_below_v is not None
        self._relaxing_s, self._load_a = 0.0, -_LOADED * store.limits.max_discharge_a
        self._trip_v, self._trip_cell_v, self._trip_c = (
            self.faults[row].threshold
            for row in ("over_voltage", "cell_over_voltage", "over_temperature")
        )
        self._impossible_v, self._boot_left_s = _IMPOSSIBLE * store.limits.max_voltage_v, _BOOT_S
        self._rise, self._probes_rise = Rise(), Rise()
        self._report = Report()

    def evidence(
        self, dt_s: float, sample: Sample, bleeding: Set[int], awaited_since_s: float
    ) -> Evidence:
        self._inputs = inputs = sample.inputs
        current_a, voltage_v = inputs["current"].value, inputs["voltage"].value
        if self._is_booting(dt_s, voltage_v) and sample.apart:
            current_a = voltage_v = None
        if (connected := inputs.get("connected")) and connected.value == 0:
            # Measured to be the link's, unless a current shows otherwise.
            voltage_v = sample.voltage_v
        lowest_v, highest_v, coldest_c, hottest_c = self._extremes(sample)
        if self._flat_below_v is not None and voltage_v is not None and current_a is not None:
            self._update_flat(dt_s, voltage_v, current_a, is_off=awaited_since_s == math.inf)
        cold_a = None
        if current_a is not None and coldest_c is not None:
            cold_a = current_a if coldest_c < self._least_charging_c else 0.0
        # With no current, a low voltage behind a contactor is the link's.
        low_v = sample.voltage_v if sample.apart else voltage_v
        evidence: dict[str, float | None] = {
            "voltage_v": voltage_v,
            "working_v": math.inf if self._is_flat else low_v,
            "highest_cell_v": highest_v,
            "lowest_cell_v": math.inf if self._is_flat else lowest_v,
            "charging_a": current_a,
            "discharging_a": None if current_a is None else -current_a,
            "hottest_c": hottest_c,
            "coldest_c": coldest_c,
            "cold_charging_a": cold_a,
            "silence": silence(inputs.values(), awaited_since_s),
            "out_of_range": 0.0 if sample.complete else _out_of_range(sample),
            "overcharge_v": self._overcharge_v(voltage_v, highest_v),
            "overheat_c": None if hottest_c is None else hottest_c - self._trip_c,
            "deepest_v": self._deepest_v(None if sample.apart else voltage_v, lowest_v),
            "rise_c_per_s": self._rise_c_per_s(sample),
        }
        if self.cells and sample.cells:
            evidence |= self.cells.of(dt_s, sample.cells, bleeding, awaited_since_s)
        # What is known of some sensors can raise a fault, but it takes all of them to end one.
        if not sample.complete:
            self._hold_unproven(evidence, sample)
        return evidence

    def _is_booting(self, dt_s: float, voltage_v: float | None) -> bool:
        """Senders start with values that they have not measured. That is allowed for a while."""
        if voltage_v is None:
            self._boot_left_s = _BOOT_S
        elif self._boot_left_s > 0:
            self._boot_left_s = self._boot_left_s - dt_s if voltage_v > self._impossible_v else 0.0
            return self._boot_left_s > 0
        return False

    def _extremes(self, sample: Sample) -> tuple[float | None, ...]:
        """The lowest and highest cell and temperature that are known. Unmapped cells are fine."""
        inputs, cells = sample.inputs, sample.cells
        lowest_v = sample.lowest_cell_v if cells or "lowest_cell" in inputs else math.inf
        highest_v = sample.highest_cell_v if cells or "highest_cell" in inputs else 0.0
        coldest_c, hottest_c = sample.coldest_c, sample.hottest_c
        if cells and lowest_v is None:
            lowest_v, highest_v = cells.voltages.known_range() or (None, None)
        if cells and cells.probes and hottest_c is None:
            known_c = [*(cells.probes.known_range() or ())]
            if (probe := inputs.get("temperature")) and probe.value is not None:
                known_c.append(probe.value)
            coldest_c, hottest_c = min(known_c, default=None), max(known_c, default=None)
        return lowest_v, highest_v, coldest_c, hottest_c

    def _hold_unproven(self, evidence: dict[str, float | None], sample: Sample) -> None:
        partial = []
        if sample.cells and sample.lowest_cell_v is None:
            partial += ["highest_cell_v", "lowest_cell_v", "overcharge_v", "deepest_v"]
        if sample.hottest_c is None:
            partial += ["hottest_c", "coldest_c", "cold_charging_a", "overheat_c"]
        if sample.voltage_v is None or sample.apart:
            partial += ["overcharge_v", "deepest_v"]
        for fault in self.faults.values():
            if fault.active and fault.watch.value in partial:
                evidence[fault.watch.value] = None

    def _update_flat(self, dt_s: float, voltage_v: float, current_a: float, is_off: bool) -> None:
        """It is flat until it has held its voltage without the charge, or holds it under load."""
        assert self._flat_below_v is not None
        self._relaxing_s -= dt_s
        if not self._load_a <= current_a <= self._rest_a:
            self._relaxing_s = _RELAXING_S if self._is_flat and current_a > 0 else 0.0
        if self._is_flat or is_off:
            self._is_flat = self._relaxing_s > 0 or voltage_v < self._flat_below_v

    def _overcharge_v(self, voltage_v: float | None, highest_v: float | None) -> float:
        mean_v = -math.inf if voltage_v is None else (voltage_v - self._trip_v) / self._series
        return mean_v if highest_v is None else greater(mean_v, highest_v - self._trip_cell_v)

    def _deepest_v(self, voltage_v: float | None, lowest_v: float | None) -> float:
        mean_v = math.inf if voltage_v is None else voltage_v / self._series
        return mean_v if lowest_v is None else lesser(mean_v, lowest_v)

    def _rise_c_per_s(self, sample: Sample) -> float:
        probe, rise = sample.inputs.get("temperature"), self._rise
        if probe and probe.value is not None and rise.is_due(probe.came_s):
            rise.take(probe.came_s, [probe.came_s], [probe.value])
        probes = sample.cells.probes if sample.cells else None
        if probes and self._probes_rise.is_due(probes.oldest_s):
            self._probes_rise.take(probes.oldest_s, probes.came_s, probes.values)
        return greater(rise.c_per_s, self._probes_rise.c_per_s)

    def reported(self, report: Report) -> Evidence:
        self._report = report
        evidence: dict[str, float | None] = {
            "stuck_pct": report.stuck_pct,
            "unexplained_pct": report.unexplained_pct,
            "reversals": report.reversals,
            "estimator_failed": 1.0 if report.failure else 0.0,
        }
        if self.cells:
            evidence |= self.cells.reported(report)
        return evidence

    def circumstances(self, fault: Fault) -> str:
        value = fault.watch.value
        if value == "estimator_failed":
            return self._report.failure
        told = [f"{name} {r.describe(_UNITS.get(name, 'V'))}" for name, r in self._inputs.items()]
        if self.cells is None:
            return ", ".join(told)
        first = self.cells.describe(value, self._report)
        if value == "rise_c_per_s" and self._probes_rise.c_per_s > self._rise.c_per_s:
            first = f"at {named('probe', [self._probes_rise.place])}; {first}"
        return ", ".join([first, *([] if value in CELL_QUANTITIES else told)])


def _out_of_range(sample: Sample) -> float:
    return sum(reading.out_of_range for reading in sample.inputs.values())
