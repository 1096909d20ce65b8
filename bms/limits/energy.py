"""One store's available energy: what can flow at the reference power until a limit stops it."""

import math
from dataclasses import replace
from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.limits.forecast import Bounds, Forecast, Outset, forecast_wh
from bms.limits.weakest import weakest_end_pct
from bms.model.pack import Model
from bms.orders.limits import Energies
from bms.soc.adaptive.model_error import cold_share
from bms.soc.base import Health
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState
from bms.store.parameters import LIKELY, MOST, Range

# Default reference power, as the hours that it would take to empty the store.
_REFERENCE_HOURS = {"ultracap": 1 / 30, "lic": 1 / 4, "li-ion": 2.0, "lfp": 2.0, "lead-acid": 5.0}
_AS_CONFIGURED = Health(1.0, 1.0, 0.0)
# A very uncertain capacity may be far less and hardly any more, so its sigma reaches further
# down: by its size over the first of these, up to the second. No store in service has lost more.
_SKEWED_SIGMA, _MOST_SKEW, _MOST_LOST = 0.06, 0.5, 0.25
# The share of its uncertainty by which an estimator may correct itself on its way to an end.
_CORRECTED = 1 / 3
# The current that counts for the cut-off is that of about this SOC.
_LATE_PCT = 5.0
_TAPER_STEPS = 32
# Forecasts are kept until the resistance has changed by this share.
_SAME_RESISTANCE = 0.1


class Both(NamedTuple):
    """The best estimate, and what is left of it after its uncertainty."""

    expected_wh: float
    assured_wh: float


_NONE = Both(0.0, 0.0)


