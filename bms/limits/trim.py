"""Feedback on the power limits: power that is measured beyond a limit is taken off the next.

It is a load that hears no limit, or a current sensor that reads high. Either way the VCU has that
much less than was predicted, for as long as that much flows.
"""

from collections import deque
from collections.abc import Sequence

from bms.common.quick import greater, lesser
from bms.config.schema import Config
from bms.control.switch import TELLING_S
from bms.store import CHARGE, DISCHARGE, StoreState

# An excess that nothing renews fades with this time constant.
_MEMORY_S = 10.0
# The readings behind a limit are up to this many renewals old.
_RENEWALS = 4


class Trim:
    def __init__(self, config: Config) -> None:
        self._lag_s = config.margins.vcu_lag_s + TELLING_S
        self._dcdc = config.dcdc
        self._told_w: deque[tuple[float, float, float]] = deque(maxlen=1000)
        # By direction, the highest limit that a VCU which lags may still be following.
        self.standing_w = {DISCHARGE: 0.0, CHARGE: 0.0}
        # The same, as it was when the last pair of readings was taken.
        self._stood_w: deque[dict[int, float]] = deque(maxlen=_RENEWALS)
        self._excess_w = {DISCHARGE: 0.0, CHARGE: 0.0}

    def publish(self, now_s: float, discharge_w: float, charge_w: float) -> None:
        told_w = self._told_w
        told_w.append((now_s, discharge_w, charge_w))
        # The oldest one kept is the last that went out before the VCU's lag began.
        while len(told_w) > 1 and told_w[1][0] < now_s - self._lag_s:
            told_w.popleft()
        for _, down_w, up_w in told_w:
            discharge_w, charge_w = greater(discharge_w, down_w), greater(charge_w, up_w)
        self.standing_w = {DISCHARGE: discharge_w, CHARGE: charge_w}
        self._stood_w.append(self.standing_w)

    def excess_w(
        self, dt_s: float, states: Sequence[StoreState | None], is_joined: bool
    ) -> dict[int, float]:
        """By direction."""
        power_w = 0.0
        for n, state in enumerate(states):
            if state and state.point:
                current_a = state.point.pair.current_a
                if n and not is_joined:
                    # No more than the converter carries reaches the net.
                    most_a, efficiency = self._dcdc.max_current_a, self._dcdc.efficiency
                    current_a = greater(-most_a, lesser(most_a, current_a))
                    current_a *= 1 / efficiency if current_a > 0 else efficiency
                power_w += state.point.pair.voltage_v * current_a
        for sign, last_w in self._excess_w.items():
            flowing_w = greater(0.0, sign * power_w)
            excess_w = lesser(flowing_w, last_w * _MEMORY_S / (_MEMORY_S + dt_s))
            if flowing_w and len(self._stood_w) == _RENEWALS:
                excess_w = greater(excess_w, flowing_w - max(each[sign] for each in self._stood_w))
            self._excess_w[sign] = excess_w
        return self._excess_w
