"""A store that behaves as a config's cell model says, and warms up as it works.

It shares no code with the service's model, but it has the same numbers. So it tests wiring,
thresholds and logic, and says nothing about the accuracy of an estimator on real cells.
"""

import math

import numpy as np

from bms.config.cell import Grid, Table
from bms.config.control import DcdcConfig
from bms.config.store import StoreConfig
from hil.plant.sensors import SensorBounds
from hil.plant.store import PlantStore, config_limits

# A config gives no mass, so the heat capacity comes from what is usual for the chemistry.
_WH_PER_KG = {"li-ion": 150, "lfp": 110, "lead-acid": 35, "ultracap": 4, "lic": 12}
_J_PER_KG_K, _COOLING_S = 1000.0, 1200.0
# The tables are looked up again once the store has moved this far.
_STALE_PCT, _STALE_C = 0.1, 0.1


def nominal_v(store: StoreConfig) -> float:
    return (store.limits.min_voltage_v + store.limits.max_voltage_v) / 2


def sensor_bounds(store: StoreConfig) -> SensorBounds:
    """Sensors as good as the config says: each error lies within its one sigma."""
    limits, gain = store.limits, store.sensors.current_gain_pct / 100
    return SensorBounds(
        current_range_a=3 * limits.largest_a,
        voltage_range_v=1.5 * limits.max_voltage_v,
        current_gain=gain,
        low_current_gain=gain,
        current_offset_a=store.current_offset_a,
        voltage_gain=store.sensors.voltage_gain_pct / 100,
    )


def dcdc_rating(dcdc: DcdcConfig, store: StoreConfig, battery: StoreConfig) -> dict[str, float]:
    """A converter that has the config's efficiency at about half of its current."""
    lost, full_a, limits = 1 - dcdc.efficiency, dcdc.max_current_a, (store.limits, battery.limits)
    return {
        "max_current_a": 1.05 * full_a,
        "fixed_loss_w": 0.05 * lost * full_a * nominal_v(battery),
        "loss_ohm": lost * nominal_v(battery) / full_a,
        "proportional_loss": 0.4 * lost,
        "min_voltage_v": 0.5 * min(each.min_voltage_v for each in limits),
        "max_voltage_v": 1.2 * max(each.max_voltage_v for each in limits),
    }


class _Tables:
    """Tables over one grid. They hold their end values, unless asked to go on beyond them."""

    def __init__(self, grid: Grid, tables: list[Table], scale: float) -> None:
        self._socs_pct, self._temperatures_c = grid.soc_pct, grid.temperature_c
        self._values = scale * np.array([grid.rows(table) for table in tables])

    def at(self, soc_pct: float, temperature_c: float, extend: bool = False) -> list[float]:
        socs_pct, rows = self._socs_pct, len(self._temperatures_c)
        row = float(np.interp(temperature_c, self._temperatures_c, range(rows)))
        n = min(max(int(np.searchsorted(socs_pct, soc_pct)), 1), len(socs_pct) - 1)
        share = (soc_pct - socs_pct[n - 1]) / (socs_pct[n] - socs_pct[n - 1])
        share = share if extend else min(1.0, max(0.0, share))
        column = (1 - share) * self._values[:, :, n - 1] + share * self._values[:, :, n]
        below, above = column[:, math.floor(row)], column[:, math.ceil(row)]
        return list(map(float, below + row % 1 * (above - below)))


