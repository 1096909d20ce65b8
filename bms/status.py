"""What the service tells the bus. None is "not available"."""

from dataclasses import dataclass, field
from enum import IntEnum

from bms.control.switch import SwitchState
from bms.limits.promise import UNKNOWN, Pair
from bms.protection.system_guard import Command


class State(IntEnum):
    STARTING = 0
    READY = 1
    DERATED = 2
    TRIPPED = 3
    SLEEPING = 4
    STOPPED = 5


@dataclass(slots=True)
class Status:
    """Energies are (discharge, charge); power limits are (2 s, 10 s)."""

    state: State = State.STARTING
    soc_pct: float | None = None
    sigma_pct: float | None = None
    energy_wh: Pair = UNKNOWN
    store_energy_wh: Pair = UNKNOWN
    battery_energy_wh: Pair = UNKNOWN
    discharge_power_w: Pair = UNKNOWN
    charge_power_w: Pair = UNKNOWN
    command: Command = field(default_factory=Command)
    switch_state: SwitchState | None = None
    faults: tuple[str, ...] = ()
    severity: int = 0
