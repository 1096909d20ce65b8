"""The baseline: no BMS, and the battery wired straight to the store."""

import copy
from collections.abc import Callable

from hil.driving.cycle import Profile
from hil.plant.net import Net
from hil.system.tally import Tally

_STEP_S = 0.02
# The limiter looks one step ahead; this keeps what it cannot see within the limits.
_INSIDE_V = 0.02
# The two stores level out for this long before the drive, unseen.
_LEVELLING_S = 30.0


def wired(
    net: Net, profile: Profile, duration_s: float, watch: Callable[[float, Net], None] | None = None
) -> Tally:
    """Drives a copy of this plant with its switch closed throughout."""
    net, tally = copy.deepcopy(net), Tally()
    net.step(0.0, _LEVELLING_S, close=True)
    for n in range(round(duration_s / _STEP_S)):
        phase = profile.at(n * _STEP_S)
        low_w, high_w = _true_limits_w(net)
        net.step(min(high_w, max(low_w, phase.power_w)), _STEP_S, close=True)
        tally.add(net, phase, _STEP_S)
        if watch:
            watch(n * _STEP_S, net)
    return tally


def _true_limits_w(net: Net) -> tuple[float, float]:
    """An ideal limiter that sees the plant and keeps no margin: the best case for a baseline."""
    circuits = [(*store.thevenin(_STEP_S), store.limits) for store in net.stores]
    low_v = max(max(m["min_voltage_v"], v - ohm * m["max_discharge_a"]) for v, ohm, m in circuits)
    high_v = min(min(m["max_voltage_v"], v + ohm * m["max_charge_a"]) for v, ohm, m in circuits)
    low_w, high_w = (
        net_v * sum((net_v - emf_v) / ohm for emf_v, ohm, _ in circuits)
        for net_v in (low_v + _INSIDE_V, high_v - _INSIDE_V)
    )
    return low_w, high_w
