"""How far an in-range sensor fault may mislead a BMS before that is the BMS's fault.

A fault's size is the voltage that it leaves unexplained, as a share of the store's span.
"""

import math

import numpy as np

from hil.invariants.facts import Facts, StoreFacts

# One full step of current through a resistance that is not yet learnt explains this much.
_SMALL = 0.25
# No error of a model explains a reading that stands still or runs backwards; noise, steps and a
# relaxing store explain this much.
_SMALL_IF_FROZEN_OR_REVERSED = 0.10
# A single wrong reading must trip nothing, so evidence is gathered for this long.
_CATCH_S = 2.0
# A limit that was computed from a wrong reading holds for this long.
_HELD_S = 2.0


class SensorFaults:
    """Those of one store's current and voltage."""

    def __init__(self, facts: Facts, part: StoreFacts) -> None:
        self._facts, self._part = facts, part
        keys = {part.key("current"), part.key("voltage")}
        self.tampers = [tamper for tamper in facts.tampers if tamper.misreads & keys]
        # One that begins or goes on unseen has no step to be caught by.
        self._blinding = [e for e in facts.scenario.events if e.bms or e.ignition is False]
        self._blinding += facts.killers(*keys, part.key("temperature"))
        ocv = part.config.cell.ocv
        rows = ocv.rows(ocv.discharge_v)
        self._curve = ocv.soc_pct, [part.config.series * v for v in rows[len(rows) // 2]]
        self._miscounted_pct = self._most_miscounted_pct = self._ever_v = 0.0
        # Of the present fault: its size, and the largest error of the current.
        self._most_v = self._most_a = 0.0
        self._until_s, self._caught_s = -math.inf, math.inf

    def take(self) -> None:
        facts, part, now_s = self._facts, self._part, self._facts.now_s
        for tamper in self.tampers:
            event, size_v = tamper.event, abs(tamper.error)
            if not event.holds(now_s):
                continue
            if now_s > self._until_s:
                self._caught_s, self._most_v, self._most_a = math.inf, 0.0, 0.0
            if part.key("current") in tamper.misreads:
                size_v = self._unexplained_v(tamper.error)
                self._most_a = max(self._most_a, abs(tamper.error))
            self._most_v, self._until_s = max(self._most_v, size_v), now_s + _HELD_S
            self._ever_v = max(self._ever_v, size_v)
            blatant = tamper.frozen or (event.scale or 0) < 0
            small = _SMALL_IF_FROZEN_OR_REVERSED if blatant else _SMALL
            if any(e.at_s <= now_s and event.at_s <= e.end_s + 1 for e in self._blinding):
                self._caught_s = math.inf
            elif size_v > small * part.plant.span_v and event.end_s > now_s + _CATCH_S:
                self._caught_s = min(self._caught_s, now_s + _CATCH_S + facts.latency_s)

    def _unexplained_v(self, error_a: float) -> float:
        plant, tick_s = self._part.plant, self._facts.config.tick_s
        self._miscounted_pct += error_a * tick_s / 36 / plant.capacity_ah
        self._most_miscounted_pct = max(self._most_miscounted_pct, abs(self._miscounted_pct))
        true_v, counted_v = np.interp([50, 50 + self._miscounted_pct], *self._curve)
        return float(abs(error_a * plant.thevenin(tick_s)[1] + counted_v - true_v))

    def _stands(self, after_s: float) -> bool:
        return self._facts.now_s <= min(self._until_s, self._caught_s) + after_s

    def excused_v(self, after_s: float = 0.0) -> float:
        """The error of voltage that the BMS may still act on, where acting takes `after_s`."""
        return self._most_v if self._stands(after_s) else 0.0

    def excused_a(self, after_s: float = 0.0) -> float:
        """The same, of the current."""
        return self._most_a if self._stands(after_s) else 0.0

    @property
    def has_misled_soc(self) -> bool:
        return bool(self._ever_v) and self._facts.now_s <= self._caught_s

    def excused_pct(self) -> float:
        """The error of SOC that a fault too small to catch may have left behind."""
        if not self.has_misled_soc:
            return 0.0
        socs_pct, ocvs_v = self._curve
        true_v = np.interp(self._part.plant.soc_pct, socs_pct, ocvs_v)
        around = np.interp([true_v - self._ever_v, true_v, true_v + self._ever_v], ocvs_v, socs_pct)
        return self._most_miscounted_pct + float(np.diff(around).max())
