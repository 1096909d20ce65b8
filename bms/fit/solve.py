"""Least squares with priors, where some unknowns are solved for as logarithms."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from bms.fit.log import Floats

_STEPS = 4
_LARGEST_LOG_STEP = 2.0


class Penalties:
    """A sum of squares in the unknowns: each row of a penalty is in its own sigmas."""

    def __init__(self, size: int) -> None:
        self.square, self.pull = np.zeros((size, size)), np.zeros(size)

    def add(self, block: slice, penalty: Floats, around: Floats | None = None) -> None:
        square = penalty.T @ penalty
        self.square[block, block] += square
        if around is not None:
            self.pull[block] += square @ around


@dataclass
class Solver:
    """The data are linear in the values, so their normal equations are built only once a pass."""

    design: sparse.csr_matrix
    measured: Floats
    prior: Penalties
    logarithmic: NDArray[np.bool_]
    unknowns: Floats

    def values(self, unknowns: Floats | None = None) -> Floats:
        values = (self.unknowns if unknowns is None else unknowns).copy()
        values[self.logarithmic] = np.exp(values[self.logarithmic])
        return values

    def improve(self, weights: Floats) -> None:
        """A few steps of Levenberg-Marquardt."""
        gram = (self.design.T @ self.design.multiply(weights[:, None]).tocsr()).toarray()
        moment = self.design.T @ (weights * self.measured)
        prior, logarithmic, damping = self.prior, self.logarithmic, 1.0

        def cost(unknowns: Floats) -> float:
            values = self.values(unknowns)
            misfit = values @ (gram @ values - 2 * moment)
            return float(misfit + unknowns @ (prior.square @ unknowns - 2 * prior.pull))

        for _ in range(_STEPS):
            values, before = self.values(), cost(self.unknowns)
            slopes = np.where(logarithmic, values, 1.0)
            pull = slopes * (moment - gram @ values)
            curvature = gram * slopes * slopes[:, None] + prior.square
            downhill = pull + prior.pull - prior.square @ self.unknowns
            for _ in range(20):
                # A logarithm that is pulled down meets more curvature than Gauss-Newton sees.
                extra = logarithmic * (damping + np.maximum(-pull, 0)) + 1e-10 * np.diag(curvature)
                factors = linalg.cho_factor(curvature + np.diag(extra), check_finite=False)
                step = linalg.cho_solve(factors, downhill, check_finite=False)
                modest = np.abs(step[logarithmic]).max() < _LARGEST_LOG_STEP
                if modest and cost(self.unknowns + step) <= before + 0.01:
                    self.unknowns = self.unknowns + step
                    break
                damping *= 8
            damping /= 5
            if before - cost(self.unknowns) < 0.2:
                return
