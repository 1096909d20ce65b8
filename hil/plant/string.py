"""Unequal cells in series, with their bleed resistors and the monitor that reads them."""

import math
import random
from collections.abc import Callable, Mapping, Set
from statistics import fmean
from typing import Literal

from pydantic import Field

from bms.config.base import NonNegative, Section
from bms.errors import InputError
from hil.plant.store import PlantStore

CellFlaw = Literal["leaking", "resistive", "loose_wire", "zero", "high", "unread", "shorted"]

# A store of some cells, from its SOC and the ratios of its capacity and its resistance.
Build = Callable[[float, float, float], PlantStore]

_SLOW_STEP_S, _FAST_S = 0.5, 0.05
# No cell of a pack is further out than this: the maker has sorted them.
_MOST_SIGMAS = 3.0
# A leaking cell empties in this time, and a bad joint adds this many times a cell's resistance.
_LEAK_HOURS, _JOINT_RATIO = 2.0, 1.0
# Of a cell's voltage: what a loose wire moves to the next, and what a "high" reading adds.
_LOOSE_SHARE, _HIGH_SHARE = 0.05, 0.2
# An internal short has this many times the cell's own resistance, and takes 7 % off its voltage.
_SHORT_RATIO = 13.0
# Of a bleed resistor's heat, this reaches its cell.
_BLEED_HEAT = 0.3
_INSTANT_S = 1e-6


class OddCell(Section):
    """Against the mean cell; its SOC is this many points higher."""

    cell: int = Field(ge=1)
    soc_pct: float = Field(default=0.0, ge=-100, le=100)
    capacity_pct: float = Field(default=100.0, ge=10, le=1000)
    resistance_pct: float = Field(default=100.0, ge=10, le=1000)
    leak_a: NonNegative = 0.0


class CellsVariation(Section):
    """Each spread is one sigma."""

    seed: int = 0
    soc_spread_pct: float = Field(default=0.5, ge=0, le=15)
    capacity_spread_pct: float = Field(default=1.0, ge=0, le=25)
    resistance_spread_pct: float = Field(default=3.0, ge=0, le=25)
    odd: list[OddCell] = []
    # Of the monitor: each channel's own error, its noise, and each sense wire.
    error_v: NonNegative = 0.0007
    noise_v: NonNegative = 0.0003
    wire_ohm: NonNegative = 0.05


