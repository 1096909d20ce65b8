"""One input's value, which is either valid and fresh, or None."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from cantools.database.can import Message, Signal

from bms.bus.codec import SignalReader
from bms.bus.j1939 import accepted_keys, input_key
from bms.bus.pace import Pace
from bms.config.formula import Call, Name, Tree, evaluator
from bms.config.inputs import Input
from bms.config.mapping import beside, input_table

_FLAG_NAME = re.compile(
    r"err|fault|fail|valid|stat|sts|flag|qual|qf|ok$|alarm|warn|diag|mode|ready|health", re.I
)


class Condition(NamedTuple):
    """The raw values, unsigned, that a signal beside an input must have."""

    signal: Signal
    raws: tuple[int, ...]
    # It tells senders apart, so that a frame which fails it says nothing about this input.
    selects: bool


def conditions(message: Message, mapping: Input) -> list[Condition]:
    """Under valid_if, one value of a wide signal that is not named as a flag selects too."""
    found = []
    given = mapping.valid_if | mapping.select
    for name, signal in beside(message, given).items():
        raws = wanted if isinstance(wanted := given[name], list) else [wanted]
        is_flag = signal.length == 1 or len(raws) > 1 or _FLAG_NAME.search(signal.name)
        unsigned = tuple(raw % (1 << signal.length) for raw in raws)
        found.append(Condition(signal, unsigned, name in mapping.select or not is_flag))
    return found


class Options(NamedTuple):
    least_timeout_s: float = 0.0
    # The value is the mean of a tick's frames, not the last of them.
    averaged: bool = False
    # Its sender may begin with the signal at full scale, which then is no reading.
    boots: bool = False


class Reading:
    """`lateness` is the time since it last came, in time-outs."""

    # With more than 30 attributes in a dictionary, each costs a look-up.
    __slots__ = (
        *("_averaged", "_in_tick", "_offset", "_scale", "came_s", "last", "lateness", "mapping"),
        *("max", "message", "min", "out_of_range", "parts", "signal", "table", "timeout_s"),
        *("tree", "updates", "value"),
    )
    parts: Sequence["Operand"]
    tree: Tree
    timeout_s: float

    def __init__(self, message: Message, signal: Signal, mapping: Input, averaged: bool) -> None:
        self.message, self.signal, self.mapping = message, signal, mapping
        self.table = input_table(signal, mapping)
        self.value: float | None = None
        self.last: float | None = None  # in range or not
        self.updates = 0
        self.came_s = -math.inf
        self.lateness = math.inf
        self.out_of_range = False
        self.min = -math.inf if mapping.min is None else mapping.min
        self.max = math.inf if mapping.max is None else mapping.max
        self._scale, self._offset = mapping.scale, mapping.offset
        self._averaged, self._in_tick = averaged, 0

    def _accept(self, now_s: float, value: float) -> None:
        self.last = value = value * self._scale + self._offset
        self.updates += 1
        self.out_of_range = out_of_range = not self.min <= value <= self.max
        if out_of_range:
            self.value = None
        elif self._averaged and self.came_s == now_s and self.value is not None:
            # A sensor that is faster than the tick must not lose charge.
            self._in_tick += 1
            self.value += (value - self.value) / self._in_tick
        else:
            self.value, self._in_tick = value, 1
        self.came_s = now_s

    def describe(self, unit: str = "") -> str:
        """The last reading and what is wrong with it, for a log."""
        if self.last is None:
            return "never seen"
        unit = f" {unit}".rstrip()
        text = f"{self.last:.5g}{unit}"
        if self.out_of_range:
            text += f" (allowed {self.min:.5g} to {self.max:.5g}{unit})"
        if self.lateness > 1:
            text += f" (not heard within its timeout_s of {self.timeout_s:.3g} s)"
        return text

    def covered_s(self) -> float:
        """The time that the frames in `value` stand for. A stall is never wholly trusted."""
        return max(self.timeout_s, (self._in_tick - 1) * self.parts[0].pace.cycle_s)


class Operand(Reading):
    """One signal: a whole input, or one of those that an input is computed from."""

    def __init__(
        self,
        message: Message,
        signal: Signal,
        mapping: Input,
        options: Options,
        tell: Callable[[str], None],
    ) -> None:
        super().__init__(message, signal, mapping, options.averaged)
        self.name = f"{message.name}.{signal.name}"
        self.parts, self.tree = [self], Name(self.name)
        self.key, self.keys = input_key(message, mapping), accepted_keys(message, mapping)
        self.pace = Pace(message, signal, mapping.timeout_s, options.least_timeout_s)
        self.timeout_s, self._notable_s = self.pace.timeout_s, self.pace.notable_s
        self.reader = SignalReader(message, signal, mapping.not_available)
        given = conditions(message, mapping)
        self.required = {each.signal.name: each.raws[0] for each in given}
        self._flags = [(SignalReader(message, c.signal), c.raws) for c in given if not c.selects]
        self._bytes = max(r.bytes_needed for r in [self.reader, *(f for f, _ in self._flags)])
        self._multiplexed = signal.multiplexer_signal is not None
        self._rails = _rails(signal) if options.boots and not self.table else ()
        self._read = self._read_with_conditions if self.table or self._flags else self.reader.read
        self._report, self._told = tell, False
        self._was_void = False

    @property
    def is_heard(self) -> bool:
        """Whether a frame has carried it, with a reading or without."""
        return self._was_void or self.updates > 0

    def take(self, now_s: float, data: bytes) -> None:
        if len(data) < self._bytes or (self._multiplexed and not self.reader.present(data)):
            return
        if (value := self._read(data)) is None:
            self.value, self._was_void = None, True
        elif now_s - self.came_s <= self._notable_s:
            self._accept(now_s, value)
        else:
            self._take_after_a_gap(now_s, data, value)

    def _read_with_conditions(self, data: bytes) -> float | None:
        for flag, raws in self._flags:
            if flag.raw(data) not in raws:
                return None
        return self.table.get(self.reader.raw(data)) if self.table else self.reader.read(data)

    def _take_after_a_gap(self, now_s: float, data: bytes, value: float) -> None:
        gap_s, pace = now_s - self.came_s, self.pace
        if gap_s > self.timeout_s and self.reader.raw(data) in self._rails:
            self.value, self._was_void = None, True
            return
        self._accept(now_s, value)
        pace.note(now_s, gap_s, self.updates)
        if pace.is_learnt:
            self.timeout_s, self._notable_s = pace.timeout_s, pace.notable_s
        elif pace.too_slow_s and not self._told:
            self._told = True
            self._report(f"{self.name} {self.too_slow()}")

    def too_slow(self) -> str:
        """The cause and the remedy, if its period is known to be too long for its time-out."""
        if (period_s := self.pace.too_slow_s) is None:
            return ""
        return (
            f"comes every {period_s:.3g} s, too slow for its timeout_s of {self.timeout_s:g} s; "
            f"set timeout_s to {3 * period_s:.2g} or more"
        )

    def describe(self, unit: str = "") -> str:
        if self.last is None and self._was_void:
            return "comes, but as no reading: not available, at full scale, or failing valid_if"
        cause = self.too_slow() if self.lateness > 1 else ""
        return super().describe(unit) + (f" (it {cause})" if cause else "")


def _rails(signal: Signal) -> tuple[int, ...]:
    """The ends of its bits' range, but for an end that means zero. Makers use the top three."""
    if signal.is_float or signal.length < 8:
        return ()
    half = 1 << signal.length - 1
    if signal.is_signed:
        return half - 3, half - 2, half - 1, half
    top = tuple(range(2 * half - 3, 2 * half))
    return (*top, 0) if signal.offset < 0 else top


