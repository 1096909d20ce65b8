"""An emulated system for a test in Python to drive. It takes the keys of a scenario file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from bms.bus.frame import Frame
from bms.config.base import Section
from bms.config.document import Document
from bms.config.validate import validate
from bms.errors import InputError
from hil.live.realtime import LiveBus, run_realtime
from hil.scenarios.load import Loaded, check_event, profile_of
from hil.scenarios.lockstep import Lockstep
from hil.scenarios.schema import LONGEST_S, Expectation, Scenario, ScenarioEvent
from hil.scenarios.stage import Stage
from hil.scenarios.watch import Probe

_Section = TypeVar("_Section", bound=Section)
# A test in Python checks for itself, but a scenario must be able to fail.
UNCHECKED: dict[str, Any] = {
    "version": 2,
    "expect": [{"signal": "plant.voltage_v", "above": -1e9, "by_s": 0}],
}


class Bench:
    """Time stands still between calls. Times that are passed in count from now."""

    def __init__(
        self,
        loaded: Loaded,
        folder: Path,
        bus: LiveBus | None = None,
        lead_s: float = 0.0,
        slack_s: float = 0.0,
    ) -> None:
        self._loaded, self._folder, self._bus = loaded, folder, bus
        self._lockstep = None if bus else Lockstep(loaded, loaded.config)
        self.stage = self._lockstep.stage if self._lockstep else Stage(loaded, lead_s, slack_s)
        self._stepped_s = -loaded.config.tick_s
        self._run_until(lambda: self.stage.clock_s >= 0)

    @property
    def now_s(self) -> float:
        """Since the start."""
        return round(self.stage.clock_s, 5)

    def drive(self, drive: str | Path | list[dict[str, Any]] | None = None, **leg: Any) -> None:
        """One leg's keys, which hold until the next call; or a scenario's `drive`."""
        if drive is not None and leg:
            raise InputError("drive takes either a drive, or the keys of one leg")
        given = [{"duration_s": LONGEST_S} | leg] if drive is None else drive
        if "duration_s" in leg:
            given = [leg, {"duration_s": LONGEST_S}]
        keys = {"drive": str(given) if isinstance(given, Path) else given}
        loaded = self._loaded
        scenario = _checked(Scenario, "drive", UNCHECKED | keys | {"start": loaded.scenario.start})
        self.stage.drive(profile_of(scenario, loaded.system, loaded.config, self._folder))

    def inject(self, at_s: float = 0.0, **keys: Any) -> None:
        """An event's keys. It acts from the next tick on."""
        event = _checked(ScenarioEvent, "inject", keys | {"at_s": self._next_s + at_s})
        if event.bms and self._bus:
            raise NeedsLockstepError("only lockstep can stall or restart the BMS")
        check_event(event, self.stage.rig)
        self.stage.add([event])

    def advance(self, duration_s: float) -> None:
        if not 0 <= duration_s <= LONGEST_S:
            raise InputError(f"advance takes 0 to {LONGEST_S:g} s, not {duration_s:g}")
        until_s = self.now_s + duration_s
        self._run_until(lambda: self.stage.clock_s >= until_s)

    def read(self, name: str) -> float | str | None:
        """A signal's latest value, by its name if it has one; or a `plant.` value.

        None if it is not available, or has stopped coming.
        """
        probe, now_s = Probe(name, self.stage.rig), self.stage.clock_s
        probe.catch_up(now_s, self.stage.ticks)
        value = probe.value if probe.heard(now_s) else None
        return value if value is None else probe.choices.get(value, value)

    def expect(
        self, signal: str, by_s: float = 0.0, until_s: float | None = None, **keys: Any
    ) -> None:
        """An expectation's keys. Advances to its end, and raises AssertionError if it fails."""
        __tracebackhide__ = True
        times = {
            "by_s": self.now_s + by_s,
            "until_s": None if until_s is None else self.now_s + until_s,
        }
        watch = self.stage.watch(_checked(Expectation, "expect", keys | times | {"signal": signal}))
        self._run_until(lambda: watch.done)
        self.stage.forget(watch)
        if watch.failure:
            raise AssertionError(watch.failure)

    @property
    def _next_s(self) -> float:
        return self.now_s + (self._loaded.config.tick_s if self._lockstep else 0.0)

    def _run_until(self, done: Callable[[], bool]) -> None:
        if self._lockstep:
            while not done():
                self._lockstep.step()
        elif self._bus and not done():
            resumed = _Resumed(self.stage, self._stepped_s + self._loaded.config.tick_s)
            if run_realtime(resumed, self._bus, self._loaded.config.tick_s, done=done):
                raise KeyboardInterrupt
            self._stepped_s = self.stage.ticks[-1][0]


class _Resumed:
    def __init__(self, stage: Stage, from_s: float) -> None:
        self._stage, self._from_s = stage, from_s

    def step(self, now_s: float, frames: list[Frame]) -> list[Frame]:
        return self._stage.step(self._from_s + now_s, frames)


class NeedsLockstepError(Exception):
    pass


def _checked(section: type[_Section], call: str, keys: dict[str, Any]) -> _Section:
    return validate(section, Document(f"{call}()", keys))
