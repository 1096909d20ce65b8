"""The switch: when it moves, and its state as the feedback tells it."""

import math
from collections.abc import Mapping
from enum import IntEnum

from bms.common.timing import Dwell
from bms.config.schema import Config
from bms.control.interlock import Inrush, Interlock
from bms.store import StoreState

# An actuator falls safe this long after its last command. A stall leaves room for the frames' way.
_FALL_SAFE_S, _STALL_S = 0.2, 0.12
# Contacts chatter for less than this after they touch.
_BOUNCE_S = 0.06
# For this long after they part, some readings may still be of the joined stores.
_PARTING_S = 0.15
# The limits allow for both stores once the inrush is within this many times what is allowed.
_NEAR = 1.3
# From a new limit to the bus, on top of the VCU's own lag.
TELLING_S = 0.2


class SwitchState(IntEnum):
    OPEN = 0
    WAITING = 1
    CLOSING = 2
    CLOSED = 3
    OPENING = 4


class SwitchControl:
    def __init__(self, config: Config) -> None:
        self._config, self._interlock = config.switch, Interlock(config)
        self._stall_s = max(_STALL_S, 1.5 * config.tick_s)
        if config.tick_s < _FALL_SAFE_S:
            self._stall_s = min(self._stall_s, _FALL_SAFE_S)
        self.close = self.wanted = False
        # What closing would cause, while it is wanted and open.
        self.inrush: Inrush | None = None
        self._since_s = math.inf
        self._unwanted = Dwell(config.switch.open_within_s)
        self._announced = Dwell(config.margins.vcu_lag_s + TELLING_S)
        self._touching = Dwell(_BOUNCE_S)
        self._parted = Dwell(_PARTING_S, held_s=math.inf)
        # The inrush and the store's voltage when it was told to close, until it has.
        self._admitted: tuple[Inrush, float, float] | None = None

    @property
    def may_close(self) -> bool:
        """It is told to close, or may be at any moment."""
        return self.close or self._announced.held_s > 0

    def foresee(self, store: StoreState, battery: StoreState) -> Inrush:
        return self._interlock.inrush(store, battery)

    def update(
        self,
        dt_s: float,
        wanted: bool,
        position: float,
        store: StoreState,
        battery: StoreState,
        standing_w: Mapping[int, float],
    ) -> None:
        """`standing_w` is the most that the VCU may still believe it is allowed, by direction."""
        config, self.wanted, self.inrush = self._config, wanted, None
        self._since_s += dt_s
        waited = self._unwanted.update(self.close and not wanted, dt_s)
        if not self.close:
            self._consider_closing(dt_s, position, store, battery, standing_w)
        elif self._has_slipped(dt_s, position, store, battery):
            self._set(False)
        elif not wanted and self._since_s >= config.min_closed_s:
            self._set(not (waited or abs(battery.current_a) <= config.open_below_a))

    def _consider_closing(
        self,
        dt_s: float,
        position: float,
        store: StoreState,
        battery: StoreState,
        standing_w: Mapping[int, float],
    ) -> None:
        self.inrush = inrush = self.foresee(store, battery) if self.wanted else None
        # Until it has opened, equal voltages say nothing of how they will part.
        is_near = inrush is not None and inrush.is_allowed(stretch=_NEAR) and not position
        was_watched = dt_s <= self._stall_s
        announced = self._announced.update(is_near and was_watched, dt_s)
        parted = self._parted.update(was_watched and not position, dt_s)
        if (
            not (inrush and is_near and parted and inrush.is_allowed())
            or self._since_s < self._config.min_open_s
            or not self._interlock.outlasts(store, battery)
        ):
            return
        if announced or self._interlock.bears(standing_w, inrush, store, battery):
            self._set(True)
            self._admitted = inrush, store.voltage_v, _converter_v(store, battery)

    def _has_slipped(
        self, dt_s: float, position: float, store: StoreState, battery: StoreState
    ) -> bool:
        """Whether a command to close could now close it past the interlock."""
        if dt_s > self._stall_s:
            return True
        if self._touching.update(bool(position), dt_s):
            self._admitted = None
        if position:
            return False
        if self._admitted is None:
            return True
        # The load has changed while the contacts are on their way.
        inrush, voltage_v, converter_v = self._admitted
        moved_v, stopped_v = store.voltage_v - voltage_v, _converter_v(store, battery) - converter_v
        # The inrush has allowed for the converter's stopping.
        shifted_a = min(moved_v, moved_v - stopped_v, key=abs) / inrush.loop_ohm
        return not inrush.is_allowed(shifted_a, 1 / self._interlock.usable)

    def trip(self, dt_s: float) -> None:
        """Opens at once, whatever flows."""
        self.wanted, self.inrush = False, None
        self._since_s += dt_s
        self._announced.update(False, dt_s)
        self._set(False)

    def may_have_just_opened(self) -> None:
        self._parted.held_s = 0.0

    def _set(self, close: bool) -> None:
        if close != self.close:
            self.close, self._since_s = close, 0.0
            self._announced.held_s = self._touching.held_s = self._parted.held_s = 0.0

    def state(self, position: float | None) -> SwitchState | None:
        if position is None:
            return None
        if position:
            return SwitchState.CLOSED if self.close else SwitchState.OPENING
        if self.close:
            return SwitchState.CLOSING
        return SwitchState.WAITING if self.wanted else SwitchState.OPEN


def _converter_v(store: StoreState, battery: StoreState) -> float:
    """What the converter's current adds at once to the store's voltage."""
    return -battery.current_a * store.parameters.resistance.likely * store.parameters.series_ohm
