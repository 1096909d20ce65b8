"""The part of a run's page that is about a store's cells, recorded in bounded memory."""

import math

import numpy as np

from bms.report.heat import heat_map_svg
from bms.report.page import ReportPage
from bms.report.thin import Floats, Lanes
from bms.store.cells.states import CellStates, Finding
from bms.store.cells.tracker import CellTracker

_MOST_COLUMNS, _MOST_LANES, _LABELS = 512, 40, 6
_LEAST_MV = 10.0


class CellRecord:
    """`each` of the real cells make one of the tracker's."""

    def __init__(self, label: str, tracker: CellTracker, each: int = 1) -> None:
        self._label, self._tracker, self._mv_per_v = label, tracker, 1000 / each
        self._states: CellStates | None = None
        # Columns are of equally many sweeps, so that days with no data take no room.
        self._columns: list[tuple[float, Floats]] = []
        self._sweeps, self._every = 0, 1
        self._time_s = 0.0
        self._lanes = Lanes[tuple[int, Finding]]()

    def add(self, time_s: float) -> None:
        self._time_s, states = time_s, self._tracker.states
        if states is None or states is self._states:
            return
        self._states = states
        self._lanes.hold(time_s, states.findings.items())
        if self._sweeps % self._every == 0:
            rested_v = np.array(states.rested_v)
            known_v = rested_v[np.isfinite(rested_v)]
            apart_v = rested_v - (np.median(known_v) if known_v.size else 0.0)
            self._columns.append((time_s, apart_v * self._mv_per_v))
            if len(self._columns) > _MOST_COLUMNS:
                self._columns, self._every = self._columns[::2], 2 * self._every
        self._sweeps += 1

    def fill(self, page: ReportPage) -> None:
        states = self._states
        if states is None:
            return
        self._lanes.hold(self._time_s, ())
        page.heading(f"{self._label}: cells", same_time=True)
        if states.findings:
            page.table(
                ["cell", "at the end", "SOC (%)", "capacity (%)", "resistance (%)"],
                [
                    (place + 1, finding.words, *states.values(place))
                    for place, finding in sorted(states.findings.items())
                ],
            )
        else:
            page.text(f"At the end none of the {len(states.rested_v)} cells stands out.")
        apart_mv = np.array([column for _, column in self._columns]).T
        widest_mv = float(np.abs(np.nan_to_num(apart_mv)).max(axis=0).mean())
        most_mv = _LEAST_MV * max(1, math.ceil(widest_mv / _LEAST_MV))
        places = np.linspace(0, len(self._columns) - 1, _LABELS).round().astype(int)
        page.drawing(
            "Each cell's voltage above the median, less what its resistance explains",
            heat_map_svg(
                apart_mv, most_mv, "mV", self._times([self._columns[k][0] for k in places])
            ),
        )
        lanes = sorted(self._lanes.ended.items())[:_MOST_LANES]
        if lanes:
            page.timeline("Findings", {f"cell {p + 1}: {f.words}": s.spans for (p, f), s in lanes})

    def _times(self, times_s: list[float]) -> list[str]:
        span_s = times_s[-1] - times_s[0]
        unit, unit_s = ("d", 86_400) if span_s > 3e5 else ("h", 3600) if span_s > 2e4 else ("s", 1)
        return [f"{(time_s - times_s[0]) / unit_s:,.1f} {unit}" for time_s in times_s]
