"""`adaptive` on cells that are solved exactly, and differ from its config in known ways."""

import json
from itertools import pairwise

import pytest

from bms.model.pack import Model
from bms.soc.adaptive.estimator import Adaptive
from tests.support.estimators import BRANCHES, FLAT_MIDDLE, SERIES_OHM, Cell, run, started, store

# Ten minutes that take 5 points, with no pause from which the offset could be read.
DRIVE = [(40, -1.5), (20, 1.2), (30, -0.6), (60, 0.15)] * 4
BACK = [(duration_s, -current_a) for duration_s, current_a in DRIVE]
OFFSET_A = 0.02


class AgedCell(Cell):
    def __init__(self, soc_pct, capacity_ratio, ohm_ratio):
        self._capacity_ratio, self._ohm_ratio = capacity_ratio, ohm_ratio
        # Cell knows only 1 Ah, so it gets a larger current through a smaller resistance.
        scale = ohm_ratio * capacity_ratio
        branches = [(tau_s, ohm * scale) for tau_s, ohm in BRANCHES]
        super().__init__(soc_pct, branches=branches, series_ohm=SERIES_OHM * scale)

    def step(self, current_a, dt_s):
        return super().step(current_a / self._capacity_ratio, dt_s)


def adaptive(cell, soc_pct, config=None):
    return started("adaptive", config or store(), soc_pct, cell.voltage_v)


@pytest.mark.parametrize("offset_a", [-OFFSET_A, OFFSET_A])
def test_learns_an_offset_that_would_drift_a_count_by_eight_points(offset_a):
    cell = Cell(90.0)
    estimator = adaptive(cell, 90.0)
    errors_pct = run(estimator, cell, DRIVE * 12 + BACK * 12, offset_a=offset_a)
    assert max(map(abs, errors_pct)) < 1.0 and abs(errors_pct[-1]) < 2 * estimator.sigma_pct < 1.5
    assert estimator.health.current_offset_a == pytest.approx(offset_a, rel=0.15)


def test_finds_capacity_and_resistance_and_keeps_them_over_a_restart():
    cell = AgedCell(95.0, 0.85, 1.5)
    estimator = adaptive(cell, 95.0)
    run(estimator, cell, DRIVE * 12 + BACK * 12 + DRIVE * 6, offset_a=OFFSET_A)
    health = estimator.health
    assert (health.capacity_ratio, health.resistance_ratio) == pytest.approx((0.85, 1.5), rel=0.03)
    restarted = Adaptive(store(), Model(store()))
    restarted.restore(json.loads(json.dumps(estimator.save())))
    assert restarted.health == health


def test_a_sound_cell_is_not_called_aged():
    cell = Cell(95.0)
    estimator = adaptive(cell, 95.0)
    run(estimator, cell, DRIVE * 15, offset_a=OFFSET_A)
    assert estimator.health.capacity_ratio == pytest.approx(1, abs=0.01)
    assert estimator.health.resistance_ratio == pytest.approx(1, abs=0.03)


def test_a_small_steady_load_is_not_taken_for_the_offset_for_long():
    cell = Cell(80.0)
    estimator = adaptive(cell, 80.0)
    errors_pct = run(estimator, cell, [*DRIVE, (30_000, -0.04)], dt_s=5.0)
    assert abs(errors_pct[-1]) < 1.0 and abs(estimator.health.current_offset_a) < 0.005


def test_finds_soc_from_an_unknown_start_under_load():
    cell = Cell(80.0)
    for _ in range(200):
        cell.step(-2.0, 1.0)
    estimator = Adaptive(store(), Model(store()))
    estimator.wake(0.0, -2.0, cell.voltage_v, 25.0)
    assert abs(estimator.soc_pct - cell.soc_pct) < min(2, 2 * estimator.sigma_pct)
    assert abs(run(estimator, cell, DRIVE)[-1]) < 0.5


def test_a_wrong_start_is_corrected_without_a_jump():
    cell = Cell(70.0)
    estimator = adaptive(cell, 50.0)
    assert estimator.soc_pct == 50.0 and estimator.sigma_pct > 10
    errors_pct = run(estimator, cell, DRIVE, dt_s=0.1)
    assert abs(errors_pct[-1]) < 1.0
    assert max(abs(b - a) for a, b in pairwise(errors_pct)) <= 0.1 * 0.1 + 1e-3


def test_a_flat_ocv_keeps_the_uncertainty_wide_until_it_slopes():
    cell = Cell(60.0, FLAT_MIDDLE)
    estimator = adaptive(cell, None, store("lfp", FLAT_MIDDLE))
    error_pct = run(estimator, cell, DRIVE)[-1]
    assert abs(error_pct) < 2 * estimator.sigma_pct and estimator.sigma_pct > 5
    assert abs(run(estimator, cell, DRIVE * 10)[-1]) < 1.0 and estimator.sigma_pct < 1.0


def test_faster_sampling_makes_it_no_surer():
    def sigma_pct(dt_s, step_s):
        cell = Cell(70.0)
        estimator = adaptive(cell, None, store(settings={"adaptive": {"step_s": step_s}}))
        run(estimator, cell, DRIVE, dt_s)
        return estimator.sigma_pct

    assert sigma_pct(0.05, 0.5) == pytest.approx(sigma_pct(1.0, 10.0), rel=0.1)
