"""The plant speaks a stranger's DBC. cantools, which shares no code with it, reads the frames."""

from collections import defaultdict
from dataclasses import replace

import cantools
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.bus.frame import SECOND_BUS
from bms.config.formula import parse
from bms.config.load import load_config
from bms.core import Core
from bms.errors import InputError
from hil.driving.cycle import Mode, Phase, Profile
from hil.live.guest import Guest, nodes_named
from hil.lockstep.loop import Loop
from hil.system.systems import system_for, system_named
from hil.wiring.invert import candidates, value_of

DBC = """VERSION ""
BU_: Sensor Inverter
BO_ 256 Shunt: 8 Sensor
 SG_ Size : 7|16@0+ (0.01,0) [0|0] "A" Inverter
 SG_ Out : 16|1@1+ (1,0) [0|1] "" Inverter
 SG_ Healthy : 17|2@1+ (1,0) [0|3] "" Inverter
 SG_ Alive : 20|4@1+ (1,0) [0|15] "" Inverter
BO_ 257 Slow: 4 Sensor
 SG_ Page M : 0|8@1+ (1,0) [0|255] "" Inverter
 SG_ Lower m1 : 8|16@1+ (1,0) [0|0] "mV" Inverter
 SG_ Upper m2 : 8|16@1+ (1,0) [0|0] "mV" Inverter
 SG_ Warmth m7 : 8|8@1+ (1,-40) [0|0] "degF" Inverter
BO_ 258 Limits: 4 Inverter
 SG_ In : 0|16@1+ (0.1,0) [0|0] "A" Sensor
 SG_ OutNegative : 16|16@1- (0.1,0) [0|0] "A" Sensor
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 60000;
BA_ "GenMsgCycleTime" BO_ 256 20;
BA_ "GenMsgCycleTime" BO_ 257 50;
BA_ "GenMsgCycleTime" BO_ 258 100;
"""
DATABASE = cantools.database.load_string(DBC)
INPUTS = {
    "current": {"signal": "-Size if Out else Size", "valid_if": {"Healthy": 2}, "counter": "Alive"},
    "voltage": {"signal": ["Lower", "Upper"], "scale": 0.001},
    "temperature": {"signal": "Warmth", "scale": 5 / 9, "offset": -160 / 9},
}
LIMITS = {"In": "min(charge_current_a, 7)", "OutNegative": "-min(discharge_current_a, 11)"}


@pytest.fixture
def start(tmp_path):
    def start(current_a=0.0, inputs=None, outputs=None):
        (tmp_path / "my.dbc").write_text(DBC)
        changes = {
            "bus": {"dbc": [str(tmp_path / "my.dbc")]},
            "store": {"inputs": INPUTS | (inputs or {})},
            "outputs": outputs or {},
        }
        config = load_config("li-ion", changes)
        drive = Profile([Phase(1.0, Mode.DRIVE, 0.0, current_a)])
        return Loop(replace(system_for("my.yaml", config), profile=drive).rig(), Core(config))

    return start


def heard(loop, duration_s):
    found = defaultdict(list)
    for _ in range(round(duration_s * 100)):
        loop.step()
        for key, data in loop.to_bms:
            if key in (256, 257):
                for name, value in DATABASE.decode_message(key, data).items():
                    found[name].append(value)
    return found


@pytest.mark.parametrize("current_a", [-5.0, 4.0])
def test_scales_flags_counters_pages_and_periods_are_as_mapped(start, current_a):
    loop = start(current_a)
    found, store = heard(loop, 3), loop.rig.net.store
    assert store.current_a == pytest.approx(current_a, abs=0.01)
    assert found["Size"][-1] == pytest.approx(abs(current_a), rel=0.3)
    assert (found["Out"][-1], set(found["Healthy"])) == (current_a < 0, {2})
    assert found["Alive"] == [n % 16 for n in range(150)]
    assert found["Page"] == [1, 2, 7] * 20
    assert found["Lower"][-1] + found["Upper"][-1] == pytest.approx(1000 * store.voltage_v, abs=30)
    assert found["Warmth"][-1] == pytest.approx(77, abs=2)
    assert loop.core.status.faults == ()


