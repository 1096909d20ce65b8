"""A discharge that empties the particles' surface, long before it empties the cell."""

import math
from operator import mul

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.store import StoreState
from bms.store.parameters import LEAST, QUICK_S

# The surface's OCV may use this share of the room down to the lowest voltage. Beyond is the knee.
_OF_ROOM = 0.45


def depletion(
    state: StoreState, margins: Margins, horizon_s: float, most_a: float
) -> tuple[float, float]:
    """The highest mean current that keeps the surface off the knee of the OCV, and the sag that
    the circuit's slow branches then lack."""
    curves, soc_pct, taus_s = state.curves, state.soc_pct, state.model.taus_s
    assert curves.lead_weights_s is not None
    slowed = 1 + margins.power_resistance_pct / 100
    risen = [-math.expm1(-horizon_s / tau_s) for tau_s in taus_s]
    lead_as, lead_s = 0.0, horizon_s
    for weight_s, share, lag_a in zip(curves.lead_weights_s, risen, state.lags_a, strict=True):
        lead_as -= slowed * weight_s * (1 - share) * lag_a
        lead_s += slowed * weight_s * share
    ocv_v, pct_per_as = curves.ocv_v(soc_pct, -1), 1 / 36 / state.capacity_ah
    knee_pct = curves.soc_pct(ocv_v - _OF_ROOM * (ocv_v - state.limit_v(-1)), -1)
    now_pct = pct_per_as * sum(map(mul, curves.lead_weights_s, state.lags_a))
    # However uncertain the SOC is, the surface is no emptier than its voltage shows.
    shown_v = state.rested_v(LEAST) - margins.soc_sigmas * curves.error_v(soc_pct)
    least_pct = soc_pct - margins.soc_sigmas * state.sigma_pct
    least_pct = greater(least_pct, lesser(soc_pct, curves.soc_pct(shown_v, 1) - now_pct))
    surface_pct = least_pct - lead_as * pct_per_as
    left_a = greater(0.0, surface_pct - knee_pct) / pct_per_as / lead_s
    current_a = lesser(most_a, left_a)
    sag_v = ocv_v - curves.ocv_v(
        greater(knee_pct, surface_pct - current_a * lead_s * pct_per_as), -1
    )
    ohms = curves.branch_ohm(soc_pct, -current_a)
    for ohm, tau_s, share in zip(ohms, taus_s, risen, strict=True):
        sag_v -= ohm * share * current_a if tau_s > QUICK_S else 0.0
    # The measured voltage has the surface's present lead in it.
    sag_v -= greater(0.0, ocv_v - curves.ocv_v(greater(knee_pct, soc_pct + now_pct), -1))
    return left_a, greater(0.0, sag_v)
