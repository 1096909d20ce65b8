"""A whole config."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bms.config.base import NonNegative, Positive, Section, walk
from bms.config.control import DcdcConfig, Margins, Strategy, SwitchConfig
from bms.config.daemon import BusConfig, DaemonConfig
from bms.config.faults import Faults
from bms.config.inputs import Input, VcuInputs
from bms.config.outputs import Outputs
from bms.config.pack import Contactors
from bms.config.store import StoreConfig

VERSION = 1
# Sections that mean nothing without a battery.
HYBRID_ONLY = (("switch",), ("dcdc",), ("strategy",), ("faults", "battery"))


class Config(Section):
    version: Literal[1]
    """Format version of this file."""
    tick_s: float = Field(default=0.01, ge=0.001, le=1.0)
    """Period of estimation, protection and control."""
    startup_s: NonNegative = 2.0
    """Inputs that have never come are a fault only after this long."""
    reference_power_w: Positive | None = None
    """Available energy is what can flow at this power; null is a gentle rate for the store."""
    bus: BusConfig = Field(default_factory=BusConfig)
    """The CAN bus."""
    daemon: DaemonConfig = Field(default_factory=DaemonConfig)
    """Saved state and logs."""
    vcu: VcuInputs = Field(default_factory=VcuInputs)
    """What the vehicle control unit sends."""
    store: StoreConfig
    """The store that is always connected: the only one, or the fast one of two."""
    battery: StoreConfig | None = None
    """A second store, behind the switch and the DC/DC converter."""
    switch: SwitchConfig = Field(default_factory=SwitchConfig)
    """The switch that puts the battery in parallel."""
    dcdc: DcdcConfig = Field(default_factory=DcdcConfig)
    """The converter between the stores."""
    strategy: Strategy = Field(default_factory=Strategy)
    """When the switch and the converter are used."""
    contactors: Contactors | None = None
    """Minus, precharge and plus between a single store and its load; null if there are none."""
    interlock: Input | None = None
    """1 while the loop through the plugs and covers is closed; null if there is none."""
    insulation: Input | None = None
    """Resistance to the chassis, in kΩ; null if it is not measured."""
    margins: Margins = Field(default_factory=Margins)
    """What is held back from the state of energy and of power sent to the VCU."""
    faults: Faults = Field(default_factory=Faults)
    """The fault table."""
    outputs: Outputs = Field(default_factory=Outputs)
    """What is sent, and on which bus."""

    @model_validator(mode="after")
    def _two_stores_can_be_controlled(self) -> Self:
        if self.battery is None:
            return self
        if self.contactors:
            raise ValueError("contactors are for a single store; a battery has the switch")
        if not self.vcu.required:
            raise ValueError("a system with a battery is controlled by mode: set vcu.required")
        if self.battery.inputs.current.origin == self.store.inputs.current.origin:
            raise ValueError("store and battery read the same current: set battery.inputs")
        return self

    @model_validator(mode="after")
    def _contactors_hear_enough(self) -> Self:
        if self.contactors and self.tick_s > self.contactors.command_timeout_s / 4:
            raise ValueError("tick_s must be at most a quarter of contactors.command_timeout_s")
        return self

    @property
    def is_pack(self) -> bool:
        """Whether there are contactors or cells to command."""
        return bool(self.contactors) or any(store.cells for store in self.stores.values())

    @property
    def stores(self) -> dict[str, StoreConfig]:
        return {"store": self.store} | ({"battery": self.battery} if self.battery else {})

    def mapped_inputs(self) -> Iterator[tuple[tuple[str, ...], Input]]:
        """Every input in use, with the keys that lead to it."""
        for keys, value in walk(self):
            if isinstance(value, Input) and (self.battery or keys[:1] not in HYBRID_ONLY):
                yield keys, value


def with_bus(config: Config, **changes: Any) -> Config:
    """A copy in which these settings of `bus` are changed. They are not checked."""
    return config.model_copy(update={"bus": config.bus.model_copy(update=changes)})
