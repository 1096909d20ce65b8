"""A store's model: its cell scaled to the pack, ready for quick look-ups."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.config.cell import Grid, Table
from bms.config.store import KnownHealth, StoreConfig
from bms.model.diffusion import lead_weights_s
from bms.model.table import Curve, CurveBand, Sheaf, row_at

_STEPS_PER_C = 4
_AS_CONFIGURED = KnownHealth()


def knees_a(store: StoreConfig) -> list[float | None]:
    return [b.knee_a and b.knee_a * store.parallel for b in store.cell.circuit.branches]


def _health(store: StoreConfig) -> KnownHealth:
    return store.known_health or _AS_CONFIGURED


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
        ohm_scale = store.series / store.parallel * _health(store).resistance_pct / 100

        def row(grid: Grid, table: Table, scale: float) -> list[float]:
            values = row_at(grid.temperature_c, grid.rows(table), temperature_c)
            return [value * scale for value in values]

        discharged_v = row(ocv, ocv.discharge_v, store.series)
        charged_v = row(ocv, ocv.charge_v or ocv.discharge_v, store.series)
        mean_v = [(a + b) / 2 for a, b in zip(discharged_v, charged_v, strict=True)]
        self._inverse = [
            Curve(volts, ocv.soc_pct, extend=True) for volts in (discharged_v, mean_v, charged_v)
        ]
        band = CurveBand(ocv.soc_pct, discharged_v, charged_v)
        # The OCV at a SOC and a direction, and its volts for each point of SOC.
        self.ocv_v, self.ocv_slope = band.at, band.slope
        self.middle_slope = (self.ocv_v(80.0) - self.ocv_v(20.0)) / 60
        self.error_v = Curve(circuit.soc_pct, row(circuit, circuit.error_v, store.series)).at
        tables = (circuit.series_ohm, circuit.charging_ohm, *(b.ohm for b in circuit.branches))
        rows = [row(circuit, table, ohm_scale) for table in tables]
        # Series, charging and each branch's resistance at a small current, in one look-up.
        self.ohms = Sheaf(circuit.soc_pct, rows).at
        self.charging_ohm = Curve(circuit.soc_pct, rows[1]).at
        self._columns_pct = sorted({*ocv.soc_pct, *circuit.soc_pct, 0.0, 100.0})
        self._cut_off: Sheaf | None = None
        if cut_off := store.cell.cut_off:
            ends = (cut_off.soc_pct, cut_off.sigma_pct)
            self._cut_off = Sheaf(
                [current_a * store.parallel for current_a in cut_off.current_a],
                [row_at(cut_off.temperature_c, table, temperature_c) for table in ends],
            )
        self._diffusion_s = row(circuit, circuit.diffusion_table, 1.0)[0]
        self._taus_s = tuple(branch.tau_s for branch in circuit.branches)
        self.knees_a = knees_a(store)
        self._knees = [(n, knee_a) for n, knee_a in enumerate(self.knees_a) if knee_a]

    @cached_property
    def everything(self) -> Callable[[float], Sequence[float]]:
        """In one look-up: both OCVs, `error_v`, then `ohms`. It holds its values at 0 and 100 %."""
        xs = self._columns_pct
        rows = [[self.ocv_v(x, -1), self.ocv_v(x, 1), self.error_v(x), *self.ohms(x)] for x in xs]
        return Sheaf(xs, list(zip(*rows, strict=True))).at

    @cached_property
    def lead_weights_s(self) -> list[float] | None:
        """See bms/model/diffusion.py. None where diffusion never limits."""
        return lead_weights_s(self._diffusion_s, self._taus_s) if self._diffusion_s else None

    def soc_pct(self, ocv_v: float, direction: int = 0) -> float:
        """The SOC at which the store rests at this voltage, within 0 to 100."""
        return lesser(100.0, greater(0.0, self._inverse[direction + 1].at(ocv_v)))

    def series_ohm(self, soc_pct: float, current_a: float) -> float:
        """The instant voltage step at this current, over the current."""
        ohms = self.ohms(soc_pct)
        return ohms[0] + ohms[1] if current_a > 0.0 else ohms[0]

    def branch_ohm(self, soc_pct: float, current_a: float) -> list[float]:
        """Each branch's settled voltage at this current, over the current."""
        ohms = list(self.ohms(soc_pct)[2:])
        if current_a:
            for n, knee_a in self._knees:
                ohms[n] *= bent_a(current_a, knee_a) / current_a
        return ohms

    def drives_a(self, lags_a: list[float]) -> list[float]:
        """Times each branch's resistance at a small current, these are their voltages."""
        drives_a = lags_a[:]
        for n, knee_a in self._knees:
            drives_a[n] = bent_a(drives_a[n], knee_a)
        return drives_a

    def dc_ohm(self, soc_pct: float, current_a: float) -> float:
        return self.series_ohm(soc_pct, current_a) + sum(self.branch_ohm(soc_pct, current_a))

    def stranded(self, discharge_a: float) -> Stranded | None:
        """None unless the cell has a `cut_off` table."""
        return Stranded(*self._cut_off.at(discharge_a)) if self._cut_off else None


class Model:
    def __init__(self, store: StoreConfig) -> None:
        self._store = store
        # The store's known health is in the model, and what is learnt is a share of that.
        self.capacity_pct = _health(store).capacity_pct
        self.resistance_pct = _health(store).resistance_pct
        self.capacity_ah = store.capacity_ah * (self.capacity_pct / 100)
        self.pct_per_as = 1 / 36 / self.capacity_ah
        # One sigma of the cells' capacities about their mean, as a share, where they are followed.
        self.capacity_spread = 0.0
        self.taus_s = [branch.tau_s for branch in store.cell.circuit.branches]
        self.knees_a = knees_a(store)
        self._curves: dict[int, Curves] = {}
        self._latest: tuple[float, Curves] | None = None

    def at(self, temperature_c: float) -> Curves:
        if self._latest and self._latest[0] == temperature_c:
            return self._latest[1]
        step = round(temperature_c * _STEPS_PER_C)
        curves = self._curves.get(step)
        if curves is None:
            if len(self._curves) > 1000:
                self._curves.clear()
            curves = self._curves[step] = Curves(self._store, step / _STEPS_PER_C)
        self._latest = temperature_c, curves
        return curves
