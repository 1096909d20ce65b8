"""Charge counting with efficiencies, which the papers' methods build on."""

import math
from typing import Any, ClassVar

from bms.common.quick import greater, lesser
from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import MAX_SIGMA_PCT, Estimator, Schema

# A reading this many sigmas from the count shows that the count is wrong.
_CONTRADICTS = 3.0
_MAX_ITERATIONS = 20
_CONVERGED_PCT = 0.01
_NEGLIGIBLE_PCT = 1e-6


class Counter(Estimator):
    """Equations 4 and 5 of Song et al., with corrections fed into the count (equation 8)."""

    _takes_means = True
    _schema: ClassVar[Schema] = {
        **Estimator._schema,
        "known_pct": "_known_pct",
        "drift_pct": "_drift_pct",
        "moved_pct": "_moved_pct",
        "pending_pct": "pending_pct",
        "feed_pct_per_s": "_feed_pct_per_s",
    }

    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        self._drift_pct_per_s = store.current_offset_a * model.pct_per_as
        self._gain = store.sensors.current_gain_pct / 100
        # The error since the last fix: what was known then, the offset's drift, the gain's share.
        self._known_pct, self._drift_pct, self._moved_pct = MAX_SIGMA_PCT, 0.0, 0.0
        self.pending_pct, self._feed_pct_per_s = 0.0, 0.0

    @property
    def expected_drift_pct(self) -> float:
        """How far the count may have drifted since it was last fixed."""
        return math.hypot(self._drift_pct, self._moved_pct * self._gain)

    def seed(self, soc_pct: float, sigma_pct: float) -> None:
        self.soc_pct, self.pending_pct = soc_pct, 0.0
        self.widen(sigma_pct)

    def widen(self, sigma_pct: float) -> None:
        self.sigma_pct = self._known_pct = sigma_pct
        self._drift_pct = self._moved_pct = 0.0

    def count(self, dt_s: float, current_a: float, feed: bool = True) -> float:
        """Advances the count, and returns it. A correction waits unless `feed`."""
        assert self.soc_pct is not None, "wake comes before update"
        self.update_direction(current_a)
        scale = self._charge_pct_per_as if current_a > 0.0 else self._discharge_pct_per_as
        step_pct = current_a * dt_s * scale
        self._moved_pct += step_pct
        self._drift_pct += self._drift_pct_per_s * dt_s
        # Clamping the count itself, not a copy for display, is what prevents wind-up.
        free_pct = self.soc_pct + step_pct
        soc_pct = 0.0 if free_pct < 0.0 else 100.0 if free_pct > 100.0 else free_pct
        if self.pending_pct:
            target_pct = lesser(100.0, greater(0.0, free_pct + self.pending_pct))
            most_pct = self._feed_pct_per_s * dt_s if feed else 0.0
            soc_pct = lesser(soc_pct + most_pct, greater(soc_pct - most_pct, target_pct))
            # What rounding leaves over would never be fed in, and would block the next correction.
            left_pct = target_pct - soc_pct
            self.pending_pct = left_pct if abs(left_pct) > _NEGLIGIBLE_PCT else 0.0
        self.soc_pct = soc_pct
        sigma_pct = math.hypot(
            self._known_pct, self._drift_pct, self._moved_pct * self._gain, self.pending_pct
        )
        self.sigma_pct = sigma_pct if sigma_pct < MAX_SIGMA_PCT else MAX_SIGMA_PCT
        return soc_pct

    def correct(self, error_pct: float, sigma_pct: float, over_s: float) -> None:
        """Latches a correction, to be fed in evenly over `over_s`."""
        self.widen(sigma_pct)
        self.pending_pct, self._feed_pct_per_s = error_pct, abs(error_pct) / over_s
        self.sigma_pct = min(MAX_SIGMA_PCT, math.hypot(sigma_pct, error_pct))
        self.corrections += 1

    def contradicts(self, error_pct: float, sigma_pct: float) -> bool:
        """Tells if a reading is further from the count than both their errors can explain."""
        return abs(error_pct) > _CONTRADICTS * math.hypot(sigma_pct, self.sigma_pct)

    def settled_soc_pct(
        self, current_a: float, voltage_v: float, temperature_c: float
    ) -> float | None:
        """The SOC at which a long steady current gives this voltage; None if none is found.

        The resistance depends on SOC, so this iterates from the count.
        """
        curves, soc_pct = self.model.at(temperature_c), self.soc_pct or 0.0
        for _ in range(_MAX_ITERATIONS):
            ocv_v = voltage_v - current_a * curves.dc_ohm(soc_pct, current_a)
            last_pct, soc_pct = soc_pct, curves.soc_pct(ocv_v, self.direction)
            if abs(soc_pct - last_pct) < _CONVERGED_PCT:
                return soc_pct
        return None

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if self._feed_pct_per_s < 0 or (self.pending_pct and not self._feed_pct_per_s):
            raise ValueError("feed_pct_per_s is damaged")
