"""The charge that current and cold leave in a battery when its voltage reaches the cut-off.

A typical law for the chemistry is bent to each steady discharge that ended there, as a Gaussian
process. So its sigma is small at what was tested, and grows with the distance from it.
"""

from typing import Any

import numpy as np

from bms.fit.capacity import Placed, near_cut_off_v
from bms.fit.chemistry import Spec
from bms.fit.grid import rounded
from bms.fit.log import ROOM_C, Floats, Kind

_C_RATES = (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
# One sigma of each typical value, over that value.
_TYPICAL_SHARE = 0.6
# What no simple law follows: its sigma, and the change of each feature that renews it.
_LOCAL_PCT, _LOCAL_SPAN = 1.0, 1.0
# From one discharge to the next.
_REPEAT_PCT = 0.3


def fit_cut_off(
    placed: list[Placed], spec: Spec, capacity_ah: float, temperatures_c: Floats
) -> dict[str, Any] | None:
    if spec.traits.capacitor:
        return None
    ends = [end for each in placed if (end := _end(each, spec, capacity_ah))]
    # Without one, the capacity is taken to be that of a slow discharge in a room.
    rates, celsius, left_pct = np.array(ends or [(0.05, ROOM_C, 0.0)]).T
    tested = _features(rates, celsius, spec)
    grid_rates, grid_c = np.meshgrid(_C_RATES, temperatures_c)
    grid = _features(grid_rates.ravel(), grid_c.ravel(), spec)
    traits = spec.traits
    typical = np.array([traits.rate_loss_pct, traits.cold_loss_pct, traits.rate_loss_pct / 2, 0.0])
    sigmas = np.append(_TYPICAL_SHARE * typical[:-1], 20.0)

    def alike(a: Floats, b: Floats) -> Floats:
        apart = np.sum((a[:, None] - b) ** 2, axis=2) / _LOCAL_SPAN**2
        return np.asarray((a * sigmas**2) @ b.T + _LOCAL_PCT**2 * np.exp(-apart / 2))

    links = alike(tested, grid)
    weights = np.linalg.solve(alike(tested, tested) + _REPEAT_PCT**2 * np.eye(len(rates)), links)
    soc_pct = grid @ typical + (left_pct - tested @ typical) @ weights
    sigma_pct = np.sqrt(np.diag(alike(grid, grid)) - np.sum(weights * links, axis=0))
    if traits.gasses:
        # Ageing between tests can hide Peukert's law, which still holds above the tested currents.
        untested_pct = traits.rate_loss_pct * np.maximum(0, grid[:, 0] - tested[:, 0].max())
        soc_pct = np.maximum(soc_pct, untested_pct)
        sigma_pct = np.maximum(sigma_pct, _TYPICAL_SHARE / 2 * untested_pct)

    def table(values: Floats) -> Any:
        return np.clip(values, 0, 100).round(1).reshape(len(temperatures_c), -1).tolist()

    return {
        "current_a": [rounded(rate * capacity_ah) for rate in _C_RATES],
        "temperature_c": temperatures_c.tolist(),
        "soc_pct": table(soc_pct),
        "sigma_pct": table(sigma_pct),
    }


def _features(c_rates: Floats, temperatures_c: Floats, spec: Spec) -> Floats:
    """Rate (linear at first, then as Peukert's law), cold (1 at 0 °C), both, and a constant."""
    rate = np.arcsinh(c_rates / spec.traits.rate_knee)
    cold = np.expm1((ROOM_C - temperatures_c) / 25) / np.expm1(1)
    return np.column_stack([rate, cold, rate * cold, np.ones(len(rate))])


def _end(placed: Placed, spec: Spec, capacity_ah: float) -> tuple[float, float, float] | None:
    """The C-rate, temperature and SOC with which a steady discharge reached the cut-off."""
    log = placed.log
    low = (log.voltage_v <= near_cut_off_v(log, spec)) & (log.current_a < 0) & log.active
    if log.kind is not Kind.STEADY or not low.any():
        return None
    first = int(np.argmax(low))
    rows = np.arange(first, first + int(np.argmin(np.append(low[first:], False))))
    last = rows[np.argmin(np.maximum(log.voltage_v[rows], spec.min_v))]
    c_rate = -float(log.current_a[first]) / capacity_ah
    return c_rate, float(log.temperature_c[last]), float(placed.soc_pct[last])
