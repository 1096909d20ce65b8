"""The strategy, the switch and the converter, from readings set by hand."""

import pytest

from bms.publish.status import State
from hil.driving.cycle import Mode
from tests.support.bench import Desk, decoded


def store_v(soc_pct):
    return 27.18 + 0.1685 * soc_pct


def desk_with_battery_at(soc_pct, **settings):
    desk = Desk(**settings)
    desk.core.stores[1].gauge.seed(soc_pct)
    return desk


@pytest.mark.parametrize(
    ("mode", "store_pct", "battery_pct", "closes", "dcdc_sign"),
    [
        (Mode.CRANK, 60, 60, True, 0),
        (Mode.CRANK, 88, 60, False, 0),
        (Mode.CRANK, 55, 20, False, 0),
        (Mode.CRANK, 50, 99, True, 0),
        (Mode.CRANK, 70, 99, False, 0),
        (Mode.ASSIST, 48, 60, True, 0),
        (Mode.ASSIST, 60, 60, False, 0),
        (Mode.IDLE_STOP, 40, 60, False, -1),
        (Mode.IDLE_STOP, 40, 20, False, 0),
        (Mode.IDLE_STOP, 60, 60, False, 0),
        (Mode.BRAKE_SOON, 60, 60, False, 1),
        (Mode.BRAKE_SOON, 60, 99, False, 0),
    ],
)
def test_by_mode_and_both_socs(mode, store_pct, battery_pct, closes, dcdc_sign):
    bus = desk_with_battery_at(battery_pct).run(0.2, Mode=mode, StoreVoltage=store_v(store_pct))
    assert bus["SwitchCommand"] == closes
    assert (bus["DcdcSetpoint"] > 0) - (bus["DcdcSetpoint"] < 0) == dcdc_sign


def test_the_refill_runs_on_past_its_threshold_and_then_waits():
    desk = Desk()
    running = [
        desk.run(1.1, Mode=Mode.IDLE_STOP, StoreVoltage=store_v(pct))["DcdcEnable"]
        for pct in (51, 48.5, 51, 54, 51)
    ]
    assert running == [0, 1, 1, 0, 0]


def test_the_converters_dwell_times():
    desk = Desk()
    desk.run(0.1, Mode=Mode.IDLE_STOP, StoreVoltage=store_v(40))
    assert desk.run(0.8, StoreVoltage=store_v(60))["DcdcSetpoint"] == -1
    assert desk.run(0.2)["DcdcEnable"] == 0
    assert desk.run(0.3, StoreVoltage=store_v(40))["DcdcEnable"] == 0
    assert desk.run(0.2)["DcdcEnable"] == 1


def test_the_converter_yields_to_a_load_at_the_stores_limit():
    desk = Desk()
    assert desk.run(0.3, Mode=Mode.BRAKE_SOON)["DcdcSetpoint"] > 5
    assert desk.run(0.02, StoreCurrent=-245)["DcdcEnable"] == 0


def test_the_switchs_dwell_times():
    desk = Desk()
    desk.run(0.1, Mode=Mode.CRANK)
    assert desk.run(0.8, Mode=Mode.STANDBY)["SwitchCommand"] == 1
    assert desk.run(0.2)["SwitchCommand"] == 0
    assert desk.run(0.8, Mode=Mode.CRANK)["SwitchState"] == 1
    assert desk.run(0.2)["SwitchCommand"] == 1


def test_the_switch_waits_for_the_current_to_fall_but_not_for_ever():
    desk = Desk(switch={"open_within_s": 2})
    desk.run(1.1, Mode=Mode.CRANK)
    assert desk.run(1.9, Mode=Mode.STANDBY, BatteryCurrent=-50)["SwitchCommand"] == 1
    assert desk.run(0.2)["SwitchCommand"] == 0