class Computed(Reading):
    """A formula of signals. The terms of a sum or a list are each held to `term_range`."""

    def __init__(
        self, tree: Tree, parts: Sequence[Operand], mapping: Input, averaged: bool
    ) -> None:
        super().__init__(parts[0].message, parts[0].signal, mapping, averaged)
        self.tree, self.parts = tree, parts
        self.timeout_s = max(part.timeout_s for part in parts)
        readers: Mapping[str, Callable[[None], float | None]] = {
            part.name: _value_of(part) for part in parts
        }
        self._evaluate = evaluator(tree, readers)
        op, terms = tree if isinstance(tree, Call) else ("", ())
        has_terms = op == "sum" or isinstance(mapping.signal, list)
        self.terms = [evaluator(term, readers) for term in terms if has_terms]
        self.is_sum = op == "sum"
        self.term_range = (-math.inf, math.inf) if self.is_sum else (self.min, self.max)
        # The lowest and the highest entry of a list.
        self.extremes: tuple[float, float] | None = None
        self._is_new = False

    def take(self, now_s: float, data: bytes) -> None:
        """Comes after its parts have taken the frame."""
        if self._averaged:
            self._compute(now_s)
        else:
            self._is_new = True

    def renew(self, now_s: float, waited_s: float) -> None:
        """Once a tick, after its parts have been timed out."""
        missing = [part.lateness for part in self.parts if part.value is None]
        if self._is_new:
            self._is_new = False
            self._compute(now_s)
        elif missing and self._evaluate(None) is None:
            self.value = None
        self.timeout_s = max(part.timeout_s for part in self.parts)
        self.lateness = min(now_s - self.came_s, waited_s) / self.timeout_s
        if self.value is None:
            self.lateness = max([self.lateness, *missing])

    def _compute(self, now_s: float) -> None:
        if (value := self._evaluate(None)) is None:
            self.value = None
            return
        self._accept(now_s, value)
        if self.terms:
            terms = [(term(None) or 0.0) * self._scale + self._offset for term in self.terms]
            lowest, highest, (least, most) = min(terms), max(terms), self.term_range
            self.extremes = None if self.is_sum else (lowest, highest)
            if not least <= lowest <= highest <= most:
                self.last = lowest if lowest < least else highest
                self.value, self.out_of_range = None, True

    def describe(self, unit: str = "") -> str:
        missing = [part for part in self.parts if part.value is None]
        if self.value is None and missing:
            return f"lacks {missing[0].name}: {missing[0].describe()}"
        return super().describe(unit)


def _value_of(part: Operand) -> Callable[[None], float | None]:
    return lambda _: part.value
