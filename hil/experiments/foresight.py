"""The least that the battery must do on a repeating cycle, by dynamic programming.

No controller knows the future, so this is a bound to measure against. Its model is an ideal
capacitor with one resistance, and a lossy converter to a battery of constant voltage.
"""

from typing import NamedTuple

import numpy as np

from hil.driving.cycle import Profile
from hil.plant.store import read_parameters
from hil.profiles import Array

_FARAD, _OHM, _BATTERY_V, _DCDC_A = 84.0, 0.0145, 37.0, 40.0
_LOW_V, _HIGH_V, _START_V = 27.3, 43.6, 37.2
_STEP_S = 1.0
# The first and the last of these could borrow from the ends, and are left out.
_CYCLES = 4
_PENALTY_PER_V = 1e6


class Split(NamedTuple):
    """One value for each second."""

    battery_a: Array
    net_v: Array


def best_split(profile: Profile) -> Split:
    """The converter currents with the least sum of squares that keep the net within its limits."""
    volts, amps = np.linspace(_LOW_V, _HIGH_V, 600), np.linspace(-_DCDC_A, _DCDC_A, 161)
    p, moved_w = read_parameters("actuators")["dcdc"], _BATTERY_V * amps
    loss_w = p["fixed_loss_w"] + p["loss_ohm"] * amps**2 + p["proportional_loss"] * abs(moved_w)
    dcdc_w = moved_w + (amps != 0) * loss_w

    def costs(voltage_v: Array, power_w: float, later: Array) -> tuple[Array, Array]:
        """Of each current from each voltage, and the voltage that it ends at."""
        root_v = np.sqrt(np.maximum(0, voltage_v**2 + 4 * _OHM * (power_w - dcdc_w)))
        net_v = (voltage_v + root_v) / 2
        end_v = voltage_v + (net_v - voltage_v) / _OHM * _STEP_S / _FARAD
        past_v = np.maximum(_LOW_V - np.minimum(net_v, end_v), np.maximum(net_v, end_v) - _HIGH_V)
        own = amps**2 + _PENALTY_PER_V * np.maximum(0, past_v)
        return own + np.interp(end_v, volts, later), end_v

    steps = round(profile.duration_s / _STEP_S)
    powers_w = [profile.at((n + 0.5) * _STEP_S).power_w for n in range(_CYCLES * steps)]
    values = [np.zeros_like(volts)]
    for power_w in reversed(powers_w):
        values.append(costs(volts[:, None], power_w, values[-1])[0].min(axis=1))
    voltage_v, chosen = np.array(_START_V), []
    for power_w, later in zip(powers_w, values[-2::-1], strict=True):
        cost, end_v = costs(voltage_v, power_w, later)
        best = int(np.argmin(cost))
        voltage_v = end_v[best]
        chosen.append((amps[best], voltage_v))
    battery_a, net_v = np.array(chosen[steps:-steps]).T
    return Split(battery_a, net_v)
