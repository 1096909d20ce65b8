"""Each store's rows, against the manual's figures for `hess42`."""

import pytest

from bms.safety.verdict import Allowance, Verdict
from tests.support.by_hand import UNPHYSICAL, Protected

WHOLE, UNTRUSTED = Allowance(), Allowance(trusted=False)
NO_CHARGE, NO_DISCHARGE = Allowance(charge_share=0), Allowance(discharge_share=0)
NEITHER = Allowance(True, 0, 0)
CELLS = {
    "inputs": {name: {"signal": "StoreVoltage"} for name in ("highest_cell", "lowest_cell")},
    "limits": {"min_charge_temperature_c": 0},
}
WATCHING = {"store": {"signal_implausible": {"enabled": True}}}
# The input, a value just within and one just beyond, the delay, what is left, and the relief.
ROWS = {
    "over_voltage": ("voltage", 44.65, 44.67, 0.1, NO_CHARGE, 1),
    "under_voltage": ("voltage", 26.47, 26.45, 0.2, NO_DISCHARGE, -1),
    "cell_over_voltage": ("highest_cell", 2.517, 2.519, 0.2, NO_CHARGE, 1),
    "cell_under_voltage": ("lowest_cell", 1.426, 1.424, 0.2, NO_DISCHARGE, -1),
    "charge_over_current": ("current", 164, 166, 0.2, NO_CHARGE, 0),
    "discharge_over_current": ("current", -274, -276, 0.2, NO_DISCHARGE, 0),
    "over_temperature": ("temperature", 65, 65.1, 1, NEITHER, 0),
    "under_temperature": ("temperature", -40, -40.1, 1, NEITHER, 0),
}
TOLD = {
    "over_voltage": "the voltage is 44.67 V, allowed at most 44.66 V",
    "under_voltage": "the voltage is 26.45 V, allowed at least 26.46 V",
    "cell_over_voltage": "the highest cell is 2.519 V, allowed at most 2.5178 V",
    "cell_under_voltage": "the lowest cell is 1.424 V, allowed at least 1.425 V",
    "charge_over_current": "the charging current is 166 A, allowed at most 165 A",
    "discharge_over_current": "the discharging current is 276 A, allowed at most 275 A",
    "over_temperature": "the temperature is 65.1 °C, allowed at most 65 °C",
    "under_temperature": "the temperature is -40.1 °C, allowed at least -40 °C",
}


@pytest.mark.parametrize("row", ROWS)
def test_its_threshold_delay_reaction_and_words(row):
    name, within, beyond, delay_s, left, relief = ROWS[row]
    system = Protected(store=CELLS)
    system.tick()
    system.tick(**{f"store_{name}": within})
    assert system.raises(delay_s, **{f"store_{name}": beyond}) == [f"store_{row}"]
    reaction = {"switch_ok": left != NEITHER, "pack_ok": bool(relief), "relief": relief}
    assert system.safety.verdict == Verdict((left, WHOLE), (f"store_{row}",), 3, **reaction)
    assert system.told.startswith(f"{TOLD[row]}; current ")


def test_any_trip_of_the_battery_opens_the_switch_and_asks_no_relief():
    system = Protected()
    verdict = system.run(0.25, battery_voltage=29.3, battery_current=-2)
    assert verdict == Verdict((WHOLE, NO_DISCHARGE), ("battery_under_voltage",), 3, switch_ok=False)
    assert system.told.endswith("29.4 V; current -2 A, voltage 29.3 V, temperature 25 °C")


def test_one_cell_too_high_and_one_too_low_leave_no_way_back():
    verdict = Protected(store=CELLS).run(0.25, store_highest_cell=2.6, store_lowest_cell=1.0)
    assert verdict.stores == (NEITHER, WHOLE)
    assert (verdict.relief, verdict.pack_ok, verdict.switch_ok) == (0, False, False)


def test_charging_is_a_fault_only_below_its_least_temperature():
    system = Protected(store=CELLS, faults={"store": {"cold_charging": {"threshold": 0.5}}})
    system.tick(store_current=8, store_temperature=0)
    assert system.raises(1, store_temperature=-0.1) == ["store_cold_charging"]
    assert system.told.startswith("the charging current below min_charge_temperature_c is 8 A")
    assert system.tick(store_temperature=None).stores[0] == NO_CHARGE
    assert system.tick(store_temperature=0).faults == ()


def test_cells_that_are_not_mapped_raise_nothing_and_hold_no_latch():
    system = Protected(faults={"store": {"cell_over_voltage": {"threshold": 0.9}}})
    system.restore({"store_cell_over_voltage": "", "store_cell_under_voltage": ""})
    assert system.tick().faults == system.run(0.25).faults == ()


