"""One row of the fault table at work."""

from collections.abc import Sequence
from enum import Flag, auto

from bms.config.faults import Rule
from bms.timing import EPSILON_S

_DEFAULT_HYSTERESIS = 0.02


class Hits(Flag):
    """What a fault takes away when it trips."""

    DISCHARGE = auto()
    CHARGE = auto()
    READINGS = auto()
    SWITCH = auto()
    DCDC = auto()
    PROMISE = auto()
    CURRENT = DISCHARGE | CHARGE


class Fault:
    def __init__(
        self, name: str, rule: Rule, hits: Hits, usual: float = 0.0, below: bool = False
    ) -> None:
        """`usual` is the threshold where the rule leaves it open."""
        self.name, self.rule, self.hits = name, rule, hits
        self.threshold = usual if rule.threshold is None else rule.threshold
        self.active = False
        self.value: float | None = None  # when it was raised
        self.detail = ""
        self.sign = -1.0 if below else 1.0
        hysteresis = rule.hysteresis
        if hysteresis is None:
            hysteresis = _DEFAULT_HYSTERESIS * abs(self.threshold)
        self.raise_above = self.sign * self.threshold if rule.enabled else float("inf")
        self._end_at = self.raise_above - hysteresis
        self.held_s: float | None = None
        self._cause_gone = False

    def check(self, value: float | None, dt_s: float) -> bool:
        """Whether this value changed `active`. An unknown value neither raises nor ends it."""
        if self.active:
            self._cause_gone = value is not None and value * self.sign <= self._end_at
            return not self.rule.latch and self.clear()
        if value is None or value * self.sign <= self.raise_above:
            self.held_s = None
            return False
        self.held_s = 0.0 if self.held_s is None else self.held_s + dt_s
        if self.held_s + EPSILON_S >= self.rule.delay_s:
            self.active, self.value, self.held_s, self._cause_gone = True, value, None, False
        return self.active

    def clear(self) -> bool:
        """Ends the fault if its cause is gone, and tells whether it did."""
        if not (self.active and self._cause_gone):
            return False
        self.active = False
        return True


def check_all(faults: Sequence[Fault], values: Sequence[float | None], dt_s: float) -> list[Fault]:
    """The faults that these values changed. Nearly all are idle, and are passed over quickly."""
    changed = []
    for n, fault in enumerate(faults):
        value = values[n]
        if (
            fault.active
            or fault.held_s is not None
            or (value is not None and value * fault.sign > fault.raise_above)
        ) and fault.check(value, dt_s):
            changed.append(fault)
    return changed
