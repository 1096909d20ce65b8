"""What a config's `outputs` send: the status, the measurements and a charger's limits."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus.frame import SECOND_BUS, Frame, id_text
from bms.bus.mapped import MappedMessage, Schedule, Value
from bms.bus.receiver import Receiver
from bms.bus.replies import Replies, flow_controls
from bms.config.formula import names
from bms.config.schema import Config
from bms.control.switch import SwitchState
from bms.errors import InputError
from bms.limits.stages import ChargeStage
from bms.orders.actuators import Coils, ContactorState
from bms.orders.limits import Allowed
from bms.publish.status import State, Status
from bms.readings.sample import Readings, Sample
from bms.safety.verdict import SEVERITIES

_LIMIT = re.compile(r"(^|_)(dis)?charge_(power|energy|current)\w*_(w|wh|a)$")
_WORDS = {
    "state": {state.name.lower(): int(state) for state in State},
    "switch_state": {state.name.lower(): int(state) for state in SwitchState},
    "contactor_state": {state.name.lower(): int(state) for state in ContactorState},
    "charge_stage": {stage.name.lower(): int(stage) for stage in ChargeStage},
    "severity": {name: number for number, name in enumerate(SEVERITIES)},
}
_MEASURED = ("current_a", "voltage_v", "coldest_c", "hottest_c", "highest_cell_v", "lowest_cell_v")
_ACTUATORS = {"the switch": "switch_command", "the converter": "dcdc_setpoint_a"}
_CONTACTORS = {f"the {name} contactor": f"{name}_command" for name in Coils._fields}


class Told(NamedTuple):
    status: Status
    samples: Sequence[Sample]
    allowed: Allowed


_Read = Callable[[Told], float | None]


class Mapped:
    """`second_frames` are the last tick's for the second bus."""

    def __init__(
        self,
        config: Config,
        messages: Sequence[Message],
        values: Mapping[str, Callable[[Status], float | None]],
        blank: Status,
        hess_keys: Set[int],
    ) -> None:
        """`blank` is the status before anything is known."""
        self._outputs = outputs = config.outputs
        assert blank.limits.allowed is not None
        self._nothing = blank.limits.allowed
        self.told = Told(blank, (), self._nothing)
        self.values = {
            name: Value(
                read, bool(_LIMIT.search(name)), read(self.told) is not None, _WORDS.get(name, {})
            )
            for name, read in _readers(config, values)
        }
        counts: dict[tuple[int, bool], Iterator[int]] = {}
        self.messages = [
            MappedMessage(label, outputs, messages, self.values, counts)
            for label, message in outputs.messages.items()
            if message
        ]
        self._hess_on_second = outputs.bus == "second"
        self._hess_keys = {key | SECOND_BUS * self._hess_on_second for key in hess_keys}
        # Those that only a second BMS would send too; anyone may poll.
        self.keys = frozenset(
            self._hess_keys | {_key(m) for m in self.messages if not m.is_constant}
        )
        self.second_frames: list[Frame] = []
        self._schedule = Schedule(
            [m for m in self.messages if not m.config.in_answer_to], config.tick_s
        )
        self._replies = Replies(self.messages)
        # The frames that it must hear, besides the inputs'.
        self.requests = self._replies.keys
        self._check(config, messages)

    def _check(self, config: Config, messages: Sequence[Message]) -> None:
        outputs, limits = config.outputs, config.store.limits
        end_v = outputs.charging.voltage_v
        if end_v is not None and not limits.min_voltage_v < end_v <= limits.max_voltage_v:
            with outputs.at("charging", "voltage_v"):
                raise InputError(
                    f"{end_v:g} V is outside the store's limits of {limits.min_voltage_v:g} to "
                    f"{limits.max_voltage_v:g} V"
                )
        if (
            float_v := outputs.charging.float_v
        ) and not limits.min_voltage_v < float_v <= self._nothing.charge_voltage_v:
            with outputs.at("charging", "float_v"):
                raise InputError(
                    f"{float_v:g} V is not between min_voltage_v and the "
                    f"{self._nothing.charge_voltage_v:g} V that end a charge"
                )
        sent = {name for m in self.messages for s in m.signals for name in names(s.tree)}
        controlled = (_ACTUATORS if config.battery else {}) | (
            _CONTACTORS if config.contactors else {}
        )
        for actuator, needed in () if outputs.hess else controlled.items():
            if needed not in sent:
                with outputs.at("hess"):
                    raise InputError(f"is false, so nothing commands {actuator}; map {needed}")
        self._refuse(self._hess_keys, "a message of hess.dbc; set outputs.hess to false")
        inputs = Receiver(messages, {".".join(keys): each for keys, each in config.mapped_inputs()})
        self._refuse(inputs.sources.keys(), "an input, which another node sends")

    def _refuse(self, keys: Set[int], whose: str) -> None:
        for message in self.messages:
            if _key(message) in keys and not message.config.answer:
                with self._outputs.at("messages", message.label):
                    raise InputError(f"{id_text(message.key)} is also the id of {whose}")

    def frames(
        self, readings: Readings, heard: Sequence[Frame], status: Status, hess: list[Frame]
    ) -> list[Frame]:
        """The first bus's frames, of `hess` and the mapped messages that are due or asked for."""
        allowed, is_urgent = status.limits.allowed or self._nothing, status.limits.urgent
        last, self.told = self.told, Told(status, readings.samples, allowed)
        if is_urgent or _has_stopped_something(last, self.told):
            self._schedule.hurry(readings.now_s, self.told)
        due = self._schedule.due(readings.now_s) + self._replies.asked(heard)
        first = self._routed(due, hess, stopping=False)
        for poll, frame in flow_controls(self.messages, readings.now_s, readings.begun):
            (self.second_frames if poll.second else first).append(frame)
        return first

    def last_frames(self, status: Status, hess: list[Frame]) -> list[Frame]:
        self.told = Told(status, self.told.samples, status.limits.allowed or self._nothing)
        saying = [message for message in self.messages if message.goes_on_stop]
        # An adapter's queue may not take them all.
        saying.sort(key=lambda message: not message.is_vital)
        return self._routed(saying, hess, stopping=True)

    def _routed(
        self, messages: Sequence[MappedMessage[Told]], hess: list[Frame], stopping: bool
    ) -> list[Frame]:
        first: list[Frame] = []
        second: list[Frame] = []
        for message in messages:
            if frame := message.frame(self.told, stopping):
                (second if message.second else first).append(frame)
        (second if self._hess_on_second else first).extend(hess)
        self.second_frames = second
        return first


