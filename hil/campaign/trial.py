"""Plays one run of a campaign. Everything here can be sent to another process."""

import atexit
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from bms.config.load import load_config
from bms.config.schema import Config, with_bus
from bms.errors import raised
from hil.campaign.draw import Script, draw_run
from hil.invariants.checker import Breach
from hil.physics.choice import Physics
from hil.plant.store import PlantError
from hil.scenarios.load import Loaded, all_heard, profile_of, transmitting
from hil.scenarios.lockstep import Lockstep
from hil.scenarios.schema import Scenario
from hil.scores.table import Share
from hil.system.systems import System, system_for

EXCEPTION = "exception"


@dataclass(frozen=True)
class Subject:
    """The config under test, and what it was called."""

    source: str
    config: Config
    # A worker on another machine has no copy of them.
    dbcs: tuple[bytes, ...]
    physics: Physics | None = None

    @classmethod
    def load(cls, source: str, physics: Physics | None = None) -> "Subject":
        config = transmitting(load_config(source))
        return cls(
            source, config, tuple(Path(path).read_bytes() for path in config.bus.dbc), physics
        )

    def system(self) -> System:
        paths = list(map(_dbc_here, self.config.bus.dbc, self.dbcs))
        return system_for(self.source, with_bus(self.config, dbc=paths), self.physics)

    def lockstep(self, script: Script) -> Lockstep:
        scenario, system = Scenario.model_validate(script), self.system()
        assert system.config
        config = all_heard(system.config).model_copy(update=scenario.settings)
        system = replace(system, config=system.config.model_copy(update=scenario.settings))
        profile = profile_of(scenario, system, config, Path())
        loaded = Loaded("run", scenario, system, config, None, Path(self.source), profile)
        return Lockstep(loaded, config)


@cache
def _dbc_here(path: str, content: bytes) -> str:
    with suppress(OSError):
        if Path(path).read_bytes() == content:
            return path
    folder = tempfile.mkdtemp(prefix="bms-hil-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (copy := Path(folder, Path(path).name)).write_bytes(content)
    return str(copy)


@dataclass
class TrialOutcome:
    seed: int
    script: Script
    breaches: list[Breach] = field(default_factory=list)
    closings: int = 0
    samples: list[Share] = field(default_factory=list)
    # Its length, and for how long each invariant had an excuse.
    duration_s: float = 0.0
    excused_s: dict[str, float] = field(default_factory=dict)
    # The power limits that were tried on a copy of the plant, and those that were too high at all.
    held: int = 0
    held_too_high: int = 0
    unchecked: set[str] = field(default_factory=set)


def try_seed(subject: Subject, seed: int) -> TrialOutcome:
    return play(subject, seed, draw_run(seed, subject.config, subject.system()))


def play(subject: Subject, seed: int, script: Script) -> TrialOutcome:
    """An exception in the service is a finding too, and must not end the campaign."""
    lockstep, errors = subject.lockstep(script), []
    stage = lockstep.stage
    try:
        while not stage.done():
            lockstep.step()
    except PlantError as error:
        assert stage.checker
        stage.checker.facts.unchecked.add(f"seed {seed} from {lockstep.now_s:.1f} s on: {error}")
    except Exception as error:
        errors.append(Breach(EXCEPTION, lockstep.now_s, raised(error)))
    # The service outlives these, but they are faults of its own all the same.
    errors += [Breach(EXCEPTION, e.time_s, e.text) for e in lockstep.own_failures[:1]]
    assert stage.checker
    breaches = [*stage.checker.breaches.values(), *errors]
    facts = stage.checker.facts
    return TrialOutcome(
        seed,
        script,
        breaches,
        stage.rig.net.switch.closings,
        facts.samples,
        facts.ticks * facts.config.tick_s,
        {name: ticks * facts.config.tick_s for name, ticks in facts.excused.items()},
        facts.held,
        facts.held_too_high,
        facts.unchecked,
    )
