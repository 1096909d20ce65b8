"""One open connection to an adapter. No call waits for the bus; any of them may raise."""

from abc import ABC, abstractmethod

import can

from bms.bus.frame import EXTENDED, SECOND_BUS, Frame, frame_id


class Port(ABC):
    """`complaint` is what the adapter has against its settings, while it has."""

    complaint = ""

    @abstractmethod
    def read(self) -> list[Frame]:
        """A bounded portion of the data frames that have come."""

    @abstractmethod
    def write(self, frames: list[Frame]) -> None:
        """Raises for as long as frames do not go out."""

    @abstractmethod
    def revive(self) -> bool:
        """After a silence, in case the adapter was reset. False if that takes a new connection."""

    @abstractmethod
    def close(self, discard: bool) -> None:
        """May hang. `discard` drops what has not gone out yet, which would be stale."""


def to_message(frame: Frame, timestamp_s: float = 0.0) -> can.Message:
    key, data = frame
    return can.Message(
        timestamp=timestamp_s,
        arbitration_id=frame_id(key),
        channel=1 if key & SECOND_BUS else None,
        is_extended_id=bool(key & EXTENDED),
        is_fd=len(data) > 8,
        data=data,
    )
