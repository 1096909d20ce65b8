"""Current and voltage against each other, on a store with round numbers: 1 V is 5 %."""

import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from bms.config.control import Margins
from bms.config.faults import StoreFaults
from bms.config.store import StoreConfig
from bms.diagnosis.band import Bands
from bms.diagnosis.diagnosis import Diagnosis, SensorState
from bms.diagnosis.sensors import SensorTests
from bms.readings.pairs import Pair
from bms.store.parameters import CircuitParameters, Range
from bms.store.point import Point
from tests.support.by_hand import NONE, at_rest

ONE, MARGINS = Range(0.9, 1.0, 1.1), Margins(least_resistance_pct=50, most_resistance_pct=200)
RESISTOR = CircuitParameters(0.01, [], 0.0, 0.0, ONE, ONE, NONE)


@cache
def config(chemistry="ultracap"):
    limits = {"min_voltage_v": 20, "max_voltage_v": 40, "max_discharge_a": 1000, "max_charge_a": 9}
    cell = {"capacity_ah": 1, "ocv": {"discharge_v": [[20, 40]]}, "circuit": {"series_ohm": 0.01}}
    store = {"chemistry": chemistry, "limits": limits, "rest": {"current_a": 0.5}, "cell": cell}
    return StoreConfig.model_validate(store)


def point(v=0.0, a=0.0, span_s=0.1, charge_as=0.0, gap=False, clipped=False, **parts):
    """Voltages are their distance from 30 V."""
    pair = Pair(a, 30 + v, 0.0, 0.0, span_s, charge_as, 0.0, clipped=clipped, gap=gap)
    return Point(pair, 0.01 * a, 0.0, 0.0, 0.0, 0.0, 0.0)._replace(**parts)


class Watched(SensorTests):
    def __init__(self, **first):
        super().__init__(config(), MARGINS)
        self.see(gap=True, **first).see(**first)

    def see(self, v=0.0, a=0.0, **more):
        self.is_checked = self.diagnose(point(v, a, **more), RESISTOR)
        return self

    def hold(self, duration_s, v=0.0, a=0.0):
        for _ in range(100):
            self.see(v, a, span_s=duration_s / 100)
        return self


def band(chemistry="ultracap", unmodelled_v=0.0, last=None, now=None, **parameters):
    bands = Bands(config(chemistry), MARGINS)
    return bands.between(
        last or point(), now or point(), RESISTOR._replace(**parameters), unmodelled_v
    )


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("part", "low", "high"),
    [("instant_v", 0.5 / 1.15, 2.3), ("quick_v", 0.25, 4), ("slow_v", 0.25, 4)],
)
def test_each_part_of_the_drop_may_be_that_of_a_store_of_any_age(sign, part, low, high):
    last, now = point(**{part: 1.0}), point(**{part: 1.0 + 2 * sign})
    found = band(last=last, now=now, resistance=Range(1.1, 1.2, 1.3))
    assert found == approx(sorted(2 * sign * each for each in (low, 1.2, high)))


def test_what_has_been_identified_only_widens_the_band():
    found = band(now=point(a=100), resistance=Range(0.23, 1.0, 3.0))
    assert found == approx((0.2, 1, 3.45))


@pytest.mark.parametrize(("chemistry", "low"), [("ultracap", 1 / 1.15**2), ("lfp", 0)])
@pytest.mark.parametrize(("most", "high"), [(1.1, 1 / 0.72), (2.0, 2.0)])
def test_only_a_capacitors_ocv_must_follow_its_charge(chemistry, low, most, high):
    known = {"ocv_v_per_as": 0.02, "elastance": Range(0.9, 1.05, most)}
    found = band(chemistry, now=point(charge_as=100), **known)
    assert found == approx((2 * low, 2.1, 2 * 1.15 * high))


@pytest.mark.parametrize(("span_s", "share"), [(0.5, 0.1), (20, 1)])
def test_polarisation_that_the_model_lacks_may_creep_in_and_out(span_s, share):
    loaded = point(a=-100, span_s=span_s, quick_v=-0.3, slow_v=-0.2)
    assert band("lfp", last=loaded, now=loaded) == approx((-3 * share, 0, 0))
    assert band("ultracap", last=loaded, now=loaded) == (0, 0, 0)
    assert band(unmodelled_v=-2, now=point(span_s=span_s)) == approx((0, 0, 2 * share))


