"""Adds to a store's state what its cells tell. numpy is imported only to follow every cell."""

import math
from collections.abc import Set
from statistics import median
from typing import TYPE_CHECKING

from bms.common.timing import Dwell
from bms.config.store import StoreConfig
from bms.readings.cells import Values
from bms.readings.sample import Sample
from bms.store.cells.states import CellStates, Weakest
from bms.store.cells.voltmeter import Voltmeter
from bms.store.cells.weakest import ExtremeCells
from bms.store.parameters import LIKELY
from bms.store.state import StoreState

if TYPE_CHECKING:
    from bms.store.cells.tracker import CellTracker

# A median needs this many cells, and is off by this much through the errors of their channels.
_FEWEST_CELLS, _NOISE_V = 4, 0.001
# A cell that rests at the first SOC for this long is full. The mean is then above the second.
_FULL_PCT, _FULL_S, _LEAST_PCT, FIRST_FULL_SIGMA_PCT = 99.5, 30.0, 90.0, 3.0


class CellWatch:
    """With a tracker it follows every cell, and without one the two extremes."""

    def __init__(
        self,
        tracker: "CellTracker | None" = None,
        of_module: bool = False,
        voltmeter: Voltmeter | None = None,
    ) -> None:
        self.tracker, self.voltmeter = tracker, voltmeter
        self._weakest: Weakest | None = None
        # What balancing takes from the mean cell, which no current sensor sees.
        self.bled_a = 0.0
        # What cells on a steeper part of the OCV than the mean cell's add to the store's voltage.
        self.bent_v = 0.0
        self._extremes, self._full = ExtremeCells(of_module), Dwell(_FULL_S)

    def update(
        self, dt_s: float, state: StoreState | None, sample: Sample, bleeding: Set[int]
    ) -> None:
        """`bleeding` has the places of the cells that were last told to bleed."""
        if sample.cells:
            self.update_all(dt_s, state, sample.cells.voltages, bleeding)
        else:
            self.update_extremes(dt_s, state, sample.lowest_cell_v, sample.highest_cell_v)

    def update_all(
        self,
        dt_s: float,
        state: StoreState | None,
        voltages: Values,
        bleeding: Set[int] = frozenset(),
    ) -> None:
        assert self.tracker is not None
        self.tracker.pass_time(dt_s, bleeding)
        if state:
            self.bled_a = self.tracker.bleed_a(state) * len(bleeding) / self.tracker.count
            if self.tracker.update(state, voltages):
                self._weakest = self.tracker.weakest
                self.bent_v = (
                    _bent_v(state, self.tracker.states, voltages) if self.tracker.states else 0.0
                )
                if self.voltmeter and self._weakest:
                    self.voltmeter.compare(voltages)
                    self._weakest = self.voltmeter.as_read(self._weakest)
            state.cells, state.weakest = self.tracker.states, self._weakest

    def first_full_pct(
        self, dt_s: float, state: StoreState, highest_v: float | None
    ) -> float | None:
        """The mean cell's SOC, if that is uncertain and a charge has ended on the highest cell.

        The store's own voltage then never shows it full, but no pack is far out of balance.
        """
        if state.sigma_pct <= FIRST_FULL_SIGMA_PCT * 2 or highest_v is None:
            return None
        series, curves = state.config.series, state.curves
        drop_v = state.voltage_v - state.rested_v(LIKELY)
        is_full = highest_v * series - max(0.0, drop_v) >= curves.ocv_v(_FULL_PCT, 1)
        is_calm = abs(state.current_a) < state.config.rest_current_a
        if not self._full.update(is_full and is_calm, dt_s):
            return None
        return max(_LEAST_PCT, curves.soc_pct(state.voltage_v - self.bent_v - drop_v, 1))

    def update_extremes(
        self, dt_s: float, state: StoreState | None, lowest_v: float | None, highest_v: float | None
    ) -> None:
        if state and state.known:
            state.weakest = self._extremes.update(dt_s, state, lowest_v, highest_v)


def _bent_v(state: StoreState, cells: CellStates, voltages: Values) -> float:
    """Each cell tells the mean cell's voltage, if the OCV is straight between them. Most are."""
    curves = state.curves
    slope = min(curves.ocv_slope(state.soc_pct), curves.middle_slope) / state.config.series
    pairs = enumerate(zip(cells.offset_pct, voltages.offsets, strict=True))
    above_v = [slope * pct - offset_v for n, (pct, offset_v) in pairs if n not in voltages.unknown]
    cell_v = median(above_v) if len(above_v) >= _FEWEST_CELLS else 0.0
    return state.config.series * math.copysign(max(0.0, abs(cell_v) - _NOISE_V), cell_v)


def watch_for(config: StoreConfig) -> CellWatch | None:
    if config.cells:
        from bms.store.cells.tracker import CellTracker

        return CellWatch(
            CellTracker(config, config.series), voltmeter=Voltmeter(config, config.cells)
        )
    return CellWatch() if config.inputs.lowest_cell or config.inputs.highest_cell else None
