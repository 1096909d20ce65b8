"""Short versions of the papers' experiments, held to the same targets."""

import pytest

from hil.experiments import experiment_named
from hil.experiments.base import Trial, below, summary
from hil.experiments.tester import remaining_pct
from hil.experiments.ultracap import cycle_a
from hil.plant.ultracap import Ultracap


def rows_of(name):
    experiment = experiment_named(name)
    outcomes = [
        experiment.run(Trial(case, 0, True), lambda share: None) for case in experiment.cases
    ]
    return {row.label: row for row in experiment.assess(outcomes)}


def misses(rows):
    assert any(row.met for row in rows.values())
    return [row for row in rows.values() if row.met is False]


def test_ultracap():
    rows = rows_of("ultracap")
    assert misses(rows) == []
    assert rows["coulomb: RMSE"].mean > 2 * rows["dynamic: RMSE"].mean


def test_no_rest():
    rows = rows_of("no-rest")
    assert misses(rows) == []
    assert rows["dynamic: corrections"].worst == 0


def test_system():
    assert misses(rows_of("system")) == []


def test_profiles():
    rows = rows_of("profiles")
    assert misses(rows) == []
    assert rows["coulomb: RMSE"].mean == pytest.approx(10.52 / 2, rel=0.25)  # half the length


def test_aged():
    assert misses(rows_of("aged")) == []


def test_the_cycle_is_balanced_and_can_be_kept_from_resting():
    usual_a, restless_a = (cycle_a(Ultracap(), 0.5, least_a) for least_a in (0.0, 6.0))
    assert len(usual_a) == 492
    assert (usual_a.sum(), restless_a.sum()) == pytest.approx((0, 0), abs=1e-9)
    assert abs(usual_a[-12:]).max() < 5 < abs(restless_a).min()


def test_the_reference_discharge_finds_the_charge_left():
    assert remaining_pct(Ultracap(78.5), 4.0) == pytest.approx(78.5, abs=0.1)


def test_targets_can_be_missed():
    assert summary("", [1.0, 2.0], "", 1.5, 2.0).met is True
    assert summary("", [1.0, 2.1], "", 1.5).met is False
    assert summary("", [1.0, 2.1], "", 2.0, 2.0).met is False
    assert summary("", [1.0, float("nan")], worst_at_most=2.0).met is False
    assert summary("", [1.0]).met is None
    assert below("", [1.0], "", [2.0], [1.0]).met is False
