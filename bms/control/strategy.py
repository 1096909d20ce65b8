"""What a strategy is given, and what it answers. The interlocks bind every one alike."""

from enum import IntEnum
from typing import NamedTuple, Protocol

from bms.control.switch import SwitchControl
from bms.store import StoreState


class Mode(IntEnum):
    STANDBY = 0
    IDLE_STOP = 1
    CRANK = 2
    ASSIST = 3
    DRIVE = 4
    BRAKE_SOON = 5
    BRAKE = 6


class Wish(NamedTuple):
    parallel: bool = False
    # On the battery's side; positive charges the battery.
    dcdc_a: float = 0.0
    # The direction in which all of the converter may be wanted without notice, if any.
    reserve: int = 0
    # A crank would want the switch at once, so the limits must leave room for the inrush now.
    parallel_soon: bool = False


class ControlStrategy(Protocol):
    # It keeps the converter's help up for as long as a load needs it, so limits may count on that.
    # Otherwise it counts on the switch, and the converter levels the voltages for it.
    sustains: bool

    def wish(
        self, dt_s: float, mode: int, store: StoreState, battery: StoreState, switch: SwitchControl
    ) -> Wish:
        """The switch is as the last tick left it."""

    def buffer_pct(self, sign: int, store: StoreState) -> float:
        """The store's SOC that it leaves unused in this direction while the converter copes."""
