"""Turns frames into readings that are either valid and fresh, or None."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus import e2e, isotp
from bms.bus.codec import SignalReader
from bms.bus.frame import Frame
from bms.bus.j1939 import accepted_keys, input_key
from bms.bus.reading import Computed, Operand, Options, Reading, conditions
from bms.bus.source import Source, Taker
from bms.config.formula import Name, names, signal_tree
from bms.config.inputs import OF_LIST, Input
from bms.config.mapping import beside
from bms.dbc import find_signal

__all__ = ["Checks", "Errors", "Reading", "Receiver"]

_WATCH_EVERY_S = 5.0
# What applies to a computed input's result, and not to its parts.
_UNCONVERTED = {"scale": 1.0, "offset": 0.0, "min": None, "max": None}


class Checks(NamedTuple):
    crc: bool = True
    counter: bool = True
    # Capping the counts bounds the time that a repaired source takes to be trusted again.
    most_errors: int = 10
    # After a silence, a sender is believed only once its counter has moved.
    hanging: bool = False


class Errors(NamedTuple):
    """Net counts by message, where above zero: up with a bad frame, down with a good one."""

    crc: Mapping[str, int] = {}
    counter: Mapping[str, int] = {}


_ALL_CHECKS, _NO_ERRORS = Checks(), Errors()


class Receiver:
    """Protected frames with a bad CRC or a repeated counter are dropped."""

    def __init__(
        self,
        messages: Sequence[Message],
        inputs: Mapping[str, Input],
        tick_s: float = 0.0,
        checks: Checks = _ALL_CHECKS,
        averaged: Collection[str] = (),
        booting: Collection[str] = (),
    ) -> None:
        """`averaged` and `booting` name the inputs that have those `Options`."""
        # What is wrong with a sender or a mapping, each told once, for the caller to take away.
        self.notes: list[str] = []
        # By the key that the config names; the first, where several senders share it.
        self.sources: dict[int, Source] = {}
        self.keys: frozenset[int] = frozenset()
        self._sources: dict[object, Source] = {}
        self._routes: dict[int, tuple[Source, ...]] = {}
        self._joiners: dict[int, isotp.Joiner] = {}
        # By its name, the key of each ISO-TP message whose first frame came in the last `take`.
        self.begun: dict[str, int] = {}
        # For how long a sender that was first believed in the last `take` had been sound.
        self.withheld_s = 0.0
        self._parts: list[Operand] = []
        self._computed: list[Computed] = []
        self.inputs: dict[str, Reading] = {}
        for name, mapping in inputs.items():
            options = Options(3 * tick_s, name in averaged, name in booting)
            self.inputs[name] = self._reading(messages, name, mapping, options)
        self._checks = checks
        self._has_errors = False
        self._began_s: float | None = None
        self._watch_s = -math.inf

    def _reading(
        self, messages: Sequence[Message], name: str, mapping: Input, options: Options
    ) -> Reading:
        tree = signal_tree(messages, mapping.signal, OF_LIST.get(name.rpartition(".")[2], "sum"))
        if isinstance(tree, Name):
            return self._part(messages, tree.name, mapping, options)
        plain, each = mapping.model_copy(update=_UNCONVERTED), options._replace(averaged=False)
        parts = [self._part(messages, signal, plain, each) for signal in names(tree)]
        computed = Computed(tree, parts, mapping, options.averaged)
        for message in {part.message.name: part.message for part in parts}.values():
            self.listen(message, computed, mapping)
        self._computed.append(computed)
        return computed

    def _part(
        self, messages: Sequence[Message], name: str, mapping: Input, options: Options
    ) -> Operand:
        part = Operand(*find_signal(messages, name), mapping, options, self.notes.append)
        self.listen(part.message, part, mapping).parts.append(part)
        self._parts.append(part)
        return part

    def listen(self, message: Message, taker: Taker, mapping: Input | None = None) -> Source:
        """`taker` gets each intact frame of the sender that `mapping` names."""
        source = self.source_of(message, mapping or Input(signal=message.name))
        source.takers += (taker,)
        return source

    def source_of(self, message: Message, mapping: Input) -> Source:
        key = input_key(message, mapping)
        selectors = [each for each in conditions(message, mapping) if each.selects]
        identity = message.name, key, frozenset((c.signal.name, c.raws) for c in selectors)
        if (source := self._sources.get(identity)) is None:
            keys, selected = accepted_keys(message, mapping), bool(mapping.select)
            source = Source(message, key, keys, selectors, selected, self.notes.append)
            self._sources[identity] = source
            self.sources.setdefault(key, source)
            self._routes |= {each: (*self._routes.get(each, ()), source) for each in keys}
            self.keys |= keys
        for each in accepted_keys(message, mapping) if mapping.isotp else ():
            self._joiners.setdefault(each, isotp.Joiner(message.name))
        for counter in beside(message, [mapping.counter or ""]).values():
            source.counter = SignalReader(message, counter)
        return source

    def wait_anew(self, now_s: float) -> None:
        """The senders may only now be starting, so each has one time-out from here to be heard."""
        self._began_s = now_s

    def await_counters(self, of: Operand | None = None) -> None:
        """A sender may hang while it is unheard, so its counter must be seen to advance again."""
        for source in self._sources.values():
            if of is None or of in source.parts:
                source.may_hang = self._checks.hanging

    def take(
        self,
        now_s: float,
        frames: Iterable[Frame],
        distrusted: Set[str] = frozenset(),
        stalled_s: float = 0.0,
    ) -> Errors:
        """Renews `inputs`. The messages named in `distrusted` are checked, but give no reading.

        `stalled_s` is for how long the frames may have waited, if that is unusually long.
        """
        if now_s >= self._watch_s:
            self._watch(now_s)
        counts = [part.updates for part in self._parts] if stalled_s else None
        routes, self.withheld_s = self._routes, 0.0
        for key, data in self._joined(now_s, frames) if self._joiners else frames:
            for source in routes.get(key, ()):
                if source.is_shared and not source.owns(now_s, key, data):
                    continue
                is_checked = source.data_id is not None or source.counter
                if is_checked and not self._intact(source, data):
                    continue
                if distrusted and source.name in distrusted:
                    source.withheld += 1
                    continue
                for taker in source.takers:
                    taker.take(now_s, data)
                if source.withheld:
                    self._believe(source)
        if counts:
            self._drop_stale(stalled_s, counts)
        if self._began_s is None:
            self._began_s = now_s
        waited_s = now_s - self._began_s
        for part in self._parts:
            part.lateness = lateness = (now_s - part.came_s) / part.timeout_s
            if lateness > 1.0:
                # One that always comes too late would lose every second frame by this.
                if part.value is not None and part.updates > part.pace.noted_count:
                    self.await_counters(part)
                part.value = None
                if waited_s <= part.timeout_s:
                    part.lateness = waited_s / part.timeout_s
            elif distrusted and part.message.name in distrusted:
                part.value = None
        for computed in self._computed:
            computed.renew(now_s, waited_s)
        return self._errors() if self._has_errors else _NO_ERRORS

    def _believe(self, source: Source) -> None:
        cycle_s = max((part.pace.cycle_s for part in source.parts), default=0.0)
        self.withheld_s, source.withheld = max(self.withheld_s, source.withheld * cycle_s), 0

    def _joined(self, now_s: float, frames: Iterable[Frame]) -> Iterator[Frame]:
        self.begun = {}
        for key, data in frames:
            if (joiner := self._joiners.get(key)) is None:
                yield key, data
            elif joined := joiner.take(now_s, data):
                yield key, joined
            elif data and data[0] >> 4 == isotp.FIRST:
                self.begun[joiner.name] = key

    def _drop_stale(self, stalled_s: float, counts: Sequence[int]) -> None:
        """Frames carry no time. If too few have waited, the last may be long out of date.

        A lone frame shows no queue, and is taken for new.
        """
        for part, count in zip(self._parts, counts, strict=True):
            waited = part.updates - count
            if waited > 1 and stalled_s - waited * part.pace.period_s > part.timeout_s:
                part.value = None

    def _watch(self, now_s: float) -> None:
        self._watch_s = now_s + _WATCH_EVERY_S
        for source in self._sources.values():
            source.watch()

    def _errors(self) -> Errors:
        sources = self._sources.values()
        errors = Errors(
            # Sorted, so that the higher count stands where two senders share a message.
            dict(sorted((s.name, s.crc_errors) for s in sources if s.crc_errors)),
            dict(sorted((s.name, s.counter_errors) for s in sources if s.counter_errors)),
        )
        self._has_errors = any(errors)
        return errors

    def _intact(self, source: Source, data: bytes) -> bool:
        if source.data_id is not None:
            if len(data) != source.length or (
                self._checks.crc and data[0] != e2e.crc(data[1:], source.data_id)
            ):
                source.crc_errors = min(source.crc_errors + 1, self._checks.most_errors)
                source.last_count, source.withheld, self._has_errors = None, 0, True
                return False
            if source.crc_errors:
                source.crc_errors -= 1
            count, mask = data[1] & e2e.COUNTER_MASK, e2e.COUNTER_MASK
        elif source.counter is not None and source.counter.present(data):
            count, mask = source.counter.raw(data), (1 << source.counter.signal.length) - 1
        else:
            return True
        last, source.last_count = source.last_count, count
        if source.may_hang:
            source.may_hang, source.withheld = False, 1
            return False
        if last is None or (count - last) & mask == 1 or not self._checks.counter:
            if source.counter_errors:
                source.counter_errors -= 1
            return True
        source.counter_errors = min(source.counter_errors + 1, self._checks.most_errors)
        source.withheld, self._has_errors = 0, True
        return count != last
