"""Adds to a store's state what its cells tell. numpy is imported only to follow every cell."""

from collections.abc import Set
from typing import TYPE_CHECKING

from bms.config.store import StoreConfig
from bms.readings.cells import Values
from bms.readings.sample import Sample
from bms.store.cells.states import Weakest
from bms.store.cells.voltmeter import Voltmeter
from bms.store.cells.weakest import ExtremeCells
from bms.store.state import StoreState

if TYPE_CHECKING:
    from bms.store.cells.tracker import CellTracker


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
        self._extremes = ExtremeCells(of_module)

    def follow(
        self, dt_s: float, state: StoreState | None, sample: Sample, bleeding: Set[int]
    ) -> None:
        """`bleeding` has the places of the cells that were last told to bleed."""
        if sample.cells:
            self.follow_all(dt_s, state, sample.cells.voltages, bleeding)
        else:
            self.follow_extremes(dt_s, state, sample.lowest_cell_v, sample.highest_cell_v)

    def follow_all(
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
            if self.tracker.follow(state, voltages):
                self._weakest = self.tracker.weakest
                if self.voltmeter and self._weakest:
                    self.voltmeter.compare(voltages)
                    self._weakest = self.voltmeter.as_read(self._weakest)
            state.cells, state.weakest = self.tracker.states, self._weakest

    def follow_extremes(
        self, dt_s: float, state: StoreState | None, lowest_v: float | None, highest_v: float | None
    ) -> None:
        if state and state.known:
            state.weakest = self._extremes.follow(dt_s, state, lowest_v, highest_v)


def watch_for(config: StoreConfig) -> CellWatch | None:
    if config.cells:
        from bms.store.cells.tracker import CellTracker

        return CellWatch(
            CellTracker(config, config.series), voltmeter=Voltmeter(config, config.cells)
        )
    return CellWatch() if config.inputs.lowest_cell or config.inputs.highest_cell else None
