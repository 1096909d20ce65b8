"""One energy store: what it is, what it may do, how it is measured and estimated."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from bms.config.base import Celsius, NonNegative, Percent, Positive, Section
from bms.config.cell import Cell
from bms.config.estimators import EstimatorSettings
from bms.config.inputs import StoreInputs
from bms.config.names import check_name
from bms.config.pack import MOST_CELLS, Cells

Chemistry = Literal["li-ion", "lfp", "lead-acid", "ultracap", "lic"]


class Limits(Section):
    min_voltage_v: NonNegative
    """Lowest terminal voltage of the whole store."""
    max_voltage_v: Positive
    """Highest terminal voltage."""
    max_discharge_a: Positive
    """Largest discharging current."""
    max_charge_a: Positive
    """Largest charging current."""
    min_cell_v: NonNegative | None = None
    """Lowest voltage of any cell, where cells are measured; null is its share of min_voltage_v."""
    max_cell_v: Positive | None = None
    """Highest voltage of any cell; null is its share of max_voltage_v."""
    min_temperature_c: Celsius = -30.0
    """No current below this temperature."""
    min_charge_temperature_c: Celsius = 0.0
    """No charging below this temperature."""
    max_temperature_c: Celsius = 60.0
    """No current above this temperature."""
    taper_c: Positive = 5.0
    """The current limits fall to zero over this span inside each temperature limit."""
    hysteresis_c: NonNegative = 1.5
    """They rise again only once the temperature has come back by this much."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for low, high in (
            ("min_voltage_v", "max_voltage_v"),
            ("min_temperature_c", "max_temperature_c"),
            ("min_charge_temperature_c", "max_temperature_c"),
        ):
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"{low} must be below {high}")
        return self

    @property
    def largest_a(self) -> float:
        return max(self.max_discharge_a, self.max_charge_a)


class Sensors(Section):
    current_offset_a: NonNegative | None = None
    """One sigma of the current sensor's offset; null is C/50."""
    current_gain_pct: Percent = 0.6
    """One sigma of its gain error."""
    voltage_gain_pct: Percent = 0.0
    """One sigma of the voltage sensor's gain error, beyond the model's error_v."""


class Rest(Section):
    current_a: Positive | None = None
    """The store rests below this current; null is C/25."""
    time_s: NonNegative = 1800.0
    """After this long a rest the voltage is the OCV."""
    band_pct: Percent = 0.0
    """At ignition on, the OCV replaces the stored SOC only if they differ by more than this."""


class FullCharge(Section):
    voltage_v: Positive
    """The store is full when its voltage is at least this,"""
    current_a: Positive
    """while the charging current is below this,"""
    time_s: NonNegative = 60.0
    """for this long."""


class KnownHealth(Section):
    capacity_pct: float = Field(default=100.0, ge=10, le=200)
    """The store's capacity, as a share of the model's."""
    resistance_pct: float = Field(default=100.0, ge=10, le=1000)
    """Its resistance, as a share of the model's."""


