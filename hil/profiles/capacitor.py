"""The partition paper's tests of a lithium-ion capacitor."""

import numpy as np

from hil.profiles import Array
from hil.profiles.road_load import Vehicle
from hil.profiles.speeds import nedc

_PULSE_C = 5.0
_HOUR_S = 3600

# A 48 V start-stop system. The paper took its current from a simulation that it does not give.
_LOADS_W = 400.0
_CRANK_W = 4000.0
_ASSIST_W = 2500.0
_BRAKING_W = 4000.0
_CRUISE_CHARGE_W = 150.0


def discharge_a(capacity_ah: float) -> Array:
    """1 C, for longer than a cell lasts: the tester ends it at the cut-off voltage."""
    return np.full(_HOUR_S * 5 // 4, -capacity_ah)


def hppc_a(capacity_ah: float, rest_s: int = _HOUR_S) -> Array:
    """A pulse pair at every 10 % from 100 to 10 %, each after a rest; then on to the cut-off.

    The pair is the usual one: 10 s out, 40 s of rest, 10 s in at three quarters of the current.
    """
    pulses_c = np.repeat([-_PULSE_C, 0.0, 0.75 * _PULSE_C, 0.0], [10, 40, 10, 40])
    down_c = np.full(round(_HOUR_S / 10 + pulses_c.sum()), -1.0)
    level_c = np.concatenate([pulses_c, down_c, np.zeros(rest_s)])
    rates_c: Array = np.concatenate([np.tile(level_c, 9), pulses_c, down_c, down_c])
    return rates_c * capacity_ah


def start_stop_w() -> Array:
    """NEDC: the store feeds the loads at a stop, cranks, assists, and takes braking energy."""
    trace, vehicle = nedc(), Vehicle()
    wheel_w, stopped = vehicle.wheel_power_w(trace), trace.mean_mps == 0
    return np.select(
        [stopped & ~np.roll(stopped, -1), stopped, wheel_w < 0, trace.acceleration_mps2 > 0],
        [
            -_CRANK_W,
            -_LOADS_W,
            np.minimum(-wheel_w * vehicle.efficiency, _BRAKING_W),
            -np.minimum(wheel_w / vehicle.efficiency, _ASSIST_W),
        ],
        default=_CRUISE_CHARGE_W,
    )
