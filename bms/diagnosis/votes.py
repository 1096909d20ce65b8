"""Counts the steps of current that the voltage answers the wrong way."""

import math

from bms.diagnosis.change import STEP_SHARE, Change, explained_v
from bms.store.response import Response

_MOST = 6
# A quiet spell takes a vote back; sooner after a trip, which leaves nothing but quiet.
_QUIET_S, _TRIPPED_QUIET_S = 5.0, 0.7


class Votes:
    def __init__(self, window_v: float) -> None:
        self._least_v = STEP_SHARE * window_v
        self.count = 0
        self._step, self._step_s = Change(), 0.0

    def follow(
        self, change: Change, span_s: float, response: Response, lingering_v: float, tripped: bool
    ) -> None:
        step, least_v = self._step, self._least_v
        step.add(change, 1.0)
        self._step_s += span_s
        middle_v, spread_v = explained_v(step, response)
        # Either may be sampled first, so what only one shows in the last period must wait.
        half_v = abs(step.modelled_v) / 2
        voltage_leads = abs(change.seen_v) > least_v and abs(change.modelled_v) < half_v
        voltage_leads = voltage_leads and abs(change.seen_v) > abs(step.seen_v) / 2
        current_leads = abs(change.quick_v) >= half_v
        is_step = abs(middle_v) - spread_v > least_v and not (voltage_leads or current_leads)
        if is_step or self._step_s > (_TRIPPED_QUIET_S if tripped else _QUIET_S):
            wrong_v = -math.copysign(1, middle_v) * step.seen_v
            against = is_step and wrong_v > least_v / 2 + lingering_v
            self.count = min(_MOST, max(0, self.count + (1 if against else -1)))
            self._step, self._step_s = Change(), 0.0
