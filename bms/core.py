"""The whole service as a function of time and frames. It reads no clock, socket or file."""

import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from bms.bus.frame import Frame
from bms.bus.sender import Sender
from bms.common.events import Event
from bms.config.schema import Config
from bms.control.hybrid import Hybrid
from bms.dbc import load_dbcs
from bms.orders.actuators import Command, PackCommand
from bms.publish import outputs
from bms.publish.mapped import Mapped
from bms.publish.pack_outputs import PackOutputs
from bms.publish.status import State, Status, Waiting, named_values, state_of, waiting_for
from bms.readings.reader import Reader
from bms.safety.gate import Gate
from bms.safety.layer import Safety
from bms.stages.estimation import Estimation
from bms.stages.planning import Planning
from bms.stages.saved import VERSION, read_saved

_MOST_EVENTS = 200
# After a crash the VCU goes on for up to this long, until it misses the limits.
_RUN_ON_S = 1.0
# So quick a restart may come in the middle of a fault. After a longer one, all nodes start afresh.
_BRIEF_S = 30.0


class Core:
    """Building it reads the DBCs. With `replaying`, the log's own BMS is no rival."""

    def __init__(self, config: Config, replaying: bool = False) -> None:
        self.config = config
        self._in_command = not (replaying or config.bus.listen_only)
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        messages, names = load_dbcs(config.bus.dbc), list(config.stores)
        self.safety, self._gate = Safety(config, self._events.append), Gate(config)
        self._estimation = Estimation(config, self._events.append, replaying)
        self._planning = Planning(config, messages, self._in_command)
        self.stores = self._estimation.stores
        self.status = Status(
            State.STARTING,
            Waiting.INPUTS,
            [None] * len(names),
            self.safety.verdict,
            Command(),
            None,
            self._planning.nothing,
        )
        pack = PackOutputs(config, messages)
        values = named_values(names, self.safety.faults) | pack.values
        layouts = chain(pack.layouts(), outputs.layouts(messages, names, self.safety.faults))
        self._sender = Sender(list(layouts) if config.outputs.hess else [], values, config.tick_s)
        self.mapped = None
        if not config.outputs.is_plain:
            self.mapped = Mapped(config, messages, values, self.status, self._sender.keys)
        own_keys = (self.mapped or self._sender).keys
        self._reader = Reader(
            config, messages, own_keys if self._in_command else frozenset(), replaying
        )
        self.receiver = self._reader.receiver
        if config.is_pack and not self._in_command:
            self._planning.overhear(messages, self.receiver)
        # The frames that matter; a link may drop all others.
        self.keys = self.receiver.keys | own_keys | (self.mapped.requests if self.mapped else set())
        self.wants_save = self._was_known = False
        self._tick, self._replaying = 0, replaying
        self._clear_asked = False
        self._kept = self._to_keep()

    def step(self, now_s: float, frames: Sequence[Frame]) -> list[Frame]:
        """`now_s` is monotonic; `frames` came since the last call.

        What a stage needs to know from a later one, it takes from the last tick.
        """
        self._tick += 1
        last, safety, planning = self.status, self.safety, self._planning

        readings = self._reader.read(now_s, frames, last.verdict.distrusted)
        for note in readings.notes:
            self._events.append(Event(now_s, logging.WARNING, note))
        clear, self._clear_asked = readings.vcu.clear_faults or self._clear_asked, False
        safety.check(readings, last.command if self._in_command else None, last.pack, clear)
        found, reports = self._estimation.estimate(
            readings, safety.verdict, last.pack.bleeds, clear
        )
        if clear:
            planning.clear()
        verdict = safety.conclude(readings, reports, planning.failure, clear)
        states = self._estimation.usable(found, readings.samples, verdict)
        asked = planning.orders(self._tick, readings, states, verdict)
        command, pack, limits = self._gate.passed(readings, verdict, asked)
        if verdict is not last.verdict and not limits.urgent:
            limits = limits._replace(urgent=True)
        waiting = waiting_for(readings.vcu, states[0], verdict, limits)
        if self._replaying and not all(states):
            # With cells missing no limit can be given, but the store's own SOC still can.
            states = [
                s or (f if f and f.known and f.cells else None)
                for s, f in zip(states, found, strict=True)
            ]
        self.status = Status(
            state_of(waiting, verdict),
            waiting,
            states,
            verdict,
            command,
            planning.switch_state,
            limits,
            pack,
            readings.samples,
            found,
            self._tick,
            safety.drifted_cells,
        )

        if limits.urgent:
            self._note_changes(now_s, last)
        if not self._in_command:
            return []
        sending = self._sender.frames(self._tick, self.status, limits.urgent)
        return (
            self.mapped.frames(readings, frames, self.status, sending) if self.mapped else sending
        )

    @property
    def hybrid(self) -> Hybrid | None:
        return self._planning.hybrid

    @property
    def second_frames(self) -> list[Frame]:
        """What the last `step` or `shutdown` has for the second bus."""
        return self.mapped.second_frames if self.mapped else []

    def _note_changes(self, now_s: float, last: Status) -> None:
        asleep = self.status.state == State.SLEEPING
        if asleep != (last.state == State.SLEEPING):
            self._events.append(Event(now_s, logging.INFO, f"ignition {'off' if asleep else 'on'}"))
            self.wants_save = True
        if all(self.status.stores) and not self._was_known:
            # After a crash, even this first SOC is better than a working store's voltage.
            self._was_known = self.wants_save = True
        if (kept := self._to_keep()) != self._kept:
            self._kept, self.wants_save = kept, True

    def _to_keep(self) -> tuple[object, ...]:
        """What a crash must not undo."""
        saved = self.safety.save()
        trips = len(saved.pop("trips_ago_s"))
        return self.safety.latched(), saved, trips

    def clear_faults(self) -> None:
        """The next step ends the latched faults whose cause is gone, as on the VCU's request."""
        self._clear_asked = True

    def shutdown(self) -> list[Frame]:
        """The last frames to send: actuators safe, and no limits published."""
        limits = self.status.limits.withdrawn()
        self.status = replace(
            self.status, state=State.STOPPED, command=Command(), limits=limits, pack=PackCommand()
        )
        if not self._in_command:
            return []
        sending = self._sender.frames(self._tick, self.status, True)
        return self.mapped.last_frames(self.status, sending) if self.mapped else sending

    def take_events(self) -> list[Event]:
        events = list(self._events)
        self._events.clear()
        return events

    def save(self) -> dict[str, Any]:
        """JSON values, in the schema of bms/stages/saved.py."""
        at_rest = self.status.state in (State.SLEEPING, State.STOPPED)
        return {
            "version": VERSION,
            "unseen_s": 0.0 if at_rest else self.config.daemon.save_period_s + _RUN_ON_S,
            "stores": self._estimation.save(),
            "latched_faults": self.safety.latched(),
            "safety": self.safety.save(),
            "charging": self._planning.stages and self._planning.stages.save(),
        }

    def restore(self, state: dict[str, Any], off_s: float) -> None:
        """Raises ValueError, KeyError or TypeError if `state` is damaged."""
        saved = read_saved(state)
        self._estimation.restore(saved.stores, off_s, min(off_s, saved.unseen_s))
        self.safety.restore(saved.latched_faults, saved.safety.model_dump(), off_s)
        if saved.charging and self._planning.stages:
            self._planning.stages.restore(saved.charging.model_dump())
        if 0 < off_s < _BRIEF_S:
            self.receiver.await_counters()
            if self.hybrid:
                self.hybrid.switch.may_have_just_opened()
        self._kept = self._to_keep()
