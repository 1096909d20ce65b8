"""Judges a store's current and voltage readings against each other, through its response."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bms.config.store import StoreConfig
from bms.protection.sag import Sag
from bms.quick import greater, lesser
from bms.store import StoreState
from bms.store.response import MOST, Response

_PERIOD_S = 0.0999
# Unexplained voltage is forgotten over this time, so that a model's slow errors do not add up.
_MEMORY_S = 30.0
# All of the voltage window: a step whose sign means something, and the least that is not noise.
_STEP_SHARE, _DOUBT_SHARE = 0.01, 0.03
_MOST_VOTES = 6
# A drop under a steady charge counts from this share of the window.
_SAG_SHARE = 0.1
# A quiet spell takes a vote back; sooner after a trip, which leaves nothing but quiet.
_QUIET_S, _TRIPPED_QUIET_S = 5.0, 0.7
# How far the quick drop, the slow one and the OCV may be off, beyond what has been learnt.
_QUICK_SLACK, _SLOW_SLACK, _OCV_SLACK = 1.15, 2.0, 1.15
# After a trip, what crept in is forgotten over the first time, and a jump over the second.
_CREEP_S, _JUMP_S = 1.5, 120.0
# A jump is taken back once less than this share of it is left.
_TAKEN_BACK = 0.6
# For this long after a gap, a jump may be the end of an error that began unseen.
_UNSURE_S = 15.0
# A sum starts from a reading that the next one bears out, and waits this many periods for one.
_MOST_STARTS = 2
# A current that was beyond its limits is distrusted for this long, as the voltage may lag it.
_CLIPPED_S = 0.25
# How long a current sensor that stands still at rest stays suspect, once the voltage is calm.
_CALM_S = 3.0


class Suspicion(NamedTuple):
    """Which faults are active."""

    stuck: bool
    implausible: bool
    reversed: bool = False


@dataclass(slots=True)
class _Change:
    """Of the measured voltage, and of each part of the model's. A sum of them fades."""

    seen_v: float = 0.0
    quick_v: float = 0.0
    slow_v: float = 0.0
    ocv_v: float = 0.0

    @property
    def modelled_v(self) -> float:
        return self.quick_v + self.slow_v + self.ocv_v

    def add(self, change: "_Change", kept: float) -> None:
        self.seen_v = self.seen_v * kept + change.seen_v
        self.quick_v = self.quick_v * kept + change.quick_v
        self.slow_v = self.slow_v * kept + change.slow_v
        self.ocv_v = self.ocv_v * kept + change.ocv_v


def _explained(change: _Change, response: Response) -> tuple[float, float]:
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


def _beyond_v(change: _Change, response: Response, allowed_v: float) -> float:
    """What the measured change has more, or less, than can be explained."""
    middle_v, spread_v = _explained(change, response)
    apart_v = change.seen_v - middle_v
    return math.copysign(greater(0.0, abs(apart_v) - spread_v - allowed_v), apart_v)


