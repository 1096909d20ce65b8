"""What may flow if the switch closed now, and whether that is allowed."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from bms.config.schema import Config
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState
from bms.store.parameters import LEAST, LIKELY, MOST

# The VCU may hold the limit that it follows for this long, however soon its demand will end.
ROLLING_S = 2.0
# From a reading to the contacts' touch, at the most.
_TRAVEL_S = 0.2
# A quick branch settles by no more than this share in that time.
_SETTLED = 0.7
# Learning cannot tell the resistance that acts at once from the rest, so it earns little credit.
_MOST_CREDIT = 0.95
# Of `switch.ohm`: clean contacts and short cables have less than their rating.
_LEAST_CONTACT = 0.5
# A battery that has just been discharged has no less than this share of its resistance to charge.
_SURE_ACCEPTANCE = 0.3


class Inrush(NamedTuple):
    """Currents through the switch; positive charges the battery."""

    least_a: float
    most_a: float
    # Once the converter has stopped and both stores have settled.
    rested_a: float
    # What is allowed in each direction, as positive numbers.
    discharge_a: float
    charge_a: float
    # The least resistance that it meets.
    loop_ohm: float

    def is_allowed(self, shifted_a: float = 0.0, stretch: float = 1.0) -> bool:
        least_a, most_a = self.least_a + shifted_a, self.most_a + shifted_a
        return -self.discharge_a * stretch <= least_a and most_a <= self.charge_a * stretch

    def allowed_a(self, sign: int) -> float:
        return self.charge_a if sign == CHARGE else self.discharge_a


class Interlock:
    def __init__(self, config: Config) -> None:
        self._switch, self._margins = config.switch, config.margins
        self.usable = 1 - config.margins.current_pct / 100

    def inrush(self, store: StoreState, battery: StoreState) -> Inrush:
        """With the switch open, so that the battery's current is the converter's.

        The converter is stopped as the switch is told to close. When the contacts touch it may
        still run, or its drop and the overvoltage that it left may be gone: all of that is spanned.
        """
        fast, slow = store.parameters, battery.parameters
        loop_ohm = _LEAST_CONTACT * self._switch.ohm + sum(
            min(_MOST_CREDIT, r.resistance.least) * r.series_ohm for r in (fast, slow)
        )
        taken_a = battery.current_a * battery.voltage_v / max(store.voltage_v, 1.0)
        settling_v = sum(fast.quick_ohms) * store.current_a - store.quick_v()
        changes_v = (
            taken_a * fast.settled_ohm(DISCHARGE, MOST),
            store.current_a * _TRAVEL_S * fast.v_per_as(MOST),
            _SETTLED * fast.resistance.most * settling_v,
            battery.current_a * slow.resistance.most * slow.series_ohm,
            _SETTLED * slow.resistance.most * battery.quick_v(),
            _SETTLED * battery.acceptance_v(MOST),
        )
        gap_v = store.voltage_v - battery.voltage_v
        margin_v = store.voltage_v * self._margins.voltage_pct / 100
        margin_v += store.uncertainty_v + battery.uncertainty_v
        rested_v = store.voltage_v + taken_a * fast.settled_ohm(DISCHARGE, LIKELY)
        return Inrush(
            (gap_v - margin_v + sum(v for v in changes_v if v < 0)) / loop_ohm,
            (gap_v + margin_v + sum(v for v in changes_v if v > 0)) / loop_ohm,
            (rested_v - battery.rested_v(LIKELY)) / loop_ohm,
            self._allowed_a(DISCHARGE, store, battery),
            self._allowed_a(CHARGE, store, battery),
            loop_ohm,
        )

    def _allowed_a(self, sign: int, store: StoreState, battery: StoreState) -> float:
        # The inrush adds to the current that the store already carries.
        store_a = store.limit_a(-sign) * self.usable + sign * store.current_a
        return min(self._switch.max_inrush_a, battery.limit_a(sign) * self.usable, store_a)

    def outlasts(self, store: StoreState, battery: StoreState) -> bool:
        """Whether the load that flows now could go on for ROLLING_S within the battery's voltage.

        It may have been allowed for the store alone, whose voltage can go further.
        """
        load_w = store.voltage_v * store.current_a + battery.voltage_v * battery.current_a
        sign = CHARGE if load_w > 0 else DISCHARGE
        limit_v = battery.safe_v(sign, self._margins)
        load_a = 2 * load_w / (store.voltage_v + limit_v)
        store_ohm, battery_ohm = (s.parameters.settled_ohm(sign, LIKELY) for s in (store, battery))
        loop_ohm = store_ohm + battery_ohm
        # The net heads for the voltage at which the battery carries all of the load.
        settled_v = battery.rested_v(LIKELY) + load_a * battery_ohm
        apart_v = (store.rested_v(LIKELY) - settled_v) * battery_ohm / loop_ohm
        kept = math.exp(-ROLLING_S * store.parameters.v_per_as(LIKELY) / loop_ohm)
        return sign * (limit_v - settled_v - kept * apart_v) >= 0

    def bears(
        self,
        standing_w: Mapping[int, float],
        inrush: Inrush,
        store: StoreState,
        battery: StoreState,
    ) -> bool:
        """Whether the pair could bear the limits that the VCU was given for the store alone."""
        fast, slow = store.parameters, battery.parameters
        first_ohm = fast.resistance.most * fast.series_ohm
        first_share = first_ohm / (first_ohm + slow.resistance.least * slow.series_ohm)
        least_ohm = fast.resistance.least * fast.series_ohm
        least_share = least_ohm / (least_ohm + slow.resistance.most * slow.series_ohm)
        lag_s = self._margins.vcu_lag_s + _TRAVEL_S
        last_ohm = fast.settled_ohm(DISCHARGE, MOST) + lag_s * fast.v_per_as(MOST)
        for sign in SIGNS:
            battery_ohm = slow.settled_ohm(DISCHARGE, LEAST)
            if sign == CHARGE:
                battery_ohm += _SURE_ACCEPTANCE * slow.acceptance_ohm.likely
            share = max(first_share, last_ohm / (last_ohm + battery_ohm))
            load_a = standing_w[sign] / max(store.voltage_v, 1.0)
            toward_a = inrush.most_a if sign == CHARGE else -inrush.least_a
            away_a = -inrush.least_a if sign == CHARGE else inrush.most_a
            step_a = max(0.0, load_a - sign * store.current_a)
            battery_a, store_a = toward_a + share * step_a, load_a + away_a - least_share * step_a
            if battery_a > battery.limit_a(sign) or store_a > store.limit_a(sign):
                return False
        return True
