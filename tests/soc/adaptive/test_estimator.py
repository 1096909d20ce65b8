"""`adaptive` on cells that are solved exactly, and differ from its config in known ways."""

import json
from itertools import pairwise

import pytest

from bms.model.pack import Model
from bms.soc.adaptive.estimator import Adaptive
from bms.soc.gauge import Gauge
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


def within_sigmas(estimator, cell, phases, dt_s=1.0):
    """The largest error of a run, in the sigmas published with it."""
    steps = [(dt_s, current_a) for span_s, current_a in phases for _ in range(round(span_s / dt_s))]
    return max(abs(run(estimator, cell, [step], dt_s)[0]) / estimator.sigma_pct for step in steps)


@pytest.mark.parametrize("capacity_ratio", [0.75, 1.05])
@pytest.mark.parametrize("ohm_ratio", [0.8, 2.2])
def test_the_sigmas_hold_for_a_store_of_unknown_age(capacity_ratio, ohm_ratio):
    cell = AgedCell(95.0, capacity_ratio, ohm_ratio)
    estimator = adaptive(cell, 95.0)
    health = estimator.health
    assert abs(health.capacity_ratio - capacity_ratio) < 3.5 * health.capacity_sigma
    assert abs(health.resistance_ratio - ohm_ratio) < 3.5 * health.resistance_sigma
    assert within_sigmas(estimator, cell, DRIVE * 8) < 4


def test_a_store_that_is_said_to_be_new_is_taken_at_its_word():
    config = store(settings={"adaptive": {"aged_chance_pct": 0}})
    assert adaptive(Cell(95.0), 95.0, config).health.capacity_sigma < 0.015


def test_one_discharge_to_the_cut_off_gives_the_capacity_though_the_ocv_is_flat():
    curve = ([0.0, 3.0, 97.0, 100.0], [2.0, 3.25, 3.27, 3.6])
    cell, estimator = Cell(100.0, curve), adaptive(Cell(100.0, curve), 100.0, store("lfp", curve))
    while cell.voltage_v > 2.0:
        estimator.update(1.0, -0.5, cell.step(-0.5 / 0.8, 1.0), 25.0)
    health = estimator.health
    assert health.capacity_ratio == pytest.approx(0.8, abs=0.02) and health.capacity_sigma < 0.025


def test_a_lone_low_reading_is_no_cut_off():
    cell = Cell(70.0)
    estimator = adaptive(cell, 70.0)
    run(estimator, cell, [(300, -1.0)])
    cell.step(-1.0, 10.0)
    estimator.update(10.0, -1.0, 2.0, 25.0)
    assert abs(run(estimator, cell, [(600, -1.0)])[-1]) < 1.0
    assert estimator.health.capacity_ratio == pytest.approx(1, abs=0.02)


def test_a_full_cell_may_rest_above_its_table():
    estimator = adaptive(Cell(100.0, ([0, 100], [3.0, 3.75])), 100.0, store("lfp", FLAT_MIDDLE))
    assert (estimator.soc_pct, estimator.sigma_pct) == pytest.approx((100, 0.3), abs=0.05)


def test_a_start_just_after_a_load_is_put_right_within_a_second():
    quick = [(0.2, 0.1)]
    cell = Cell(55.0, branches=quick)
    cell.step(-3.0, 2.0)
    cell.step(0.0, 0.01)
    estimator = adaptive(cell, None, store(branches=quick))
    assert estimator.soc_pct < 30
    assert abs(run(estimator, cell, [(1, 0.0)], 0.01)[-1]) < 3 * estimator.sigma_pct < 6


def test_a_flat_capacitor_stays_at_zero_and_its_refill_teaches_nothing():
    # Below its table, this one holds only two thirds as much charge for each volt.
    curve = ([-200.0, 0.0, 100.0], [0.0, 3.0, 4.0])
    cell = Cell(-150.0, curve)
    estimator = adaptive(cell, None, store("ultracap"))
    before = estimator.health
    run(estimator, cell, [(1040, 5.0)], 0.5)
    assert cell.soc_pct < 0 and estimator.soc_pct == 0
    assert estimator.health.capacity_ratio == pytest.approx(before.capacity_ratio, abs=1e-3)
    assert abs(run(estimator, cell, [(300, 5.0), (60, 0.0)], 0.5)[-1]) < 1.5
    assert estimator.health.capacity_ratio == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(("start_pct", "current_a"), [(-2.0, 90.0), (102.0, -90.0)])
