"""Settings of the switch, the DC/DC converter, the strategy and the published limits."""

from typing import Self

from pydantic import Field, model_validator

from bms.config.base import Fraction, NonNegative, Percent, Positive, Section
from bms.config.inputs import Input, mapped_to


class SwitchConfig(Section):
    feedback: Input = Field(default_factory=lambda: mapped_to("Switch_Status.SwitchPosition"))
    """0 open, 1 closed."""
    ohm: NonNegative = 0.002
    """Resistance of the closed switch and its cables."""
    max_inrush_a: Positive = 80.0
    """It closes only if the predicted current between the stores is within this."""
    open_below_a: Positive = 15.0
    """It waits for the battery's current to fall below this before opening,"""
    open_within_s: NonNegative = 0.3
    """but no longer than this. A trip opens it at once."""
    min_closed_s: NonNegative = 1.0
    """Shortest time closed."""
    min_open_s: NonNegative = 1.0
    """Shortest time open."""


class DcdcConfig(Section):
    feedback: Input = Field(default_factory=lambda: mapped_to("DCDC_Status.DcdcCurrent"))
    """Its current on the battery's side; positive charges the battery."""
    max_current_a: Positive = 40.0
    """Largest set point."""
    min_current_a: NonNegative = 1.0
    """It stops when less than this is wanted."""
    efficiency: Fraction = 0.93
    """At the reference power."""
    ramp_a_per_s: Positive = 100.0
    """How fast the set point grows; it shrinks at once."""
    full_current_at_pct: Positive = 13.0
    """Distance from the target SOC at which it runs at full current."""
    min_on_s: NonNegative = 1.0
    """Shortest time on."""
    min_off_s: NonNegative = 0.5
    """Shortest time off."""


class Window(Section):
    min_soc_pct: Percent
    """Below this the store is refilled from the battery."""
    max_soc_pct: Percent
    """Above this its energy is moved to the battery."""
    parallel_below_pct: Percent = 0.0
    """Below this the battery is switched in parallel; 0 is never."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_soc_pct >= self.max_soc_pct:
            raise ValueError("min_soc_pct must be below max_soc_pct")
        return self


class Modes(Section):
    """In the order of the VCU's mode numbers."""

    standby: Window = Window(min_soc_pct=50, max_soc_pct=90)
    """Ignition on, engine off: be ready to crank."""
    idle_stop: Window = Window(min_soc_pct=50, max_soc_pct=90)
    """The store feeds the loads, and keeps enough for the next crank."""
    crank: Window = Window(min_soc_pct=50, max_soc_pct=90, parallel_below_pct=85)
    """Starting the engine."""
    assist: Window = Window(min_soc_pct=50, max_soc_pct=90, parallel_below_pct=50)
    """The motor helps the engine."""
    drive: Window = Window(min_soc_pct=25, max_soc_pct=45)
    """The engine runs."""
    brake_soon: Window = Window(min_soc_pct=15, max_soc_pct=34)
    """Make room for braking energy."""
    brake: Window = Window(min_soc_pct=15, max_soc_pct=58)
    """Regenerative braking."""


class Crank(Section):
    power_w: Positive
    """The power that starting the engine takes,"""
    time_s: Positive
    """and for how long."""


class Braking(Section):
    power_w: Positive = 3300.0
    """The power that braking is taken to give until some has been seen,"""
    time_s: Positive = 8.0
    """and for how long."""


class Strategy(Section):
    crank: Crank | None = None
    """With this and no modes the strategy is predictive, and keeps the store ready for a crank."""
    braking: Braking = Field(default_factory=Braking)
    """It also keeps the room that braking has lately needed."""
    shortest_stop_s: NonNegative = 3.0
    """It counts on a stop this long before each crank, to refill the store in."""
    modes: Modes | None = None
    """Instead, a window for the store's SOC in each VCU mode; {} gives the paper's windows."""
    hysteresis_pct: Positive = 3.0
    """How far past a SOC threshold an action continues."""
    battery_min_soc_pct: Percent = 30.0
    """The battery gives nothing below this SOC."""
    battery_max_soc_pct: Percent = 98.0
    """It takes nothing above this SOC."""

    @model_validator(mode="after")
    def _windows_hold_the_hysteresis(self) -> Self:
        if self.battery_min_soc_pct >= self.battery_max_soc_pct:
            raise ValueError("battery_min_soc_pct must be below battery_max_soc_pct")
        for name, window in self.modes or (() if self.crank else Modes()):
            if window.max_soc_pct - window.min_soc_pct <= 2 * self.hysteresis_pct:
                raise ValueError(f"the window of {name} must be wider than twice hysteresis_pct")
        return self


class Margins(Section):
    soc_sigmas: NonNegative = 2.0
    """Available energy assumes that SOC is worse by this many sigma,"""
    capacity_pct: Percent = 1.0
    """the capacity smaller by this much,"""
    energy_resistance_pct: NonNegative = 3.0
    """and the resistance larger by this much."""
    power_resistance_pct: NonNegative = 6.0
    """Power limits assume this much more resistance than has been learnt, at the least,"""
    voltage_pct: Percent = 0.7
    """keep this far inside the voltage limits,"""
    current_pct: Percent = 3.0
    """and this far inside the current limits."""
    least_resistance_pct: Positive = 70.0
    """The resistance is at least this share of the model's;"""
    most_resistance_pct: Positive = 230.0
    """until it has been learnt, it may be up to this,"""
    least_capacity_pct: float = Field(default=72.0, ge=35, le=100)
    """and the capacity as small as this."""
    vcu_lag_s: float = Field(default=0.3, ge=0, le=1.5)
    """The VCU follows a new limit no later than this."""
    derate_pct: Percent = 50.0
    """Share of the current limits that a derating fault leaves."""
    recovery_pct_per_s: Positive = 20.0
    """Power limits fall at once, and rise by this share of the store's peak power a second."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.least_resistance_pct > self.most_resistance_pct:
            raise ValueError("least_resistance_pct cannot be above most_resistance_pct")
        return self
