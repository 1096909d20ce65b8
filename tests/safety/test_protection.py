"""Protection within the whole core, from frames to frames."""

import json
import logging

import pytest

from bms.config.load import load_config
from bms.core import Core
from bms.store.parameters import LIKELY
from tests.support.bench import Desk, frame


def test_nothing_is_known_or_commanded_before_the_inputs_come():
    desk = Desk()
    desk.silent = {"Store_Electrical", "Battery_Thermal"}
    bus = desk.run(1.0, Mode=2)
    known = {name for name, value in bus.items() if value is not None and "Soc" in name}
    assert not known and bus["DischargeEnergy"] is bus["ChargePower10s"] is None
    assert (bus["State"], bus["SwitchCommand"], bus["DcdcEnable"], bus["StoreSignalLate"]) == (
        0,
    ) * 4
    assert desk.run(1.1)["StoreSignalLate"] == 1
    assert "current never seen" in desk.core.take_events()[0].text


@pytest.mark.parametrize(
    ("severity", "share", "state"), [("warn", 1, 1), ("derate", 0.5, 2), ("trip", 0, 3)]
)
def test_each_severity(severity, share, state):
    rule = {"threshold": 30, "delay_s": 0, "severity": severity}
    desk = Desk("ultracap42", faults={"store": {"over_temperature": rule}})
    before_w = desk.run(0.2, StoreVoltage=32)["ChargePower2s"]
    bus = desk.run(0.01, StoreTemperature=31)
    assert bus["ChargePower2s"] == pytest.approx(share * before_w, rel=0.03)
    assert (bus["State"], bus["StoreOverTemperature"]) == (state, 1)


def test_a_fault_is_logged_with_the_values_that_caused_it():
    desk = Desk()
    desk.run(0.3, BatteryCurrent=70.5, SwitchPosition=0, BatteryVoltage=41)
    (event,) = desk.core.take_events()
    assert event.level == logging.ERROR
    for text in ("battery_charge_over_current", "70.5", "66", "voltage 41", "latched"):
        assert text in event.text


def test_a_latched_fault_survives_a_restart_and_a_request_that_already_stood():
    desk = Desk()
    desk.run(0.3, StoreCurrent=200)
    assert desk.core.wants_save
    saved = json.loads(json.dumps(desk.core.save()))
    saved["latched_faults"]["of_a_later_release"] = ""
    again = Desk()
    again.core.restore(saved, 5.0)
    assert "200" in again.core.take_events()[0].text
    assert again.run(0.5, ClearFaults=1)["ChargePower2s"] == 0
    again.run(0.02, ClearFaults=0)
    assert again.run(0.02, ClearFaults=1)["StoreChargeOverCurrent"] == 0


def test_a_counter_fault_that_only_warns_keeps_the_readings():
    desk = Desk("ultracap42", faults={"bad_counter": {"severity": "warn"}})
    for _ in range(10):
        desk.ticks += 1
        desk.run()
    assert desk.bus["BadCounter"] == 1 and desk.run(0.1)["StoreSoc"] is not None


def test_only_the_message_at_fault_is_distrusted():
    desk = Desk()
    desk.run(0.1)
    step = desk.core.step
    battery = next(k for k, s in desk.core.receiver.sources.items() if s.name == "Battery_Thermal")
    desk.core.step = lambda now_s, frames: step(now_s, [*frames, *[(battery, bytes(8))] * 2])
    bus = desk.run(0.2)
    assert bus["BadCrc"] == 1 and bus["BatterySoc"] is None and bus["StoreSoc"] is not None


def test_the_temperature_taper():
    limits_w = [
        Desk("ultracap42").run(0.2, StoreVoltage=32, StoreTemperature=c)["ChargePower2s"]
        for c in (55, 62.5, 65)
    ]
    assert limits_w == pytest.approx([limits_w[0], limits_w[0] / 2, 0], rel=0.02)


