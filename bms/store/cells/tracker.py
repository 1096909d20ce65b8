"""Follows every cell of a store, a sweep of readings at a time."""

from collections.abc import Set
from typing import Any

import numpy as np

from bms.config.pack import Cells
from bms.config.store import StoreConfig
from bms.model.pack import Curves
from bms.orders.limits import SIGNS
from bms.readings.cells import Values, named
from bms.store.cells.filter import (
    MISFIT,
    RESISTANCE,
    SOC,
    SPEED,
    DeltaFilter,
    DropScale,
    Flags,
    Floats,
    Sweep,
    scatter,
)
from bms.store.cells.findings import Outliers, WireFinder
from bms.store.cells.states import CellStates, CellValues, Finding, WeakCell, Weakest
from bms.store.cells.weakest import cell_limit_v, largest_drop_v, weakest_of
from bms.store.state import StoreState

# A sweep is taken this often; sooner where the largest current moves a point of SOC faster.
_LONGEST_PERIOD_S, _SHORTEST_PERIOD_S = 1.0, 0.2
# From the command that ends a bleed until the readings are free of it.
_SETTLE_S = 0.5
# No cell is bled before this many sweeps, in which a loose wire or an odd cell is found.
_FIRST_SWEEPS = 6
# Nor while this share of a cell's highest voltage is unexplained in any.
_ODD_SHARE = 0.01
# No bleed moves a reading by this share, so the limits follow such a one even then.
_PLAIN_SHARE = 0.05
# A move of the mean SOC that the current does not explain counts from this size on.
_UNSEEN_PCT = 1.0
# A state is learnt once its sigma is below this share of what it began with.
_LEARNT_SHARE = 0.5
# The margins on the weakest cell. Of a hundred, one will be that far out.
_SOC_SIGMAS, _HEALTH_SIGMAS = 1.5, 2.5
# The OCV table is continued this far, for the cells beyond the mean one's ends.
_BEYOND_PCT = 100.0


