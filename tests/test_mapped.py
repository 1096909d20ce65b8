"""Outputs in other makers' frames. The expected bytes are from captures and makers' notes."""

import re
from itertools import pairwise

import pytest

from bms.bus.frame import EXTENDED, SECOND_BUS
from bms.config.document import merged
from bms.config.dump import dump_yaml
from bms.config.load import load_config
from bms.core import Core
from bms.errors import InputError
from tests.support.bench import AT_REST, frame
from tests.support.foreign import EXAMPLES, PACK, Bus, foreign_config

OUT = (
    PACK
    + """
BO_ 300 Out: 8 X
 SG_ Page M : 0|4@1+ (1,0) [0|0] "" S
 SG_ Alive : 4|4@1+ (1,0) [0|0] "" S
 SG_ A : 8|16@1+ (1,0) [0|0] "" S
 SG_ B m1 : 24|16@1- (0.1,0) [0|0] "" S
 SG_ C m2 : 24|8@1+ (1,0) [0|0] "" S
VAL_ 300 A 65535 "SNA" 7 "Run" 8 "On" 9 "Off" ;
"""
)


def measured(bus, current_a, voltage_v, temperature_c=25):
    """As the sensors of hess.dbc send it."""
    return lambda _: [
        frame("Store_Electrical", bus.ticks, StoreCurrent=current_a, StoreVoltage=voltage_v),
        frame("Store_Thermal", bus.ticks, StoreTemperature=temperature_c),
    ]


def pylontech(**changes):
    return Bus(load_config("pylontech", merged({"tick_s": 0.05}, changes)))


def sending(folder, signals, **more):
    messages = {"Out": {"period_s": 0.1, "signals": signals, **more}}
    return Bus(foreign_config(folder, OUT, outputs={"messages": messages}))


def resting(bus):
    return lambda _: [bus.frame("Pack", Voltage=45.6)]


def test_pylontech_limits_and_alarms_as_captured():
    limits = {
        "min_voltage_v": 46,
        "max_voltage_v": 54.7,
        "max_charge_a": 370,
        "max_discharge_a": 370,
    }
    bus = pylontech(
        store={"series": 15, "parallel": 10, "limits": limits},
        margins={"current_pct": 0, "voltage_pct": 0},
        outputs={
            "charging": {"voltage_v": 53.2},
            "messages": {"Pylon_Alarms": {"signals": {"Modules": 10}}},
        },
    )
    bus.run(1.5, measured(bus, 0, 49.4))
    assert bus.hex(0x351) == "1402740E740ECC01"
    assert bus.hex(0x359) == "000000000A504E"
    assert (bus.hex(0x35C), bytes.fromhex(bus.hex(0x35E))) == ("C000", b"PYLON   ")
    assert set(bus.sent) == {0x351, 0x355, 0x356, 0x359, 0x35C, 0x35E}


def test_pylontech_soc_and_measurements_as_captured():
    # A cell whose 59 % is this voltage, so that the whole way from the sensor is tested.
    ocv = {
        "soc_pct": [0, 100],
        "discharge_v": [[53.1 / 16 - 0.59, 53.1 / 16 + 0.41]],
        "charge_v": None,
    }
    bus = pylontech(store={"cell": {"ocv": ocv}})
    assert bus.run(1.5, measured(bus, 0, 53.1, 14)).hex(0x355) == "3B0064000C170000"
    assert bus.run(1, measured(bus, -0.7, 53.1, 14)).hex(0x356) == "BE14F9FF8C000000"


@pytest.mark.parametrize("cause", ["nothing yet", "silence", "stop", "heat"])
def test_an_inverter_is_stopped_by_the_currents_and_never_by_the_voltage(cause):
    bus = pylontech()
    if cause != "nothing yet":
        assert bus.run(1.5, measured(bus, 0, 53)).last("Pylon_Limits")["ChargeCurrentLimit"] > 40
    heat = measured(bus, 0, 53, 70)
    bus.stop() if cause == "stop" else bus.run(1.3, heat) if cause == "heat" else bus.run(0.4)
    assert list(bus.last("Pylon_Limits").values())[:3] == pytest.approx([56.8, 0, 0])
    assert bus.hex(0x35C) == "0000"
    assert bus.last("Pylon_Alarms")["HotTrip"] == (cause == "heat")
    assert (0x355 in bus.sent) == (cause != "nothing yet")
    times_s = [time_s for time_s, _ in bus.sent[0x351]]
    assert all(b - a > 0.199 for a, b in pairwise(times_s))


