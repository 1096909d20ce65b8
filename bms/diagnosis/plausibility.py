"""Judges a store's current and voltage readings against each other, through its response."""

import math
from typing import NamedTuple

from bms.config.store import StoreConfig
from bms.diagnosis.change import (
    DOUBT_SHARE,
    MEMORY_S,
    PERIOD_S,
    Change,
    explained_v,
    kept_share,
    unexplained_v,
)
from bms.diagnosis.jumps import Jumps
from bms.diagnosis.sag import Sag
from bms.diagnosis.stillness import Stillness
from bms.diagnosis.votes import Votes
from bms.quick import greater, lesser
from bms.store import StoreState
from bms.store.response import MOST, Response

# A drop under a steady charge counts from this share of the window.
_SAG_SHARE = 0.1
# After a trip, what crept in is forgotten over this time.
_TRIPPED_MEMORY_S = 1.5
# A sum starts from a reading that the next one bears out, and waits this many periods for one.
_MOST_STARTS = 2
# No period is drawn out beyond this.
_LONGEST_S = 0.1599


class Suspicion(NamedTuple):
    """Which faults are active."""

    stuck: bool
    implausible: bool
    reversed: bool = False


class Plausibility:
    """The values of three faults. It compares changes, so it needs no good SOC to raise one."""

    def __init__(self, store: StoreConfig) -> None:
        self._window_v = window_v = store.limits.max_voltage_v - store.limits.min_voltage_v
        self._least_v = DOUBT_SHARE * window_v
        self.unexplained_pct: float | None = None
        # By how much the voltage may be wrong, while that is not yet enough for a trip.
        self.doubt_v = 0.0
        self._sag = Sag(_SAG_SHARE * window_v, store.rest_current_a)
        self._jumps = Jumps(window_v, store.limits.largest_a)
        self._stillness = Stillness(window_v, store.rest_current_a)
        self._votes = Votes(window_v)
        self._start_sum()
        self._lingering_v = self._last_doubt_v = 0.0
        self._last_change = Change()
        # The response as it was before the readings became doubtful, as they teach it too.
        self._trusted: Response | None = None
        self._last: tuple[float, float, float, float] | None = None
        self._span_s = self._charge_as = 0.0
        self._paired_s = math.nan

    @property
    def stuck_pct(self) -> float | None:
        size_v = self._stillness.size_v
        return None if size_v is None else 100 * size_v / self._window_v

    @property
    def reversed_votes(self) -> int:
        return self._votes.count

    def interrupt(self, restarted: bool = False) -> None:
        if self._last or restarted:
            # What the voltage did in the gap is not known, so no sum goes on across it.
            self._start_sum()
            self._jumps.interrupt()
            self._stillness.interrupt()
        self._last = None
        self._span_s = self._charge_as = 0.0

    def _start_sum(self) -> None:
        self._all, self._starts_left = Change(), _MOST_STARTS
        self._sag.forget()

    def forgive(self) -> None:
        """On a clear: an error that has ended leaves its sum behind, so only a jump is kept."""
        standing_v = self._jumps.standing_v
        if abs(standing_v) < self._least_v:
            self._start_sum()
            self._last_doubt_v = 0.0
        else:
            assert self._trusted is not None
            self._sag.forget()
            middle_v, spread_v = explained_v(self._all, self._trusted)
            apart_v = abs(self._all.seen_v - middle_v)
            # A step of load can feign a jump, so a sum that is sound stays as it is.
            if apart_v > spread_v and apart_v + spread_v > abs(standing_v):
                self._all = Change(seen_v=standing_v)
        if self._last:
            self._stillness.forgive(drop_v=self._last[1])

    def is_due(self, dt_s: float, current_a: float, paired_s: float) -> bool:
        """`paired_s` is when the older of current and voltage came: a held value proves nothing."""
        is_fresh, self._paired_s = paired_s != self._paired_s, paired_s
        self._span_s += dt_s
        self._charge_as += current_a * dt_s
        return is_fresh and (self._span_s >= PERIOD_S or self._last is None)

    def must_wait(self, store: StoreState) -> bool:
        """One reading has just leapt alone, and the other may yet show the same step of load."""
        if self._span_s >= _LONGEST_S or not (store.recent and (earlier := store.recent.earlier())):
            return False
        (voltage_v, current_a), response = earlier[0], store.response
        drop_v = response.series_ohm * (store.current_a - current_a)
        leap_v = unexplained_v(Change(store.voltage_v - voltage_v, drop_v), response, 0.0)
        return abs(leap_v) > self._least_v

    def judge(self, store: StoreState, suspicion: Suspicion) -> None:
        response, span_s, current_a = store.response, self._span_s, store.current_a
        quick_v = store.quick_v()
        slow_v = sum(store.branches_v()) - quick_v
        seen_v, drop_v = store.voltage_v, response.series_ohm * current_a + quick_v
        last, self._last = self._last, (seen_v, drop_v, slow_v, current_a)
        moved_v = self._charge_as * response.ocv_v_per_as
        self._span_s = self._charge_as = 0.0
        self._follow_acceptance(store, span_s)
        if last is None:
            return
        self._jumps.age(span_s, current_a, suspicion.implausible)
        last_seen_v, last_drop_v, last_slow_v, last_a = last
        change = Change(seen_v - last_seen_v, drop_v - last_drop_v, slow_v - last_slow_v, moved_v)
        if self._trusted is None or not (self._last_doubt_v or any(suspicion)):
            self._trusted = response
        trusted = self._trusted
        # The quick branches may be quicker or slower than the model's.
        settling_v = abs(sum(response.quick_ohms) * current_a - quick_v)
        allowed_v = self._lingering_v + response.resistance.most * settling_v / 2
        counted = Change() if self._is_false_start(change, trusted, allowed_v) else change
        if self._lingering_v:
            jump_v = unexplained_v(counted, trusted, allowed_v - self._lingering_v)
            self._sag.follow(span_s, jump_v, current_a, store.charging_a)
        self._weigh(counted, span_s, trusted, allowed_v, suspicion.implausible)
        stillness = self._stillness
        stillness.follow(change, span_s, (last_a, current_a), trusted, allowed_v, suspicion.stuck)
        self.doubt_v = greater(self.doubt_v, stillness.hidden_v(trusted))
        self._votes.follow(change, span_s, trusted, self._lingering_v, suspicion.reversed)

    def _follow_acceptance(self, store: StoreState, span_s: float) -> None:
        """A charge leaves an overvoltage, which may go at once or linger for minutes."""
        modelled_v = store.charging_a * 2 * store.response.acceptance_ohm[MOST]
        over_v = lesser(modelled_v, store.overvoltage_v()) if modelled_v else 0.0
        self._lingering_v = greater(over_v, self._lingering_v * kept_share(span_s, MEMORY_S))

    def _is_false_start(self, change: Change, response: Response, allowed_v: float) -> bool:
        """A first current and voltage may straddle a step of load, whose rest would stay a lie."""
        if not self._starts_left:
            return False
        jumps = abs(unexplained_v(change, response, allowed_v)) > self._least_v
        self._starts_left = self._starts_left - 1 if jumps else 0
        return jumps

    def _weigh(
        self, change: Change, span_s: float, response: Response, allowed_v: float, tripped: bool
    ) -> None:
        ledger, jumps = self._all, self._jumps
        ledger.add(change, kept_share(span_s, _TRIPPED_MEMORY_S if tripped else MEMORY_S))
        sum_v = unexplained_v(ledger, response, allowed_v)
        if self._sag.size_v > abs(sum_v):
            sum_v = -self._sag.size_v
        doubt_v = 0.0
        if abs(sum_v) > self._least_v:
            doubt_v = abs(sum_v) + 2 * explained_v(ledger, response)[1]
        # One period proves nothing, as current and voltage are not sampled quite together.
        self.doubt_v, self._last_doubt_v = lesser(doubt_v, self._last_doubt_v), doubt_v
        has_thawed = self._stillness.has_thawed(change, response)
        both, self._last_change = self._last_change, change
        both.add(change, 1.0)
        if not jumps.was_step(unexplained_v(both, response, allowed_v)):
            jumps.follow(unexplained_v(change, response, allowed_v), change.seen_v, has_thawed)
        if not tripped:
            jumps.note_sum(sum_v, self._sag.size_v > 0.0)
        self.unexplained_pct = 100 * abs(jumps.standing_v if tripped else sum_v) / self._window_v
