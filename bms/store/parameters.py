"""A store's circuit parameters over seconds, and how well they are known."""

from typing import NamedTuple

# A branch with a time constant up to the first of these acts within one pair of readings, and up to
# the second before anyone can react to it.
INSTANT_S, QUICK_S = 0.05, 1.0
# A lead-acid battery's overvoltage on charge comes and goes with about this time constant.
POLARISING_S = 0.25


class Range(NamedTuple):
    least: float
    likely: float
    most: float


LEAST, LIKELY, MOST = range(3)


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

    def settled_ohm(self, sign: int, corner: int) -> float:
        """What a current in this direction meets once the quick branches have settled."""
        ohm = self.resistance[corner] * (self.series_ohm + sum(self.quick_ohms))
        return ohm + self.acceptance_ohm[corner] if sign > 0 else ohm

    def worst_resistance(self, margin_pct: float) -> float:
        """The most that it may be already holds some of the margin, so it gets half."""
        _, likely, most = self.resistance
        return max(likely * (1 + margin_pct / 100), most * (1 + margin_pct / 200))

    def v_per_as(self, corner: int) -> float:
        slow_v_per_as = self.resistance[corner] * self.slow_v_per_as
        return self.elastance[corner] * self.ocv_v_per_as + slow_v_per_as