def test_a_stall_widens_the_uncertainty_and_uses_up_no_delay():
    desk = Desk("ultracap42", estimator="coulomb")
    before_pct = desk.run(0.1, StoreCurrent=-20, StoreVoltage=26)["StoreSocSigma"]
    desk.ticks += 160
    bus = desk.run(0.01)
    assert bus["StoreUnderVoltage"] == 0 and bus["LoopOverrun"] == 1
    assert bus["StoreSocSigma"] > before_pct + 1.5


def test_a_listener_sends_nothing_and_blames_no_actuator():
    desk = Desk(bus={"listen_only": True})
    assert desk.run(1.0, SwitchPosition=1, DcdcCurrent=20) == {}
    assert desk.core.status.faults == () and desk.core.shutdown() == []


def test_a_battery_that_accepts_charge_better_than_its_table_is_plausible():
    watching = {"battery": {"signal_stuck": {"enabled": False}}}
    desk = Desk(faults=watching)
    desk.run(1, BatteryVoltage=37.8, BatteryTemperature=-5)
    battery = desk.core.status.stores[1]
    assert 12 * battery.series_ohm(12) > 9
    assert not desk.run(3, BatteryVoltage=41.0, BatteryCurrent=12)["BatterySignalImplausible"]
    for n in range(10):
        desk.run(0.1, BatteryVoltage=41.0 + n % 2 / 1000)
    assert desk.core.status.stores[1].rested_v(LIKELY) == pytest.approx(37.8, abs=0.6)


def test_a_hot_store_is_parted_from_the_battery():
    desk = Desk()
    assert desk.run(1, Mode=2)["SwitchCommand"] == 1
    assert desk.run(1.1, StoreTemperature=70)["SwitchCommand"] == 0


def test_silence_is_logged_in_words():
    desk = Desk()
    desk.run(1)
    desk.silent.add("VCU_Command")
    desk.run(2)
    assert desk.core.take_events()[-1].text.endswith("within its timeout_s of 0.2 s)")


def test_a_fault_latched_before_any_soc_was_known_can_be_cleared():
    desk = Desk("ultracap42", faults={"store": {"signal_stuck": {"enabled": False}}})
    desk.core.safety.restore({"store_signal_implausible": ""})
    assert desk.run(1)["StoreSoc"] is None
    assert desk.run(0.5, ClearFaults=1)["StoreSoc"] == pytest.approx(60, abs=1)


def test_every_row_of_the_fault_table_runs_in_some_system():
    """A row whose value no guard has would be passed over in silence."""
    running = set()
    for preset in ("hess42", "pack96"):
        running |= set(Core(load_config(preset)).safety.faults)
    faults = load_config("hess42").faults
    rows = {name for name, _, _ in faults.rows()}
    assert rows | {f"store_{name}" for name, _, _ in faults.store.rows()} <= running


def test_a_voltage_that_stood_still_through_a_short_load_is_stuck_until_it_moves():
    desk = Desk("ultracap42", faults={"store": {"signal_implausible": {"enabled": False}}})
    desk.run(0.5)
    desk.run(0.4, StoreCurrent=-200)
    desk.run(0.4, StoreCurrent=200)
    assert desk.run(1.0, StoreCurrent=0)["StoreSignalStuck"] == 1
    assert desk.run(0.3, StoreVoltage=37.31, StoreCurrent=0.1)["StoreSignalStuck"] == 0


def test_spoilt_frames_do_not_put_off_a_trip_once_they_have_ended():
    desk = Desk("ultracap42")
    desk.run(0.5)
    desk.silent = {"Store_Electrical"}
    for _ in range(50):
        key, data = frame("Store_Electrical", desk.ticks, StoreCurrent=0, StoreVoltage=37)
        desk.core.step(desk.ticks * 0.01 - 0.005, [(key, bytes([data[0] ^ 1]) + data[1:])])
        desk.run()
    assert "bad_crc" in desk.core.status.faults
    desk.silent = set()
    desk.run(0.18, StoreVoltage=20)
    assert "store_under_voltage" not in desk.core.status.faults
    desk.run(0.04)
    assert "store_under_voltage" in desk.core.status.faults
