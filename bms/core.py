"""The whole service as a function of time and frames. It reads no clock, socket or file."""

import logging
from collections.abc import Sequence
from typing import Any

from bms.bus.frame import Frame
from bms.bus.publisher import ENERGY_SLOT, POWER_SLOT, Publisher
from bms.bus.receiver import Receiver
from bms.config.control import Modes
from bms.config.schema import Config
from bms.control.hybrid import Hybrid
from bms.dbc import load_dbcs
from bms.limits.promise import Promise
from bms.protection.protection import SEVERITIES, Event, Protection
from bms.protection.system_guard import Command
from bms.status import State, Status
from bms.store import Store

_STATE_BY_SEVERITY = {
    SEVERITIES.index("derate"): State.DERATED,
    SEVERITIES.index("trip"): State.TRIPPED,
}


class Core:
    """Building it reads the DBCs. With `replaying`, the log's own BMS is no rival."""

    def __init__(self, config: Config, replaying: bool = False) -> None:
        self.config = config
        messages = load_dbcs(config.bus.dbc)
        inputs = {".".join(keys): mapping for keys, mapping in config.mapped_inputs()}
        self.receiver = Receiver(messages, inputs, config.tick_s)
        self.stores = [Store(name, store, config) for name, store in config.stores.items()]
        self.protection = Protection(config, self.receiver, self.stores)
        self.hybrid = Hybrid(config, self.receiver, *self.stores) if config.battery else None
        self.status = Status()
        self.wants_save = False
        self._promise = Promise(config, self.stores, self.hybrid)
        self._publisher = Publisher(
            messages, config.tick_s, self.status, self.stores, self.protection.faults
        )
        self._in_command = not (replaying or config.bus.listen_only)
        # The frames that matter; a link may drop all others.
        self.keys = self.receiver.keys | self._publisher.keys
        self._ignition_input, self._mode_input = (
            self.receiver.inputs[f"vcu.{name}"] for name in ("ignition", "mode")
        )
        # A number that the DBC does not define is no mode.
        self._ignition_input.min, self._ignition_input.max = 0, 1
        self._mode_input.min, self._mode_input.max = 0, len(Modes.model_fields) - 1
        total_ah = sum(store.model.capacity_ah for store in self.stores)
        self._weights = [(store, store.model.capacity_ah / total_ah) for store in self.stores]
        self._ignition = True
        self._now_s: float | None = None
        self._expected_s = self._powers_s = 0.0
        self._tick = 0
        self._latched: dict[str, str] = {}
        self._situation: tuple[object, ...] = ()

    def step(self, now_s: float, frames: Sequence[Frame]) -> list[Frame]:
        """`now_s` is monotonic; `frames` came since the last call."""
        dt_s = self._advance(now_s)
        protection, status = self.protection, self.status

        self.receiver.take(now_s, frames)
        if self._in_command and not self._publisher.keys.isdisjoint(dict(frames)):
            protection.system.saw_rival(now_s)
        mode = self._follow_vcu(now_s)

        for guard in protection.guards:
            guard.feed(dt_s, self._ignition)

        expected = self._ignition and now_s >= self._expected_s
        faults_changed = protection.check(
            now_s, dt_s, expected, status.command if self._in_command else None
        )
        if faults_changed and (latched := protection.latched()) != self._latched:
            self._latched, self.wants_save = latched, True

        if self.hybrid:
            status.command = self.hybrid.update(dt_s, mode, protection.verdict)
            status.switch_state = self.hybrid.switch_state()

        offered = self._summarise(mode)
        # News cannot wait for each message's turn.
        situation = (offered, status.switch_state, status.soc_pct is None, status.command.close)
        urgent = faults_changed or situation != self._situation
        self._situation = situation
        self._make_promises(now_s, offered, urgent)

        self._tick += 1
        return self._publisher.frames(self._tick, urgent) if self._in_command else []

    def _advance(self, now_s: float) -> float:
        if self._now_s is None:
            self._now_s = self._powers_s = now_s
            self._expected_s = now_s + self.config.startup_s
        dt_s, self._now_s = max(0.0, now_s - self._now_s), max(now_s, self._now_s)
        self.protection.system.saw_tick(now_s, dt_s)
        return dt_s

    def _follow_vcu(self, now_s: float) -> int | None:
        """The VCU's mode; None if the ignition is off or a required VCU is unheard."""
        ignition, mode = self._ignition_input.value, self._mode_input.value
        required = self.config.vcu.required
        # A VCU that falls silent after switching off has gone to sleep.
        is_on = bool(ignition) if ignition is not None else self._ignition or not required
        if is_on != self._ignition:
            self._ignition, self.wants_save = is_on, True
            self._expected_s = now_s + self.config.startup_s
            text = f"ignition {'on' if is_on else 'off'}"
            self.protection.events.append(Event(now_s, logging.INFO, text))
        if not is_on or (required and (ignition is None or mode is None)):
            return None
        return round(mode or 0)

    def _summarise(self, mode: int | None) -> bool:
        """Fills in the system's SOC and state, and tells whether the VCU is offered anything."""
        status, verdict = self.status, self.protection.verdict
        soc_pct = sigma_pct = 0.0
        for store, weight in self._weights:
            if store.soc_pct is None or store.sigma_pct is None:
                status.soc_pct = status.sigma_pct = None
                break
            soc_pct += weight * store.soc_pct
            sigma_pct += weight * store.sigma_pct
        else:
            status.soc_pct, status.sigma_pct = soc_pct, sigma_pct
        offered = mode is not None and verdict.promise_ok and self.stores[0].soc_pct is not None
        if offered and status.soc_pct is not None:
            # From here on, silence is a fault even within the start-up time.
            self._expected_s = min(self._expected_s, self._now_s or 0.0)
        usual = State.READY if offered else State.STARTING
        status.state = _STATE_BY_SEVERITY.get(verdict.severity, usual)
        if not self._ignition:
            status.state = State.SLEEPING
        status.faults, status.severity = verdict.faults, verdict.severity
        return offered

    def _make_promises(self, now_s: float, offered: bool, urgent: bool) -> None:
        status, publisher, tick = self.status, self._publisher, self._tick + 1
        if urgent or (tick - ENERGY_SLOT) % publisher.energy_every == 0:
            energies_wh = self._promise.energies_wh(offered)
            status.energy_wh, status.store_energy_wh, status.battery_energy_wh = energies_wh
        if urgent or (tick - POWER_SLOT) % publisher.power_every == 0:
            # Time lost in a stall is no time spent recovering.
            dt_s = min(max(0.0, now_s - self._powers_s), publisher.power_every * self.config.tick_s)
            status.discharge_power_w, status.charge_power_w = self._promise.powers_w(dt_s, offered)
            self._powers_s = now_s

    def shutdown(self) -> list[Frame]:
        """The last frames to send: actuators safe, and nothing promised."""
        status = self.status
        status.state, status.command = State.STOPPED, Command()
        self._make_promises(self._now_s or 0.0, offered=False, urgent=True)
        return self._publisher.frames(self._tick, True) if self._in_command else []

    def take_events(self) -> list[Event]:
        events = list(self.protection.events)
        self.protection.events.clear()
        return events

    def save(self) -> dict[str, Any]:
        stores = {store.name: store.save() for store in self.stores}
        return {"stores": stores, "latched_faults": self.protection.latched()}

    def restore(self, state: dict[str, Any], off_s: float) -> None:
        """Raises ValueError, KeyError or TypeError if `state` is damaged."""
        try:
            for store in self.stores:
                store.restore(state["stores"][store.name], off_s)
            self.protection.restore(state["latched_faults"])
            self._latched = self.protection.latched()
        except (AttributeError, StopIteration) as error:
            raise TypeError("a section is not a mapping, or is empty") from error
