"""The identification's written-out algebra against filterpy's."""

import numpy as np
import pytest
from filterpy.kalman import predict, update

from bms.store.ratios import Ratios


def test_carrying_fading_and_observing_are_a_kalman_filter():
    ratios = Ratios(1.5, 0.25, 1.1, 0.08)
    ratios.restart(37.0, 2.0)
    mean, covariance = np.array([37.0, 1.5, 1.1, 0.0]), np.diag([2.0, 0.25, 0.08, 0.0]) ** 2
    for moved_v, crept_v, drop_v, charging_a, v in np.random.default_rng(1).normal(size=(30, 5)):
        ratios.carry(moved_v, crept_v, 0.01)
        ratios.fade_a(0.9, 0.1, 0.05)
        innovation_v = 37 + v - ratios.expected_v(drop_v, charging_a)
        sigma_v = ratios.sigma_v(drop_v, charging_a, 0.5)
        ratios.observe(drop_v, charging_a, innovation_v, 0.5)

        moves = np.diag([1.0, 1.0, 1.0, 0.9])
        moves[0, 2] = moved_v
        noise = np.diag([0.01, 0.0, 0.0, 0.05**2 * (1 - 0.9**2)])
        mean, covariance = predict(mean, covariance, moves, noise)
        mean += [crept_v, 0.0, 0.0, 0.1 * (1 - 0.9)]
        slopes = np.array([[1.0, drop_v, 0.0, charging_a]])
        assert sigma_v**2 == pytest.approx((slopes @ covariance @ slopes.T).item() + 0.25)
        mean, covariance = update(mean, covariance, 37 + v, 0.25, slopes)
    assert [getattr(ratios, name) for name in "erka"] == pytest.approx(mean)
    for n, m in zip(*np.triu_indices(4), strict=True):
        assert getattr(ratios, "erka"[n] + "erka"[m]) == pytest.approx(covariance[n, m])


@pytest.mark.parametrize("frozen", ["r", "ra"])
def test_frozen_states_follow_josephs_form_with_their_gains_at_zero(frozen):
    ratios = Ratios(1.5, 0.25, 1.1, 0.08)
    ratios.restart(37.0, 2.0)
    ratios.fade_a(0.0, 0.1, 0.05)
    mean, covariance = np.array([37.0, 1.5, 1.1, 0.1]), np.diag([2.0, 0.25, 0.08, 0.05]) ** 2
    for drop_v, lagged, innovation_v in np.random.default_rng(2).normal(size=(10, 3)):
        ratios.observe(drop_v, lagged, innovation_v, 0.5, frozen)
        slopes = np.array([1.0, drop_v, 0.0, lagged])
        gain = covariance @ slopes / (slopes @ covariance @ slopes + 0.25)
        gain *= [name not in frozen for name in "erka"]
        kept = np.eye(4) - np.outer(gain, slopes)
        mean += gain * innovation_v
        covariance = kept @ covariance @ kept.T + 0.25 * np.outer(gain, gain)
    assert [getattr(ratios, name) for name in "erka"] == pytest.approx(mean)
    for n, m in zip(*np.triu_indices(4), strict=True):
        assert getattr(ratios, "erka"[n] + "erka"[m]) == pytest.approx(covariance[n, m])
