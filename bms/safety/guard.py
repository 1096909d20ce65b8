"""What the guards of the stores and of the system share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from bms.bus.receiver import Reading
from bms.config.faults import FaultTable
from bms.config.store import StoreConfig
from bms.safety.fault import Evidence, Fault


class Quantity(NamedTuple):
    """How a piece of evidence is told. One without a unit is a fact, and needs no number."""

    words: str
    unit: str | None = None
    # It comes from a stage above, and so is checked after the estimators have run.
    reported: bool = False


class Guard(ABC):
    """Runs the rows of a table whose values are among its `quantities`."""

    def __init__(
        self,
        table: FaultTable,
        quantities: Mapping[str, Quantity],
        prefix: str = "",
        store: StoreConfig | None = None,
    ) -> None:
        self._quantities = quantities
        self.faults = {
            name: Fault(prefix + name, rule, watch, store)
            for name, rule, watch in table.rows()
            if watch.value in quantities
        }
        watching = [(fault.watch.value, fault) for fault in self.faults.values()]
        self._watching = [
            [(name, fault) for name, fault in watching if quantities[name].reported == reported]
            for reported in (False, True)
        ]

    def check(self, evidence: Evidence, dt_s: float, reported: bool = False) -> list[Fault]:
        """The faults that changed. Nearly all are idle, and for speed are passed over."""
        changed = []
        for name, fault in self._watching[reported]:
            value = evidence[name]
            if value is None:
                if fault.is_unknown:
                    continue
            elif fault.idle_from <= value and value <= fault.idle_to:
                continue
            if fault.check(value, dt_s):
                changed.append(fault)
                if fault.active:
                    told = (self._describe(fault, value), self.circumstances(fault))
                    fault.detail = "; ".join(filter(None, told))
        return changed

    @abstractmethod
    def circumstances(self, fault: Fault) -> str:
        """The readings behind a fault that has just been raised, for the log."""

    def _describe(self, fault: Fault, value: float | None) -> str:
        words, unit, _ = self._quantities[fault.watch.value]
        if unit is None or value is None or not math.isfinite(value):
            return words if unit is None else ""
        bound = "at least" if fault.watch.below else "at most"
        return f"{words} is {value:.5g} {unit}, allowed {bound} {fault.threshold:.5g} {unit}"


def silence(readings: Iterable[Reading], awaited_since_s: float) -> float:
    """The longest time since one of them came, in its time-outs.

    One that has not come since `awaited_since_s` is still starting up, and does not count.
    """
    longest = 0.0
    for reading in readings:
        if reading.lateness > longest and reading.came_s >= awaited_since_s:
            longest = reading.lateness
    return longest


def lost(reading: Reading, awaited_since_s: float) -> float:
    """A sender that tells a number which means nothing is as lost as a silent one."""
    if reading.out_of_range and awaited_since_s < math.inf:
        return math.inf
    return reading.lateness if reading.came_s >= awaited_since_s else 0.0
