"""The store's voltage limits as its weakest cells set them, also where only extremes are read."""

import math
from collections.abc import Mapping, Sequence

from bms.orders.limits import CHARGE, DISCHARGE, SIGNS
from bms.store.cells.states import WeakCell, Weakest
from bms.store.state import StoreState

# The longest that a power limit is held: the last of HORIZONS_S in bms/limits/power.py.
_HORIZON_S = 10.0
_SMOOTHING_S, _PERIOD_S = 0.5, 0.0999


def cell_limit_v(state: StoreState, sign: int) -> float:
    return state.config.cell_limits_v[sign == CHARGE]


def largest_drop_v(state: StoreState, sign: int) -> float:
    """Across the mean cell's resistances, after the largest current has flowed for a while."""
    limits, curves = state.config.limits, state.curves
    current_a = limits.max_charge_a if sign == CHARGE else -limits.max_discharge_a
    ohm = curves.series_ohm(state.soc_pct, current_a)
    branches = zip(curves.branch_ohm(state.soc_pct, current_a), state.model.taus_s, strict=True)
    ohm -= sum(branch_ohm * math.expm1(-_HORIZON_S / tau_s) for branch_ohm, tau_s in branches)
    lags_v = max(0.0, sign * sum(state.branches_v()))
    return (abs(current_a) * ohm + lags_v) * state.resistance_ratio / state.config.series


def weakest_of(
    state: StoreState, cells: Mapping[int, Sequence[WeakCell]], of_module: bool
) -> Weakest:
    """A model `of_module` was fitted to the cells together, and ends where their weakest does."""
    if of_module:
        cells = {sign: [_by_voltage(state, cell) for cell in each] for sign, each in cells.items()}
    limit_v = {}
    for sign in SIGNS:
        most_v = largest_drop_v(state, sign)
        reached_v = (
            state.config.series * _mean_v(state, sign, cell, most_v) for cell in cells[sign]
        )
        limit_v[sign] = sign * min(sign * volts for volts in (state.own_limit_v(sign), *reached_v))
    return Weakest(cells, limit_v)


def _by_voltage(state: StoreState, cell: WeakCell) -> WeakCell:
    ocv_v, soc_pct = state.curves.ocv_v, state.soc_pct
    apart_v = (ocv_v(soc_pct + cell.offset_pct) - ocv_v(soc_pct)) / state.config.series
    return WeakCell(0.0, 0.0, cell.offset_v + apart_v, cell.resistance_ratio)


def _mean_v(state: StoreState, sign: int, cell: WeakCell, most_drop_v: float) -> float:
    """The mean cell's voltage when this one is at its limit."""
    config, ocv_v, soc_pct = state.config, state.curves.ocv_v, state.soc_pct
    most_a = config.limits.max_charge_a if sign == CHARGE else config.limits.max_discharge_a
    # Within the horizon the cell may get to where the OCV is steeper, and drift further apart.
    left_pct = max(0.0, sign * (50 + 50 * sign - soc_pct - cell.offset_pct))
    moved_pct = min(left_pct, most_a * _HORIZON_S / 36 / state.capacity_ah)
    later_pct = cell.offset_pct + sign * moved_pct * cell.faster
    nearer_v = sign * cell.offset_v + max(
        sign * (ocv_v(at_pct + apart_pct) - ocv_v(at_pct)) / config.series
        for at_pct, apart_pct in (
            (soc_pct, cell.offset_pct),
            (soc_pct + sign * moved_pct, later_pct),
        )
    )
    limit_v, ratio = cell_limit_v(state, sign), max(1.0, cell.resistance_ratio)
    room_v = sign * (limit_v - ocv_v(soc_pct) / config.series) - nearer_v
    drop_v = min(most_drop_v, max(0.0, room_v) / ratio)
    return limit_v - sign * (nearer_v + (ratio - 1) * drop_v)


class ExtremeCells:
    """Follows the lowest and the highest cell. Nothing tells why one differs, so it is by SOC."""

    def __init__(self, of_module: bool = False) -> None:
        self._of_module = of_module
        self._apart_v: dict[int, float] = {}
        self._weakest: Weakest | None = None
        self._waited_s = 0.0

    def update(
        self, dt_s: float, state: StoreState, lowest_v: float | None, highest_v: float | None
    ) -> Weakest | None:
        mean_v = state.voltage_v / state.config.series
        for sign, cell_v in ((DISCHARGE, lowest_v), (CHARGE, highest_v)):
            if cell_v is not None:
                # The extremes are older than the store's voltage, and a step is seen late in them.
                apart_v = max(0.0, sign * (cell_v - mean_v))
                before_v = self._apart_v.get(sign, apart_v)
                self._apart_v[sign] = apart_v + (before_v - apart_v) * math.exp(
                    -dt_s / _SMOOTHING_S
                )
        self._waited_s += dt_s
        if self._weakest is None or self._waited_s > _PERIOD_S:
            cells: dict[int, list[WeakCell]] = {DISCHARGE: [], CHARGE: []}
            for sign, apart_v in self._apart_v.items():
                cells[sign].append(_by_soc(state, sign, apart_v))
            self._weakest, self._waited_s = weakest_of(state, cells, self._of_module), 0.0
        return self._weakest


def _by_soc(state: StoreState, sign: int, apart_v: float) -> WeakCell:
    curves, soc_pct, series = state.curves, state.soc_pct, state.config.series
    # On a flat OCV, a difference within the model's error would be a large one of SOC.
    telling_v = max(0.0, apart_v * series - curves.error_v(soc_pct))
    ocv_v = curves.ocv_v(soc_pct)
    offset_pct = curves.soc_pct(ocv_v + sign * telling_v) - soc_pct
    explained_v = (curves.ocv_v(soc_pct + offset_pct) - ocv_v) / series
    return WeakCell(offset_pct, offset_pct, sign * apart_v - explained_v)