class String(PlantStore):
    """Each cell is a whole store of `build`'s, with its own charge and warmth, scaled to one cell.

    For speed they take the mean current of half a second, beside a nominal one. Between those
    steps each keeps its distance from a second nominal one, which takes every step.
    """

    def __init__(
        self,
        build: Build,
        count: int,
        soc_pct: float,
        variation: CellsVariation,
        bleed_ohm: float = math.inf,
        mean: Build | None = None,
    ) -> None:
        """With `mean`, that is the nominal cell, and `build` gives only the differences."""
        dice, self.cells = random.Random(variation.seed), count
        drawn = [_drawn(dice, variation, place + 1) for place in range(count)]
        for odd in variation.odd:
            if odd.cell > count:
                raise InputError(f"there is no cell {odd.cell} among {count}")
            drawn[odd.cell - 1] = odd
        if 0 <= soc_pct <= 100:
            # No charger has filled a cell beyond full, and no load has taken one below empty.
            soc_pct = max(soc_pct, -min(cell.soc_pct for cell in drawn))
            soc_pct = min(soc_pct, 100 - max(cell.soc_pct for cell in drawn))
        self.units = [
            build(soc_pct + each.soc_pct, each.capacity_pct / 100, each.resistance_pct / 100)
            for each in drawn
        ]
        self._fast, self._slow = (mean or build)(soc_pct, 1.0, 1.0), build(soc_pct, 1.0, 1.0)
        self._has_own_mean, self.bends = mean is not None, self._fast.bends
        self.takes_heat = self._fast.takes_heat
        self.tells_soc, self.tells_temperature = self._fast.tells_soc, self._fast.tells_temperature
        self._each = self._fast.cells
        self.limits = {
            name: value * count / self._each if name.endswith("_v") else value
            for name, value in self._fast.limits.items()
        }
        self.capacity_ah = fmean(unit.capacity_ah for unit in self.units)
        self._drawn, self._bleed_ohm = drawn, bleed_ohm
        # By place, from 0.
        self.bleeding: Set[int] = frozenset()
        self.flaws: Mapping[int, CellFlaw] = {}
        # By how much the reading of a loose wire or a high cell is off, where that is given.
        self.errors_v: Mapping[int, float] = {}
        self.bled_ah = [0.0] * count
        self._span_s = self._span_as = self._slow_a = 0.0
        self.current_a = 0.0
        self._compare()
        self.step(0.0, 0.0)

    @property
    def soc_pct(self) -> float:
        """That of the mean cell."""
        return self._fast.soc_pct + self._fuller_pct

    def cell_v(self, place: int) -> float:
        moved_a = self.current_a - self._slow_a
        return self._level_v + self._apart_v[place] + self._apart_ohm[place] * moved_a

    def cells_v(self) -> list[float]:
        level_v, moved_a = self._level_v, self.current_a - self._slow_a
        pairs = zip(self._apart_v, self._apart_ohm, strict=True)
        return [level_v + apart_v + ohm * moved_a for apart_v, ohm in pairs]

    @property
    def highest_cell_v(self) -> float:
        return max(self.cells_v())

    @property
    def lowest_cell_v(self) -> float:
        return min(self.cells_v())

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        emf_v, ohm = self._fast.thevenin(dt_s)
        scale, sum_ohm = self.cells / self._each, self._sum_ohm
        return scale * emf_v + self._sum_v - sum_ohm * self._slow_a, scale * ohm + sum_ohm

    def step(self, current_a: float, dt_s: float) -> None:
        self._fast.step(current_a, dt_s)
        self._span_s += dt_s
        self._span_as += current_a * dt_s
        if self._span_s > _SLOW_STEP_S - 1e-9:
            self._step_cells(self._span_as / self._span_s, self._span_s)
            self._span_s = self._span_as = 0.0
        self.current_a, self._level_v = current_a, self._fast.voltage_v / self._each
        apart_v = self._sum_v + self._sum_ohm * (current_a - self._slow_a)
        self.voltage_v = self.cells * self._level_v + apart_v

    def _step_cells(self, current_a: float, dt_s: float) -> None:
        self._slow.step(current_a, dt_s)
        if self._has_own_mean:
            warmer_k = self._fast.temperature_c - self._slow.temperature_c
            for unit in (*self.units, self._slow):
                unit.heat(warmer_k)
        for place, (unit, drawn) in enumerate(zip(self.units, self._drawn, strict=True)):
            lost_a = drawn.leak_a
            if self.flaws.get(place) == "leaking":
                lost_a += unit.capacity_ah / _LEAK_HOURS
            if self.flaws.get(place) == "shorted":
                emf_v, ohm = unit.thevenin(dt_s)
                short_a = max(0.0, emf_v + current_a * ohm) / ohm / (1 + _SHORT_RATIO)
                unit.warm(short_a * unit.voltage_v * dt_s / _INSTANT_S, _INSTANT_S)
                lost_a += short_a
            if bleed_a := self.bleed_a(place):
                self.bled_ah[place] += bleed_a * dt_s / 3600
                # All at once, since the cell's own step has the cooling.
                unit.warm(_BLEED_HEAT * bleed_a * unit.voltage_v * dt_s / _INSTANT_S, _INSTANT_S)
            unit.step(current_a - lost_a - bleed_a, dt_s)
        self._slow_a = current_a
        self._compare()

    def branch(self, coarse: bool = False) -> PlantStore | None:
        """For speed, only the cells that may be the first at a limit."""
        if self._has_own_mean:
            # The cells keep the distance from the mean that they have now.
            mean, level_v = self._fast.branch(coarse), self._level_v
            if mean is not None:
                mean.cells_apart_v = self.lowest_cell_v - level_v, self.highest_cell_v - level_v
            return mean
        most_a, cells_v, units = self.limits["max_discharge_a"], self.cells_v(), self.units
        orders = [
            cells_v,
            [unit.soc_pct * unit.capacity_ah for unit in units],
            [(100 - unit.soc_pct) * unit.capacity_ah for unit in units],
            *(
                [
                    v + (a - self.current_a) * r
                    for v, r in zip(cells_v, self._apart_ohm, strict=True)
                ]
                for a in (-most_a, -most_a / 4, most_a / 4)
            ),
        ]
        places = {order.index(end(order)) for order in orders for end in (min, max)}
        chosen = [_copied(units[place], coarse) for place in places]
        for unit in chosen if self._span_s else ():
            unit.step(self._span_as / self._span_s, self._span_s)
        sum_v = self._sum_v - self._sum_ohm * self._slow_a
        return _Outliers(self, _copied(self._fast, coarse), chosen, sum_v, self._sum_ohm)

    def aim(self, power_w: float, load_a: float) -> None:
        self._fast.aim(power_w, load_a)

    def heat(self, kelvin: float) -> None:
        for unit in (*self.units, self._fast, self._slow):
            unit.heat(kelvin)

    def bleed_a(self, place: int) -> float:
        if place not in self.bleeding:
            return 0.0
        return self.units[place].voltage_v / self._each / self._bleed_ohm

    def _compare(self) -> None:
        slow, each = self._slow, self._each
        ohm = slow.thevenin(_FAST_S)[1] / each
        self._apart_v = [(unit.voltage_v - slow.voltage_v) / each for unit in self.units]
        self._apart_ohm = [(drawn.resistance_pct / 100 - 1) * ohm for drawn in self._drawn]
        for place, flaw in self.flaws.items():
            if flaw == "resistive":
                self._apart_v[place] += _JOINT_RATIO * ohm * self._slow_a
                self._apart_ohm[place] += _JOINT_RATIO * ohm
        self._sum_v, self._sum_ohm = sum(self._apart_v), sum(self._apart_ohm)
        self._fuller_pct = fmean([unit.soc_pct for unit in self.units]) - slow.soc_pct
        self.temperature_c = fmean([unit.temperature_c for unit in self.units])


