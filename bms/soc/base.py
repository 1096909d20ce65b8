"""What every estimator offers, and the ignition-on rule that the papers share."""

import math
from abc import ABC, abstractmethod
from copy import deepcopy
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, ClassVar

from bms.config.store import StoreConfig
from bms.model.pack import Model

# A SOC that could be anything from 0 to 100 has about this sigma.
MAX_SIGMA_PCT = 30.0
# No saved value comes near this, and a damaged one beyond it would overflow.
_LARGEST_SAVED = 1e15

# From each name in a saved state, which never changes, to the attribute that holds its value.
Schema = dict[str, str]


@dataclass(frozen=True, slots=True)
class Health:
    """What an estimator has learnt; the ratios are to the configured model."""

    capacity_ratio: float
    resistance_ratio: float
    current_offset_a: float
    # One sigma of each ratio.
    capacity_sigma: float = 0.0
    resistance_sigma: float = 0.0
    # From -1 to 1: how far less capacity than estimated also means less SOC. None if not known.
    soc_correlation: float | None = None


class Estimator(ABC):
    """Follows one store's SOC. Charging current is positive; no method reads a clock.

    Calls come in this order: `restore` or `seed` if anything is known, `wake` with the first
    sample, then `update` for each later one. `wake` comes again after every sleep.
    """

    # Attributes that `save` keeps besides SOC and sigma: numbers, or lists of numbers.
    # A dot reaches into a part, as in "_quiet.held_s".
    saved: ClassVar[tuple[str, ...]] = ()
    # With the ignition off it goes on taking samples, where others hold their SOC.
    sleepless: ClassVar[bool] = False
    # It is no worse for taking the mean of a few ticks as one sample.
    _takes_means: ClassVar[bool] = False
    _schema: ClassVar[Schema] = {name: name for name in ("soc_pct", "sigma_pct", "direction")}

    def __init__(self, store: StoreConfig, model: Model) -> None:
        self.store, self.model = store, model
        self.soc_pct: float | None = None
        self.sigma_pct = MAX_SIGMA_PCT
        self.health: Health | None = None
        self.corrections = 0
        self.direction = 0
        self._rest_a = store.rest_current_a
        self._charge_pct_per_as = model.pct_per_as * store.cell.charge_efficiency
        self._discharge_pct_per_as = model.pct_per_as / store.cell.discharge_efficiency

    @abstractmethod
    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """Takes a sample whose current flowed during the last `dt_s`, which may be zero."""

    def seed(self, soc_pct: float, sigma_pct: float) -> None:
        """Takes this SOC as known."""
        self.soc_pct, self.sigma_pct = soc_pct, sigma_pct

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """Ignition on, after `off_s` without samples: keeps the stored SOC or takes the OCV's."""
        rested = off_s >= self.store.rest.time_s and off_s > 0
        if self.soc_pct is not None and not rested:
            return
        soc_pct, sigma_pct = self.from_voltage(current_a, voltage_v, temperature_c)
        if self.soc_pct is None or abs(soc_pct - self.soc_pct) > self.store.rest.band_pct:
            self.seed(soc_pct, sigma_pct)
        elif (excess_pct := abs(soc_pct - self.soc_pct) - sigma_pct) > self.sigma_pct:
            self.widen(min(MAX_SIGMA_PCT, excess_pct))

    def miss(self, dt_s: float, current_a: float) -> None:
        """Time passed without samples, while about `current_a` may have flowed either way."""
        if self.soc_pct is not None:
            unseen_pct = abs(current_a) * dt_s * self.model.pct_per_as
            self.widen(min(MAX_SIGMA_PCT, self.sigma_pct + unseen_pct))

    def widen(self, sigma_pct: float) -> None:
        self.sigma_pct = sigma_pct

    def update_direction(self, current_a: float) -> None:
        """Remembers which OCV table applies: that of the last current above a rest's."""
        if current_a > self._rest_a:
            self.direction = 1
        elif current_a < -self._rest_a:
            self.direction = -1

    def from_voltage(
        self, current_a: float, voltage_v: float, temperature_c: float
    ) -> tuple[float, float]:
        """SOC and its sigma from one sample, with no knowledge of the polarisation."""
        curves = self.model.at(temperature_c)
        soc_pct = curves.soc_pct(voltage_v, self.direction)
        if abs(current_a) > self._rest_a:
            for _ in range(3):
                ocv_v = voltage_v - current_a * curves.series_ohm(soc_pct, current_a)
                soc_pct = curves.soc_pct(ocv_v, self.direction)
        unknown_v = current_a * sum(curves.branch_ohm(soc_pct, current_a))
        return soc_pct, self.voltage_sigma_pct(soc_pct, temperature_c, unknown_v)

    def voltage_sigma_pct(self, soc_pct: float, temperature_c: float, extra_v: float = 0) -> float:
        """Sigma of a SOC read from the OCV table, given a further voltage error."""
        curves = self.model.at(temperature_c)
        ocv_v = curves.ocv_v(soc_pct)
        sensor_v = ocv_v * self.store.sensors.voltage_gain_pct / 100
        error_v = math.hypot(curves.error_v(soc_pct), sensor_v, extra_v)
        # The span of SOC that the error covers: a slope would mislead on a flat OCV.
        above, below = curves.soc_pct(ocv_v + error_v), curves.soc_pct(ocv_v - error_v)
        return min(MAX_SIGMA_PCT, max(above - soc_pct, soc_pct - below))

    def save(self) -> dict[str, Any]:
        """The state as JSON values."""
        return {name: deepcopy(attrgetter(path)(self)) for name, path in self._paths().items()}

    def restore(self, state: dict[str, Any]) -> None:
        """Takes back what `save` gave. Raises ValueError or KeyError if it is damaged."""
        for name, path in self._paths().items():
            if not _same_shape(state[name], attrgetter(path)(self)):
                raise ValueError(f"{name} is damaged")
            part, _, attribute = path.rpartition(".")
            setattr(attrgetter(part)(self) if part else self, attribute, deepcopy(state[name]))
        if not 0 <= (self.soc_pct or 0) <= 100 or not 0 <= self.sigma_pct <= 100:
            raise ValueError("SOC or its sigma is out of range")
        if not isinstance(self.direction, int) or abs(self.direction) > 1:
            raise ValueError("direction is damaged")

    def _paths(self) -> Schema:
        return self._schema | {path.lstrip("_"): path for path in self.saved}


def _same_shape(value: object, fresh: object) -> bool:
    if isinstance(fresh, list):
        return (
            isinstance(value, list)
            and len(value) == len(fresh)
            and all(map(_same_shape, value, fresh))
        )
    if value is None:
        return fresh is None
    return isinstance(value, int | float) and abs(value) < _LARGEST_SAVED
