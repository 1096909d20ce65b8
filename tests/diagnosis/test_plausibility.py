"""Current and voltage against each other, on a store with round numbers: 1 V is 5 %."""

import math
from dataclasses import replace
from functools import cache

import pytest
from pytest import approx

from bms.config.store import StoreConfig
from bms.diagnosis.plausibility import Plausibility, Suspicion
from bms.diagnosis.sag import Sag
from bms.store.recent import Recent
from bms.store.response import Range, Response
from tests.support.by_hand import NONE, RATIO, at_rest

RESISTOR = Response(0.01, [0.01, 0.0], 0.0, 0.0, RATIO, Range(0.9, 1.0, 1.5), NONE)
CAPACITOR = RESISTOR._replace(ocv_v_per_as=0.01)
ANYTHING = RESISTOR._replace(resistance=Range(0.0, 1.0, 100.0))
ACCEPTING = RESISTOR._replace(acceptance_ohm=Range(0.0, 0.05, 0.1))
STUCK, IMPLAUSIBLE = Suspicion(True, False), Suspicion(False, True)


@cache
def resting():
    branches = [{"tau_s": 0.3, "ohm": 0.01}, {"tau_s": 30, "ohm": 0.02}]
    limits = {"min_voltage_v": 20, "max_voltage_v": 40, "max_discharge_a": 1000, "max_charge_a": 9}
    cell = {"capacity_ah": 1, "ocv": {"discharge_v": [[20, 40]]}}
    cell["circuit"] = {"series_ohm": 0.01, "branches": branches}
    store = {"chemistry": "ultracap", "limits": limits, "rest": {"current_a": 0.5}, "cell": cell}
    return at_rest(StoreConfig.model_validate(store), RESISTOR)


class Watched(Plausibility):
    """It has seen one reading, and takes that for sound. Voltages are their distance from 30 V."""

    def __init__(self, response=RESISTOR, is_sound=True, **first):
        super().__init__(resting().config)
        self.response, self.suspicion = response, Suspicion(False, False)
        self.paired_s = 0.0
        self.see(**first)
        if is_sound:
            self._starts_left = 0

    def see(self, v=0.0, a=0.0, dt_s=0.1, quick_a=None, slow_a=0.0, **fields):
        fields |= {"lags_a": [a if quick_a is None else quick_a, slow_a], "response": self.response}
        self.paired_s += dt_s
        if self.is_due(dt_s, a, self.paired_s):
            self.judge(replace(resting(), voltage_v=30 + v, current_a=a, **fields), self.suspicion)
        return self

    def hold(self, duration_s, **reading):
        for _ in range(30):
            self.see(dt_s=duration_s / 30, **reading)
        return self


def test_nothing_is_known_of_one_reading_and_the_next_is_judged_after_100_ms():
    watched = Watched(dt_s=0.01)
    for _ in range(9):
        watched.see(5, dt_s=0.01)
    assert (watched.unexplained_pct, watched.stuck_pct) == (None, None)
    assert (watched.reversed_votes, watched.doubt_v) == (0, 0)
    assert watched.see(5, dt_s=0.01).unexplained_pct == approx(25)
    assert watched.see(0, dt_s=0.09).unexplained_pct == approx(25)


# Of a step to 200 A and 4 V, a reading has only the current or only the voltage.
@pytest.mark.parametrize("straddling", [{"a": 200}, {"v": 4}])
@pytest.mark.parametrize("start", ["first", "gap", "clear", "second"])
def test_a_sum_does_not_start_from_a_reading_that_straddles_a_step(start, straddling):
    if start == "first":
        watched = Watched(is_sound=False, **straddling)
    elif start == "clear":
        (watched := Watched().see(**straddling)).forgive()
    else:
        (watched := Watched()).interrupt()
        (watched.see() if start == "second" else watched).see(**straddling)
    assert watched.see(4, 200).hold(3, v=4, a=200).unexplained_pct == 0
    assert watched.see(14, 200).unexplained_pct > 25


