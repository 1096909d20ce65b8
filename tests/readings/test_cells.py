"""Cell monitors of three makes, as bytes laid out by hand, and the emulator speaking as each."""

import math
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.checks.survey import BusSurvey
from bms.config.load import load_config
from bms.core import Core
from bms.errors import InputError
from bms.readings.cells import Values
from hil.lockstep.loop import Loop
from hil.system.systems import system_for

DBC = """VERSION ""
BU_: Monitor
BO_ 592 Fox: 8 Monitor
 SG_ Page M : 0|8@1+ (1,0) [0|255] "" Vector__XXX
{}
BO_ 54 Orion: 8 Monitor
 SG_ CellId : 7|8@0+ (1,0) [0|255] "" Vector__XXX
 SG_ Instant : 15|16@0+ (0.0001,0) [0|6] "V" Vector__XXX
BO_ 55 Vesc: 8 Monitor
 SG_ First : 7|8@0+ (1,0) [0|255] "" Vector__XXX
 SG_ V1 : 23|16@0+ (1,0) [0|65535] "mV" Vector__XXX
 SG_ V2 : 39|16@0+ (1,0) [0|65535] "mV" Vector__XXX
 SG_ V3 : 55|16@0+ (1,0) [0|65535] "mV" Vector__XXX
BO_ 61 Module10: 8 Monitor
 SG_ U1 : 0|16@1+ (0.001,0) [0|65] "V" Vector__XXX
 SG_ U2 : 16|16@1+ (0.001,0) [0|65] "V" Vector__XXX
BO_ 60 Module9: 8 Monitor
 SG_ U1 : 0|16@1+ (0.001,0) [0|65] "V" Vector__XXX
 SG_ U2 : 16|16@1+ (0.001,0) [0|65] "V" Vector__XXX
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 60000;
BA_ "GenMsgCycleTime" BO_ 592 100;
""".format(
    "\n".join(
        f' SG_ Cell_{n:03} m{n // 2} : {16 + 16 * (n % 2)}|16@1+ (0.001,0) [0|65] "V" Vector__XXX\n'
        f' SG_ Cell_{n:03}_invalid m{n // 2} : {8 + n % 2}|1@1+ (1,0) [0|1] "" Vector__XXX'
        for n in range(6)
    )
)
MV = (3801, 3812, 3823, 3834)
MAKES = {
    "multiplexed": (
        {"signal": "Cell_*", "valid_if": {"Cell_*_invalid": 1}},
        [(592, struct.pack("<BB2H2x", n, 3, *MV[2 * n : 2 * n + 2])) for n in (1, 0)],
    ),
    "one a frame": (
        {"signal": "Orion.Instant", "index": {"signal": "CellId", "first": 1}},
        [(54, struct.pack(">BH5x", n, 10 * mv)) for n, mv in enumerate((1, *MV, 1))],
    ),
    "first of three": (
        {"signal": "Vesc.V*", "index": {"signal": "First", "counts": "values"}, "scale": 0.001},
        [(55, struct.pack(">BB3H", 0, 4, *MV[:3])), (55, struct.pack(">BBH", 3, 4, MV[3]))],
    ),
    "plain": (
        {"signal": "Module*.U*"},
        [(60, struct.pack("<2H4x", *MV[:2])), (61, struct.pack("<2H4x", *MV[2:]))],
    ),
}


@pytest.fixture
def configured(tmp_path):
    (tmp_path / "cells.dbc").write_text(DBC)

    def load(voltages, count=4):
        limits = {"min_voltage_v": 3 * count, "max_voltage_v": 4.2 * count}
        store = {"series": count, "limits": limits, "cells": {"voltages": voltages}}
        return load_config(
            "lipb27", {"bus": {"dbc": [str(tmp_path / "cells.dbc")]}, "store": store}
        )

    return load


def read(core, now_s, frames):
    core.step(now_s, frames)
    return core.status.samples[0].cells.voltages


@pytest.mark.parametrize("make", MAKES)
def test_each_make_is_read_and_emulated(configured, make):
    voltages, frames = MAKES[make]
    config = configured(voltages)
    assert read(Core(config), 0.0, frames * 2).values == pytest.approx([mv / 1000 for mv in MV])
    loop = Loop(system_for("mine", config).rig(), Core(config))
    loop.run(0.9)
    heard_v = loop.core.status.samples[0].cells.voltages.values
    assert heard_v == pytest.approx(loop.rig.net.store.cells_v(), abs=0.003)


def test_a_flag_and_a_time_out_each_take_only_their_own_cells(configured):
    voltages, (second, first) = MAKES["multiplexed"]
    core, flagged = Core(configured(voltages)), (592, first[1][:1] + b"\x01" + first[1][2:])
    assert read(core, 0.0, [first, second] * 2).extremes == (3.801, 1, pytest.approx(3.834), 4)
    assert not read(core, 0.1, [flagged]).unknown
    assert read(core, 0.2, [flagged]).unknown == {1}
    assert not read(core, 0.9, [first]).unknown
    late = read(core, 1.1, [])
    assert (late.unknown, late.extremes) == ({2, 3}, None)


@pytest.mark.parametrize(
    ("voltages", "words"),
    [
        ({"signal": "Cel_*"}, r"store.cells.voltages: no signal like 'Cel_\*'.*Cell_\*"),
        ({"signal": "Vesc.V*"}, "matches 3 signal.*4 are needed"),
        ({"signal": "U*"}, "cannot tell"),
        ({"signal": "Cell_*", "index": {"signal": "Page"}}, "of one frame"),
        ({"signal": "Cell_*", "valid_if": {"Cell_000_invalid": 1}}, "matches 0 flag"),
        ({"signal": "Cell_*", "bus": "second"}, "second_bus"),
    ],
)
def test_a_pattern_that_does_not_fit_is_refused(configured, voltages, words):
    with pytest.raises(InputError, match=words):
        configured(voltages)


@settings(max_examples=50, derandomize=True)
@given(st.none() | st.floats(-1, 9), st.floats(-0.5, 0.5))
def test_no_lone_reading_moves_a_cell_far_and_a_step_of_all_is_not_held(odd_v, step_v):
    values = Values("cell", 2, (0.75, 4.83), 0.042, 1.0)
    for place in (0, 1):
        values.take(0.0, place, 3.7, 3.7, 0.0)
    values.take(0.1, 0, odd_v, 3.7, 0.0)
    values.take(0.1, 1, 3.7 + step_v, 3.7 + step_v, 0.0)
    assert math.isclose(values.values[0], 3.7, abs_tol=0.0421) and values.values[1] == 3.7 + step_v


def test_bms_check_misses_a_cell(configured):
    voltages, (second, first) = MAKES["multiplexed"]
    survey = BusSurvey(configured(voltages))
    survey.take(0.5, [first] * 2)
    assert "cells 3, 4 with no valid reading" in survey.findings()[-1].problem
    survey.take(1.0, [second] * 2)
    found = survey.findings()[-1]
    assert (found.rate_hz, found.values, found.problem) == (4.0, "3.801 to 3.834", "")
