"""One store's available energy: what can flow at the reference power until a limit stops it."""

import math
from typing import NamedTuple

from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.limits.forecast import Bounds, Forecast, Outset
from bms.limits.weakest import weakest_end_pct
from bms.model.pack import Model
from bms.soc.base import Health
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState

# Default reference power, as the hours that it would take to empty the store.
_REFERENCE_HOURS = {"ultracap": 1 / 30, "lic": 1 / 4, "li-ion": 2.0, "lfp": 2.0, "lead-acid": 5.0}
_AS_CONFIGURED = Health(1.0, 1.0, 0.0)
# A capacity in much doubt may be far less and hardly any more, so its sigma reaches further down:
# by its size over the first of these, up to the second. No store in service has lost more.
_SKEWED_SIGMA, _MOST_SKEW, _MOST_LOST = 0.06, 0.5, 0.25
# The current that counts for the cut-off is that of about this SOC.
_LATE_PCT = 5.0


class Energies(NamedTuple):
    discharge: float | None = None
    charge: float | None = None


class StoreEnergy:
    """Keeps each forecast while it is fresh."""

    def __init__(self, store: StoreConfig, system: Config) -> None:
        self.reference_w = system.reference_power_w or _gentle_power_w(store)
        self._margins = system.margins
        self._forecasts = {DISCHARGE: Forecast(), CHARGE: Forecast()}
        # The bounds change only with these.
        self._inputs: tuple[float, ...] = ()
        self._bounds: list[Bounds] = []

    def alone_wh(self, now_s: float, state: StoreState | None) -> Energies:
        if state is None:
            return Energies()
        inputs = state.coldest_c, state.hottest_c, state.discharge_share, state.charge_share
        if inputs != self._inputs:
            self._inputs, self._bounds = inputs, [self.bounds(state, sign) for sign in SIGNS]
        down, up = self._bounds
        return Energies(self.available_wh(now_s, state, down), self.available_wh(now_s, state, up))

    def bounds(self, state: StoreState, sign: int) -> Bounds:
        """The reference power, up to the store's own limits."""
        power_w = sign * self.reference_w
        return Bounds(power_w, state.own_limit_v(sign), state.limit_a(sign), 50.0 + 50.0 * sign)

    def available_wh(self, now_s: float, state: StoreState, bounds: Bounds) -> float:
        sign = CHARGE if bounds.power_w > 0 else DISCHARGE
        soc_pct = state.soc_pct + sign * self._margins.soc_sigmas * state.sigma_pct
        forecast = self._forecasts[sign]
        energy_wh = forecast.recall_wh(now_s, soc_pct, state.voltage_v, bounds)
        if energy_wh is None:
            outset = self._outset(state, soc_pct, bounds)
            end_pct = bounds.soc_pct if sign == CHARGE else self._lowest_pct(state, bounds)
            end_pct = weakest_end_pct(state, bounds.power_w, end_pct)
            energy_wh = forecast.renew_wh(now_s, outset, state.voltage_v, bounds, end_pct)
        return energy_wh

    def _outset(self, state: StoreState, soc_pct: float, bounds: Bounds) -> Outset:
        margins, health = self._margins, state.health or _AS_CONFIGURED
        sigmas = margins.soc_sigmas
        skew = 1 + min(_MOST_SKEW, health.capacity_sigma / _SKEWED_SIGMA)
        doubt = min(_MOST_LOST, skew * sigmas * health.capacity_sigma / health.capacity_ratio)
        # While the reference power flows, the measured voltage shows what resistance there is.
        unshown = min(1.0, max(0.0, 1 - state.current_a * state.voltage_v / bounds.power_w))
        ratio = health.resistance_ratio + unshown * sigmas / 2 * health.resistance_sigma
        ratio *= 1 + margins.energy_resistance_pct / 100
        return Outset(
            state.curves,
            soc_pct,
            state.capacity_ah * (1 - max(doubt, margins.capacity_pct / 100)) / 100,
            ratio,
            state.model.taus_s,
            state.lags_a,
            straight=state.config.chemistry == "ultracap",
            error_sigmas=sigmas / 4,
            worse_v=_sag_v(state, soc_pct, ratio, -bounds.power_w),
        )

    def _lowest_pct(self, state: StoreState, bounds: Bounds) -> float:
        """Where the voltage will give way, though the circuit may not show it."""
        stranded = state.curves.stranded(-bounds.power_w / state.curves.ocv_v(_LATE_PCT))
        if stranded is None:
            return bounds.soc_pct
        # The forecast starts lower by the SOC's own doubt, which is independent of this one.
        further_pct = math.hypot(stranded.sigma_pct, state.sigma_pct) - state.sigma_pct
        return max(bounds.soc_pct, stranded.soc_pct + self._margins.soc_sigmas * further_pct)


def _sag_v(state: StoreState, soc_pct: float, ratio: float, discharge_w: float) -> float:
    """How far a discharging store's measured voltage is below the one that a forecast assumes."""
    curves, current_a, voltage_v = state.curves, state.current_a, state.voltage_v
    if discharge_w <= 0 or current_a >= 0 or voltage_v <= 0:
        return 0.0
    drop_v = current_a * curves.series_ohm(soc_pct, current_a)
    drop_v += sum(state.branches_v())
    sag_v = curves.ocv_v(soc_pct, DISCHARGE) + ratio * drop_v - voltage_v
    # Under a heavier load than the reference, the sag is the larger by as much.
    return max(0.0, sag_v) * min(1.0, discharge_w / -(current_a * voltage_v))


def _gentle_power_w(store: StoreConfig) -> float:
    middle_v = Model(store).at(25.0).ocv_v(50.0)
    current_a = store.capacity_ah / _REFERENCE_HOURS[store.chemistry]
    limit_a = min(store.limits.max_charge_a, store.limits.max_discharge_a)
    return middle_v * min(current_a, limit_a / 2)
