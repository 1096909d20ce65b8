"""The power that the net may hold, however its stores are joined in the next seconds."""

from bms.config.control import Margins
from bms.control.levels import bridging_s
from bms.control.steering import Paths
from bms.limits.outlook import Outlooks
from bms.limits.power import HORIZONS_S, Held, held_alone, held_in_parallel
from bms.orders.limits import Cause
from bms.quick import greater
from bms.store import CHARGE, SIGNS, StoreState


def held_powers(
    store: StoreState, battery: StoreState | None, paths: Paths, margins: Margins
) -> dict[int, tuple[Held, Held]]:
    """For each direction, over each of HORIZONS_S."""
    own = Outlooks(store, margins)
    other = Outlooks(battery, margins, is_battery=True) if battery and paths.parallel else None
    short_s, long_s = HORIZONS_S
    held = {}
    for sign in SIGNS:
        # Help may end at any moment, so the store alone must last until the VCU has been told.
        help_w, spared_s = paths.help_w[sign], paths.spared_s[sign]
        short = _held(own, other, sign, short_s, paths.apart or spared_s < short_s, help_w)
        if help_w or not paths.apart:
            short = min(short, held_alone(*own.over(sign, bridging_s(margins))))
        short = _less(short, paths.booked_w[sign])
        if sign == CHARGE and paths.most_charge_w < short.power_w:
            short = Held(paths.most_charge_w, Cause.STORE_CURRENT)
        long = _less(
            _held(own, other, sign, long_s, paths.apart or spared_s < long_s, 0.0),
            paths.taken_w[sign],
        )
        held[sign] = short, long if long.power_w < short.power_w else short
    return held


def _held(
    own: Outlooks, other: Outlooks | None, sign: int, horizon_s: float, apart: bool, help_w: float
) -> Held:
    """While the switch may move, the limit must hold in both of its positions."""
    stores = own.over(sign, horizon_s)
    alone = _less(held_alone(*stores), -help_w)
    if other is None:
        return alone
    batteries = other.over(sign, horizon_s)
    joined = min(held_in_parallel(store, battery) for store in stores for battery in batteries)
    return min(alone, joined) if apart else joined


def _less(held: Held, power_w: float) -> Held:
    return Held(greater(0.0, held.power_w - power_w), held.cause) if power_w else held
