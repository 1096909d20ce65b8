"""The learnt response against a circuit whose values are known."""

import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.bench import Desk

FARAD, SERIES_OHM, QUICK_OHM, QUICK_S = 0.41 * 3600 / 16.82, 18 * 0.00043, 18 * 0.00035, 0.3
SLOW_OHM, SLOW_S = 18 * 0.0018, 42


class Capacitor:
    """The preset's circuit, with its resistances and its elastance scaled."""

    def __init__(self, resistance, elastance, step_v=1e-4, skew_ticks=0, further_ohm=0.0):
        self.resistance, self.elastance, self.step_v = resistance, elastance, step_v
        self.emf_v, self.quick_a, self.slow_a = 37.0, 0.0, 0.0
        self.further_ohm, self.further_a = further_ohm, 0.0
        self.sent_v = [37.0] * (skew_ticks + 1)

    def carry(self, desk, current_a, duration_s):
        for _ in range(round(duration_s / 0.01)):
            self.emf_v += self.elastance * current_a * 0.01 / FARAD
            self.quick_a += (current_a - self.quick_a) * -math.expm1(-0.01 / QUICK_S)
            self.slow_a += (current_a - self.slow_a) * -math.expm1(-0.01 / SLOW_S)
            drop_v = SERIES_OHM * current_a + QUICK_OHM * self.quick_a + SLOW_OHM * self.slow_a
            self.further_a += (current_a - self.further_a) * -math.expm1(-0.01)
            true_v = self.emf_v + self.resistance * drop_v + self.further_ohm * self.further_a
            read_v = round(true_v / self.step_v) * self.step_v
            self.sent_v = [*self.sent_v[1:], read_v]
            desk.run(StoreCurrent=current_a, StoreVoltage=self.sent_v[0])
        return desk.core.status.stores[0].parameters


def exercised(desk, capacitor):
    for current_a in (0, -60, 50, -40):
        response = capacitor.carry(desk, current_a, 0.8)
    return response


@settings(max_examples=8)
@given(st.floats(0.8, 2.2), st.floats(0.95, 1.33), st.sampled_from([1e-4, 0.05]), st.integers(0, 2))
def test_the_truth_stays_within_the_range_which_narrows(resistance, elastance, step_v, skew_ticks):
    desk, capacitor = Desk("ultracap42"), Capacitor(resistance, elastance, step_v, skew_ticks)
    rng = random.Random(skew_ticks)
    for current_a in (0, *(sign * rng.uniform(40, 90) for sign in (-1, 1, -1, 1))):
        response = capacitor.carry(desk, current_a, 0.7)
        assert response.resistance.least < resistance < response.resistance.most
        assert response.elastance.least < elastance < response.elastance.most
    assert response.resistance.most < 1.2 * resistance


@pytest.mark.parametrize("further_ohm", [-0.003, 0.0, 0.004])
def test_a_branch_that_the_model_lacks_is_found_and_outlasts_a_restart(further_ohm):
    desk, capacitor = Desk("ultracap42"), Capacitor(1.0, 1.0, further_ohm=further_ohm)
    for current_a in (0, -60, 50, -40, 55, -30, 0):
        found = capacitor.carry(desk, current_a, 2).unmodelled
    assert abs(found.ohm - further_ohm) < min(found.reach_ohm, 0.0015)
    saved, again = json.loads(json.dumps(desk.core.save())), Desk("ultracap42")
    again.core.restore(saved, 1.0)
    assert capacitor.carry(again, 0, 0.1).unmodelled.ohm == pytest.approx(found.ohm, rel=0.05)
    saved["stores"]["store"]["response"][-1] = -1.0
    with pytest.raises(ValueError, match="response is damaged"):
        Desk("ultracap42").core.restore(saved, 1.0)


def test_limits_start_cautious_and_open_up():
    desk, capacitor = Desk("ultracap42"), Capacitor(1.0, 1.0)
    capacitor.carry(desk, 0, 0.2)
    first_w = desk.bus["DischargePower2s"]
    # What the worst store of the stated range could hold: 2.3 times the resistance, 72 % capacity.
    assert first_w < 27 * (37 - 27) / (2.3 * (SERIES_OHM + QUICK_OHM) + 2 / FARAD / 0.72)
    exercised(desk, capacitor)
    capacitor.carry(desk, 20, 2)
    assert desk.bus["DischargePower2s"] > 1.4 * first_w


