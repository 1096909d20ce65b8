"""The power that the net may hold, however its stores are joined in the next seconds."""

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.control.controller import Paths
from bms.control.levels import YIELDING, bridging_s
from bms.limits.power import HORIZONS_S, Held, held_alone, held_in_parallel
from bms.limits.prediction import Currents, Prediction
from bms.orders.limits import Cause
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState


class NetPower:
    def __init__(self, margins: Margins) -> None:
        self._margins, self._bridging_s = margins, bridging_s(margins)
        self._last_a: tuple[Currents, Currents] = {}, {}

    def held(
        self, store: StoreState, battery: StoreState | None, paths: Paths
    ) -> dict[int, tuple[Held, Held]]:
        """For each direction, over each of HORIZONS_S."""
        own, other = Prediction(store, self._margins, False, self._last_a[0]), None
        if battery and paths.parallel:
            other = Prediction(battery, self._margins, True, self._last_a[1])
        return {sign: self._towards(sign, own, other, paths) for sign in SIGNS}

    def _towards(
        self, sign: int, own: Prediction, other: Prediction | None, paths: Paths
    ) -> tuple[Held, Held]:
        short, long = (
            self._beside_converter(
                _held(
                    own,
                    other,
                    sign,
                    horizon_s,
                    paths.apart or paths.spared_s[sign] < horizon_s,
                    help_w,
                ),
                paths.taken_w[sign],
                lesser(1.0, paths.yields_s / horizon_s),
            )
            for horizon_s, help_w in zip(HORIZONS_S, (paths.help_w[sign], 0.0), strict=True)
        )
        if sign == DISCHARGE and long.power_w < paths.help_w[sign]:
            # The converter alone keeps that much up.
            long = Held(paths.help_w[sign], long.cause)
        if paths.help_w[sign] or paths.booked_w[sign] or not paths.apart:
            # Until the VCU has been told, help may be gone and the converter at all it has booked.
            bridging = held_alone(*own.over(sign, self._bridging_s))
            short = min(short, _less(bridging, paths.booked_w[sign]))
        if sign == CHARGE and paths.most_charge_w < short.power_w:
            short = Held(paths.most_charge_w, Cause.STORE_CURRENT)
        return short, long if long.power_w < short.power_w else short

    @staticmethod
    def _beside_converter(held: Held, taken_w: float, share: float) -> Held:
        """It takes its power for this share of the time; beside a lighter load, for all of it."""
        lasting_w = 2 * greater(0.0, taken_w - YIELDING * held.power_w)
        return _less(held, lesser(taken_w, share * taken_w + lasting_w))


def _held(
    own: Prediction,
    other: Prediction | None,
    sign: int,
    horizon_s: float,
    apart: bool,
    help_w: float,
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
