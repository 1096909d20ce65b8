"""A stage with our own core beside it, which stalls, stops and crashes as a daemon would."""

import json

from bms.bus.frame import Frame
from bms.common.events import Event
from bms.config.schema import Config
from bms.core import Core
from hil.lockstep.loop import answer
from hil.scenarios.load import Loaded
from hil.scenarios.stage import Stage

_OWN_FAILURES = ("estimator_failed", "control_failed")


class Lockstep:
    """Without `keeps_state`, every restart is a first start."""

    def __init__(self, loaded: Loaded, config: Config, keeps_state: bool = True) -> None:
        self.stage, self.core = Stage(loaded), Core(config)
        self.now_s = 0.0
        # The exceptions that the core has caught.
        self.own_failures: list[Event] = []
        self._config, self._keeps_state = config, keeps_state
        self._ticks = 0
        self._waiting: list[Frame] = []
        self._answer: list[Frame] = []
        self._down = self._asked = False
        # The state file, when it was written, and when it is next due.
        self._saved: str | None = None
        self._saved_s = self._save_s = 0.0

    def step(self) -> None:
        self.now_s = now_s = self._ticks * self._config.tick_s
        self._ticks += 1
        self._waiting += self.stage.step(now_s, self._answer)
        self._answer = []
        troubles = {event.bms for event in self.stage.holding}
        if "off" in troubles or "crashed" in troubles:
            if not self._down and "crashed" not in troubles:
                self.core.shutdown()
                self._save()
            self._down, self._waiting = True, []
        elif "stalled" not in troubles:
            if self._down:
                self._restart()
            self._clear_by_hand()
            self._answer, self._waiting = answer(self.core, now_s, self._waiting), []
            if self.core.status.limits.urgent:
                events = self.core.take_events()
                self.own_failures += [e for e in events if e.fault.endswith(_OWN_FAILURES)]
            if self.core.wants_save or now_s >= self._save_s:
                self._save()

    def _clear_by_hand(self) -> None:
        """Where no signal carries the request, someone gives the command."""
        was_asked, self._asked = self._asked, self.stage.rig.vcu.clear_faults
        if self._asked and not was_asked and self._config.vcu.clear_faults is None:
            self.core.clear_faults()

    def _save(self) -> None:
        self.core.wants_save = False
        self._saved, self._saved_s = json.dumps(self.core.save()), self.now_s
        self._save_s = self.now_s + self._config.daemon.save_period_s

    def _restart(self) -> None:
        self.core, self._down, self._save_s = Core(self._config), False, self.now_s
        if self._keeps_state and self._saved:
            self.core.restore(json.loads(self._saved), self.now_s - self._saved_s)
