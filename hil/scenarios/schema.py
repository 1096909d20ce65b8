"""The format of a scenario file."""

import math
from typing import Any, Literal, Self, get_args

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bms.config.base import Celsius, NonNegative, Percent, Positive, Section
from hil.driving.cycle import Mode, Phase
from hil.plant.actuators import DcdcFault, SwitchFault
from hil.plant.string import CellFlaw
from hil.plant.variation import NOMINAL, Variation

NOT_AVAILABLE, FROZEN = "not available", "frozen"
NAMED_DRIVES = ("cycle", "town", "charge")
LONGEST_S = 86_400.0
_MOST_W, _MOST_A = 1e6, 1e4

ModeName = Literal["standby", "idle_stop", "crank", "assist", "drive", "brake_soon", "brake"]
_UpToVersion2 = Literal[
    "inrush", "precharge", "limits", "false_trip", "dead_input", "soc", "recovery"
]
Invariant = Literal[_UpToVersion2, "power", "energy", "hazard", "reaction"]


def _given(section: Section, names: tuple[str, ...]) -> list[str]:
    return [name for name in names if getattr(section, name) is not None]


class Start(Section):
    store_soc_pct: Percent = 60.0
    battery_soc_pct: Percent = 60.0
    temperature_c: Celsius = 25.0
    seed: int = 0
    store_voltage_v: NonNegative | None = None
    battery_voltage_v: NonNegative | None = None

    @model_validator(mode="after")
    def _says_it_once(self) -> Self:
        for name in ("store", "battery"):
            if {f"{name}_soc_pct", f"{name}_voltage_v"} <= self.model_fields_set:
                raise ValueError(f"give {name}_soc_pct or {name}_voltage_v, not both")
        return self


class Leg(Section):
    duration_s: Positive
    mode: ModeName = "standby"
    power_w: float = Field(default=0.0, ge=-_MOST_W, le=_MOST_W)
    current_a: float = Field(default=0.0, ge=-_MOST_A, le=_MOST_A)

    def phase(self) -> Phase:
        return Phase(self.duration_s, Mode[self.mode.upper()], self.power_w, self.current_a)


class ScenarioEvent(Section):
    """One action at `at_s`, undone after `for_s` if that is given."""

    at_s: NonNegative
    for_s: Positive | None = None

    signal: str | None = None
    set: bool | float | str | None = None
    add: float | None = None
    scale: float | None = None
    raw: int | None = Field(default=None, ge=0)
    ramp: float | None = None

    message: str | None = None
    spoil: Literal["drop", "crc", "counter", "length"] | None = None

    switch: SwitchFault | None = None
    dcdc: DcdcFault | None = None
    contactor: Literal["minus", "precharge", "plus"] | None = None
    cell: int | None = Field(default=None, ge=1)
    flaw: SwitchFault | CellFlaw | None = None
    heat: Literal["store", "battery"] | None = None
    ignition: bool | None = None
    vcu: Literal["ignore_limits", "clear_faults", "disconnect"] | None = None
    bus: Literal["unplugged", "second_bms"] | None = None
    bms: Literal["stalled", "off", "crashed"] | None = None
    load_a: float | None = Field(default=None, ge=-_MOST_A, le=_MOST_A)

    @field_validator("bms", mode="before")
    @classmethod
    def _off_needs_no_quotes(cls, value: Any) -> Any:
        return "off" if value is False else value

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        actions = (
            "signal",
            "message",
            "switch",
            "dcdc",
            "ignition",
            "vcu",
            "bus",
            "bms",
            "load_a",
            "contactor",
            "cell",
            "heat",
        )
        if len(_given(self, actions)) != 1:
            raise ValueError(f"an event needs exactly one of {', '.join(actions)}")
        changes = _given(self, ("set", "add", "scale", "raw", "ramp"))
        if self.heat:
            if changes != ["ramp"]:
                raise ValueError("heat goes with ramp, in K a second")
        elif self.cell and changes == ["ramp"]:
            if self.flaw not in ("loose_wire", "high"):
                raise ValueError("a cell's ramp goes with the flaw loose_wire or high")
        elif len(changes) != (self.signal is not None):
            raise ValueError("signal goes with exactly one of set, add, scale, raw and ramp")
        flaws = get_args(SwitchFault if self.contactor else CellFlaw)
        if (self.flaw in flaws) != bool(self.contactor or self.cell):
            raise ValueError(f"flaw goes with contactor or cell, and is one of {', '.join(flaws)}")
        if (self.message is None) != (self.spoil is None):
            raise ValueError("message and spoil go together")
        return self

    @property
    def end_s(self) -> float:
        return math.inf if self.for_s is None else self.at_s + self.for_s

    @property
    def misreads(self) -> bool:
        """Whether it spoils a cell's reading, and not the cell."""
        return self.flaw in ("loose_wire", "zero", "high", "unread")

    def ramped(self, now_s: float) -> float:
        """The error that its ramp has come to."""
        return (self.ramp or 0.0) * (now_s - self.at_s)

    def holds(self, now_s: float) -> bool:
        return self.at_s <= now_s < self.end_s


