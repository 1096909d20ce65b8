"""A current or a voltage that repeats to the last bit, while the other says that it should move."""

from bms.diagnosis.change import (
    DOUBT_SHARE,
    MEMORY_S,
    STEP_SHARE,
    Change,
    explained_v,
    kept_share,
    unexplained_v,
)
from bms.quick import greater, lesser
from bms.store.response import Response

# How long a current sensor that stands still at rest stays suspect, once the voltage is calm.
_CALM_S = 3.0


class Stillness:
    def __init__(self, window_v: float, rest_a: float) -> None:
        self._step_v, self._doubt_v = STEP_SHARE * window_v, DOUBT_SHARE * window_v
        self._rest_a = rest_a
        # What has gone unexplained meanwhile; None until that has been judged.
        self.size_v: float | None = None
        # The changes since each reading has stood still.
        self._current: Change | None = None
        self._voltage: Change | None = None
        self._frozen_v = self._last_frozen_v = self._calm_s = 0.0

    def interrupt(self) -> None:
        self._current = self._voltage = None

    def forgive(self, drop_v: float) -> None:
        """At rest a healthy voltage may never move, and it may be the current that lied."""
        if abs(drop_v) < self._step_v and self._calm_s > _CALM_S and not self._current:
            self._voltage, self._frozen_v, self.size_v = None, 0.0, 0.0

    def has_thawed(self, change: Change, response: Response) -> bool:
        """A current that stood still against the voltage leaps alone, so it was the wrong one."""
        least_v = greater(self._step_v, 2 * abs(change.seen_v))
        if self._current is None or abs(change.quick_v) <= least_v:
            return False
        return abs(unexplained_v(self._current, response, 0.0)) > self._doubt_v

    def hidden_v(self, response: Response) -> float:
        """A voltage that has been shown frozen hides the whole of the next load's drop."""
        if self._voltage is None or self._frozen_v <= self._doubt_v:
            return 0.0
        middle_v, spread_v = explained_v(self._voltage, response)
        hidden_v = abs(middle_v) + spread_v
        return hidden_v if hidden_v > self._doubt_v else 0.0

    def follow(
        self,
        change: Change,
        span_s: float,
        currents_a: tuple[float, float],
        response: Response,
        allowed_v: float,
        tripped: bool,
    ) -> None:
        """`currents_a` are those before and after the change."""
        last_a, current_a = currents_a
        is_calm = abs(change.seen_v) < self._step_v
        self._calm_s = self._calm_s + span_s if tripped and is_calm else 0.0
        # With the current stopped by the trip, a healthy sensor would stand still too.
        excused = self._calm_s > _CALM_S and abs(current_a) <= self._rest_a
        kept = None if tripped else kept_share(span_s, MEMORY_S)
        is_still = current_a == last_a and not excused
        self._current = _while_still(self._current, is_still, change, kept)
        self._voltage = _while_still(self._voltage, not change.seen_v, change, kept)
        current_v = voltage_v = 0.0
        if self._current:
            current_v = abs(unexplained_v(self._current, response, allowed_v))
        if self._voltage:
            voltage_v = abs(unexplained_v(self._voltage, response, 0.0))
        # A voltage that stood still through a load is no less frozen once that load has gone.
        lasted_v, self._last_frozen_v = lesser(voltage_v, self._last_frozen_v), voltage_v
        self._frozen_v = greater(self._frozen_v, lasted_v) if self._voltage else 0.0
        still_v = max(current_v, voltage_v, self._frozen_v)
        if not tripped or not still_v:
            self.size_v = still_v


def _while_still(
    ledger: Change | None, is_still: bool, change: Change, kept: float | None
) -> Change | None:
    """The changes while a reading stands still; they are held as they are if `kept` is None.

    The first period is left out: the other reading may show only then the step that this one has.
    """
    if ledger is None or not is_still:
        return Change() if is_still else None
    if kept is not None:
        ledger.add(change, kept)
    return ledger
