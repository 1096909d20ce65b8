"""A whole charge, and what inverters and chargers make of our frames."""

import json
from itertools import groupby

import pytest

from bms.bus import isotp
from bms.bus.frame import EXTENDED
from bms.config.formula import evaluator, parse
from bms.config.load import load_config
from bms.core import Core
from bms.errors import InputError
from bms.limits.stages import ChargeStage
from hil.driving.cycle import Mode, Phase, Profile
from hil.lockstep.loop import Loop
from hil.scenarios.load import load_scenario
from hil.scenarios.run import in_lockstep
from hil.system.systems import system_for
from tests.support.bench import Desk
from tests.support.foreign import EXAMPLES, Bus, foreign_config
from tests.test_mapped import measured, pylontech


def charged(soc_pct, *legs, source="pylontech", **settings):
    """Each leg is a time and a current. Returns the loop, and what was allowed at each tick."""
    config = load_config(source, {"tick_s": 0.5} | settings)
    rig = system_for("pylontech", config).rig(0, soc_pct, tick_s=0.5)
    rig.vcu.profile = Profile([Phase(time_s, Mode.DRIVE, 0.0, amps) for time_s, amps in legs])
    loop, told = Loop(rig, Core(config)), []
    for _ in range(2 * sum(time_s for time_s, _ in legs)):
        loop.step()
        told.append(loop.core.status.limits.allowed)
    return loop, told


def limits_frame(loop):
    """The charge voltage and current, as the inverter reads them."""
    for _ in range(4):
        loop.step()
        for key, data in loop.from_bms:
            if key == 0x351:
                return [int.from_bytes(data[n : n + 2], "little") / 10 for n in (0, 2)]
    raise AssertionError("no frame")


def test_bulk_absorption_float_and_back_to_bulk():
    loop, told = charged(98, (600, 30), (400, -40))
    assert [stage for stage, _ in groupby(t.stage for t in told)] == [0, 1, 2, 0]
    assert [on for on, _ in groupby(bool(t.charge_current_a) for t in told[9:])] == [
        True,
        False,
        True,
    ]
    assert (told[1190].charge_voltage_v, told[-1].charge_voltage_v) == pytest.approx((54.4, 56.8))
    # 40 A for 400 s are 4.4 points of 100 Ah.
    assert told[1190].usable_soc_pct > 99.9 and told[-1].usable_soc_pct == pytest.approx(
        95.6, abs=0.6
    )
    assert not loop.rig.tally.outside_limits_s


def test_a_full_store_stays_full_across_a_restart_and_victron_is_never_told_55_v():
    loop, _ = charged(99, (500, 30), source=EXAMPLES / "victron.yaml")
    saved = json.loads(json.dumps(loop.core.save()))
    loop.core = Core(loop.core.config)
    loop.core.restore(saved, 5.0)
    for _ in range(10):
        assert limits_frame(loop) == [55.2, 0]
    assert loop.core.status.limits.allowed.stage == ChargeStage.FLOAT
    saved["charging"]["stage"] = "boost"
    with pytest.raises(ValueError, match=r"charging\.stage"):
        loop.core.restore(saved, 0.0)


def test_victrons_alarms_are_pairs_of_bits():
    bus = Bus(load_config(EXAMPLES / "victron.yaml", {"tick_s": 0.05}))
    for celsius, alarms in ((25, "AAA28200"), (80, "69A28200")):
        bus.run(4, measured(bus, 0, 53, celsius))
        assert bus.hex(0x35A) == alarms + "00000000"


def test_a_lost_temperature_is_not_sent_and_an_assumed_one_is():
    bus = pylontech()
    assert 0x356 not in bus.run(3, lambda now_s: measured(bus, 0, 53)(now_s)[:1]).sent
    bus = pylontech(store={"inputs": {"temperature": None}, "assumed_temperature_c": 18})
    assert bus.run(3, measured(bus, 0, 53)).last("Pylon_Measured")["PackTemperature"] == 18


@pytest.mark.parametrize("celsius", [(1, 0, 1, 0, 1, 3), (54, 55, 54, 55, 54, 52)])
def test_a_flickering_probe_does_not_restart_the_charge(celsius):
    limits = {"min_charge_temperature_c": 0, "max_temperature_c": 55}
    desk = Desk("ultracap42", store={"limits": limits})
    told_w = [desk.run(0.5, StoreTemperature=each)["ChargePower2s"] for each in celsius]
    assert told_w[1:5] == [0] * 4 and told_w[0] > 0 < told_w[5]


def test_a_latch_remembers_also_in_a_branch_that_is_not_taken():
    read = evaluator(parse("latch(x < 3, x > 10) if x != 2 else 7"), {"x": lambda x: x})
    assert [read(x) for x in (5, 2, 5, None, 10, 11, 5)] == [0, 7, 1, None, 1, 0, 0]


def with_charge_current(formula):
    signals = {"ChargeCurrentLimit": {"value": formula, "unknown": 0}}
    return {"messages": {"Pylon_Limits": {"signals": signals}}}


@pytest.mark.parametrize(
    ("formula", "current_a"),
    [
        ("charge_current_a / 4", 12.1),
        ("min(charge_current_a, store_coldest_c / 5)", 5),
        ("9 if charge_allowed else 0", 9),
    ],
)
def test_the_emulated_load_obeys_the_frame_whatever_formula_made_it(formula, current_a):
    loop, _ = charged(40, (15, 50), outputs=with_charge_current(formula))
    assert loop.rig.net.store.current_a == pytest.approx(current_a, abs=0.3)


