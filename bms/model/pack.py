"""A store's model: its cell scaled to the pack, ready for quick look-ups."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from bms.config.cell import Grid, Table
from bms.config.store import StoreConfig
from bms.model.table import Curve, Sheaf, row_at

_STEPS_PER_C = 4


def knees_a(store: StoreConfig) -> list[float | None]:
    return [b.knee_a and b.knee_a * store.parallel for b in store.cell.circuit.branches]


def bent_a(current_a: float, knee_a: float | None) -> float:
    """Butler-Volmer kinetics: times a branch's small-current resistance, this is its voltage."""
    return knee_a * math.asinh(current_a / knee_a) if knee_a else current_a


class Stranded(NamedTuple):
    """The SOC that a steady discharge cannot reach, as the voltage gives way first."""

    soc_pct: float
    sigma_pct: float


class Curves:
    """The whole store at one temperature.

    V = ocv_v + series_ohm * I + sum(branch_ohm * branch current), where each branch current is I
    through a first-order lag. `direction` runs from -1 (last discharged) to 1 (last charged).
    """

    def __init__(self, store: StoreConfig, temperature_c: float) -> None:
        ocv, circuit = store.cell.ocv, store.cell.circuit
        self.temperature_c = temperature_c
        self.too_cold_c = max(0.0, circuit.temperature_c[0] - temperature_c)
        ohm_scale = store.series / store.parallel

        def curve(grid: Grid, table: Table, scale: float) -> Curve:
            row = row_at(grid.temperature_c, grid.rows(table), temperature_c)
            return Curve(grid.soc_pct, [value * scale for value in row], extend=grid is ocv)

        self._discharge = curve(ocv, ocv.discharge_v, store.series)
        self._charge = curve(ocv, ocv.charge_v or ocv.discharge_v, store.series)
        mean_v = [(a + b) / 2 for a, b in zip(self._discharge.ys, self._charge.ys, strict=True)]
        self._inverse = [
            Curve(volts, ocv.soc_pct, extend=True)
            for volts in (self._discharge.ys, mean_v, self._charge.ys)
        ]
        self.middle_slope = (self.ocv_v(80.0) - self.ocv_v(20.0)) / 60
        self._series = curve(circuit, circuit.series_ohm, ohm_scale)
        self._charging = curve(circuit, circuit.charging_ohm, ohm_scale)
        branches = [curve(circuit, branch.ohm, ohm_scale) for branch in circuit.branches]
        self._error = curve(circuit, circuit.error_v, store.series)
        self._cut_off: Sheaf | None = None
        if cut_off := store.cell.cut_off:
            rows = (cut_off.soc_pct, cut_off.sigma_pct)
            self._cut_off = Sheaf(
                [current_a * store.parallel for current_a in cut_off.current_a],
                [row_at(cut_off.temperature_c, table, temperature_c) for table in rows],
            )
        self.knees_a = knees_a(store)
        self._bends = any(self.knees_a)
        tables = (self._series, self._charging, *branches)
        # Series, charging and each branch's resistance at a small current, in one look-up.
        self.ohms = Sheaf(circuit.soc_pct, [table.ys for table in tables]).at

    @cached_property
    def everything(self) -> Callable[[float], list[float]]:
        """In one look-up: both OCVs, `error_v`, then `ohms`. It holds its values at 0 and 100 %."""
        xs = sorted({*self._discharge.xs, *self._error.xs, 0.0, 100.0})
        rows = [
            [self._discharge.at(x), self._charge.at(x), self._error.at(x), *self.ohms(x)]
            for x in xs
        ]
        return Sheaf(xs, list(zip(*rows, strict=True))).at

    def ocv_v(self, soc_pct: float, direction: float = 0.0) -> float:
        low_v = self._discharge.at(soc_pct)
        if direction == -1:
            return low_v
        return low_v + (self._charge.at(soc_pct) - low_v) * (direction + 1) / 2

    def ocv_slope(self, soc_pct: float) -> float:
        """Volts for each point of SOC."""
        return (self._discharge.slope(soc_pct) + self._charge.slope(soc_pct)) / 2

    def soc_pct(self, ocv_v: float, direction: int = 0) -> float:
        """The SOC at which the store rests at this voltage, within 0 to 100."""
        return min(100.0, max(0.0, self._inverse[direction + 1].at(ocv_v)))

    def series_ohm(self, soc_pct: float, current_a: float) -> float:
        """The instant voltage step at this current, over the current."""
        ohm = self._series.at(soc_pct)
        return ohm + self._charging.at(soc_pct) if current_a > 0 else ohm

    def branch_ohm(self, soc_pct: float, current_a: float) -> list[float]:
        """Each branch's settled voltage at this current, over the current."""
        ohms = self.ohms(soc_pct)[2:]
        if self._bends and current_a:
            for n, knee_a in enumerate(self.knees_a):
                if knee_a:
                    ohms[n] *= bent_a(current_a, knee_a) / current_a
        return ohms

    def dc_ohm(self, soc_pct: float, current_a: float) -> float:
        return self.series_ohm(soc_pct, current_a) + sum(self.branch_ohm(soc_pct, current_a))

    def error_v(self, soc_pct: float) -> float:
        return self._error.at(soc_pct)

    def stranded(self, discharge_a: float) -> Stranded | None:
        """None unless the cell has a `cut_off` table."""
        return Stranded(*self._cut_off.at(discharge_a)) if self._cut_off else None


class Model:
    def __init__(self, store: StoreConfig) -> None:
        self._store = store
        self.capacity_ah = store.capacity_ah
        self.taus_s = [branch.tau_s for branch in store.cell.circuit.branches]
        self.knees_a = knees_a(store)
        self._curves: dict[int, Curves] = {}

    def at(self, temperature_c: float) -> Curves:
        step = round(temperature_c * _STEPS_PER_C)
        curves = self._curves.get(step)
        if curves is None:
            if len(self._curves) > 1000:
                self._curves.clear()
            curves = self._curves[step] = Curves(self._store, step / _STEPS_PER_C)
        return curves
