"""Pairs a store's current with its voltage, though the two are not sampled quite together.

Time stamps cannot do that, as both may share a frame. So every 100 ms a pair is the mean since the
last step of either reading, once the other has had the time to show that step too.
"""

import math
from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.config.store import Limits
from bms.readings.sample import Sample

# A pair is due after the first of these, and waits for steady readings until the second.
_DUE_S, _LATEST_S = 0.0999, 0.2999
# The two are taken to be sampled up to this far apart.
_SKEW_S = 0.0499
# A step is this share of the largest current, or of the voltage window.
_STEP = 0.035
# The circuit's quick branches hold the error of a clipped current for this long.
_CLIPPED_S = 1.0


class Pair(NamedTuple):
    current_a: float
    voltage_v: float
    # By how much either may differ from the value that goes with the other.
    skew_a: float
    skew_v: float
    # The time and the charge from the last pair's middle to this one's, and the time since.
    span_s: float
    charge_as: float
    age_s: float
    # The least step that the voltage reading has been seen to make; infinite before any.
    step_v: float = math.inf
    # The current has been beyond the store's limits, where its sensor's range may end.
    clipped: bool = False
    # It does not follow on from another. It is a single sample, which may straddle a step.
    gap: bool = False


class Pairing:
    def __init__(self, limits: Limits, skew_s: float = _SKEW_S) -> None:
        self._largest_a, self._skew_s = limits.largest_a, skew_s
        self._step_a = _STEP * limits.largest_a
        self._step_v = _STEP * (limits.max_voltage_v - limits.min_voltage_v)
        self._came_s, self._clipped_s, self._finest_v = math.nan, 0.0, math.inf
        # The time and the charge since the last pair's middle, and the time since its end.
        self._since_s = self.since_as = self._waited_s = 0.0
        # For how long both readings have been steady, and the skew's errors if that is too short.
        self._steady_s, self._skews = 0.0, (0.0, 0.0)
        # The time since the last sample.
        self._apart_s, self._is_gap = 0.0, True
        self._begin(0.0, 0.0)

    def interrupt(self) -> None:
        self._is_gap = True

    def take(self, dt_s: float, sample: Sample) -> Pair | None:
        """This is the one place that says what a gap is, for all that is built on pairs."""
        current, voltage = sample.inputs["current"], sample.inputs["voltage"]
        mean_a, voltage_v = sample.current_a, sample.voltage_v
        if mean_a is None or voltage_v is None or sample.hottest_c is None:
            self._is_gap = True
            return None
        # Even if every frame has waited through a stall, only the last shows the load.
        if dt_s > current.timeout_s:
            self._is_gap = True
        self.flow(dt_s, mean_a)
        came_s = lesser(current.came_s, voltage.came_s)
        # A voltage that may not be the store's is checked once it is back, against the last before.
        if not self._is_gap and (sample.apart or came_s == self._came_s):
            return None
        self._came_s = came_s
        return self.add(mean_a if current.last is None else current.last, voltage_v)

    def flow(self, dt_s: float, mean_a: float) -> None:
        self._since_s += dt_s
        self.since_as += mean_a * dt_s
        self._waited_s += dt_s
        self._steady_s += dt_s
        self._apart_s += dt_s

    def _begin(self, current_a: float, voltage_v: float) -> None:
        """The sums are of the distance from these, so a reading that stands still stays exact."""
        self._first_a, self._first_v = current_a, voltage_v
        self._count, self._sum_a, self._sum_v, self._sum_s, self._sum_as = 0, 0.0, 0.0, 0.0, 0.0

    def add(self, current_a: float, voltage_v: float) -> Pair | None:
        """Both readings have come anew."""
        if self._is_gap:
            self._is_gap, self._since_s, self.since_as = False, 0.0, 0.0
            self._waited_s = self._steady_s = self._apart_s = 0.0
            self._begin(current_a, voltage_v)
            return Pair(current_a, voltage_v, 0.0, 0.0, 0.0, 0.0, 0.0, gap=True)
        moved_a, moved_v = current_a - self._first_a, voltage_v - self._first_v
        apart_s, self._apart_s = self._apart_s, 0.0
        if 1e-9 < abs(moved_v) < self._finest_v:
            self._finest_v = abs(moved_v)
        if abs(moved_a) > self._step_a or abs(moved_v) > self._step_v:
            over_s = lesser(self._steady_s, greater(apart_s, self._skew_s))
            share = self._skew_s / greater(over_s, 1e-3)
            self._steady_s, self._skews = 0.0, (share * abs(moved_a), share * abs(moved_v))
            self._begin(current_a, voltage_v)
            moved_a = moved_v = 0.0
        elif self._steady_s - apart_s < self._skew_s:
            # Those so far came within the skew of a step.
            self._begin(self._first_a, self._first_v)
        self._sum_a += moved_a
        self._sum_v += moved_v
        self._count += 1
        self._sum_s += self._since_s
        self._sum_as += self.since_as
        if self._waited_s < (_DUE_S if self._steady_s >= self._skew_s else _LATEST_S):
            return None
        return self._close(current_a, voltage_v)

    def _close(self, current_a: float, voltage_v: float) -> Pair:
        count, skews = self._count, self._skews
        if self._steady_s >= self._skew_s:
            share = lesser(1.0, self._skew_s / self._waited_s)
            skews = share * abs(current_a - self._first_a), 0.0
        is_beyond = abs(current_a) > self._largest_a
        self._clipped_s = _CLIPPED_S if is_beyond else self._clipped_s - self._waited_s
        span_s, charge_as = self._sum_s / count, self._sum_as / count
        self._since_s, self.since_as = self._since_s - span_s, self.since_as - charge_as
        means = self._first_a + self._sum_a / count, self._first_v + self._sum_v / count
        self._waited_s = 0.0
        self._begin(current_a, voltage_v)
        return Pair(
            *means, *skews, span_s, charge_as, self._since_s, self._finest_v, self._clipped_s > 0.0
        )
