"""A whole pack: its cells and probes, balancing, and the contactors."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bms.config.base import Celsius, NonNegative, Positive, Section
from bms.config.inputs import Bus, Input, check_scale_and_range, mapped_to

MOST_CELLS, MOST_PROBES = 256, 128


class Index(Section):
    signal: str
    """The signal that says which values a frame carries."""
    counts: Literal["frames", "values"] = "frames"
    """frames if it is the frame's number, values if it is that of the frame's first value."""
    first: int = 0
    """What it reads in the frame with the first value."""


class Array(Section):
    signal: str | Annotated[list[str], Field(min_length=1)]
    """Message.Signal, where * is a number and ? a letter, taken in rising order; or a list."""
    bus: Bus = "first"
    """first, or second for outputs.second_bus."""
    index: Index | None = None
    """For frames that carry an index; null for plain and multiplexed ones."""
    scale: float = 1.0
    """Factor to V or °C."""
    offset: float = 0.0
    """Added after scaling."""
    timeout_s: Positive | None = None
    """A value is unknown after this silence; null is four rounds or ten cycles, or else 10 s."""
    not_available: list[int] = []
    """Raw values that mean no reading, besides those that the DBC names so."""
    min: float | None = None
    """Lowest reading of a working sensor; null follows from the store's limits."""
    max: float | None = None
    """Highest reading of a working sensor; null follows from the store's limits."""
    valid_if: dict[str, int] = {}
    """Raw values that flags in the same frame must have; with a *, each value has its own flag."""

    @model_validator(mode="after")
    def _can_give_a_reading(self) -> Self:
        check_scale_and_range(self.scale, self.min, self.max)
        return self

    @property
    def patterns(self) -> list[str]:
        return [self.signal] if isinstance(self.signal, str) else self.signal

    @property
    def text(self) -> str:
        return ", ".join(self.patterns[:3]) + ", ..." * (len(self.patterns) > 3)


class Probes(Array):
    count: int = Field(ge=1, le=MOST_PROBES)
    """Number of probes."""


class Balancing(Section):
    bleed_ohm: Positive
    """Each cell's bleed resistor."""
    start_pct: Positive = 0.3
    """A cell is bled once its surplus is this many points of SOC beyond its uncertainty."""
    min_cell_v: NonNegative | None = None
    """No cell is bled below this voltage; null is the OCV at 20 % SOC."""
    max_temperature_c: Celsius = 50.0
    """No cell is bled while a probe is above this."""
    bleed_s: Positive = 20.0
    """Bleeding pauses after this long, so that the cells are read without it."""
    max_power_w: Positive | None = None
    """Heat that all the resistors may give together; null is that of a third of them."""


class Findings(Section):
    sigmas: Positive = 4.5
    """A cell stands out if it is this many of the cells' standard deviations from their median,"""
    soc_pct: Positive = 2.0
    """and lower by at least this many points of SOC,"""
    voltage_pct: Positive = 0.5
    """or lower at rest by this share of a cell's highest voltage,"""
    capacity_pct: Positive = 8.0
    """or smaller by this much,"""
    resistance_pct: Positive = 50.0
    """or higher in resistance by this much,"""
    leak_pct_per_day: Positive = 0.1
    """or losing this many more points a day."""


def _bench_voltages() -> Array:
    return Array(signal="Store_CellVoltages.StoreGroupCell*", index=Index(signal="StoreCellGroup"))


class Cells(Section):
    voltages: Array = Field(default_factory=_bench_voltages)
    """One for each cell in series, from the pack's minus."""
    probes: Probes | None = None
    """Temperature probes; null if there are none but inputs.temperature."""
    error_v: Positive = 0.001
    """One sigma of the difference between two of the monitor's channels."""
    findings: Findings = Findings()
    """When a cell is named."""
    balancing: Balancing | None = None
    """Passive balancing; null for none."""


def _status(signal: str) -> Input:
    # Shorter than the contactors' own time-out, so that we give up before they fall open.
    return Input(signal=f"Contactor_Status.{signal}", timeout_s=0.15)


class Contactors(Section):
    precharge_ohm: Positive
    """The precharge resistor."""
    link_f: Positive
    """Capacitance on the load's side."""
    resistor_j: Positive
    """Heat that the resistor can take at once."""
    resistor_w: Positive
    """Heat that it sheds."""
    request: Input = Field(default_factory=lambda: mapped_to("VCU_Contactors.ContactorRequest"))
    """1 asks for the pack to be connected."""
    link_voltage: Input = Field(default_factory=lambda: _status("LinkVoltage"))
    """Voltage on the load's side."""
    minus: Input | None = Field(default_factory=lambda: _status("MinusPosition"))
    """The minus contactor's auxiliary contact, 1 for closed; null if it has none."""
    precharge: Input | None = Field(default_factory=lambda: _status("PrechargePosition"))
    """That of the precharge contactor."""
    plus: Input | None = Field(default_factory=lambda: _status("PlusPosition"))
    """That of the plus contactor."""
    travel_s: Positive = 0.25
    """The longest from a command until a contactor has moved and its feedback has come."""
    command_timeout_s: Positive = 0.2
    """The contactors fall open when commands stop for this long."""
    gap_pct: float = Field(default=2.0, gt=0, le=10)
    """Precharge is done when the link is within this share of the pack's voltage,"""
    done_below_a: Positive | None = None
    """and the current is below this; null is a tenth of that into an empty link."""
    tries: int = Field(default=3, ge=1, le=100)
    """Failed precharges in a row that raise precharge_failed."""
    retry_s: NonNegative = 1.0
    """The contactors stay open for at least this long."""
    ramp_s: NonNegative = 1.0
    """On a request to open, the power limits fall to zero over this time."""
    open_below_a: Positive = 5.0
    """Then plus opens once the current is below this,"""
    open_within_s: NonNegative = 3.0
    """or after this long at the latest."""
    discharge_s: Positive | None = None
    """Cut off, the link loses a fifth of its voltage in this time; null if it may keep it."""

    @property
    def tau_s(self) -> float:
        return self.precharge_ohm * self.link_f