class StoreConfig(Section):
    chemistry: Chemistry
    """li-ion, lfp, lead-acid, ultracap or lic."""
    series: int = Field(default=1, ge=1, le=10_000)
    """Cells in series."""
    parallel: int = Field(default=1, ge=1, le=10_000)
    """Cells in parallel."""
    limits: Limits
    """What the VCU and the converter are kept within."""
    health: Literal["unknown", "as_configured"] | KnownHealth = "unknown"
    """Its state of health: unknown, as_configured, or {capacity_pct: 80, resistance_pct: 170}."""
    inputs: StoreInputs = Field(default_factory=StoreInputs)
    """Where the measurements are on the bus."""
    cells: Cells | None = None
    """Every cell's voltage, the probes and balancing; null if they are not measured."""
    assumed_temperature_c: Celsius = 25.0
    """Used only where no temperature is mapped or logged."""
    sensors: Sensors = Field(default_factory=Sensors)
    """How good the sensors are; sets the uncertainty of SOC."""
    estimator: str = "adaptive"
    """The estimator whose SOC is published."""
    compare: list[str] = Field(default=[], max_length=12)
    """Estimators that run beside it."""
    rest: Rest = Field(default_factory=Rest)
    """What counts as a rest, and the ignition-on rule."""
    full_charge: FullCharge | None = None
    """How a completed charge is recognised; null if it is not."""
    settings: EstimatorSettings = Field(default_factory=EstimatorSettings)
    """Each estimator's own settings."""
    cell: Cell
    """The model of one cell."""

    @field_validator("estimator")
    @classmethod
    def _estimator_exists(cls, name: str) -> str:
        return check_name(name)

    @field_validator("compare")
    @classmethod
    def _estimators_exist(cls, names: list[str]) -> list[str]:
        return [check_name(name) for name in names]

    @model_validator(mode="after")
    def _limits_fit_the_cells(self) -> Self:
        row = self.cell.ocv.rows(self.cell.ocv.discharge_v)[0]
        low_v, high_v = row[0] * self.series, row[-1] * self.series
        if self.limits.max_voltage_v <= low_v or self.limits.min_voltage_v >= high_v:
            raise ValueError(
                f"limits of {self.limits.min_voltage_v:g} to {self.limits.max_voltage_v:g} V do "
                f"not fit {self.series} cell(s) in series, which span {low_v:.4g} to {high_v:.4g} V"
            )
        return self

    @model_validator(mode="after")
    def _cells_can_be_tracked(self) -> Self:
        low_v, high_v = self.cell_limits_v
        if not low_v < high_v < 1.5 * self.limits.max_voltage_v / self.series:
            raise ValueError(f"{low_v:g} to {high_v:g} V are no limits for one of these cells")
        if self.cells and not 2 <= self.series <= MOST_CELLS:
            raise ValueError(f"cells needs a series of 2 to {MOST_CELLS}")
        if self.cells and (self.inputs.highest_cell or self.inputs.lowest_cell):
            raise ValueError("with cells mapped, leave highest_cell and lowest_cell null")
        if self.cells and (balancing := self.cells.balancing) and not self.most_bled:
            raise ValueError(
                f"cells.balancing.max_power_w is less than the "
                f"{high_v**2 / balancing.bleed_ohm:.3g} W of one resistor"
            )
        return self

    @property
    def is_lithium(self) -> bool:
        return self.chemistry not in ("ultracap", "lead-acid")

    @property
    def is_capacitor(self) -> bool:
        return self.chemistry in ("ultracap", "lic")

    @property
    def known_health(self) -> KnownHealth | None:
        if isinstance(self.health, KnownHealth):
            return self.health
        return KnownHealth() if self.health == "as_configured" else None

    @property
    def most_bled(self) -> int:
        """How many cells may be bled at once, within the heat budget."""
        if not (self.cells and (balancing := self.cells.balancing)):
            return 0
        if balancing.max_power_w is None:
            return math.ceil(self.series / 3)
        return int(balancing.max_power_w * balancing.bleed_ohm / self.cell_limits_v[1] ** 2)

    @property
    def cell_limits_v(self) -> tuple[float, float]:
        limits = self.limits
        low_v = limits.min_cell_v
        return (
            limits.min_voltage_v / self.series if low_v is None else low_v,
            limits.max_cell_v or limits.max_voltage_v / self.series,
        )

    @property
    def readable_v(self) -> tuple[float, float]:
        """The least and the most that a working voltage sensor can read."""
        low_v, high_v = self.limits.min_voltage_v, self.limits.max_voltage_v
        # Only an ultracapacitor can really be at zero; elsewhere that is a broken wire.
        return -0.02 * high_v if self.chemistry == "ultracap" else low_v / 4, 1.5 * high_v

    @property
    def capacity_ah(self) -> float:
        return self.cell.capacity_ah * self.parallel

    @property
    def rest_current_a(self) -> float:
        return self.rest.current_a or self.capacity_ah / 25

    @property
    def current_offset_a(self) -> float:
        offset_a = self.sensors.current_offset_a
        return self.capacity_ah / 50 if offset_a is None else offset_a