@pytest.mark.parametrize(("voltage_v", "sign"), [(30, -1), (41, 1)])
def test_too_much_inrush_is_equalised_first(voltage_v, sign):
    desk = Desk()
    bus = desk.run(0.5, Mode=Mode.CRANK, StoreVoltage=voltage_v)
    assert bus["SwitchCommand"] == 0 and sign * bus["DcdcSetpoint"] > 5
    assert desk.run(0.02, StoreVoltage=37)["SwitchCommand"] == 1
    assert desk.bus["DcdcEnable"] == 0


def test_without_the_converter_an_empty_battery_is_joined_only_to_be_charged():
    desk = desk_with_battery_at(20, startup_s=0)
    desk.silent = {"DCDC_Status"}
    assert desk.run(0.1, StoreVoltage=36)["SwitchCommand"] == 0
    assert desk.run(0.6, StoreVoltage=38.6)["SwitchCommand"] == 1
    assert desk.run(1.5, BatteryCurrent=5, BatteryVoltage=38.6)["SwitchCommand"] == 1
    assert desk.run(0.1, BatteryCurrent=-5)["SwitchCommand"] == 0


@pytest.mark.parametrize(
    ("silent", "voltage_v", "reached"),
    [
        (set(), 37, True),
        ({"Switch_Status"}, 33, True),
        ({"DCDC_Status"}, 37, True),
        ({"DCDC_Status"}, 30, False),
        ({"DCDC_Status", "Switch_Status"}, 33, False),
    ],
)
def test_the_batterys_energy_counts_only_while_it_can_be_reached(silent, voltage_v, reached):
    desk = desk_with_battery_at(60, startup_s=0)
    desk.silent = silent
    bus = desk.run(0.3, StoreVoltage=voltage_v)
    from_battery_wh = bus["DischargeEnergy"] - bus["StoreDischargeEnergy"]
    assert bus["BatteryDischargeEnergy"] > 100
    expected_wh = bus["BatteryDischargeEnergy"] if reached else 0
    assert from_battery_wh == pytest.approx(expected_wh, rel=0.08)


def test_a_battery_that_may_be_joined_and_is_unknown_makes_the_limits_unknown():
    desk = Desk()
    desk.run(0.1)
    desk.silent = {"Switch_Status", "Battery_Electrical"}
    bus = desk.run(0.4)
    assert bus["DischargePower2s"] is bus["DischargeEnergy"] is None


def test_a_welded_switch_gives_the_net_the_batterys_limits():
    bus = Desk().run(1.2, SwitchPosition=1, BatteryTemperature=70)
    assert bus["SwitchWelded"] == 1 and bus["DischargeEnergy"] == 0
    assert bus["DischargePower2s"] < 100


def test_the_systems_soc_is_summed_charge_over_summed_capacity():
    desk = desk_with_battery_at(80)
    bus = desk.run(0.1, StoreVoltage=store_v(20))
    expected_pct = (0.41 * bus["StoreSoc"] + 14 * 80) / 14.41
    assert bus["SystemSoc"] == pytest.approx(expected_pct, abs=0.01)


def test_the_last_frames_are_safe_and_offer_nothing():
    desk = Desk()
    assert desk.run(0.1, Mode=Mode.CRANK)["SwitchCommand"] == 1
    last = decoded(desk.core.shutdown())
    assert (last["SwitchCommand"], last["DcdcEnable"], last["State"]) == (0, 0, State.STOPPED)
    assert last["DischargePower2s"] is last["ChargeEnergy"] is None


def test_a_battery_that_is_spared_until_it_has_recovered_is_not_offered():
    desk = desk_with_battery_at(29)
    desk.run(0.2)
    desk.core.stores[1].gauge.seed(32.9)
    assert desk.run(0.2)["BatteryDischargeEnergy"] == 0
    desk.core.stores[1].gauge.seed(33.1)
    assert desk.run(0.2)["BatteryDischargeEnergy"] > 5