class CellTracker:
    def __init__(
        self, config: StoreConfig, count: int, fitting: bool = True, of_module: bool = False
    ) -> None:
        """Unless it is `fitting`, the config is only good enough to compare the cells."""
        self._fitting, self._of_module = fitting, of_module
        settings = config.cells or Cells()
        self.states: CellStates | None = None
        self.weakest: Weakest | None = None
        self._config, self.count = config, count
        self._deltas = DeltaFilter(count, settings.error_v)
        self._scale = DropScale(config.cell_limits_v[1])
        self._wires = WireFinder(count, config.cell_limits_v[1])
        self._outliers = Outliers(count, settings.findings, config.cell_limits_v[1])
        point_s = 36 * config.capacity_ah / config.limits.largest_a
        self._period_s = min(_LONGEST_PERIOD_S, max(_SHORTEST_PERIOD_S, point_s)) - 1e-6
        self._bleed_ohm = settings.balancing.bleed_ohm if settings.balancing else np.inf
        table_pct = config.cell.ocv.soc_pct
        self._ocv_pct = np.array(
            [table_pct[0] - _BEYOND_PCT, *table_pct, table_pct[-1] + _BEYOND_PCT]
        )
        self._ocv: tuple[Curves, Floats] | None = None
        self._soc_pct: float | None = None
        self._sweeps, self._odd_v = 0, _ODD_SHARE * config.cell_limits_v[1]
        self._plain_v = _PLAIN_SHARE * config.cell_limits_v[1]
        self._unexplained_v, self._lasting_v = np.zeros(count), np.zeros(count)
        # The time since the last sweep, and when that sweep's last reading came.
        self._waited_s, self._read_s = 0.0, -np.inf
        self._bleeding: Set[int] = frozenset()
        self._bleeding_s = 0.0
        self._bled_s, self._unsettled_s = np.zeros(count), np.zeros(count)
        self._compared = np.zeros(count, dtype=bool)

    def pass_time(self, dt_s: float, bleeding: Set[int] = frozenset()) -> None:
        """`bleeding` has the places of the cells that were told to bleed during `dt_s`."""
        if bleeding is not self._bleeding:
            self._count_bleeding()
            self._bleeding = bleeding
        self._waited_s += dt_s
        self._bleeding_s += dt_s

    def summary(self) -> str:
        """It clears no cell that it has not checked."""
        found = self.states.describe() if self.states else ""
        if self._sweeps < _FIRST_SWEEPS and not found:
            return "too few readings to check the cells"
        if unchecked := np.flatnonzero(~self._compared).tolist():
            others = found or "none stands out"
            return f"{named('cell', unchecked)} never checked; of the others, {others}"
        return found or "no cell stands out"

    def bleed_a(self, state: StoreState) -> float:
        return state.voltage_v / self._config.series / self._bleed_ohm

    def _count_bleeding(self) -> None:
        if self._bleeding:
            self._bled_s[list(self._bleeding)] += self._bleeding_s
        self._bleeding_s = 0.0

    def update(self, state: StoreState, voltages: Values) -> bool:
        """Renews `states` and `weakest` once every cell has been read anew, and tells if it did."""
        is_due = self._waited_s >= self._period_s and voltages.oldest_s > self._read_s
        if is_due := is_due or (self.weakest is None and state.known):
            self._take_sweep(state, voltages)
        return is_due

    def _take_sweep(self, state: StoreState, voltages: Values) -> None:
        deltas, sweep = self._deltas, self._sweep(state, voltages)
        disturbed = self._advance(state, sweep)
        residuals_v = deltas.residuals_v(sweep)
        missing = int(np.isnan(sweep.offsets_v).sum())
        spoilt = self._wires.spoilt(residuals_v, voltages.impossible, missing, disturbed)
        if state.known:
            unused = spoilt | disturbed
            sweep = sweep._replace(offsets_v=np.where(unused, np.nan, sweep.offsets_v))
            if not unused.all():
                deltas.correct(sweep, deltas.residuals_v(sweep) if unused.any() else residuals_v)
                self._outliers.check(deltas, deltas.rested_v(sweep))
                self._sweeps += 1
                self._compared |= np.isfinite(sweep.offsets_v)
                if not self._of_module:
                    state.model.capacity_spread = scatter(deltas.mean[:, SPEED])
            self._note_unexplained(deltas.residuals_v(sweep))
            is_plain = disturbed & ~spoilt & (np.abs(residuals_v) > self._plain_v)
            self._unexplained_v = np.where(is_plain, residuals_v, self._unexplained_v)
            weak = {sign: self._weak_cells(state, sweep, sign) for sign in SIGNS}
            self.weakest = weakest_of(state, weak, self._of_module)
        # A bleed would leave an odd reading standing, with the limits that follow from it.
        is_odd = (np.abs(self._unexplained_v) > self._odd_v) & np.isfinite(sweep.offsets_v)
        settled = self._sweeps >= _FIRST_SWEEPS and not (disturbed | is_odd).any()
        self.states = self._states(state, sweep, settled, voltages.unknown)
        self._read_s = max(voltages.came_s)

    def _note_unexplained(self, left_v: Floats) -> None:
        """A cell that is bled goes unread for long, so it keeps only what two readings showed."""
        read, last_v = np.isfinite(left_v), self._unexplained_v
        twice_v = left_v.clip(np.minimum(0.0, last_v), np.maximum(0.0, last_v))
        self._lasting_v = np.where(read, twice_v, self._lasting_v)
        self._unexplained_v = np.where(read, left_v, self._lasting_v)

    def _sweep(self, state: StoreState, voltages: Values) -> Sweep:
        curves, soc_pct, series = state.curves, state.soc_pct, self._config.series
        if self._ocv is None or self._ocv[0] is not curves:
            self._ocv = (
                curves,
                np.array([curves.ocv_v(at) for at in self._ocv_pct.tolist()]) / series,
            )
        fresh = (np.array(voltages.came_s) > self._read_s) & np.isfinite(voltages.values)
        currents_a = np.array(voltages.currents_a)
        ohms = np.where(currents_a > 0, *(curves.series_ohm(soc_pct, a) for a in (1.0, -1.0)))
        branches_v = sum(state.branches_v())
        drop_v = state.current_a * curves.series_ohm(soc_pct, state.current_a) + branches_v
        above_v = state.voltage_v - curves.ocv_v(soc_pct)
        apart_s = self._waited_s if state.known else np.inf
        scale = self._scale.update(apart_s, drop_v / series, above_v / series)
        return Sweep(
            np.where(fresh, voltages.offsets, np.nan),
            (currents_a * ohms + branches_v) * scale / series,
            soc_pct,
            state.sigma_pct,
            self._ocv_pct,
            self._ocv[1],
        )

    def _advance(self, state: StoreState, sweep: Sweep) -> Flags:
        """Brings the filters to the present. Tells which readings a bleed may have disturbed."""
        self._count_bleeding()
        # The mean cell's own SOC is used, not the current, so a charge that nobody saw counts too.
        moved_pct = 0.0
        if state.known:
            moved_pct = 0.0 if self._soc_pct is None else state.soc_pct - self._soc_pct
            self._soc_pct = state.soc_pct
        bled_pct = self._bled_s * self.bleed_a(state) / 36 / state.capacity_ah
        self._deltas.predict(self._waited_s, moved_pct, bled_pct, sweep)
        counted_pct = state.current_a * self._waited_s / 36 / state.capacity_ah
        if (unseen_pct := min(abs(moved_pct), abs(moved_pct - counted_pct))) > _UNSEEN_PCT:
            self._deltas.widen_for_move(unseen_pct)
        # A bleed's current drops a voltage in the sense wires, which the neighbours share.
        bled = np.convolve(self._bled_s, np.ones(3))[1:-1] > 0
        disturbed = bled | (self._unsettled_s > 0)
        self._unsettled_s = np.where(bled, _SETTLE_S, self._unsettled_s - self._waited_s)
        self._bled_s[:], self._waited_s = 0.0, 0.0
        return disturbed

    def _weak_cells(self, state: StoreState, sweep: Sweep, sign: int) -> list[WeakCell]:
        """The first to run out of charge, and the first at its limit under a sudden load."""
        deltas = self._deltas
        offset_pct = deltas.mean[:, SOC]
        left_pct = np.maximum(0.0, sign * (50 + 50 * sign - state.soc_pct - offset_pct))
        end_pct, sigma_pct = deltas.offset_after(sign * left_pct / (1 + deltas.mean[:, SPEED]))
        margin_pct = sign * _SOC_SIGMAS * sigma_pct
        end_pct += margin_pct
        worst = deltas.mean + _HEALTH_SIGMAS * deltas.sigmas
        ratio, faster = 1 + worst[:, RESISTANCE], worst[:, SPEED]
        offset_v = deltas.mean[:, MISFIT] + self._unexplained_v
        nearer_v = sign * (sweep.above_v(offset_pct) + offset_v)
        mean_v = state.curves.ocv_v(state.soc_pct) / self._config.series
        room_v = sign * (cell_limit_v(state, sign) - mean_v)
        badness = (
            sign * end_pct,
            nearer_v,
            (nearer_v - room_v) / ratio,
            nearer_v + ratio * largest_drop_v(state, sign),
        )
        columns = (offset_pct, end_pct, offset_v, ratio, faster, margin_pct)
        return [
            WeakCell(*(float(column[place]) for column in columns))
            for place in {int(each.argmax()) for each in badness}
        ]

    def _states(self, state: StoreState, sweep: Sweep, settled: bool, lost: Set[int]) -> CellStates:
        deltas, broken = self._deltas, self._wires.broken
        learnt = (deltas.sigmas < _LEARNT_SHARE * deltas.prior)[:, [SOC, SPEED, RESISTANCE]]
        wires = dict.fromkeys(np.flatnonzero(broken).tolist(), Finding.SENSE_WIRE)
        learnt[broken] = learnt[list(lost), 0] = False
        rested_v = deltas.rested_v(sweep)
        rested_v[broken] = rested_v[list(lost)] = np.nan
        soc_pct = state.soc_pct if state.known else None
        mean = CellValues(soc_pct, state.capacity_pct, state.resistance_pct)
        return CellStates(
            mean if self._fitting else CellValues(),
            deltas.mean[:, SOC].tolist(),
            (1 / (1 + deltas.mean[:, SPEED])).tolist(),
            (1 + deltas.mean[:, RESISTANCE]).tolist(),
            rested_v.tolist(),
            learnt.tolist(),
            deltas.offset_after(100 - state.soc_pct)[1].tolist(),
            self._outliers.findings() | wires,
            settled,
        )

    def save(self) -> dict[str, Any]:
        return self._deltas.save() | {"soc_pct": self._soc_pct}

    def restore(self, state: dict[str, Any], off_s: float) -> None:
        """Those of a pack with another number of cells are dropped."""
        if len(state["mean"]) == self.count:
            self._deltas.restore(state["mean"], state["covariance"])
            self._soc_pct, self._waited_s = state["soc_pct"], max(0.0, off_s)
