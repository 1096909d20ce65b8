"""What every emulated store offers to the circuit."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from bms.common.quick import greater
from bms.config.document import read_yaml
from bms.config.store import StoreConfig
from bms.errors import InputError

_INSTANT_S, _HOLD_STEPS = 0.01, 25


def read_parameters(name: str) -> dict[str, Any]:
    """A copy, whose entries may be replaced."""
    return dict(_parameters(name))


@cache
def _parameters(name: str) -> dict[str, Any]:
    parameters: dict[str, Any] = read_yaml(Path(__file__).parent / "params" / f"{name}.yaml").data
    return parameters


class PlantError(InputError):
    """The plant's own model has failed, which says nothing about the BMS."""


def config_limits(config: StoreConfig) -> dict[str, float]:
    names = ("min_voltage_v", "max_voltage_v", "max_discharge_a", "max_charge_a")
    return {name: getattr(config.limits, name) for name in names}


class PlantStore(ABC):
    """Charging current is positive. `limits` are the maker's, for checking a run.

    A store is built from its SOC and temperature, and from how it differs from the nominal one:
    ratios of capacity, resistance and time constants, and an OCV shift as a share of `span_v`.
    """

    capacity_ah: float
    # How far the highest and the lowest cell are from the mean one: as a share, and in V.
    cell_spread, cells_apart_v = 0.01, (0.0, 0.0)
    # Whether its temperature and its SOC are its own, and not merely assumed and counted.
    tells_temperature = tells_soc = takes_heat = True
    # It is only asked how long a steady load lasts, so that long steps will do.
    is_coarse = False
    # Its voltage bends with the current at once, so `aim` must come before `thevenin`.
    bends = False

    def __init__(self, parameters: dict[str, Any], temperature_c: float) -> None:
        self.cells: int = parameters["cells"]
        self.limits: dict[str, float] = parameters["limits"]
        self.temperature_c = self.ambient_c = temperature_c
        self.current_a = self.voltage_v = 0.0
        self._j_per_k: float = parameters["heat_capacity_j_per_k"]
        self._w_per_k: float = parameters["cooling_w_per_k"]

    @property
    def span_v(self) -> float:
        return self.limits["max_voltage_v"] - self.limits["min_voltage_v"]

    @property
    def highest_cell_v(self) -> float:
        return self.voltage_v / self.cells * (1 + self.cell_spread) + self.cells_apart_v[1]

    @property
    def lowest_cell_v(self) -> float:
        return self.voltage_v / self.cells * (1 - self.cell_spread) + self.cells_apart_v[0]

    @property
    @abstractmethod
    def soc_pct(self) -> float:
        """The true SOC."""

    @abstractmethod
    def thevenin(self, dt_s: float) -> tuple[float, float]:
        """Voltage and resistance that the circuit sees during the next step."""

    @abstractmethod
    def step(self, current_a: float, dt_s: float) -> None:
        """Carries this current for `dt_s`, and updates `current_a` and `voltage_v`."""

    def branch(self, coarse: bool = False) -> "PlantStore | None":
        """A copy to try a load on; None if there can be none."""
        other = copy.copy(self)
        vars(other).update({k: v[:] for k, v in vars(self).items() if isinstance(v, list)})
        other.is_coarse = coarse or self.is_coarse
        return other

    def hold(self, power_w: float, duration_s: float) -> Iterator[bool]:
        """Takes a steady power, pausing where it may be at its extremes; False if it gives way."""
        step_s = duration_s / _HOLD_STEPS
        for dt_s in (_INSTANT_S, *[step_s] * _HOLD_STEPS):
            emf_v, ohm = self.thevenin(dt_s / 2)
            self.step(power_w / greater(1e-3, voltage_at_power(emf_v, ohm, power_w)), dt_s)
            # The current at the end of the step, and not its mean.
            self.current_a = power_w / greater(1e-3, self.voltage_v)
            yield emf_v * emf_v + 4 * ohm * power_w > 0 and self.voltage_v > 0

    def lasts_s(
        self, power_w: float, is_within: Callable[["PlantStore"], bool], most_s: float
    ) -> float | None:
        """For how long this power flows within the limits, if it knows without being stepped."""
        return None

    def aim(self, power_w: float, load_a: float) -> None:  # noqa: B027 - few stores need it
        """Takes the power and the stray load of the next step."""

    def heat(self, kelvin: float) -> None:
        self.temperature_c += kelvin

    def warm(self, loss_w: float, dt_s: float) -> None:
        cooling_w = self._w_per_k * (self.temperature_c - self.ambient_c)
        self.temperature_c += (loss_w - cooling_w) * dt_s / self._j_per_k

    def within_limits(self) -> bool:
        limits = self.limits
        return (
            limits["min_voltage_v"] <= self.voltage_v <= limits["max_voltage_v"]
            and -limits["max_discharge_a"] <= self.current_a <= limits["max_charge_a"]
        )


def voltage_at_power(emf_v: float, ohm: float, power_w: float) -> float:
    """Terminal voltage while `power_w` flows in. Past the most that it can give, it collapses."""
    return (emf_v + math.sqrt(greater(0.0, emf_v * emf_v + 4 * ohm * power_w))) / 2
