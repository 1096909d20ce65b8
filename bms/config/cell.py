"""One cell's model: capacity, OCV and equivalent circuit."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self, cast

from pydantic import Field, model_validator

from bms.config.base import Celsius, Fraction, NonNegative, Percent, Positive, Section

# One number, or a row for each temperature; a row is one number, or one for each SOC.
# With one temperature, the row may stand alone.
Table = float | list[float | list[float]]


def _check_axes(section: Section, *names: str) -> None:
    for name in names:
        if any(a >= b for a, b in pairwise(getattr(section, name))):
            raise ValueError(f"{name} must rise from each value to the next")


class Grid(Section):
    soc_pct: list[float] = Field(default=[0.0, 100.0], min_length=2)
    """The tables' columns."""
    temperature_c: list[Celsius] = Field(default=[25.0], min_length=1)
    """The tables' rows."""

    @model_validator(mode="after")
    def _axes_rise(self) -> Self:
        _check_axes(self, "soc_pct", "temperature_c")
        return self

    def rows(self, table: Table, name: str = "the table") -> list[list[float]]:
        """The table written out in full."""
        rows: Sequence[float | list[float]]
        rows = table if isinstance(table, list) else [table] * len(self.temperature_c)
        if len(self.temperature_c) == 1 < len(rows) and not any(isinstance(r, list) for r in rows):
            rows = [cast(list[float], rows)]
        full = [row if isinstance(row, list) else [row] * len(self.soc_pct) for row in rows]
        if len(full) != len(self.temperature_c) or any(len(r) != len(self.soc_pct) for r in full):
            raise ValueError(
                f"{name} needs {len(self.temperature_c)} row(s), one for each temperature_c, "
                f"of {len(self.soc_pct)} values, one for each soc_pct"
            )
        return full


class Ocv(Grid):
    discharge_v: Table
    """Rested voltage after a discharge."""
    charge_v: Table | None = None
    """Rested voltage after a charge; null if it is the same."""
    hysteresis_pct: Positive = 8.0
    """Change of SOC that takes the voltage from one of these curves to the other."""

    @model_validator(mode="after")
    def _voltage_rises(self) -> Self:
        for name, table in (("discharge_v", self.discharge_v), ("charge_v", self.charge_v)):
            for row in [] if table is None else self.rows(table, name):
                if any(a >= b for a, b in pairwise(row)):
                    raise ValueError(f"{name} must rise with SOC")
        return self


class Branch(Section):
    tau_s: Positive
    """Time constant of this RC pair."""
    ohm: Table
    """Its resistance, at a small current."""
    knee_a: Positive | None = None
    """Above this current its voltage grows only as the logarithm; null if it stays linear."""


class Circuit(Grid):
    series_ohm: Table
    """Resistance that acts at once."""
    charging_ohm: Table = 0.0
    """Further series resistance while charging (a lead-acid battery's charge acceptance)."""
    branches: list[Branch] = Field(default=[], max_length=8)
    """RC pairs: polarisation, or an ultracapacitor's charge redistribution."""
    error_v: Table = 0.01
    """One sigma of this model's voltage error."""
    diffusion_s: NonNegative | list[NonNegative] = 0.0
    """Solid diffusion's radius squared over diffusivity, by temperature_c; 0 if it never limits."""

    @property
    def diffusion_table(self) -> Table:
        return [*self.diffusion_s] if isinstance(self.diffusion_s, list) else self.diffusion_s

    @model_validator(mode="after")
    def _values_are_possible(self) -> Self:
        for name, table in (("series_ohm", self.series_ohm), ("error_v", self.error_v)):
            if min(map(min, self.rows(table, name))) <= 0:
                raise ValueError(f"{name} must be above zero")
        self.rows(self.diffusion_table, "diffusion_s")
        others = [(f"branches[{n}].ohm", b.ohm) for n, b in enumerate(self.branches)]
        for name, table in [("charging_ohm", self.charging_ohm), *others]:
            if min(map(min, self.rows(table, name))) < 0:
                raise ValueError(f"{name} cannot be negative")
        return self


class CutOff(Section):
    current_a: list[NonNegative] = Field(min_length=2)
    """The tables' columns: sizes of a steady discharging current."""
    temperature_c: list[Celsius] = Field(default=[25.0], min_length=1)
    """The tables' rows."""
    soc_pct: list[list[Percent]]
    """The SOC that is left when such a discharge reaches the cut-off."""
    sigma_pct: list[list[Percent]]
    """One sigma of that."""

    @model_validator(mode="after")
    def _tables_fit_the_axes(self) -> Self:
        _check_axes(self, "current_a", "temperature_c")
        shape = [len(self.current_a)] * len(self.temperature_c)
        for name in ("soc_pct", "sigma_pct"):
            if list(map(len, getattr(self, name))) != shape:
                raise ValueError(
                    f"{name} needs {len(shape)} row(s), one for each temperature_c, "
                    f"of {shape[0]} values, one for each current_a"
                )
        return self


class Untested(Section):
    changing_load_pct: Percent = 0.0
    """One sigma of the part of the drop that has not settled, if only steady loads were logged."""
    hysteresis_v: NonNegative = 0.0
    """One sigma of the OCV after a charge, if none was logged."""
    above_discharge_a: NonNegative | None = None
    """The drop is extrapolated above this discharging current; null if it never is."""
    above_charge_a: NonNegative | None = None
    """The same for charging."""
    below_c: Celsius | None = None
    """The model is extrapolated below this temperature; null if it never is."""
    above_c: Celsius | None = None
    """The same for above."""


class Cell(Section):
    capacity_ah: Positive
    """Charge between 0 and 100 % SOC."""
    charge_efficiency: Fraction = 1.0
    """Share of the charging current that is stored."""
    discharge_efficiency: Fraction = 1.0
    """Charge delivered over charge taken from the cell."""
    ocv: Ocv
    """Open-circuit voltage by SOC, temperature and direction."""
    circuit: Circuit
    """Equivalent circuit by SOC and temperature."""
    cut_off: CutOff | None = None
    """The charge that current and cold leave unusable; null if the circuit shows all of it."""
    simulated_from: str | None = None
    """The parameter set whose simulated tests were fitted; null if a real cell was measured."""
    untested: Untested | None = None
    """What the model's logs could not tell; it adds to circuit.error_v."""
