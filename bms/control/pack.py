"""What control decides for a whole pack in a tick: its contactors, and which cells bleed."""

from collections.abc import Sequence
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus.receiver import Receiver
from bms.coils import Connection
from bms.config.schema import Config
from bms.control.balancing import NO_BLEED, Balancer, Bleed
from bms.control.contactors import Sequencer
from bms.protection.verdict import Verdict
from bms.readings.bleeds import HeardBleed
from bms.readings.reader import Readings
from bms.store import StoreState


class PackSteering(NamedTuple):
    """The default is the safe state."""

    # None where there are no contactors for us to command.
    connection: Connection | None = None
    # For each store.
    bleeds: Sequence[Bleed] = (NO_BLEED, NO_BLEED)


class PackControl:
    def __init__(self, config: Config) -> None:
        self._sequencer = Sequencer(config.contactors) if config.contactors else None
        self._balancers = [
            Balancer(store) if store.cells and store.cells.balancing else None
            for store in config.stores.values()
        ]

    def steer(
        self, readings: Readings, states: Sequence[StoreState | None], verdict: Verdict
    ) -> PackSteering:
        may_bleed = readings.vcu.mode is not None and verdict.pack_ok
        return PackSteering(
            self._sequencer.steer(readings, states[0], verdict) if self._sequencer else None,
            [
                balancer.steer(readings.dt_s, state if may_bleed else None, sample.cells.voltages)
                if balancer and sample.cells
                else NO_BLEED
                for balancer, state, sample in zip(
                    self._balancers, states, readings.samples, strict=True
                )
            ],
        )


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

    def steer(
        self, readings: Readings, states: Sequence[StoreState | None], verdict: Verdict
    ) -> PackSteering:
        places = (
            heard.places(readings.now_s) if heard else frozenset[int]() for heard in self._heard
        )
        return PackSteering(None, [Bleed(each, each) for each in places])
