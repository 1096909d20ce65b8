"""Judges a store's current and voltage readings against each other, through its model."""

import math
from typing import NamedTuple

from bms.config.store import StoreConfig
from bms.store import StoreState

_PERIOD_S = 0.0999
# Unexplained voltage is forgotten over this time, so that a model's slow errors do not add up.
_MEMORY_S = 30.0
# A change of this share of the voltage window is large enough for its sign to mean something.
_STEP_SHARE = 0.01
_SOC_SIGMAS = 2.0
_MOST_VOTES = 6
_LONGEST_STEP_S = 5.0


class Suspicion(NamedTuple):
    """Which faults are active: their evidence must not just fade."""

    stuck: bool
    implausible: bool


class Plausibility:
    """The values of three faults. It compares changes, so it needs no good SOC to raise one."""

    def __init__(self, store: StoreConfig) -> None:
        limits = store.limits
        self._pct_per_v = 100 / (limits.max_voltage_v - limits.min_voltage_v)
        self.stuck_pct: float | None = None
        self.unexplained_pct: float | None = None
        self.reversed_votes = 0
        self._last: tuple[float, float, float, float] | None = None
        self._span_s = self._charge_as = 0.0
        self._acceptance_v = 0.0
        self._unexplained_v = self._current_still_v = self._voltage_still_v = 0.0
        self._step_s = self._step_expected_v = self._step_seen_v = 0.0

    def interrupt(self) -> None:
        self._last, self._span_s, self._charge_as = None, 0.0, 0.0

    def is_due(self, dt_s: float, current_a: float) -> bool:
        self._span_s += dt_s
        self._charge_as += current_a * dt_s
        return self._span_s >= _PERIOD_S

    def judge(self, store: StoreState, suspicion: Suspicion) -> None:
        curves, soc_pct = store.curves, store.soc_pct
        current_a, voltage_v = store.current_a, store.voltage_v
        stuck, implausible = suspicion
        drop_v = current_a * curves.series_ohm(soc_pct, current_a)
        drop_v = store.resistance_ratio * (drop_v + sum(store.lags.voltages_v(curves, soc_pct)))
        # Charge acceptance depends on the recent past, so any part of its voltage may be missing.
        acceptance_v = max(0.0, current_a) * curves.ohms(soc_pct)[1] * store.resistance_ratio
        kept = _MEMORY_S / (_MEMORY_S + self._span_s)
        self._acceptance_v = max(acceptance_v, kept * self._acceptance_v)
        if self._last is not None:
            last_a, last_v, last_drop_v, last_acceptance_v = self._last
            moved_pct = self._charge_as / 36 / store.model.capacity_ah
            expected_v = drop_v - last_drop_v + moved_pct * curves.ocv_slope(soc_pct)
            seen_v = voltage_v - last_v
            self._weigh(seen_v - expected_v, current_a == last_a, voltage_v == last_v, stuck, kept)
            # Acceptance lags the current, so it says nothing of the sign.
            self._vote(expected_v - acceptance_v + last_acceptance_v, seen_v)
            unexplained_v = abs(self._unexplained_v)
            if implausible:
                # SOC has been held since the fault, so it still tells what the voltage should be.
                doubt_v = _SOC_SIGMAS * store.sigma_pct * curves.ocv_slope(soc_pct)
                apart_v = abs(voltage_v - drop_v - curves.ocv_v(soc_pct))
                unexplained_v = max(unexplained_v, apart_v - doubt_v)
            self.unexplained_pct = max(0.0, unexplained_v - self._acceptance_v) * self._pct_per_v
        self._last = current_a, voltage_v, drop_v, acceptance_v
        self._span_s = self._charge_as = 0.0

    def _weigh(
        self, error_v: float, current_still: bool, voltage_still: bool, stuck: bool, kept: float
    ) -> None:
        self._unexplained_v = self._unexplained_v * kept + error_v
        if stuck:
            kept, error_v = 1.0, 0.0
        self._current_still_v = self._current_still_v * kept + error_v if current_still else 0.0
        self._voltage_still_v = self._voltage_still_v * kept + error_v if voltage_still else 0.0
        still_v = max(abs(self._current_still_v), abs(self._voltage_still_v))
        self.stuck_pct = still_v * self._pct_per_v

    def _vote(self, expected_v: float, seen_v: float) -> None:
        self._step_s += self._span_s
        self._step_expected_v += expected_v
        self._step_seen_v += seen_v
        least_v = _STEP_SHARE * 100 / self._pct_per_v
        is_step = abs(self._step_expected_v) > least_v
        if is_step or self._step_s > _LONGEST_STEP_S:
            # A quiet spell counts for the sensor, or a trip that stops all current could never end.
            against = (
                is_step
                and math.copysign(1, self._step_expected_v) * self._step_seen_v < -least_v / 2
            )
            self.reversed_votes = min(
                _MOST_VOTES, max(0, self.reversed_votes + (1 if against else -1))
            )
            self._step_s = self._step_expected_v = self._step_seen_v = 0.0