def test_readings_that_never_agree_are_summed_from_the_third():
    watched = Watched(is_sound=False)
    assert [watched.see(v).unexplained_pct for v in (1, 2, 3)] == approx([0, 0, 5])
    assert Watched(is_sound=False).see(0.5).see(1.5).unexplained_pct == approx(7.5, abs=0.01)


# The model's change is 2 V in each. The resistance may be 0.8 to 2 times the model's and the
# OCV's slope 0.9 to 1.5 times, with 15 % to spare, or a factor of 2 for the slow branches.
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("part", "least_v", "most_v"),
    [("quick", 1.6 / 1.15, 4.6), ("slow", 0.8, 8.0), ("ocv", 1.8 / 1.15, 3.45)],
)
def test_what_the_current_explains_and_how_the_rest_is_forgotten(sign, part, least_v, most_v):
    response, step = RESISTOR, {"slow_a" if part == "slow" else "a": sign * 100}
    if part == "ocv":
        response = CAPACITOR._replace(series_ohm=0.0, quick_ohms=[0.0, 0.0])
        step |= {"quick_a": 0.0}
    for seen_v, beyond_pct in ((least_v + 0.01, 0), (least_v - 1, 5), (most_v + 2, 10)):
        watched = Watched(response).see(sign * seen_v, dt_s=2, **step)
        assert watched.unexplained_pct == approx(beyond_pct)
    watched.hold(30, v=sign * seen_v, **({} if part == "ocv" else step))
    assert watched.unexplained_pct == approx(10 / math.e, rel=0.03)


def test_the_parts_add_up_and_charge_is_counted_between_two_judgements():
    watched = Watched(CAPACITOR)
    watched.see(a=300, dt_s=0.05).see(10, a=100, slow_a=25, dt_s=0.05)
    assert watched.unexplained_pct == approx(5 * (10 - 2 * 2.3 - 0.5 * 4 - 0.2 * 1.725))


def test_charge_from_before_a_gap_is_not_counted_after_it():
    watched = Watched(CAPACITOR).see(a=900, dt_s=0.05)
    watched.interrupt()
    assert watched.see(3).see(3.5).unexplained_pct == approx(2.5)


def test_a_branch_that_is_still_settling_may_be_ahead_of_the_model():
    # 1.4 V so far and 0.6 V to come, of which half may be there, at twice the resistance.
    watched = Watched().see(-5, a=-100, quick_a=-40)
    assert watched.unexplained_pct == approx(5 * (5 - 1.4 * 2.3 - 0.6))


@pytest.mark.parametrize(("soc_pct", "left_v"), [(0, 3), (45, 1)])
def test_a_charge_may_leave_an_overvoltage_that_goes_at_any_time(soc_pct, left_v):
    # Twice what the most resistance to charge gives, but no more than is above the OCV.
    charged = {"charging_a": 15, "soc_pct": soc_pct}
    at_once, later = Watched(ACCEPTING, **charged), Watched(ACCEPTING, **charged).hold(30)
    assert at_once.see(**charged).see(-4).unexplained_pct == approx(5 * (4 - left_v), abs=0.1)
    assert at_once.stuck_pct == approx(at_once.unexplained_pct)
    assert later.see(-4).unexplained_pct == approx(5 * (4 - left_v / math.e), abs=0.1)
    at_once.suspicion = IMPLAUSIBLE
    assert at_once.see(-4).unexplained_pct == approx(5 * (4 - left_v) * (left_v < 3), abs=0.1)


def test_doubt_begins_at_three_per_cent_and_in_the_second_period():
    assert Watched().see(0.59).see(0.59).doubt_v == 0
    watched = Watched()
    assert watched.see(0.62).doubt_v == 0 and watched.see(0.62).doubt_v == approx(0.62, abs=0.01)
    assert watched.see(0).doubt_v == 0


