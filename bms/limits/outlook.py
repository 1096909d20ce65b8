"""A store's state as the linear circuits that a power limit is worked out on."""

import math

from bms.config.control import Margins
from bms.limits.power import Outlook
from bms.orders.limits import Cause
from bms.quick import greater, lesser
from bms.store import CHARGE, SIGNS, StoreState
from bms.store.response import LEAST, MOST, POLARISING_S

# Resistance falls with current, so a low one gives the cautious value.
_PROBE_SHARE = 0.1
# For the same reason a branch may have this little of what was learnt at another current.
_LEAST_BRANCH = 0.7
_STORE = (Cause.STORE_CURRENT, Cause.STORE_VOLTAGE, Cause.STORE_SOC, Cause.STORE_TEMPERATURE)
_BATTERY = (
    Cause.BATTERY_CURRENT,
    Cause.BATTERY_VOLTAGE,
    Cause.BATTERY_SOC,
    Cause.BATTERY_TEMPERATURE,
)


class Outlooks:
    """Each is a pair: the stiffest and the softest store that what has been learnt allows.

    Both start from the measured voltage, so an error of resistance counts only for the change
    of current, whichever way that goes.
    """

    def __init__(self, state: StoreState, margins: Margins, is_battery: bool = False) -> None:
        self._state, self._margins = state, margins
        causes = _BATTERY if is_battery else _STORE
        self._by_current, self._by_voltage, self._by_soc, self._by_temperature = causes
        self._branches_v, self._quick_v = state.branches_v(), state.quick_v()
        self._ocv_v = state.curves.ocv_v(state.soc_pct)
        self._feared_ratio = state.response.feared_resistance(margins.power_resistance_pct)
        self._acceptance_v = state.acceptance_v(LEAST), state.acceptance_v(MOST)
        self._earlier = state.recent.earlier() if state.recent else []
        self._limit_v, self._most_a = {}, {}
        for sign in SIGNS:
            self._limit_v[sign] = sign * state.reach_v(sign, margins)
            self._most_a[sign] = self._allowed_a(sign)

    def over(self, sign: int, horizon_s: float) -> tuple[Outlook, Outlook]:
        state = self._state
        response, curves, soc_pct = state.response, state.curves, state.soc_pct
        limit_a, current_cause = self._most_a[sign]
        left_a = (100 - soc_pct if sign == CHARGE else soc_pct) * 36 * state.capacity_ah / horizon_s
        if left_a < limit_a:
            limit_a, current_cause = left_a, self._by_soc
        # OCV and resistance may steepen within the charge that the horizon can move.
        as_per_pct = 36 * state.model.capacity_ah
        span_pct = greater(0.1, response.elastance.most * limit_a * horizon_s / as_per_pct)
        end_pct = soc_pct + sign * (span_pct + self._margins.soc_sigmas * state.sigma_pct)
        chord = (curves.ocv_v(end_pct) - self._ocv_v) / (end_pct - soc_pct) / as_per_pct
        branch_ohm = settling_v = 0.0
        ohms = curves.branch_ohm(end_pct, sign * (_PROBE_SHARE * limit_a + 1e-9))
        for n, tau_s in enumerate(state.model.taus_s):
            risen = -math.expm1(-horizon_s / tau_s)
            branch_ohm += ohms[n] * risen
            settling_v += self._branches_v[n] * risen
        # Half of the margin of current is there for small changes of voltage.
        quick_v, covered_v = self._quick_v, state.voltage_v * self._margins.current_pct / 200
        polarised = -math.expm1(-horizon_s / POLARISING_S)

        def outlook(corner: int, ratio: float, kept: float, ohm: float, slope: float) -> Outlook:
            late_ohm = ratio * kept * branch_ohm
            late_ohm += response.elastance[corner] * (slope + 1e-12) * horizon_s
            if sign == CHARGE:
                late_ohm += polarised * response.acceptance_ohm[corner]
            drift_v = -ratio * kept * settling_v - polarised * self._acceptance_v[corner == MOST]
            return Outlook(
                self._emf_v(sign, ratio * response.series_ohm),
                sign * drift_v,
                ratio * ohm,
                late_ohm,
                self._limit_v[sign],
                limit_a,
                self._by_voltage,
                current_cause,
                greater(0.0, ratio * quick_v - covered_v) if sign == CHARGE else 0.0,
            )

        ohm, slope = response.series_ohm, response.ocv_v_per_as
        most_ohm = greater(ohm, curves.series_ohm(end_pct, 0.0))
        return (
            outlook(LEAST, response.resistance.least, _LEAST_BRANCH, ohm, lesser(chord, slope)),
            outlook(MOST, self._feared_ratio, 1.0, most_ohm, greater(chord, slope)),
        )

    def _emf_v(self, sign: int, ohm: float) -> float:
        """Room that has only just appeared may be a step of load that one reading has yet to show.

        The VCU's answers to our limits can come at just that moment, time after time.
        """
        emf_v, earlier_v = sign * (self._state.voltage_v - ohm * self._state.current_a), math.inf
        for voltage_v, current_a in self._earlier:
            earlier_v = lesser(earlier_v, sign * (voltage_v - ohm * current_a))
        return greater(emf_v, earlier_v) if self._earlier else emf_v

    def _allowed_a(self, sign: int) -> tuple[float, Cause]:
        state, limits = self._state, self._state.config.limits
        allowed_a = state.limit_a(sign)
        most_a = allowed_a * (1 - self._margins.current_pct / 100)
        if (state.charge_share if sign == CHARGE else state.discharge_share) < 1:
            return most_a, Cause.FAULT
        if allowed_a < (limits.max_charge_a if sign == CHARGE else limits.max_discharge_a):
            return most_a, self._by_temperature
        return most_a, self._by_current
