"""A store's state as the linear circuit that a power limit is worked out on."""

import math

from bms.config.control import Margins
from bms.limits.power import HORIZONS_S, Outlook
from bms.store import CHARGE, SIGNS, StoreState

# Resistance falls with current, so a low one gives the cautious value.
_PROBE_SHARE = 0.1


def outlooks(state: StoreState, margins: Margins) -> dict[int, list[Outlook]]:
    """For each direction, the store over each of HORIZONS_S, with the margins taken off."""
    soc_pct, curves = state.soc_pct, state.curves
    emf_v, as_per_pct = state.emf_v(), 36 * state.capacity_ah
    ratio = state.resistance_ratio * (1 + margins.power_resistance_pct / 100)
    lags_v = state.lags.voltages_v(curves, soc_pct)
    ocv_v, least_ohm = curves.ocv_v(soc_pct), state.least_ohm()
    result: dict[int, list[Outlook]] = {sign: [] for sign in SIGNS}
    for sign in SIGNS:
        most_a = state.limit_a(sign) * (1 - margins.current_pct / 100)
        limit_v = state.limit_v(sign) * (sign - margins.voltage_pct / 100)
        left_pct = 100 - soc_pct if sign == CHARGE else soc_pct
        for horizon_s in HORIZONS_S:
            limit_a = min(most_a, left_pct * as_per_pct / horizon_s)
            # OCV and resistance may steepen within the charge that the horizon can move.
            span_pct = max(0.1, limit_a * horizon_s / as_per_pct)
            end_pct, probe_a = soc_pct + sign * span_pct, sign * (_PROBE_SHARE * most_a + 1e-9)
            slope = abs(curves.ocv_v(end_pct) - ocv_v) / span_pct
            late_ohm, drift_v = (slope + 1e-9) * horizon_s / as_per_pct, 0.0
            ohms = curves.branch_ohm(end_pct, probe_a)
            for ohm, lag_v, tau_s in zip(ohms, lags_v, state.model.taus_s, strict=True):
                risen = 1 - math.exp(-horizon_s / tau_s)
                late_ohm += ratio * ohm * risen
                drift_v -= state.resistance_ratio * lag_v * risen
            ohm = ratio * max(curves.series_ohm(at, probe_a) for at in (soc_pct, end_pct))
            result[sign].append(
                Outlook(sign * emf_v, sign * drift_v, ohm, late_ohm, limit_v, limit_a, least_ohm)
            )
    return result