def test_under_load_the_doubt_reaches_to_the_far_end_of_what_is_explained():
    assert Watched().see(6, a=100).see(6, a=100).doubt_v == approx(6 - 1.6 / 1.15, rel=0.01)


def test_what_is_learnt_counts_unless_doubtful_readings_have_taught_it():
    calm, doubtful, tripped = Watched().see(), Watched().see(1), Watched().see()
    tripped.suspicion = STUCK
    for watched, beyond_pct in ((calm, 0), (doubtful, 17), (tripped, 17)):
        watched.response = ANYTHING
        assert watched.see(8, a=100).unexplained_pct == approx(beyond_pct, abs=0.1)


def tripped_by(*voltages_v, watched=None):
    watched = watched or Watched()
    watched.suspicion = IMPLAUSIBLE
    for voltage_v in voltages_v:
        watched.see(voltage_v)
    return watched


@pytest.mark.parametrize(
    ("voltages_v", "standing_v"),
    [([1.1, 2.2], 0), ([1.3, 2.6], 2.6), ([-6], 6), ([6, 3.7], 3.7), ([6, 3.5], 0), ([6, -5], 5)],
)
def test_after_a_trip_only_a_jump_stands_until_most_of_it_is_taken_back(voltages_v, standing_v):
    assert tripped_by(*voltages_v).unexplained_pct == approx(5 * standing_v, rel=0.01)


@pytest.mark.parametrize(
    ("before_a", "then_v", "then_a", "stands"),
    [(-20, 3.19, 0, False), (-20, 3.21, 0, True), (-20, 3, -11, True), (-20.1, 3, 0, True)],
    ids=["alone", "with the voltage", "too little", "never frozen"],
)
def test_a_jump_is_a_frozen_currents_if_that_then_leaps_alone(before_a, then_v, then_a, stands):
    watched = Watched(a=-20).see(a=-20).see(3, a=-20)
    watched.suspicion = IMPLAUSIBLE
    assert watched.see(3, a=before_a).see(3, a=before_a).unexplained_pct > 14
    assert (watched.see(then_v, then_a).unexplained_pct > 14) == stands


@pytest.mark.parametrize(("voltages_v", "stands"), [((4, 0), False), ((-3, 5), True)])
def test_a_jump_that_is_taken_back_in_two_leaves_nothing(voltages_v, stands):
    watched = Watched().see(10)
    watched.suspicion = IMPLAUSIBLE
    assert watched.see(voltages_v[0]).unexplained_pct == 0
    assert (watched.see(voltages_v[1]).unexplained_pct > 0) == stands


def test_a_dead_voltage_may_come_back_though_the_current_has_leapt_meanwhile():
    watched = Watched().see(-30)
    watched.suspicion = IMPLAUSIBLE
    assert watched.see(-30, a=-200).see(-30).see(0).unexplained_pct == 0


def test_a_jump_fades_over_minutes_but_what_crept_in_over_seconds():
    assert tripped_by(6).hold(120, v=6).unexplained_pct == approx(30 / math.e, rel=0.03)
    assert tripped_by(6).hold(3, v=6).doubt_v == approx(6 / math.e**2, rel=0.1)
    old = Watched().see(6).hold(30, v=6)
    assert tripped_by(6, watched=old).unexplained_pct == approx(30 / math.e, rel=0.03)


@pytest.mark.parametrize(("against_v", "stands"), [(2.5, False), (3.1, True)])
def test_a_jump_that_is_mostly_the_currents_does_not_stand(against_v, stands):
    # The current explains a rise of 2.8 V at the least.
    assert bool(tripped_by().see(-against_v, a=200).unexplained_pct) == stands