class Expectation(Section):
    """Must be true at `by_s`, and from then to `until_s` if that is given."""

    signal: str
    by_s: NonNegative = Field(le=LONGEST_S)
    until_s: NonNegative | None = Field(default=None, le=LONGEST_S)

    equals: bool | float | str | None = None
    above: float | None = None
    below: float | None = None
    near: str | None = None
    within: Positive | None = None
    max_step: NonNegative | None = None
    max_spread: NonNegative | None = None
    or_unknown: bool = False

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        tests = ("equals", "above", "below", "near", "max_step", "max_spread")
        if not _given(self, tests):
            raise ValueError(f"an expectation needs one of {', '.join(tests)}")
        if (self.near is None) != (self.within is None):
            raise ValueError("near and within go together")
        if self.until_s is None and _given(self, ("max_step", "max_spread")):
            raise ValueError("max_step and max_spread need until_s")
        if self.until_s is not None and self.until_s < self.by_s:
            raise ValueError("until_s cannot come before by_s")
        return self

    @property
    def end_s(self) -> float:
        return self.by_s if self.until_s is None else self.until_s


class Without(Section):
    """How the protection under test is switched off."""

    fault: str | None = None
    settings: dict[str, Any] = {}
    saved_state: bool = False


class Scenario(Section):
    version: Literal[1, 2, 3] = 1
    about: str = ""
    config: str = "hess42"
    settings: dict[str, Any] = {}
    physics: str | None = None
    physics_map: list[str] = []
    plant: Variation = NOMINAL
    start: Start = Field(default_factory=Start)
    drive: list[Leg] | str = [Leg(duration_s=1)]
    events: list[ScenarioEvent] = Field(default=[], max_length=1000)
    expect: list[Expectation] = Field(default=[], max_length=1000)
    invariants: list[Invariant] = []
    duration_s: Positive | None = Field(default=None, le=LONGEST_S)
    without: Without | None = None

    @field_validator("drive", mode="before")
    @classmethod
    def _has_a_drive(cls, value: Any) -> Any:
        named = isinstance(value, str) and (value in NAMED_DRIVES or "." in value)
        if not (named or (isinstance(value, list) and value)):
            raise ValueError(
                "should be a file, 'town', 'charge' or 'cycle', or a list of legs such as "
                "'- {duration_s: 5, mode: drive}'; leave it out to stand still"
            )
        return value

    @field_validator("invariants", mode="before")
    @classmethod
    def _all_of_them(cls, value: Any, info: ValidationInfo) -> Any:
        known = Invariant if info.data.get("version", 1) >= 3 else _UpToVersion2
        return list(get_args(known)) if value == "all" else value

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if not (self.expect or (self.invariants and self.duration_s)):
            raise ValueError("a scenario needs expect, or invariants with duration_s")
        return self

    @property
    def end_s(self) -> float:
        return max([self.duration_s or 0.0, *(expectation.end_s for expectation in self.expect)])
