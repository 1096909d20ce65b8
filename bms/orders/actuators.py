"""What the switch, the converter, the contactors and the bleed resistors are told."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple


class Command(NamedTuple):
    close: bool = False
    dcdc_a: float = 0.0

    @property
    def dcdc_enable(self) -> bool:
        return bool(self.dcdc_a)


class ContactorState(IntEnum):
    OPEN = 0
    WAITING = 1
    CHECKING = 2
    PRECHARGING = 3
    CLOSING = 4
    CLOSED = 5
    RAMPING = 6
    OPENING = 7


class Coils(NamedTuple):
    """True closes."""

    minus: bool = False
    precharge: bool = False
    plus: bool = False


class Blame(NamedTuple):
    # A row of the fault table, and what was seen.
    fault: str
    text: str


class Connection(NamedTuple):
    state: ContactorState = ContactorState.OPEN
    coils: Coils = Coils()
    # What is left of the power limits.
    share: float = 0.0
    blame: Blame | None = None

    @property
    def carries(self) -> bool:
        """Whether the load may draw on the pack."""
        return self.state in (ContactorState.CLOSED, ContactorState.RAMPING)


class Bleed(NamedTuple):
    """By place, from 0: the cells that are being balanced, and those that bleed right now."""

    chosen: frozenset[int] = frozenset()
    bleeding: frozenset[int] = frozenset()


NO_BLEED = Bleed()


class PackCommand(NamedTuple):
    # None where there are no contactors for us to command.
    connection: Connection | None = None
    # For each store.
    bleeds: Sequence[Bleed] = (NO_BLEED, NO_BLEED)