@pytest.mark.parametrize(("after_s", "standing_pct"), [(14.5, 0), (15, 30)])
def test_nor_does_one_within_15_s_of_a_gap(after_s, standing_pct):
    watched = tripped_by(-6)
    watched.interrupt()
    assert watched.see().hold(after_s).see(6).unexplained_pct == approx(standing_pct)


def test_waiting_for_the_first_reading_is_no_gap():
    watched = Plausibility(resting().config)
    watched.interrupt()
    for n, voltage_v in enumerate((30, 30, 36)):
        assert watched.is_due(0.1, 0.0, paired_s=n)
        watched.judge(replace(resting(), voltage_v=voltage_v), IMPLAUSIBLE)
    assert watched.unexplained_pct == approx(30)


def test_a_current_that_stands_still_is_stuck_until_it_moves():
    watched = Watched(a=5).see(a=5).see(1, a=5).see(2, a=5)
    assert watched.stuck_pct == approx(10, rel=0.01)
    assert watched.hold(30, v=2, a=5).stuck_pct == approx(10 / math.e, rel=0.03)
    assert watched.see(2, a=5.001).stuck_pct == approx(0, abs=0.001)


def test_so_is_a_voltage():
    watched = Watched(ACCEPTING, charging_a=15).see().see(a=50).see(a=100)
    assert watched.stuck_pct == approx(5 * 1.6 / 1.15, rel=0.01)
    assert watched.hold(30, a=100).stuck_pct == approx(5 * 1.6 / 1.15, rel=0.04)
    assert watched.see(0.001, a=100).stuck_pct == 0


def test_a_step_that_the_other_reading_shows_a_period_later_is_not_stuck():
    assert Watched().see(a=100).see(2, a=100).see(2, a=100).stuck_pct == 0
    assert Watched().see(2).see(2, a=100).see(2, a=100).stuck_pct == 0


def stuck_at(current_a):
    watched = Watched(a=current_a).see(a=current_a).see(2, a=current_a)
    watched.suspicion = STUCK
    return watched


@pytest.mark.parametrize(("current_a", "ends"), [(0, True), (-0.5, True), (-0.6, False)])
def test_a_stuck_current_that_reads_rest_is_excused_after_three_calm_seconds(current_a, ends):
    watched = stuck_at(current_a).see(2.19, current_a, dt_s=1.5).see(2, current_a, dt_s=1.4)
    assert watched.stuck_pct == approx(10)
    assert watched.see(2, current_a, dt_s=0.2).stuck_pct == approx(0 if ends else 10)


def test_after_the_trip_no_model_explains_the_evidence_away():
    assert stuck_at(5).see(2, a=5, slow_a=100).stuck_pct == approx(10)


def test_the_calm_must_be_unbroken_and_come_after_the_trip():
    watched = stuck_at(0).see(2, dt_s=2).see(2.21).see(2.21, dt_s=2.9)
    assert watched.stuck_pct == approx(10)
    assert Watched().see().see(2).see(2, dt_s=4).stuck_pct > 8


def votes(*readings, response=RESISTOR, **first):
    """After each reading has stood for a further period."""
    watched = Watched(response, **first)
    return [watched.see(*reading).see(*reading[:2]).reversed_votes for reading in readings]


def test_each_wrong_answer_is_a_vote_up_to_six_and_a_right_one_takes_one_back():
    wrong, right = [(-1, 50), (0, 0)], [(1, 50), (0, 0)]
    assert votes(*right, *wrong * 4, *right) == [0, 0, 1, 2, 3, 4, 5, 6, 6, 6, 5, 4]


def test_a_vote_takes_a_sure_step_of_one_per_cent_and_half_of_that_against_it():
    # 14.4 A are sure to move the voltage by 0.2 V.
    assert votes((-1, 14), (-1, 15)) == [0, 1]
    assert votes((-0.09, 15)) + votes((-0.11, 15)) == [0, 1]
    charged = {"response": ACCEPTING, "charging_a": 5}
    assert votes((-1.05, 50), **charged) + votes((-1.15, 50), **charged) == [0, 1]


