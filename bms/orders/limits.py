"""What the load is told: state of power, state of energy, and a charger's limits."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

DISCHARGE, CHARGE = -1, 1
SIGNS = (DISCHARGE, CHARGE)


class Cause(IntEnum):
    """What sets a power limit."""

    STORE_CURRENT = 0
    STORE_VOLTAGE = 1
    STORE_SOC = 2
    STORE_TEMPERATURE = 3
    BATTERY_CURRENT = 4
    BATTERY_VOLTAGE = 5
    BATTERY_SOC = 6
    BATTERY_TEMPERATURE = 7
    FAULT = 8
    RECOVERING = 9
    CONTACTORS = 10


class Energies(NamedTuple):
    discharge: float | None = None
    charge: float | None = None


class Allowed(NamedTuple):
    """The currents are positive, and None while no limit is published.

    The voltages are always given: to an inverter, a low charge voltage is an order to discharge.
    """

    charge_voltage_v: float
    discharge_voltage_v: float
    charge_current_a: float | None = None
    discharge_current_a: float | None = None
    # Of the charge: bulk, absorption or float. And the SOC that an inverter is to show.
    stage: int = 0
    usable_soc_pct: float | None = None


class Powers(NamedTuple):
    """For 2 s and for 10 s."""

    short: float | None = None
    long: float | None = None


class Causes(NamedTuple):
    short: Cause | None = None
    long: Cause | None = None


class NetLimits(NamedTuple):
    offered: bool = False
    # The situation has changed in this tick, and the news cannot wait for each message's turn.
    urgent: bool = False
    energy_wh: Energies = Energies()
    store_energy_wh: Energies = Energies()
    battery_energy_wh: Energies = Energies()
    discharge_power_w: Powers = Powers()
    charge_power_w: Powers = Powers()
    discharge_cause: Causes = Causes()
    charge_cause: Causes = Causes()
    # By direction, the highest limit that a VCU which lags may still be following.
    standing_w: Mapping[int, float] = dict.fromkeys(SIGNS, 0.0)
    # Only where a config's outputs may send them.
    allowed: Allowed | None = None
    # The best estimate of the net's energy. `energy_wh` is the assured one.
    expected_wh: Energies = Energies()

    def withdrawn(self) -> "NetLimits":
        """What each store holds is still published, but the net gets no limits."""
        allowed = self.allowed and self.allowed._replace(
            charge_current_a=None, discharge_current_a=None
        )
        return NetLimits(
            False, True, Energies(), self.store_energy_wh, self.battery_energy_wh, allowed=allowed
        )
