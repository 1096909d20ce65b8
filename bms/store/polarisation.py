"""The identification's term `a`: polarisation that is not in proportion to the model's drop."""

import math

from bms.common.quick import greater, lesser
from bms.config.store import StoreConfig
from bms.store.parameters import NOTHING, SIGMAS, UNMODELLED_S, Range, Unmodelled
from bms.store.point import Point
from bms.store.ratios import Ratios
from bms.store.state import StoreState

# Acceptance is as the table says again after about this time, and moves this much in a second.
_ACCEPTANCE_S, _ACCEPTANCE_DRIFT = 120.0, 0.05
# The first sigma of a branch that the model lacks, as a share of the series resistance.
_UNMODELLED = 0.2


class Acceptance:
    """A resistance to the recent charging current, in Ω, where the model has `charging_ohm`."""

    # It does not outlast a restart.
    lasts, unit_ohm = False, 1.0
    # The states that a steady load teaches nothing of.
    needs_steps = "r"

    def regressor(self, point: Point) -> float:
        return point.charging_a

    def begin(self, ratios: Ratios, state: StoreState) -> None:
        self._fade(ratios, state, 0.0)

    def age(self, ratios: Ratios, state: StoreState, point: Point) -> None:
        span_s = point.pair.span_s
        self._fade(ratios, state, math.exp(-span_s / _ACCEPTANCE_S))
        if state.charging_a > state.config.rest_current_a:
            ratios.aa += (_ACCEPTANCE_DRIFT * ratios.a) ** 2 * span_s

    def widen(self, ratios: Ratios, share: float) -> None:
        """It fades with time instead."""

    def conclude(self, ratios: Ratios) -> tuple[Range, Unmodelled]:
        found = Range.about(ratios.a, ratios.aa, (0.0, math.inf)) if ratios.aa else NOTHING
        ratios.a = found.likely
        return found, Unmodelled()

    @staticmethod
    def _fade(ratios: Ratios, state: StoreState, kept: float) -> None:
        charging_ohm, soc_pct = state.curves.charging_ohm, state.soc_pct
        usual_ohm, fullest_ohm = charging_ohm(soc_pct), charging_ohm(soc_pct + 2 * state.sigma_pct)
        reach_ohm = greater(1.3 * fullest_ohm - usual_ohm, 1.5 * usual_ohm)
        ratios.fade_a(kept if fullest_ohm else 0.0, usual_ohm, reach_ohm / SIGMAS)


class FurtherBranch:
    """An RC branch of either sign, as a share of the model's series resistance."""

    lasts, needs_steps = True, "ra"

    def __init__(self) -> None:
        self.unit_ohm = self._lag_a = 0.0

    def regressor(self, point: Point) -> float:
        return self._lag_a * self.unit_ohm

    def begin(self, ratios: Ratios, state: StoreState) -> None:
        ratios.fade_a(0.0, 0.0, _UNMODELLED * ratios.r)

    def age(self, ratios: Ratios, state: StoreState, point: Point) -> None:
        pair, self.unit_ohm = point.pair, state.curves.ohms(state.soc_pct)[0]
        mean_a = pair.charge_as / pair.span_s if pair.span_s else pair.current_a
        self._lag_a -= (mean_a - self._lag_a) * math.expm1(-pair.span_s / UNMODELLED_S)

    def widen(self, ratios: Ratios, share: float) -> None:
        sigma = lesser(math.sqrt(ratios.aa) + share * ratios.r, _UNMODELLED * ratios.r)
        ratios.aa = greater(ratios.aa, sigma * sigma)

    def conclude(self, ratios: Ratios) -> tuple[Range, Unmodelled]:
        ohm = self.unit_ohm
        reach_ohm = SIGMAS * math.sqrt(ratios.aa) * ohm
        return NOTHING, Unmodelled(
            ratios.a * ohm, reach_ohm, SIGMAS * SIGMAS * ratios.ra * ohm, self._lag_a
        )


def polarisation_of(config: StoreConfig) -> Acceptance | FurtherBranch:
    circuit = config.cell.circuit
    accepts = any(map(any, circuit.rows(circuit.charging_ohm)))
    return Acceptance() if accepts else FurtherBranch()
