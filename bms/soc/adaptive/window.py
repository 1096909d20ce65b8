"""Follows the circuit's currents, and averages them and the voltage between two filter steps."""

import math
from dataclasses import dataclass

from bms.common.quick import greater
from bms.config.store import StoreConfig
from bms.model.lags import Decay
from bms.model.pack import Model, bent_a
from bms.soc.adaptive.knowledge import within

# The branch nearest the first of these gives the steady current; those above the second are slow.
_STEADY_S, _SLOW_S = 200.0, 20.0


@dataclass(slots=True)
class WindowMeans:
    """Means over a window. `drives_a` times `Curves.ohms` is the model's voltage drop."""

    voltage_v: float
    drives_a: list[float]
    # By how much the current's mean size exceeds the size of its mean.
    ripple_a: float
    # How far the count has moved since the mean moment of these values.
    since_pct: float
    # The current of the last minutes, as the slower branches have it.
    steady_a: float
    # Which of the drives are of slow branches.
    are_slow: list[bool]
    lowest_v: float = math.inf


class MeanWindow:
    def __init__(self, store: StoreConfig, model: Model) -> None:
        self._taus_s = model.taus_s
        self._knees_a = model.knees_a
        apart = [abs(math.log(tau_s / _STEADY_S)) for tau_s in model.taus_s]
        self._steady = apart.index(min(apart)) if apart else None
        self._are_slow = [False, False, *(tau_s > _SLOW_S for tau_s in model.taus_s)]
        self._averaged = store.settings.adaptive.averaged_voltage
        self.turn_per_pct = 2 / store.cell.ocv.hysteresis_pct
        self._decay = Decay(model.taus_s)
        self.lagged_a = [0.0] * len(model.taus_s)
        # The least and the most that `direction` may be. They meet once SOC has moved one way.
        self.directions = [-1.0, 1.0]
        self.clear()

    def clear(self) -> None:
        self.span_s = self.moved_pct = self.passed_pct = 0.0
        self._lowest_v = math.inf
        # Integrals over time: voltage, count, current, charging current; then the branches.
        self.sums = [0.0] * 4
        self.branch_sums = [0.0] * len(self._taus_s)

    def add(
        self, span_s: float, samples: int, current_a: float, voltage_v: float, moved_pct: float
    ) -> None:
        """Takes the means of a few samples, and what they added to the count."""
        # The voltage was measured, on average, this share of the span before its end.
        early = 0.5 / greater(1.0, span_s) if self._averaged else 0.5 - 0.5 / samples
        lagged_a, branch_sums = self.lagged_a, self.branch_sums
        for n, kept in enumerate(self._decay.kept(span_s)):
            change_a = (current_a - lagged_a[n]) * (1.0 - kept)
            lagged_a[n] = lag_a = lagged_a[n] + change_a
            seen_a, knee_a = lag_a - change_a * early, self._knees_a[n]
            branch_sums[n] += (bent_a(seen_a, knee_a) if knee_a else seen_a) * span_s
        if voltage_v < self._lowest_v:
            self._lowest_v = voltage_v
        self.span_s += span_s
        self.moved_pct += moved_pct
        self.passed_pct += abs(moved_pct)
        sums = self.sums
        sums[0] += voltage_v * span_s
        sums[1] += (self.moved_pct - early * moved_pct) * span_s
        sums[2] += current_a * span_s
        if current_a > 0.0:
            sums[3] += current_a * span_s

    def reading(self) -> WindowMeans:
        span_s = self.span_s
        voltage_v, count_pct, *drives_a = [x / span_s for x in self.sums + self.branch_sums]
        current_a, charging_a = drives_a[:2]
        ripple_a = 2 * charging_a - current_a - abs(current_a)
        since_pct, steady_a = self.moved_pct - count_pct, self._steady_a(current_a)
        return WindowMeans(
            voltage_v, drives_a, ripple_a, since_pct, steady_a, self._are_slow, self._lowest_v
        )

    def instant(self, current_a: float, voltage_v: float) -> WindowMeans:
        """One sample, with the branches as they are."""
        drives_a = [current_a, max(0.0, current_a), *map(bent_a, self.lagged_a, self._knees_a)]
        return WindowMeans(voltage_v, drives_a, 0.0, 0.0, self._steady_a(current_a), self._are_slow)

    def _steady_a(self, current_a: float) -> float:
        return current_a if self._steady is None else self.lagged_a[self._steady]

    def rest(self, span_s: float) -> None:
        self.lagged_a = self._decay.settled_a(self.lagged_a, 0.0, span_s)

    def turn(self, moved_pct: float) -> None:
        """Hysteresis as backlash: a small loop of charge ends where it began."""
        turn = moved_pct * self.turn_per_pct
        least, most = self.directions
        self.directions = [within(least + turn, -1.0, 1.0), within(most + turn, -1.0, 1.0)]