def test_a_float_voltage_above_the_charge_voltage_is_refused():
    with pytest.raises(InputError, match="57 V is not between"):
        pylontech(outputs={"charging": {"float_v": 57}})


def test_a_frame_goes_only_in_answer_to_its_request():
    reply = {"id": 0x4210, "data": [1, 2], "in_answer_to": {"id": 0x4200, "data": [0]}}
    core = pylontech(outputs={"messages": {"Reply": reply}}).core
    asked = 0x4200 | EXTENDED
    heard = [[], [(asked, b"\2")], [(0x200, b"\0")], [(asked, b"")], [(asked, b"\0\7")] * 2, []]
    sent = [
        core.step(float(n), frames).count((0x4210 | EXTENDED, b"\1\2"))
        for n, frames in enumerate(heard)
    ]
    assert sent == [0, 0, 0, 0, 1, 0] and asked in core.keys


def test_the_emulated_load_asks_for_its_limits():
    messages = {"Pylon_Limits": {"in_answer_to": {"id": 0x4200}}}
    loop, _ = charged(40, (15, 60), outputs={"messages": messages})
    assert 46 < loop.rig.net.store.current_a < 50


ANSWER = """
BO_ 2028 Pack: 21 S
 SG_ Current : 87|16@0- (0.1,0) [0|0] "A" X
 SG_ Voltage : 103|16@0+ (0.01,0) [0|0] "V" X
"""
# -72 A and 44.4 V, in the answer to a read of data identifier 0x0101.
FRAMES = [
    (0x7EC, bytes.fromhex(each))
    for each in ("1014620101000000", "21000000FD301158", "2200000000000000")
]


def diagnosed(folder, poll_id=0x7E4):
    inputs = {
        name: {"signal": name.title(), "isotp": True, "timeout_s": 2}
        for name in ("current", "voltage")
    }
    poll = {"id": poll_id, "data": [3, 0x22, 1, 1, 0, 0, 0, 0], "period_s": 0.5, "answer": "Pack"}
    return foreign_config(
        folder, ANSWER, store={"inputs": inputs}, outputs={"messages": {"Ask": poll}}
    )


@pytest.mark.parametrize("poll_id", [0x7E4, 0x7DF])
def test_an_answer_of_three_frames_is_asked_to_go_on_and_joined(tmp_path, poll_id):
    core = Core(diagnosed(tmp_path, poll_id))
    core.step(0.0, [])
    assert (0x7E4, bytes.fromhex("3000000000000000")) in core.step(0.05, FRAMES[:1])
    assert (0x7E4, isotp.GO_ON) not in core.step(0.1, FRAMES[1:])
    readings = [
        core.receiver.inputs[f"store.inputs.{name}"].last for name in ("current", "voltage")
    ]
    assert readings == pytest.approx([-72, 44.4])


@pytest.mark.parametrize(
    ("order", "apart_s"), [((0, 2, 1), 0), ((0, 1, 1, 2), 0), ((1, 2), 0), ((0, 1, 2), 1.1)]
)
def test_an_answer_that_loses_a_frame_or_stalls_is_dropped(order, apart_s):
    joiner = isotp.Joiner("Pack")
    assert not any(joiner.take(n * apart_s, FRAMES[k][1]) for n, k in enumerate(order))


@pytest.mark.parametrize("length", [1, 7, 8, 13, 14, 200])
def test_what_is_split_is_joined_again(length):
    joined, joiner = bytes([length, *range(length)]), isotp.Joiner("")
    assert [joiner.take(0.0, data) for _, data in isotp.split((1, joined))][-1] == joined


def test_the_emulator_answers_a_poll_in_isotp(tmp_path):
    config = diagnosed(tmp_path)
    loop = Loop(system_for("own", config).rig(0, 60.0, tick_s=config.tick_s), Core(config))
    loop.run(4)
    assert loop.core.status.soc_pct == pytest.approx(60, abs=5) and not loop.core.status.faults


def test_a_high_cell_ends_the_charge_smoothly_and_soc_stays_the_mean_cells(tmp_path):
    voltages = {
        "signal": "Store_CellVoltages.StoreGroupCell*",
        "index": {"signal": "StoreCellGroup"},
    }
    scenario = {
        "version": 3,
        "config": "pylontech",
        "settings": {"tick_s": 0.2, "store": {"cells": {"voltages": voltages}}},
        "start": {"store_soc_pct": 94},
        "plant": {"store": {"cells": {"odd": [{"cell": 9, "soc_pct": 3}]}}},
        "drive": [{"duration_s": 800, "mode": "drive", "current_a": 45}],
        "expect": [
            {"signal": "ChargeCurrentLimit", "below": 3, "by_s": 600, "until_s": 800},
            {"signal": "Soc", "equals": 100, "by_s": 800},
            {"signal": "StoreSoc", "near": "plant.store_soc_pct", "within": 2, "by_s": 800},
            {"signal": "plant.highest_cell_v", "below": 3.65, "by_s": 1, "until_s": 800},
        ],
    }
    (path := tmp_path / "high.yaml").write_text(json.dumps(scenario))
    assert not in_lockstep(load_scenario(path)).failures
