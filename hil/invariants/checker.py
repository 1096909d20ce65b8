"""Holds a run against the invariants, and keeps the first breach of each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from bms.bus.frame import Frame
from bms.config.schema import Config
from hil.invariants.facts import Facts
from hil.invariants.harm import InrushLimit, SafeArea
from hil.invariants.hazards import Hazard, Reaction
from hil.invariants.honesty import DeadInput, Soc
from hil.invariants.offers import AssuredEnergy, Power
from hil.invariants.precharge import Precharge
from hil.invariants.sensor_faults import SensorFaults
from hil.invariants.service import Clearable, FalseTrip
from hil.scenarios.schema import Invariant, Scenario
from hil.scenarios.tamper import Tamper
from hil.system.rig import Rig


class Check(Protocol):
    def check(self) -> str | None:
        """Called at every tick. Says what is wrong, if anything is."""


CHECKS: dict[Invariant, Callable[[Facts, Sequence[SensorFaults]], Check]] = {
    "inrush": InrushLimit,
    "precharge": Precharge,
    "limits": SafeArea,
    "false_trip": FalseTrip,
    "dead_input": DeadInput,
    "soc": Soc,
    "recovery": Clearable,
    "power": Power,
    "energy": AssuredEnergy,
    "hazard": Hazard,
    "reaction": Reaction,
}


class Breach(NamedTuple):
    invariant: str
    at_s: float
    text: str

    def __str__(self) -> str:
        return f"{self.invariant} at {self.at_s:.2f} s: {self.text}"


class Checker:
    def __init__(
        self,
        scenario: Scenario,
        config: Config,
        rig: Rig,
        tampers: Sequence[Tamper],
        names: Sequence[Invariant],
    ) -> None:
        self.facts = facts = Facts(scenario, config, rig, tampers)
        self._sensors = [SensorFaults(facts, part) for part in facts.parts]
        self._told = [sensors for sensors in self._sensors if sensors.tampers]
        self._checks = {name: CHECKS[name](facts, self._sensors).check for name in names}
        self.breaches: dict[str, Breach] = {}

    def take(self, now_s: float, from_bms: Sequence[Frame]) -> None:
        self.facts.take(now_s, from_bms)
        for sensors in self._told:
            sensors.take()
        for name, check in self._checks.items():
            if (text := check()) and name not in self.breaches:
                self.breaches[name] = Breach(name, now_s, text)
