"""Sensors as other makers build them."""

import random

import pytest

from bms.bus.frame import EXTENDED
from bms.config.load import load_config
from bms.errors import InputError
from tests.support.foreign import PACK, Bus, foreign_config

SPLIT = """
BO_ 854 Pack: 8 S
 SG_ Voltage : 0|16@1+ (0.01,0) [0|0] "V" X
 SG_ Current : 16|15@1+ (0.1,0) [0|0] "A" X
 SG_ Out : 31|1@1+ (1,0) [0|0] "" X
 SG_ Temp1 : 32|8@1- (1,0) [0|0] "degC" X
BO_ 855 More: 8 S
 SG_ ChargeA : 0|16@1+ (0.1,0) [0|0] "A" X
 SG_ Temp2 : 16|8@1- (1,0) [0|0] "degC" X
BO_ 856 Cells: 8 S
 SG_ Group M : 0|8@1+ (1,0) [0|0] "" X
""" + "".join(
    f' SG_ Cell{n + 1} m{n // 3} : {8 + n % 3 * 16}|16@1+ (0.001,0) [0|0] "V" X\n'
    for n in range(12)
)
J1939 = PACK.replace("854", str(0x98F090FE)) + (
    'BA_DEF_ "ProtocolType" STRING ;\nBA_ "ProtocolType" "J1939";\n'
)


def pack(bus, current_a=-12, voltage_v=45, **more):
    return bus.frame("Pack", Voltage=voltage_v, Current=current_a, **more)


def cells(bus, group, volts):
    values = {f"Cell{n + 1}": volts[n] for n in range(3 * group, 3 * group + 3)}
    return 856, bus.messages["Cells"].encode({"Group": group, **values})


@pytest.mark.parametrize(
    ("formula", "current_a"),
    [("-Current if Out else Current", -72), ("ChargeA - Pack.Current", -67)],
)
def test_a_computed_current_is_counted(tmp_path, formula, current_a):
    bus = Bus(foreign_config(tmp_path, SPLIT, inputs={"current": {"signal": formula}}))
    bus.run(5.05, lambda _: [pack(bus, 72, Out=1), bus.frame("More", ChargeA=5)], every_s=0.1)
    assert bus.charge_ah == pytest.approx(current_a * 5 / 3600) and not bus.faults


def test_a_formula_may_choose_among_signals_that_are_out_of_range(tmp_path):
    bus = Bus(
        foreign_config(tmp_path, SPLIT, inputs={"voltage": {"signal": "max(Voltage, Temp1)"}})
    )
    assert all(bus.run(0.2, lambda _: [pack(bus, 12)]).socs)


def test_one_silent_part_makes_the_input_unknown_and_is_named(tmp_path):
    bus = Bus(foreign_config(tmp_path, SPLIT, inputs={"current": {"signal": "ChargeA - Current"}}))
    bus.run(3, lambda t: [pack(bus, 12), *[bus.frame("More")] * (t < 1)])
    assert bus.socs[15] and bus.socs[-1] is None
    assert "lacks More.ChargeA" in bus.says("signal_late")[0]


def test_the_sum_highest_and_lowest_of_multiplexed_cells(tmp_path):
    names = ("voltage", "highest_cell", "lowest_cell")
    bus = Bus(foreign_config(tmp_path, SPLIT, inputs={n: {"signal": ["Cell*"]} for n in names}))
    volts = [0.0, *[3.7] * 9, 3.6, 3.8]

    def frames(_):
        return [pack(bus, 0), cells(bus, bus.ticks % 4, volts)]

    assert not bus.run(1, frames).known_socs, "one cell still reads zero"
    volts[0] = 3.7
    inputs = bus.run(2, frames).core.receiver.inputs
    assert [inputs[f"store.inputs.{n}"].value for n in names] == pytest.approx([44.4, 3.8, 3.6])
    assert bus.known_socs[0] == pytest.approx(48, abs=2)


