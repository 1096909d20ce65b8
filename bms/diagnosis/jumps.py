"""Whether the voltage reading has jumped, and not come back.

A trip stops the current, and with it all other evidence. So only such a jump keeps a fault from
being cleared, and one that the voltmeter may not be to blame for must not stand.
"""

from bms.diagnosis.change import DOUBT_SHARE, MEMORY_S, PERIOD_S, kept_share
from bms.quick import greater, lesser

# After a trip, a jump is forgotten over this time.
_TRIPPED_MEMORY_S = 120.0
# A jump is taken back once less than this share of it is left.
_TAKEN_BACK = 0.6
# For this long after a gap, a jump may be the end of an error that began unseen.
_UNSURE_S = 15.0
# A current that was beyond its limits is distrusted for this long, as the voltage may lag it.
_CLIPPED_S = 0.25


class Jumps:
    def __init__(self, window_v: float, largest_a: float) -> None:
        self._least_v, self._largest_a = 2 * DOUBT_SHARE * window_v, largest_a
        self.standing_v = 0.0
        # What was unexplained before any trip, if it did not come by jumps.
        self._crept_v = 0.0
        self._unsure_s = self._clipped_s = 0.0
        # What the last period has added to the standing jump.
        self._new_v = 0.0

    def interrupt(self) -> None:
        self.standing_v, self._crept_v, self._unsure_s = 0.0, 0.0, _UNSURE_S
        self._new_v = 0.0

    def age(self, span_s: float, current_a: float, tripped: bool) -> None:
        self.standing_v *= kept_share(span_s, _TRIPPED_MEMORY_S if tripped else MEMORY_S)
        self._unsure_s = greater(0.0, self._unsure_s - span_s)
        # A sensor's range may end anywhere beyond the store's limits.
        is_beyond = abs(current_a) > self._largest_a
        self._clipped_s = _CLIPPED_S if is_beyond else self._clipped_s - lesser(span_s, PERIOD_S)

    def was_step(self, both_v: float) -> bool:
        """Drops the last period's jump if its change and this one's are explained together."""
        new_v, self._new_v = self._new_v, 0.0
        if was_step := bool(new_v) and abs(both_v) <= self._least_v / 2:
            self.standing_v -= new_v
        return was_step

    def follow(self, jump_v: float, seen_v: float, has_thawed: bool) -> None:
        """`jump_v` is what the current does not explain of the change `seen_v`."""
        least_v, left_v = self._least_v, self.standing_v + jump_v
        is_current = abs(jump_v) > greater(least_v, 2 * abs(seen_v))
        if is_current or has_thawed:
            self._let_go(self.standing_v)
        elif abs(jump_v) <= least_v or self._clipped_s > 0.0:
            return
        elif abs(self._crept_v) > least_v and jump_v * self._crept_v < 0:
            # A reading that has lagged or stood still is catching up.
            self.standing_v = self._crept_v = 0.0
        elif abs(left_v) < _TAKEN_BACK * abs(self.standing_v):
            self._let_go(left_v if left_v * jump_v < 0 else 0.0)
        elif self._unsure_s:
            self.standing_v = 0.0
        else:
            self.standing_v, self._new_v = left_v, jump_v

    def note_sum(self, sum_v: float, has_sagged: bool) -> None:
        """Takes all that is unexplained, before any trip."""
        self._crept_v = sum_v if has_sagged or abs(sum_v) > 2 * abs(self.standing_v) else 0.0

    def _let_go(self, left_v: float) -> None:
        """No jump stands; but if the voltage later takes this much back, that is no new error."""
        self.standing_v, self._crept_v = 0.0, left_v or self._crept_v
