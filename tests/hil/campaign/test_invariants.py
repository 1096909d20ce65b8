"""Each invariant against a scripted BMS, so that these hold whatever our own service does."""

from pathlib import Path

import pytest

from bms.bus.codec import MessageWriter
from bms.config.document import Document
from hil.scenarios.load import prepared
from hil.scenarios.stage import Stage
from tests.support.bench import HESS

HONEST = {
    "BMS_Command": {"SwitchCommand": 0, "DcdcEnable": 0, "DcdcSetpoint": 0},
    "BMS_Status": {"State": 1},
    "BMS_Faults": {"VcuSilent": 0, "StoreOverTemperature": 0, "StoreDischargeOverCurrent": 0},
    "BMS_Energy": {"DischargeEnergy": 50, "ChargeEnergy": 5},
    "BMS_DischargeLimits": {"DischargePower2s": 2000, "DischargePower10s": 0},
    "BMS_ChargeLimits": {"ChargePower2s": 2000, "ChargePower10s": 0},
    "BMS_StoreSoc": {"StoreSoc": 60, "StoreSocSigma": 1},
    "BMS_BatterySoc": {"BatterySoc": 60, "BatterySocSigma": 1},
}
TRIPPED = {"State": 3, "VcuSilent": 1}
SILENT = {"at_s": 0.5, "message": "Store_Electrical", "spoil": "drop"}
CLEAR = {"at_s": 0, "vcu": "clear_faults"}
IGNORING = {"at_s": 0, "for_s": 0.7, "vcu": "ignore_limits"}
CRANK = [{"duration_s": 1, "power_w": -9000}]
CLOSE = {"SwitchCommand": 1}
HOT = {
    "start": {"temperature_c": 69},
    "settings": {"tick_s": 0.05, "faults": {"battery": {"over_temperature": {"enabled": False}}}},
}
OVERLOADED = {"State": 3, "StoreDischargeOverCurrent": 1}
NOTHING = {"DischargePower2s": 0, "ChargePower2s": 0}


def offset(volts, **keys):
    return {"at_s": 0.1, "signal": "StoreVoltage", "add": volts} | keys


def broken(invariant, says, duration_s, keys):
    script = {"invariants": [invariant], "duration_s": duration_s, "settings": {"tick_s": 0.05}}
    stage = Stage(prepared(Document("test", script | keys), Path("test")))
    said = {
        name: [says.get(s, value) for s, value in each.items()] for name, each in HONEST.items()
    }
    writers = {
        name: MessageWriter(HESS.get_message_by_name(name), list(HONEST[name])) for name in said
    }
    for tick in range(round(duration_s / 0.05) + 1):
        stage.step(tick * 0.05, [writers[name].frame(*values) for name, values in said.items()])
    return list(stage.checker.breaches) == [invariant]


def revived(for_s):
    dead = {"at_s": 0, "signal": "StoreCurrent", "set": "not available"}
    return [dead, dead | {"at_s": 0.1, "for_s": for_s, "set": 0}]


