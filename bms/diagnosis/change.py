"""A change of a store's voltage, against what its current explains."""

import math
from dataclasses import dataclass

from bms.quick import greater
from bms.store.response import Response

# Changes are judged this often.
PERIOD_S = 0.0999
# Unexplained voltage is forgotten over this time, so that a model's slow errors do not add up.
MEMORY_S = 30.0
# Both of the voltage window: a step whose sign means something, and the least that is not noise.
STEP_SHARE, DOUBT_SHARE = 0.01, 0.03
# How far the quick drop, the slow one and the OCV may be off, beyond what has been learnt.
_QUICK_SLACK, _SLOW_SLACK, _OCV_SLACK = 1.15, 2.0, 1.15


@dataclass(slots=True)
class Change:
    """Of the measured voltage, and of each part of the model's. A sum of them fades."""

    seen_v: float = 0.0
    quick_v: float = 0.0
    slow_v: float = 0.0
    ocv_v: float = 0.0

    @property
    def modelled_v(self) -> float:
        return self.quick_v + self.slow_v + self.ocv_v

    def add(self, change: "Change", kept: float) -> None:
        self.seen_v = self.seen_v * kept + change.seen_v
        self.quick_v = self.quick_v * kept + change.quick_v
        self.slow_v = self.slow_v * kept + change.slow_v
        self.ocv_v = self.ocv_v * kept + change.ocv_v


def explained_v(change: Change, response: Response) -> tuple[float, float]:
    """The middle of the changes of voltage that a healthy store could show, and half their span."""
    least, _, most = response.resistance
    least_ocv, _, most_ocv = response.elastance
    middle_v = spread_v = 0.0
    for part_v, low, high in (
        (change.quick_v, least / _QUICK_SLACK, most * _QUICK_SLACK),
        (change.slow_v, least / _SLOW_SLACK, most * _SLOW_SLACK),
        (change.ocv_v, least_ocv / _OCV_SLACK, most_ocv * _OCV_SLACK),
    ):
        middle_v += part_v * (high + low)
        spread_v += abs(part_v) * (high - low)
    return middle_v / 2, spread_v / 2


def unexplained_v(change: Change, response: Response, allowed_v: float) -> float:
    """What the measured change has more, or less, than can be explained."""
    middle_v, spread_v = explained_v(change, response)
    apart_v = change.seen_v - middle_v
    return math.copysign(greater(0.0, abs(apart_v) - spread_v - allowed_v), apart_v)


def kept_share(span_s: float, memory_s: float) -> float:
    return memory_s / (memory_s + span_s)
