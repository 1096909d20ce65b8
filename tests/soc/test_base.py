"""The ignition-on rule of the two dynamic-compensation papers."""

import pytest

from bms.soc.gauge import Gauge
from tests.support.estimators import hold, started, store

PAPERS = ["coulomb", "dynamic", "ocv-reset", "dcir-reset", "mixed-reset", "ekf", "partition"]


@pytest.mark.parametrize("name", PAPERS)
@pytest.mark.parametrize(
    ("off_s", "band_pct", "ocv_pct", "expected_pct"),
    [
        (1799, 0.0, 30, 60),
        (1800, 0.0, 30, 30),
        (1800, 0.0, 59, 59),
        (1799, 10.0, 30, 60),
        (1800, 10.0, 50.5, 60),
        (1800, 10.0, 69.5, 60),
        (1800, 10.0, 49.5, 49.5),
        (1800, 10.0, 70.5, 70.5),
    ],
)
def test_stored_soc_or_the_ocv_s(name, off_s, band_pct, ocv_pct, expected_pct):
    estimator = started(name, store(rest={"band_pct": band_pct}), 60.0, 3.6)
    estimator.wake(off_s, 0.0, 3 + ocv_pct / 100, 25.0)
    assert estimator.soc_pct == pytest.approx(expected_pct)


def test_a_soc_kept_by_the_band_is_no_longer_claimed_to_be_exact():
    estimator = started("dynamic", store(rest={"band_pct": 10.0}), 60.0, 3.6)
    estimator.wake(1800, 0.0, 3.52, 25.0)
    assert 2 * estimator.sigma_pct >= 8


def test_rest_adds_up_across_restarts():
    config = store(estimator="dynamic")
    gauge = Gauge(config)
    gauge.seed(60.0)
    gauge.sleep(1000)
    for off_s, expected_pct in ((700, 60), (800, 40)):
        again = Gauge(config)
        again.restore(gauge.save(), off_s)
        again.update(0.01, 0.0, 3.4, 25.0)
        assert again.published.soc_pct == pytest.approx(expected_pct)


def test_a_start_under_load_allows_for_the_series_drop():
    estimator = started("coulomb", store(), 60.0, 3.6)
    estimator.wake(1800, -5.0, 3.4 - 5 * 0.02, 25.0)
    assert estimator.soc_pct == pytest.approx(40)


@pytest.mark.parametrize(
    ("last_a", "temperature_c", "expected_pct"),
    [(-1.0, 0.0, 50), (1.0, 0.0, 46), (-1.0, 40.0, 40), (1.0, 40.0, 36), (-1.0, 10.0, 47.5)],
)
def test_the_table_is_chosen_by_temperature_and_last_direction(last_a, temperature_c, expected_pct):
    ocv = {
        "temperature_c": [0.0, 40.0],
        "discharge_v": [[3.0, 4.0], [3.1, 4.1]],
        "charge_v": [[3.04, 4.04], [3.14, 4.14]],
    }
    counter, reader = (
        started(n, store(cell={"ocv": ocv}), 9.0, 3.5) for n in ("coulomb", "voltage")
    )
    for estimator in (counter, reader):
        hold(estimator, 1, last_a, 3.5)
        hold(estimator, 1, -last_a / 100, 3.5)  # a sensor's noise is no change of direction
    counter.wake(1800, 0.0, 3.5, temperature_c)
    reader.update(1.0, 0.0, 3.5, temperature_c)
    assert (counter.soc_pct, reader.soc_pct) == pytest.approx((expected_pct, expected_pct))


@pytest.mark.parametrize("name", ["adaptive", "coulomb", "ekf"])
def test_gathered_ticks_keep_soc_within_a_step_of_the_bus(name):
    each, gathered = Gauge(store(estimator=name)), Gauge(store(estimator=name))
    for gauge in (each, gathered):
        gauge.seed(60.0)
    for n in range(900):
        sample = 0.01, [0.02, -3.0, 0.5, 400.0, -0.1][n // 23 % 5] / 10, 3.6, 25.0
        each.update(*sample)
        gathered.tick(*sample)
        assert gathered.published.soc_pct == pytest.approx(each.published.soc_pct, abs=0.01)
        assert gathered.charge_ah == pytest.approx(each.charge_ah)
    gathered.sleep(1.0)
    assert gathered.published.soc_pct == pytest.approx(each.published.soc_pct, abs=1e-9)
