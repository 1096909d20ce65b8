"""Sensors with the errors of Song et al.: gain within bounds, offset, noise, 16-bit conversion."""

import math
import random
from dataclasses import dataclass

from hil.plant.delay import Delayed
from hil.plant.store import PlantStore
from hil.plant.variation import SensorVariation

_LEVELS = 2.0**16
_HALF = _LEVELS / 2


@dataclass(frozen=True, slots=True)
class SensorBounds:
    current_range_a: float = 300.0
    voltage_range_v: float = 50.0
    current_gain: float = 0.01
    low_current_gain: float = 0.02
    low_current_a: float = 10.0
    # The paper gives no offset. This one lets a cycle test drift about as far as it did there.
    current_offset_a: float = 0.017
    voltage_gain: float = 0.005
    temperature_gain: float = 0.03
    noise_steps: float = 2.0


class EmulatedSensors:
    """One store's sensors. Each error is drawn once, evenly from within its bound."""

    def __init__(self, rng: random.Random, bounds: SensorBounds | None = None) -> None:
        self._bounds = bounds = bounds or SensorBounds()
        share = rng.uniform(-1, 1)
        self._gain = 1 + share * bounds.current_gain
        self._low_gain = 1 + share * bounds.low_current_gain
        self.offset_a = rng.uniform(-1, 1) * bounds.current_offset_a
        self._voltage_gain = 1 + rng.uniform(-1, 1) * bounds.voltage_gain
        self._temperature_gain = 1 + rng.uniform(-1, 1) * bounds.temperature_gain
        self._step_a = 2 * bounds.current_range_a / _LEVELS
        self._step_v = bounds.voltage_range_v / _LEVELS
        self._noise_steps = 2 * bounds.noise_steps
        self._random = random.Random(rng.getrandbits(64)).random

    def gained_a(self, true_a: float) -> float:
        """The current with its gain error alone."""
        low_a = self._bounds.low_current_a
        return true_a * (self._low_gain if -low_a < true_a < low_a else self._gain)

    def current_a(self, true_a: float) -> float:
        steps = (self.gained_a(true_a) + self.offset_a) / self._step_a
        steps += (self._random() - 0.5) * self._noise_steps
        steps = -_HALF if steps < -_HALF else _HALF if steps > _HALF else steps
        return self._step_a * math.floor(steps + 0.5)

    def voltage_v(self, true_v: float) -> float:
        steps = true_v * self._voltage_gain / self._step_v
        steps += (self._random() - 0.5) * self._noise_steps
        steps = 0.0 if steps < 0.0 else _LEVELS if steps > _LEVELS else steps
        return self._step_v * math.floor(steps + 0.5)

    def temperature_c(self, true_c: float) -> float:
        return true_c * self._temperature_gain


@dataclass(slots=True)
class _Sample:
    current_a: float
    voltage_v: float


class Meter:
    """A store's readings as they are sent: `sensors`, made as noisy, coarse and skewed as asked."""

    def __init__(
        self,
        store: PlantStore,
        sensors: EmulatedSensors,
        variation: SensorVariation,
        rng: random.Random,
    ) -> None:
        self._store, self._sensors, self._variation = store, sensors, variation
        self._gauss = rng.gauss
        self._late_a = Delayed(max(0.0, -variation.skew_s), store.current_a)
        self._late_v = Delayed(max(0.0, variation.skew_s), store.voltage_v)
        self.is_skewed = bool(variation.skew_s)
        self._seen = _Sample(store.current_a, store.voltage_v) if self.is_skewed else store
        self._current_flaws, self._voltage_flaws = (
            flaws if any(flaws) else None
            for flaws in (
                (variation.current_noise_a, variation.current_step_a),
                (variation.voltage_noise_v, variation.voltage_step_v),
            )
        )

    def update(self, dt_s: float) -> None:
        """For a skewed meter alone."""
        self._seen.current_a = self._late_a.step(self._store.current_a, dt_s)
        self._seen.voltage_v = self._late_v.step(self._store.voltage_v, dt_s)

    def current_a(self) -> float:
        read_a, flaws = self._sensors.current_a(self._seen.current_a), self._current_flaws
        return self._spoilt(read_a, *flaws) if flaws else read_a

    def voltage_v(self) -> float:
        read_v, flaws = self._sensors.voltage_v(self._seen.voltage_v), self._voltage_flaws
        return self._spoilt(read_v, *flaws) if flaws else read_v

    def temperature_c(self) -> float:
        read_c = self._sensors.temperature_c(self._store.temperature_c)
        return self._spoilt(read_c, 0.0, self._variation.temperature_step_c)

    def _spoilt(self, value: float, noise: float, step: float) -> float:
        if noise:
            value += self._gauss(0.0, noise)
        return step * round(value / step) if step else value
