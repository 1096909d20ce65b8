"""What the core has to tell a log."""

from typing import NamedTuple


class Event(NamedTuple):
    time_s: float
    level: int
    text: str
    # Only of a fault that has just been raised.
    fault: str = ""
    severity: str = ""
