"""One store's available energy: what can flow at the reference power until a limit stops it."""

import math

from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.limits.forecast import Bounds, Forecast, Outset, forecast_wh
from bms.limits.weakest import weakest_end_pct
from bms.model.pack import Model
from bms.orders.limits import Energies
from bms.quick import greater, lesser
from bms.soc.base import Health
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState

# Default reference power, as the hours that it would take to empty the store.
_REFERENCE_HOURS = {"ultracap": 1 / 30, "lic": 1 / 4, "li-ion": 2.0, "lfp": 2.0, "lead-acid": 5.0}
_AS_CONFIGURED = Health(1.0, 1.0, 0.0)
# A capacity in much doubt may be far less and hardly any more, so its sigma reaches further down:
# by its size over the first of these, up to the second. No store in service has lost more.
_SKEWED_SIGMA, _MOST_SKEW, _MOST_LOST = 0.06, 0.5, 0.25
# The share of its doubts by which an estimator may correct itself within one charge or discharge.
_CORRECTED = 1 / 3
# The current that counts for the cut-off is that of about this SOC.
_LATE_PCT = 5.0
_TAPER_STEPS = 32


class StoreEnergy:
    """Keeps each forecast while it is fresh."""

    def __init__(self, store: StoreConfig, system: Config) -> None:
        self.reference_w = reference_power_w(store, system)
        self._margins = system.margins
        self._forecasts = {DISCHARGE: Forecast(), CHARGE: Forecast()}
        # The bounds change only with these.
        self._inputs: tuple[float, ...] = ()
        self._bounds: list[Bounds] = []

    def alone_wh(self, now_s: float, state: StoreState | None) -> Energies:
        if state is None:
            return Energies()
        inputs = state.coldest_c, state.hottest_c, state.discharge_share, state.charge_share
        if inputs != self._inputs:
            self._inputs, self._bounds = inputs, [self.bounds(state, sign) for sign in SIGNS]
        down, up = self._bounds
        return Energies(self.available_wh(now_s, state, down), self.available_wh(now_s, state, up))

    def bounds(self, state: StoreState, sign: int) -> Bounds:
        """The reference power, up to the store's own limits."""
        power_w = sign * self.reference_w
        return Bounds(power_w, state.own_limit_v(sign), rounded_limit_a(state, sign))

    def available_wh(self, now_s: float, state: StoreState, bounds: Bounds) -> float:
        if bounds.current_a <= 0:
            return 0.0
        sign = CHARGE if bounds.power_w > 0 else DISCHARGE
        soc_pct = state.soc_pct + sign * self._margins.soc_sigmas * state.sigma_pct
        forecast = self._forecasts[sign]
        energy_wh = forecast.recall_wh(now_s, soc_pct, state.voltage_v, bounds)
        if energy_wh is None:
            outset = self._outset(state, soc_pct, bounds)
            energy_wh = self._forecast_wh(state, sign, outset, bounds)
            forecast.keep(now_s, outset, state.voltage_v, bounds, energy_wh)
        return energy_wh

    def _forecast_wh(self, state: StoreState, sign: int, outset: Outset, bounds: Bounds) -> float:
        end_pct = 100.0 if sign == CHARGE else self._lowest_pct(state, bounds)
        energy_wh = forecast_wh(outset, bounds, weakest_end_pct(state, bounds.power_w, end_pct))
        if not energy_wh:
            return 0.0
        energy_wh += _twice_doubted_wh(state, sign, outset, energy_wh)
        if bounds.spared_pct is None:
            return energy_wh
        return lesser(energy_wh, self._counted_wh(state, outset, bounds, bounds.spared_pct))

    def _counted_wh(
        self, state: StoreState, outset: Outset, bounds: Bounds, end_pct: float
    ) -> float:
        """The energy until a strategy stops at an estimated SOC, if nothing stops it earlier.

        That is mostly a matter of counting, so a doubt counts only as far as the estimator may
        correct itself on the way.
        """
        sign = CHARGE if bounds.power_w > 0 else DISCHARGE
        span_pct = sign * (end_pct - state.soc_pct)
        doubt_pct = self._margins.soc_sigmas * state.sigma_pct + self._lost(state) * span_pct
        span_pct -= _CORRECTED * doubt_pct
        if span_pct <= 0:
            return 0.0
        middle_pct = (state.soc_pct + end_pct) / 2
        voltage_v = state.curves.ocv_v(middle_pct, sign)
        if sign == DISCHARGE:
            current_a = bounds.power_w / greater(voltage_v, bounds.voltage_v)
            ohm = outset.resistance_ratio * state.curves.dc_ohm(middle_pct, current_a)
            voltage_v = greater(bounds.voltage_v, voltage_v + current_a * ohm)
        return span_pct / 100 * state.capacity_ah * voltage_v

    def _outset(self, state: StoreState, soc_pct: float, bounds: Bounds) -> Outset:
        ratio = self._resistance_ratio(state, bounds.power_w)
        return Outset(
            state.curves,
            soc_pct,
            state.capacity_ah * (1 - self._lost(state)) / 100,
            ratio,
            state.model.taus_s,
            state.lags_a,
            straight=state.config.chemistry == "ultracap",
            error_sigmas=self._margins.soc_sigmas / 4,
            worse_v=_sag_v(state, soc_pct, ratio, -bounds.power_w),
            acceptance_ratio=_acceptance_ratio(state, ratio) if bounds.power_w > 0 else 1.0,
        )

    def _lost(self, state: StoreState) -> float:
        """The share of the estimated capacity that may not be there."""
        margins, health = self._margins, state.health or _AS_CONFIGURED
        skew = 1 + lesser(_MOST_SKEW, health.capacity_sigma / _SKEWED_SIGMA)
        doubt = skew * margins.soc_sigmas * health.capacity_sigma / health.capacity_ratio
        return greater(lesser(_MOST_LOST, doubt), margins.capacity_pct / 100)

    def _resistance_ratio(self, state: StoreState, power_w: float) -> float:
        """The estimator's. Changes of load may show it to be higher, and leave less doubt."""
        margins, health = self._margins, state.health or _AS_CONFIGURED
        ratio, sigma = health.resistance_ratio, health.resistance_sigma
        least, likely, most = state.response.resistance
        if 0 < most - likely < sigma:
            ratio, sigma = greater(ratio, likely), (most - likely) / 2
        # While the reference power flows, the measured voltage shows what resistance there is.
        unshown = lesser(1.0, greater(0.0, 1 - state.current_a * state.voltage_v / power_w))
        ratio += unshown * margins.soc_sigmas / 2 * sigma
        return greater(least, ratio) * (1 + margins.energy_resistance_pct / 100)

    def _lowest_pct(self, state: StoreState, bounds: Bounds) -> float:
        """Where the voltage will give way, though the circuit may not show it."""
        stranded = state.curves.stranded(-bounds.power_w / state.curves.ocv_v(_LATE_PCT))
        if stranded is None:
            return 0.0
        # The forecast starts lower by the SOC's own doubt, which is independent of this one.
        further_pct = math.hypot(stranded.sigma_pct, state.sigma_pct) - state.sigma_pct
        return greater(0.0, stranded.soc_pct + self._margins.soc_sigmas * further_pct)


