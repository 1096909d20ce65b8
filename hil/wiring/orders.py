"""What the plant's nodes are told: commands and limits, from whichever signals carry them."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

from cantools.database.can import Message

from bms.bus.mapped import MappedMessage, MappedSignal
from bms.bus.receiver import Reading, Receiver
from bms.config.formula import Name, names
from bms.config.inputs import Input
from bms.config.schema import Config
from bms.errors import InputError
from bms.orders.actuators import Coils
from bms.publish.mapped import Mapped
from bms.readings.bleeds import BLEED_TIMEOUT_S
from hil.wiring.invert import candidates, tested, value_of

# Published values by their names in `outputs`, with their signals in hess.dbc.
COMMANDS = {
    "switch_command": "BMS_Command.SwitchCommand",
    "dcdc_enable": "BMS_Command.DcdcEnable",
    "dcdc_setpoint_a": "BMS_Command.DcdcSetpoint",
}
_AMOUNTS = ("power_2s_w", "power_10s_w", "current_a")
_COMMAND_TIMEOUT_S, _LIMIT_TIMEOUT_S = 0.2, 0.5
# For each unit that a DBC may give a limit: ours, and the factor to it.
_UNITS = {"a": ("current_a", 1.0), "ma": ("current_a", 1e-3), "w": ("power_w", 1.0)}
_UNITS |= {"kw": ("power_w", 1e3), "v": ("voltage_v", 1.0), "mv": ("voltage_v", 1e-3)}
_FLAGS = ("_allowed", "_enable", "_command")


class Order(Protocol):
    @property
    def value(self) -> float | None:
        """None while it is not available, or has stopped coming."""


class Fixed(NamedTuple):
    value: float


class _AsSent:
    """A limit in its signal's own unit, whatever formula has made it."""

    def __init__(self, reading: Reading, offset: float, scale: float) -> None:
        self._reading, self._offset, self._scale = reading, offset, scale

    @property
    def value(self) -> float | None:
        value = self._reading.value
        return None if value is None else abs(value - self._offset) * self._scale


class _Decoded:
    """A published value, worked out from all the signals that depend on it."""

    def __init__(
        self,
        name: str,
        signals: Sequence[tuple[MappedSignal[Any], Reading]],
        assumed: Mapping[str, Callable[[], float]],
    ) -> None:
        self._name, self._signals = name, signals
        others = {other for signal, _ in signals for other in names(signal.tree)} - {name}
        self._assumed = {other: assumed[other] for other in others}
        self._heard: list[float | None] = []
        self._value: float | None = None

    @property
    def value(self) -> float | None:
        heard = [reading.value for _, reading in self._signals]
        if heard != self._heard:
            self._heard, self._value = heard, None
            if len(known := [value for value in heard if value is not None]) == len(heard):
                self._value = self._decode(known)
        return self._value

    def _decode(self, heard: Sequence[float]) -> float:
        given = {name: read() for name, read in self._assumed.items()}
        guesses = {0.0}
        for (signal, _), value in zip(self._signals, heard, strict=True):
            results = [(value - signal.config.offset) / signal.config.scale]
            for result in signal.table or results:
                guesses |= {c[self._name] for c in candidates(signal.tree, result, given, {})}

        def misfit(guess: float) -> tuple[float, float]:
            pairs = zip(self._signals, heard, strict=True)
            values = given | {self._name: guess}
            steps = sum(abs(_sent(s, values) - v) / abs(r.signal.scale) for (s, r), v in pairs)
            return round(steps, 3), abs(guess)

        return min(guesses, key=misfit)


def _sent(signal: MappedSignal[Any], values: Mapping[str, float]) -> float:
    if (result := value_of(signal.tree, values)) is None:
        return math.inf
    if signal.table:
        return signal.table.get(result, math.inf)
    return result * signal.config.scale + signal.config.offset


