"""What control decides in a tick."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from bms.control.switch import SwitchState
from bms.orders.actuators import Command
from bms.store import SIGNS

_NOTHING = dict.fromkeys(SIGNS, 0.0)


class Paths(NamedTuple):
    """How the net and the battery may be joined in the next seconds. Mappings are by direction."""

    apart: bool = True
    parallel: bool = False
    dcdc: bool = False
    switch_wanted: bool = False
    # The switch stands in for a converter that is lost.
    fallback: bool = False
    # The store is not so far past the battery's voltage that the switch could never close.
    can_join: Mapping[int, bool] = {}
    # The store's SOC that lies beyond where the converter holds it.
    buffer_pct: Mapping[int, float] = _NOTHING
    # Whether the strategy uses the battery, which it spares near empty and full.
    battery_may: Mapping[int, bool] = {}
    # The power that the converter adds to the net's load on the store, what it may add at once,
    taken_w: Mapping[int, float] = _NOTHING
    booked_w: Mapping[int, float] = _NOTHING
    # and what it takes off that load now and will keep up.
    help_w: Mapping[int, float] = _NOTHING
    # For how long the converter goes on taking that, once the net loads the store as well.
    yields_s: float = math.inf
    # The most charging power that leaves the store room for the battery's inrush.
    most_charge_w: float = math.inf
    # The soonest that the switch may be opened to spare the battery.
    spared_s: Mapping[int, float] = dict.fromkeys(SIGNS, math.inf)


@dataclass(slots=True)
class Controller:
    command: Command
    switch_state: SwitchState | None
    # Few ticks need them, so for speed they are worked out when asked for, within the tick.
    paths: Callable[[], Paths]


ALONE = Controller(Command(), None, Paths)