class StoreEnergy:
    """Keeps each forecast while it is fresh."""

    def __init__(self, store: StoreConfig, system: Config) -> None:
        self.reference_w = reference_power_w(store, system)
        self._margins = system.margins
        self._forecasts = {sign: (Forecast(), Forecast()) for sign in SIGNS}
        self._ratio = 1.0
        # The bounds change only with these.
        self._inputs: tuple[float, ...] = ()
        self._bounds: list[Bounds] = []

    def alone_wh(self, now_s: float, state: StoreState | None) -> tuple[Energies, Energies]:
        """The expected, and the assured."""
        if state is None:
            return Energies(), Energies()
        inputs = state.coldest_c, state.hottest_c, state.discharge_share, state.charge_share
        if inputs != self._inputs:
            self._inputs, self._bounds = inputs, [self.bounds(state, sign) for sign in SIGNS]
        down, up = (self.available_wh(now_s, state, bounds) for bounds in self._bounds)
        return Energies(down[0], up[0]), Energies(down[1], up[1])

    def bounds(self, state: StoreState, sign: int) -> Bounds:
        """The reference power, up to the store's own limits."""
        power_w = sign * self.reference_w
        return Bounds(power_w, state.own_limit_v(sign), rounded_limit_a(state, sign))

    def available_wh(self, now_s: float, state: StoreState, bounds: Bounds) -> Both:
        sign, voltage_v = CHARGE if bounds.power_w > 0 else DISCHARGE, state.voltage_v
        # A flat store is below its tables, where this power may take too much current.
        if bounds.current_a <= 0 or (state.flat and voltage_v * bounds.current_a < bounds.power_w):
            return _NONE
        if abs((ratio := _resistance(state).likely) / self._ratio - 1) > _SAME_RESISTANCE:
            self._ratio, self._forecasts = ratio, {s: (Forecast(), Forecast()) for s in SIGNS}
        worst_pct = state.soc_pct + sign * self._margins.soc_sigmas * state.sigma_pct
        expected, assured = self._forecasts[sign]
        expected_wh = expected.recall_wh(now_s, state.soc_pct, voltage_v, bounds)
        assured_wh = assured.recall_wh(now_s, worst_pct, voltage_v, bounds)
        if expected_wh is None or assured_wh is None:
            outset = self._likely(state, bounds)
            expected_wh, assured_wh = self._forecast(state, sign, outset, bounds)
            expected.keep(now_s, outset, voltage_v, bounds, expected_wh)
            assured.keep(now_s, replace(outset, soc_pct=worst_pct), voltage_v, bounds, assured_wh)
        return Both(expected_wh, lesser(expected_wh, assured_wh))

    def _forecast(self, state: StoreState, sign: int, likely: Outset, bounds: Bounds) -> Both:
        """Each uncertainty is turned into energy, and they are combined once."""
        curves, sigmas = state.curves, self._margins.soc_sigmas
        stranded = curves.stranded(-bounds.power_w / curves.ocv_v(_LATE_PCT)) if sign < 0 else None
        end_pct, end_sigma_pct = stranded or (50.0 + 50.0 * sign, 0.0)
        last_pct = weakest_end_pct(state, bounds.power_w, 50.0 + 50.0 * sign, False)
        expected_wh = forecast_wh(likely, bounds, last_pct)
        if stranded and end_pct > last_pct:
            # The circuit and the cut-off table are two estimates of one end.
            expected_wh = (expected_wh + forecast_wh(likely, bounds, end_pct)) / 2
        if expected_wh <= 0:
            return _NONE
        worst = self._worst(state, likely, bounds)
        worst_end_pct = weakest_end_pct(state, bounds.power_w, end_pct, True)
        by_voltage_wh = greater(0.0, expected_wh - forecast_wh(worst, bounds, worst_end_pct))
        wh_per_pct = likely.ah_per_pct * curves.ocv_v(state.soc_pct, sign)
        by_soc_wh, lost = sigmas * state.sigma_pct * wh_per_pct, self._lost(state)
        by_end_wh = sigmas * end_sigma_pct * likely.ah_per_pct * curves.ocv_v(_LATE_PCT)
        linked = 2 * _correlation(state, sign) * by_soc_wh * lost * expected_wh
        parts_wh = by_voltage_wh, by_soc_wh, by_end_wh, lost * expected_wh, math.sqrt(linked)
        assured_wh = greater(0.0, expected_wh - math.hypot(*parts_wh))
        if bounds.spared_pct is None:
            return Both(expected_wh, assured_wh)
        # A strategy stops at an estimated SOC. That is mostly a matter of counting, so an
        # uncertainty counts only as far as the estimator may correct itself on the way.
        span_pct = sign * (bounds.spared_pct - state.soc_pct)
        corrected_pct = _CORRECTED * math.hypot(sigmas * state.sigma_pct, lost * span_pct)
        return Both(
            lesser(expected_wh, _counted_wh(state, likely, bounds, span_pct)),
            lesser(assured_wh, _counted_wh(state, worst, bounds, span_pct - corrected_pct)),
        )

    def _likely(self, state: StoreState, bounds: Bounds) -> Outset:
        ratio = _resistance(state).likely
        return Outset(
            state.curves,
            state.soc_pct,
            state.capacity_ah / 100,
            ratio,
            state.model.taus_s,
            state.lags_a,
            straight=state.config.chemistry == "ultracap",
            acceptance_ratio=_acceptance_ratio(state, ratio, LIKELY),
        )

    def _worst(self, state: StoreState, likely: Outset, bounds: Bounds) -> Outset:
        """With the worst voltage that the resistance and the model's error allow."""
        _, ratio, most = _resistance(state)
        # While the reference power flows, the measured voltage shows what resistance there is.
        unshown = 1 - state.current_a * state.voltage_v / bounds.power_w
        ratio += lesser(1.0, greater(0.0, unshown)) * (most - ratio) * self._margins.soc_sigmas / 3
        ratio *= 1 + self._margins.energy_resistance_pct / 100
        return replace(
            likely,
            resistance_ratio=ratio,
            error_sigmas=self._margins.soc_sigmas / 2,
            worse_v=_sag_v(state, ratio, -bounds.power_w),
            acceptance_ratio=_acceptance_ratio(state, ratio, MOST),
        )

    def _lost(self, state: StoreState) -> float:
        """The share of the estimated capacity that may not be there."""
        margins, health = self._margins, state.health or _AS_CONFIGURED
        skew = 1 + lesser(_MOST_SKEW, health.capacity_sigma / _SKEWED_SIGMA)
        lost = skew * margins.soc_sigmas * health.capacity_sigma / health.capacity_ratio
        return greater(lesser(_MOST_LOST, lost), margins.capacity_pct / 100)


