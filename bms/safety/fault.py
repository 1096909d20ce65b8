"""One row of the fault table at work."""

import math
from collections.abc import Mapping

from bms.common.timing import EPSILON_S
from bms.config.faults import Rule, Watch
from bms.config.store import StoreConfig

# What a guard has seen in one tick, by the names that the fault table uses. None is unknown.
Evidence = Mapping[str, float | None]

_DEFAULT_HYSTERESIS = 0.02


class Fault:
    def __init__(
        self, name: str, rule: Rule, watch: Watch, store: StoreConfig | None = None
    ) -> None:
        self.name, self.rule, self.watch = name, rule, watch
        usual = watch.usual(store) if watch.usual and store else 0.0
        self.threshold = usual if rule.threshold is None else rule.threshold
        self.active = False
        # The values that caused it, in words.
        self.detail = ""
        # The values that need no `check`: none, while it is active or unknown, or its delay runs.
        self.idle_from, self.idle_to = math.inf, -math.inf
        self._sign = -1.0 if watch.below else 1.0
        hysteresis = rule.hysteresis
        if hysteresis is None:
            hysteresis = _DEFAULT_HYSTERESIS * abs(self.threshold)
        self._raise_above = self._sign * self.threshold if rule.enabled else math.inf
        self._end_at = self._raise_above - hysteresis
        self._held_s: float | None = None
        self._cause_gone, self.is_unknown = False, True

    def check(self, value: float | None, dt_s: float) -> bool:
        """Whether this value changed `active`. An unknown value neither raises nor ends it."""
        self.is_unknown = value is None
        if self.active:
            signed = math.inf if value is None else value * self._sign
            # Without a latch, hysteresis only stops chatter, and a clear need not wait for it.
            self._cause_gone = signed <= (self._end_at if self.rule.latch else self._raise_above)
            return not self.rule.latch and signed <= self._end_at and self.clear()
        if value is None:
            self._held_s, self.idle_from, self.idle_to = None, math.inf, -math.inf
            return False
        if value * self._sign <= self._raise_above:
            self._held_s = None
            self.idle_from, self.idle_to = sorted(
                (-self._sign * math.inf, self._sign * self._raise_above)
            )
            return False
        self._held_s = 0.0 if self._held_s is None else self._held_s + dt_s
        self.idle_from, self.idle_to = math.inf, -math.inf
        if self._held_s + EPSILON_S >= self.rule.delay_s:
            self.raise_now()
        return self.active

    def backdate(self, withheld_s: float) -> None:
        """Should a value come back past the threshold, the wait for it has used up its delay."""
        if self.is_unknown and not self.active:
            self._held_s, self.is_unknown = withheld_s, False

    def raise_now(self) -> None:
        self.active, self._held_s, self._cause_gone = True, None, False
        self.idle_from, self.idle_to = math.inf, -math.inf

    def clear(self) -> bool:
        """Ends the fault if its cause is gone, and tells whether it did."""
        if not (self.active and self._cause_gone):
            return False
        self.active = False
        return True