class Twin(PlantStore):
    cell_spread = 0.001

    def __init__(
        self,
        config: StoreConfig,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> None:
        kg = config.capacity_ah * nominal_v(config) / _WH_PER_KG[config.chemistry]
        parameters = {
            "cells": config.series,
            "limits": config_limits(config),
            "heat_capacity_j_per_k": kg * _J_PER_KG_K,
            "cooling_w_per_k": kg * _J_PER_KG_K / _COOLING_S,
        }
        super().__init__(parameters, temperature_c)
        self._cell, ocv, circuit = config.cell, config.cell.ocv, config.cell.circuit
        self.capacity_ah = config.capacity_ah * capacity_ratio
        self._ocvs = _Tables(ocv, [ocv.discharge_v, ocv.charge_v or ocv.discharge_v], config.series)
        ohms = [circuit.series_ohm, circuit.charging_ohm, *(b.ohm for b in circuit.branches)]
        self._ohms = _Tables(circuit, ohms, resistance_ratio * config.series / config.parallel)
        self._taus_s = [branch.tau_s * time_ratio for branch in circuit.branches]
        self._knees_a = [(branch.knee_a or 0.0) * config.parallel for branch in circuit.branches]
        self._lagging_a = [0.0] * len(circuit.branches)
        self._shift_v, self._soc_pct = ocv_shift * self.span_v, soc_pct
        # From 0 after a discharge to 1 after a charge.
        self._charged = 0.5
        self._polarisation_v = 0.0
        self._look_up()
        self.step(0.0, 0.0)

    @property
    def soc_pct(self) -> float:
        return self._soc_pct

    def _look_up(self) -> None:
        self._at_pct, self._at_c = soc_pct, temperature_c = self._soc_pct, self.temperature_c
        low_v, high_v = self._ocvs.at(soc_pct, temperature_c, extend=True)
        next_v = self._ocvs.at(soc_pct + _STALE_PCT, temperature_c, extend=True)[0]
        # An OCV is measured between the voltage limits, so it is least sure in the middle.
        bow = max(0.0, soc_pct * (100 - soc_pct) / 2500)
        self._low_v, self._gap_v = low_v + bow * self._shift_v, high_v - low_v
        self._v_per_pct = (next_v - low_v) / _STALE_PCT
        self._series_ohm, self._charging_ohm, *self._branch_ohm = self._ohms.at(
            soc_pct, temperature_c
        )

    def _ocv_v(self) -> float:
        moved_v = self._v_per_pct * (self._soc_pct - self._at_pct)
        return self._low_v + moved_v + self._charged * self._gap_v

    def _instant_ohm(self, current_a: float) -> float:
        return self._series_ohm + (self._charging_ohm if current_a > 0 else 0.0)

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        # The current's direction is not known yet, and is taken to stay as it is.
        ohm = self._instant_ohm(self.current_a) + self._v_per_pct * dt_s / 36 / self.capacity_ah
        emf_v = self._ocv_v() + self._polarisation_v
        for lagging_a, tau_s, knee_a, branch_ohm in self._branches():
            risen_ohm = -math.expm1(-dt_s / tau_s) * branch_ohm
            risen_ohm /= math.hypot(1, lagging_a / knee_a) if knee_a else 1.0
            ohm, emf_v = ohm + risen_ohm, emf_v - risen_ohm * lagging_a
        return emf_v, ohm

    def _branches(self) -> "zip[tuple[float, float, float, float]]":
        return zip(self._lagging_a, self._taus_s, self._knees_a, self._branch_ohm, strict=True)

    def step(self, current_a: float, dt_s: float) -> None:
        cell = self._cell
        kept = cell.charge_efficiency if current_a > 0 else 1 / cell.discharge_efficiency
        moved_pct = kept * current_a * dt_s / 36 / self.capacity_ah
        self._soc_pct += moved_pct
        self._charged = min(1.0, max(0.0, self._charged + moved_pct / cell.ocv.hysteresis_pct))
        if (
            abs(self._soc_pct - self._at_pct) > _STALE_PCT
            or abs(self.temperature_c - self._at_c) > _STALE_C
        ):
            self._look_up()
        self._polarisation_v = 0.0
        for n, (lagging_a, tau_s, knee_a, ohm) in enumerate(self._branches()):
            now_a = lagging_a + (lagging_a - current_a) * math.expm1(-dt_s / tau_s)
            self._lagging_a[n] = now_a
            self._polarisation_v += ohm * (knee_a * math.asinh(now_a / knee_a) if knee_a else now_a)
        drop_v = current_a * self._instant_ohm(current_a) + self._polarisation_v
        self.warm(abs(current_a * drop_v), dt_s)
        self.current_a, self.voltage_v = current_a, self._ocv_v() + drop_v
