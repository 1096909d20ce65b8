"""One store as the service sees it: its last sample, its SOC, and what it can still do."""

import math
from typing import Any

from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.limits.forecast import Bounds, Forecast, Outset
from bms.limits.power import HORIZONS_S, Outlook
from bms.model.lags import Lags
from bms.soc.gauge import Gauge

DISCHARGE, CHARGE = -1, 1
# Default reference power, as the hours that it would take to empty the store.
_REFERENCE_HOURS = {"ultracap": 1 / 30, "lic": 1 / 4, "li-ion": 2.0, "lfp": 2.0, "lead-acid": 5.0}
# Resistance falls with current, so a low one gives the cautious value.
_PROBE_SHARE = 0.1


class Store:
    """Current, voltage, temperature and SOC are None while they are not known."""

    def __init__(self, name: str, config: StoreConfig, system: Config) -> None:
        self.name, self.config = name, config
        self.gauge = Gauge(config)
        self.model = self.gauge.model
        self.lags = Lags(self.model.taus_s)
        self.current_a: float | None = None
        self.voltage_v: float | None = None
        self.temperature_c: float | None = None
        self.soc_pct: float | None = None
        self.sigma_pct: float | None = None
        # What the faults leave of each direction's current limit.
        self.share = {DISCHARGE: 1.0, CHARGE: 1.0}
        limits = config.limits
        self.limit_v = {DISCHARGE: limits.min_voltage_v, CHARGE: limits.max_voltage_v}
        self.reference_w = system.reference_power_w or self._gentle_power_w()
        self._bounds = {
            sign: Bounds(sign * self.reference_w, limit_v, 0.0, 50.0 + 50.0 * sign)
            for sign, limit_v in self.limit_v.items()
        }
        self._margins = system.margins
        self._estimator = self.gauge.published
        self._forecasts = {DISCHARGE: Forecast(), CHARGE: Forecast()}
        self._clock_s = self._recent_a = 0.0

    def _gentle_power_w(self) -> float:
        config, middle_v = self.config, self.model.at(25.0).ocv_v(50.0)
        current_a = config.capacity_ah / _REFERENCE_HOURS[config.chemistry]
        limit_a = min(config.limits.max_charge_a, config.limits.max_discharge_a)
        return middle_v * min(current_a, limit_a / 2)

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self.gauge.update(dt_s, current_a, voltage_v, temperature_c)
        self.lags.add(dt_s, current_a)
        self._recent_a += (abs(current_a) - self._recent_a) * dt_s / (dt_s + 60)
        self._show(dt_s, current_a, voltage_v, temperature_c)

    def sleep(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """A sample at rest with the ignition off."""
        self.gauge.rest(dt_s, current_a, voltage_v, temperature_c)
        self.lags.add(dt_s, 0.0)
        self._show(dt_s, current_a, voltage_v, temperature_c)

    def miss(self, dt_s: float, current_a: float | None = None, resting: bool = False) -> None:
        """No usable sample for `dt_s`; `current_a` is given if that at least was measured."""
        if resting:
            self.gauge.sleep(dt_s)
        else:
            self._recent_a = max(self._recent_a, abs(self.current_a or 0.0))
            unseen_a = self._recent_a if current_a is None else current_a
            self.gauge.miss(dt_s, max(abs(unseen_a), self.config.rest_current_a))
        if current_a is not None:
            self.gauge.charge_ah += current_a * dt_s / 3600
        self.lags.add(dt_s, current_a or 0.0)
        self._clock_s += dt_s
        self.current_a = self.voltage_v = self.temperature_c = self.soc_pct = self.sigma_pct = None

    def _show(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self._clock_s += dt_s
        self.current_a, self.voltage_v, self.temperature_c = current_a, voltage_v, temperature_c
        soc_pct, sigma_pct = self._estimator.soc_pct, self._estimator.sigma_pct
        # A user's own estimator may return anything; NaN fails these comparisons too.
        if soc_pct is not None and 0 <= soc_pct <= 100 and 0 <= sigma_pct < math.inf:
            self.soc_pct, self.sigma_pct = soc_pct, sigma_pct
        else:
            self.soc_pct = self.sigma_pct = None

    def save(self) -> dict[str, Any]:
        return self.gauge.save() | {"lags_a": self.lags.currents_a()}

    def restore(self, state: dict[str, Any], off_s: float) -> None:
        self.gauge.restore(state, off_s)
        self.lags.restore(state["lags_a"], off_s)

    def limit_a(self, sign: int) -> float:
        """The current allowed in this direction at this temperature, after faults."""
        limits, temperature_c = self.config.limits, self.temperature_c
        if temperature_c is None:
            return 0.0
        coldest_c, limit_a = limits.min_temperature_c, limits.max_discharge_a
        if sign == CHARGE:
            coldest_c, limit_a = (
                max(coldest_c, limits.min_charge_temperature_c),
                limits.max_charge_a,
            )
        inside_c = min(temperature_c - coldest_c, limits.max_temperature_c - temperature_c)
        if inside_c < limits.taper_c:
            limit_a *= max(0.0, inside_c) / limits.taper_c
        return limit_a * self.share[sign]

    def energy_wh(self) -> tuple[float | None, float | None]:
        """Available discharge and charge energy of this store on its own."""
        return self.available_wh(self.bounds(DISCHARGE)), self.available_wh(self.bounds(CHARGE))

    def bounds(self, sign: int) -> Bounds:
        """The reference power, up to the store's own limits."""
        bounds, limit_a = self._bounds[sign], self.limit_a(sign)
        if bounds.current_a != limit_a:
            self._bounds[sign] = bounds = bounds._replace(current_a=limit_a)
        return bounds

    def doubt_pct(self) -> float:
        """By how much available energy takes the SOC to be worse than its estimate."""
        return self._margins.soc_sigmas * (self.sigma_pct or 0.0)

    def available_wh(self, bounds: Bounds) -> float | None:
        if self.soc_pct is None or self.temperature_c is None:
            return None
        sign = CHARGE if bounds.power_w > 0 else DISCHARGE
        soc_pct = self.soc_pct + sign * self.doubt_pct()
        forecast = self._forecasts[sign]
        energy_wh = forecast.recall_wh(self._clock_s, soc_pct, bounds)
        if energy_wh is None:
            outset = Outset(
                self.model.at(self.temperature_c),
                soc_pct,
                self._capacity_ah() * (100 - self._margins.capacity_pct) / 1e4,
                self.resistance_ratio * (1 + self._margins.energy_resistance_pct / 100),
                self.model.taus_s,
                self.lags.currents_a(),
                straight=self.config.chemistry == "ultracap",
            )
            energy_wh = forecast.renew_wh(self._clock_s, outset, bounds)
        return energy_wh

    def series_ohm(self, current_a: float, fuller_pct: float = 0.0) -> float:
        """Needs a known SOC, as do `emf_v` and `outlooks`."""
        assert self.soc_pct is not None and self.temperature_c is not None
        ohm = self.model.at(self.temperature_c).series_ohm(self.soc_pct + fuller_pct, current_a)
        return ohm * self.resistance_ratio

    def least_ohm(self) -> float:
        """That of the largest discharge, which no other current undercuts."""
        return self.series_ohm(-self.config.limits.max_discharge_a)

    def emf_v(self) -> float:
        """The voltage if the current stopped now. It rests on the measurement, not on SOC."""
        assert self.voltage_v is not None and self.current_a is not None
        emf_v = self.voltage_v - self.current_a * self.series_ohm(self.current_a)
        if self.current_a <= 0:
            return emf_v
        # A battery that has just been discharged accepts charge far better than its table says.
        assert self.soc_pct is not None and self.temperature_c is not None
        curves = self.model.at(self.temperature_c)
        modelled_v = curves.ocv_v(self.soc_pct) + sum(self.lags.voltages_v(curves, self.soc_pct))
        return max(emf_v, min(modelled_v, self.voltage_v - self.current_a * self.least_ohm()))

    def outlooks(self) -> dict[int, list[Outlook]]:
        """For each direction, the store over each of HORIZONS_S, with the margins taken off."""
        assert self.soc_pct is not None and self.temperature_c is not None
        soc_pct, curves, margins = self.soc_pct, self.model.at(self.temperature_c), self._margins
        emf_v, as_per_pct = self.emf_v(), 36 * self._capacity_ah()
        ratio = self.resistance_ratio * (1 + margins.power_resistance_pct / 100)
        lags_v = self.lags.voltages_v(curves, soc_pct)
        ocv_v = curves.ocv_v(soc_pct)
        least_ohm = self.least_ohm()
        result: dict[int, list[Outlook]] = {DISCHARGE: [], CHARGE: []}
        for sign, outlooks in result.items():
            most_a = self.limit_a(sign) * (1 - margins.current_pct / 100)
            limit_v = self.limit_v[sign] * (sign - margins.voltage_pct / 100)
            left_pct = 100 - soc_pct if sign == CHARGE else soc_pct
            for horizon_s in HORIZONS_S:
                limit_a = min(most_a, left_pct * as_per_pct / horizon_s)
                # OCV and resistance may steepen within the charge that the horizon can move.
                span_pct = max(0.1, limit_a * horizon_s / as_per_pct)
                end_pct, probe_a = soc_pct + sign * span_pct, sign * (_PROBE_SHARE * most_a + 1e-9)
                slope = abs(curves.ocv_v(end_pct) - ocv_v) / span_pct
                late_ohm, drift_v = (slope + 1e-9) * horizon_s / as_per_pct, 0.0
                branches = zip(
                    curves.branch_ohm(end_pct, probe_a), lags_v, self.model.taus_s, strict=True
                )
                for ohm, lag_v, tau_s in branches:
                    risen = 1 - math.exp(-horizon_s / tau_s)
                    late_ohm += ratio * ohm * risen
                    drift_v -= self.resistance_ratio * lag_v * risen
                ohm = ratio * max(curves.series_ohm(at, probe_a) for at in (soc_pct, end_pct))
                outlooks.append(
                    Outlook(
                        sign * emf_v, sign * drift_v, ohm, late_ohm, limit_v, limit_a, least_ohm
                    )
                )
        return result

    @property
    def resistance_ratio(self) -> float:
        health = self._estimator.health
        return health.resistance_ratio if health else 1.0

    def _capacity_ah(self) -> float:
        health = self._estimator.health
        return self.model.capacity_ah * (health.capacity_ratio if health else 1.0)
