"""The page of one run, recorded tick by tick from a Core or a Store in bounded memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bms.common.events import Event
from bms.config.control import Modes
from bms.core import Core
from bms.orders.limits import NetLimits
from bms.report.cells import CellRecord
from bms.report.page import Cell, Plot, ReportPage
from bms.report.thin import Floats, Lanes
from bms.store import Store

_BLOCK_TICKS = 8192
_MAX_EVENTS = 200
_BAND = "two sigma"
_UNKNOWN = NetLimits()


@dataclass
class _Score:
    """One estimator against the reference."""

    count: int = 0
    squares: float = 0.0
    worst_pct: float | None = None
    last_pct: float | None = None

    def add(self, errors_pct: Floats) -> None:
        known = errors_pct[np.isfinite(errors_pct)]
        if known.size:
            self.count += known.size
            self.squares += float(known @ known)
            self.worst_pct = max(self.worst_pct or 0.0, float(np.abs(known).max()))
            self.last_pct = float(known[-1])

    def cells(self) -> list[Cell]:
        rmse_pct = (self.squares / self.count) ** 0.5 if self.count else None
        return [_hundredths(pct) for pct in (rmse_pct, self.worst_pct, self.last_pct)]


class _StoreRecord:
    def __init__(self, store: Store, label: str, reference: str) -> None:
        self.store, self.label, self._reference = store, label, reference
        self.scores = {name: _Score() for name in store.gauge.estimators}
        self.last_pct: dict[str, float] = {}
        self.soc = Plot(f"{label}: state of charge", "%", None)
        self.error = Plot(f"{label}: estimate less {reference}", "points", None)
        self._estimators = list(store.gauge.estimators.values())
        self._rows: list[list[float | None]] = []

    def add(self, reference_pct: float | None) -> None:
        state = self.store.state
        row: list[float | None] = [None] * 4
        if state:
            row = [state.current_a, state.voltage_v, state.temperature_c, state.sigma_pct]
        row.append(reference_pct)
        for estimator in self._estimators:
            row += (None if state is None else estimator.soc_pct, estimator.corrections)
        self._rows.append(row)

    def flush(self, time_s: Floats, measured: Sequence[Plot]) -> None:
        """`time_s` and the rows both begin with the last tick of the flush before."""
        columns = np.array(self._rows, dtype=float).T
        del self._rows[:-1]
        fresh = slice(1 if self.last_pct else 0, None)
        corrected = [time_s[1:][np.diff(counts) > 0] for counts in columns[6::2]]
        time_s, columns = time_s[fresh], columns[:, fresh]
        for plot, values in zip(measured, columns, strict=False):
            plot.line(self.label, time_s, values)
        spread_pct, reference_pct, published_pct = 2 * columns[3], columns[4], columns[5]
        for name, soc_pct, times_s in zip(self.scores, columns[5::2], corrected, strict=True):
            self.soc.line(name, time_s, soc_pct)
            self.soc.marks(f"{name} corrects", times_s)
            self.error.line(name, time_s, soc_pct - reference_pct)
            self.scores[name].add(soc_pct - reference_pct)
            known = soc_pct[np.isfinite(soc_pct)]
            self.last_pct[name] = known[-1] if known.size else self.last_pct.get(name, np.nan)
        like = self.store.config.estimator
        low_pct, high_pct = np.clip(
            [published_pct - spread_pct, published_pct + spread_pct], 0, 100
        )
        self.soc.line(self._reference, time_s, reference_pct, "reference")
        self.soc.band(_BAND, time_s, low_pct, high_pct, like)
        self.error.band(_BAND, time_s, -spread_pct, spread_pct, like)

    @property
    def scored(self) -> bool:
        return any(score.count for score in self.scores.values())


class Recorder:
    """Call `add` after each step, then `fill` a page. `reference` names the true SOC's source."""

    def __init__(self, source: Core | Store, reference: str = "reference") -> None:
        self._core = source if isinstance(source, Core) else None
        stores = source.stores if isinstance(source, Core) else [source]
        self._records = [_StoreRecord(s, s.name.title(), reference) for s in stores]
        self.cells = [
            CellRecord(store.name.title(), store.cells.tracker)
            for store in stores
            if store.cells and store.cells.tracker
        ]
        self._measured = [
            Plot("Current, charging positive", "A", None),
            Plot("Voltage", "V", None),
            Plot("Temperature", "°C", None),
        ]
        energy = Plot("Available energy", "Wh", None)
        # In the order of the values that `add` takes.
        ways, power = ("discharge", "charge"), Plot("Power limits", "W", None)
        self._lines = [(energy, f"{w}, {kind}") for kind in ("expected", "assured") for w in ways]
        self._lines += [(power, f"{w} for {s} s") for w in ways for s in (2, 10)]
        if self._core and self._core.hybrid:
            own = Plot("Available energy of the fast store alone", "Wh", None)
            dcdc = Plot("DC/DC set point", "A", None)
            self._lines += [(own, "discharge"), (own, "charge"), (dcdc, "set point")]
        self._rows: list[tuple[float | None, ...]] = []
        self._repeated = 0
        self._situation: tuple[object, ...] = ()
        self._states, self._faults = Lanes[str](), Lanes[str]()
        self._events: list[Event] = []
        self._event_count = 0

    def add(
        self,
        time_s: float,
        reference_pct: Mapping[str, float] | None = None,
        limits: NetLimits = _UNKNOWN,
    ) -> None:
        """`reference_pct` is the true SOC by store's name. A Core gives its own `limits`."""
        for record in self._records:
            record.add(reference_pct.get(record.store.name) if reference_pct else None)
        for cells in self.cells:
            cells.add(time_s)
        s = self._core.status.limits if self._core else limits
        row = (time_s, *s.expected_wh, *s.energy_wh, *s.discharge_power_w, *s.charge_power_w)
        if self._core is None:
            self._rows.append(row)
        else:
            self._rows.append((*row, *s.store_energy_wh, self._core.status.command.dcdc_a))
            self._record_states(time_s, self._core)
        if len(self._rows) >= _BLOCK_TICKS:
            self._flush()

    def add_events(self, events: Sequence[Event]) -> None:
        """What `Core.take_events` gave, to be listed."""
        self._event_count += len(events)
        self._events += events[: _MAX_EVENTS - len(self._events)]

    def fill(self, page: ReportPage) -> None:
        """Adds the run's tables and plots to the page. Call it once, at the end."""
        if not self._rows:
            page.text("Nothing was recorded.")
            return
        self._flush()
        self._summarise(page)
        for record in self._records:
            page.add(record.soc)
            if record.scored:
                page.add(record.error)
        for plot in (*self._measured, *dict.fromkeys(plot for plot, _ in self._lines)):
            page.add(plot)
        for title, lanes in (("States", self._states), ("Faults", self._faults)):
            lanes.hold(self._rows[-1][0] or 0.0, ())
            if ended := lanes.ended:
                page.timeline(title, {name: ended[name].spans for name in sorted(ended)})
        if self._core and not self._faults.ended:
            page.text("No fault was raised.")
        if self._events:
            page.table(["time (s)", "event"], [(f"{e.time_s:.2f}", e.text) for e in self._events])
        if more := self._event_count - len(self._events):
            page.text(f"{more:,} later events are not listed.")
        for cells in self.cells:
            cells.fill(page)

    def _summarise(self, page: ReportPage) -> None:
        scored = any(record.scored for record in self._records)
        header = ["", "estimator", "last SOC (%)"]
        header += ["RMSE", "worst error", "last error"] * scored
        rows = [
            [
                record.label,
                name + " (published)" * (name == record.store.config.estimator),
                _hundredths(record.last_pct[name]),
                *score.cells() * scored,
            ]
            for record in self._records
            for name, score in record.scores.items()
        ]
        page.table(header, rows)

    def _flush(self) -> None:
        time_s, *columns = np.array(self._rows, dtype=float).T
        for (plot, name), values in zip(self._lines, columns, strict=False):
            plot.line(name, time_s[self._repeated :], values[self._repeated :])
        for record in self._records:
            record.flush(time_s, self._measured)
        del self._rows[:-1]
        self._repeated = 1

    def _record_states(self, time_s: float, core: Core) -> None:
        status, mode = core.status, core.receiver.inputs["vcu.mode"].value
        situation = (status.state, status.switch_state, mode, status.faults)
        if situation == self._situation:
            return
        self._situation = situation
        states = [f"BMS {status.state.name.lower()}"]
        if status.switch_state is not None and status.switch_state.name == "CLOSED":
            states.append("switch closed")
        if mode is not None:
            states.append(f"VCU {list(Modes.model_fields)[round(mode)].replace('_', ' ')}")
        self._states.hold(time_s, states)
        self._faults.hold(time_s, [fault.replace("_", " ") for fault in status.faults])


def _hundredths(value: float | None) -> str | None:
    return None if value is None or np.isnan(value) else f"{value:.2f}"