@pytest.mark.parametrize(("held_s", "current_a"), [(3.2, 0), (0.1, -20)])
def test_a_flat_ultracapacitor_is_no_fault_until_it_has_held_its_voltage_without_the_charge(
    held_s, current_a
):
    system = Protected(store=CELLS)
    flat = {"store_voltage": 3, "store_lowest_cell": 0.1}
    assert system.run(0.25, **flat).faults == ()
    system.tick(store_voltage=27.5, store_lowest_cell=1.5, store_current=70)
    system.run(2, store_voltage=27.0, store_current=0)
    assert system.run(0.5, store_voltage=26.4).faults == ()
    system.tick(store_voltage=27.5, store_current=70)
    system.run(held_s, store_voltage=26.82, store_current=current_a)
    assert system.raises(0.2, **flat) == ["store_under_voltage", "store_cell_under_voltage"]


def test_one_that_sinks_with_the_ignition_off_is_flat_again():
    system = Protected(store=CELLS)
    system.run(0.1)
    assert len(system.run(0.25, store_voltage=20, store_lowest_cell=1).faults) == 2
    system.is_on = False
    assert system.tick().faults == ()


@pytest.mark.parametrize(("preset", "name"), [("ultracap42", "store"), ("hess42", "battery")])
def test_a_flat_store_that_no_converter_fills_is_under_voltage(preset, name):
    assert Protected(preset).raises(0.2, **{f"{name}_voltage": 3}) == [f"{name}_under_voltage"]


def test_a_late_input_takes_the_readings_away_even_while_starting():
    system = Protected(faults={"store": {"signal_late": {"hysteresis": 0.5}}})
    system.tick()
    assert system.raises(0.2, store_current=None) == ["store_signal_late"]
    assert system.safety.verdict.stores == (UNTRUSTED, WHOLE)
    assert system.told.startswith(
        "an input is missing; current 0 A (not heard within its timeout_s"
    )
    assert system.tick(store_current=0).faults == ()


def test_an_input_has_the_start_up_time_to_come_and_need_not_with_the_ignition_off():
    system = Protected()
    assert system.tick(dt_s=1.99, store_voltage=None).faults == ("loop_overrun",)
    assert system.raises(0) == ["store_signal_late"] and "voltage never seen" in system.told
    system.is_on = False
    assert "store_signal_late" not in system.tick().faults


def test_a_reading_that_no_sensor_gives_is_told_with_its_range():
    system = Protected()
    assert system.raises(0, battery_current=9500) == ["battery_signal_range"]
    assert system.safety.verdict.stores == (WHOLE, UNTRUSTED)
    assert "current 9500 A (allowed -900 to 9000 A)" in system.told


def test_a_voltage_that_leaps_is_suspect_at_once_and_then_trips():
    system = Protected(faults=WATCHING)
    system.run(0.15, store_voltage=32)
    assert system.uncertainty_v(0.2, store_voltage=38) == pytest.approx(1.5 * 6, rel=0.01)
    assert system.raises(1.35) == ["store_signal_implausible"]
    assert system.told.startswith("the voltage that the current does not explain is 33.")
    assert "store_signal_implausible" in system.tick(clear=True).faults
    system.run(0.1, store_voltage=32)
    assert system.tick(clear=True).faults == ()


def test_no_suspicion_comes_from_a_row_that_is_switched_off():
    system = Protected()
    system.tick(store_voltage=32)
    assert system.uncertainty_v(0.3, store_voltage=38) == 0


def test_a_change_across_a_gap_or_a_stall_is_not_checked():
    system = Protected(faults=WATCHING)
    system.tick(store_voltage=32)
    system.tick(store_voltage=None)
    assert system.uncertainty_v(0.3, store_voltage=38) == 0
    system.tick(dt_s=0.5, store_voltage=32)
    assert system.uncertainty_v(0.3) == 0


@pytest.mark.parametrize(("held", "leaps"), [("current", 32), ("voltage", 38)])
def test_nothing_is_checked_while_one_of_the_two_is_only_held(held, leaps):
    system = Protected(faults=WATCHING)
    system.run(0.2, store_voltage=38)
    system.held = {f"store_{held}"}
    assert system.uncertainty_v(0.2, store_voltage=leaps, store_current=150) == 0
    system.held = set()
    assert system.uncertainty_v(0.15) > 0


def test_a_voltage_behind_an_open_contactor_is_checked_once_it_is_back():
    system = Protected(faults=WATCHING)
    system.run(0.2, store_voltage=38)
    system.in_samples[0]["apart"] = True
    assert system.uncertainty_v(0.3, store_voltage=32) == 0
    system.in_samples[0]["apart"] = False
    assert system.uncertainty_v(0.2) > 5


