"""What the predictive strategy wants in each mode, of a store of 100 F that is set by hand."""

from dataclasses import replace

import pytest

from bms.control.dcdc import DcdcControl
from bms.control.predictive import Predictive
from bms.control.strategy import Mode
from bms.control.switch import SwitchControl
from bms.store import CHARGE, DISCHARGE
from bms.store.parameters import Range
from tests.support.by_hand import FAST, SLOW, both_at_rest, config_of

EXACT = Range(1.0, 1.0, 1.0)
LEARNT = FAST._replace(resistance=EXACT, elastance=EXACT)


class Planner:
    def __init__(self, battery_ratio=1.0):
        config = config_of()
        self.strategy = Predictive(config, config.strategy.crank, DcdcControl(config))
        self._switch = SwitchControl(config)
        self._response = SLOW._replace(resistance=Range(0.8, battery_ratio, 4.0))

    def wish(self, mode, store_v, load_w=0.0, for_s=0.1, dt_s=0.1):
        store, battery = both_at_rest()
        battery = replace(battery, parameters=self._response)
        self.store = replace(
            store, parameters=LEARNT, voltage_v=store_v, current_a=load_w / store_v
        )
        for _ in range(round(for_s / dt_s)):
            wish = self.strategy.wish(dt_s, mode, self.store, battery, self._switch)
        return wish


@pytest.mark.parametrize(
    ("mode", "store_v", "load_w", "sign"),
    [
        (Mode.IDLE_STOP, 32, -300, -1),
        (Mode.IDLE_STOP, 43, -300, 0),
        (Mode.CRANK, 30, -5000, -1),
        (Mode.CRANK, 41, -5000, 0),
        (Mode.ASSIST, 28, -2000, -1),
        (Mode.ASSIST, 38, -2000, 0),
        (Mode.DRIVE, 29, 0, -1),
        (Mode.DRIVE, 31, 2500, 0),
        (Mode.BRAKE_SOON, 42, 0, 1),
        (Mode.BRAKE, 43, 3000, 1),
        (Mode.BRAKE, 35, 1000, 0),
    ],
)
def test_the_converters_direction(mode, store_v, load_w, sign):
    dcdc_a = Planner().wish(mode, store_v, load_w, for_s=0.3).dcdc_a
    assert (dcdc_a > 0) - (dcdc_a < 0) == sign


def test_in_standby_it_comes_up_gently_and_while_driving_it_makes_room_slowly():
    assert Planner().wish(Mode.IDLE_STOP, 31).dcdc_a < -10
    assert Planner().wish(Mode.STANDBY, 31).dcdc_a == -2.5
    slow_a, prompt_a = (Planner().wish(mode, 42).dcdc_a for mode in (Mode.DRIVE, Mode.BRAKE_SOON))
    assert 0 < slow_a < prompt_a / 3


@pytest.mark.parametrize(("mode", "ticks"), [(Mode.IDLE_STOP, 4), (Mode.CRANK, 2)])
def test_a_plan_stands_for_100_ms_or_half_that_in_a_demand(mode, ticks):
    planner = Planner()
    planner.wish(mode, 43)
    wishes = [planner.wish(mode, 31, for_s=0.025, dt_s=0.025) for _ in range(ticks)]
    assert [wish.dcdc_a < 0 for wish in wishes] == [False] * (ticks - 1) + [True]


def test_the_switch_is_wanted_for_a_heavy_load_that_outlasts_all_lately():
    planner = Planner()
    assert not planner.wish(Mode.ASSIST, 36, -3500, for_s=1.5).parallel
    assert planner.wish(Mode.ASSIST, 36, -3500, for_s=4).parallel
    assert not Planner().wish(Mode.ASSIST, 28, -1000, for_s=6).parallel


@pytest.mark.parametrize(("battery_ratio", "wanted"), [(2.3, True), (2.7, False)])
def test_the_switch_is_not_wanted_for_a_battery_with_little_more_to_give(battery_ratio, wanted):
    # At 30.3 V the battery gives 4.06 kW over its ratio, and the converter 1.03 kW.
    assert Planner(battery_ratio).wish(Mode.ASSIST, 36, -3500, for_s=6).parallel == wanted


def test_braking_that_a_full_store_cut_short_is_counted_on_to_refill_it():
    def kept_pct(store_v):
        planner = Planner()
        planner.wish(Mode.BRAKE, store_v, 100, for_s=6, dt_s=0.5)
        planner.wish(Mode.DRIVE, 35)
        return planner.strategy.buffer_pct(DISCHARGE, planner.store)

    # Half of 1,650 W for 6 s is 1.35 V of 100 F at 37 V, or 8 points.
    assert kept_pct(35) - kept_pct(43.4) == pytest.approx(8, abs=0.5)


def test_it_keeps_the_room_that_braking_has_lately_needed():
    def room_pct(*powers_w):
        planner = Planner()
        for power_w in powers_w:
            planner.wish(Mode.BRAKE, 35, power_w, for_s=4, dt_s=0.5)
            planner.wish(Mode.DRIVE, 35)
        assert 0 < planner.strategy.buffer_pct(DISCHARGE, planner.store) < 50
        return planner.strategy.buffer_pct(CHARGE, planner.store)

    usual_pct = room_pct(*[1500] * 8)
    assert room_pct(*[1500] * 7, 4000) == pytest.approx(usual_pct)
    assert room_pct(*[1500] * 6, 4000, 4000) > usual_pct + 10
