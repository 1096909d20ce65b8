"""The whole service as a function of time and frames. It reads no clock, socket or file."""

import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from bms import outputs
from bms.bus.frame import Frame
from bms.bus.sender import Sender, period_ticks
from bms.command import Command
from bms.config.schema import Config
from bms.control.hybrid import Hybrid
from bms.control.pack import Overheard, PackControl, PackSteering
from bms.control.steering import ALONE
from bms.dbc import find_message, load_dbcs
from bms.events import Event
from bms.limits.promise import Limits, Promise
from bms.mapped import Mapped
from bms.pack_outputs import PackOutputs
from bms.protection.protection import Protection
from bms.readings.reader import Reader
from bms.saved import VERSION, read_saved
from bms.status import State, Status, Waiting, named_values, state_of, waiting_for
from bms.store import Store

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
        self.stores = [Store(name, store, config.margins) for name, store in config.stores.items()]
        self.protection = Protection(config, self._events.append)
        self.hybrid = Hybrid(config) if config.battery else None
        energy, power = (find_message(messages, n) for n in ("BMS_Energy", "BMS_ChargeLimits"))
        self._promise = Promise(
            config, period_ticks(energy, config.tick_s), period_ticks(power, config.tick_s)
        )
        self.status = Status(
            State.STARTING,
            Waiting.INPUTS,
            [None] * len(names),
            self.protection.verdict,
            Command(),
            None,
            Limits(),
        )
        pack = PackOutputs(config, messages)
        values = named_values(names, self.protection.faults) | pack.values
        layouts = chain(pack.layouts(), outputs.layouts(messages, names, self.protection.faults))
        self._sender = Sender(list(layouts) if config.outputs.hess else [], values, config.tick_s)
        self.mapped = None
        if not config.outputs.is_plain:
            self.mapped = Mapped(config, messages, values, self.status, self._sender.keys)
        self._command_ticks = 1
        if self.hybrid and not self.mapped:
            self._command_ticks = period_ticks(find_message(messages, "BMS_Command"), config.tick_s)
        own_keys = (self.mapped or self._sender).keys
        self._reader = Reader(config, messages, own_keys if self._in_command else frozenset())
        self.receiver = self._reader.receiver
        self._pack: PackControl | Overheard | None = None
        if config.is_pack and self._in_command:
            self._pack = PackControl(config)
        elif config.is_pack:
            self._pack = Overheard(config, messages, self.receiver)
        # The frames that matter; a link may drop all others.
        self.keys = self.receiver.keys | own_keys
        self.wants_save = self._was_known = False
        self._tick = 0
        self._clear_asked = False
        self._latched: dict[str, str] = {}

    def step(self, now_s: float, frames: Sequence[Frame]) -> list[Frame]:
        """`now_s` is monotonic; `frames` came since the last call.

        What a stage needs to know from a later one, it takes from the last tick.
        """
        self._tick += 1
        last, trust = self.status, self.protection.verdict

        readings = self._reader.read(now_s, frames, trust.distrusted)
        request = readings.vcu
        for note in readings.notes:
            self._events.append(Event(now_s, logging.WARNING, note))
        found, dt_s = [], readings.dt_s
        for n, store in enumerate(self.stores):
            sample, bleeding = readings.samples[n], last.pack.bleeds[n].bleeding
            trusted, doubted = trust.stores[n].trusted, trust.stores[n].doubt_v > 0.0
            found.append(store.follow(dt_s, sample, request.ignition, trusted, bleeding, doubted))
        sent = last.command if self._in_command else None
        clear, self._clear_asked = request.clear_faults or self._clear_asked, False
        verdict = self.protection.judge(readings, found, sent, clear, last.pack.connection)
        states = verdict.applied_to(found, readings.samples)
        steering = ALONE
        if self.hybrid:
            is_sent = self._tick % self._command_ticks == 0
            steering = self.hybrid.steer(readings, states, verdict, last.limits.standing_w, is_sent)
        pack = self._pack.steer(readings, states, verdict) if self._pack else last.pack
        if clear:
            self._promise.forgive()
        limits = self._promise.renew(
            self._tick, readings, states, verdict, steering, pack.connection
        )
        waiting = waiting_for(request, states[0], verdict, limits)
        self.status = Status(
            state_of(waiting, verdict),
            waiting,
            states,
            verdict,
            steering.command,
            steering.switch_state,
            limits,
            pack,
            readings.samples,
            found,
            self._tick,
        )

        if limits.urgent:
            self._note_changes(now_s, last)
        if not self._in_command:
            return []
        sending = self._sender.frames(self._tick, self.status, limits.urgent)
        return self.mapped.frames(readings, self.status, sending) if self.mapped else sending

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
        if (latched := self.protection.latched()) != self._latched:
            self._latched, self.wants_save = latched, True

    def clear_faults(self) -> None:
        """The next step ends the latched faults whose cause is gone, as on the VCU's request."""
        self._clear_asked = True

    def shutdown(self) -> list[Frame]:
        """The last frames to send: actuators safe, and nothing promised."""
        limits = self.status.limits.withdrawn()
        self.status = replace(
            self.status, state=State.STOPPED, command=Command(), limits=limits, pack=PackSteering()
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
        """JSON values, in the schema of bms/saved.py."""
        at_rest = self.status.state in (State.SLEEPING, State.STOPPED)
        return {
            "version": VERSION,
            "unseen_s": 0.0 if at_rest else self.config.daemon.save_period_s + _RUN_ON_S,
            "stores": {store.name: store.save() for store in self.stores},
            "latched_faults": self.protection.latched(),
        }

    def restore(self, state: dict[str, Any], off_s: float) -> None:
        """Raises ValueError, KeyError or TypeError if `state` is damaged."""
        saved = read_saved(state)
        for store in self.stores:
            store.restore(saved.stores[store.name].model_dump(), off_s, min(off_s, saved.unseen_s))
        self.protection.restore(saved.latched_faults)
        if 0 < off_s < _BRIEF_S:
            self.receiver.await_counters()
            if self.hybrid:
                self.hybrid.switch.may_have_just_opened()
        self._latched = self.protection.latched()