def closed_desk():
    desk = Desk()
    assert desk.run(1.1, Mode=Mode.CRANK)["SwitchState"] == 3
    return desk


def test_a_switch_that_has_fallen_open_is_not_told_to_close_again_at_once():
    desk = closed_desk()
    assert desk.run(0.01, SwitchPosition=0)["SwitchCommand"] == 0
    assert desk.run(0.9)["SwitchCommand"] == 0 and desk.bus["SwitchUnresponsive"] == 0
    assert desk.run(0.2)["SwitchCommand"] == 1


@pytest.mark.parametrize(("stalled_ticks", "stays_closed"), [(9, True), (14, False)])
def test_after_a_stall_it_may_have_fallen_open_unseen(stalled_ticks, stays_closed):
    desk = closed_desk()
    step, late_s = desk.core.step, stalled_ticks / 100
    desk.core.step = lambda now_s, frames: step(now_s + late_s, frames)
    desk.run(0.02)
    assert desk.bus["SwitchCommand"] == stays_closed


def test_contacts_may_bounce_as_they_close():
    desk = Desk()
    for position in (0, 0, 1, 0, 1, 0, 1):
        assert desk.run(0.01, Mode=Mode.CRANK, SwitchPosition=position)["SwitchCommand"] == 1


@pytest.mark.parametrize(
    ("voltage_v", "goes_on"), [(35.5, True), (35.0, False), (38.4, True), (38.9, False)]
)
def test_a_load_that_comes_while_the_contacts_travel_takes_the_command_back(voltage_v, goes_on):
    desk = Desk()
    assert desk.run(0.03, Mode=Mode.CRANK, SwitchPosition=0)["SwitchCommand"] == 1
    assert desk.run(0.02, StoreVoltage=voltage_v)["SwitchCommand"] == goes_on


def test_it_is_not_told_to_close_while_it_has_yet_to_open():
    assert Desk().run(0.2, Mode=Mode.CRANK, SwitchPosition=1)["SwitchCommand"] == 0


def test_the_limits_come_down_before_it_closes_on_a_vcu_that_lags():
    desk = Desk()
    alone_w = desk.run(0.5, StoreVoltage=38.6)["ChargePower2s"]
    bus = desk.run(0.45, Mode=Mode.CRANK)
    assert bus["SwitchCommand"] == 0 and bus["ChargePower2s"] < alone_w - 300
    assert desk.run(0.1)["SwitchCommand"] == 1


def test_the_converter_is_taken_off_the_limits_before_it_loads_the_store():
    desk = Desk()
    before_w = desk.run(0.5, Mode=Mode.ASSIST, StoreVoltage=store_v(88))["DischargePower2s"]
    bus = desk.run(0.4, Mode=Mode.BRAKE_SOON)
    assert bus["DcdcSetpoint"] == 1 and bus["DischargePower2s"] < before_w - 40 * 37
    assert desk.run(0.3)["DcdcSetpoint"] > 5


def test_a_battery_that_is_too_hot_for_much_current_is_not_joined():
    assert Desk().run(0.2, Mode=Mode.CRANK, BatteryTemperature=59.8)["SwitchState"] == 0


def test_the_converter_relieves_a_store_that_is_over_its_voltage():
    bus = Desk().run(0.3, Mode=Mode.IDLE_STOP, StoreVoltage=45)
    assert bus["StoreOverVoltage"] == 1 and bus["DcdcSetpoint"] > 0


def test_a_flat_store_is_filled_with_at_most_half_of_its_charging_limit():
    bus = Desk().run(0.3, StoreVoltage=10, BatteryCurrent=-30, StoreCurrent=0)
    assert bus["StoreUnderVoltage"] == 0 and 60 < -bus["DcdcSetpoint"] * 37.3 / 10 <= 75