def test_a_capacitor_that_starts_just_past_an_end_is_not_taken_to_be_at_it(start_pct, current_a):
    branches = ((5.0, 1e-5),)
    cell = Cell(start_pct, ([-100.0, 200.0], [2.0, 5.0]), branches)
    estimator = adaptive(cell, None, store("ultracap", branches=branches))
    run(estimator, cell, [(0.1, 0.0), (0.4, current_a)], 0.1)
    assert abs(cell.soc_pct - start_pct) == pytest.approx(1)
    assert estimator.soc_pct == (0 if start_pct < 0 else 100)


def test_a_capacitor_that_worked_on_after_its_last_save_is_found_at_once():
    config = store("ultracap", limits={**store().limits.model_dump(), "max_discharge_a": 300})
    saved, restarted = Gauge(config), Gauge(config)
    saved.update(0.0, 0.0, Cell(82.0).voltage_v, 25.0)
    restarted.restore(saved.save(), 5.0, unseen_s=5.0)
    restarted.update(0.0, 0.0, Cell(52.0).voltage_v, 25.0)
    assert abs(restarted.published.soc_pct - 52) < 2 * restarted.published.sigma_pct


@pytest.mark.parametrize(("off_s", "unseen_pct"), [(4.0, -4.0), (4.0, 3.0), (0.1, 3.0)])
def test_charge_that_a_capacitor_moved_in_a_break_is_not_taken_for_age(off_s, unseen_pct):
    estimator = adaptive(Cell(60.0), 60.0, store("ultracap"))
    estimator.wake(off_s, 0.0, (cell := Cell(60.0 + unseen_pct)).voltage_v, 25.0)
    assert estimator.soc_pct == 60 and estimator.sigma_pct > abs(unseen_pct)
    assert abs(run(estimator, cell, [(100, 5.0), (20, 0.0)], 0.5)[-1]) < 1
    assert estimator.health.capacity_ratio == pytest.approx(1, abs=0.03)


def test_no_capacity_is_learnt_from_a_count_across_a_capacitors_break():
    estimator = adaptive(Cell(60.0), 60.0, store("ultracap"))
    run(estimator, cell := Cell(60.0), [(60, -3.0)], 0.5)
    estimator.wake(0.0, 0.0, cell.step(0.0, 1000.0), 25.0)
    assert estimator.health.soc_correlation > 0.05
    estimator.wake(4.0, 0.0, cell.voltage_v, 25.0)
    assert estimator.health.soc_correlation == 0


@pytest.mark.parametrize(("off_s", "is_settled"), [(5.0, False), (60.0, True)])
def test_a_capacitor_may_still_hold_the_load_that_a_crash_has_ended(off_s, is_settled):
    quick = [(0.3, 0.001)]
    limits = {**store().limits.model_dump(), "max_discharge_a": 300}
    config, cell = store("ultracap", branches=quick, limits=limits), Cell(50.0, branches=quick)
    saved, restarted = Gauge(config), Gauge(config)
    saved.update(0.0, 0.0, cell.voltage_v, 25.0)
    restarted.restore(saved.save(), off_s, unseen_s=5.0)
    cell.step(200.0, 2.0)
    restarted.update(0.0, 0.0, cell.step(0.0, off_s - 4.9), 25.0)
    error_pct, sigma_pct = restarted.published.soc_pct - cell.soc_pct, restarted.published.sigma_pct
    assert abs(error_pct) < 2 * sigma_pct and (abs(error_pct) < 1 and sigma_pct < 4) == is_settled


def test_a_small_load_counts_with_the_ignition_off():
    cell, gauge = Cell(80.0), Gauge(store(sensors={"current_offset_a": 0.002}))
    for _ in range(1200):
        gauge.rest(10.0, -0.03, cell.step(-0.03, 10.0), 25.0)
    assert gauge.published.soc_pct == pytest.approx(cell.soc_pct, abs=0.3) and cell.soc_pct < 71
