"""A store's circuit parameters over seconds, and how well they are known."""

import math
from typing import NamedTuple

from bms.common.quick import greater, lesser

# A branch with a time constant up to the first of these acts within one pair of readings, and up to
# the second before anyone can react to it.
INSTANT_S, QUICK_S = 0.05, 1.0
# A lead-acid battery's overvoltage on charge comes and goes with about this time constant.
POLARISING_S = 0.25
# In any other store, polarisation that the model lacks is taken to have this one.
UNMODELLED_S = 1.0
# An interval reaches this far. Errors of the model's shape never average out, so nothing is known
# better than to this share.
SIGMAS, FINEST = 3.0, 0.015


class Range(NamedTuple):
    least: float
    likely: float
    most: float

    @classmethod
    def about(cls, mean: float, variance: float, possible: tuple[float, float]) -> "Range":
        lowest, highest = possible
        likely = lesser(highest, greater(lowest, mean))
        reach = SIGMAS * math.hypot(math.sqrt(variance), FINEST * likely)
        return cls(greater(lowest, likely - reach), likely, likely + reach)


LEAST, LIKELY, MOST = range(3)
NOTHING = Range(0.0, 0.0, 0.0)


class Unmodelled(NamedTuple):
    """A further RC branch, for the polarisation that the model lacks or has too much of."""

    ohm: float = 0.0
    reach_ohm: float = 0.0
    # With the ratio of resistance, times SIGMAS squared. A steady load shows only their sum.
    covariance_ohm: float = 0.0
    # The current through its resistor.
    lag_a: float = 0.0


class CircuitParameters(NamedTuple):
    """The model's values at the present SOC and temperature, and what has been learnt of them."""

    series_ohm: float
    # Each branch's if it is quick, else zero.
    quick_ohms: list[float]
    # By how much the OCV moves with charge, and the slow branches with it.
    ocv_v_per_as: float
    slow_v_per_as: float
    # Times the model's resistances, and times `ocv_v_per_as`.
    resistance: Range
    elastance: Range
    # The further resistance to charge, as its recent past has left it.
    acceptance_ohm: Range
    unmodelled: Unmodelled = Unmodelled()

    def settled_ohm(self, sign: int, corner: int) -> float:
        """What a current in this direction meets once the quick branches have settled."""
        ohm = self.resistance[corner] * (self.series_ohm + sum(self.quick_ohms))
        ohm = greater(ohm / 2, ohm + self.unmodelled.ohm)
        return ohm + self.acceptance_ohm[corner] if sign > 0 else ohm

    def steady_resistance(self) -> Range:
        """The ratio that a lasting current meets, in which the further branch has settled."""
        if not self.unmodelled.ohm:
            return self.resistance
        least, likely, most = self.resistance
        further = greater(
            -least / 2, self.unmodelled.ohm / (self.series_ohm + sum(self.quick_ohms))
        )
        return Range(least + further, likely + further, most + further)

    def worst_resistance(self, margin_pct: float) -> float:
        _, likely, most = self.resistance
        return greater(likely * (1 + margin_pct / 100), most)

    def v_per_as(self, corner: int) -> float:
        slow_v_per_as = self.resistance[corner] * self.slow_v_per_as
        return self.elastance[corner] * self.ocv_v_per_as + slow_v_per_as