def test_a_real_pylontech_on_the_bus_is_a_second_bms():
    bus = pylontech()
    assert "second_bms" in bus.run(0.1, lambda _: [(0x351, bytes(8))]).faults


@pytest.mark.parametrize("obeys", ["both", "current"])
def test_a_charge_tapers_to_full_stays_off_and_resumes(obeys):
    """The pack has half as much resistance again as its config, and the charger is 1 s behind."""
    bus = pylontech(tick_s=1.0)
    ocv_v, log = bus.core.stores[0].model.at(25).ocv_v, []
    soc_pct, lag_v, current_a = 95.0, 0.0, 0.0
    for second in range(1300):
        emf_v = ocv_v(soc_pct, 1) + lag_v
        bus.run(1, measured(bus, round(current_a, 2), round(emf_v + 0.015 * current_a, 2)))
        log.append((emf_v + 0.015 * current_a, current_a, soc_pct, bus.socs[-1], bus.hex(0x35C)))
        limits = bus.last("Pylon_Limits")
        current_a = limits["ChargeCurrentLimit"]
        if obeys == "both":
            current_a = max(0, min(current_a, (limits["ChargeVoltageLimit"] - emf_v) / 0.015))
        current_a = -90 if second >= 1100 else current_a
        soc_pct += current_a / 3600
        lag_v += (0.015 * current_a - lag_v) / 60
    volts, amps, true_pct, told_pct, allowed = zip(*log, strict=True)
    assert 99.5 < true_pct[1100] < 100.2 and told_pct[1100] > 99 and not bus.faults
    assert max(volts) < 56.9 and sum(2 < each < 40 for each in amps) > 20
    assert set(allowed[900:1150]) == {"4000"} and allowed[-1] == "C000"


def test_the_elcon_example():
    bus = Bus(load_config(EXAMPLES / "elcon.yaml", {"tick_s": 0.05}))
    assert bus.run(1.5, measured(bus, 0, 88)).hex(0x1806E5F4) == "03D400A000000000"
    assert list(bus.second) == [0x1806E5F4] and 0x1806E5F4 not in bus.sent and bus.sent
    assert bus.stop().hex(0x1806E5F4) == "03D4000001000000"


def test_the_daly_example_asks_and_reads_the_answers():
    answers = {0x90: "01C8000074B80258", 0x91: "0EE2030ECE070000", 0x92: "46013C0200000000"}
    bus = Bus(load_config(EXAMPLES / "daly.yaml", {"tick_s": 0.05}))

    def daly(now_s):
        asked = [
            c for c in answers for t, _ in bus.sent[0x18000140 | c << 16][-1:] if now_s - t < 0.07
        ]
        return [(EXTENDED | 0x18004001 | c << 16, bytes.fromhex(answers[c])) for c in asked]

    state = bus.run(5, daly).stop().core.stores[0].state
    assert bus.sent[0x18900140] == [(t, bytes(8)) for t in range(5)]
    assert [t for t, _ in bus.sent[0x18920140]] == pytest.approx([t + 0.2 for t in range(5)])
    assert (state.current_a, state.voltage_v) == pytest.approx((-12, 45.6))
    assert (state.coldest_c, state.hottest_c) == (20, 30) and not bus.faults


def test_the_converter_example():
    bus = Bus(load_config(EXAMPLES / "converter.yaml"))

    def vehicle(phase):
        def frames(_):
            demand_a = bus.last("Conv_Control")["CurrentDemand"] if bus.sent[0x210] else 0
            ours = [n for n in AT_REST if n not in ("VCU_Command", "DCDC_Status")]
            battery = {"Battery_Electrical": {"BatteryCurrent": -demand_a, "BatteryVoltage": 37.3}}
            return [
                *(frame(name, bus.ticks, **(AT_REST | battery)[name]) for name in ours),
                bus.frame("Vehicle_State", Key="Run", Phase=phase),
                bus.frame("Conv_State", LowSideCurrent=demand_a),
            ]

        return frames

    heard = bus.run(0.25, vehicle("Coast")).last("Conv_Control")
    assert bus.core.receiver.inputs["vcu.mode"].value == 5 and not bus.faults
    assert heard["Request"] == 4 and abs(heard["CurrentDemand"]) > 3
    assert heard["CurrentDemand"] == pytest.approx(-bus.core.status.command.dcdc_a, abs=2.1)
    assert [data[6] for _, data in bus.sent[0x210][:10]] == [*range(10)]
    heard = bus.run(0.03, vehicle(99)).last("Conv_Control")
    assert (heard["Request"], heard["CurrentDemand"]) == (1, 0), "a mode that the table lacks"


