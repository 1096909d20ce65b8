"""Passive balancing: which cells are bled, by the charge that each has in surplus."""

import math

from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.orders.actuators import NO_BLEED, Bleed
from bms.readings.cells import Values
from bms.store import StoreState
from bms.store.cells.states import CellStates

_FLOOR_PCT = 20.0
# Bled charge is gone for good, so this many sigma of a surplus are left.
_SIGMAS = 1.5
# Once too hot, it waits until the probes are this much cooler.
_COOLER_C = 2.0


def surpluses_pct(cells: CellStates, soc_pct: float) -> list[float]:
    """The least that each cell must lose for the smallest to be first both at empty and at full.

    No balancing gives more than that cell holds. So a cell that is merely small has no surplus,
    and nor has one that is fuller than others but never the first to be full.
    """
    sizes, offsets_pct = cells.capacity_ratio, cells.offset_pct
    held_pct = [(soc_pct + apart) * size for apart, size in zip(offsets_pct, sizes, strict=True)]
    wanted_room_pct = 100 * min(sizes) - min(held_pct)
    return [
        wanted_room_pct - (100 * size - held) for size, held in zip(sizes, held_pct, strict=True)
    ]


class Balancer:
    def __init__(self, store: StoreConfig) -> None:
        assert store.cells is not None and store.cells.balancing is not None
        self._config = config = store.cells.balancing
        usual_v = Model(store).at(25.0).ocv_v(_FLOOR_PCT) / store.series
        self._floor_v = usual_v if config.min_cell_v is None else config.min_cell_v
        self._most = store.most_bled
        self._bleed = NO_BLEED
        self._seen: CellStates | None = None
        self._bled_s = 0.0
        self._hot = False

    def control(self, dt_s: float, state: StoreState | None, voltages: Values) -> Bleed:
        """`state` is None while nothing may be bled."""
        if state is None or state.cells is None or self._too_hot(state):
            self._bleed = NO_BLEED
            return NO_BLEED
        cells = state.cells
        if cells is not self._seen:
            self._seen = cells
            if cells.settled or self._bleed.bleeding:
                self._choose(cells, state.soc_pct)
        chosen, bleeding = self._bleed
        if bleeding:
            self._bled_s += dt_s
            if self._bled_s >= self._config.bleed_s:
                self._bleed = Bleed(chosen)
            elif not (voltages.extremes and voltages.extremes.lowest >= self._floor_v):
                low = {p for p in bleeding if voltages.values[p] < self._floor_v}
                self._bleed = Bleed(chosen - low, bleeding - low) if low else self._bleed
        return self._bleed

    def _too_hot(self, state: StoreState) -> bool:
        self._hot = state.hottest_c > self._config.max_temperature_c - _COOLER_C * self._hot
        return self._hot

    def _choose(self, cells: CellStates, soc_pct: float) -> None:
        """A cell may end its bleed at any time, but begins one only on readings free of it."""
        surplus_pct, sigma_pct = surpluses_pct(cells, soc_pct), cells.room_sigma_pct
        level_pct = sigma_pct[surplus_pct.index(min(surplus_pct))]
        chosen = {p for p in self._bleed.chosen if surplus_pct[p] > _SIGMAS * sigma_pct[p]}
        if not self._bleed.bleeding:
            self._bled_s = 0.0
            chosen.update(
                place
                for place, surplus in enumerate(surplus_pct)
                if surplus
                > self._config.start_pct + _SIGMAS * math.hypot(sigma_pct[place], level_pct)
            )
        # Within the heat budget, those with the most to lose go first.
        waiting = chosen & self._bleed.bleeding if self._bleed.bleeding else chosen
        first = sorted(waiting, key=surplus_pct.__getitem__, reverse=True)[: self._most]
        self._bleed = Bleed(frozenset(chosen), frozenset(first))
