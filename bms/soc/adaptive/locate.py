"""SOC from one reading alone. Every SOC is tried, as the OCV may be flat."""

import math
from typing import NamedTuple

from bms.model.pack import Curves
from bms.soc.adaptive.guesses import Estimate
from bms.soc.adaptive.voltage import Doubts, expected_at
from bms.soc.adaptive.window import Reading

# The SOCs that are tried lie a point apart.
_GRID_PCT = 0.6


class Located(NamedTuple):
    soc_pct: float
    sigma_pct: float


def locate(
    curves: Curves,
    reading: Reading,
    directions: tuple[float, float, float],
    best: Estimate,
    doubts: Doubts,
    unseen_v: float,
    drop_share: float,
) -> Located:
    """`directions` are the least, the likely and the most; the last two are further sigmas."""
    least, direction, most = directions
    known_v = math.hypot(unseen_v, doubts.gain * reading.voltage_v)
    misfits = []
    for soc_pct in range(101):
        expected = expected_at(curves, reading, soc_pct, direction)
        sigma_v = math.hypot(
            known_v,
            curves.error_v(soc_pct),
            curves.ocv_slope(soc_pct) * _GRID_PCT,
            drop_share * expected.drop_v,
            doubts.untested_v(curves, reading, expected, curves.ocv_slope(soc_pct)),
            (curves.ocv_v(soc_pct, most) - curves.ocv_v(soc_pct, least)) / 2,
        )
        apart_v = reading.voltage_v - expected.ocv_v - best.ratio * expected.drop_v
        misfits.append((apart_v / sigma_v) ** 2 / 2)
    smallest = min(misfits)
    weights = [math.exp(smallest - misfit) for misfit in misfits]
    total = sum(weights)
    mean_pct = sum(n * weight for n, weight in enumerate(weights)) / total
    variance = sum((n - mean_pct) ** 2 * weight for n, weight in enumerate(weights)) / total
    return Located(mean_pct, math.sqrt(variance + 0.1))