@pytest.mark.parametrize(
    ("probes_c", "charges", "discharges"),
    [
        ((20, 30), True, True),
        ((30, -5), False, True),
        ((-5, 30), False, True),
        ((20, 60), False, False),
    ],
)
def test_limits_use_the_coldest_and_the_hottest_probe(tmp_path, probes_c, charges, discharges):
    bus = Bus(foreign_config(tmp_path, SPLIT, inputs={"temperature": {"signal": ["Temp?"]}}))
    bus.run(0.6, lambda _: [pack(bus, 0, Temp1=probes_c[0]), bus.frame("More", Temp2=probes_c[1])])
    limits = bus.core.status.limits
    assert (limits.charge_power_w.long > 0, limits.discharge_power_w.long > 0) == (
        charges,
        discharges,
    )


@pytest.mark.parametrize("key", ["select", "valid_if"])
def test_frames_of_another_instance_are_passed_over(tmp_path, key):
    inputs = {name: {key: {"Instance": 2}} for name in ("current", "voltage")}
    bus = Bus(foreign_config(tmp_path, inputs=inputs))
    bus.run(15.05, lambda _: [pack(bus, Instance=2), pack(bus, 99, 12, Instance=1)], every_s=1.5)
    assert bus.charge_ah == pytest.approx(-0.05) and all(bus.socs) and not bus.texts


def test_a_valid_if_that_fails_in_place_of_the_good_frames_soon_voids_the_reading(tmp_path):
    inputs = {"current": {"valid_if": {"Instance": 2}, "timeout_s": 5}}
    bus = Bus(foreign_config(tmp_path, inputs=inputs))
    assert bus.run(1.2, lambda t: [pack(bus, Instance=2 if t < 1 else 7)]).socs[-1] is None


@pytest.mark.parametrize(
    ("mapping", "current_a", "warns"),
    [({}, -12, True), ({"source_address": 0xF4}, -20, False), ({"id": 0x18F090F4}, -20, False)],
)
def test_j1939_by_pgn_and_source_address(tmp_path, mapping, current_a, warns):
    bus = Bus(foreign_config(tmp_path, J1939, inputs={"current": mapping, "voltage": mapping}))
    senders = {0x0CF090F3: -12, 0x18F090F4: -20, 0x18F091F4: -99}
    bus.run(1.05, lambda _: [(i | EXTENDED, pack(bus, a)[1]) for i, a in senders.items()])
    assert bus.charge_ah == pytest.approx(current_a / 3600)
    assert bool(bus.says("two senders: source addresses 0xF3, which is read, and 0xF4")) == warns


@pytest.mark.parametrize(
    ("turns_a", "warns"),
    [
        ([-72, -20], True),
        ([-72, -20, -45], True),
        ([-72, -72, -72, -72, -20], True),
        ([-72], False),
        ([-72] * 4 + [-20] * 4, False),
    ],
)
def test_two_senders_on_one_id_are_reported_once(tmp_path, turns_a, warns):
    bus, dice = Bus(foreign_config(tmp_path)), random.Random(1)
    bus.run(12, lambda _: [pack(bus, turns_a[bus.ticks % len(turns_a)] + dice.gauss(0, 1))])
    assert len(bus.says("two senders")) == warns


@pytest.mark.parametrize("period_s", [1, 4.4, 12])
def test_a_slow_sensor_just_works_and_is_missed_when_it_stops(tmp_path, period_s):
    bus = Bus(foreign_config(tmp_path, tick_s=0.2))
    bus.run(period_s - 0.2).run(10 * period_s + 0.2, lambda _: [pack(bus)], every_s=period_s)
    assert bus.charge_ah == pytest.approx(-12 * (10 * period_s - 0.2) / 3600, rel=0.03)
    assert not bus.faults
    assert "store_signal_late" in bus.run(4 * period_s).faults


def test_an_outage_does_not_teach_a_fast_sensor_patience(tmp_path):
    bus = Bus(foreign_config(tmp_path))
    bus.run(3, lambda _: [pack(bus)]).run(8).run(0.2, lambda _: [pack(bus)])
    assert bus.socs[-1] and bus.run(1.1).socs[-1] is None


def test_a_time_out_shorter_than_the_period_is_named(tmp_path):
    bus = Bus(foreign_config(tmp_path, inputs={"current": {"timeout_s": 1}}, tick_s=0.2))
    bus.run(14, lambda _: [pack(bus)], every_s=4.4)
    assert bus.says("Pack.Current comes every 4.4 s, too slow for its timeout_s of 1 s")


