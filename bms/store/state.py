"""One store at one moment, and what its model says of it."""

from dataclasses import dataclass
from operator import mul

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model, bent_a
from bms.orders.limits import CHARGE
from bms.soc.base import Health
from bms.store.cells.states import CellStates, Weakest
from bms.store.parameters import LEAST, LIKELY, MOST, CircuitParameters
from bms.store.point import Point

# Of the way from the rested voltage to where a cell is at its limit; the rest is the margin.
_SHARE_OF_ROOM = 0.8
# Of the voltage window: how far a healthy store's OCV may be from the table's.
_OCV_SHARE = 0.03


@dataclass(slots=True)
class StoreState:
    config: StoreConfig
    model: Model
    curves: Curves
    current_a: float
    voltage_v: float
    coldest_c: float
    hottest_c: float
    # If not `known`, the SOC is the last one held, or the voltage's: fit only to check readings.
    known: bool
    soc_pct: float
    sigma_pct: float
    # From the first estimator that runs beside the published one.
    compared_pct: float | None
    health: Health | None
    # The recent current: through each branch's resistor, and its charging part over POLARISING_S.
    lags_a: list[float]
    charging_a: float
    parameters: CircuitParameters
    # An ultracapacitor that was found below its lowest voltage, and has not been filled since.
    flat: bool
    # How much colder and hotter it counts for the current limits, by their hysteresis.
    lagging_c: tuple[float, float] = (0.0, 0.0)
    # What the faults leave of each current limit.
    discharge_share: float = 1.0
    charge_share: float = 1.0
    # While the sensors are SUSPECT: by how much the voltage may be wrong, and what is left of the
    # power limits.
    uncertainty_v: float = 0.0
    factor: float = 1.0
    # Where every cell is measured; and where at least an extreme one is.
    cells: CellStates | None = None
    weakest: Weakest | None = None
    # The last operating point, and the charge that has flowed since.
    point: Point | None = None
    since_as: float = 0.0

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
        return self.model.capacity_pct * self.health.capacity_ratio if self.health else None

    @property
    def resistance_pct(self) -> float | None:
        return self.model.resistance_pct * self.health.resistance_ratio if self.health else None

    @property
    def capacity_sigma_pct(self) -> float | None:
        """An estimator that tells no sigma leaves it at zero, which no estimate deserves."""
        return self.model.capacity_pct * self.health.capacity_sigma or None if self.health else None

    @property
    def resistance_sigma_pct(self) -> float | None:
        return (
            self.model.resistance_pct * self.health.resistance_sigma or None
            if self.health
            else None
        )

    @property
    def current_offset_a(self) -> float | None:
        return self.health.current_offset_a if self.health else None

    def limit_v(self, sign: int) -> float:
        """The store's own limit, or its voltage when the first cell is at that of a cell."""
        return self.weakest.limit_v[sign] if self.weakest else self.own_limit_v(sign)

    def own_limit_v(self, sign: int) -> float:
        limits = self.config.limits
        return limits.max_voltage_v if sign == CHARGE else limits.min_voltage_v

    def limit_a(self, sign: int) -> float:
        """The current allowed in this direction at these temperatures, after faults."""
        limits = self.config.limits
        least_c, limit_a = limits.min_temperature_c, limits.max_discharge_a
        if sign == CHARGE:
            least_c, limit_a = (
                greater(least_c, limits.min_charge_temperature_c),
                limits.max_charge_a,
            )
        colder_c, hotter_c = self.lagging_c
        inside_c = lesser(
            self.coldest_c - colder_c - least_c,
            limits.max_temperature_c - self.hottest_c - hotter_c,
        )
        if inside_c < limits.taper_c:
            limit_a *= greater(0.0, inside_c) / limits.taper_c
        return limit_a * (self.charge_share if sign == CHARGE else self.discharge_share)

    def safe_v(self, sign: int, margins: Margins) -> float:
        """The reading that is surely within the voltage limit."""
        return (
            self.limit_v(sign) * (1 - sign * margins.voltage_pct / 100) - sign * self.uncertainty_v
        )

    def reach_v(self, sign: int, margins: Margins) -> float:
        """The reading that a power limit may lead to: `safe_v`, or further if every cell is read.

        The margin is mostly for the store's voltmeter, which a cell's limit then does not rest on.
        """
        safe_v = self.safe_v(sign, margins)
        if not (self.weakest and self.weakest.read_v):
            return safe_v
        rested_v, own_v = self.rested_v(LIKELY), self.own_limit_v(sign)
        cell_v = sign * (rested_v + _SHARE_OF_ROOM * (self.weakest.read_v[sign] - rested_v))
        store_v = sign * own_v - own_v * margins.voltage_pct / 100
        return sign * greater(sign * safe_v, lesser(cell_v, store_v) - self.uncertainty_v)

    def series_ohm(self, current_a: float) -> float:
        return self.curves.series_ohm(self.soc_pct, current_a) * self.resistance_ratio

    def branches_v(self) -> list[float]:
        """The model's voltage over each branch."""
        ohms = self.curves.ohms(self.soc_pct)[2:]
        return list(map(mul, ohms, self.curves.drives_a(self.lags_a)))

    def quick_v(self) -> float:
        """Their sum over the quick branches."""
        quick_v, lags_a, knees_a = 0.0, self.lags_a, self.curves.knees_a
        for n, ohm in enumerate(self.parameters.quick_ohms):
            if ohm:
                quick_v += ohm * bent_a(lags_a[n], knees_a[n])
        return quick_v

    def overvoltage_v(self, voltage_v: float) -> float:
        """The most by which this voltage may be above the OCV."""
        return greater(0.0, voltage_v - self.curves.ocv_v(self.soc_pct - 2 * self.sigma_pct))

    def disputed_pct(self) -> float:
        """How far the SOC is from any that the voltage reading bears out."""
        limits, slow_v = self.config.limits, sum(self.branches_v()) - self.quick_v()
        slack_v = _OCV_SHARE * (limits.max_voltage_v - limits.min_voltage_v)
        ocvs_v = [self.rested_v(c) - self.parameters.resistance[c] * slow_v for c in (LEAST, MOST)]
        least_pct = self.curves.soc_pct(min(ocvs_v) - slack_v)
        most_pct = self.curves.soc_pct(max(ocvs_v) + slack_v)
        return max(0.0, least_pct - self.soc_pct, self.soc_pct - most_pct)

    def acceptance_v(self, corner: int) -> float:
        """The overvoltage that resistance to charge has built up."""
        modelled_v = self.charging_a * self.parameters.acceptance_ohm[corner]
        return lesser(modelled_v, self.overvoltage_v(self.voltage_v)) if modelled_v > 1e-4 else 0.0

    def rested_v(self, corner: int) -> float:
        """The voltage a moment after the current has stopped. It rests on the measurement."""
        drop_v = self.parameters.series_ohm * self.current_a + self.quick_v()
        return (
            self.voltage_v - self.parameters.resistance[corner] * drop_v - self.acceptance_v(corner)
        )