@pytest.mark.parametrize(
    ("output", "unknown", "known", "stopped"),
    [
        ("soc_pct", 65535, 60, 60),
        ({"value": "soc_pct", "scale": 2, "offset": 5, "unknown": 1}, 1, 125, 125),
        ("min(charge_current_a, 30.9)", 0, 30, 0),
        ("min(discharge_power_2s_w, 500)", 0, 500, 0),
        ({"value": "min(charge_current_a, 30)", "unknown": "SNA"}, 65535, 30, 0),
        ({"value": "state", "table": {"starting": 3, "ready": "Run"}}, 3, 7, 65535),
        ({"value": "Run", "on_stop": 0}, 7, 7, 0),
        ({"value": True, "on_stop": False}, 8, 8, 9),
        ({"value": "charge_allowed", "table": {1: True, 0: "3"}}, 3, 8, 3),
        ("store_temperature_c", 65535, 65535, 65535),
    ],
)
def test_a_signal_while_unknown_when_known_and_on_stop(tmp_path, output, unknown, known, stopped):
    bus = sending(tmp_path, {"A": output, "C": 0})
    assert bus.run(0.05).last("Out")["A"] == unknown
    assert bus.run(0.5, resting(bus)).last("Out")["A"] == known
    assert bus.stop().last("Out")["A"] == stopped


def test_pages_share_their_counter_and_a_stall_is_not_made_up_for(tmp_path):
    page = {"message": "Out", "period_s": 0.1, "counter": "Alive"}
    messages = {"one": page | {"signals": {"B": -1.5}}, "two": page | {"signals": {"C": 9}}}
    bus = Bus(foreign_config(tmp_path, OUT, outputs={"messages": messages, "hess": False})).run(0.2)
    assert [data[:5].hex() for _, data in bus.sent[300]] == [
        "010000f1ff", "1200000900", "210000f1ff", "3200000900"
    ]  # fmt: skip
    bus.ticks += 1000
    assert len(bus.run(0.1).sent[300]) <= 7 and list(bus.sent) == [300]


def test_everything_on_a_second_bus_with_an_input_from_it(tmp_path):
    outputs = {"bus": "second", "second_bus": {"channel": "can1"}}
    bus = Bus(foreign_config(tmp_path, inputs={"current": {"bus": "second"}}, outputs=outputs))
    key, data = bus.frame("Pack", Voltage=1, Current=-36)
    bus.run(1.05, lambda t: [(key | SECOND_BUS, data), *resting(bus)(t)]).stop()
    assert bus.charge_ah == pytest.approx(-0.01) and bus.last("BMS_StoreSoc") and not bus.sent


@pytest.mark.parametrize("name", ["elcon", "daly", "converter"])
def test_an_example_sends_nothing_when_it_only_listens_and_survives_bms_init(tmp_path, name):
    config = load_config(EXAMPLES / f"{name}.yaml", {"bus": {"listen_only": True}})
    bus = Bus(config).run(0.3).stop()
    assert not bus.sent and not bus.second
    (tmp_path / "again.yaml").write_text(dump_yaml(config), "utf-8")
    again = load_config(tmp_path / "again.yaml")
    assert again.outputs == config.outputs and again.vcu == config.vcu


