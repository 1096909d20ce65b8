"""Plays a scenario against our own core in lockstep, or against any BMS on a bus."""

from dataclasses import dataclass, field

from bms.config.schema import Config
from bms.daemon.canlog import Tick
from hil.live.realtime import LiveBus, run_realtime
from hil.scenarios.load import Loaded
from hil.scenarios.lockstep import Lockstep
from hil.scenarios.stage import Stage


@dataclass
class Result:
    name: str
    failures: list[str] = field(default_factory=list)
    skipped: str | None = None
    # Causes of a failure that may lie outside the BMS.
    hints: list[str] = field(default_factory=list)
    ticks: list[Tick] = field(default_factory=list)
    # What the plant could not tell, and so neither passed nor failed.
    unchecked: list[str] = field(default_factory=list)

    @property
    def duration_s(self) -> float:
        return self.ticks[-1][0] if self.ticks else 0.0


def in_lockstep(loaded: Loaded) -> Result:
    return _lockstep(loaded, loaded.config, keeps_state=True)


def proved(loaded: Loaded) -> Result:
    """A scenario that fails with its protection on proves nothing by failing with it off."""
    result = in_lockstep(loaded)
    return result if result.failures else unprotected(loaded)


def unprotected(loaded: Loaded) -> Result:
    """Passes if the scenario fails with its protection switched off."""
    if loaded.unprotected is None or loaded.scenario.without is None:
        return Result(loaded.name, skipped="it names nothing to switch off under `without`")
    result = _lockstep(loaded, loaded.unprotected, not loaded.scenario.without.saved_state)
    result.failures = [] if result.failures else ["it passes with its protection switched off"]
    return result


def _lockstep(loaded: Loaded, config: Config, keeps_state: bool) -> Result:
    play = Lockstep(loaded, config, keeps_state)
    while not play.stage.done():
        play.step()
    return _result(loaded, play.stage)


def _result(loaded: Loaded, stage: Stage) -> Result:
    unchecked = sorted(stage.checker.facts.unchecked) if stage.checker else []
    return Result(loaded.name, stage.failures(), ticks=list(stage.ticks), unchecked=unchecked)


def on_bus(
    loaded: Loaded, bus: LiveBus, lead_s: float, slack_s: float, used: bool = False
) -> Result:
    """`used` says that the same BMS has been through another scenario."""
    if any(event.bms for event in loaded.scenario.events):
        return Result(loaded.name, skipped="only lockstep can stall or restart the BMS")
    stage = Stage(loaded, lead_s, slack_s)
    if run_realtime(stage, bus, loaded.config.tick_s, done=stage.done):
        raise KeyboardInterrupt
    result, scenario = _result(loaded, stage), loaded.scenario
    if result.failures and scenario.model_fields_set & {"config", "settings"}:
        result.hints.append("the BMS on the bus must itself have this one's config and settings")
    if result.failures and used:
        result.hints.append("the BMS remembers the last plant; try this one on a fresh BMS")
    return result