class HeardOrders:
    """A node listens to its own mapped signals where there are any, and else to hess.dbc.

    `truths` are what a node knows of the plant, by the names of the published values.
    """

    def __init__(
        self,
        config: Config,
        messages: Sequence[Message],
        mapped: Mapped | None,
        truths: Mapping[str, Callable[[], float]],
        tick_s: float,
    ) -> None:
        self._config, self._mapped, self._tick_s = config, mapped, tick_s
        self._assumed = dict(truths)
        for name in mapped.values if mapped else ():
            if name.startswith("fault_") or name.endswith(_FLAGS):
                self._assumed[name] = partial(float, name.endswith(_FLAGS))
        self._inputs: dict[str, Input] = {}
        self._carriers: dict[str, list[tuple[MappedSignal[Any], str]]] = {}
        self._as_sent: dict[str, tuple[MappedSignal[Any], str, float]] = {}
        if config.battery:
            for name, signal in COMMANDS.items():
                self._want(name, signal, _COMMAND_TIMEOUT_S)
        if contactors := config.contactors:
            for name in Coils._fields:
                signal = f"BMS_Contactors.{name.title()}Command"
                self._want(f"{name}_command", signal, contactors.command_timeout_s)
        for name in mapped.values if mapped else ():
            if name.endswith("_bleed_command"):
                self._map(name, BLEED_TIMEOUT_S)
        for way in ("discharge", "charge"):
            self._want_limits(way)
        self.receiver = Receiver(messages, self._inputs)
        heard = self.receiver.inputs
        self.values: dict[str, Order] = {name: heard[name] for name in heard if " " not in name}
        for name, carriers in self._carriers.items():
            signals = [(signal, heard[label]) for signal, label in carriers]
            self.values[name] = _Decoded(name, signals, self._assumed)
        for name, (formula, label, scale) in self._as_sent.items():
            self.values[name] = _AsSent(heard[label], formula.config.offset, scale)

    def _want(self, name: str, own_signal: str, timeout_s: float) -> None:
        if self._map(name, timeout_s):
            return
        if name == "dcdc_enable" and self._mentioned("dcdc_setpoint_a"):
            return
        if self._mentioned(name):
            raise InputError(f"outputs: {name} cannot be worked out from what is sent")
        self._hear_own(name, own_signal, timeout_s)

    def _want_limits(self, way: str) -> None:
        has_amount = self._hear_formulas(way)
        for each in _AMOUNTS:
            name = f"{way}_{each}"
            if self._map(name, _LIMIT_TIMEOUT_S):
                has_amount = True
                continue
            for message, carrier in self._mentioned(name):
                if name not in tested(carrier.tree):
                    raise InputError(
                        f"outputs.messages.{message.label}: the emulated load cannot follow "
                        f"{carrier.name}; give that signal the unit A or W in its DBC"
                    )
        for each in ("voltage_v", "allowed"):
            self._map(f"{way}_{each}", _LIMIT_TIMEOUT_S)
        if not has_amount:
            signal = f"BMS_{way.title()}Limits.{way.title()}Power2s"
            self._hear_own(f"{way}_power_2s_w", signal, _LIMIT_TIMEOUT_S)

    def _hear_formulas(self, way: str) -> bool:
        """This direction's limits whose unit is known. Returns whether one is an amount."""
        has_amount, other = False, "discharge" if way == "charge" else "charge"
        limits = [f"{way}_{each}" for each in (*_AMOUNTS, "voltage_v", "allowed")]
        for message, signal in dict.fromkeys(
            each for name in limits for each in self._mentioned(name)
        ):
            assert message.message is not None
            unit = (message.message.get_signal_by_name(signal.name).unit or "").strip().lower()
            used = names(signal.tree)
            is_both_ways = any(name.startswith(f"{other}_") for name in used)
            if isinstance(signal.tree, Name) or signal.table or unit not in _UNITS or is_both_ways:
                continue
            quantity, scale = _UNITS[unit]
            if quantity == "voltage_v" and f"{way}_voltage_v" not in used:
                continue
            label = f"{message.label} {signal.name}"
            self._inputs[label] = self._input(message, signal, _LIMIT_TIMEOUT_S)
            self._as_sent[f"{way}_{quantity[:-2]}_{len(self._as_sent)}{quantity[-2:]}"] = (
                signal,
                label,
                scale,
            )
            has_amount |= quantity != "voltage_v"
        return has_amount

    def _hear_own(self, name: str, signal: str, timeout_s: float) -> None:
        outputs = self._config.outputs
        if outputs.hess and not self._config.bus.listen_only:
            # On a slow machine every period, and so every time-out, stretches with the tick.
            timeout_s = max(timeout_s, 10 * self._tick_s)
            self._inputs[name] = Input(signal=signal, timeout_s=timeout_s, bus=outputs.bus)

    def _mentioned(self, name: str) -> list[tuple[MappedMessage[Any], MappedSignal[Any]]]:
        messages = (
            self._mapped.messages if self._mapped and not self._config.bus.listen_only else []
        )
        taken = [signal for signal, _, _ in self._as_sent.values()]
        return [
            (m, s) for m in messages for s in m.signals if name in names(s.tree) and s not in taken
        ]

    def _map(self, name: str, timeout_s: float) -> bool:
        usable = [
            (message, signal)
            for message, signal in self._mentioned(name)
            if set(names(signal.tree)) <= {name, *self._assumed}
        ]
        # That a value is above zero does not say what it is.
        if not any(name.endswith(_FLAGS) or name not in tested(s.tree) for _, s in usable):
            return False
        for message, signal in usable:
            label = f"{message.label} {signal.name}"
            self._inputs[label] = self._input(message, signal, timeout_s)
            self._carriers.setdefault(name, []).append((signal, label))
        return True

    def _input(
        self, message: MappedMessage[Any], signal: MappedSignal[Any], timeout_s: float
    ) -> Input:
        assert message.message and self._mapped
        sharers = Counter(each.key for each in self._mapped.messages)[message.key]
        constants = [each for each in message.signals if each.is_constant and sharers > 1]
        return Input(
            signal=f"{message.message.name}.{signal.name}",
            id=message.config.id,
            bus="second" if message.second else "first",
            select={each.name: each.raw(self._mapped.told, False) or 0 for each in constants},
            timeout_s=max(timeout_s, 10 * self._tick_s, 1.5 * message.period_s),
        )
