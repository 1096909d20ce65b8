"""Holds a run against the invariants, and keeps the first breach of each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from bms.bus.frame import Frame
from bms.config.schema import Config
from hil.invariants.facts import Facts
from hil.invariants.harm import Inrush, Limits
from hil.invariants.honesty import DeadInput, Soc
from hil.invariants.lies import Lies
from hil.invariants.precharge import Precharge
from hil.invariants.service import FalseTrip, Recovery
from hil.rig import Rig
from hil.scenarios.schema import Invariant, Scenario
from hil.scenarios.tamper import Tamper


class Check(Protocol):
    def check(self) -> str | None:
        """Called at every tick. Says what is wrong, if anything is."""


CHECKS: dict[Invariant, Callable[[Facts, Sequence[Lies]], Check]] = {
    "inrush": Inrush,
    "precharge": Precharge,
    "limits": Limits,
    "false_trip": FalseTrip,
    "dead_input": DeadInput,
    "soc": Soc,
    "recovery": Recovery,
}


class Breach(NamedTuple):
    invariant: str
    at_s: float
    text: str

    def __str__(self) -> str:
        return f"{self.invariant} at {self.at_s:.2f} s: {self.text}"


class Judge:
    def __init__(
        self, scenario: Scenario, config: Config, rig: Rig, tampers: Sequence[Tamper]
    ) -> None:
        self.facts = facts = Facts(scenario, config, rig, tampers)
        self._lies = [Lies(facts, part) for part in facts.parts]
        self._told = [lies for lies in self._lies if lies.tampers]
        self._checks = {name: CHECKS[name](facts, self._lies).check for name in scenario.invariants}
        self.breaches: dict[str, Breach] = {}

    def take(self, now_s: float, from_bms: Sequence[Frame]) -> None:
        self.facts.take(now_s, from_bms)
        for lies in self._told:
            lies.take()
        for name, check in self._checks.items():
            if (text := check()) and name not in self.breaches:
                self.breaches[name] = Breach(name, now_s, text)
