"""What has been read in one tick."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bms.bus.receiver import Errors, Reading
from bms.readings.cells import CellSample
from bms.readings.vcu import VcuRequest


@dataclass(slots=True)
class Sample:
    """A value is None unless it is valid and fresh. The cells' are None too if not mapped."""

    current_a: float | None
    voltage_v: float | None
    coldest_c: float | None
    hottest_c: float | None
    highest_cell_v: float | None
    lowest_cell_v: float | None
    # Every mapped input has a value.
    complete: bool
    # The time that it stands for, which after a stall is less than the time since the last tick.
    covers_s: float
    inputs: Mapping[str, Reading]
    # The voltage may not be the store's own, as behind an open contactor. It is then not complete.
    apart: bool = False
    # The temperatures are the config's assumed_temperature_c.
    is_assumed: bool = False
    # Where every cell is mapped.
    cells: CellSample | None = None


@dataclass(slots=True)
class Readings:
    now_s: float
    dt_s: float
    # When the service started, or the ignition last changed.
    since_s: float
    samples: list[Sample]
    vcu: VcuRequest
    # Every mapped input, by its keys in the config.
    inputs: Mapping[str, Reading]
    errors: Errors
    # Another node has sent one of our messages.
    rival: bool
    # What has just been found wrong with a sender or a mapping, in words.
    notes: Sequence[str] = ()
    # The ISO-TP messages that have just begun, and wait for flow control.
    begun: Mapping[str, int] = field(default_factory=dict)
    # For how long a sender that has only now been believed again had been sound.
    withheld_s: float = 0.0
