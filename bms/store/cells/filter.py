"""The delta filters of bar-delta: a small Kalman filter for each cell's distance from the mean.

With z the mean cell's SOC and d its overvoltage, a cell's voltage is above the mean by

    OCV(z + SOC) - OCV(z) + RESISTANCE * d + MISFIT

and its SOC moves by SPEED for each point that z moves, and by DRIFT each day. MISFIT is the
monitor's error and the OCV table's: it holds while z does, and is drawn anew as z moves on.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# A cell's states: points, a share (of the inverse capacity), a share, points a day, and volts.
SOC, SPEED, RESISTANCE, DRIFT, MISFIT = range(5)
STATES = 5
_DAY_S = 86_400.0
# One sigma of each before anything is read; the misfit's comes from the config.
PRIOR = np.array([5.0, 0.04, 0.12, 0.2, 0.0])
# One sigma of each one's change in a day, and in a whole discharge.
_WANDER_A_DAY = np.array([0.05, 0.0005, 0.01, 0.02, 0.0])
_WANDER_A_SWEEP = np.array([0.1, 0.001, 0.02, 0.0, 0.0])
# What an innovation adds to the sigmas, beyond the SOC and the resistance that would explain it.
_SHAKEN = np.array([0.0, 0.005, 0.0, 0.1, 0.0])
_LARGEST = np.array([100.0, 1.0, 20.0, 1000.0, 5.0])
_SMALLEST = np.array([-100.0, -0.5, -0.9, -1000.0, -5.0])
# The model's errors, as shares of the OCV's difference and of the overvoltage. They last for a
# while, so that readings which come faster tell no more.
_SLOPE_ERROR, _DROP_ERROR, _ERRORS_LAST_S = 0.02, 0.01, 20.0
# The misfit is forgotten over this much SOC. Its size, as a share of a cell's distance, is learnt
# over that much and between these bounds: a generic model has a large one.
_MISFIT_PCT, _SHARE_PCT, _LEAST_SHARE, _FIRST_SHARE, _MOST_SHARE = 15.0, 100.0, 0.05, 0.1, 0.7
_UNSEEN_MARGIN = 3.0
_NOISE_V = 0.0005
_INNOVATION_MEMORY, _INNOVATION_SIGMAS = 0.9, 3.0


class Sweep(NamedTuple):
    """One reading of every cell. Voltages are of one cell."""

    # Above any level that the cells share; NaN where a cell was not read.
    offsets_v: Floats
    # The mean cell's overvoltage as each was read.
    drops_v: Floats
    soc_pct: float
    sigma_pct: float
    ocv_pct: Floats
    ocv_v: Floats

    def above_v(self, offset_pct: Floats) -> Floats:
        """The OCV at this much more SOC, less the mean cell's."""
        at_v: Floats = np.interp(self.soc_pct + offset_pct, self.ocv_pct, self.ocv_v)
        return at_v - float(np.interp(self.soc_pct, self.ocv_pct, self.ocv_v))


