"""Sends named values in any DBC's messages, as a config maps them."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from cantools.database.can import Message

from bms.bus.frame import Frame, key_with_id
from bms.bus.writer import FrameWriter, SignalWriter
from bms.common.timing import EPSILON_S
from bms.config.formula import Name, Number, Tree, evaluator, expanded, fitting, names, parse
from bms.config.mapping import number_for
from bms.config.outputs import Output, OutputMessage, Outputs
from bms.dbc import find_message
from bms.errors import InputError

_Source = TypeVar("_Source")
# News goes early, but no sooner after the last frame than this share of the period.
_SOONEST_SHARE = 0.2
_USUAL_REQUEST_S = 1.0
_NO_NAMES: Mapping[str, Callable[[None], float | None]] = {}
_YES_OR_NO = {"false": 0, "true": 1}


class Value(NamedTuple, Generic[_Source]):
    read: Callable[[_Source], float | None]
    # It is rounded towards zero, and zero is safe where it is unknown.
    is_limit: bool = False
    # It is never unknown.
    is_certain: bool = False
    # The names of its numbers, for a table.
    words: Mapping[str, int] = {}


class MappedSignal(Generic[_Source]):
    def __init__(
        self, field: SignalWriter, config: Output, values: Mapping[str, Value[_Source]]
    ) -> None:
        self.name, self.config, self._field = field.signal.name, config, field
        self.tree = self._tree(values)
        used = {name: values[name] for name in names(self.tree)}
        self.is_constant = not used
        self._is_limit = any(value.is_limit for value in used.values())
        # Whether a receiver that stops hearing it would go on with an old limit or command.
        self.is_vital = any(value.is_limit or value.is_certain for value in used.values())
        self._read = evaluator(self.tree, {name: value.read for name, value in used.items()})
        self._read_safe = evaluator(self.tree, {name: _zeroed(v) for name, v in used.items()})
        if config.unknown is None:
            self._read = self._read_safe
        lacking = None if config.hold else field.unknown
        self._unknown = lacking if config.unknown is None else field.exactly(config.unknown)
        self._on_stop = None if config.on_stop is None else field.exactly(config.on_stop)
        words = used[self.tree.name].words if isinstance(self.tree, Name) else {}
        self._raws = {
            number_for(key, words or _YES_OR_NO, f"a value of {config.value}"): field.exactly(sent)
            for key, sent in config.table.items()
        }
        signal = field.signal
        self.table = {
            k: raw * signal.scale + signal.offset for k, raw in self._raws.items()
        } or None
        is_covered = not self._raws or self._raws.keys() >= set((words or _YES_OR_NO).values())
        is_certain = is_covered and all(v.is_limit or v.is_certain for v in used.values())
        self.may_lack = self._unknown is None and not is_certain
        self._constant = None
        if isinstance(self.tree, Number) and not self._raws:
            self._constant = field.exactly(self.tree.value * config.scale + config.offset)

    def _tree(self, values: Mapping[str, Value[_Source]]) -> Tree:
        given, signal = self.config.value, self._field.signal
        if not isinstance(given, str):
            return Number(given)
        choices = [*_YES_OR_NO, *map(str, (signal.choices or {}).values())]
        if given in choices and given not in values:
            return Number(self._field.exactly(given) * signal.scale + signal.offset)
        tree = expanded(parse(given), lambda name: fitting(name, values, "published value"))
        if names(tree):
            return tree
        if (constant := evaluator(tree, _NO_NAMES)(None)) is None:
            raise InputError(f"{given} is no finite number")
        return Number(constant)

    def raw(self, source: _Source, stopping: bool) -> int | None:
        """None if there is nothing true to send."""
        if stopping and self._on_stop is not None:
            return self._on_stop
        if self._constant is not None:
            return self._constant
        value, config = (self._read_safe if stopping else self._read)(source), self.config
        if value is None or not math.isfinite(value):
            return self._unknown
        if self._raws:
            return self._raws.get(value, self._unknown)
        zero = config.offset if self._is_limit else None
        return self._field.raw(value * config.scale + config.offset, towards=zero)


def _zeroed(value: Value[_Source]) -> Callable[[_Source], float | None]:
    return (lambda source: value.read(source) or 0.0) if value.is_limit else value.read


class MappedMessage(Generic[_Source]):
    """`message` is None for a frame that the config gives as bytes."""

    def __init__(
        self,
        label: str,
        outputs: Outputs,
        messages: Sequence[Message],
        values: Mapping[str, Value[_Source]],
        counts: dict[tuple[int, bool], Iterator[int]],
    ) -> None:
        config = outputs.messages[label]
        assert config is not None
        self.label, self.config = label, config
        self.second = (config.bus or outputs.bus) == "second"
        self.message: Message | None = None
        self.signals: list[MappedSignal[_Source]] = []
        self._writer: FrameWriter | None = None
        with outputs.at("messages", label):
            if config.data is None:
                self.message = find_message(messages, config.message or label)
            if config.answer:
                find_message(messages, config.answer)
            self.key, self.period_s = key_with_id(self.message, config.id), self._period_s(config)
        if self.message:
            self._map(self.message, outputs, values)
            with outputs.at("messages", label):
                self._writer = self._writer_of(self.message, counts)
        self.is_constant = all(signal.is_constant for signal in self.signals)
        self.is_vital = any(signal.is_vital for signal in self.signals)
        # Polls, keep-alives and answers just end.
        says_stop = any(signal.config.on_stop is not None for signal in self.signals)
        self.goes_on_stop = says_stop or not (self.is_constant or config.in_answer_to)
        self.due_s, self.sent_s = math.inf, -math.inf
        self._sent: list[int | None] = []

    def _period_s(self, config: OutputMessage) -> float:
        cycle_ms = self.message.cycle_time if self.message else None
        if config.in_answer_to and not (config.period_s or cycle_ms):
            return _USUAL_REQUEST_S
        if not (config.period_s or cycle_ms):
            raise InputError("needs a period_s, as its DBC gives no cycle time")
        return config.period_s or (cycle_ms or 0) / 1000

    def _map(
        self, message: Message, outputs: Outputs, values: Mapping[str, Value[_Source]]
    ) -> None:
        for name, output in self.config.signals.items():
            if output is not None:
                with outputs.at("messages", self.label, "signals", name):
                    self.signals.append(MappedSignal(SignalWriter(message, name), output, values))
        for signal in self.signals if any(signal.is_vital for signal in self.signals) else ():
            if signal.may_lack:
                with outputs.at("messages", self.label, "signals", signal.name):
                    cause = "unknown, or not in its table" if signal.table else "unknown"
                    raise InputError(
                        f"can be {cause}, and its frame must go even then, as it carries a limit, "
                        "a command or a state; say what to send, as {value: ..., unknown: ...}"
                    )

    def _writer_of(
        self, message: Message, counts: dict[tuple[int, bool], Iterator[int]]
    ) -> FrameWriter:
        config = self.config
        if message.length > 8:
            raise InputError(f"has {message.length} bytes, and CAN FD frames cannot be sent")
        return FrameWriter(
            message,
            [signal.name for signal in self.signals],
            counter=config.counter,
            counter_max=config.counter_max,
            checksum=config.checksum,
            fill=config.fill,
            key=self.key,
            counts=counts.setdefault((self.key, self.second), itertools.count()),
        )

    def unmapped(self) -> list[str]:
        return self._writer.unwritten() if self._writer else []

    def has_news(self, source: _Source) -> bool:
        return self._sent != [signal.raw(source, False) for signal in self.signals]

    def frame(self, source: _Source, stopping: bool = False) -> Frame | None:
        """None while it has a value that is unknown, and no way to say so."""
        if self._writer is None:
            return self.key, bytes(self.config.data or ())
        self._sent = [signal.raw(source, stopping) for signal in self.signals]
        raws = [raw for raw in self._sent if raw is not None]
        return self._writer.frame_of_raws(raws) if len(raws) == len(self._sent) else None


class Schedule(Generic[_Source]):
    """Each message at its period by the clock. A stall is not made up for."""

    def __init__(self, messages: Sequence[MappedMessage[_Source]], tick_s: float) -> None:
        self._messages, self._tick_s = messages, tick_s
        self._next_s = -math.inf

    def due(self, now_s: float) -> list[MappedMessage[_Source]]:
        if self._next_s == -math.inf:
            self._begin(now_s)
        # The nearest tick, so that jitter does not make every other period a tick longer.
        until_s = now_s + self._tick_s / 2 - EPSILON_S
        if until_s < self._next_s:
            return []
        due = [message for message in self._messages if message.due_s <= until_s]
        for message in due:
            missed = math.floor((until_s - message.due_s) / message.period_s)
            message.due_s += (missed + 1) * message.period_s
            if message.due_s < now_s + _SOONEST_SHARE * message.period_s:
                message.due_s += message.period_s
            message.sent_s = now_s
        self._next_s = min((message.due_s for message in self._messages), default=math.inf)
        return due

    def _begin(self, now_s: float) -> None:
        for n, message in enumerate(self._messages):
            phase_s = message.config.phase_s
            message.due_s = now_s + (
                n * self._tick_s % message.period_s if phase_s is None else phase_s
            )

    def hurry(self, now_s: float, source: _Source) -> None:
        """Limits, commands and states that have changed do not wait for their turn."""
        for message in self._messages:
            if message.is_vital and message.sent_s > -math.inf and message.has_news(source):
                soonest_s = max(now_s, message.sent_s + _SOONEST_SHARE * message.period_s)
                message.due_s = min(message.due_s, soonest_s)
                self._next_s = min(self._next_s, message.due_s)