def _resistance(state: StoreState) -> Range:
    """The identified interval; or, where no step of load has narrowed it, the estimator's."""
    identified, health = state.parameters.steady_resistance(), state.health
    if health is None:
        ratio = lesser(greater(1.0, identified.least), identified.most)
        return Range(ratio, ratio, ratio)
    ratio, reach = health.resistance_ratio, 1.5 * health.resistance_sigma
    if 0 < identified.most - identified.likely < reach or identified.least > ratio + reach / 2:
        return identified
    most = (ratio + reach) * (1 + cold_share(state.curves))
    return Range(ratio, ratio, greater(most, identified.likely))


def _correlation(state: StoreState, sign: int) -> float:
    """How far the worst SOC and the worst capacity come true together."""
    health = state.health or _AS_CONFIGURED
    # For a store of unknown age the worst capacity is no rare tail.
    usual = lesser(0.6, greater(0.0, 2 * health.capacity_sigma / _SKEWED_SIGMA - 1))
    # In a first discharge a lack of capacity has made the counted SOC too high as well.
    return greater(usual, -sign * (health.soc_correlation or 0.0))


def _counted_wh(state: StoreState, outset: Outset, bounds: Bounds, span_pct: float) -> float:
    if span_pct <= 0:
        return 0.0
    sign = CHARGE if bounds.power_w > 0 else DISCHARGE
    middle_pct = state.soc_pct + sign * span_pct / 2
    voltage_v = state.curves.ocv_v(middle_pct, sign)
    current_a = bounds.power_w / greater(voltage_v, 1e-3)
    drop_v = current_a * outset.resistance_ratio * state.curves.dc_ohm(middle_pct, current_a)
    # A higher resistance only adds to the energy of a charge, so the worst case counts none.
    if sign == DISCHARGE or not outset.error_sigmas:
        voltage_v = sign * lesser(sign * bounds.voltage_v, sign * (voltage_v + drop_v))
    return span_pct / 100 * state.capacity_ah * voltage_v


def rounded_limit_a(state: StoreState, sign: int) -> float:
    """Rounded down, so that a forecast outlasts each flicker of the temperature in a taper."""
    limits = state.config.limits
    most_a = limits.max_charge_a if sign == CHARGE else limits.max_discharge_a
    return most_a * math.floor(state.limit_a(sign) / most_a * _TAPER_STEPS) / _TAPER_STEPS


def _acceptance_ratio(state: StoreState, ratio: float, corner: int) -> float:
    """Resistance to charge is as the last charge showed; at worst it has aged like the rest.

    Where it is the smaller part of the resistance, it cannot be told from the rest.
    """
    _, likely_ohm, most_ohm = state.parameters.acceptance_ohm
    if not most_ohm:
        return 1.0
    series_ohm, usual_ohm, *_ = state.curves.ohms(state.soc_pct)
    if usual_ohm <= series_ohm:
        return 1.0
    worst_ohm = greater(likely_ohm, lesser(ratio * usual_ohm, greater(usual_ohm, most_ohm)))
    return (worst_ohm if corner == MOST else likely_ohm) / (ratio * usual_ohm)


def _sag_v(state: StoreState, ratio: float, discharge_w: float) -> float:
    """How far a discharging store's measured voltage is below the one that a forecast assumes."""
    curves, current_a, voltage_v = state.curves, state.current_a, state.voltage_v
    soc_pct = state.soc_pct
    if discharge_w <= 0 or current_a >= 0 or voltage_v <= 0:
        return 0.0
    drop_v = current_a * curves.series_ohm(soc_pct, current_a)
    drop_v += sum(state.branches_v())
    sag_v = curves.ocv_v(soc_pct, DISCHARGE) + ratio * drop_v - voltage_v
    # Under a heavier load than the reference, the sag is the larger by as much.
    return greater(0.0, sag_v) * lesser(1.0, discharge_w / -(current_a * voltage_v))


def reference_power_w(store: StoreConfig, system: Config) -> float:
    """The config's, or else a gentle rate for this store."""
    if system.reference_power_w:
        return system.reference_power_w
    middle_v = Model(store).at(25.0).ocv_v(50.0)
    current_a = store.capacity_ah / _REFERENCE_HOURS[store.chemistry]
    limit_a = min(store.limits.max_charge_a, store.limits.max_discharge_a)
    return middle_v * min(current_a, limit_a / 2)
