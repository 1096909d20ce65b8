"""The whole service as a function of time and frames. It reads no clock, socket or file."""

import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from bms import outputs
from bms.bus.frame import Frame
from bms.bus.sender import Sender, period_ticks
from bms.command import Command
from bms.config.schema import Config
from bms.control.hybrid import ALONE, Hybrid
from bms.dbc import find_message, load_dbcs
from bms.events import Event
from bms.limits.promise import Limits, Promise
from bms.protection.protection import Protection
from bms.readings.reader import Reader, Readings
from bms.saved import VERSION, read_saved
from bms.status import State, Status, named_values, state_of
from bms.store import Store

_MOST_EVENTS = 200


class Core:
    """Building it reads the DBCs. With `replaying`, the log's own BMS is no rival."""

    def __init__(self, config: Config, replaying: bool = False) -> None:
        self.config = config
        self._in_command = not (replaying or config.bus.listen_only)
        self._events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        messages, names = load_dbcs(config.bus.dbc), list(config.stores)
        self.stores = [Store(name, store) for name, store in config.stores.items()]
        self.protection = Protection(config, self._events.append)
        self.hybrid = Hybrid(config) if config.battery else None
        energy, power = (find_message(messages, n) for n in ("BMS_Energy", "BMS_ChargeLimits"))
        self._promise = Promise(
            config, period_ticks(energy, config.tick_s), period_ticks(power, config.tick_s)
        )
        self._sender = Sender(
            list(outputs.layouts(messages, names, self.protection.faults)),
            named_values(names, self.protection.faults),
            config.tick_s,
        )
        own_keys = self._sender.keys if self._in_command else frozenset()
        self._reader = Reader(config, messages, own_keys)
        self.receiver = self._reader.receiver
        # The frames that matter; a link may drop all others.
        self.keys = self.receiver.keys | self._sender.keys
        self.status = Status(
            State.STARTING, [None] * len(names), self.protection.verdict, Command(), None, Limits()
        )
        self.wants_save = False
        self._tick = 0
        self._clear_asked = False
        self._latched: dict[str, str] = {}
        self._served_s = -float("inf")

    def step(self, now_s: float, frames: Sequence[Frame]) -> list[Frame]:
        """`now_s` is monotonic; `frames` came since the last call.

        What a stage needs to know from a later one, it takes from the last tick.
        """
        self._tick += 1
        last, trust = self.status, self.protection.verdict

        readings = self._reader.read(now_s, frames, trust.distrusted)
        request = readings.vcu
        found = [
            store.follow(readings.dt_s, sample, request.ignition, allowance.trusted)
            for store, sample, allowance in zip(
                self.stores, readings.samples, trust.stores, strict=True
            )
        ]
        sent = last.command if self._in_command else None
        clear, self._clear_asked = request.clear_faults or self._clear_asked, False
        verdict = self.protection.judge(readings, found, sent, self._expected(readings), clear)
        states = verdict.applied_to(found)
        steering = self.hybrid.steer(readings, states, verdict) if self.hybrid else ALONE
        limits = self._promise.renew(self._tick, readings, states, verdict, steering)
        state = state_of(request.ignition, verdict, limits)
        self.status = Status(
            state, states, verdict, steering.command, steering.switch_state, limits
        )

        if limits.urgent:
            self._note_changes(now_s, last)
        if not self._in_command:
            return []
        return self._sender.frames(self._tick, self.status, limits.urgent)

    def _expected(self, readings: Readings) -> bool:
        """Once all inputs have come, silence is a fault even within the start-up time."""
        is_over = readings.now_s >= readings.since_s + self.config.startup_s
        return readings.vcu.ignition and (is_over or self._served_s >= readings.since_s)

    def _note_changes(self, now_s: float, last: Status) -> None:
        asleep = self.status.state == State.SLEEPING
        if asleep != (last.state == State.SLEEPING):
            self._events.append(Event(now_s, logging.INFO, f"ignition {'off' if asleep else 'on'}"))
            self.wants_save = True
        if (latched := self.protection.latched()) != self._latched:
            self._latched, self.wants_save = latched, True
        if self.status.limits.offered and all(self.status.stores):
            self._served_s = now_s

    def clear_faults(self) -> None:
        """The next step ends the latched faults whose cause is gone, as on the VCU's request."""
        self._clear_asked = True

    def shutdown(self) -> list[Frame]:
        """The last frames to send: actuators safe, and nothing promised."""
        limits = self.status.limits.withdrawn()
        self.status = replace(self.status, state=State.STOPPED, command=Command(), limits=limits)
        return self._sender.frames(self._tick, self.status, True) if self._in_command else []

    def take_events(self) -> list[Event]:
        events = list(self._events)
        self._events.clear()
        return events

    def save(self) -> dict[str, Any]:
        """JSON values, in the schema of bms/saved.py."""
        stores = {store.name: store.save() for store in self.stores}
        return {"version": VERSION, "stores": stores, "latched_faults": self.protection.latched()}

    def restore(self, state: dict[str, Any], off_s: float) -> None:
        """Raises ValueError, KeyError or TypeError if `state` is damaged."""
        saved = read_saved(state)
        for store in self.stores:
            store.restore(saved.stores[store.name].model_dump(), off_s)
        self.protection.restore(saved.latched_faults)
        self._latched = self.protection.latched()