@pytest.mark.parametrize(
    ("signals", "more", "words"),
    [
        ({"A": "soc_pc"}, {}, "Out.signals.A: .*did you mean 'soc_pct'"),
        ({"Z": 1}, {}, "signals.Z: no signal"),
        ({"C": 256}, {}, "C holds 0 to 255, not 256"),
        ({"C": "1 / 0"}, {}, "no finite number"),
        ({"B": 1, "C": 1}, {}, "bits in common"),
        ({"A": "charge_current_a", "C": "soc_pct"}, {}, "signals.C: can be unknown"),
        ({"C": {"value": "state", "table": {"ready": 1}}}, {}, "not in its table"),
        ({"C": {"value": "state", "table": {"redy": 1}}}, {}, "did you mean 'ready'"),
        ({}, {"period_s": None}, "needs a period_s"),
        ({}, {"id": 854}, "0x356 is also the id of an input"),
        ({}, {"id": 0x10FF30F3}, "also the id of a message of hess.dbc"),
        ({}, {"bus": "second"}, "set second_bus"),
        ({}, {"checksum": {"signal": "A", "kind": "crc8"}}, "crc8 has 8 bits, and A has 16"),
        ({}, {"counter": "Alive", "counter_max": 16}, "can hold 16"),
    ],
)
def test_an_output_that_cannot_work_is_refused(tmp_path, signals, more, words):
    with pytest.raises(InputError, match=words):
        sending(tmp_path, signals, **more)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("extends: hess42\noutputs:\n  hess: false", "c.yaml:3: outputs.hess: .*the switch"),
        (
            "extends: pylontech\nstore: {series: 15, limits: {max_voltage_v: 54.7}}",
            "56.8 V is outside",
        ),
    ],
)
def test_an_unsafe_whole_is_refused_with_its_line(tmp_path, text, words):
    (tmp_path / "c.yaml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=words):
        Core(load_config(tmp_path / "c.yaml"))


def test_a_hybrids_current_limits_stay_within_its_power_limits(tmp_path):
    (tmp_path / "out.dbc").write_text(f'VERSION ""\n{OUT}', "utf-8")
    idle = {"max_current_a": 0.001, "min_current_a": 0}
    signals = {"A": "charge_current_a", "B": "discharge_current_a"}
    outputs = {"messages": {"Out": {"period_s": 0.1, "signals": signals}}}
    bus = Bus(
        load_config(
            "hess42",
            {"bus": {"dbc": [str(tmp_path / "out.dbc")]}, "outputs": outputs, "dcdc": idle},
        )
    )
    bus.run(0.15, lambda _: [frame(name, bus.ticks, **values) for name, values in AT_REST.items()])
    limits, sent = bus.core.status.limits, bus.last("Out")
    assert 0.7 < sent["A"] * 37.3 / limits.charge_power_w.long <= 1
    assert 0.7 < sent["B"] * 37.3 / limits.discharge_power_w.long <= 1.01


def test_the_manuals_example_and_its_values(tmp_path):
    page = (EXAMPLES.parent / "docs" / "outputs.md").read_text("utf-8")
    (tmp_path / "c.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.DOTALL)[0], "utf-8")
    bus = Bus(load_config(tmp_path / "c.yaml", {"tick_s": 0.05}))
    assert bus.run(1.1, measured(bus, 0, 44)).hex(0x1806E5F4) == "01EC00A000000000"
    table = page[page.index("## The values") : page.index("## A signal")]
    assert set(re.findall(r"`(\w+)`", table)) - {
        "tripped",
        "bulk",
        "absorption",
        "float",
        "assumed_temperature_c",
    } <= set(bus.core.mapped.values)


def test_the_charge_voltage_comes_down_for_a_cell_that_is_ahead(tmp_path):
    dbc = OUT.replace(" SG_ Closed", ' SG_ Top : 48|16@1+ (0.001,0) [0|0] "V" X\n SG_ Closed')
    signals = {"A": "charge_current_a", "B": "charge_voltage_v"}
    outputs = {"messages": {"Out": {"period_s": 0.1, "signals": signals}}}
    config = foreign_config(
        tmp_path, dbc, inputs={"highest_cell": {"signal": "Top"}}, outputs=outputs
    )

    def sent(top_v):
        bus = Bus(config)
        return bus.run(0.5, lambda _: [bus.frame("Pack", Voltage=48, Top=top_v)]).last("Out")

    even, ahead, full = sent(4.0), sent(4.1), sent(4.22)
    assert even["B"] > ahead["B"] + 0.5 > full["B"] + 1 and full["B"] == pytest.approx(48)
    assert even["A"] > ahead["A"] > full["A"] == 0
