"""The written-out weighing of guesses against Bayes' rule on whole matrices."""

from dataclasses import astuple
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from bms.soc.adaptive.belief import GAIN, OFFSET, RATIO, SOC, Belief
from bms.soc.adaptive.priors import Age, Guess

STATES, OFFSET_SIGMA_A = [GAIN, RATIO, OFFSET, SOC], 0.02


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 10_000))
def test_it_is_the_mixture_over_all_eight_accounts(seed):
    rng, belief = np.random.default_rng(seed), Belief()
    for state, first in zip(
        STATES, (Age.GAIN, Age.RATIO, (0, OFFSET_SIGMA_A), (50, 3)), strict=True
    ):
        belief.reset(state, *first)
    for _ in range(3):
        slopes = rng.normal(size=9) / np.sqrt(np.diag(belief.covariance))
        belief.observe(slopes.tolist(), rng.normal(), 0.5)
    mean, covariance = np.array(belief.mean)[STATES], np.array(belief.covariance)[STATES][:, STATES]
    values, sigmas = np.array([0.0, 1.0, 0.0]), np.array([0.01, 0.12, 0.001])
    firsts = norm.pdf(values, [0.13, 1.4, 0], np.hypot([0.14, 0.5, OFFSET_SIGMA_A], sigmas))
    weights, means, variances = [], [], []
    for right in product([False, True], repeat=3):
        chances = np.array([0.8, 0.8 if right[0] else 1 / 3, 1 / 3])
        weight, n = np.where(right, chances, 1 - chances).prod(), np.flatnonzero(right)
        spread = covariance[n][:, n] + np.diag(sigmas[n] ** 2)
        if len(n):
            weight *= multivariate_normal.pdf(values[n], mean[n], spread) / firsts[n].prod()
        gain = covariance[:, n] @ np.linalg.inv(spread)
        weights.append(weight)
        means.append(mean + gain @ (values[n] - mean[n]))
        variances.append(np.diag(covariance - gain @ covariance[n]))
    best = Age(0.01, 0.2).weigh(belief, 0.0, Guess(0.001, 0.5, 0.0, OFFSET_SIGMA_A))
    leaned = np.average(means, axis=0, weights=np.array(weights) ** 5)
    squares = np.average(variances + (means - leaned) ** 2, axis=0, weights=weights)
    assert astuple(best) == pytest.approx([*leaned, *np.sqrt(squares[[0, 1, 3]])], abs=1e-3)
