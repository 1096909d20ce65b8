"""Fits the circuit R1, R2 ∥ C1, R3 ∥ C2 and a Warburg element to one impedance spectrum."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares, nnls

Array = NDArray[np.float64]
Complex = NDArray[np.complex128]

MIN_FREQUENCIES = 6
_TRIAL_TAUS = 12


@dataclass(frozen=True, slots=True)
class ImpedanceFit:
    """The R2 pair is the slower one: charge transfer. R3 is the surface film."""

    r1_ohm: float
    r2_ohm: float
    tau2_s: float
    r3_ohm: float
    tau3_s: float
    warburg_ohm_per_root_s: float
    error_pct: float

    def warburg_ohm(self, frequency_hz: float) -> float:
        """The real part of the diffusion impedance."""
        return float(self.warburg_ohm_per_root_s / np.sqrt(2 * np.pi * frequency_hz))

    def total_ohm(self, frequency_hz: float) -> float:
        return self.r1_ohm + self.r2_ohm + self.r3_ohm + self.warburg_ohm(frequency_hz)


def fit_impedance(frequency_hz: Array, impedance_ohm: Complex) -> ImpedanceFit:
    """Given the two time constants the circuit is linear, so only those are searched for."""
    omega, size_ohm = 2 * np.pi * frequency_hz, np.abs(impedance_ohm)
    wanted = _stacked(impedance_ohm / size_ohm)

    def solve(log_taus: Array) -> tuple[Array, Array]:
        arcs = [1 / (1 + 1j * omega * tau_s) for tau_s in np.exp(log_taus)]
        # The leads' inductance is no part of the cell, but would bend the arcs if left out.
        elements = [np.ones_like(omega), *arcs, (1 - 1j) / np.sqrt(omega), 1j * omega]
        basis = np.column_stack([_stacked(element / size_ohm) for element in elements])
        norms = np.linalg.norm(basis, axis=0)
        values = nnls(basis / norms, wanted)[0] / norms
        return values, basis @ values - wanted

    low, high = -np.log(omega.max()), -np.log(omega.min())
    trials = np.array(list(combinations(np.linspace(low, high, _TRIAL_TAUS + 2)[1:-1], 2)))
    start = min(trials, key=lambda log_taus: float(np.sum(solve(log_taus)[1] ** 2)))
    best = np.sort(least_squares(lambda log_taus: solve(log_taus)[1], start, bounds=(low, high)).x)
    (r1_ohm, r3_ohm, r2_ohm, warburg, _), residual = solve(best)
    tau3_s, tau2_s = np.exp(best)
    error_pct = 100 * np.sqrt(np.sum(residual**2) / len(omega))
    return ImpedanceFit(*map(float, (r1_ohm, r2_ohm, tau2_s, r3_ohm, tau3_s, warburg, error_pct)))


def _stacked(values: Complex | Array) -> Array:
    return np.concatenate([values.real, values.imag])
