"""One store at one moment, and what its model says of it."""

from dataclasses import dataclass

from bms.config.store import StoreConfig
from bms.model.lags import Lags
from bms.model.pack import Curves, Model
from bms.soc.base import Health

DISCHARGE, CHARGE = -1, 1
SIGNS = (DISCHARGE, CHARGE)


@dataclass(slots=True)
class StoreState:
    config: StoreConfig
    model: Model
    curves: Curves
    current_a: float
    voltage_v: float
    coldest_c: float
    hottest_c: float
    # If not `known`, the SOC is the last one held, or the voltage's: fit only to judge readings.
    known: bool
    soc_pct: float
    sigma_pct: float
    # From the first estimator that runs beside the published one.
    compared_pct: float | None
    health: Health | None
    lags: Lags
    # What the faults leave of each current limit.
    discharge_share: float = 1.0
    charge_share: float = 1.0

    @property
    def temperature_c(self) -> float:
        return (self.coldest_c + self.hottest_c) / 2

    @property
    def resistance_ratio(self) -> float:
        return self.health.resistance_ratio if self.health else 1.0

    @property
    def capacity_ah(self) -> float:
        return self.model.capacity_ah * (self.health.capacity_ratio if self.health else 1.0)

    @property
    def capacity_pct(self) -> float | None:
        return 100 * self.health.capacity_ratio if self.health else None

    @property
    def resistance_pct(self) -> float | None:
        return 100 * self.health.resistance_ratio if self.health else None

    @property
    def current_offset_a(self) -> float | None:
        return self.health.current_offset_a if self.health else None

    def limit_v(self, sign: int) -> float:
        limits = self.config.limits
        return limits.max_voltage_v if sign == CHARGE else limits.min_voltage_v

    def limit_a(self, sign: int) -> float:
        """The current allowed in this direction at these temperatures, after faults."""
        limits = self.config.limits
        least_c, limit_a = limits.min_temperature_c, limits.max_discharge_a
        if sign == CHARGE:
            least_c, limit_a = max(least_c, limits.min_charge_temperature_c), limits.max_charge_a
        inside_c = min(self.coldest_c - least_c, limits.max_temperature_c - self.hottest_c)
        if inside_c < limits.taper_c:
            limit_a *= max(0.0, inside_c) / limits.taper_c
        return limit_a * (self.charge_share if sign == CHARGE else self.discharge_share)

    def series_ohm(self, current_a: float, fuller_pct: float = 0.0) -> float:
        return self.curves.series_ohm(self.soc_pct + fuller_pct, current_a) * self.resistance_ratio

    def least_ohm(self) -> float:
        """That of the largest discharge, which no other current undercuts."""
        return self.series_ohm(-self.config.limits.max_discharge_a)

    def emf_v(self) -> float:
        """The voltage if the current stopped now. It rests on the measurement, not on SOC."""
        emf_v = self.voltage_v - self.current_a * self.series_ohm(self.current_a)
        if self.current_a <= 0:
            return emf_v
        # A battery that has just been discharged accepts charge far better than its table says.
        curves, soc_pct = self.curves, self.soc_pct
        modelled_v = curves.ocv_v(soc_pct) + sum(self.lags.voltages_v(curves, soc_pct))
        return max(emf_v, min(modelled_v, self.voltage_v - self.current_a * self.least_ohm()))