def _key(message: MappedMessage[Told]) -> int:
    return message.key | SECOND_BUS * message.second


def _has_stopped_something(last: Told, now: Told) -> bool:
    def flowing(told: Told) -> tuple[float | None, ...]:
        allowed = told.allowed
        return allowed.charge_current_a, allowed.discharge_current_a, told.status.command.dcdc_a

    return any(was and not value for was, value in zip(flowing(last), flowing(now), strict=True))


def _readers(
    config: Config, values: Mapping[str, Callable[[Status], float | None]]
) -> Iterator[tuple[str, _Read]]:
    for name, read in values.items():
        yield name, _of_status(read)
    for field in Allowed._fields:
        yield "charge_stage" if field == "stage" else field, _of_allowed(field)
    yield "charge_allowed", lambda told: bool(told.allowed.charge_current_a)
    yield "discharge_allowed", lambda told: bool(told.allowed.discharge_current_a)
    for n, store in enumerate(config.stores):
        for quantity in _MEASURED:
            yield f"{store}_{quantity}", _measured(n, quantity)
        yield f"{store}_temperature_c", _mean(*(_measured(n, q) for q in _MEASURED[2:4]))
        yield (
            f"{store}_working_temperature_c",
            _mean(*(_measured(n, q, True) for q in _MEASURED[2:4])),
        )


def _of_status(read: Callable[[Status], float | None]) -> _Read:
    return lambda told: read(told.status)


def _of_allowed(field: str) -> _Read:
    return lambda told: getattr(told.allowed, field)


def _measured(n: int, quantity: str, or_assumed: bool = False) -> _Read:
    """Unknown while a fault distrusts the store's sensors."""

    def read(told: Told) -> float | None:
        if not (told.samples and told.status.verdict.stores[n].trusted):
            return None
        sample = told.samples[n]
        is_measured = not (
            sample.is_assumed and not or_assumed
            if quantity.endswith("_c")
            else sample.apart and quantity == "voltage_v"
        )
        return getattr(sample, quantity) if is_measured else None

    return read


def _mean(a: _Read, b: _Read) -> _Read:
    def read(told: Told) -> float | None:
        low, high = a(told), b(told)
        return None if low is None or high is None else (low + high) / 2

    return read
