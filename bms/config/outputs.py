"""What the service sends besides hess.dbc, or instead of it."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from bms.config.base import NonNegative, Positive, Section
from bms.config.daemon import MAX_BITRATE, MIN_BITRATE, BusConfig
from bms.config.document import Document
from bms.config.inputs import Bus, FrameId, NumberOrName, Table

Byte = Annotated[int, Field(ge=0, le=255)]
Word = Annotated[int, Field(ge=0, le=0xFFFF)]
ChecksumKind = Literal[
    "sum",
    "negated_sum",
    "xor",
    "j1939",
    "crc8",
    "crc8_j1850",
    "crc8_autosar",
    "crc8_maxim",
    "crc16_ccitt",
]


class Checksum(Section):
    signal: str
    """The signal that carries it. It covers all the frame's other bits."""
    kind: ChecksumKind
    """How it is worked out."""
    before: list[Byte] = []
    """Bytes that count as if they stood before the frame's, such as its id or a data id."""
    after: list[Byte] = []
    """Likewise after them."""
    polynomial: Word | None = None
    """A CRC's polynomial, if not that of its kind."""
    start: Word | None = None
    """The value to start from, if not that of its kind."""
    final_xor: Word | None = None
    """The bits to turn at the end, if not those of its kind."""


class Output(Section):
    value: NumberOrName
    """A constant, a published value's name, or a formula of such names."""
    scale: float = 1.0
    """Factor to the signal's unit in the DBC."""
    offset: float = 0.0
    """Added after scaling."""
    table: Table = {}
    """What to send for each value, as a number or a name in the DBC. Others count as unknown."""
    unknown: NumberOrName | None = None
    """Sent while the value is unknown; null is zero for a limit, else the DBC's not available."""
    hold: bool = False
    """Hold the frame back while the value is unknown, though the DBC has a not available."""
    on_stop: NumberOrName | None = None
    """Sent in the last frame, when the service stops."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_value_alone(cls, data: Any) -> Any:
        return {"value": data} if isinstance(data, str | int | float) else data

    @model_validator(mode="after")
    def _one_conversion(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale cannot be zero")
        if self.table and (self.scale, self.offset) != (1, 0):
            raise ValueError("a table gives what is sent, so it takes no scale or offset")
        return self


def _allow_a_value_alone(schema: dict[str, Any]) -> None:
    schema["additionalProperties"]["anyOf"].append({"type": ["number", "string", "boolean"]})


class Request(Section):
    id: FrameId
    """The request's id. One above 0x7FF is an extended one."""
    extended: bool = False
    """It is an extended id, although it is small."""
    data: Annotated[list[Byte], Field(max_length=8)] = []
    """The bytes that it begins with."""


class OutputMessage(Section):
    message: str | None = None
    """The message in the DBC; null is the name of this entry."""
    id: FrameId | None = None
    """Its id, if not the DBC's. Without a DBC, an id above 0x7FF is an extended one."""
    data: Annotated[list[Byte], Field(max_length=8)] | None = None
    """The bytes of a poll or a keep-alive that is in no DBC."""
    period_s: Positive | None = None
    """Null is the DBC's cycle time."""
    phase_s: NonNegative | None = None
    """When it is first sent; null is a tick after the entry before it."""
    bus: Bus | None = None
    """Null is outputs.bus."""
    signals: dict[str, Output | None] = Field(default={}, json_schema_extra=_allow_a_value_alone)
    """What each signal carries."""
    fill: Byte = 0
    """The byte from which all other bits are taken."""
    counter: str | None = None
    """A signal that counts the frames."""
    counter_max: Annotated[int, Field(ge=1)] | None = None
    """Its last value before 0; null is the most that its bits hold."""
    checksum: Checksum | None = None
    """A checksum over the frame."""
    answer: str | None = None
    """The message that answers this poll, for `bms check`, flow control and the emulator."""
    in_answer_to: Request | None = None
    """It is sent only when this frame has come. Its period_s is then how often that is expected."""

    @model_validator(mode="after")
    def _bytes_or_signals(self) -> Self:
        if self.data is None:
            return self
        if self.id is None or not (self.period_s or self.in_answer_to):
            raise ValueError("a frame that is given as data needs an id and a period_s")
        if self.message or self.signals or self.counter or self.checksum:
            raise ValueError("give either data, or a DBC's message with its signals")
        return self


class SecondBus(Section):
    interface: str = "socketcan"
    """Any python-can interface."""
    channel: str | int
    """Its channel."""
    bitrate: int = Field(default=500_000, ge=MIN_BITRATE, le=MAX_BITRATE)
    """Bit/s."""
    options: dict[str, str | int | float | bool] = {}
    """Further arguments for python-can."""


class Charging(Section):
    voltage_v: Positive | None = None
    """The voltage at which a charge ends; null is max_voltage_v less its margin."""
    resume_pct: Positive = 3.0
    """Once full, the store is not charged until its SOC has fallen by this many points."""
    float_v: Positive | None = None
    """The charge voltage once it is full; null is usual for the chemistry."""
    absorption_s: Positive = 10_800.0
    """A charge that is still at its voltage ends after this long, whatever flows."""
    balancing_s: NonNegative = 240.0
    """While cells are being balanced, the tail of a charge lasts this long."""


@dataclass
class _Origin:
    document: Document = field(default_factory=lambda: Document("the config"), compare=False)


class Outputs(Section):
    hess: bool = True
    """Send the messages of hess.dbc."""
    bus: Bus = "first"
    """Where they go, and all others that name no bus: first or second."""
    second_bus: SecondBus | None = None
    """A second adapter, such as {channel: can1, bitrate: 250000}."""
    charging: Charging = Field(default_factory=Charging)
    """How charge_voltage_v and charge_current_a end a charge."""
    messages: dict[str, OutputMessage | None] = Field(default={}, max_length=256)
    """Messages of any DBC to send, and polls."""

    _origin: _Origin = PrivateAttr(default_factory=_Origin)

    @field_validator("messages", mode="before")
    @classmethod
    def _none_is_no_messages(cls, messages: Any) -> Any:
        return {} if messages is None else messages

    @model_validator(mode="after")
    def _buses_exist(self) -> Self:
        buses = {self.bus, *(message.bus for message in self.messages.values() if message)}
        if "second" in buses and self.second_bus is None:
            raise ValueError("something is sent on the second bus: set second_bus")
        return self

    @property
    def is_plain(self) -> bool:
        """Only hess.dbc is sent, on the first bus."""
        return self.hess and self.bus == "first" and not any(self.messages.values())

    def second_link(self, first: BusConfig) -> BusConfig | None:
        """The second adapter's settings. Its waits, and listen_only, are those of the first."""
        return first.model_copy(update=dict(self.second_bus)) if self.second_bus else None

    def written_in(self, document: Document) -> None:
        self._origin.document = Document(document.source, None, document.lines)

    def at(self, *keys: str) -> AbstractContextManager[None]:
        """Adds the file and line to an InputError: only the core knows which values exist."""
        return self._origin.document.at("outputs", *keys)
