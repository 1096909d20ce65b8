"""An operating point: a pair of readings, and the model's voltage drop that goes with it."""

import math
from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.model.pack import Curves, bent_a
from bms.readings.pairs import Pair
from bms.store.parameters import INSTANT_S, POLARISING_S, QUICK_S


class Point(NamedTuple):
    pair: Pair
    # Over the series resistance and the instant branches; over the quick ones; over the slow ones.
    instant_v: float
    quick_v: float
    slow_v: float
    # How far the quick branches have yet to move, and the drop's error from the pair's skew.
    settling_v: float
    skew_v: float
    # The charging current over the last POLARISING_S.
    charging_a: float

    @property
    def drop_v(self) -> float:
        return self.instant_v + self.quick_v + self.slow_v


def point_of(
    pair: Pair,
    curves: Curves,
    soc_pct: float,
    taus_s: list[float],
    lags_a: list[float],
    charging_a: float,
) -> Point:
    """`lags_a` and `charging_a` are of now, and are taken back to the pair's middle."""
    current_a, age_s = pair.current_a, pair.age_s
    series_ohm, _, *ohms = curves.ohms(soc_pct)
    instant_v, skew_v = series_ohm * current_a, series_ohm * pair.skew_a
    quick_v = slow_v = settling_v = 0.0
    for ohm, tau_s, lag_a, knee_a in zip(ohms, taus_s, lags_a, curves.knees_a, strict=True):
        if tau_s <= INSTANT_S:
            instant_v += ohm * bent_a(current_a, knee_a)
            skew_v += ohm * pair.skew_a / (math.hypot(1.0, current_a / knee_a) if knee_a else 1.0)
            continue
        branch_v = ohm * bent_a(_before_a(lag_a, current_a, age_s / tau_s), knee_a)
        if tau_s <= QUICK_S:
            quick_v += branch_v
            settling_v += ohm * bent_a(current_a, knee_a) - branch_v
        else:
            slow_v += branch_v
    charging_a = greater(0.0, _before_a(charging_a, greater(0.0, current_a), age_s / POLARISING_S))
    return Point(
        pair, instant_v, quick_v, slow_v, settling_v, greater(skew_v, pair.skew_v), charging_a
    )


def _before_a(lag_a: float, current_a: float, taus: float) -> float:
    return lag_a + (lag_a - current_a) * lesser(taus, 1.0)
