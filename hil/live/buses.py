"""Opens the bus, or the two, on which the plant meets a BMS in another process."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from bms.bus.frame import SECOND_BUS, Frame
from bms.config.schema import Config
from bms.link.link import Link, on_second_bus
from hil.live.realtime import LiveBus
from hil.live.slcan_server import SlcanServer


class Opened(NamedTuple):
    bus: LiveBus
    # What brings `bms run` onto it.
    flags: str


class _Both(NamedTuple):
    first: LiveBus
    second: LiveBus

    def receive(self) -> list[Frame]:
        return self.first.receive() + on_second_bus(self.second.receive())

    def send(self, frames: list[Frame]) -> None:
        self.first.send([frame for frame in frames if frame[0] < SECOND_BUS])
        self.second.send([(key - SECOND_BUS, data) for key, data in frames if key >= SECOND_BUS])


@contextmanager
def open_bus(config: Config, serve: str | None) -> Iterator[Opened]:
    """With `serve`, the first bus is SLCAN over TCP at that address. It transmits in any case."""
    first = config.bus.model_copy(update={"listen_only": False})
    with ExitStack() as stack:
        bus: LiveBus
        if serve is None:
            bus = stack.enter_context(Link(first))
            flags = f"--interface {first.interface} --channel {first.channel}"
        else:
            bus = server = stack.enter_context(SlcanServer(serve))
            flags = f"--interface slcan --channel {server.channel}"
        if second := config.outputs.second_link(first):
            bus = _Both(bus, stack.enter_context(Link(second)))
        yield Opened(bus, flags)