def test_a_store_that_stops_fitting_is_learnt_anew():
    desk, capacitor = Desk("ultracap42"), Capacitor(1.0, 1.0)
    assert exercised(desk, capacitor).resistance.most < 1.2
    capacitor.resistance = 2.0
    response = exercised(desk, capacitor)
    assert response.resistance.least < 2.0 < response.resistance.most


def test_a_current_that_drifts_at_rest_does_not_teach_a_lower_resistance():
    desk = Desk("ultracap42")
    exercised(desk, capacitor := Capacitor(1.0, 1.0))
    capacitor.carry(desk, 0, 3)
    for n in (*range(130), *[0] * 200):
        desk.run(StoreCurrent=-0.2 * n, StoreVoltage=capacitor.sent_v[0] + 0.001 * (desk.ticks % 3))
    assert desk.core.status.stores[0].parameters.resistance.most > 1


@pytest.mark.parametrize(("least_pct", "most"), [(70, 0.7), (30, 0.45)])
def test_limits_count_on_no_less_resistance_than_the_config_allows(least_pct, most):
    desk = Desk("ultracap42", margins={"least_resistance_pct": least_pct})
    capacitor = Capacitor(0.4, 1.0)
    for current_a in (0, -60, 50, -40, 55, -30, 0):
        found = capacitor.carry(desk, current_a, 2).steady_resistance()
    assert (found.likely, found.most) == pytest.approx((0.4, most), abs=0.06)


def test_a_voltage_that_drifts_under_a_steady_load_teaches_no_resistance():
    desk = Desk("ultracap42")
    exercised(desk, capacitor := Capacitor(1.5, 1.0))
    before = capacitor.carry(desk, 15, 15)
    for _ in range(200):
        capacitor.emf_v -= 0.004
        after = capacitor.carry(desk, 15, 0.1)
    assert after.steady_resistance().likely == pytest.approx(
        before.steady_resistance().likely, abs=0.002
    )
    assert after.resistance.least < 1.5 < after.resistance.most


def test_the_interval_narrows_at_a_bounded_rate():
    desk, capacitor = Desk("ultracap42"), Capacitor(1.0, 1.0)
    capacitor.carry(desk, 0, 0.5)
    soon = capacitor.carry(desk, -100, 0.3).resistance
    assert soon.likely == pytest.approx(1, abs=0.1) and soon.most > 1 + 1.3 * math.exp(-0.3 / 0.7)


def test_a_frozen_current_does_not_teach_a_huge_store():
    desk = Desk("ultracap42")
    for n in range(100):
        desk.run(0.07, StoreCurrent=-40, StoreVoltage=37 - 0.013 * n)
        assert (state := desk.core.status.found[0]) and state.parameters.elastance.most >= 1


def test_it_survives_a_restart_and_fades_over_a_year():
    desk = Desk("ultracap42")
    learnt = exercised(desk, Capacitor(1.6, 1.2))
    saved = json.loads(json.dumps(desk.core.save()))
    most = []
    for off_s in (1.0, 365 * 86_400.0):
        again = Desk("ultracap42")
        again.core.restore(saved, off_s)
        again.run(0.03)
        most.append(again.core.status.stores[0].parameters.resistance.most)
    assert most[0] == pytest.approx(learnt.resistance.most, rel=0.05) and most[1] > 2.3
    saved["stores"]["store"]["response"][0] = -1.0
    with pytest.raises(ValueError, match="response is damaged"):
        Desk("ultracap42").core.restore(saved, 1.0)


def test_a_noisy_current_at_rest_does_not_wear_the_resistance_down():
    desk, rng = Desk("ultracap42"), random.Random(0)
    exercised(desk, capacitor := Capacitor(1.6, 1.0))
    capacitor.carry(desk, 0, 2)
    for _ in range(300):
        desk.run(
            0.1,
            StoreCurrent=rng.gauss(0, 0.5),
            StoreVoltage=capacitor.sent_v[0] + rng.gauss(0, 0.002),
        )
    least, _, most = desk.core.status.stores[0].parameters.resistance
    assert least < 1.6 < most < 1.9


