"""A CAN log through the core, tick by tick."""

import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from itertools import chain, islice, tee
from typing import TextIO, TypeVar

from bms.bus.frame import SECOND_BUS, Frame, id_text
from bms.bus.receiver import Receiver
from bms.common.events import Event
from bms.common.files import printable
from bms.common.quick import lesser
from bms.core import Core
from bms.dbc import load_dbcs
from bms.errors import InputError
from bms.logs.canlog import CanLog
from bms.publish.status import State
from bms.replay.output import EXPECTED, FIXED, MEASURED, POWERS, Details, ResultTable, cells_of
from bms.replay.ticks import Tick, Ticker
from bms.report.recorder import Recorder
from bms.store import StoreState

# A gap gets a row for each tick up to this length; a longer one only for its beginning.
LONGEST_FILLED_S, BEGINNING_S = 300.0, 2.0
# Voltages that differ by less than this share across a silence are taken to be unchanged.
_SAME_VOLTAGE = 0.003
_LISTED_EVENTS, _LISTED_IDS = 10, 8
_UNKNOWN = (None, None)
_STATE_CELLS = {state: f",{state.name.lower()}," for state in State}
_BLOCK_FRAMES = 2048

_T = TypeVar("_T")


class BusReplay:
    def __init__(
        self, log: CanLog, core: Core, recorder: Recorder | None, channel: str | None = None
    ) -> None:
        self.notes: list[str] = []
        self._log, self._core, self._recorder, self._channel = log, core, recorder, channel
        self._tick_s = core.config.tick_s
        self._details = [Details(store, self._prefix(store.name)) for store in core.stores]
        self._currents = [core.receiver.inputs[f"{s.name}.inputs.current"] for s in core.stores]
        self._electrical = {
            f"{store.name}.{name}": getattr(store.config.inputs, name)
            for store in core.stores
            for name in ("current", "voltage")
        }
        self._messages = load_dbcs(core.config.bus.dbc)
        # Ticks of the log's clock that the core is not told of.
        self._skipped = 0
        # By store: what may have flowed in those ticks, if they were real after all.
        self._uncertainty_pct = [0.0] * len(core.stores)
        self._silences: Counter[str] = Counter()
        self._channels: dict[int, str] = {}
        self._seen: dict[int, int] = {}
        self._events: list[Event] = []
        self._event_count = 0
        self._ever_known = False
        self._expected: tuple[object, str] = None, ""

    def _prefix(self, store: str) -> str:
        return f"{store}_" if self._core.hybrid else ""

    @property
    def charge_ah(self) -> float:
        total_ah = 0.0
        for store in self._core.stores:
            total_ah += store.gauge.charge_ah
        return total_ah

    def run(self, file: TextIO) -> None:
        self._later = [name for details in self._details for name in details.later]
        self._output = ResultTable(
            file, self._columns(), ("state", "faults", *self._later, *EXPECTED)
        )
        ticker = Ticker(self._tick_s, self._silence_s())
        # A copy of a tee looks ahead without taking anything away.
        last, (ticks,) = -1, tee(ticker.ticks(_read_ahead(self._wanted())), 1)
        for tick in ticks:
            if tick.number > last + 1:
                jumped = tick.leap > 0 and self._nothing_changed(tick, copy(ticks))
                self._bridge(last, tick, jumped)
            self._step(tick.number, tick.frames)
            last, ticker.silence_s = tick.number, self._silence_s()
        self._output.flush()
        self._conclude(last * self._tick_s, ticker.set_back)

    def _silence_s(self) -> float:
        """It changes where a time-out is learnt from the frames."""
        return lesser(self._currents[0].timeout_s, self._currents[-1].timeout_s)

    def _wanted(self) -> Iterator[tuple[float, Frame | None]]:
        """With two buses, --channel names the first; without it, the config's ids tell."""
        keys, channels, seen = self._core.receiver.keys, self._channels, self._seen
        seconds = {key & ~SECOND_BUS for key in keys if key & SECOND_BUS}
        for stamp_s, channel, frame in self._log:
            key, is_other = frame[0], self._channel is not None and channel != self._channel
            if key in seconds and (is_other or (self._channel is None and key not in keys)):
                key |= SECOND_BUS
                frame = key, frame[1]
            elif is_other:
                self._log.set_aside[f"frame of channel '{printable(channel, 20)}'"] += 1
                continue
            is_wanted = key in keys
            if is_wanted and channels.setdefault(key, channel) != channel:
                raise InputError(
                    f"{self._log.path}: id {id_text(key)} is on channels "
                    f"'{printable(channels[key])}' and '{printable(channel)}'; "
                    "choose one with --channel"
                )
            if is_wanted or key in seen or len(seen) < 4096:
                seen[key] = seen.get(key, 0) + 1
            yield stamp_s, frame if is_wanted else None

    def _bridge(self, last: int, tick: Tick, jumped: bool) -> None:
        """The ticks without frames between `last` and `tick`."""
        numbers = range(last + 1, tick.number)
        if jumped:
            self._silences["jump"] += 1
            self._widen(tick.leap * self._tick_s)
            for number in self._shown(numbers[: tick.leap]):
                self._write_unknown(number)
            self._skipped += tick.leap
            numbers = numbers[tick.leap :]
        elif tick.leap:
            self._silences["gap"] += 1
        for number in self._shown(numbers):
            self._step(number, [])

    def _shown(self, numbers: range) -> Sequence[int]:
        if len(numbers) * self._tick_s <= LONGEST_FILLED_S:
            return numbers
        return [*numbers[: math.ceil(BEGINNING_S / self._tick_s)], numbers[-1]]

    def _nothing_changed(self, first: Tick, later: Iterator[Tick]) -> bool:
        """A silence after which the voltages are as before may be a step of the log's clock."""
        if self._core.status.state == State.SLEEPING:
            return False
        after = Receiver(self._messages, self._electrical)
        wait_ticks = max(reading.timeout_s for reading in after.inputs.values()) / self._tick_s
        values: dict[str, float] = {}
        for tick in chain([first], later):
            if tick.number - first.number > wait_ticks:
                break
            after.take(0.0, tick.frames)
            values = {n: r.value for n, r in after.inputs.items() if r.value is not None} | values
            if len(values) == len(after.inputs):
                return all(
                    _as_before(s.state, values[f"{s.name}.current"], values[f"{s.name}.voltage"])
                    for s in self._core.stores
                )
        return False

    def _widen(self, silence_s: float) -> None:
        """SOC goes on as if the clock had jumped, and its uncertainty as if it had not."""
        for k, store in enumerate(self._core.stores):
            assert store.state is not None
            current_a = max(abs(store.state.current_a), store.config.rest_current_a)
            unseen_pct = (
                self._uncertainty_pct[k] + current_a * silence_s / 36 / store.model.capacity_ah
            )
            # More than this would have shown in the voltage.
            hidden_pct = store.gauge.published.voltage_sigma_pct(
                store.state.soc_pct, store.state.temperature_c
            )
            self._uncertainty_pct[k] = max(self._uncertainty_pct[k], min(unseen_pct, hidden_pct))

    def _step(self, number: int, frames: list[Frame]) -> None:
        core, time_s = self._core, round(number * self._tick_s, 6)
        core.step((number - self._skipped) * self._tick_s, frames)
        self._write(time_s)
        if events := core.take_events():
            self._note(time_s, events)
        if self._recorder:
            self._recorder.add(time_s)

    def _note(self, time_s: float, events: list[Event]) -> None:
        events = [event._replace(time_s=time_s) for event in events]
        raised = [event for event in events if event.level >= logging.WARNING]
        self._event_count += len(raised)
        self._events += raised[: _LISTED_EVENTS - len(self._events)]
        if self._recorder:
            self._recorder.add_events(events)

    def _columns(self) -> dict[str, str]:
        columns = dict(FIXED)
        for store, details in zip(self._core.stores, self._details, strict=True):
            own = MEASURED
            if self._core.hybrid:
                own = {name: form for name, form in FIXED.items() if name != "time_s"} | own
            columns |= {self._prefix(store.name) + name: form for name, form in own.items()}
            columns |= details.columns
        columns |= dict.fromkeys(POWERS, "%.6g")
        if self._core.hybrid:
            columns |= {"switch_command": "%.0f", "dcdc_setpoint_a": "%.2f"}
        self._width = len(columns)
        return columns

    def _write(self, time_s: float) -> None:
        core, status = self._core, self._core.status
        sigma_pct = status.sigma_pct
        if sigma_pct is not None:
            self._ever_known = True
            if self._skipped:
                sizes_ah = [store.model.capacity_ah for store in core.stores]
                sigma_pct += sum(map(float.__mul__, self._uncertainty_pct, sizes_ah)) / sum(
                    sizes_ah
                )
        limits, is_hybrid = status.limits, len(status.stores) > 1
        row = [time_s, status.soc_pct, sigma_pct, self.charge_ah, *limits.energy_wh]
        end = _STATE_CELLS[status.state] + " ".join(status.faults)
        energies_wh = (limits.store_energy_wh, limits.battery_energy_wh)
        for k, state in enumerate(status.stores):
            if is_hybrid:
                row += (
                    (state.soc_pct, state.sigma_pct + self._uncertainty_pct[k])
                    if state
                    else _UNKNOWN
                )
                row += (core.stores[k].gauge.charge_ah, *energies_wh[k])
            row.append(self._currents[k].value)
            row += (state.voltage_v, state.temperature_c) if state else _UNKNOWN
            details, later = self._details[k].values(state)
            row += details
            end += later
        row += (*limits.discharge_power_w, *limits.charge_power_w)
        if is_hybrid:
            row += status.command
        if limits.expected_wh != self._expected[0]:
            self._expected = limits.expected_wh, cells_of(limits.expected_wh) + "\n"
        self._output.add(row, end + self._expected[1])

    def _write_unknown(self, number: int) -> None:
        row: list[float | None] = [None] * self._width
        row[0], row[3] = round(number * self._tick_s, 6), self.charge_ah
        self._output.add(row, "," * (2 + len(self._later) + len(EXPECTED)) + "\n")

    def _conclude(self, span_s: float, set_back: int) -> None:
        log, inputs = self._log, self._core.receiver.inputs
        parts = self._currents[0].parts
        if all(self._seen.keys().isdisjoint(part.keys) for part in parts):
            commonest = Counter(self._seen).most_common(_LISTED_IDS)
            ids = ", ".join(id_text(key) for key, _ in commonest)
            how = "".join(f"\n  {note}" for note in log.notes())
            raise InputError(
                f"{log.path}: no frame of {parts[0].message.name} (id {id_text(parts[0].key)}), "
                f"where this config expects the current. The commonest ids are: {ids or 'none'}. "
                f"Pass the --config that maps this bus{'' if ids else ', or another --channel'}"
                + how
            )
        self.notes = [f"{log.frames:,} frames over {span_s:,.6g} s", *log.notes()]
        if set_back:
            self.notes.append(f"the clock wraps or is set back {set_back} time(s); time runs on")
        if count := self._silences["gap"]:
            self.notes.append(f"{count} gap(s): no charge counted, uncertainty widened")
        if count := self._silences["jump"]:
            self.notes.append(
                f"{count} silence(s) with no change in voltage, perhaps steps of the clock: "
                "SOC carried over, uncertainty widened"
            )
        if not self._ever_known:
            never = [r.mapping.text for n, r in inputs.items() if "inputs" in n and r.last is None]
            cause = f"no valid {', '.join(never)}" if never else "see the faults"
            self.notes.append(f"warning: SOC was never known; {cause}")
        self.notes += [f"at {event.time_s:.2f} s: {event.text}" for event in self._events]
        if more := self._event_count - len(self._events):
            self.notes.append(f"and {more:,} more faults; see the column 'faults'")


def _read_ahead(items: Iterator[_T]) -> Iterator[_T]:
    """Reading is much quicker in one go than a few lines at a time between the core's steps."""
    for first in items:
        block = [first]
        try:
            block.extend(islice(items, _BLOCK_FRAMES))
        except InputError:
            # What came before the damage is still replayed.
            yield from block
            raise
        yield from block


def _as_before(store: StoreState | None, current_a: float, voltage_v: float) -> bool:
    """Whether a sample goes on from the store's last, allowing for a change of load."""
    if store is None:
        return False
    drop_v = (current_a - store.current_a) * store.series_ohm(current_a)
    allowed_v = _SAME_VOLTAGE * store.voltage_v + abs(drop_v) / 2
    return abs(voltage_v - store.voltage_v - drop_v) <= allowed_v
