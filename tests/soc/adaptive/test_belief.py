"""The hand-written Kalman algebra against filterpy's."""

import numpy as np
import pytest
from filterpy.kalman import predict, update

from bms.soc.adaptive.belief import ERROR, GAIN, OFFSET, SOC, Belief

SIGMAS = [3.0, 0.02, 0.015, 0.2, 1.0, 1.0, 0.01, 0.5, 2.0]


def first_belief():
    belief = Belief()
    for state, sigma in enumerate(SIGMAS):
        belief.reset(state, 0.0, sigma)
    return belief


def steps(count):
    rng = np.random.default_rng(1)
    return [(rng.normal(), rng.normal(size=9), rng.normal()) for _ in range(count)]


def test_counting_fading_and_observing_are_a_kalman_filter():
    belief, mean, covariance = first_belief(), np.zeros(9), np.diag(SIGMAS) ** 2
    for moved_pct, slopes, measured in steps(30):
        belief.count(moved_pct, 0.3)
        belief.fade(ERROR, 0.9, 1.0)
        belief.observe(slopes, measured - slopes @ belief.mean, 0.5)

        moves, noise = np.eye(9), np.zeros((9, 9))
        moves[SOC, [GAIN, OFFSET]] = moved_pct, -0.3
        moves[ERROR, ERROR], noise[ERROR, ERROR] = 0.9, 1 - 0.9**2
        mean, covariance = predict(mean, covariance, moves, noise)
        mean[SOC] += moved_pct
        mean, covariance = update(mean, covariance, measured, 0.5, slopes[None])
    assert belief.mean == pytest.approx(mean)
    assert np.array(belief.covariance) == pytest.approx(covariance)


def test_a_measurement_is_taken_back_by_a_negative_variance():
    told, untold = first_belief(), first_belief()
    told.observe_state(GAIN, 0.0, 1e-5)
    for belief in (told, untold):
        for moved_pct, slopes, measured in steps(30):
            belief.count(moved_pct, 0.3)
            belief.observe(slopes, measured - slopes @ belief.mean, 0.5)
    told.observe_state(GAIN, 0.0, -1e-5)
    assert told.mean == pytest.approx(untold.mean)
    assert np.array(told.covariance) == pytest.approx(np.array(untold.covariance))