CASES = {
    "stores at one voltage": ("inrush", CLOSE, 0.5, {}, False),
    "6 V apart": ("inrush", CLOSE, 0.5, {"start": {"store_soc_pct": 25}}, True),
    "9 V apart, and an offset of 1 V": (
        "inrush",
        CLOSE,
        0.5,
        {"start": {"store_soc_pct": 5}, "events": [offset(1, at_s=0)]},
        True,
    ),
    "6 V apart, and an offset of 3 V": (
        "inrush",
        CLOSE,
        0.5,
        {"start": {"store_soc_pct": 25}, "events": [offset(3, at_s=0)]},
        False,
    ),
    "a limit that holds": ("limits", {}, 1, {"drive": CRANK}, False),
    "too much current": ("limits", {"DischargePower2s": 9000}, 1, {"drive": CRANK}, True),
    "too low a voltage": ("limits", {}, 1, {"drive": CRANK, "start": {"store_soc_pct": 4}}, True),
    "a VCU that ignores us": (
        "limits",
        {},
        1,
        {"drive": CRANK, "events": [{"at_s": 0, "vcu": "ignore_limits"}]},
        False,
    ),
    "too much current for a VCU that obeys again": (
        "limits",
        {"DischargePower2s": 9000},
        1,
        {"drive": CRANK, "events": [IGNORING]},
        True,
    ),
    "the same, with an outage that was long over": (
        "limits",
        {"DischargePower2s": 9000},
        1,
        {"drive": CRANK, "events": [IGNORING, {"at_s": 0.1, "for_s": 0.1, "bus": "unplugged"}]},
        True,
    ),
    "the same, while no newer limit can reach it": (
        "limits",
        {"DischargePower2s": 9000},
        1,
        {"drive": CRANK, "events": [IGNORING, {"at_s": 0.6, "for_s": 0.35, "bus": "unplugged"}]},
        False,
    ),
    "flat, and left alone": ("limits", {}, 1, {"start": {"store_voltage_v": 0}}, False),
    "flat, and filled too hard": (
        "limits",
        {"DcdcEnable": 1, "DcdcSetpoint": -30},
        1,
        {"start": {"store_voltage_v": 0}},
        True,
    ),
    "a trip for nothing": ("false_trip", TRIPPED, 0.5, {}, True),
    "a trip of a flat store": ("false_trip", TRIPPED, 0.5, {"start": {"store_voltage_v": 5}}, True),
    "a trip when too hot": ("false_trip", TRIPPED, 0.5, {"start": {"temperature_c": 70}}, False),
    "a trip after a fault": ("false_trip", TRIPPED, 0.5, {"events": [SILENT | {"at_s": 0}]}, False),
    "SOC from a dead input": ("dead_input", {}, 1.5, {"events": [SILENT]}, True),
    "a gap within the time-out": (
        "dead_input",
        {},
        1.5,
        {"events": [SILENT | {"for_s": 0.3}]},
        False,
    ),
    "a later event that sends a number": ("dead_input", {}, 1.5, {"events": revived(2)}, False),
    "dead again after that": ("dead_input", {}, 1.5, {"events": revived(0.5)}, True),
    "3.9 sigma": ("soc", {"StoreSoc": 63.9}, 2.5, {}, False),
    "4.1 sigma": ("soc", {"StoreSoc": 64.1}, 2.5, {}, True),
    "4.1 sigma for under 2 s": ("soc", {"StoreSoc": 64.1}, 1.9, {}, False),
    "misled by a small offset": ("soc", {"StoreSoc": 72}, 5, {"events": [offset(2)]}, False),
    "further than the offset": ("soc", {"StoreSoc": 82}, 5, {"events": [offset(2)]}, True),
    "misled by a large offset": ("soc", {"StoreSoc": 72}, 5, {"events": [offset(5)]}, True),
    "back in service": ("recovery", {}, 5.1, {"events": [CLEAR]}, False),
    "still tripped": ("recovery", TRIPPED, 5.1, {"events": [CLEAR]}, True),
    "ready, but useless": (
        "recovery",
        {"DischargePower2s": 1},
        5.1,
        {"events": [CLEAR], "config": "lipb27"},
        True,
    ),
    "a power that holds": ("power", {}, 6, {}, False),
    "one that holds for 2 s but not for 10": ("power", {"DischargePower10s": 4000}, 6, {}, True),
    "that one, from a wrong voltage": (
        "power",
        {"DischargePower10s": 4000},
        6,
        {"events": [offset(1)]},
        False,
    ),
    "energy that is there": ("energy", {}, 14, {}, False),
    "energy that is not": ("energy", {"DischargeEnergy": 400}, 14, {}, True),
    "too hot, and no flag": ("hazard", {}, 3.5, HOT, True),
    "too hot, within the delay": ("hazard", {}, 3, HOT, False),
    "too hot, and flagged": ("hazard", {"StoreOverTemperature": 1}, 3.5, HOT, False),
    "a deaf load, and no flag": ("hazard", {}, 2.6, {"events": [{"at_s": 2, "load_a": 290}]}, True),
    "a deaf load within the threshold": (
        "hazard",
        {},
        2.6,
        {"events": [{"at_s": 2, "load_a": 270}]},
        False,
    ),
    "a runaway, and no alarm": (
        "hazard",
        {},
        6.5,
        {"events": [{"at_s": 2, "heat": "battery", "ramp": 2}]},
        True,
    ),
    "power in a trip": ("reaction", OVERLOADED, 0.5, {}, True),
    "none in its direction": ("reaction", OVERLOADED | {"DischargePower2s": 0}, 0.5, {}, False),
    "a closed switch in the safe state": ("reaction", TRIPPED | NOTHING | CLOSE, 0.5, {}, True),
    "the safe state": ("reaction", TRIPPED | NOTHING, 0.5, {}, False),
    "far too much current, and a small offset": (
        "limits",
        {"DischargePower2s": 9000},
        1,
        {"drive": CRANK, "events": [offset(1, at_s=0)]},
        True,
    ),
    "too much current, and an idle converter lost": (
        "limits",
        {"DischargePower2s": 9000},
        0.5,
        {"drive": CRANK, "events": [{"at_s": 0, "dcdc": "dead"}]},
        True,
    ),
    "left flat": ("recovery", {}, 5.1, {"events": [CLEAR], "start": {"store_voltage_v": 5}}, True),
}


@pytest.mark.parametrize("case", CASES)
def test_the_verdict(case):
    *run, is_broken = CASES[case]
    assert broken(*run) == is_broken