@pytest.mark.parametrize(
    ("voltage_v", "current_a", "is_flat"), [(26.7, 0, True), (26.85, 0, False), (26.95, 2, True)]
)
def test_one_that_rests_within_the_voltmeters_error_of_its_limit_is_merely_empty(
    voltage_v, current_a, is_flat
):
    bus = (desk := Desk()).run(0.3, StoreVoltage=voltage_v, StoreCurrent=current_a)
    assert desk.core.status.stores[0].flat == is_flat
    assert bus["DischargePower2s"] == 0 and bus["DcdcSetpoint"] < 0


def test_a_converter_that_saturates_is_counted_on_for_no_more():
    desk = Desk()
    desk.run(
        1.3, Mode=Mode.IDLE_STOP, StoreVoltage=store_v(30), DcdcCurrent=-25, BatteryCurrent=-25
    )
    assert desk.core.hybrid.dcdc.proven_a == 25


def test_the_2_s_limit_adds_the_converters_help_and_the_10_s_limit_is_at_least_that():
    def limits_w(flowing_a):
        flowing = {"DcdcCurrent": flowing_a, "BatteryCurrent": -20}
        bus = Desk(strategy={}, margins={"recovery_pct_per_s": 1000}).run(
            0.4, Mode=Mode.IDLE_STOP, StoreVoltage=32, **flowing
        )
        return bus["DischargePower2s"], bus["DischargePower10s"]

    (alone_w, long_w), (helped_w, helped_long_w) = limits_w(0), limits_w(-20)
    assert 300 < helped_w - alone_w < 20 * 37.3 and long_w < helped_long_w < 20 * 37.3


@pytest.mark.parametrize(("store_a", "draws"), [(0, True), (140, False)])
def test_the_converter_counts_on_no_load_to_hold_the_stores_voltage_up(store_a, draws):
    """140 A lift the voltage by more than the 0.8 V that it is above the store's lowest."""
    desk = Desk(estimator="coulomb")
    desk.core.stores[0].gauge.seed(90)
    bus = desk.run(0.6, Mode=Mode.BRAKE_SOON, StoreVoltage=27.8, StoreCurrent=store_a)
    assert (bus["DcdcSetpoint"] > 0) == draws


@pytest.mark.parametrize(("reported_a", "least_a", "most_a"), [(5, 0.9, 5), (20, 10, 20)])
def test_a_battery_current_that_reads_high_makes_no_room(reported_a, least_a, most_a):
    """The battery is just past the voltage at which the converter is to hold it."""
    desk = desk_with_battery_at(60, faults={"dcdc_not_following": {"enabled": False}})
    at_limit = {"BatteryVoltage": 43.5, "BatteryCurrent": 20, "DcdcCurrent": reported_a}
    bus = desk.run(1.5, Mode=Mode.BRAKE_SOON, StoreVoltage=store_v(80), **at_limit)
    assert least_a < bus["DcdcSetpoint"] < most_a


def test_no_limit_counts_on_a_battery_that_may_be_spared_before_it_is_over():
    buses = []
    for battery_pct in (60, 31.2, 30.6):
        desk = desk_with_battery_at(battery_pct)
        buses.append(dict(desk.run(3, Mode=Mode.CRANK, StoreVoltage=store_v(58))))
        assert buses[-1]["SwitchCommand"] == 1
    ample, low, lowest = buses
    assert low["DischargePower10s"] < 0.8 * ample["DischargePower10s"]
    assert low["DischargePower2s"] > 0.9 * ample["DischargePower2s"]
    assert lowest["DischargePower2s"] <= low["DischargePower2s"]


@pytest.mark.parametrize(("off_s", "closes_at_once"), [(0.2, False), (60.0, True)])
def test_after_a_quick_restart_it_may_only_just_have_fallen_open(off_s, closes_at_once):
    (before := Desk()).run(0.1)
    (desk := Desk()).core.restore(before.core.save(), off_s)
    assert desk.run(0.1, Mode=Mode.CRANK)["SwitchCommand"] == closes_at_once
    assert desk.run(0.5)["SwitchCommand"] == 1
