"""The evidence against closing a pack's contactors again: it was tried, or nobody has asked."""

import math
from collections import deque

from bms.config.schema import Config
from bms.orders.actuators import Connection, ContactorState
from bms.readings.sample import Readings, Sample
from bms.safety.fault import Evidence
from bms.safety.guard import Quantity
from bms.safety.verdict import TRIP, Verdict

RECLOSING_QUANTITIES = {
    "worsened_v": Quantity("the worsening since it was reconnected past a voltage limit", "V"),
    "trips": Quantity("the count of openings by a trip in ten minutes", "trips"),
    "stale_request": Quantity("the request to connect is from before the interlock opened"),
}
_NOT_IN_COMMAND = dict.fromkeys(RECLOSING_QUANTITIES)
_WINDOW_S, _SMOOTHING_S = 600.0, 0.2


def is_requested(readings: Readings) -> bool | None:
    """Whether the VCU asks for the pack; None if it is not heard."""
    request = readings.inputs["contactors.request"].value
    if request == 0 or not readings.vcu.ignition:
        return False
    return None if request is None or readings.vcu.mode is None else True


class Reclosing:
    def __init__(self, config: Config) -> None:
        assert config.contactors is not None
        store, limits = config.store, config.store.limits
        self._series = store.series
        self._wrong_way_a = min(config.contactors.open_below_a, store.rest_current_a)
        self._limits_v = {
            1: (limits.max_voltage_v / store.series, store.cell_limits_v[1]),
            -1: (limits.min_voltage_v / store.series, store.cell_limits_v[0]),
        }
        rule = config.faults.interlock_open
        self._loop_trips = rule.enabled and rule.severity == "trip"
        self.needs_request = self._is_open = False
        # When each trip opened it, on a clock that starts with the service.
        self._trips_s: deque[float] = deque()
        self._now_s, self._was_closed, self._was_withdrawn = 0.0, False, False
        # The current, the mean cell and the extreme cell as they were while it was open.
        self._open: list[float] = []
        self._now: list[float] = []

    def of(
        self, readings: Readings, sent: Connection | None, verdict: Verdict, clear: bool
    ) -> Evidence:
        """`sent` and `verdict` are the last tick's. Nothing is sent while we only listen."""
        if sent is None:
            return _NOT_IN_COMMAND
        requested = is_requested(readings)
        self._now_s += readings.dt_s
        self._count_trips(sent, verdict, clear)
        self._was_withdrawn = requested is False
        loop = readings.inputs.get("interlock")
        # A single frame of an open loop may be gone by the time that its fault is seen here.
        was_open, self._is_open = self._is_open, bool(loop and loop.value == 0)
        if was_open and self._loop_trips and "interlock_open" in verdict.faults:
            self.needs_request = True
        elif requested is False and not self._is_open:
            self.needs_request = False
        return {
            "worsened_v": self._worsened_v(readings.dt_s, readings.samples[0], sent, verdict),
            "trips": len(self._trips_s),
            "stale_request": self.needs_request,
        }

    def _count_trips(self, sent: Connection, verdict: Verdict, clear: bool) -> None:
        trips_s, is_closed = self._trips_s, any(sent.coils)
        tripped = verdict.severity == TRIP or (sent.blame and sent.blame.fault == "opened_blind")
        has_opened = self._was_closed and sent.state <= ContactorState.WAITING
        if has_opened and tripped and not self._was_withdrawn:
            trips_s.append(self._now_s)
        self._was_closed = is_closed
        while trips_s and (clear or self._now_s - trips_s[0] > _WINDOW_S):
            trips_s.popleft()

    def _worsened_v(
        self, dt_s: float, sample: Sample, sent: Connection, verdict: Verdict
    ) -> float | None:
        """Against the values from before it closed, so that no sensor's offset counts."""
        if not (sign := verdict.relief):
            self._open = []
            return 0.0
        current_a, voltage_v = sample.inputs["current"].value, sample.inputs["voltage"].value
        is_open = not (sent.coils.minus and (sent.coils.plus or sent.coils.precharge))
        if current_a is None or voltage_v is None:
            return 0.0 if is_open else None
        mean_v = voltage_v / self._series
        cell_v = sample.highest_cell_v if sign > 0 else sample.lowest_cell_v
        self._now = now = [current_a, mean_v, mean_v if cell_v is None else cell_v]
        if is_open or not self._open:
            share = dt_s / (dt_s + _SMOOTHING_S)
            pairs = zip(self._open or now, now, strict=True)
            self._open = [was + (value - was) * share for was, value in pairs]
        if not sent.carries:
            return 0.0
        if sign * (current_a - self._open[0]) > self._wrong_way_a:
            return math.inf
        voltages = zip(now[1:], self._open[1:], self._limits_v[sign], strict=True)
        return max(sign * v - max(sign * was_v, sign * limit_v) for v, was_v, limit_v in voltages)

    def describe(self, value: str) -> str:
        """For the fault that watches this value."""
        if value != "worsened_v":
            return ""
        (now_a, _, now_v), (was_a, _, was_v) = self._now, self._open
        return f"{now_a - was_a:.3g} A flows, and a cell went from {was_v:.4g} to {now_v:.4g} V"

    def save(self) -> list[float]:
        """How long ago each trip was."""
        return [self._now_s - at_s for at_s in self._trips_s]

    def restore(self, ago_s: list[float], off_s: float) -> None:
        self._trips_s = deque(self._now_s - off_s - each_s for each_s in ago_s)