class Plausibility:
    """The values of three faults. It compares changes, so it needs no good SOC to raise one."""

    def __init__(self, store: StoreConfig) -> None:
        self._window_v = store.limits.max_voltage_v - store.limits.min_voltage_v
        self._rest_a, self._largest_a = store.rest_current_a, store.limits.largest_a
        self.stuck_pct: float | None = None
        self.unexplained_pct: float | None = None
        self.reversed_votes = 0
        # By how much the voltage may be wrong, while that is not yet enough for a trip.
        self.doubt_v = 0.0
        self._sag = Sag(_SAG_SHARE * self._window_v, self._rest_a)
        self._start_sum()
        self._current_still: _Change | None = None
        self._voltage_still: _Change | None = None
        self._frozen_v = self._last_frozen_v = 0.0
        self._step, self._step_s = _Change(), 0.0
        self._lingering_v = self._jumped_v = self._calm_s = self._last_doubt_v = 0.0
        # What was unexplained before any trip, if it did not come by jumps.
        self._crept_v = 0.0
        # The response as it was before the readings became doubtful, as they teach it too.
        self._trusted: Response | None = None
        self._last: tuple[float, float, float, float] | None = None
        self._span_s = self._charge_as = self._unsure_s = self._clipped_s = 0.0
        self._paired_s = math.nan

    def interrupt(self, restarted: bool = False) -> None:
        if self._last or restarted:
            # What the voltage did in the gap is not known, so no sum goes on across it.
            self._start_sum()
            self._jumped_v, self._unsure_s = 0.0, _UNSURE_S
            self._current_still = self._voltage_still = None
            self._crept_v = 0.0
        self._last = None
        self._span_s = self._charge_as = 0.0

    def _start_sum(self) -> None:
        self._all, self._starts_left = _Change(), _MOST_STARTS
        self._sag.forget()

    def forgive(self) -> None:
        """On a clear: an error that has ended leaves its sum behind, so only a jump is kept."""
        if abs(self._jumped_v) < _DOUBT_SHARE * self._window_v:
            self._start_sum()
            self._last_doubt_v = 0.0
        else:
            assert self._trusted is not None
            self._sag.forget()
            middle_v, spread_v = _explained(self._all, self._trusted)
            apart_v = abs(self._all.seen_v - middle_v)
            # A step of load can feign a jump, so a sum that is sound stays as it is.
            if apart_v > spread_v and apart_v + spread_v > abs(self._jumped_v):
                self._all = _Change(seen_v=self._jumped_v)
        # At rest a healthy voltage may never move, and it may be the current that lied.
        is_idle = self._last and abs(self._last[1]) < _STEP_SHARE * self._window_v
        if is_idle and self._calm_s > _CALM_S and not self._current_still:
            self._voltage_still, self._frozen_v, self.stuck_pct = None, 0.0, 0.0

    def is_due(self, dt_s: float, current_a: float, paired_s: float) -> bool:
        """`paired_s` is when the older of current and voltage came: a held value proves nothing."""
        is_fresh, self._paired_s = paired_s != self._paired_s, paired_s
        self._span_s += dt_s
        self._charge_as += current_a * dt_s
        return is_fresh and (self._span_s >= _PERIOD_S or self._last is None)

    def judge(self, store: StoreState, suspicion: Suspicion) -> None:
        response, span_s = store.response, self._span_s
        quick_v = store.quick_v()
        slow_v = sum(store.branches_v()) - quick_v
        seen_v, drop_v = store.voltage_v, response.series_ohm * store.current_a + quick_v
        last, self._last = self._last, (seen_v, drop_v, slow_v, store.current_a)
        moved_v = self._charge_as * response.ocv_v_per_as
        self._span_s = self._charge_as = 0.0
        self._follow_acceptance(store, span_s)
        # A sensor's range may end anywhere beyond the store's limits.
        is_beyond = abs(store.current_a) > self._largest_a
        self._clipped_s = _CLIPPED_S if is_beyond else self._clipped_s - lesser(span_s, _PERIOD_S)
        if last is None:
            return
        last_seen_v, last_drop_v, last_slow_v, last_a = last
        change = _Change(seen_v - last_seen_v, drop_v - last_drop_v, slow_v - last_slow_v, moved_v)
        if self._trusted is None or not (self._last_doubt_v or any(suspicion)):
            self._trusted = response
        # The quick branches may be quicker or slower than the model's.
        settling_v = abs(sum(response.quick_ohms) * store.current_a - quick_v)
        allowed_v = self._lingering_v + response.resistance.most * settling_v / 2
        counted = _Change() if self._is_false_start(change, self._trusted, allowed_v) else change
        if self._lingering_v:
            jump_v = _beyond_v(counted, self._trusted, allowed_v - self._lingering_v)
            self._sag.follow(span_s, jump_v, store.current_a, store.charging_a)
        beyond_v = self._weigh(counted, span_s, self._trusted, allowed_v, suspicion)
        self._follow_jumps(counted, span_s, self._trusted, allowed_v, suspicion.implausible)
        if not suspicion.implausible:
            is_crept = self._sag.size_v or abs(beyond_v) > 2 * abs(self._jumped_v)
            self._crept_v = beyond_v if is_crept else 0.0
        else:
            # A trip stops the current, and with it all evidence but a jump that still stands.
            self.unexplained_pct = 100 * abs(self._jumped_v) / self._window_v
        self._weigh_stillness(change, span_s, last_a, store, allowed_v, suspicion.stuck)
        self._vote(change, span_s, self._trusted, suspicion.reversed)

    def _follow_acceptance(self, store: StoreState, span_s: float) -> None:
        """A charge leaves an overvoltage, which may go at once or linger for minutes."""
        modelled_v = store.charging_a * 2 * store.response.acceptance_ohm[MOST]
        over_v = lesser(modelled_v, store.overvoltage_v()) if modelled_v else 0.0
        self._lingering_v = greater(over_v, self._lingering_v * _kept(span_s, _MEMORY_S))

    def _is_false_start(self, change: _Change, response: Response, allowed_v: float) -> bool:
        """A first current and voltage may straddle a step of load, whose rest would stay a lie."""
        if not self._starts_left:
            return False
        jumps = abs(_beyond_v(change, response, allowed_v)) > _DOUBT_SHARE * self._window_v
        self._starts_left = self._starts_left - 1 if jumps else 0
        return jumps

    def _weigh(
        self,
        change: _Change,
        span_s: float,
        response: Response,
        allowed_v: float,
        suspicion: Suspicion,
    ) -> float:
        """Returns the unexplained voltage, with its sign."""
        ledger = self._all
        ledger.add(change, _kept(span_s, _CREEP_S if suspicion.implausible else _MEMORY_S))
        beyond_v = _beyond_v(ledger, response, allowed_v)
        if self._sag.size_v > abs(beyond_v):
            beyond_v = -self._sag.size_v
        unexplained_v, doubt_v = abs(beyond_v), 0.0
        if unexplained_v > _DOUBT_SHARE * self._window_v:
            doubt_v = unexplained_v + 2 * _explained(ledger, response)[1]
        # One period proves nothing, as current and voltage are not sampled quite together.
        self.doubt_v, self._last_doubt_v = lesser(doubt_v, self._last_doubt_v), doubt_v
        self.unexplained_pct = 100 * unexplained_v / self._window_v
        return beyond_v

    def _follow_jumps(
        self, change: _Change, span_s: float, response: Response, allowed_v: float, tripped: bool
    ) -> None:
        """Sums the voltage reading's jumps, until one takes back most of those before it."""
        self._jumped_v *= _kept(span_s, _JUMP_S if tripped else _MEMORY_S)
        self._unsure_s = greater(0.0, self._unsure_s - span_s)
        jump_v = _beyond_v(change, response, allowed_v)
        least_v, left_v = 2 * _DOUBT_SHARE * self._window_v, self._jumped_v + jump_v
        is_current = abs(jump_v) > greater(least_v, 2 * abs(change.seen_v))
        if is_current or self._has_thawed(change, response):
            self._let_go(self._jumped_v)
        elif abs(jump_v) <= least_v or self._clipped_s > 0.0:
            return
        elif abs(self._crept_v) > least_v and jump_v * self._crept_v < 0:
            # A reading that has lagged or stood still is catching up.
            self._jumped_v = self._crept_v = 0.0
        elif abs(left_v) < _TAKEN_BACK * abs(self._jumped_v):
            self._let_go(left_v if left_v * jump_v < 0 else 0.0)
        else:
            self._jumped_v = 0.0 if self._unsure_s else left_v

    def _let_go(self, left_v: float) -> None:
        """No jump stands; but if the voltage later takes this much back, that is no new error."""
        self._jumped_v, self._crept_v = 0.0, left_v or self._crept_v

    def _has_thawed(self, change: _Change, response: Response) -> bool:
        """A current that stood still against the voltage leaps alone, so it was the wrong one."""
        least_v = greater(_STEP_SHARE * self._window_v, 2 * abs(change.seen_v))
        if self._current_still is None or abs(change.quick_v) <= least_v:
            return False
        return abs(_beyond_v(self._current_still, response, 0.0)) > _DOUBT_SHARE * self._window_v

    def _weigh_stillness(
        self,
        change: _Change,
        span_s: float,
        last_a: float,
        store: StoreState,
        allowed_v: float,
        stuck: bool,
    ) -> None:
        assert self._trusted is not None
        is_calm = abs(change.seen_v) < _STEP_SHARE * self._window_v
        self._calm_s = self._calm_s + span_s if stuck and is_calm else 0.0
        # With the current stopped by the trip, a healthy sensor would stand still too.
        excused = self._calm_s > _CALM_S and abs(store.current_a) <= self._rest_a
        kept = None if stuck else _kept(span_s, _MEMORY_S)
        is_still = store.current_a == last_a and not excused
        self._current_still = _while_still(self._current_still, is_still, change, kept)
        self._voltage_still = _while_still(self._voltage_still, not change.seen_v, change, kept)
        current_v = voltage_v = 0.0
        if self._current_still:
            current_v = abs(_beyond_v(self._current_still, self._trusted, allowed_v))
        if self._voltage_still:
            voltage_v = abs(_beyond_v(self._voltage_still, self._trusted, 0.0))
        # A voltage that stood still through a load is no less frozen once that load has gone.
        lasted_v, self._last_frozen_v = lesser(voltage_v, self._last_frozen_v), voltage_v
        self._frozen_v = greater(self._frozen_v, lasted_v) if self._voltage_still else 0.0
        if self._voltage_still and self._frozen_v > _DOUBT_SHARE * self._window_v:
            # So it hides the whole of the next load's drop.
            middle_v, spread_v = _explained(self._voltage_still, self._trusted)
            if (hidden_v := abs(middle_v) + spread_v) > _DOUBT_SHARE * self._window_v:
                self.doubt_v = greater(self.doubt_v, hidden_v)
        still_v = max(current_v, voltage_v, self._frozen_v)
        if not stuck or not still_v:
            self.stuck_pct = 100 * still_v / self._window_v

    def _vote(self, change: _Change, span_s: float, response: Response, tripped: bool) -> None:
        step, least_v = self._step, _STEP_SHARE * self._window_v
        step.add(change, 1.0)
        self._step_s += span_s
        middle_v, spread_v = _explained(step, response)
        # Either may be sampled first, so what only one shows in the last period must wait.
        half_v = abs(step.modelled_v) / 2
        voltage_leads = abs(change.seen_v) > least_v and abs(change.modelled_v) < half_v
        voltage_leads = voltage_leads and abs(change.seen_v) > abs(step.seen_v) / 2
        current_leads = abs(change.quick_v) >= half_v
        is_step = abs(middle_v) - spread_v > least_v and not (voltage_leads or current_leads)
        if is_step or self._step_s > (_TRIPPED_QUIET_S if tripped else _QUIET_S):
            wrong_v = -math.copysign(1, middle_v) * step.seen_v
            against = is_step and wrong_v > least_v / 2 + self._lingering_v
            votes = self.reversed_votes + (1 if against else -1)
            self.reversed_votes = min(_MOST_VOTES, max(0, votes))
            self._step, self._step_s = _Change(), 0.0


def _while_still(
    ledger: _Change | None, is_still: bool, change: _Change, kept: float | None
) -> _Change | None:
    """The changes while a reading stands still; they are held as they are if `kept` is None.

    The first period is left out: the other reading may show only then the step that this one has.
    """
    if ledger is None or not is_still:
        return _Change() if is_still else None
    if kept is not None:
        ledger.add(change, kept)
    return ledger


def _kept(span_s: float, memory_s: float) -> float:
    return memory_s / (memory_s + span_s)
