"""The switch: its interlock, its dwell times and its state as the feedback tells it."""

import math
from enum import IntEnum

from bms.config.schema import Config
from bms.store import CHARGE, DISCHARGE, StoreState
from bms.timing import Dwell


class SwitchState(IntEnum):
    OPEN = 0
    WAITING = 1
    CLOSING = 2
    CLOSED = 3
    OPENING = 4


class Switch:
    def __init__(self, config: Config) -> None:
        self._config, self._margins = config.switch, config.margins
        self.close = False
        self.wanted = False
        self._since_s = math.inf
        self._unwanted = Dwell(config.switch.open_within_s)

    def inrush_a(self, store: StoreState, battery: StoreState) -> float:
        """The battery's current if the switch closed now."""
        # The converter stops as the switch closes, and its drop across the store goes with it.
        store_v = store.voltage_v + battery.current_a * store.series_ohm(-battery.current_a)
        return (store_v - battery.emf_v()) / self._loop_ohm(store, battery)

    def _loop_ohm(self, store: StoreState, battery: StoreState) -> float:
        return store.least_ohm() + battery.least_ohm() + self._config.ohm

    def allowed_a(self, sign: int, store: StoreState, battery: StoreState) -> float:
        """The largest predicted inrush that may charge or discharge the battery."""
        usable = 1 - self._margins.current_pct / 100
        # The inrush adds to the current that the store already carries.
        store_a = store.limit_a(-sign) * usable + sign * store.current_a
        most_a = min(self._config.max_inrush_a, battery.limit_a(sign)) * usable
        doubt_v = store.voltage_v * self._margins.voltage_pct / 100
        return min(most_a, store_a) - doubt_v / self._loop_ohm(store, battery)

    def update(self, dt_s: float, wanted: bool, store: StoreState, battery: StoreState) -> None:
        config, self.wanted = self._config, wanted
        self._since_s += dt_s
        waited = self._unwanted.update(self.close and not wanted, dt_s)
        if wanted and not self.close and self._since_s >= config.min_open_s:
            least_a, most_a = (s * self.allowed_a(s, store, battery) for s in (DISCHARGE, CHARGE))
            self._set(least_a <= self.inrush_a(store, battery) <= most_a)
        elif self.close and not wanted and self._since_s >= config.min_closed_s:
            quiet = abs(battery.current_a) <= config.open_below_a
            self._set(not (quiet or waited))

    def trip(self, dt_s: float) -> None:
        """Opens at once, whatever flows."""
        self.wanted = False
        self._since_s += dt_s
        self._set(False)

    def _set(self, close: bool) -> None:
        if close != self.close:
            self.close, self._since_s = close, 0.0

    def state(self, position: float | None) -> SwitchState | None:
        if position is None:
            return None
        if position:
            return SwitchState.CLOSED if self.close else SwitchState.OPENING
        if self.close:
            return SwitchState.CLOSING
        return SwitchState.WAITING if self.wanted else SwitchState.OPEN