@pytest.mark.parametrize(("wanted_a", "allowed_a"), [(40, 7), (-40, -11)])
def test_an_inverter_obeys_what_it_is_sent_and_stops_without_it(start, wanted_a, allowed_a):
    outputs = {"hess": False, "messages": {"Limits": {"signals": LIMITS}}}
    loop = start(wanted_a, outputs=outputs)
    loop.run(3)
    assert loop.rig.net.store.current_a == pytest.approx(allowed_a, abs=0.01)
    loop.rig.step(loop.now_s + 0.6, [])
    assert loop.rig.net.store.current_a == pytest.approx(0, abs=1e-6)


def test_a_polled_sensor_answers_its_poll_and_nothing_else(start):
    poll = {"id": 0x300, "data": [1], "period_s": 0.1, "answer": "Shunt"}
    rig = start(outputs={"messages": {"Ask": poll}}).rig
    asked = [[], [(0x300, b"\x02")], [(0x300, b"\x01")], [(0x300 | SECOND_BUS, b"\x01")], []]
    answers = [256 in dict(rig.step(n * 0.1, frames)) for n, frames in enumerate(asked)]
    assert answers == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"current": {"signal": "Size"}}, "store.inputs.current .* no value of Size is read as -"),
        ({"voltage": {"signal": "Lower", "scale": 1e-4}}, "store.inputs.voltage .* no value of"),
        (
            {"voltage": {"signal": "Lower", "scale": 0.001}, "temperature": {"signal": "Lower"}},
            "temperature cannot be emulated: Lower already carries store.inputs.voltage",
        ),
    ],
)
def test_a_mapping_that_cannot_be_inverted_is_named(start, inputs, message):
    with pytest.raises(InputError, match=f"my.yaml: .*{message}"):
        start(inputs=inputs)


FORMULAS = ["a - b", "(a + 3) * 2 / 7", "sum(a, b, 1) - 4", "-a if b > 0 else a", "mean(a, -b)"]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sampled_from(FORMULAS), st.floats(-1e3, 1e3))
def test_some_candidate_gives_what_was_wanted(formula, wanted):
    found = list(candidates(parse(formula), wanted, {}, {}))
    results = [
        eval(formula, {"sum": lambda *v: sum(v), "mean": lambda a, b: (a + b) / 2}, v)
        for v in found
    ]
    assert pytest.approx(wanted, abs=1e-9) in results
    assert results == pytest.approx([value_of(parse(formula), values) for values in found])


def test_only_the_named_nodes_are_played_and_the_stores_follow_the_real_ones():
    real, rig = (system_named("hess42").rig(store_soc_pct=80) for _ in range(2))
    real.play_only(nodes_named(["Switch,dcdc"], real))
    rig.play_only(nodes_named(["vcu", "StoreSensor", "battery-sensor"], rig))
    core, guests, bus = Core(load_config("hess42")), [Guest(real), Guest(rig)], [[], [], []]
    for guest in guests:
        guest.speak()
    rig.vcu.drive(Profile([Phase(1.0, Mode.BRAKE_SOON, 0.0)]))
    for tick in range(300):
        others = [[f for m, sent in enumerate(bus) if m != n for f in sent] for n in range(3)]
        bus = [node.step(tick / 100, f) for node, f in zip([*guests, core], others, strict=True)]
    assert abs(real.net.dcdc.current_a) > 5
    assert rig.net.battery.current_a == pytest.approx(real.net.dcdc.current_a, rel=0.1)
    assert core.status.faults == ()


def test_it_refuses_a_node_that_is_on_the_bus_before_it_sends_anything():
    other, guest = system_named("hess42").rig(), Guest(system_named("hess42").rig())
    other.play_only(["dcdc"])
    assert guest.step(0.0, []) == []
    with pytest.raises(InputError, match=r"dcdc is on the bus already.*--only store-sensor,"):
        guest.step(0.01, other.step(0.0, []))
