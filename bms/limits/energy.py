"""One store's available energy: what can flow at the reference power until a limit stops it."""

from typing import NamedTuple

from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.limits.forecast import Bounds, Forecast, Outset
from bms.model.pack import Model
from bms.store import CHARGE, DISCHARGE, StoreState

# Default reference power, as the hours that it would take to empty the store.
_REFERENCE_HOURS = {"ultracap": 1 / 30, "lic": 1 / 4, "li-ion": 2.0, "lfp": 2.0, "lead-acid": 5.0}


class Energies(NamedTuple):
    discharge: float | None = None
    charge: float | None = None


class StoreEnergy:
    """Keeps each forecast while it is fresh."""

    def __init__(self, store: StoreConfig, system: Config) -> None:
        self.reference_w = system.reference_power_w or _gentle_power_w(store)
        self._margins = system.margins
        self._forecasts = {DISCHARGE: Forecast(), CHARGE: Forecast()}

    def alone_wh(self, now_s: float, state: StoreState | None) -> Energies:
        if state is None:
            return Energies()
        return Energies(
            self.available_wh(now_s, state, self.bounds(state, DISCHARGE)),
            self.available_wh(now_s, state, self.bounds(state, CHARGE)),
        )

    def bounds(self, state: StoreState, sign: int) -> Bounds:
        """The reference power, up to the store's own limits."""
        power_w = sign * self.reference_w
        return Bounds(power_w, state.limit_v(sign), state.limit_a(sign), 50.0 + 50.0 * sign)

    def available_wh(self, now_s: float, state: StoreState, bounds: Bounds) -> float:
        sign, margins = CHARGE if bounds.power_w > 0 else DISCHARGE, self._margins
        soc_pct = state.soc_pct + sign * margins.soc_sigmas * state.sigma_pct
        forecast = self._forecasts[sign]
        energy_wh = forecast.recall_wh(now_s, soc_pct, bounds)
        if energy_wh is None:
            outset = Outset(
                state.curves,
                soc_pct,
                state.capacity_ah * (100 - margins.capacity_pct) / 1e4,
                state.resistance_ratio * (1 + margins.energy_resistance_pct / 100),
                state.model.taus_s,
                state.lags.currents_a(),
                straight=state.config.chemistry == "ultracap",
            )
            energy_wh = forecast.renew_wh(now_s, outset, bounds)
        return energy_wh


def _gentle_power_w(store: StoreConfig) -> float:
    middle_v = Model(store).at(25.0).ocv_v(50.0)
    current_a = store.capacity_ah / _REFERENCE_HOURS[store.chemistry]
    limit_a = min(store.limits.max_charge_a, store.limits.max_discharge_a)
    return middle_v * min(current_a, limit_a / 2)
