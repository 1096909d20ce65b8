"""`dynamic`: counting, corrected by the voltage whenever the current is low (Song et al., 2010)."""

import math
from typing import ClassVar

from bms.common.timing import Dwell
from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import Schema
from bms.soc.counter import Counter

# C-rate and seconds: the paper's 5 A for 5 s on a 0.41 Ah module. A battery relaxes far slower.
_ULTRACAP_QUIET = (5 / 0.41, 5.0)
_BATTERY_QUIET = (1 / 20, 300.0)


class Dynamic(Counter):
    _schema: ClassVar[Schema] = {
        **Counter._schema,
        "quiet_s": "_quiet.held_s",
    }

    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        self._settings = settings = store.settings.dynamic
        c_rate, quiet_s = _ULTRACAP_QUIET if store.chemistry == "ultracap" else _BATTERY_QUIET
        self._quiet_a = settings.quiet_current_a or round(c_rate * model.capacity_ah, 9)
        self._quiet = Dwell(quiet_s if settings.quiet_s is None else settings.quiet_s)

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        settings, watching = self._settings, not self.pending_pct
        feed = not settings.follow_current or (
            self.pending_pct * current_a > 0 and abs(current_a) > self._rest_a
        )
        soc_pct = self.count(dt_s, current_a, feed)
        if not self._quiet.update(watching and abs(current_a) <= self._quiet_a, dt_s):
            return
        target_pct = self.model.at(temperature_c).soc_pct(voltage_v, self.direction)
        error_pct, threshold_pct = target_pct - soc_pct, settings.threshold_pct
        if abs(error_pct) < threshold_pct and self.sigma_pct <= threshold_pct:
            return
        # The threshold is the paper's bound on the voltage's own error: about two sigma.
        sigma_pct = max(threshold_pct / 2, self.voltage_sigma_pct(target_pct, temperature_c))
        # Where the OCV is flat, as an LFP cell's, the voltage can be far more wrong than that.
        if abs(error_pct) >= max(threshold_pct, sigma_pct):
            self.correct(error_pct, sigma_pct, settings.correction_s)
        elif (checked_pct := math.hypot(error_pct, sigma_pct)) < self.sigma_pct:
            self.widen(checked_pct)