def _copied(store: PlantStore, coarse: bool) -> PlantStore:
    other = store.branch(coarse)
    assert other is not None
    return other


class _Outliers(PlantStore):
    """A string's nominal cell and its furthest ones. The others keep their distance."""

    def __init__(
        self, like: PlantStore, nominal: PlantStore, units: list[PlantStore], v: float, ohm: float
    ) -> None:
        self.cells, self.limits, self.capacity_ah = like.cells, like.limits, like.capacity_ah
        self.current_a, self.voltage_v = like.current_a, like.voltage_v
        self.temperature_c = like.temperature_c
        self._nominal, self._units, self._apart = nominal, units, (v, ohm)

    @property
    def soc_pct(self) -> float:
        return self._nominal.soc_pct

    @property
    def highest_cell_v(self) -> float:
        return max([unit.voltage_v for unit in self._units]) / self._nominal.cells

    @property
    def lowest_cell_v(self) -> float:
        return min([unit.voltage_v for unit in self._units]) / self._nominal.cells

    def branch(self, coarse: bool = False) -> PlantStore:
        units = [_copied(unit, coarse) for unit in self._units]
        return _Outliers(self, _copied(self._nominal, coarse), units, *self._apart)

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        (emf_v, ohm), scale = self._nominal.thevenin(dt_s), self.cells / self._nominal.cells
        return scale * emf_v + self._apart[0], scale * ohm + self._apart[1]

    def step(self, current_a: float, dt_s: float) -> None:
        for unit in (self._nominal, *self._units):
            unit.step(current_a, dt_s)
        level_v, (apart_v, ohm) = self._nominal.voltage_v / self._nominal.cells, self._apart
        self.current_a, self.voltage_v = current_a, self.cells * level_v + apart_v + ohm * current_a


def _drawn(dice: random.Random, spread: CellsVariation, number: int) -> OddCell:
    soc, capacity, resistance = (
        min(_MOST_SIGMAS, max(-_MOST_SIGMAS, dice.gauss())) for _ in range(3)
    )
    return OddCell(
        cell=number,
        soc_pct=soc * spread.soc_spread_pct,
        capacity_pct=100 + capacity * spread.capacity_spread_pct,
        resistance_pct=100 + resistance * spread.resistance_spread_pct,
    )


class CellMonitor:
    """A bleed's current flows in the sense wires, each of which serves two cells."""

    def __init__(self, string: String, variation: CellsVariation, probes: int) -> None:
        self._string, self._variation, self._probes = string, variation, probes
        self._dice = dice = random.Random(f"monitor {variation.seed}")
        self._errors_v = [dice.gauss(0, variation.error_v) for _ in range(string.cells)]

    def voltage_v(self, place: int) -> float | None:
        string, variation = self._string, self._variation
        read_v = (
            string.cell_v(place) + self._errors_v[place] + self._dice.gauss(0, variation.noise_v)
        )
        if string.bleeding:
            beside_a = string.bleed_a(place - 1) + string.bleed_a(place + 1)
            read_v += variation.wire_ohm * (beside_a - 2 * string.bleed_a(place))
        flaw = string.flaws.get(place)
        # The loose wire is the one between this cell and the one below.
        if flaw == "loose_wire":
            read_v -= self._off_v(place, _LOOSE_SHARE if place else 1.0, read_v)
        if string.flaws.get(place + 1) == "loose_wire":
            read_v += self._off_v(place + 1, _LOOSE_SHARE, string.cell_v(place + 1))
        if flaw == "high":
            read_v += self._off_v(place, _HIGH_SHARE, read_v)
        return None if flaw == "unread" else 0.0 if flaw == "zero" else max(0.0, read_v)

    def _off_v(self, place: int, share: float, cell_v: float) -> float:
        return self._string.errors_v.get(place, share * cell_v)

    def temperature_c(self, probe: int) -> float:
        """The probes are spread evenly over the cells."""
        units = self._string.units
        return units[(2 * probe + 1) * len(units) // (2 * self._probes)].temperature_c