def test_a_voltage_that_is_sampled_before_its_current_casts_no_vote():
    watched = Watched().see(-0.5, a=50)
    assert watched.reversed_votes == 0 and watched.see(1, a=50).reversed_votes == 0
    assert Watched().see(-2, a=100).see(-3, a=150).reversed_votes == 1


def test_nor_does_it_once_a_high_resistance_has_been_learnt():
    aged = RESISTOR._replace(resistance=Range(2.0, 2.2, 2.4))
    assert Watched(aged).see(-0.5, a=50).reversed_votes == 0


@pytest.mark.parametrize("step", [{"slow_a": 100}, {"dt_s": 4}], ids=["slow", "ocv"])
def test_a_change_that_is_mostly_slow_votes_at_once(step):
    assert Watched(CAPACITOR).see(-1, a=50, **step).reversed_votes == 1


def test_five_quiet_seconds_take_a_vote_back():
    quiet = [(0, 0, 2.3), (0, 0, 2.4), (0, 0, 0.2)]
    assert votes((-1, 50), (0, 0), *quiet, *quiet) == [1, 2, 2, 2, 1, 1, 1, 0]
    assert votes((-1, 5, 4.5), (-1, 15)) == [0, 1]
    assert votes((-1, 5, 5.5), (-1, 15)) == [0, 0]


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("crept_v", "jump_v", "gap", "stands_pct"),
    [
        (-3, 6, False, 0),
        (-1.3, 2, False, 0),
        (-1.1, 2, False, 10),
        (3, 6, False, 30),
        (-3, 6, 1, 30),
    ],
)
def test_a_jump_that_makes_up_for_a_creep_does_not_stand(sign, crept_v, jump_v, gap, stands_pct):
    watched = Watched()
    for n in range(1, 6):
        watched.see(sign * crept_v * n / 5)
    watched.suspicion = IMPLAUSIBLE
    if gap:
        watched.interrupt()
    watched.hold(20, v=sign * crept_v)
    assert watched.see(sign * (crept_v + jump_v)).unexplained_pct == approx(stands_pct)
    # The creep is made up for only once.
    assert watched.see(sign * (crept_v + jump_v + 2)).unexplained_pct > stands_pct + 9


@pytest.mark.parametrize(
    ("current_a", "calm_s", "ends"),
    [(0, 3.1, True), (9, 3.1, True), (-11, 3.1, False), (0, 2.9, False)],
)
def test_a_clear_forgives_a_still_voltage_once_nothing_flows(current_a, calm_s, ends):
    watched = Watched().see().see(a=50).see(a=100).see(a=101)
    watched.suspicion = STUCK
    watched.see(a=current_a + 0.1, dt_s=calm_s - 0.1).see(a=current_a)
    assert watched.stuck_pct > 6
    watched.forgive()
    assert (watched.stuck_pct == 0) == ends
    assert (watched.see(a=current_a + 0.1).stuck_pct == 0) == ends


def test_a_clear_forgives_neither_a_stuck_current_nor_a_store_not_yet_seen():
    watched = stuck_at(5).see(2, a=5, dt_s=4)
    watched.forgive()
    assert watched.stuck_pct == approx(10)
    watched.interrupt()
    watched.forgive()
    assert watched.stuck_pct == approx(10)


@pytest.mark.parametrize(("steps", "left_v"), [(4, 0), (1, 2)])
def test_a_clear_ends_the_doubt_unless_a_jump_stands(steps, left_v):
    watched = Watched()
    for n in range(1, steps + 1):
        watched.see(-2 * n / steps)
    assert watched.see(-2).doubt_v == approx(2, abs=0.05)
    watched.forgive()
    assert watched.see(-2).doubt_v == approx(left_v, abs=0.05)
    assert watched.see(-2).doubt_v == approx(left_v, abs=0.05)


