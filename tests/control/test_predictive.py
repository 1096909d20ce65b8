"""The predictive strategy and its parts."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.config.load import load_config
from bms.control.dcdc import Booking
from bms.control.lately import Demand, Lately
from bms.control.predictive import Predictive
from bms.control.windows import Windows
from bms.core import Core
from hil.driving.cycle import Mode, Phase, Profile
from hil.experiments.control import drive
from hil.lockstep.loop import Loop
from hil.system.systems import system_named

TICK_S = 0.05


def driven(phases, store_soc_pct=60.0, temperature_c=25.0, **settings):
    profile = Profile([Phase(*phase) for phase in phases])
    rig = replace(system_named("hess42"), profile=profile).rig(
        0, store_soc_pct, 60.0, temperature_c, TICK_S
    )
    loop = Loop(rig, Core(load_config("hess42", {"tick_s": TICK_S, **settings})))
    loop.run(profile.duration_s)
    assert rig.tally.outside_limits_s == 0 and not loop.core.status.faults
    return rig


def start(idle_s):
    return [(idle_s, Mode.IDLE_STOP, -700), (0.3, Mode.CRANK, -700), (2, Mode.CRANK, -5000)]


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ({}, Predictive),
        ({"strategy": {"modes": {"drive": {"max_soc_pct": 50}}}}, Windows),
        ({"strategy": {"crank": None}}, Windows),
    ],
)
def test_modes_choose_the_papers_strategy(settings, kind):
    assert isinstance(Core(load_config("hess42", settings)).hybrid._strategy, kind)


def test_it_keeps_more_for_a_crank_in_the_cold_and_needs_no_switch():
    warm, cold = (driven(start(25), 70, celsius) for celsius in (25, -20))
    for rig in (warm, cold):
        assert (rig.tally.cranks, rig.tally.failed_cranks, rig.net.switch.closings) == (1, 0, 0)
    assert cold.net.store.soc_pct > warm.net.store.soc_pct + 5


def test_a_full_store_cranks_and_a_half_full_one_brakes_without_the_battery():
    assert driven(start(2), 99).tally.battery_throughput_ah < 0.001
    braking = [(1, Mode.ASSIST, -1500), (1, Mode.ASSIST, 0), (3, Mode.BRAKE, 1000)]
    assert driven(braking, 65).tally.battery_throughput_ah < 0.001


def test_it_makes_the_room_that_braking_has_lately_needed():
    def soc_pct_after(brake_w):
        trip = [(6, Mode.BRAKE, brake_w), (4, Mode.ASSIST, -2500), (2, Mode.DRIVE, 0)]
        guess = {"braking": {"power_w": 1000, "time_s": 2}}
        return driven(
            [*trip, *trip, (15, Mode.BRAKE_SOON, 0)], 80, strategy=guess
        ).net.store.soc_pct

    assert soc_pct_after(3500) < soc_pct_after(1500) - 3


def test_a_load_that_the_converter_cannot_carry_gets_the_switch():
    rig = driven([(1, Mode.ASSIST, -1000), (12, Mode.ASSIST, -3500)], 90)
    assert rig.net.switch.closings == 1 and rig.tally.unserved_wh < 0.3


def test_a_cold_aged_battery_helps_a_crank_through_the_converter_alone():
    varied = system_named("hess42").varied(4, "aged")
    profile = Profile([Phase(*phase) for phase in start(12)])
    rig = replace(varied, profile=profile).rig(4, 97.0, 57.0, -13.0)
    figures = drive("ours", rig, profile.duration_s)
    assert (figures["cranks"], figures["failed_cranks"], figures["closings"]) == (1, 0, 0)


def test_one_rare_demand_does_not_set_the_plan():
    lately = Lately(Demand(3000, 8))
    for power_w, time_s in [(2000, 5)] * 7 + [(4000, 20), (9000, 0.1)]:
        lately.update(time_s, power_w)
        lately.end()
    assert lately.large == lately.least == (2000, 5)


@given(st.lists(st.sampled_from([0.0, 10.0, 25.0, 40.0]), min_size=1, max_size=40))
def test_a_booking_grants_only_what_has_stood_for_the_whole_lag(bookings_a):
    booking = Booking(lag_s=0.5)
    booking.book(0.0, 0.125)
    for n, booked_a in enumerate(bookings_a):
        booking.book(booked_a, 0.125)
        assert booking.granted_a <= min([0.0, 0.0, 0.0, 0.0, *bookings_a][n : n + 5])
    for _ in range(9):
        booking.book(40.0, 0.125)
    assert booking.granted_a == 40
