"""Plays one run of a campaign. Everything here can be sent to another process."""

import traceback
from dataclasses import dataclass, field
from pathlib import Path

from bms.config.schema import Config
from hil.campaign.draw import Script, draw_run
from hil.invariants.judge import Breach
from hil.scenarios.load import Loaded
from hil.scenarios.lockstep import Lockstep
from hil.scenarios.schema import Scenario
from hil.systems import System, system_for

EXCEPTION = "exception"


@dataclass(frozen=True)
class Subject:
    """The config under test, and what it was called."""

    source: str
    config: Config

    def system(self) -> System:
        return system_for(self.source, self.config)

    def lockstep(self, script: Script) -> Lockstep:
        scenario = Scenario.model_validate(script)
        loaded = Loaded("run", scenario, self.system(), self.config, None, Path(self.source))
        return Lockstep(loaded, self.config)


@dataclass
class Outcome:
    seed: int
    script: Script
    breaches: list[Breach] = field(default_factory=list)
    closings: int = 0


def try_seed(subject: Subject, seed: int) -> Outcome:
    return play(subject, seed, draw_run(seed, subject.config, subject.system()))


def play(subject: Subject, seed: int, script: Script) -> Outcome:
    """An exception in the service is a finding too, and must not end the campaign."""
    lockstep, raised = subject.lockstep(script), []
    stage = lockstep.stage
    try:
        while not stage.done():
            lockstep.step()
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        text = f"{error!r} in {Path(place.filename).name}:{place.lineno}"
        raised.append(Breach(EXCEPTION, lockstep.now_s, text))
    assert stage.judge
    breaches = [*stage.judge.breaches.values(), *raised]
    return Outcome(seed, script, breaches, stage.rig.net.switch.closings)
