"""Thresholds by chemistry, the outer level that latches, and what no guess may hide."""

import pytest

from bms.safety.verdict import Allowance
from tests.safety.test_pack_faults import pack, read
from tests.support.by_hand import Protected

NEITHER = Allowance(True, 0, 0)


@pytest.mark.parametrize(
    ("preset", "series", "trip_v", "cell_v", "severe_v", "deep_v"),
    [
        ("lipb27", 1, 4.25, 4.25, 0.1, 2.4),
        ("pylontech", 16, 3.7, 3.7, 0.1, 2.0),
        ("lic48", 14, 3.85, 3.85, 0.1, 1.76),
        ("ultracap42", 18, 44.66 / 18, 45.32 / 18, 4.4 / 18, None),
    ],
)
def test_thresholds_suit_the_chemistry(preset, series, trip_v, cell_v, severe_v, deep_v):
    found = {
        n.removeprefix("store_"): f.threshold for n, f in Protected(preset).safety.faults.items()
    }
    assert found["over_voltage"] / series == pytest.approx(trip_v)
    assert found["cell_over_voltage"] == pytest.approx(cell_v)
    assert found["severe_over_voltage"] == pytest.approx(severe_v)
    assert found.get("deep_discharge") == pytest.approx(deep_v)


@pytest.mark.parametrize(
    ("name", "within", "beyond", "usual", "delay_s", "row", "left"),
    [
        ("voltage", 52.19, 52.21, 45, 0.2, "severe_over_voltage", Allowance(True, 1, 0)),
        ("voltage", 28.81, 28.79, 45, 0.2, "deep_discharge", NEITHER),
        ("temperature", 70, 70.1, 25, 0.5, "severe_over_temperature", NEITHER),
    ],
)
def test_the_outer_level_latches(name, within, beyond, usual, delay_s, row, left):
    system, name = Protected("li-ion"), f"store_{name}"
    system.tick(store_voltage=45)
    assert f"store_{row}" not in system.run(1.1, **{name: within}).faults
    assert system.raises(delay_s, **{name: beyond}) == [f"store_{row}"]
    assert f"store_{row}" in system.tick(clear=True).faults
    assert f"store_{row}" in system.tick(clear=True, **{name: None}).faults
    verdict = system.run(1, **{name: usual})
    assert (verdict.faults, verdict.stores, verdict.pack_ok) == ((f"store_{row}",), (left,), False)
    assert system.tick(clear=True).faults == ()


def test_the_outer_level_moves_with_the_users_own_trip_level():
    system = Protected("lipb27", faults={"store": {"over_voltage": {"threshold": 4.4}}})
    assert system.run(1, store_voltage=4.49).faults == ("store_over_voltage",)


@pytest.mark.parametrize(
    ("extreme", "fault"),
    [({"highest_cell_v": 4.36}, "severe_over_voltage"), ({"lowest_cell_v": 1.9}, "deep_discharge")],
)
def test_one_cell_is_enough_for_it(extreme, fault):
    system = pack()
    system.in_samples[0].update(extreme)
    assert f"store_{fault}" in system.raises(0.2)


def behind_a_contactor(**inputs):
    system = Protected("lipb27", store={"inputs": inputs})
    system.in_samples[0].update(apart=True, complete=False, voltage_v=None, current_a=None)
    return system


def test_a_voltage_that_is_taken_for_the_links_is_still_too_high():
    faults = behind_a_contactor().run(0.25, store_voltage=4.5).faults
    assert faults == ("store_over_voltage", "store_severe_over_voltage")


def test_a_first_voltage_that_no_such_store_has_is_a_start_up_value_for_two_seconds():
    system = behind_a_contactor()
    assert system.run(1.9, store_voltage=5.4, store_current=-300).faults == ()
    assert len(system.run(0.35).faults) == 3
    system = behind_a_contactor()
    system.tick(store_voltage=4)
    assert len(system.run(0.25, store_voltage=5.4).faults) == 2


def test_a_low_voltage_that_is_taken_for_the_links_hides_no_current():
    faults = behind_a_contactor().run(0.25, store_voltage=1, store_current=50).faults
    assert faults == ("store_charge_over_current",)


@pytest.mark.parametrize("closed", [0, 1])
def test_a_contactor_that_is_measured_open_does_excuse_the_voltage(closed):
    system = behind_a_contactor(connected={"signal": "SwitchPosition"})
    assert bool(system.run(0.25, store_voltage=4.3, store_connected=closed).faults) == closed


def test_a_lost_cell_or_probe_hides_no_other_and_ends_no_fault():
    system = pack()
    system.in_samples[0].update(complete=False, coldest_c=None, hottest_c=None)
    read(system, volts=(2.8, None, 4.3), probes=(None, 62))
    faults = system.run(1.1).faults
    rows = ("cell_over_voltage", "cell_under_voltage", "over_temperature", "cell_lost")
    assert faults == tuple(f"store_{row}" for row in rows)
    read(system, volts=(None, 3.7, None), probes=(20, None))
    assert system.run(0.2).faults == faults


def test_nor_do_lost_probes_hide_the_stores_own_thermometer():
    system = pack(store={"inputs": {"temperature": {"signal": "StoreTemperature"}}})
    system.in_samples[0].update(complete=False, coldest_c=None, hottest_c=None)
    read(system, probes=(None, None))
    assert "store_over_temperature" in system.raises(1, store_temperature=62)


def test_a_failed_estimator_or_strategy_is_named_and_ramps_the_load_down():
    system = pack()
    system.failures[0] = "a NaN"
    verdict = system.tick()
    assert (verdict.faults, verdict.ramps_down, verdict.pack_ok) == (
        ("store_estimator_failed",), True, True
    )  # fmt: skip
    assert system.told == "there is no estimate; a NaN"
    system.failures[0], system.control_failure = "", "an exception"
    assert system.raises(0) == ["control_failed"] and system.tick().ramps_down
    assert system.told == "the strategy or the limits have failed; an exception"


def test_the_store_serves_on_without_the_batterys_estimator():
    system = Protected()
    system.failures[1] = "a NaN"
    verdict = system.tick()
    assert (verdict.ramps_down, verdict.switch_ok, verdict.limits_ok) == (False, False, True)
