"""Joins the plant's quantities to the signals that a config maps."""

import math
from collections.abc import Mapping, Sequence

from cantools.database.can import Message, Signal

from bms.bus import isotp
from bms.bus.frame import SECOND_BUS, Frame, message_key
from bms.bus.reading import Operand
from bms.bus.receiver import Reading, Receiver
from bms.bus.replies import request_key
from bms.config.formula import Name
from bms.config.inputs import Input
from bms.core import Core
from bms.dbc import load_dbcs
from bms.errors import InputError
from hil.wiring.channels import Channel, Origin, Wire, place_of
from hil.wiring.senders import PlantSender

# A node that speaks hess.dbc sends all that it has there, whatever a config reads of it.
_ALSO = {
    f"{name}_Electrical": {
        f"{name.lower()}.inputs.temperature": f"{name}_Thermal.{name}Temperature",
        f"{name.lower()}.inputs.highest_cell": f"{name}_Cells.{name}HighestCell",
        f"{name.lower()}.inputs.lowest_cell": f"{name}_Cells.{name}LowestCell",
    }
    for name in ("Store", "Battery")
} | {
    "VCU_Command": {"vcu.clear_faults": "VCU_Command.ClearFaults"},
    "DCDC_Status": {"dcdc.running": "DCDC_Status.DcdcState"},
}


class Harness:
    """`core` is only asked how it reads the bus. `sends` is by the name of the message."""

    def __init__(self, core: Core, sources: Mapping[str, Origin], tick_s: float) -> None:
        self.messages = load_dbcs(core.config.bus.dbc)
        self._tick_s, self._config = tick_s, core.config
        self._outputs = core.mapped.messages if core.mapped else []
        readings = core.receiver.inputs
        if unknown := readings.keys() - sources.keys():
            raise InputError(f"{min(unknown)}: the emulated plant has no such value")
        readings = self._unmapped(readings) | readings
        self.channels: dict[str, Channel] = {}
        wires: dict[object, Wire] = {}
        # A formula must make do with the signals that are some other input's own.
        keys = [key for key in sources if key in readings]
        for key in sorted(keys, key=lambda key: not isinstance(readings[key].tree, Name)):
            try:
                self.channels[key] = channel = Channel(key, sources[key], readings[key], wires)
            except InputError as error:
                raise InputError(f"{key} cannot be emulated: {error}") from None
            wires |= {place_of(wire.part): wire for wire in channel.wires}
        self.sends = self._senders([w for key in keys for w in self.channels[key].wires])
        self._polls: dict[int, list[tuple[bytes | None, PlantSender]]] = {}
        for poll in self._outputs:
            for sender in self.sends.values():
                if sender.message.name == poll.config.answer:
                    sender.polled, sender.period_s, sender.due_s = True, poll.period_s, math.inf
                    frame = poll.frame(core.mapped.told) if core.mapped else None
                    exact = frame[1] if frame and not poll.config.counter else None
                    asked = poll.key | SECOND_BUS * poll.second
                    self._polls.setdefault(asked, []).append((exact, sender))
        self._awake_s: dict[str, float] = {}
        # What the load asks for, with its period and when it is due.
        self.asks = True
        self._requests = {
            (request_key(each), bytes(request.data).ljust(8, b"\0")): (each.period_s, 0.0)
            for each in self._outputs
            if (request := each.config.in_answer_to)
        }

    def _unmapped(self, readings: Mapping[str, Reading]) -> dict[str, Reading]:
        parts = [part for reading in readings.values() for part in reading.parts]
        taken = {part.name for part in parts}
        inputs = {
            key: Input(signal=signal)
            for part in parts
            if part.mapping.id is None and part.mapping.bus == "first"
            for key, signal in _ALSO.get(part.message.name, {}).items()
            if key not in readings and signal not in taken and self._has(signal)
        }
        return Receiver(self.messages, inputs).inputs

    def _has(self, name: str) -> bool:
        return any(name == f"{m.name}.{s.name}" for m in self.messages for s in m.signals)

    def _senders(self, wires: Sequence[Wire]) -> dict[str, PlantSender]:
        senders: dict[str, PlantSender] = {}
        for key in dict.fromkeys(wire.part.key for wire in wires):
            sharing = [wire for wire in wires if wire.part.key == key]
            for message in dict.fromkeys(wire.part.message.name for wire in sharing):
                own = [wire for wire in sharing if wire.part.message.name == message]
                try:
                    sender = PlantSender(own, self._tick_s)
                except InputError as error:
                    keys = " and ".join(dict.fromkeys(wire.key for wire in own))
                    raise InputError(f"{keys} cannot be emulated: {error}") from None
                senders[f"{message} {key:X}" if message in senders else message] = sender
        return senders

    def add(self, senders: Mapping[str, PlantSender]) -> None:
        """Those of an array, whose messages must be its own."""
        if shared := senders.keys() & self.sends.keys():
            raise InputError(f"{min(shared)} cannot be emulated: it carries cells and other inputs")
        self.sends |= senders

    def whereabouts(self, message: Message) -> tuple[set[int], float]:
        """The keys under which a message is on this bus, and its longest period."""
        sent = [(s.key, s.period_s) for s in self.sends.values() if s.message is message]
        sent += [
            (m.key | SECOND_BUS * m.second, m.period_s)
            for m in self._outputs
            if m.message is message
        ]
        on_second = message.name.startswith("BMS_") and self._config.outputs.bus == "second"
        sent = sent or [
            (message_key(message) | SECOND_BUS * on_second, (message.cycle_time or 0) / 1000)
        ]
        return {key for key, _ in sent}, max(period_s for _, period_s in sent)

    def parts_in(self, signal: Signal) -> list[tuple[str, Operand]]:
        """The inputs that read this signal, by their keys."""
        parts = ((key, part) for key, each in self.channels.items() for part in each.reading.parts)
        return [(key, part) for key, part in parts if part.signal is signal]

    def wake(self, node: str, at_s: float) -> None:
        """The node is silent until then."""
        self._awake_s[node] = at_s
        for sender in self.sends.values():
            if node in sender.nodes:
                sender.due_s = max(sender.due_s, at_s)

    def frames(self, now_s: float, heard: Sequence[Frame]) -> list[Frame]:
        sent: list[Frame] = []
        half_s = self._tick_s / 2
        earliest_s, latest_s = now_s - half_s, now_s + half_s
        for sender in self.sends.values():
            if (due_s := sender.due_s) < latest_s:
                sender.due_s = (due_s if due_s > earliest_s else earliest_s) + sender.step_s
                sender.send(sent)
        if self._polls:
            self._answer(now_s, heard, sent)
        if self._requests and self.asks:
            self._ask(now_s, latest_s, sent)
        return sent

    def _answer(self, now_s: float, heard: Sequence[Frame], sent: list[Frame]) -> None:
        for frame in heard:
            for sender in self.answers(frame):
                if all(now_s >= self._awake_s.get(node, 0.0) for node in sender.nodes):
                    sender.answer(sent)
            if frame[1] == isotp.GO_ON:
                for sender in self.sends.values():
                    sender.go_on(sent)

    def _ask(self, now_s: float, latest_s: float, sent: list[Frame]) -> None:
        for request, (period_s, due_s) in self._requests.items():
            if due_s < latest_s:
                self._requests[request] = period_s, now_s + period_s
                sent.append(request)

    def answers(self, frame: Frame) -> list[PlantSender]:
        """The senders that this frame polls."""
        polled = self._polls.get(frame[0], ())
        return [sender for exact, sender in polled if exact in (None, frame[1])]