@pytest.mark.parametrize(("crept_v", "left_v"), [(4.0, 2.0), (-1.0, 1.0)])
def test_a_clear_keeps_no_more_doubt_than_the_jump_that_stands(crept_v, left_v):
    watched = Watched().see(2)
    for n in range(1, 5):
        watched.see(2 + crept_v * n / 4)
    watched.forgive()
    assert watched.see(2 + crept_v).see(2 + crept_v).doubt_v == approx(left_v, abs=0.06)


def test_a_clear_makes_no_doubt_of_a_jump_that_the_load_has_explained():
    watched = Watched().see(-4)
    for current_a in (-50, -100, -150, -200):
        watched.see(-4 + current_a / 1e5, a=current_a)
    watched.forgive()
    assert watched.see(-4, a=-200).see(-4, a=-200).doubt_v == 0


@pytest.mark.parametrize(("leap_v", "count"), [(0.5, 0), (0.19, 1)])
def test_a_current_that_is_sampled_before_its_voltage_casts_no_vote(leap_v, count):
    """A drift is just about to count as a step when the voltage shows that the load has fallen."""
    watched = Watched(CAPACITOR, a=-50)
    for _ in range(5):
        watched.see(a=-50)
    assert watched.see(leap_v, a=-50).reversed_votes == count


@pytest.mark.parametrize(("then_v", "stands_v"), [(6, 6), (2.6, 2.6), (2.2, 0)])
def test_jumps_add_up_until_one_takes_most_of_them_back(then_v, stands_v):
    watched = Watched().see(4).see(4)
    watched.suspicion = IMPLAUSIBLE
    assert watched.see(then_v).unexplained_pct == approx(5 * stands_v, abs=0.2)


def test_after_a_trip_a_shorter_quiet_takes_a_vote_back():
    watched = Watched().see(-1, 50).see(-1, 50)
    watched.suspicion = Suspicion(False, False, True)
    assert [watched.see(-1, 50, dt_s=0.4).reversed_votes for _ in range(2)] == [1, 0]


def charging():
    """At 20 A, with 3 V of overvoltage that may come and go."""
    watched = Watched(ACCEPTING, a=20, v=3.4, charging_a=20)
    return watched.see(3.4, 20, charging_a=20).see(3.4, 20, charging_a=20)


@pytest.mark.parametrize(
    ("currents_a", "drop_v", "unexplained_v"),
    [
        ((20, 20, 20), 2.5, 2.5),
        ((20, 18.1, 18.1), 2.5, 2.45),
        ((20, 20, 20), 1.9, 0),
        ((17.9, 17.9, 17.9), 2.5, 0),
        ((20, 17.9, 17.9), 2.5, 0),
        ((20, 20, 17.9), 2.5, 0),
    ],
)
def test_overvoltage_does_not_go_while_the_charge_goes_on(currents_a, drop_v, unexplained_v):
    watched = charging().see(3.4, currents_a[0], charging_a=20)
    assert watched.see(3.4 - drop_v, currents_a[1], charging_a=20).unexplained_pct == 0
    watched.see(3.4 - drop_v, currents_a[2], charging_a=20)
    assert watched.unexplained_pct == approx(5 * unexplained_v, abs=0.3)


@pytest.mark.parametrize("end", ["rise", "clear", "gap", "time"])
def test_such_a_sag_stands_until_it_is_taken_back_or_forgotten(end):
    watched, sagged = charging(), {"v": 0.9, "a": 20, "charging_a": 20}
    assert watched.hold(3, **sagged).doubt_v > 2.4
    if end == "rise":
        watched.see(**sagged | {"v": 3.4})
    elif end == "time":
        assert watched.hold(120, **sagged).unexplained_pct == approx(12.2 / math.e, rel=0.05)
        return
    else:
        watched.forgive() if end == "clear" else watched.interrupt()
        watched.see(**sagged).see(**sagged)
    assert watched.unexplained_pct == 0


