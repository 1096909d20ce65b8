"""The change of voltage that a healthy store may show between two operating points."""

from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.config.store import StoreConfig
from bms.store.parameters import CircuitParameters
from bms.store.point import Point

# How far the instant drop and a capacitor's OCV may be beyond their ranges, and a branch's drop.
_SLACK, _BRANCH_SLACK = 1.15, 2.0
# The time constant with which polarisation that the model lacks may come and go.
_CREEP_S = 5.0


class VoltageBand(NamedTuple):
    low_v: float
    likely_v: float
    high_v: float

    def excess_v(self, seen_v: float) -> float:
        return seen_v - lesser(self.high_v, greater(self.low_v, seen_v))


class Bands:
    """They span a store of any age, so that a fault cannot teach its own cover."""

    def __init__(self, store: StoreConfig, margins: Margins) -> None:
        self._least_r = margins.least_resistance_pct / 100
        self._most_r = margins.most_resistance_pct / 100
        self._most_k, self._is_capacitor = 100 / margins.least_capacity_pct, store.is_capacitor

    def between(
        self,
        last: Point,
        point: Point,
        parameters: CircuitParameters,
        unmodelled_v: float,
        late_v: float = 0.0,
    ) -> VoltageBand:
        """`unmodelled_v` is how far the voltage has lately moved beyond the likely model, and
        `late_v` the change of the instant drop as a quick branch would follow it."""
        pair, (least, likely, most) = point.pair, parameters.resistance
        least, most = lesser(least, self._least_r), greater(most, self._most_r)
        elastance, (_, likely_ohm, most_ohm) = parameters.elastance, parameters.acceptance_ohm
        instant_v, quick_v = point.instant_v - last.instant_v, point.quick_v - last.quick_v
        slow_v, ocv_v = point.slow_v - last.slow_v, parameters.ocv_v_per_as * pair.charge_as
        charging_a, creep = point.charging_a - last.charging_a, lesser(1.0, pair.span_s / _CREEP_S)
        # A battery's voltage gives way near its ends by more than any circuit has.
        depleting_v = 0.0 if self._is_capacitor else point.drop_v * most
        high_v = most * (last.skew_v + point.skew_v)
        low_v = -high_v
        for part_v, low, high in (
            (instant_v, least / _SLACK, most * _SLACK),
            # A battery's series resistance may be measured with a quick branch in it.
            (late_v, 0.0, 0.0 if self._is_capacitor else most / _BRANCH_SLACK),
            (quick_v, least / _BRANCH_SLACK, most * _BRANCH_SLACK),
            (slow_v, least / _BRANCH_SLACK, most * _BRANCH_SLACK),
            (ocv_v, self._is_capacitor / _SLACK**2, greater(self._most_k, elastance.most) * _SLACK),
            (most_ohm * charging_a, 0.0, _BRANCH_SLACK),
            (depleting_v + most_ohm * point.charging_a, 0.0, creep),
            (-unmodelled_v, 0.0, creep),
        ):
            low_v += part_v * (low if part_v > 0.0 else high)
            high_v += part_v * (high if part_v > 0.0 else low)
        likely_v = likely * (instant_v + quick_v + slow_v) + elastance.likely * ocv_v
        return VoltageBand(low_v, likely_v + likely_ohm * charging_a, high_v)