@pytest.mark.parametrize(
    "attributes",
    [
        'BA_DEF_ BO_ "E2EDataId" INT 0 65535;\nBA_ "E2EDataId" BO_ 854 66;',
        'BA_DEF_ BO_ "E2EDataId" STRING;\nBA_ "E2EDataId" BO_ 854 "0x42";',
        'BA_DEF_ BO_ "E2EDataId" INT 0 255;\nBA_DEF_ BO_ "E2EProfile" STRING;\n'
        'BA_ "E2EDataId" BO_ 854 66;\nBA_ "E2EProfile" BO_ 854 "P01";',
    ],
)
def test_another_makers_e2e_is_not_taken_for_ours(tmp_path, attributes):
    bus = Bus(foreign_config(tmp_path, PACK + attributes))
    assert all(bus.run(1, lambda _: [pack(bus)]).socs) and not bus.faults


def ivt(bus, flags, temperature=False):
    def result(frame_id, channel, value):
        return frame_id, bytes([channel, flags << 5 | bus.ticks % 16]) + value.to_bytes(
            4, signed=True
        )

    return [
        result(0x521, 0, -50_000),
        result(0x522, 1, 44_500),
        *[result(0x525, 4, -100)] * temperature,
    ]


@pytest.mark.parametrize(("flags", "works"), [(0, True), (2, True), (3, False), (4, False)])
def test_an_ivt_s_as_delivered(flags, works):
    bus = Bus(load_config("ivt-s", {"tick_s": 0.05}))
    bus.run(6, lambda _: ivt(bus, flags))
    assert (bool(bus.socs[-1]), not bus.faults, bool(bus.says("25 °C is assumed"))) == (works,) * 3


def test_an_ivt_s_that_has_sent_its_temperature_must_go_on():
    bus = Bus(load_config("ivt-s", {"tick_s": 0.05}))
    bus.run(0.2, lambda _: ivt(bus, 0))
    assert not bus.known_socs
    assert bus.run(0.2, lambda _: ivt(bus, 0, True)).core.status.stores[0].coldest_c == -10
    assert "store_signal_late" in bus.run(6, lambda _: ivt(bus, 0)).faults


@pytest.mark.parametrize(
    ("data", "current_a"),
    [("8000000000000000", 0), ("7FFFD8F000000000", -10), ("8005573000CA0500", 350),
     ("FFFFFFFF83000000", None), ("8000000089000000", None)],
)  # fmt: skip
def test_a_lem_cab(data, current_a):
    bus = Bus(load_config("lem-cab")).run(0.01, lambda _: [(0x3C2, bytes.fromhex(data))])
    assert bus.core.receiver.inputs["store.inputs.current"].value == pytest.approx(
        current_a, abs=1e-6
    )


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"current": {"signal": ["Current", "ChargeA"]}}, "current.signal: a list .* A - B"),
        ({"current": {"signal": "ChargeA - Curent"}}, "did you mean 'Current'"),
        ({"current": {"signal": "2 * 3"}}, "names no signal"),
        ({"voltage": {"signal": "'Cell*' * 12"}}, "fits 12 names"),
        ({"voltage": {"signal": "Cell*"}}, r"sum\('Cell\*'\)"),
        ({"voltage": {"signal": ["Cell*", "Cell1"]}}, "Cell1 would be added twice"),
        ({"voltage": {"signal": ["Volt_*"]}}, "no signal is called"),
        ({"current": {"select": {"Group": 1}}}, "select.Group: no signal 'Group'"),
        ({"current": {"valid_if": {"Out": 2}}}, "2 does not fit its 1 bit"),
        ({"current": {"source_address": 3}}, "11-bit id"),
        ({"current": {"bus": "second"}}, "set outputs.second_bus"),
        ({"current": {"optional": True}}, "only a temperature"),
    ],
)
def test_a_mapping_that_cannot_work_is_refused_with_its_place(tmp_path, inputs, words):
    with pytest.raises(InputError, match=words):
        foreign_config(tmp_path, SPLIT, inputs=inputs)
