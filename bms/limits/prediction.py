"""A store's state as the Thévenin equivalents that a power limit is worked out on."""

import math

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.control.switch import TELLING_S
from bms.limits.depletion import depletion
from bms.limits.power import Thevenin, held_current_a
from bms.model.pack import bent_a
from bms.orders.limits import Cause
from bms.store import CHARGE, StoreState
from bms.store.parameters import INSTANT_S, LEAST, MOST, POLARISING_S, QUICK_S, UNMODELLED_S

# The circuit is linearised anew until the current that it allows is within this share of the last.
_CLOSE, _MOST_ROUNDS = 0.05, 6
# Steps of load show nothing of the slow branches, whose change may be off by this share; and by
# more in an aged store, whose time constants have grown with its resistance.
_SLOW_SHARE = 0.2
_TOPPING_C = 0.1
_STORE = (Cause.STORE_CURRENT, Cause.STORE_VOLTAGE, Cause.STORE_SOC, Cause.STORE_TEMPERATURE)
_BATTERY = (
    Cause.BATTERY_CURRENT,
    Cause.BATTERY_VOLTAGE,
    Cause.BATTERY_SOC,
    Cause.BATTERY_TEMPERATURE,
)


# By direction and horizon, the current that was last allowed.
Currents = dict[tuple[int, float], float]


