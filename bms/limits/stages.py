"""The stages of a charge, for every chemistry: bulk, absorption, float, and back to bulk."""

from enum import IntEnum
from typing import Any

from bms.common.quick import greater, lesser
from bms.config.schema import Config
from bms.store import CHARGE, DISCHARGE, StoreState

# Without a full_charge section, a charge ends below this share of 1 C, held for this long.
_TAIL_C, _TAIL_S = 0.02, 60.0
# A charger's voltmeter and ours may differ by this share.
_AT_VOLTAGE = 0.995


class ChargeStage(IntEnum):
    BULK = 0
    ABSORPTION = 1
    FLOAT = 2


class Stages:
    def __init__(self, config: Config) -> None:
        self._settings, full = config.outputs.charging, config.store.full_charge
        # Later than the estimator's own rule, which must see the end of the charge.
        self.tail_a = full.current_a / 2 if full else _TAIL_C * config.store.capacity_ah
        self._tail_s = full.time_s if full else _TAIL_S
        self.stage = ChargeStage.BULK
        self._stage_s = self._in_tail_s = 0.0
        # The mean cell's SOC at the end of the last charge, and the most in this stage.
        self._full_pct: float | None = None
        self._peak_pct = 0.0
        # The charge that has been counted out since the most was in, in points of SOC.
        self._drawn_pct = 0.0

    def update(
        self, dt_s: float, state: StoreState, end_v: float, tapered_a: float, is_balancing: bool
    ) -> None:
        """`tapered_a` is the current that the voltage `end_v` allows."""
        settings, soc_pct = self._settings, state.soc_pct
        current_a = state.current_a - (state.current_offset_a or 0.0)
        self._drawn_pct = greater(0.0, self._drawn_pct - current_a * dt_s / 36 / state.capacity_ah)
        self._peak_pct, self._stage_s = greater(self._peak_pct, soc_pct), self._stage_s + dt_s
        is_at_voltage = state.voltage_v >= _AT_VOLTAGE * end_v
        # A limit that is low for the cold or a fault says nothing about the charge.
        is_tapered = tapered_a < self.tail_a < state.limit_a(CHARGE) / 2
        in_tail = is_tapered or (is_at_voltage and state.current_a < self.tail_a)
        self._in_tail_s = self._in_tail_s + dt_s if in_tail else 0.0
        if self.stage is ChargeStage.BULK:
            is_held = self.tail_a < state.current_a and tapered_a < 1.1 * state.current_a
            if is_at_voltage or is_tapered or (is_held and tapered_a < state.limit_a(CHARGE) / 2):
                self._enter(ChargeStage.ABSORPTION, soc_pct)
        elif self._is_discharged(state):
            self._enter(ChargeStage.BULK, soc_pct)
        elif self.stage is ChargeStage.ABSORPTION:
            tail_s = greater(self._tail_s, settings.balancing_s if is_balancing else 0.0)
            is_overdue = is_at_voltage and self._stage_s > settings.absorption_s
            if (in_tail and self._in_tail_s >= tail_s) or is_overdue:
                self._enter(ChargeStage.FLOAT, soc_pct)
        if self.stage is ChargeStage.FLOAT:
            # A correction of the estimate is no discharge.
            self._full_pct = lesser(100.0, soc_pct + self._drawn_pct)

    def _is_discharged(self, state: StoreState) -> bool:
        """By both the count and the estimate, or by the estimate beyond its uncertainty."""
        resume_pct, fallen_pct = self._settings.resume_pct, self._peak_pct - state.soc_pct
        is_counted = self._drawn_pct > resume_pct / 2
        return fallen_pct >= resume_pct + (0.0 if is_counted else 3 * state.sigma_pct)

    def _enter(self, stage: ChargeStage, soc_pct: float) -> None:
        self.stage, self._stage_s, self._peak_pct, self._drawn_pct = stage, 0.0, soc_pct, 0.0

    def interrupt(self) -> None:
        self._in_tail_s = 0.0

    def usable_soc_pct(self, state: StoreState) -> float:
        """From 0 where the weakest cell is empty, to 100 where a charge ends."""
        ends_pct = {DISCHARGE: 0.0, CHARGE: 100.0}
        for sign, cells in state.weakest.cells.items() if state.weakest else ():
            ahead_pct = max((sign * (c.end_offset_pct - c.margin_pct) for c in cells), default=0.0)
            ends_pct[sign] -= sign * greater(0.0, ahead_pct)
        empty_pct, full_pct = ends_pct[DISCHARGE], self._full_pct or ends_pct[CHARGE]
        share = (state.soc_pct - empty_pct) / greater(full_pct - empty_pct, 1.0)
        is_filling = self.stage is not ChargeStage.FLOAT and state.current_a > self.tail_a
        return greater(0.0, lesser(99.0 if is_filling else 100.0, 100 * share))

    def save(self) -> dict[str, Any]:
        return {
            "stage": self.stage.name.lower(),
            "stage_s": self._stage_s,
            "full_pct": self._full_pct,
            "peak_pct": self._peak_pct,
            "drawn_pct": self._drawn_pct,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.stage, self._stage_s = ChargeStage[saved["stage"].upper()], saved["stage_s"]
        self._full_pct, self._peak_pct = saved["full_pct"], saved["peak_pct"]
        self._drawn_pct = saved["drawn_pct"]
