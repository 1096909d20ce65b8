"""How far a store's SOC can go at a steady power before its first cell is at its limit."""

import math

from bms.store import StoreState
from bms.store.cells.states import WeakCell
from bms.store.cells.weakest import cell_limit_v

_STRIDE_PCT, _FINEST_PCT = 8.0, 0.05
# A cut-off below this SOC is at the OCV table's own knee, which the circuit has already.
_KNEE_PCT = 2.0


def weakest_end_pct(
    state: StoreState, power_w: float, own_pct: float, is_worst: bool = True
) -> float:
    """The mean cell's SOC then, or `own_pct` if the store as a whole stops earlier."""
    sign = 1 if power_w > 0 else -1
    for cell in state.weakest.cells[sign] if state.weakest else ():
        if not is_worst:
            cell = cell._replace(end_offset_pct=cell.end_offset_pct - cell.margin_pct, offset_v=0.0)
        own_pct = _reached_pct(state, cell, power_w, own_pct)
    return own_pct


def _reached_pct(state: StoreState, cell: WeakCell, power_w: float, last_pct: float) -> float:
    """Searches back from `last_pct`, as the voltage under load need not be monotonic midway."""
    sign = 1 if power_w > 0 else -1
    soc_pct, stride_pct = last_pct, _STRIDE_PCT
    if not _is_past(state, cell, power_w, soc_pct):
        return last_pct
    while stride_pct > _FINEST_PCT and sign * (soc_pct - state.soc_pct) > 0:
        if _is_past(state, cell, power_w, soc_pct - sign * stride_pct):
            soc_pct -= sign * stride_pct
        else:
            stride_pct /= 2
    return soc_pct - sign * stride_pct


def _is_past(state: StoreState, cell: WeakCell, power_w: float, soc_pct: float) -> bool:
    curves, sign = state.curves, 1 if power_w > 0 else -1
    own_pct, current_a = soc_pct + cell.end_offset_pct, power_w / max(0.1, curves.ocv_v(soc_pct))
    stranded = curves.stranded(-current_a) if sign < 0 else None
    if stranded and stranded.soc_pct > _KNEE_PCT and own_pct <= stranded.soc_pct:
        return True
    span_s = max(0.0, (soc_pct - state.soc_pct) * 36 * state.capacity_ah / current_a)
    drop_v = current_a * curves.series_ohm(own_pct, current_a)
    ohms, lags_a = curves.branch_ohm(own_pct, current_a), state.lags_a
    for ohm, lag_a, tau_s in zip(ohms, lags_a, state.model.taus_s, strict=True):
        drop_v += ohm * (current_a + (lag_a - current_a) * math.exp(-span_s / tau_s))
    store_v = curves.ocv_v(own_pct, sign) + drop_v * state.resistance_ratio * cell.resistance_ratio
    # What no model explains of its voltage now may last if it harms, and end if it helps.
    room_v = sign * (cell_limit_v(state, sign) - store_v / state.config.series)
    return room_v <= max(0.0, sign * cell.offset_v)
