"""Recognises a completed charge: a high voltage that drives only a small current."""

from bms.common.timing import Dwell
from bms.config.store import FullCharge


class FullChargeDetector:
    """It is the mean current that must be small, as many chargers pulse."""

    def __init__(self, settings: FullCharge | None) -> None:
        self._settings = settings
        self._held = Dwell(settings.time_s if settings else 0.0)
        # How much less charge has flowed lately than the small current would have carried.
        self._spare_as = 0.0

    def update(self, dt_s: float, current_a: float, voltage_v: float) -> bool:
        full = self._settings
        if full is None or not voltage_v >= full.voltage_v:
            self._spare_as = self._held.held_s = 0.0
            return False
        spare_as = self._spare_as + (full.current_a - abs(current_a)) * dt_s
        holds = spare_as > 0 or abs(current_a) <= full.current_a
        self._spare_as = min(spare_as, full.current_a * full.time_s) if holds else 0.0
        return self._held.update(holds, dt_s)