@pytest.mark.parametrize(("chemistry", "is_healthy"), [("lfp", True), ("ultracap", False)])
def test_a_batterys_series_resistance_may_hide_a_quick_branch(chemistry, is_healthy):
    """Half of it follows the current with 0.7 s."""
    tests, lag_a, worst_v = SensorTests(config(chemistry), MARGINS), 0.0, 0.0
    for n in range(400):
        current_a = -300 * (n // 40 % 2)
        lag_a += (current_a - lag_a) * -math.expm1(-0.1 / 0.7)
        tests.diagnose(point(0.005 * (current_a + lag_a), current_a), RESISTOR)
        worst_v = max(worst_v, abs(tests.residual_v))
    assert (worst_v < 0.6) == is_healthy


def test_charge_acceptance_may_give_an_overvoltage_or_none():
    last, now = point(charging_a=5), point(charging_a=15, span_s=0.5)
    found = band(last=last, now=now, acceptance_ohm=Range(0.0, 0.05, 0.1))
    assert found == approx((0, 0.5, 2 + 0.15))


def test_the_skew_of_both_points_is_allowed_for():
    assert band(last=point(skew_v=0.1), now=point(skew_v=0.2)) == approx((-0.6, 0, 0.6))


@given(st.floats(0.5, 2), st.lists(st.floats(-500, 500), max_size=20))
def test_a_healthy_store_leaves_no_evidence(ratio, currents_a):
    watched = Watched()
    for current_a in currents_a:
        watched.see(ratio * 0.01 * current_a, current_a)
    assert (watched.residual_v, watched.stuck_v, watched.reversals) == approx((0, 0, 0), abs=1e-9)


def test_the_residual_sums_what_is_outside_the_band_and_decays():
    watched = Watched().see(0.3).see(0.5).see(4.0, 100)
    assert watched.is_checked and watched.residual_v == approx(0.5 + 1.2, rel=0.01)
    watched = Watched().see(5).hold(30, 5)
    assert (watched.residual_v, watched.step_v) == approx((5 / math.e, 5 / math.e**0.25), rel=0.01)


def test_what_the_band_has_let_in_may_relax_for_a_while():
    def left_v(after_s):
        return Watched().see(2, 100).hold(after_s, 2, 100).see(1, 100, span_s=5).residual_v

    assert (left_v(0), left_v(30)) == approx((0, 1 / math.e - 1), abs=0.01)


def test_nothing_is_checked_across_a_gap_from_its_first_sample_or_with_a_clipped_current():
    watched = Watched().see(2, 100).see(7, 100)
    assert not watched.see(-5, gap=True).is_checked and not watched.see(3).is_checked
    assert not watched.see(8, clipped=True).is_checked
    assert (watched.residual_v, watched.step_v) == (0, 0)
    assert watched.see(7, span_s=5).residual_v == approx(-1)
    assert not SensorTests(config(), MARGINS).diagnose(point(), RESISTOR)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("voltages_v", "residual_v", "step_v"),
    [
        ([0.59], 0.59, 0),
        ([0.61], 0.61, 0.61),
        ([2, 4], 4, 4),
        ([5, 3.1], 3.1, 3.1),
        ([5, 2.9], 0, 0),
        ([5, 2.9, 0], -2.9, 0),
        ([5, 0, -2.9], -2.9, -2.9),
        ([0.5, 1, 1.5, -3], 0, 0),
        ([0.5, -3], -3, -3.5),
        ([1, 1.45, 1.9], 1.9, 1),
        ([1, 1.55, 2.1], 2.1, 0),
        ([1, 0.5], 0.5, 1),
    ],
)
def test_a_step_stands_until_it_is_taken_back_or_the_voltage_moves_on(
    sign, voltages_v, residual_v, step_v
):
    watched = Watched()
    for voltage_v in voltages_v:
        watched.see(sign * voltage_v, span_s=1e-6)
    assert (watched.residual_v, watched.step_v) == approx(
        (sign * residual_v, sign * step_v), abs=1e-3
    )


def test_a_step_is_taken_back_though_the_residual_has_decayed():
    watched = Watched().see(5).hold(90, 5).see(0)
    assert (watched.residual_v, watched.step_v) == (0, 0)


@pytest.mark.parametrize(("seen_v", "stands"), [(-0.9, False), (-1.1, True)])
def test_a_step_that_is_mostly_the_currents_does_not_stand(seen_v, stands):
    # The current explains a rise of 1 V at the least.
    assert bool(Watched().see(-3).see(seen_v - 3, 230).step_v) == stands


@pytest.mark.parametrize(("after_s", "step_v"), [(14.5, 0), (15, 5)])
def test_nor_does_one_soon_after_a_gap_or_a_restart(after_s, step_v):
    (restarted := SensorTests(config(), MARGINS)).restarted()
    for each in (point(gap=True), point(), point(span_s=after_s), point(5)):
        restarted.diagnose(each, RESISTOR)
    assert Watched().see(gap=True).see().hold(after_s).see(5).step_v == restarted.step_v == step_v


def test_no_step_stands_across_a_clipped_current():
    assert Watched().see(5).step_v == 5
    assert Watched().see(5).see(5, clipped=True).see(5).see(10).step_v == 0


@pytest.mark.parametrize(
    ("currents_a", "is_saturated"),
    [((-1200, -1200), True), ((-1200, -1201), False), ((-900, -900), False)],
)
def test_a_current_that_stands_still_beyond_the_limits_is_saturated(currents_a, is_saturated):
    watched = Watched()
    for current_a in currents_a:
        watched.see(0, current_a, clipped=True)
    assert watched.is_saturated == is_saturated


