"""`voltage`: the terminal voltage read from the OCV table, whatever the current."""

from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import Estimator

# Sigma costs far more than SOC, so it is kept this long while the load stays much the same.
_SIGMA_S = 0.25


class Voltage(Estimator):
    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        self._age_s, self._sigma_at_a = _SIGMA_S, 0.0

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self.update_direction(current_a)
        curves = self.model.at(temperature_c)
        self.soc_pct = soc_pct = curves.soc_pct(voltage_v, self.direction)
        self._age_s += dt_s
        if self._age_s >= _SIGMA_S or abs(current_a - self._sigma_at_a) > self._rest_a:
            self._age_s, self._sigma_at_a = 0.0, current_a
            drop_v = current_a * curves.dc_ohm(soc_pct, current_a)
            self.sigma_pct = self.voltage_sigma_pct(soc_pct, temperature_c, drop_v)
