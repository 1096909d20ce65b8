"""From a true quantity to the values of the signals that a config reads it from."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from bms.bus.reading import Operand, Reading
from bms.bus.writer import SignalWriter
from bms.config.formula import Name
from bms.errors import InputError
from hil.wiring.invert import candidates, tested, value_of

Read = Callable[[], float | None]
SensorFault = Callable[[float | None], float | None]
# A mapping must give back what was sent to within this share of the quantity's range.
_ALLOWED_ERROR = 0.03
_MOST_TRIED_BITS = 4


class Origin(NamedTuple):
    """A quantity that a node of the plant reports. Its signals must carry each of `spans`."""

    node: str
    read: Read
    spans: Sequence[float] = ()


class Wire(NamedTuple):
    """One signal, and where its value comes from."""

    part: Operand
    read: Read
    key: str
    node: str


def place_of(part: Operand) -> tuple[object, ...]:
    """Equal for two parts that are the same bits of the same frames."""
    return part.key, part.name, frozenset(part.required.items())


class Channel:
    """One input. It must make do with the signals that earlier ones have `taken`."""

    def __init__(
        self, key: str, source: Origin, reading: Reading, taken: Mapping[object, Wire]
    ) -> None:
        self.key, self.reading, self._read = key, reading, source.read
        self.faults: list[SensorFault] = []
        self._scale, self._offset = reading.mapping.scale, reading.mapping.offset
        self._fields = {p.name: SignalWriter(p.message, p.signal.name) for p in reading.parts}
        self._shared = {p.name: taken[place_of(p)] for p in reading.parts if place_of(p) in taken}
        own = [part for part in reading.parts if part.name not in self._shared]
        choosers = tested(reading.tree)
        self._tries = {
            part.name: _tries(part)
            for part in own
            if part.name in choosers or part.signal.length == 1
        }
        self._solved: dict[str, float] | None = None
        self._unread: set[str] = set()
        self._last: float | None = None
        if reading.table:
            reads: Iterable[Read] = [self._from_table]
        elif isinstance(reading.tree, Name):
            reads = [self._plain]
        else:
            reads = [partial(self._computed, part.name) for part in own]
        self.wires = [Wire(p, read, key, source.node) for p, read in zip(own, reads, strict=False)]
        self._check(source.spans)

    def _told(self) -> float | None:
        value = self._read()
        for fault in self.faults:
            value = fault(value)
        return value

    def _plain(self) -> float | None:
        value = self._told() if self.faults else self._read()
        return None if value is None else (value - self._offset) / self._scale

    def _from_table(self) -> float | None:
        """Where the table has no word for a mode, the one before it stands."""
        if (value := self._told()) is None:
            return None
        table = self.reading.table
        raw = next((raw for raw, meant in table.items() if meant == value), None)
        if raw is not None or self._last is None:
            self._last = self._physical(
                self.reading.parts[0].name, min(table) if raw is None else raw
            )
        return self._last

    def _computed(self, name: str) -> float | None:
        """The signals of one formula are of one sample, until each has been read."""
        if name not in self._unread:
            value = self._plain()
            self._solved = None if value is None else self._solve(value)[1]
            self._unread = {wire.part.name for wire in self.wires}
        self._unread.remove(name)
        return self._solved[name] if self._solved else None

    def _solve(self, wanted: float) -> tuple[float, dict[str, float]]:
        """The error that is left once the signals are rounded to their bits, and their values."""
        known = {name: wire.read() or 0.0 for name, wire in self._shared.items()}
        best: tuple[float, dict[str, float]] = (math.inf, dict.fromkeys(self._fields, 0.0))
        for found in candidates(self.reading.tree, wanted, known, self._tries):
            sent = {name: self._rounded(name, value) for name, value in found.items()}
            result = value_of(self.reading.tree, sent)
            if result is not None and abs(result - wanted) < best[0]:
                best = abs(result - wanted), sent
            # Hopping between equally good ones would tear a value that spans several frames.
            if result is not None and abs(result - wanted) <= self._rounding(found, sent):
                return abs(result - wanted), sent
        return best

    def _rounding(self, found: Mapping[str, float], sent: Mapping[str, float]) -> float:
        """The error that rounding alone explains; none if a signal has saturated."""
        steps = {name: abs(field.signal.scale) for name, field in self._fields.items()}
        exact, rounded = (value_of(self.reading.tree, values) for values in (found, sent))
        if (
            exact is None
            or rounded is None
            or any(abs(found[n] - sent[n]) > steps[n] for n in sent)
        ):
            return 0.0
        return abs(exact - rounded) + 1e-9 * (1 + abs(exact))

    def _rounded(self, name: str, value: float) -> float:
        field = self._fields[name]
        return value if field.signal.is_float else self._physical(name, field.raw(value))

    def _physical(self, name: str, raw: int) -> float:
        signal = self._fields[name].signal
        if signal.is_signed and raw >= 1 << signal.length - 1:
            raw -= 1 << signal.length
        return float(raw * signal.scale + signal.offset)

    def _check(self, spans: Sequence[float]) -> None:
        text = self.reading.mapping.text
        if not self.wires and isinstance(self.reading.tree, Name):
            other = next(iter(self._shared.values())).key
            if not (self.key.endswith("_cell") and other.endswith(("_cell", "voltage"))):
                raise InputError(f"{text} already carries {other}")
        if not self.wires:
            return
        for value in spans:
            if self.reading.table:
                error = 0.0 if value in self.reading.table.values() else math.inf
            else:
                error = self._solve((value - self._offset) / self._scale)[0] * abs(self._scale)
            if error > _ALLOWED_ERROR * max(map(abs, spans)):
                raise InputError(f"no value of {text} is read as {value:g}")


def _tries(part: Operand) -> list[float]:
    signal = part.signal
    raws = range(1 << signal.length) if signal.length <= _MOST_TRIED_BITS else (0, 1, 2, 3, -1)
    named = [raw for raw in signal.choices or () if raw not in raws]
    return [float(raw * signal.scale + signal.offset) for raw in (*raws, *named)]