def median(values: Floats) -> float:
    """Several times faster than numpy's on a hundred values."""
    ordered, count = np.sort(values), len(values)
    return float(ordered[count // 2] + ordered[(count - 1) // 2]) / 2


def few(count: int) -> int:
    """So many cells of this many can stand out. More are a group, such as a module."""
    return min(max(2, count // 16), (count - 1) // 2)


def scatter(values: Floats) -> float:
    """The RMS of all but the largest few."""
    kept = np.sort(values * values)[: len(values) - few(len(values))]
    return math.sqrt(kept.mean())


class DropScale:
    """The mean cell's overvoltage over its model's, from how its voltage follows the load.

    A cell's resistance is a share of this, so a generic model must not distort it.
    """

    _PRIOR_SHARE, _MEMORY, _LONGEST_S = 0.005, 0.9995, 120.0

    def __init__(self, cell_v: float) -> None:
        self._prior = (self._PRIOR_SHARE * cell_v) ** 2
        self._squares = self._products = 0.0
        self._last: tuple[float, float] | None = None

    def update(self, dt_s: float, modelled_v: float, measured_v: float) -> float:
        """`measured_v` is the voltage above the OCV; only its changes count."""
        if self._last and dt_s < self._LONGEST_S:
            step_v = modelled_v - self._last[0]
            self._squares = self._MEMORY * self._squares + step_v * step_v
            self._products = self._MEMORY * self._products + step_v * (measured_v - self._last[1])
        self._last = modelled_v, measured_v
        return min(20.0, max(0.05, (self._prior + self._products) / (self._prior + self._squares)))


class DeltaFilter:
    def __init__(self, count: int, channel_v: float) -> None:
        self.prior = PRIOR + np.eye(STATES)[MISFIT] * channel_v
        self.mean = np.zeros((count, STATES))
        self.covariance = np.tile(np.diag(self.prior**2), (count, 1, 1))
        self._unread_s = np.full(count, _ERRORS_LAST_S)
        self._innovation = np.zeros(count)
        self.rested_sigmas_v = np.full(count, np.inf)
        self._misfit_share = _FIRST_SHARE

    @property
    def sigmas(self) -> Floats:
        sigmas: Floats = np.sqrt(np.maximum(0.0, self.covariance.diagonal(axis1=1, axis2=2)))
        return sigmas

    def offset_after(self, moved_pct: Floats | float) -> tuple[Floats, Floats]:
        """Each cell's offset of SOC and its sigma, once the mean cell has moved this far."""
        p = self.covariance
        variance = p[:, SOC, SOC] + moved_pct * (
            2 * p[:, SOC, SPEED] + moved_pct * p[:, SPEED, SPEED]
        )
        return self.mean[:, SOC] + moved_pct * self.mean[:, SPEED], np.sqrt(np.maximum(0, variance))

    def predict(self, dt_s: float, moved_pct: float, bled_pct: Floats, sweep: Sweep) -> None:
        days, kept = dt_s / _DAY_S, math.exp(-abs(moved_pct) / _MISFIT_PCT)
        step = np.eye(STATES)
        step[SOC, SPEED], step[SOC, DRIFT], step[MISFIT, MISFIT] = moved_pct, days, kept
        self.mean = self.mean @ step.T
        self.mean[:, SOC] -= bled_pct - np.mean(bled_pct)
        wander = _WANDER_A_DAY**2 * days + _WANDER_A_SWEEP**2 * abs(moved_pct) / 100
        self.covariance = step @ self.covariance @ step.T + np.diag(wander)
        self.covariance[:, MISFIT, MISFIT] += (1 - kept**2) * self._misfit_variance(
            sweep, moved_pct
        )
        self._unread_s += dt_s

    def widen_for_move(self, unseen_pct: float) -> None:
        """The mean SOC has moved with no current: by a charge that nobody saw, or a correction."""
        speeds = self.mean[:, SPEED] ** 2 + self.covariance[:, SPEED, SPEED]
        self.covariance[:, SOC, SOC] += (_UNSEEN_MARGIN * unseen_pct) ** 2 * speeds

    def _misfit_variance(self, sweep: Sweep, moved_pct: float) -> Floats:
        modelled_v, misfit_v = sweep.above_v(self.mean[:, SOC]), self.mean[:, MISFIT]
        sizes = np.maximum(modelled_v**2, (modelled_v + misfit_v) ** 2)
        channel = self.prior[MISFIT] ** 2
        expected = (misfit_v**2 + self.covariance[:, MISFIT, MISFIT]).mean() - channel
        seen = min(1.0, max(0.0, expected) / (sizes.mean() + channel))
        square = self._misfit_share**2
        square += (seen - square) * min(1.0, abs(moved_pct) / _SHARE_PCT)
        self._misfit_share = min(_MOST_SHARE, max(_LEAST_SHARE, math.sqrt(square)))
        variance: Floats = channel + self._misfit_share**2 * sizes
        return variance

    def rested_v(self, sweep: Sweep) -> Floats:
        """How far above the mean each cell would read with no overvoltage."""
        return sweep.above_v(self.mean[:, SOC]) + self.mean[:, MISFIT]

    def residuals_v(self, sweep: Sweep) -> Floats:
        """What the states leave unexplained, less what all cells share; NaN where not read."""
        expected_v = self.rested_v(sweep) + self.mean[:, RESISTANCE] * sweep.drops_v
        residuals_v = sweep.offsets_v - expected_v
        read = residuals_v[np.isfinite(residuals_v)]
        return residuals_v - median(read) if len(read) else residuals_v

    def correct(self, sweep: Sweep, residuals_v: Floats) -> None:
        read = np.isfinite(residuals_v)
        if not read.any():
            return
        errors_v = np.where(read, residuals_v, 0.0)
        effects = self._effects(sweep)
        noise = self._noise(sweep, scatter(errors_v[read]))
        self._allow_for_innovations(effects, errors_v, noise, read)
        # The OCV bends, so a large error is taken in several steps.
        noise += (0.2 * errors_v) ** 2
        spread = np.einsum("nij,nj->ni", self.covariance, effects)
        gains = spread * (read / (np.einsum("ni,ni->n", spread, effects) + noise))[:, None]
        self.mean += gains * errors_v[:, None]
        self.covariance -= gains[:, :, None] * spread[:, None, :]
        self.covariance = (self.covariance + self.covariance.transpose(0, 2, 1)) / 2
        self.mean = np.clip(self.mean - self.mean.mean(axis=0), _SMALLEST, _LARGEST)
        self._unread_s[read] = 0.0
        effects[:, RESISTANCE] = 0.0
        self.rested_sigmas_v = np.sqrt(np.maximum(0.0, self._variances(effects)))

    def _variances(self, effects: Floats) -> Floats:
        variances: Floats = ((self.covariance @ effects[:, :, None])[:, :, 0] * effects).sum(axis=1)
        return variances

    def _effects(self, sweep: Sweep) -> Floats:
        """Volts for a unit of each state. The OCV's slope is that over the SOC's sigma."""
        span_pct = np.sqrt(self.covariance[:, SOC, SOC] + sweep.sigma_pct**2).clip(0.5, 10.0)
        offset_pct, effects = self.mean[:, SOC], np.zeros_like(self.mean)
        rise_v = sweep.above_v(offset_pct + span_pct) - sweep.above_v(offset_pct - span_pct)
        effects[:, SOC], effects[:, RESISTANCE] = rise_v / (2 * span_pct), sweep.drops_v
        effects[:, MISFIT] = 1.0
        return effects

    def _noise(self, sweep: Sweep, scatter_v: float) -> Floats:
        """The sweep's own scatter stands for what no model has, such as a load that changed."""
        offset_pct = self.mean[:, SOC]
        above_v = sweep.above_v(offset_pct)
        # Near a knee of the OCV, a small error of the mean cell's SOC is a large one here.
        shifted = (sweep._replace(soc_pct=sweep.soc_pct + s * sweep.sigma_pct) for s in (-1, 1))
        bend = sum((each.above_v(offset_pct) - above_v) ** 2 for each in shifted)
        lasting = bend + (_SLOPE_ERROR * above_v) ** 2 + (_DROP_ERROR * sweep.drops_v) ** 2
        repeats = _ERRORS_LAST_S / self._unread_s.clip(0.1, _ERRORS_LAST_S)
        noise: Floats = _NOISE_V**2 + scatter_v**2 + lasting * repeats
        return noise

    def _allow_for_innovations(
        self, effects: Floats, errors_v: Floats, noise: Floats, read: Flags
    ) -> None:
        """A cell that keeps missing the same way has changed, and is learnt anew."""
        expected = self._variances(effects) + noise
        sigmas = (errors_v / np.sqrt(expected)).clip(
            -2 * _INNOVATION_SIGMAS, 2 * _INNOVATION_SIGMAS
        )
        self._innovation += read * (1 - _INNOVATION_MEMORY) * (sigmas - self._innovation)
        for cell in np.flatnonzero(np.abs(self._innovation) > _INNOVATION_SIGMAS):
            shaken = _SHAKEN.copy()
            for state in (SOC, RESISTANCE):
                needed = abs(errors_v[cell]) / (abs(effects[cell, state]) + 1e-9)
                shaken[state] = min(needed, 4 * PRIOR[state])
            self.covariance[cell] += np.diag(shaken**2)
            self._innovation[cell] = 0.0

    def save(self) -> dict[str, list[list[float]]]:
        rows, columns = np.triu_indices(STATES)
        return {
            "mean": self.mean.tolist(),
            "covariance": self.covariance[:, rows, columns].tolist(),
        }

    def restore(
        self, mean: Sequence[Sequence[float]], triangles: Sequence[Sequence[float]]
    ) -> None:
        """Raises ValueError if they are damaged."""
        rows, columns = np.triu_indices(STATES)
        means, packed = np.array(mean, float), np.array(triangles, float)
        if means.shape != self.mean.shape or packed.shape != (len(means), len(rows)):
            raise ValueError("the cells' states are damaged")
        covariance = np.zeros_like(self.covariance)
        covariance[:, rows, columns] = covariance[:, columns, rows] = packed
        in_range = (np.abs(means) <= 2 * _LARGEST).all() and (np.abs(packed) < 1e12).all()
        if not in_range or np.linalg.eigvalsh(covariance).min() < -1e-9:
            raise ValueError("the cells' states are out of range")
        self.mean, self.covariance = means, covariance
