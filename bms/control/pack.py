"""Which cells of each store bleed: by our own choice, or as another BMS is heard to command."""

from collections.abc import Sequence

from cantools.database.can import Message

from bms.bus.receiver import Receiver
from bms.config.schema import Config
from bms.control.balancing import Balancer
from bms.orders.actuators import NO_BLEED, Bleed, PackCommand
from bms.readings.bleeds import HeardBleed
from bms.readings.sample import Readings
from bms.store import StoreState


class Balancers:
    def __init__(self, config: Config) -> None:
        self._balancers = [
            Balancer(store) if store.cells and store.cells.balancing else None
            for store in config.stores.values()
        ]

    def control(
        self, readings: Readings, states: Sequence[StoreState | None], allowed: bool
    ) -> list[Bleed]:
        return [
            balancer.control(readings.dt_s, state if allowed else None, sample.cells.voltages)
            if balancer and sample.cells
            else NO_BLEED
            for balancer, state, sample in zip(
                self._balancers, states, readings.samples, strict=True
            )
        ]


class Overheard:
    """In its place while we only listen: what another BMS bleeds moves the cells all the same."""

    def __init__(self, config: Config, messages: Sequence[Message], receiver: Receiver) -> None:
        outputs = config.outputs
        self._heard = [
            HeardBleed(name, store.series, messages, receiver, outputs.bus)
            if outputs.hess and store.cells and store.cells.balancing
            else None
            for name, store in config.stores.items()
        ]
        self._command = PackCommand(None, [NO_BLEED] * len(self._heard))

    def command(self, now_s: float) -> PackCommand:
        for n, heard in enumerate(self._heard):
            if heard and (places := heard.places(now_s)) is not self._command.bleeds[n].bleeding:
                bleeds = list(self._command.bleeds)
                bleeds[n] = Bleed(places, places)
                self._command = PackCommand(None, bleeds)
        return self._command
