"""Runs the fault table: over the readings first, and then over what the stages above report."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bms.common.events import Event
from bms.common.quick import lesser
from bms.config.schema import Config
from bms.orders.actuators import Command, Connection, PackCommand
from bms.readings.sample import Readings
from bms.safety.fault import Fault
from bms.safety.report import Report
from bms.safety.store_guard import StoreGuard
from bms.safety.system_guard import SystemGuard
from bms.safety.verdict import Verdict, summed_up


class Safety:
    def __init__(self, config: Config, tell: Callable[[Event], None]) -> None:
        self._guards = [
            StoreGuard(name, store, getattr(config.faults, name), _flat_below_v(config, name))
            for name, store in config.stores.items()
        ]
        self._system = SystemGuard(config)
        self.faults = {
            fault.name: fault
            for guard in (*self._guards, self._system)
            for fault in guard.faults.values()
        }
        self._report, self._startup_s = tell, config.startup_s
        self._derate_share = config.margins.derate_pct / 100
        self._longest_dt_s = 2 * config.tick_s
        self._changed: list[Fault] = []
        self.verdict = self._summed_up(frozenset())

    def check(
        self, readings: Readings, command: Command | None, pack: PackCommand, clear: bool
    ) -> None:
        """Before any estimator. `command` and `pack` last went out; no command if we listen."""
        # A delay is time watched: a stall between two bad samples must not use it up.
        dt_s = readings.dt_s
        watched_s = lesser(dt_s, self._longest_dt_s)
        # Silence is no fault with the ignition off, nor while an input has yet to start.
        awaited_since_s = (
            readings.since_s if readings.now_s < readings.since_s + self._startup_s else -math.inf
        )
        if not readings.vcu.ignition:
            awaited_since_s = math.inf
        if readings.withheld_s:
            for fault in self.faults.values():
                fault.backdate(readings.withheld_s)
        system, changed = self._system, self._changed
        for n, guard in enumerate(self._guards):
            sample, bleeding = readings.samples[n], pack.bleeds[n].bleeding
            changed += guard.check(
                guard.evidence(dt_s, sample, bleeding, awaited_since_s), watched_s
            )
        evidence = system.evidence(readings, command, awaited_since_s, pack.connection)
        if system.reclosing:
            sent = None if command is None else pack.connection or Connection()
            evidence |= system.reclosing.of(readings, sent, self.verdict, clear)
        changed += system.check(evidence, watched_s)

    def conclude(
        self, readings: Readings, reports: Sequence[Report], control_failure: str, clear: bool
    ) -> Verdict:
        """The same object as before, unless something has changed."""
        watched_s = lesser(readings.dt_s, self._longest_dt_s)
        system, changed = self._system, self._changed
        for n, guard in enumerate(self._guards):
            changed += guard.check(guard.reported(reports[n]), watched_s, reported=True)
        changed += system.check(system.reported(control_failure), watched_s, reported=True)
        if clear:
            changed += [fault for fault in self.faults.values() if fault.clear()]
        distrusted = before = self.verdict.distrusted
        if before or any(readings.errors):
            distrusted = system.distrusted(readings.errors, before)
        if changed or distrusted != before:
            for fault in changed:
                self._report(_event(readings.now_s, fault))
            changed.clear()
            self.verdict = self._summed_up(distrusted)
        return self.verdict

    def _summed_up(self, distrusted: frozenset[str]) -> Verdict:
        stores = [guard.faults.values() for guard in self._guards]
        return summed_up(stores, self._system.faults.values(), self._derate_share, distrusted)

    def drifted_cells(self, n: int) -> frozenset[int]:
        """The places of this store's cells whose sense wire has drifted."""
        cells = self._guards[n].cells
        return cells.wires.cells if cells else frozenset()

    def latched(self) -> dict[str, str]:
        """The latched faults, each with the values that caused it."""
        return {name: f.detail for name, f in self.faults.items() if f.active and f.rule.latch}

    def save(self) -> dict[str, Any]:
        """What else a restart must not forget, in the schema of bms/stages/saved.py."""
        reclosing = self._system.reclosing
        wires = (guard.cells.wires.drifted if guard.cells else {} for guard in self._guards)
        return {
            "needs_request": bool(reclosing and reclosing.needs_request),
            "trips_ago_s": reclosing.save() if reclosing else [],
            "drifted_wires": [[[p, *was] for p, was in each.items()] for each in wires],
        }

    def restore(
        self, latched: Mapping[str, str], saved: Mapping[str, Any] | None = None, off_s: float = 0.0
    ) -> None:
        for name, detail in latched.items():
            fault = self.faults.get(name)
            if fault is not None and fault.rule.enabled:
                fault.raise_now()
                fault.detail = detail
                text = f"fault {name} is still latched from before the restart: {detail}"
                self._report(Event(0.0, logging.ERROR, text))
        if saved and (reclosing := self._system.reclosing):
            reclosing.needs_request = saved["needs_request"]
            reclosing.restore(saved["trips_ago_s"], off_s)
        for guard, wires in zip(
            self._guards, saved["drifted_wires"] if saved else (), strict=False
        ):
            if guard.cells:
                guard.cells.wires.restore(wires)
        self.verdict = self._summed_up(self.verdict.distrusted)


def _flat_below_v(config: Config, name: str) -> float | None:
    """One that rests within the voltmeter's error of its limit is merely empty."""
    if not (config.battery and name == "store" and config.store.chemistry == "ultracap"):
        return None
    return config.store.limits.min_voltage_v * (1 - config.margins.voltage_pct / 100)


def _event(now_s: float, fault: Fault) -> Event:
    if not fault.active:
        return Event(now_s, logging.INFO, f"fault {fault.name} ended")
    rule = fault.rule
    text = f"fault {fault.name} ({rule.severity}{', latched' if rule.latch else ''})"
    level = logging.ERROR if rule.severity == "trip" else logging.WARNING
    return Event(now_s, level, f"{text}: {fault.detail}", fault.name, rule.severity)