@pytest.mark.parametrize(("after_s", "left_v"), [(0, 1), (55, 0.63), (70, 0)])
def test_a_clear_keeps_only_a_step(after_s, left_v):
    (watched := Watched().see(1).see(1.4).hold(after_s, 1.4)).clear()
    assert (watched.residual_v, watched.step_v) == approx((left_v, left_v), abs=0.01)


def test_a_reading_is_stuck_by_the_most_that_it_has_missed_until_it_moves():
    current = Watched(a=5).see(1, 5).hold(30, 1, 5).see(2, 5).see(1.5, 5)
    assert current.stuck_v == approx(1 + 1 / math.e, rel=0.01)
    assert current.see(1.6, 5.001).stuck_v == 0 and current.see(2.6, 5.001).stuck_v == approx(1)
    voltage = Watched().see(a=230).see(a=0.1)
    assert voltage.stuck_v == approx(1) and voltage.see(0.001, 0.2).stuck_v == 0


@pytest.mark.parametrize(
    ("current_a", "creep_v", "ends"),
    [(0, 0, True), (-0.5, 0.3, True), (-0.6, 0, False), (0, 0.5, False)],
)
def test_a_current_that_is_stuck_at_rest_is_excused_after_three_calm_seconds(
    current_a, creep_v, ends
):
    watched = Watched(a=current_a).see(2, current_a).see(2 + creep_v, current_a, span_s=2)
    assert watched.see(2 + creep_v, current_a, span_s=0.9).stuck_v >= 2
    assert (watched.see(2 + creep_v, current_a, span_s=0.2).stuck_v == 0) == ends


@pytest.mark.parametrize(("calm_s", "ends"), [(2.9, False), (3.1, True)])
def test_a_clear_at_rest_frees_a_voltage_that_stood_still(calm_s, ends):
    (watched := Watched().see(a=230).see(a=0.1).see(a=0.2, span_s=calm_s)).clear()
    assert (watched.stuck_v == 0) == ends


def votes(*readings):
    watched = Watched()
    return [watched.see(*each[:2], span_s=(*each, 0.1)[2]).reversals for each in readings]


def test_each_wrong_answer_is_a_vote_and_a_right_one_takes_one_back():
    wrong, right = [(-1, 50), (0, 0)], [(0.5, 50), (0, 0)]
    assert votes(*right, *wrong * 3, *right) == [0, 0, 1, 2, 3, 4, 4, 4, 3, 2]


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_vote_takes_a_sure_step_and_a_sure_answer(sign):
    # 23 A are sure to move the voltage by 0.1 V.
    cases = (1, 22), (1, 24), (0.09, 24), (0.11, 24)
    assert [votes((-sign * v, sign * a))[0] for v, a in cases] == [0, 1, 0, 1]


def test_small_changes_are_summed_until_they_have_a_sign():
    assert votes((-0.04, 10), (-0.08, 20), (-0.12, 30), (-0.2, 40)) == [0, 0, 1, 1]
    assert votes((0.04, -10), (0.08, -20), (0.12, -30)) == [0, 0, 1]
    assert votes((1, 1), (0, 50)) == [0, 1]


def test_quiet_takes_votes_back_and_sooner_after_a_trip():
    assert votes((-1, 50), (0, 0), *[(0, 0, 2.9), (0, 0, 0.2)] * 2) == [1, 2, 2, 1, 1, 0]
    watched = Watched().see(-1, 50).see()
    for span_s, left in ((0.7, 2), (0.1, 1)):
        watched.diagnose(point(span_s=span_s), RESISTOR, has_failed=True)
        assert watched.reversals == left


@pytest.mark.parametrize(
    ("voltage_v", "fault", "state", "uncertainty_v", "factor"),
    [
        (0.59, "battery_signal_stuck", SensorState.OK, 0, 1),
        (-1.0, "", SensorState.SUSPECT, 1.5, 0.8),
        (6.0, "", SensorState.SUSPECT, 9, 0),
        (0.0, "store_signal_stuck", SensorState.FAILED, 0, 1),
        (0.0, "store_current_reversed", SensorState.FAILED, 0, 1),
    ],
)
def test_the_state_and_what_it_leaves_of_the_limits(voltage_v, fault, state, uncertainty_v, factor):
    diagnosis, rested = (
        Diagnosis("store", config(), StoreFaults(), MARGINS),
        at_rest(config(), RESISTOR),
    )
    assert (diagnosis.state, diagnosis.uncertainty_v, diagnosis.factor) == (SensorState.OK, 0, 1)
    for each in (point(gap=True), point(), point(voltage_v)):
        diagnosis.diagnose(replace(rested, point=each), [fault])
    assert diagnosis.state is state
    assert (diagnosis.uncertainty_v, diagnosis.factor) == approx((uncertainty_v, factor))
    report = diagnosis.report(rested, False)
    assert (report.unexplained_pct, report.stuck_pct) == approx([5 * abs(voltage_v)] * 2)
    assert diagnosis.report(None, False).unexplained_pct is None
