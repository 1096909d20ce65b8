"""`coulomb`: charge counting, optionally recalibrated at rest and at full charge."""

from typing import ClassVar

from bms.common.timing import Dwell
from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import Schema
from bms.soc.counter import Counter
from bms.soc.full_charge import FullChargeDetector

_FULL_SIGMA_PCT = 1.0


class Coulomb(Counter):
    _schema: ClassVar[Schema] = {
        **Counter._schema,
        "rested_s": "_rested.held_s",
    }

    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        settings = store.settings.coulomb
        self._recalibrate = settings.recalibrate
        if self._recalibrate is None:
            self._recalibrate = store.chemistry == "lead-acid"
        self._correction_s = settings.correction_s
        self._full = FullChargeDetector(store.full_charge)
        self._rested = Dwell(store.rest.time_s)

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        super().wake(off_s, current_a, voltage_v, temperature_c)
        if off_s < self._rested.duration_s:
            self._rested.held_s += off_s

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        soc_pct = self.count(dt_s, current_a)
        if not self._recalibrate:
            return
        full = self._full.update(dt_s, current_a, voltage_v)
        # A float charge draws little current too, but its voltage is not the OCV.
        rested = self._rested.update(abs(current_a) <= self._rest_a and not full, dt_s)
        if self.pending_pct:
            return
        if full and soc_pct < 100 - _FULL_SIGMA_PCT / 10:
            self.correct(100 - soc_pct, _FULL_SIGMA_PCT, self._correction_s)
        elif full:
            self.widen(min(self.sigma_pct, _FULL_SIGMA_PCT))
        elif rested:
            self._rested.held_s = 0.0
            target_pct = self.settled_soc_pct(current_a, voltage_v, temperature_c)
            if target_pct is not None:
                sigma_pct = self.voltage_sigma_pct(target_pct, temperature_c)
                if sigma_pct < self.sigma_pct or self.contradicts(target_pct - soc_pct, sigma_pct):
                    self.correct(target_pct - soc_pct, sigma_pct, self._correction_s)
