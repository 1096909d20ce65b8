"""What every emulated store offers to the circuit."""

import math
from abc import ABC, abstractmethod
from functools import cache
from pathlib import Path
from typing import Any

from bms.config.document import read_yaml
from bms.quick import greater


def read_parameters(name: str) -> dict[str, Any]:
    """A copy, whose entries may be replaced."""
    return dict(_parameters(name))


@cache
def _parameters(name: str) -> dict[str, Any]:
    parameters: dict[str, Any] = read_yaml(Path(__file__).parent / "params" / f"{name}.yaml").data
    return parameters


class PlantStore(ABC):
    """Charging current is positive. `limits` are the maker's, for judging a run.

    A store is built from its SOC and temperature, and from how it differs from the nominal one:
    ratios of capacity, resistance and time constants, and an OCV shift as a share of `span_v`.
    """

    capacity_ah: float
    # How far the highest and the lowest cell are from the mean one.
    cell_spread = 0.01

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
        return self.voltage_v / self.cells * (1 + self.cell_spread)

    @property
    def lowest_cell_v(self) -> float:
        return self.voltage_v / self.cells * (1 - self.cell_spread)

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
