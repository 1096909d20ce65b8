"""Available energy: the model run forward at constant power until a limit stops it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.model.pack import Curves, bent_a

_STEP_PCT = 10.0
_FINEST_STEP_PCT = 1.5
_STRAIGHT_STEP_PCT = 34.0


class Bounds(NamedTuple):
    """What ends a charge (positive power) or a discharge (negative power)."""

    power_w: float
    voltage_v: float
    current_a: float
    # The estimated SOC at which a strategy spares the store, if one does.
    spared_pct: float | None = None
    # Energy with which a fast store keeps the power up once this one is at its voltage limit.
    buffer_wh: float = 0.0


@dataclass(slots=True)
class Outset:
    """The state that a forecast starts from, margins included."""

    curves: Curves
    soc_pct: float
    ah_per_pct: float
    resistance_ratio: float
    taus_s: list[float]
    lags_a: list[float]
    # The voltage has no knee to find, so long steps will do.
    straight: bool = False
    # The voltage is worse than the model's by this many of its sigmas, and by this much more.
    error_sigmas: float = 0.0
    worse_v: float = 0.0
    # Times the resistance to charge, on top of `resistance_ratio`.
    acceptance_ratio: float = 1.0


def forecast_wh(outset: Outset, bounds: Bounds, end_pct: float) -> float:
    """It goes no further than the true SOC `end_pct`."""
    power_w = bounds.power_w
    sign = 1 if power_w > 0 else -1
    soc_pct, lags_a = outset.soc_pct, outset.lags_a
    # At constant power a current limit is a floor under the voltage.
    floor_v = abs(power_w) / bounds.current_a
    stop_v = bounds.voltage_v if sign > 0 else greater(bounds.voltage_v, floor_v)
    guess_a = power_w / greater(outset.curves.ocv_v(soc_pct), floor_v)
    voltage_v = _terminal_v(outset, soc_pct, lags_a, power_w, guess_a)
    if voltage_v < floor_v:
        return 0.0
    energy_wh, step_pct = 0.0, _STRAIGHT_STEP_PCT if outset.straight else _STEP_PCT
    while sign * (stop_v - voltage_v) > 0:
        step_pct = lesser(step_pct, sign * (end_pct - soc_pct))
        if step_pct < 1e-9:
            return energy_wh
        current_a, charge_ah = power_w / voltage_v, step_pct * outset.ah_per_pct
        next_lags_a = _after(outset, lags_a, current_a, charge_ah)
        next_v = _terminal_v(outset, soc_pct + sign * step_pct, next_lags_a, power_w, current_a)
        if sign * (stop_v - next_v) <= 0 or not next_v:
            if step_pct > _FINEST_STEP_PCT and not outset.straight:
                step_pct /= 3
                continue
            step_pct *= lesser(1.0, abs((stop_v - voltage_v) / (next_v - voltage_v)))
            next_v, charge_ah = stop_v, step_pct * outset.ah_per_pct
            if bounds.buffer_wh:
                next_lags_a = _after(outset, lags_a, current_a, charge_ah)
        energy_wh += charge_ah * (voltage_v + next_v) / 2
        soc_pct, lags_a, voltage_v = soc_pct + sign * step_pct, next_lags_a, next_v
    if bounds.buffer_wh:
        energy_wh += _tail_wh(outset, bounds, soc_pct, end_pct, lags_a)
    return energy_wh


def _tail_wh(
    outset: Outset, bounds: Bounds, soc_pct: float, end_pct: float, lags_a: list[float]
) -> float:
    """The energy at the voltage limit, while the buffer makes up the power that is missing."""
    curves, ratio, power_w = outset.curves, outset.resistance_ratio, abs(bounds.power_w)
    sign = 1 if bounds.power_w > 0 else -1
    energy_wh, buffer_wh, about_a = 0.0, bounds.buffer_wh, bounds.power_w / bounds.voltage_v
    while (step_pct := lesser(_FINEST_STEP_PCT, sign * (end_pct - soc_pct))) > 1e-9:
        middle_pct, soc_pct = soc_pct + sign * step_pct / 2, soc_pct + sign * step_pct
        step_wh = step_pct * outset.ah_per_pct * bounds.voltage_v
        # Branches that settle within the step act as plain resistors; the others hold a voltage.
        span_s = 3600 * step_wh / power_w
        ohm, charging_ohm, *_ = curves.ohms(middle_pct)
        ohm += outset.acceptance_ratio * charging_ohm if sign > 0 else 0.0
        room_v = bounds.voltage_v
        branches = zip(curves.branch_ohm(middle_pct, about_a), lags_a, outset.taus_s, strict=True)
        for branch_ohm, lag_a, tau_s in branches:
            kept = math.exp(-span_s / tau_s)
            ohm += branch_ohm * (1 - kept)
            room_v -= ratio * branch_ohm * lag_a * kept
        current_a = sign * (room_v - curves.ocv_v(middle_pct, sign)) / (ratio * ohm)
        current_a = min(current_a, bounds.current_a, abs(about_a))
        if current_a <= 0:
            break
        missing_wh = step_wh * (abs(about_a) / current_a - 1)
        if missing_wh >= buffer_wh:
            return energy_wh + step_wh * buffer_wh / missing_wh
        energy_wh, buffer_wh = energy_wh + step_wh, buffer_wh - missing_wh
        lags_a = _after(outset, lags_a, sign * current_a, step_pct * outset.ah_per_pct)
    return energy_wh


def _after(outset: Outset, lags_a: list[float], current_a: float, charge_ah: float) -> list[float]:
    span_s, after_a = 3600 * charge_ah / abs(current_a), []
    for n, tau_s in enumerate(outset.taus_s):
        after_a.append(current_a + (lags_a[n] - current_a) * math.exp(-span_s / tau_s))
    return after_a


def _terminal_v(
    outset: Outset, soc_pct: float, lags_a: list[float], power_w: float, about_a: float
) -> float:
    """The voltage at which this power flows; zero if the store cannot deliver it."""
    curves, ratio = outset.curves, outset.resistance_ratio
    discharged_v, charged_v, error_v, ohm, charging_ohm, *ohms = curves.everything(soc_pct)
    worse_v = outset.worse_v + outset.error_sigmas * error_v
    if power_w > 0:
        emf_v, ohm = charged_v + worse_v, ohm + outset.acceptance_ratio * charging_ohm
    else:
        emf_v = discharged_v - worse_v
    for n, knee_a in enumerate(curves.knees_a):
        bent = bent_a(about_a, knee_a) / about_a if knee_a else 1.0
        emf_v += ratio * ohms[n] * bent * lags_a[n]
    square = emf_v * emf_v + 4 * ratio * ohm * power_w
    return (emf_v + math.sqrt(square)) / 2 if square > 0 and emf_v > 0 else 0.0


class Forecast:
    """Keeps a forecast while it is fresh, less the energy that has flowed since.

    One that looks an hour ahead stays good for a minute, and a shorter one for less.
    """

    _SHARE_OF_HORIZON = 0.02
    _SHORTEST_S, _LONGEST_S = 5.0, 60.0
    _DRIFT_PCT = 1.0
    # Without a knee, energy follows SOC so well that a forecast lasts for this share of its way,
    # and for at least this much SOC.
    _STRAIGHT_SHARE, _STRAIGHT_DRIFT_PCT = 0.2, 4.0

    def __init__(self) -> None:
        self._bounds: Bounds | None = None
        self._wh = self._soc_pct = self._wh_per_pct = self._until_s = self._least_v = 0.0
        self._drift_pct, self._bend_wh = self._DRIFT_PCT, 0.0

    def recall_wh(
        self, clock_s: float, soc_pct: float, voltage_v: float, bounds: Bounds
    ) -> float | None:
        moved_pct = soc_pct - self._soc_pct
        if clock_s > self._until_s or abs(moved_pct) > self._drift_pct or bounds != self._bounds:
            return None
        if not self._wh:
            return 0.0
        if voltage_v < self._least_v:
            return None
        return greater(0.0, self._wh - moved_pct * (self._wh_per_pct + moved_pct * self._bend_wh))

    def keep(
        self, clock_s: float, outset: Outset, voltage_v: float, bounds: Bounds, energy_wh: float
    ) -> None:
        self._bounds, self._soc_pct, self._wh = bounds, outset.soc_pct, energy_wh
        # A knee comes faster than SOC moves.
        self._least_v = (voltage_v + bounds.voltage_v) / 2 if bounds.power_w < 0 else 0.0
        curves, ah_per_pct = outset.curves, math.copysign(outset.ah_per_pct, bounds.power_w)
        self._wh_per_pct = ah_per_pct * curves.ocv_v(outset.soc_pct)
        horizon_s = 3600 * energy_wh / abs(bounds.power_w)
        self._drift_pct = self._DRIFT_PCT
        lasts_s = greater(self._SHORTEST_S, self._SHARE_OF_HORIZON * horizon_s)
        if outset.straight and energy_wh:
            lasts_s = self._STRAIGHT_SHARE * horizon_s
            self._bend_wh = ah_per_pct * curves.middle_slope / 2
            span_pct = energy_wh / greater(abs(self._wh_per_pct), 1e-9)
            self._drift_pct = greater(self._STRAIGHT_DRIFT_PCT, self._STRAIGHT_SHARE * span_pct)
        self._until_s = clock_s + lesser(self._LONGEST_S, lasts_s)