def rounded_limit_a(state: StoreState, sign: int) -> float:
    """Rounded down, so that a forecast outlasts each flicker of the temperature in a taper."""
    limits = state.config.limits
    most_a = limits.max_charge_a if sign == CHARGE else limits.max_discharge_a
    return most_a * math.floor(state.limit_a(sign) / most_a * _TAPER_STEPS) / _TAPER_STEPS


def _twice_doubted_wh(state: StoreState, sign: int, outset: Outset, energy_wh: float) -> float:
    """What a forecast from the worst SOC and the worst capacity at once holds back too much."""
    health = state.health or _AS_CONFIGURED
    # A store of unknown age is as likely to have the worst capacity as any other: that is no rare
    # tail, which would hardly meet the worst SOC.
    rarity = lesser(1.0, 2 - 2 * health.capacity_sigma / _SKEWED_SIGMA)
    if health.soc_correlation is None or rarity <= 0:
        return 0.0
    # In a first discharge a lack of capacity has made the counted SOC too high as well, and then
    # the two doubts do add up.
    linked = lesser(1.0, greater(0.0, -sign * health.soc_correlation))
    shifted_pct = abs(outset.soc_pct - state.soc_pct)
    soc_wh = shifted_pct * outset.ah_per_pct * state.curves.ocv_v(outset.soc_pct)
    capacity_wh = energy_wh * (state.capacity_ah / 100 / outset.ah_per_pct - 1)
    both_wh = math.sqrt(soc_wh**2 + capacity_wh**2 + 2 * linked * soc_wh * capacity_wh)
    return rarity * (soc_wh + capacity_wh - both_wh)


def _acceptance_ratio(state: StoreState, ratio: float) -> float:
    """Resistance to charge is taken to age like the rest, unless the last charge shows otherwise.

    Where it is the smaller part of the resistance, it cannot be told from the rest.
    """
    _, likely_ohm, most_ohm = state.response.acceptance_ohm
    if not most_ohm:
        return 1.0
    series_ohm, usual_ohm, *_ = state.curves.ohms(state.soc_pct)
    if usual_ohm <= series_ohm:
        return 1.0
    feared_ohm = greater(likely_ohm, lesser(ratio * usual_ohm, greater(usual_ohm, most_ohm)))
    return feared_ohm / (ratio * usual_ohm)


def _sag_v(state: StoreState, soc_pct: float, ratio: float, discharge_w: float) -> float:
    """How far a discharging store's measured voltage is below the one that a forecast assumes."""
    curves, current_a, voltage_v = state.curves, state.current_a, state.voltage_v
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
