"""The frames of a cell monitor, for any array that a config maps."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from cantools.database.can import Message

from bms.bus.receiver import Receiver
from bms.config import arrays
from bms.config.inputs import Input
from bms.config.pack import Array
from hil.wiring.channels import Wire
from hil.wiring.senders import FrameKind, PlantSender

ReadAt = Callable[[int], float | None]


def array_senders(
    messages: Sequence[Message], key: str, array: Array, count: int, read: ReadAt, tick_s: float
) -> dict[str, PlantSender]:
    """By the name of the message. `read` takes a value's place."""
    layouts = arrays.find_pages(messages, array, count)
    timeout_s, node = arrays.timeout_s(layouts, array, count, tick_s), f"{key.split('.')[0]}-sensor"
    frames: dict[str, list[list[Wire]]] = {}
    for layout in layouts:
        for inputs in _frames(layout, array, count, timeout_s):
            wires = [
                Wire(reading.parts[0], partial(_raw, array, read, int(place)), key, node)
                for place, reading in Receiver([layout.message], inputs).inputs.items()
            ]
            frames.setdefault(layout.message.name, []).append(wires)
    senders = {}
    for name, groups in frames.items():
        counts = itertools.count()
        pages = [FrameKind(wires, counts) for wires in groups]
        senders[name] = PlantSender([wire for wires in groups for wire in wires], tick_s, pages)
    return senders


def _frames(
    layout: arrays.Page, array: Array, count: int, timeout_s: float
) -> Iterator[dict[str, Input]]:
    """For each frame, its values by their places, each with its flags and the index."""
    message, slots, index = layout
    for start in range(0, count, len(slots)) if index else (0,):
        constants: dict[str, int | list[int]] = {}
        if index and array.index:
            step = start // len(slots) if array.index.counts == "frames" else start
            constants[index.name] = round((array.index.first + step - index.offset) / index.scale)
        yield {
            str(start + place): Input(
                signal=f"{message.name}.{signal.name}",
                bus=array.bus,
                valid_if=constants | {flag.name: raw for flag, raw in flags},
                not_available=array.not_available,
                timeout_s=timeout_s,
            )
            for place, signal, flags in slots
            if start + place < count
        }


def _raw(array: Array, read: ReadAt, place: int) -> float | None:
    value = read(place)
    return None if value is None else (value - array.offset) / array.scale
