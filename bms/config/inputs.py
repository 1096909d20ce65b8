"""How the quantities that the service needs map to signals of a DBC."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bms.config.base import Positive, Section


def _truth_as_text(value: Any) -> Any:
    """To YAML, On and Off are truth values; to a DBC they are names, of any number."""
    return str(value).lower() if isinstance(value, bool) else value


def _text_keys(table: Any) -> Any:
    """A file's keys are text already; a program may give numbers."""
    return {str(key): value for key, value in table.items()} if isinstance(table, dict) else table


def check_scale_and_range(scale: float, low: float | None, high: float | None) -> None:
    if scale == 0:
        raise ValueError("scale cannot be zero")
    if low is not None and high is not None and low >= high:
        raise ValueError("min must be below max")


Bus = Literal["first", "second"]
FrameId = Annotated[int, Field(ge=0, le=0x1FFF_FFFF)]
NumberOrName = Annotated[float | str, BeforeValidator(_truth_as_text)]
Table = Annotated[dict[str, NumberOrName], BeforeValidator(_text_keys)]
# What a list of signals means for each input that may have one.
OF_LIST = {"voltage": "sum", "temperature": "max", "highest_cell": "max", "lowest_cell": "min"}


class Input(Section):
    signal: str | Annotated[list[str], Field(min_length=1)]
    """Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them."""
    scale: float = 1.0
    """Factor to A, V or °C; negative turns the sign, as charging must be positive."""
    offset: float = 0.0
    """Added after scaling."""
    timeout_s: Positive | None = None
    """The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt."""
    not_available: list[int] = []
    """Raw values that mean no reading, besides those that the DBC names so."""
    min: float | None = None
    """Lowest reading of a working sensor; null follows from the store's limits."""
    max: float | None = None
    """Highest reading of a working sensor; null follows from the store's limits."""
    counter: str | None = None
    """A rolling counter in the same frame, to be checked."""
    valid_if: dict[str, int | Annotated[list[int], Field(min_length=1)]] = {}
    """Raw values that other signals of the same frame must have; a list allows several."""
    select: dict[str, int] = {}
    """Raw values, such as an instance, that mark this sender's frames. Others are passed over."""
    table: Table = {}
    """What each raw value means, for another maker's modes or states. Others are no reading."""
    id: FrameId | None = None
    """The frame's id, if not the DBC's."""
    source_address: Annotated[int, Field(ge=0, le=255)] | None = None
    """The J1939 sender; null is the DBC's, or the first one heard if that is 0xFE."""
    bus: Bus = "first"
    """first, or second for outputs.second_bus."""
    isotp: bool = False
    """Its message is an ISO-TP answer, which the DBC describes joined, from its length byte on."""
    optional: bool = False
    """For a temperature: assumed_temperature_c is used if it has never come."""

    @model_validator(mode="after")
    def _can_give_a_reading(self) -> Self:
        check_scale_and_range(self.scale, self.min, self.max)
        if self.id is not None and self.source_address is not None:
            raise ValueError("an id has its source address in it: give only one of them")
        if self.table and (self.scale, self.offset) != (1, 0):
            raise ValueError("a table gives the value, so it takes no scale or offset")
        return self

    @property
    def text(self) -> str:
        return self.signal if isinstance(self.signal, str) else ", ".join(self.signal)

    @property
    def origin(self) -> tuple[object, ...]:
        """Equal for two inputs that read the same sensor."""
        return self.signal, self.select, self.valid_if, self.id, self.source_address, self.bus


def mapped_to(signal: str) -> Input:
    return Input(signal=signal)


class StoreInputs(Section):
    current: Input = Field(default_factory=lambda: mapped_to("Store_Electrical.StoreCurrent"))
    """The store's current."""
    voltage: Input = Field(default_factory=lambda: mapped_to("Store_Electrical.StoreVoltage"))
    """Its terminal voltage."""
    temperature: Input | None = Field(
        default_factory=lambda: mapped_to("Store_Thermal.StoreTemperature")
    )
    """Its temperature, or a list of probes; null takes assumed_temperature_c."""
    highest_cell: Input | None = None
    """Voltage of its highest cell, if measured."""
    lowest_cell: Input | None = None
    """Voltage of its lowest cell, if measured."""
    connected: Input | None = None
    """1 while a contactor joins the voltage sensor to the store, if that is reported."""
    behind_contactor: bool | None = None
    """Whether the voltage is measured behind a contactor; null allows that it may be."""


class VcuInputs(Section):
    required: bool = False
    """A silent VCU is a fault. Otherwise silence counts as ignition on."""
    ignition: Input = Field(default_factory=lambda: mapped_to("VCU_Command.Ignition"))
    """0 off, 1 on."""
    mode: Input = Field(default_factory=lambda: mapped_to("VCU_Command.Mode"))
    """0 standby, 1 idle stop, 2 crank, 3 assist, 4 drive, 5 braking soon, 6 braking."""
    clear_faults: Input | None = Field(default_factory=lambda: mapped_to("VCU_Command.ClearFaults"))
    """A change from 0 to 1 clears the latched faults whose cause is gone."""