def test_a_known_health_is_in_the_model_and_narrows_the_first_interval():
    desk = Desk(
        "ultracap42", "adaptive", store={"health": {"capacity_pct": 80, "resistance_pct": 170}}
    )
    known = Capacitor(1.7, 1.25).carry(desk, 0, 1.2)
    assert known.series_ohm == pytest.approx(1.7 * SERIES_OHM)
    assert known.ocv_v_per_as == pytest.approx(1.25 / FARAD, rel=0.02)
    assert known.resistance == pytest.approx((0.78, 1, 1.22), abs=0.02)
    assert (desk.bus["StoreCapacity"], desk.bus["StoreResistance"]) == pytest.approx(
        (80, 170), rel=0.03
    )


def test_what_was_learnt_under_another_health_is_not_applied_twice():
    desk, capacitor = Desk("ultracap42"), Capacitor(1.7, 1.0)
    exercised(desk, capacitor)
    again = Desk("ultracap42", store={"health": {"resistance_pct": 170}})
    again.core.restore(desk.core.save(), 1.0)
    assert capacitor.carry(again, 0, 0.1).resistance.likely == pytest.approx(1, abs=0.05)
    assert again.bus["StoreSoc"] == pytest.approx(desk.bus["StoreSoc"], abs=4)


def test_a_frozen_voltage_teaches_nothing():
    desk = Desk("ultracap42")
    desk.run(0.3)
    desk.run(0.5, StoreCurrent=-100)
    assert desk.core.status.stores[0].parameters.resistance.likely == pytest.approx(1.5, abs=0.02)


def test_a_step_within_a_sensors_errors_opens_up_nothing():
    desk, capacitor = Desk("ultracap42"), Capacitor(0.8, 1.0)
    for current_a in (0, 2, -2) * 4:
        response = capacitor.carry(desk, current_a, 0.5)
    assert response.resistance.most > 1.8
    assert desk.core.save()["stores"]["store"]["response"] == []
    assert exercised(desk, capacitor).resistance.most < 1.1


@pytest.mark.parametrize(("colder_c", "most"), [(0, 2.3), (10, 2.3 * 1.3)])
def test_below_the_tables_the_resistance_may_be_higher_still(colder_c, most):
    desk = Desk("lic48")
    desk.run(0.3, StoreVoltage=45, StoreTemperature=-10 - colder_c)
    assert desk.core.status.stores[0].parameters.resistance.most == pytest.approx(most, rel=0.02)


def test_one_step_teaches_though_the_voltage_then_stands_still():
    """As a coarse voltmeter without noise does."""
    desk = Desk("lic48")
    desk.run(0.55, StoreVoltage=45)
    ohm = desk.core.status.stores[0].parameters.series_ohm
    desk.run(0.5, StoreCurrent=-10, StoreVoltage=45 - 10 * 2.0 * ohm)
    assert desk.core.status.stores[0].parameters.resistance.likely == pytest.approx(2.0, abs=0.2)


def test_suspect_readings_narrow_nothing_and_leave_nothing_behind():
    calm = {"signal_stuck": {"enabled": False}}
    desk, capacitor = Desk("ultracap42", faults={"store": calm}), Capacitor(1.0, 1.0)
    assert exercised(desk, capacitor).resistance.most < 1.2
    capacitor.carry(desk, 0, 2)
    capacitor.emf_v += 2.5
    assert exercised(desk, capacitor).resistance.most >= 2.29
    capacitor.carry(desk, 0, 2)
    assert desk.core.status.stores[0].uncertainty_v > 0
    capacitor.emf_v -= 2.5
    assert capacitor.carry(desk, 0, 1).resistance == pytest.approx((0.7, 1.5, 2.3), abs=0.05)
    assert exercised(desk, capacitor).resistance.most < 1.2


def test_nothing_is_kept_from_a_current_that_may_have_been_clipped():
    desk, capacitor = Desk("ultracap42"), Capacitor(1.0, 1.0)
    assert exercised(desk, capacitor).resistance.most < 1.3
    capacitor.carry(desk, -260, 0.1)
    assert capacitor.carry(desk, 60, 1.4).resistance.most > 2.2
    assert exercised(desk, capacitor).resistance.most < 1.3
