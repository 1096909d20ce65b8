"""The store over the next seconds, at its most cautious: which voltage a demand needs."""

import math

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.control.interlock import ROLLING_S
from bms.control.switch import TELLING_S
from bms.store import CHARGE, StoreState
from bms.store.parameters import LIKELY, MOST

# Kept in hand for noise and for the steps of planning, of the window between the limits.
_SPARE = 0.008
# Limits count on this share of the converter's help.
SURE_HELP = 0.95
# A converter that loads the store gives way by this many times the net's own power.
YIELDING = 2.0


def bridging_s(margins: Margins) -> float:
    """For how long the store may be left alone with a load that counts on the battery's help."""
    return margins.vcu_lag_s + TELLING_S + 0.1


class Levels:
    """Voltages are the store's own, once its current has stopped. Powers are on the net."""

    def __init__(self, store: StoreState, margins: Margins) -> None:
        parameters = store.parameters
        self._store, self._margins, self._bridging_s = store, margins, bridging_s(margins)
        self.now_v = store.rested_v(LIKELY)
        self._v_per_as = parameters.v_per_as(MOST)
        self._likely_v_per_as = parameters.v_per_as(LIKELY)
        self._spare_v = _SPARE * (store.limit_v(CHARGE) - store.limit_v(-CHARGE))
        worst = parameters.worst_resistance(margins.power_resistance_pct)
        self._over_most = worst / parameters.resistance.most

    def needed_v(
        self, sign: int, power_w: float, help_w: float, time_s: float, unhelped_s: float = 0.0
    ) -> float:
        """From here the limit stays above this power for this long, given the converter's help.

        The help begins only after `unhelped_s`.
        """
        parameters = self._store.parameters
        ohm = parameters.settled_ohm(sign, MOST) * self._over_most
        limit_v = greater(self._store.safe_v(sign, self._margins), 1e-3)
        own_w = power_w - SURE_HELP * help_w
        rolling_ohm = ohm + ROLLING_S * self._v_per_as
        # A limit on charge is the current times the voltage at its start, which is lower.
        lowest_v = limit_v
        if sign == CHARGE:
            lowest_v = greater(limit_v / 2, limit_v - own_w / limit_v * ROLLING_S * self._v_per_as)
        bridging_ohm = ohm + self._bridging_s * self._v_per_as
        room_v = greater(own_w * rolling_ohm, power_w * bridging_ohm) / lowest_v
        end_v = greater(limit_v - sign * (room_v + self._spare_v), limit_v / 2)
        stored_w = (
            power_w - help_w - sign * (own_w / end_v) ** 2 * parameters.settled_ohm(sign, LIKELY)
        )
        return self.after_v(
            end_v, -sign * (stored_w * time_s + help_w * lesser(unhelped_s, time_s))
        )

    def help_w(self, sign: int, power_w: float, time_s: float, most_w: float) -> float:
        """The steady help that this demand needs, which may be more than `most_w`."""
        lacking_v = sign * (self.now_v - self.needed_v(sign, power_w, 0.0, time_s))
        if lacking_v <= 0:
            return 0.0
        helped_v = sign * (self.now_v - self.needed_v(sign, power_w, most_w, time_s))
        return most_w * lacking_v / (lacking_v - helped_v) if helped_v < lacking_v else math.inf

    def after_v(self, voltage_v: float, energy_j: float) -> float:
        return math.sqrt(greater(0.0, voltage_v**2 + 2 * self._likely_v_per_as * energy_j))

    def above_j(self, voltage_v: float) -> float:
        """The energy by which the store is above this voltage."""
        return (self.now_v**2 - voltage_v**2) / 2 / self._likely_v_per_as
