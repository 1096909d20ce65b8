"""Runs the fault table over a tick's evidence."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence

from bms.coils import Connection
from bms.command import Command
from bms.config.schema import Config
from bms.events import Event
from bms.protection.fault import Fault
from bms.protection.store_guard import StoreGuard
from bms.protection.system_guard import SystemGuard
from bms.protection.verdict import Verdict, summed_up
from bms.quick import lesser
from bms.readings.reader import Readings
from bms.store import StoreState


class Protection:
    def __init__(self, config: Config, tell: Callable[[Event], None]) -> None:
        self._guards = [
            StoreGuard(
                name, store, getattr(config.faults, name), bool(config.battery) and name == "store"
            )
            for name, store in config.stores.items()
        ]
        self._system = SystemGuard(config)
        self.faults = {
            fault.name: fault
            for guard in (*self._guards, self._system)
            for fault in guard.faults.values()
        }
        self._tell, self._startup_s = tell, config.startup_s
        self._derate_share = config.margins.derate_pct / 100
        self._longest_dt_s = 2 * config.tick_s
        self.verdict = self._summed_up(frozenset())

    def judge(
        self,
        readings: Readings,
        states: Sequence[StoreState | None],
        command: Command | None,
        clear: bool,
        connection: Connection | None = None,
    ) -> Verdict:
        """The same object as before, unless something has changed."""
        # A delay is time watched: a stall between two bad samples must not use it up.
        dt_s = readings.dt_s
        watched_s = lesser(dt_s, self._longest_dt_s)
        # Silence is no fault with the ignition off, nor while an input has yet to start.
        awaited_since_s = (
            readings.since_s if readings.now_s < readings.since_s + self._startup_s else -math.inf
        )
        if not readings.vcu.ignition:
            awaited_since_s = math.inf
        system, changed, doubted = self._system, [], False
        for n, guard in enumerate(self._guards):
            if clear:
                guard.plausibility.forgive()
            doubt_v = guard.doubt_v
            evidence = guard.evidence(dt_s, readings.samples[n], states[n], awaited_since_s)
            changed += guard.check(evidence, watched_s)
            doubted |= guard.doubt_v != doubt_v
        changed += system.check(
            system.evidence(readings, states, command, awaited_since_s, connection), watched_s
        )
        if clear:
            changed += [fault for fault in self.faults.values() if fault.clear()]
        for fault in changed:
            self._tell(_event(readings.now_s, fault))
        distrusted = before = self.verdict.distrusted
        if before or any(readings.errors):
            distrusted = system.distrusted(readings.errors, before)
        if changed or doubted or distrusted != before:
            self.verdict = self._summed_up(distrusted)
        return self.verdict

    def _summed_up(self, distrusted: frozenset[str]) -> Verdict:
        return summed_up(self._guards, self._system, self._derate_share, distrusted)

    def latched(self) -> dict[str, str]:
        """The latched faults, each with the values that caused it."""
        return {name: f.detail for name, f in self.faults.items() if f.active and f.rule.latch}

    def restore(self, latched: Mapping[str, str]) -> None:
        for guard in self._guards:
            guard.plausibility.interrupt(restarted=True)
        for name, detail in latched.items():
            fault = self.faults.get(name)
            if fault is not None and fault.rule.enabled:
                fault.raise_now()
                fault.detail = detail
                text = f"fault {name} is still latched from before the restart: {detail}"
                self._tell(Event(0.0, logging.ERROR, text))
        self.verdict = self._summed_up(self.verdict.distrusted)


def _event(now_s: float, fault: Fault) -> Event:
    if not fault.active:
        return Event(now_s, logging.INFO, f"fault {fault.name} ended")
    rule = fault.rule
    text = f"fault {fault.name} ({rule.severity}{', latched' if rule.latch else ''})"
    level = logging.ERROR if rule.severity == "trip" else logging.WARNING
    return Event(now_s, level, f"{text}: {fault.detail}", fault.name, rule.severity)
