"""Unequal cells over hours and days: how well they are followed, and what balancing wins.

There is no bus here, so that the step can be seconds. The service's parts get sensors' readings.
"""

import copy
import random
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bms.config.store import StoreConfig
from bms.control.balancing import Balancer
from bms.orders.actuators import NO_BLEED
from bms.readings.cells import cell_values
from bms.store import Store
from bms.store.cells.states import CellStates
from hil.plant.lipb import Lipb
from hil.plant.sensors import EmulatedSensors, SensorBounds
from hil.plant.store import PlantStore
from hil.plant.string import Build, CellMonitor, CellsVariation, String
from hil.profiles.mixed import city_a

# The spreads that the manual's figures are for.
WIDE = CellsVariation(soc_spread_pct=3, capacity_spread_pct=3, resistance_spread_pct=10)


def lipb(soc_pct: float, capacity_ratio: float, resistance_ratio: float) -> PlantStore:
    return Lipb(soc_pct, 25.0, capacity_ratio, resistance_ratio)


class CellBench:
    def __init__(
        self,
        config: StoreConfig,
        variation: CellsVariation,
        soc_pct: float = 80.0,
        step_s: float = 2.0,
        build: Build = lipb,
    ) -> None:
        assert config.cells is not None
        balancing = config.cells.balancing
        bleed_ohm = balancing.bleed_ohm if balancing else np.inf
        self.string = String(build, config.series, soc_pct, variation, bleed_ohm)
        self.start = copy.deepcopy(self.string)
        self.store, self.step_s, self.now_s = Store("store", config), step_s, 0.0
        self._monitor = CellMonitor(self.string, variation, 1)
        bounds = SensorBounds(
            voltage_range_v=1.25 * config.limits.max_voltage_v,
            current_offset_a=config.current_offset_a,
            voltage_gain=0.001,
        )
        self._sensors = EmulatedSensors(random.Random(variation.seed), bounds)
        self._voltages = cell_values(config, config.series, 10 * step_s)
        self._balancer, self._bleed = Balancer(config) if balancing else None, NO_BLEED

    @property
    def states(self) -> CellStates | None:
        return self.store.state.cells if self.store.state else None

    def step(self, current_a: float) -> None:
        string, sensors, dt_s = self.string, self._sensors, self.step_s
        self.now_s += dt_s
        string.bleeding = self._bleed.bleeding
        string.step(current_a, dt_s)
        read_a, read_v = sensors.current_a(current_a), sensors.voltage_v(string.voltage_v)
        for place in range(string.cells):
            cell_v = self._monitor.voltage_v(place)
            self._voltages.take(self.now_s, place, cell_v, read_v / string.cells, read_a)
        self._voltages.age(self.now_s)
        celsius = sensors.temperature_c(string.temperature_c)
        state = self.store.update(dt_s, read_a, read_v, celsius, celsius)
        assert self.store.cells is not None
        self.store.cells.update_all(dt_s, state, self._voltages, self._bleed.bleeding)
        if self._balancer:
            self._bleed = self._balancer.control(dt_s, state, self._voltages)

    def run(self, currents_a: Iterable[float], each: Callable[[], None] = lambda: None) -> None:
        for current_a in currents_a:
            self.step(current_a)
            each()

    def rest(self, duration_s: float) -> Iterator[float]:
        return iter([0.0] * round(duration_s / self.step_s))

    def cycle(self, lowest_pct: float = 10.0, highest_pct: float = 97.0) -> Iterator[float]:
        """Town driving until a cell is low, a rest, a charge until a cell is high, and a rest."""
        units, capacity_ah = self.string.units, self.store.config.capacity_ah
        town_a, second = city_a(capacity_ah), 0
        while min(unit.soc_pct for unit in units) > lowest_pct:
            yield float(town_a[second % len(town_a)])
            second += round(self.step_s)
        yield from self.rest(900)
        while max(unit.soc_pct for unit in units) < highest_pct:
            yield capacity_ah / 3
        yield from self.rest(1800)

    def soc_errors_pct(self) -> list[float]:
        """NaN where a cell's SOC is not published."""
        told = (self.states and self.states.values(p).soc_pct for p in range(self.string.cells))
        pairs = zip(told, self.string.units, strict=True)
        return [np.nan if not isinstance(pct, float) else pct - unit.soc_pct for pct, unit in pairs]


def usable_wh(cells: Iterable[tuple[float, float]]) -> float:
    """Of cells given as their SOC and Ah: from the first one full to the first one empty."""
    soc_pct, capacity_ah = np.array(list(cells)).T
    grid_pct = np.linspace(0, 100, 201)
    ocv_v = np.array([lipb(at, 1.0, 1.0).voltage_v for at in grid_pct.tolist()])
    # Volts times points of SOC, from empty on.
    area = np.concatenate([[0.0], np.cumsum((ocv_v[1:] + ocv_v[:-1]) / 2 * np.diff(grid_pct))])
    top_pct = soc_pct + ((100 - soc_pct) * capacity_ah).min() / capacity_ah
    bottom_pct = soc_pct - (soc_pct * capacity_ah).min() / capacity_ah
    spans = np.interp(top_pct, grid_pct, area) - np.interp(bottom_pct, grid_pct, area)
    return float(spans @ capacity_ah) / 100


class Balanced(NamedTuple):
    # Of the energy that the imbalance cost, and of the least charge that would have won it all.
    won_pct: float
    bled_ratio: float


def assess_balancing(before: String, after: String) -> Balanced:
    """The best is found by search: the levels to bleed to that let the smallest cell be used up."""
    start, end = ([(u.soc_pct, u.capacity_ah) for u in each.units] for each in (before, after))
    soc_pct, capacity_ah = np.array(start).T
    held_ah, room_ah = soc_pct / 100 * capacity_ah, (1 - soc_pct / 100) * capacity_ah
    for room_wanted_ah in np.arange(room_ah.min(), capacity_ah.max(), 1e-4 * capacity_ah.min()):
        least_ah = np.maximum(0.0, room_wanted_ah - room_ah)
        if (held_ah - least_ah).min() + room_wanted_ah >= capacity_ah.min() * (1 - 1e-4):
            break
    best = zip(100 * (held_ah - least_ah) / capacity_ah, capacity_ah, strict=True)
    before_wh, after_wh, best_wh = (usable_wh(cells) for cells in (start, end, best))
    won_pct = 100 * (after_wh - before_wh) / (best_wh - before_wh)
    return Balanced(won_pct, sum(after.bled_ah) / float(least_ah.sum()))
