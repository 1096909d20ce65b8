"""What the contactors are told, and what their sequence has found."""

from enum import IntEnum
from typing import NamedTuple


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
    """True closes. The default is the safe state."""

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