class Prediction:
    """Each is a pair: the stiffest and the softest store that the identified intervals allow.

    Both start from the last measured voltage, so an error of resistance counts only for the change
    of current, whichever way that goes.
    """

    def __init__(
        self,
        state: StoreState,
        margins: Margins,
        is_battery: bool = False,
        last_a: Currents | None = None,
    ) -> None:
        self._state, self._margins, self._last_a = state, margins, {} if last_a is None else last_a
        causes = _BATTERY if is_battery else _STORE
        self._by_current, self._by_voltage, self._by_soc, self._by_temperature = causes
        parameters, point = state.parameters, state.point
        assert point is not None
        self._ocv_v, self._skew_v = state.curves.ocv_v(state.soc_pct), point.skew_v
        self._drop_v = point.drop_v
        self._branches_v, self._ohms = state.branches_v(), state.curves.ohms(state.soc_pct)
        worst = parameters.worst_resistance(margins.power_resistance_pct)
        if min(state.model.taus_s, default=math.inf) <= INSTANT_S:
            # The instant drop bends, so light loads cannot show it lower than the fit's pulses.
            worst = greater(worst, 1.0)
        # For each corner: its ratio of resistance, and the voltage behind the whole circuit.
        self._corners = []
        for corner, ratio in ((LEAST, parameters.resistance.least), (MOST, worst)):
            inner_v = point.pair.voltage_v - ratio * point.drop_v
            inner_v += parameters.elastance[corner] * parameters.ocv_v_per_as * state.since_as
            if acceptance_v := parameters.acceptance_ohm[corner] * point.charging_a:
                inner_v -= lesser(acceptance_v, state.overvoltage_v(point.pair.voltage_v))
            self._corners.append((corner, ratio, inner_v))
        # Until the VCU follows, a charge may pause or a discharge go on.
        going_as = greater(0.0, -state.current_a) * (margins.vcu_lag_s + TELLING_S)
        self._going_v = going_as * parameters.v_per_as(MOST)
        self._limits = {sign: self._limits_of(sign) for sign in (-CHARGE, CHARGE)}

    def over(self, sign: int, horizon_s: float) -> list[Thevenin]:
        state, limit_a = self._state, self._limits[sign][1]
        about_a = lesser(limit_a, self._last_a.get((sign, horizon_s), limit_a))
        left_pct = 100 - state.soc_pct if sign == CHARGE else state.soc_pct
        left_a, sag_v = left_pct * 36 * state.capacity_ah / horizon_s, 0.0
        if sign == CHARGE and not state.config.is_capacitor:
            # A battery's charge is ended by its voltage, however early the count says full.
            left_a = greater(left_a, _TOPPING_C * state.capacity_ah)
        if sign != CHARGE and state.curves.lead_weights_s:
            left_a, sag_v = depletion(state, self._margins, horizon_s, limit_a)
        for _ in range(_MOST_ROUNDS):
            found = self._about(sign, horizon_s, about_a, left_a, sag_v)
            before_a, about_a = about_a, held_current_a(found[-1])
            if abs(about_a - before_a) <= _CLOSE * greater(about_a, _CLOSE * limit_a):
                break
        self._last_a[sign, horizon_s] = about_a
        return found

    def _about(
        self, sign: int, horizon_s: float, about_a: float, left_a: float, sag_v: float
    ) -> list[Thevenin]:
        """On the tangent at this current. A branch's drop is concave, and so never above that."""
        state, current_a = self._state, sign * about_a
        limit_v, limit_a, cause = self._limits[sign]
        parameters, curves, soc_pct = state.parameters, state.curves, state.soc_pct
        # OCV and resistance may steepen within the charge that the horizon moves.
        pct_per_as, sigmas = state.model.pct_per_as, self._margins.soc_sigmas
        span_pct = greater(0.1, parameters.elastance.most * about_a * horizon_s * pct_per_as)
        end_pct = soc_pct + sign * (span_pct + sigmas * state.sigma_pct)
        chord = (curves.ocv_v(end_pct) - self._ocv_v) / (end_pct - soc_pct) * pct_per_as
        end_ohm, _, *ohms = map(greater, self._ohms, curves.ohms(soc_pct + sign * span_pct))
        ohm = parameters.series_ohm
        start_v = end_v = late_ohm = relaxing_v = slow_v = 0.0
        quick_ohm = greater(0.0, end_ohm - ohm)
        branches = zip(ohms, state.model.taus_s, state.lags_a, curves.knees_a, strict=True)
        for n, (branch_ohm, tau_s, lag_a, knee_a) in enumerate(branches):
            risen = 1.0 if tau_s <= INSTANT_S else -math.expm1(-horizon_s / tau_s)
            end_a = lag_a + (current_a - lag_a) * risen
            slope_ohm = branch_ohm * risen / (math.hypot(1.0, end_a / knee_a) if knee_a else 1.0)
            intercept_v = branch_ohm * bent_a(end_a, knee_a) - slope_ohm * current_a
            end_v += intercept_v
            if tau_s <= INSTANT_S:
                ohm, start_v = ohm + slope_ohm, start_v + intercept_v
                continue
            start_v += self._branches_v[n]
            if tau_s > QUICK_S:
                # One that seems to have settled may be slower than the model's.
                reached_v = intercept_v + slope_ohm * current_a
                slow_v += greater(abs(reached_v - self._branches_v[n]), risen * abs(reached_v))
            relaxing_v += (
                greater(0.0, self._branches_v[n])
                * self._margins.vcu_lag_s
                / (self._margins.vcu_lag_s + tau_s)
            )
            # A branch follows the last current as far as it is quick for this horizon.
            quick = horizon_s / (horizon_s + 5 * tau_s)
            quick_ohm, late_ohm = quick_ohm + quick * slope_ohm, late_ohm + (1 - quick) * slope_ohm
        polarised = -math.expm1(-horizon_s / POLARISING_S)
        unmodelled, risen = parameters.unmodelled, -math.expm1(-horizon_s / UNMODELLED_S)
        change_v = end_v + (ohm + quick_ohm + late_ohm) * current_a - self._drop_v
        change_a = risen * (current_a - unmodelled.lag_a)
        found = []
        for corner, ratio, inner_v in self._corners:
            accepted_v, slope = state.acceptance_v(corner), parameters.ocv_v_per_as
            slope = greater(chord, slope) if corner == MOST else lesser(chord, slope)
            acceptance_ohm = polarised * parameters.acceptance_ohm[corner] if sign == CHARGE else 0
            elastance, further_ohm = parameters.elastance[corner], unmodelled.ohm
            slow_error_v = _SLOW_SHARE * ratio * greater(1.0, ratio) * slow_v
            if corner == MOST:
                least, likely, most = parameters.resistance
                beyond = elastance - parameters.elastance.likely
                resistance_v = (ratio - likely) * abs(change_v)
                elastance_v = beyond * abs(slope) * horizon_s * about_a
                # Age moves both, so they err together as far as the resistance is still unknown.
                together = lesser(1.0, (most - least) / likely) * resistance_v * elastance_v
                share = _share_beside(
                    resistance_v,
                    together + unmodelled.covariance_ohm * change_v * change_a,
                    unmodelled.reach_ohm * abs(change_a),
                    elastance_v,
                    slow_error_v,
                )
                elastance, slow_error_v = elastance - (1 - share) * beyond, share * slow_error_v
                further_ohm += math.copysign(share * unmodelled.reach_ohm, sign * change_a)
            further_ohm = greater(-ratio * ohm / 2, risen * further_ohm)
            found.append(
                Thevenin(
                    sign * (inner_v + ratio * start_v + accepted_v) + ratio * self._skew_v,
                    sign * (ratio * (end_v - start_v) - polarised * accepted_v)
                    + sag_v
                    + slow_error_v
                    - sign * further_ohm * unmodelled.lag_a,
                    ratio * ohm,
                    ratio * late_ohm + elastance * (slope + 1e-12) * horizon_s,
                    limit_v,
                    limit_a,
                    self._by_voltage,
                    cause,
                    ratio * relaxing_v + accepted_v + self._going_v if sign == CHARGE else 0.0,
                    ratio * quick_ohm + acceptance_ohm + further_ohm,
                    left_a,
                    self._by_soc,
                )
            )
        return found

    def _limits_of(self, sign: int) -> tuple[float, float, Cause]:
        """Of voltage and of current, less their margins; and what sets the second."""
        state, limits, margins = self._state, self._state.config.limits, self._margins
        allowed_a, cause = state.limit_a(sign), self._by_current
        if (state.charge_share if sign == CHARGE else state.discharge_share) < 1:
            cause = Cause.FAULT
        elif allowed_a < (limits.max_charge_a if sign == CHARGE else limits.max_discharge_a):
            cause = self._by_temperature
        return (
            sign * state.reach_v(sign, margins),
            allowed_a * (1 - margins.current_pct / 100),
            cause,
        )


def _share_beside(resistance_v: float, covariance: float, *others_v: float) -> float:
    """Errors add as a root sum of squares. That of the resistance is taken in full, and this share
    of each other makes up the rest. `covariance` is in V²."""
    squares = math.hypot(resistance_v, *others_v) ** 2 + 2 * covariance
    rest_v = math.sqrt(greater(0.0, squares)) - resistance_v
    return greater(0.0, rest_v) / (sum(others_v) + 1e-12)