# The store may carry 1000 A. The voltage falls by 8 V more than the current explains.
@pytest.mark.parametrize(
    ("current_a", "then_s", "stands"),
    [(-1000, 0, True), (-1001, 0, False), (-1001, 0.2, False), (-1001, 0.3, True)],
)
def test_a_jump_does_not_stand_while_the_current_may_be_clipped(current_a, then_s, stands):
    watched = tripped_by(watched=Watched(ANYTHING, a=current_a).see(a=current_a))
    for _ in range(round(then_s / 0.1) - 1):
        watched.see(a=-1000)
    assert (watched.see(-8, a=-1000 if then_s else current_a).unexplained_pct > 30) == stands


@pytest.mark.parametrize(
    ("shown_a", "then_a", "doubt_v"), [(-100, -20, 0.92), (-100, -12, 0), (-40, -20, 0)]
)
def test_a_voltage_that_was_shown_frozen_is_doubted_under_the_next_load(shown_a, then_a, doubt_v):
    watched = Watched().see().see(a=shown_a).see(a=shown_a).see().see()
    assert watched.doubt_v == 0
    assert watched.see(a=then_a).doubt_v == approx(doubt_v, rel=0.05)


def leapt(v, a):
    """The state 50 ms after a reading at rest."""
    recent = Recent()
    recent.add(0.05, 30.0, 10.0)
    recent.add(0.05, 30 + v, 10 + a)
    return replace(resting(), voltage_v=30 + v, current_a=10 + a, recent=recent)


# The series resistance explains 0.7 to 2.3 V for 100 A.
@pytest.mark.parametrize(
    ("v", "a", "waits"),
    [(0.59, 0, False), (-0.61, 0, True), (0, 85, False), (0, 88, True), (2, 100, False)],
)
def test_a_reading_that_has_just_leapt_alone_waits_for_the_other(v, a, waits):
    assert Watched().must_wait(leapt(v, a)) == waits


def test_but_for_no_more_than_60_ms_and_not_without_an_earlier_one():
    watched = Watched()
    assert watched.is_due(0.15, 0.0, paired_s=1) and watched.must_wait(leapt(5, 0))
    assert not watched.must_wait(replace(leapt(5, 0), recent=Recent()))
    assert watched.is_due(0.01, 0.0, paired_s=2) and not watched.must_wait(leapt(5, 0))


# The current explains 1.4 to 4.6 V.
@pytest.mark.parametrize(
    ("voltage_v", "wait", "stands_v"), [(5.1, False, 0), (5.3, False, 5), (3, True, 2.7)]
)
def test_a_jump_that_the_current_explains_a_period_later_was_a_step(voltage_v, wait, stands_v):
    watched = tripped_by(*[voltage_v - 0.3] * (1 + wait)).see(voltage_v, a=100)
    assert watched.unexplained_pct == approx(5 * stands_v, abs=0.1)


@pytest.mark.parametrize("higher", ["before", "last", "smoothed"])
def test_a_drop_is_no_sag_if_the_current_was_higher_just_before(higher):
    def sagged_v(high_a):
        sag, was_a = Sag(2.0, 0.5), {"before": 20, "last": 20, "smoothed": 20, higher: high_a}
        sag.follow(0.1, 0.0, was_a["before"], 20)
        sag.follow(0.1, 0.0, was_a["last"], 20)
        sag.follow(0.1, -3.0, 20, was_a["smoothed"])
        sag.follow(0.1, 0.0, 30, 20)
        return sag.size_v

    assert (sagged_v(22), sagged_v(23)) == (3, 0)


def test_the_rise_that_ends_a_sag_is_no_jump():
    watched = charging().hold(3, v=0.9, a=20, charging_a=20)
    watched.suspicion = IMPLAUSIBLE
    assert watched.hold(200, v=0.9).see(3.4).unexplained_pct == 0
