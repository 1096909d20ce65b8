"""Runs the fault table, and sums up what the active faults forbid."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from bms.bus.receiver import Receiver
from bms.config.schema import Config
from bms.protection.fault import Fault, Hits
from bms.protection.store_guard import StoreGuard
from bms.protection.system_guard import Command, SystemGuard
from bms.store import CHARGE, DISCHARGE, Store

SEVERITIES = ("none", "warn", "derate", "trip")
_MOST_EVENTS = 200


class Event(NamedTuple):
    time_s: float
    level: int
    text: str


class Verdict(NamedTuple):
    faults: tuple[str, ...] = ()
    severity: int = 0
    switch_ok: bool = True
    dcdc_ok: bool = True
    promise_ok: bool = True
    welded: bool = False
    # The store cannot be disconnected: the converter must take (1) or give (-1) energy.
    relief: int = 0


class Protection:
    def __init__(self, config: Config, receiver: Receiver, stores: Sequence[Store]) -> None:
        self.guards = [
            StoreGuard(store, getattr(config.faults, store.name), receiver.inputs)
            for store in stores
        ]
        self.system = SystemGuard(config, receiver, stores)
        everything = (*(f for guard in self.guards for f in guard.faults), *self.system.faults)
        self.faults = {fault.name: fault for fault in everything}
        self.verdict = Verdict()
        self.events: deque[Event] = deque(maxlen=_MOST_EVENTS)
        self._derate = config.margins.derate_pct / 100
        self._longest_dt_s = 2 * config.tick_s
        self._clear = receiver.inputs.get("vcu.clear_faults")
        # A request that already stands at start-up is no new one.
        self._clearing = True

    def check(self, now_s: float, dt_s: float, expected: bool, command: Command | None) -> bool:
        """Whether any fault came or went."""
        # A delay is time watched: a stall between two bad samples must not use it up.
        dt_s = min(dt_s, self._longest_dt_s)
        changed = False
        for guard in self.guards:
            for fault in guard.check(dt_s, expected):
                changed = self._note(now_s, fault, guard.describe())
        for fault in self.system.check(now_s, dt_s, expected, command):
            changed = self._note(now_s, fault, self.system.describe(fault, command))
        if self._clear is not None and self._clear.value is not None:
            was_clearing, self._clearing = self._clearing, self._clear.value == 1
            for fault in self.faults.values() if self._clearing and not was_clearing else ():
                if fault.clear():
                    changed = self._note(now_s, fault, "")
        if changed:
            self._judge()
        return changed

    def _note(self, now_s: float, fault: Fault, detail: str) -> bool:
        if not fault.active:
            self.events.append(Event(now_s, logging.INFO, f"fault {fault.name} ended"))
            return True
        rule, text = fault.rule, f"fault {fault.name}"
        text += f" ({rule.severity}{', latched' if rule.latch else ''})"
        values = [detail] if detail else []
        if fault.name.endswith(("_late", "_silent")):
            values.insert(0, f"not heard within {fault.threshold:g} x timeout_s")
        elif isinstance(fault.value, int | float) and math.isfinite(fault.value):
            values.insert(0, f"{fault.value:.5g} passed the threshold of {fault.threshold:.5g}")
        fault.detail = "; ".join(values)
        level = logging.ERROR if rule.severity == "trip" else logging.WARNING
        self.events.append(Event(now_s, level, f"{text}: {fault.detail}".removesuffix(": ")))
        return True

    def _judge(self) -> None:
        lost = _hits(self.system.faults, "trip")
        derated = any(f.active and f.rule.severity == "derate" for f in self.system.faults)
        for guard in self.guards:
            tripped, lowered = _hits(guard.faults, "trip"), _hits(guard.faults, "derate")
            guard.trusted = Hits.READINGS not in tripped
            for sign, direction in ((DISCHARGE, Hits.DISCHARGE), (CHARGE, Hits.CHARGE)):
                share = self._derate if derated or lowered & (direction | Hits.READINGS) else 1.0
                guard.store.share[sign] = 0.0 if direction in tripped else share
            if not guard.trusted:
                guard.store.miss(0.0)
            # In parallel nobody controls the current between the two. But the battery helps a
            # store that has tripped only one way, as it takes load off it and holds its voltage.
            if tripped and (guard is not self.guards[0] or Hits.CURRENT in tripped):
                lost |= Hits.SWITCH
        active = [fault for fault in self.faults.values() if fault.active]
        trips = {fault.name for fault in active if fault.rule.severity == "trip"}
        self.verdict = Verdict(
            faults=tuple(fault.name for fault in active),
            severity=max((SEVERITIES.index(fault.rule.severity) for fault in active), default=0),
            switch_ok=Hits.SWITCH not in lost,
            dcdc_ok=Hits.DCDC not in lost,
            promise_ok=Hits.PROMISE not in lost,
            welded="switch_welded" in trips,
            relief=bool(trips & {"store_over_voltage", "store_cell_over_voltage"})
            - bool(trips & {"store_under_voltage", "store_cell_under_voltage"}),
        )

    def latched(self) -> dict[str, str]:
        """The latched faults, each with the values that caused it."""
        return {name: f.detail for name, f in self.faults.items() if f.active and f.rule.latch}

    def restore(self, latched: dict[str, Any]) -> None:
        for name, detail in latched.items():
            fault = self.faults.get(name)
            if fault is not None and fault.rule.enabled:
                fault.active, fault.detail = True, str(detail)
                text = f"fault {name} is still latched from before the restart: {detail}"
                self.events.append(Event(0.0, logging.ERROR, text))
        self._judge()


def _hits(faults: Sequence[Fault], severity: str) -> Hits:
    hits = Hits(0)
    for fault in faults:
        if fault.active and fault.rule.severity == severity:
            hits |= fault.hits
    return hits