def test_a_sensor_that_leaps_and_dies_is_only_late_and_well_once_it_is_back():
    system = Protected(faults={"store": WATCHING["store"] | {"signal_stuck": {"enabled": True}}})
    system.run(0.15, store_voltage=38)
    system.run(0.1, store_voltage=32)
    assert system.run(1.6, store_voltage=None).faults == ("store_signal_late",)
    system.tick(store_voltage=38)
    assert system.run(1.7, store_current=0.1) == Verdict((WHOLE, WHOLE))


def test_a_latch_can_be_cleared_behind_the_contactor_that_it_has_opened():
    inputs = {"connected": {"signal": "SwitchPosition"}}
    watching = {"store": {"signal_implausible": {"enabled": True, "hysteresis": 24.5}}}
    system = Protected(store={"inputs": inputs}, faults=watching)
    system.run(0.2, store_voltage=38, store_connected=1)
    assert system.run(1.7, store_voltage=32).faults and system.told.endswith("°C, connected 1")
    system.in_samples[0]["apart"] = True
    assert not system.tick(clear=True).faults


def test_a_jump_soon_after_a_restart_may_be_the_end_of_the_error():
    system = Protected(faults=WATCHING)
    system.restore({"store_signal_implausible": ""})
    system.run(0.15, store_voltage=38)
    system.run(0.1, store_voltage=32)
    assert system.tick(clear=True).faults == ()


def test_a_current_stuck_at_zero_trips_and_ends_once_the_voltage_is_calm():
    system = Protected(faults={"store": {"signal_stuck": {"enabled": True}}})
    system.run(0.15)
    assert system.raises(1.05, store_voltage=35) == ["store_signal_stuck"]
    assert system.run(1.9).faults and not system.run(0.3).faults


def test_a_reversed_current_trips_on_the_third_step():
    system = Protected(faults={"store": {"current_reversed": {"enabled": True}}})
    system.run(0.15)
    steps = [system.run(0.2, store_current=a, store_voltage=37 - a / 50) for a in (50, -50, 50)]
    assert [step.faults for step in steps] == [(), (), ("store_current_reversed",)]


def test_a_voltage_that_stood_still_under_a_false_current_needs_one_clear():
    system = Protected(faults={"store": {"signal_stuck": {"enabled": True}}})
    for n in range(30):
        system.tick(store_current=-200 * (n > 4) - n / 100)
    assert system.run(5, store_current=0).faults == ("store_signal_stuck",)
    assert system.tick(clear=True).faults == () and system.run(2).faults == ()


@pytest.mark.parametrize(("dt_s", "doubted"), [(0.21, True), (0.23, False)])
def test_nothing_is_checked_across_a_stall_even_if_every_frame_has_waited(dt_s, doubted):
    system = Protected(faults=WATCHING)
    system.run(0.15, store_voltage=38)
    system.in_samples[0]["covers_s"] = dt_s
    system.tick(dt_s=dt_s, store_voltage=32)
    system.in_samples[0].clear()
    assert (system.uncertainty_v(0.3) > 0) == doubted


def suspicious(**rules):
    """A lone store whose readings are checked by physics, and have been sound for a second."""
    faults = UNPHYSICAL | {name: {"enabled": True} | rule for name, rule in rules.items()}
    (system := Protected("ultracap42", faults={"store": faults})).run(1)
    return system


@pytest.mark.parametrize("enabled", [True, False])
def test_no_suspicion_comes_from_a_fault_that_is_switched_off(enabled):
    system = suspicious(signal_implausible={"enabled": enabled})
    assert bool(system.uncertainty_v(0.4, store_voltage=39)) == enabled


@pytest.mark.parametrize(("steps", "clears"), [(1, False), (20, True)])
def test_only_a_jump_keeps_an_implausible_voltage_from_being_cleared(steps, clears):
    system = suspicious(signal_implausible={})
    for n in range(1, steps + 1):
        system.run(0.1, store_voltage=37 - 7 * n / steps)
    assert system.run(2).faults == ("store_signal_implausible",)
    assert (system.tick(clear=True).faults == ()) == clears


def test_a_jump_just_after_a_restart_may_be_the_end_of_the_error():
    faults = UNPHYSICAL | {"signal_implausible": {"enabled": True}}
    system = Protected("ultracap42", faults={"store": faults})
    system.restore({"store_signal_implausible": "before"})
    system.run(1, store_voltage=30)
    system.run(1, store_voltage=37)
    assert system.tick(clear=True).faults == ()


def test_a_reversed_current_loses_its_votes_within_seconds_of_the_trip():
    system = suspicious(current_reversed={})
    for current_a in (50, 0) * 2:
        system.run(0.3, store_current=current_a, store_voltage=37 - current_a / 50)
    assert system.run(4).faults == ("store_current_reversed",)
    assert system.tick(clear=True).faults == ()
