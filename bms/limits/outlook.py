"""A store's state as the linear circuits that a power limit is worked out on."""

import math

from bms.config.control import Margins
from bms.limits.power import Cause, Outlook
from bms.store import CHARGE, StoreState
from bms.store.response import LEAST, MOST, POLARISING_S

# Resistance falls with current, so a low one gives the cautious value.
_PROBE_SHARE = 0.1
# For the same reason a branch may have this little of what was learnt at another current.
_LEAST_BRANCH = 0.7


class Outlooks:
    """Each is a pair: the stiffest and the softest store that what has been learnt allows.

    Both start from the measured voltage, so an error of resistance counts only for the change
    of current, whichever way that goes.
    """

    def __init__(self, state: StoreState, margins: Margins, is_battery: bool = False) -> None:
        self._state, self._margins = state, margins
        self._first_cause = Cause.BATTERY_CURRENT if is_battery else Cause.STORE_CURRENT
        self._branches_v = state.branches_v()
        self._ocv_v = state.curves.ocv_v(state.soc_pct)

    def over(self, sign: int, horizon_s: float) -> tuple[Outlook, Outlook]:
        state, margins = self._state, self._margins
        response, curves, soc_pct = state.response, state.curves, state.soc_pct
        limit_a, current_cause = self._limit_a(sign, horizon_s)
        # OCV and resistance may steepen within the charge that the horizon can move.
        as_per_pct = 36 * state.model.capacity_ah
        span_pct = max(0.1, response.elastance.most * limit_a * horizon_s / as_per_pct)
        end_pct = soc_pct + sign * (span_pct + margins.soc_sigmas * state.sigma_pct)
        slopes = [
            (curves.ocv_v(end_pct) - self._ocv_v) / (end_pct - soc_pct) / as_per_pct,
            response.ocv_v_per_as,
        ]
        branch_ohm = settling_v = 0.0
        ohms = curves.branch_ohm(end_pct, sign * (_PROBE_SHARE * limit_a + 1e-9))
        for ohm, voltage_v, tau_s in zip(ohms, self._branches_v, state.model.taus_s, strict=True):
            risen = -math.expm1(-horizon_s / tau_s)
            branch_ohm += ohm * risen
            settling_v += voltage_v * risen
        polarised = -math.expm1(-horizon_s / POLARISING_S)

        def outlook(corner: int, ratio: float, kept: float, ohm: float, slope: float) -> Outlook:
            late_ohm = ratio * kept * branch_ohm
            late_ohm += response.elastance[corner] * (slope + 1e-12) * horizon_s
            if sign == CHARGE:
                late_ohm += polarised * response.acceptance_ohm[corner]
            drift_v = -ratio * kept * settling_v - polarised * state.acceptance_v(corner)
            return Outlook(
                sign * (state.voltage_v - ratio * response.series_ohm * state.current_a),
                sign * drift_v,
                ratio * ohm,
                late_ohm,
                sign * state.safe_v(sign, margins),
                limit_a,
                Cause(self._first_cause + Cause.STORE_VOLTAGE),
                current_cause,
            )

        most = response.feared_resistance(margins.power_resistance_pct)
        most_ohm = max(response.series_ohm, curves.series_ohm(end_pct, 0.0))
        return (
            outlook(
                LEAST, response.resistance.least, _LEAST_BRANCH, response.series_ohm, min(slopes)
            ),
            outlook(MOST, most, 1.0, most_ohm, max(slopes)),
        )

    def _limit_a(self, sign: int, horizon_s: float) -> tuple[float, Cause]:
        state, limits = self._state, self._state.config.limits
        allowed_a = state.limit_a(sign)
        most_a = allowed_a * (1 - self._margins.current_pct / 100)
        left_pct = 100 - state.soc_pct if sign == CHARGE else state.soc_pct
        left_a = left_pct * 36 * state.capacity_ah / horizon_s
        cause = Cause.STORE_CURRENT
        if left_a < most_a:
            cause = Cause.STORE_SOC
        elif (state.charge_share if sign == CHARGE else state.discharge_share) < 1:
            return most_a, Cause.FAULT
        elif allowed_a < (limits.max_charge_a if sign == CHARGE else limits.max_discharge_a):
            cause = Cause.STORE_TEMPERATURE
        return min(most_a, left_a), Cause(self._first_cause + cause)
