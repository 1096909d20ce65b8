"""Solid diffusion: how far the SOC at the particles' surface leads their mean.

In a sphere the lead is a sum of first-order lags of the current, with time constants of
`diffusion_s` over the squared roots of tan(x) = x. Each is given to the nearest RC branch.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

_MODES = 60


@lru_cache(maxsize=256)
def lead_weights_s(diffusion_s: float, taus_s: Sequence[float]) -> list[float]:
    """Times each branch's current, these sum to the charge by which the surface leads."""
    weights_s = [0.0] * len(taus_s)
    if not (diffusion_s and taus_s):
        return weights_s
    for n in range(1, _MODES):
        root = (n + 0.5) * math.pi - 1 / ((n + 0.5) * math.pi)
        tau_s = diffusion_s / root**2
        apart = [abs(math.log(tau_s / each)) for each in taus_s]
        weights_s[apart.index(min(apart))] += 2 / 3 * tau_s
    # The quickest modes, which complete the steady lead.
    weights_s[apart.index(min(apart))] += diffusion_s / 15 - sum(weights_s)
    return weights_s
