"""What the service tells of a whole pack: the named values, and their signals in hess.dbc."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus.sender import Layout, period_ticks
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.dbc import find_message
from bms.orders.actuators import Coils, Connection
from bms.publish.status import Status, Value
from bms.readings.bleeds import GROUP_CELLS
from bms.readings.cells import CellSample, Extremes
from bms.store.cells.states import CellValues, Finding

# The most that BMS_StoreCell can say; it would saturate there.
_MOST_CELL_V = 8.19
_EXTREMES_SLOT, _CELL_SLOT, _BLEED_SLOT = 8, 1, 2

# From a status, the store's place and the cell's.
_OfCell = Callable[[Status, int, int], float | None]


class PackOutputs:
    """The messages that take cells in turn go by the tick, so those values are theirs alone."""

    def __init__(self, config: Config, messages: Sequence[Message]) -> None:
        self.values: dict[str, Value] = {}
        self._config, self._messages = config, messages
        self._rows: list[tuple[str, dict[str, str], int]] = []
        if config.contactors:
            signals = {f"{name.title()}Command": f"{name}_command" for name in Coils._fields}
            self._rows.append(
                ("BMS_Contactors", signals | {"ContactorState": "contactor_state"}, 0)
            )
            self.values["contactor_state"] = lambda status: _connection(status).state
            for n, name in enumerate(signals.values()):
                self.values[name] = partial(_coil, n)
        for n, (name, store) in enumerate(config.stores.items()):
            if store.cells:
                self._add_cells(n, name, store)

    def layouts(self) -> Iterator[Layout]:
        for name, signals, slot in self._rows:
            yield Layout(find_message(self._messages, name), signals, slot)

    def _add_cells(self, n: int, name: str, store: StoreConfig) -> None:
        assert store.cells is not None
        title = name.title()
        kinds = [("Cell", "cell", "v", 0)] + [("Probe", "probe", "c", 1)] * bool(store.cells.probes)
        for kind, word, unit, array in kinds:
            signals = {}
            for field, (end, value) in enumerate(_extreme_names(word, unit)):
                signals[f"{title}{kind}{end}"] = value = f"{name}_{value}"
                self.values[value] = partial(_extreme, n, array, field)
            self._rows.append((f"BMS_{title}{kind}s", signals, _EXTREMES_SLOT))
        for place in range(store.series):
            for end, read in _EACH_CELL.items():
                self.values[f"{name}_cell{place + 1}_{end}"] = partial(_at, read, n, place)
        if self._config.outputs.hess:
            self._in_turn(n, f"{title}Cell", _CELL_SLOT, store.series, _CELL_SIGNALS)
            if store.cells.balancing:
                groups = math.ceil(store.series / GROUP_CELLS)
                self._in_turn(n, f"{title}Bleed", _BLEED_SLOT, groups, _BLEED_SIGNALS)

    def _in_turn(self, n: int, stem: str, slot: int, count: int, reads: dict[str, _OfCell]) -> None:
        every = period_ticks(find_message(self._messages, f"BMS_{stem}"), self._config.tick_s)
        turns = _Turns(n, every, count)
        self.values |= {f"_{stem}{end}": partial(turns.read, read) for end, read in reads.items()}
        self._rows.append((f"BMS_{stem}", {stem + end: f"_{stem}{end}" for end in reads}, slot))


class _Turns(NamedTuple):
    store: int
    every_ticks: int
    length: int

    def read(self, read: _OfCell, status: Status) -> float | None:
        return read(status, self.store, status.tick // self.every_ticks % self.length)


def _extreme_names(word: str, unit: str) -> Iterator[tuple[str, str]]:
    """In the order of `Extremes`."""
    for end, which in (("Min", "lowest"), ("Max", "highest")):
        yield end, f"{which}_{word}_{unit}"
        yield f"{end}Number", f"{which}_{word}_number"


def _connection(status: Status) -> Connection:
    return status.pack.connection or Connection()


def _coil(n: int, status: Status) -> bool:
    return _connection(status).coils[n]


def _sample(status: Status, n: int) -> CellSample | None:
    return status.samples[n].cells if status.samples else None


def _extreme(n: int, array: int, field: int, status: Status) -> float | None:
    sample = _sample(status, n)
    values = sample[array] if sample else None
    extremes: Extremes | None = values.extremes if values else None
    return extremes[field] if extremes else None


def _at(read: _OfCell, n: int, place: int, status: Status) -> float | None:
    return read(status, n, place)


def _voltage_v(status: Status, n: int, place: int, most_v: float = math.inf) -> float | None:
    sample = _sample(status, n)
    voltage_v = sample.voltages.values[place] if sample else math.nan
    return voltage_v if voltage_v <= most_v else None


def _learnt(field: int, status: Status, n: int, place: int) -> float | None:
    state = status.stores[n]
    return state.cells.values(place)[field] if state and state.cells else None


def _finding(status: Status, n: int, place: int) -> float | None:
    """It is told of an untrusted store too, as it may be the reason for that."""
    if place in status.drifted(n):
        return Finding.SENSE_WIRE
    state = status.found[n] if status.found else None
    if state is None or state.cells is None:
        return None
    healthy = Finding.NONE if state.known else None
    return state.cells.findings.get(place, healthy)


def _mask(status: Status, n: int, group: int) -> float:
    places = (place - group * GROUP_CELLS for place in status.pack.bleeds[n].bleeding)
    return sum(1 << place for place in places if 0 <= place < GROUP_CELLS)


_EACH_CELL: dict[str, _OfCell] = {
    "v": _voltage_v,
    **{name: partial(_learnt, field) for field, name in enumerate(CellValues._fields)},
    "finding": _finding,
    "bleed_command": lambda status, n, place: place in status.pack.bleeds[n].bleeding,
}
_CELL_SIGNALS: dict[str, _OfCell] = {
    "Number": lambda status, n, place: place + 1,
    "Voltage": partial(_voltage_v, most_v=_MOST_CELL_V),
    "Soc": _EACH_CELL["soc_pct"],
    "Capacity": _EACH_CELL["capacity_pct"],
    "Resistance": _EACH_CELL["resistance_pct"],
    "Finding": _finding,
    "Bleeding": lambda status, n, place: place in status.pack.bleeds[n].chosen,
}
_BLEED_SIGNALS: dict[str, _OfCell] = {
    "Enable": lambda status, n, group: bool(status.pack.bleeds[n].bleeding),
    "Group": lambda status, n, group: group,
    "Mask": _mask,
}
