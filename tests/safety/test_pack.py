"""A small pack in the loop: what its faults say, and what a restart or a replay makes of it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from bms.config.document import read_yaml
from bms.config.load import load_config
from bms.core import Core
from bms.publish.outputs import fault_signal
from hil.lockstep.loop import Loop
from hil.plant.string import OddCell
from hil.scenarios.load import find_scenarios
from hil.system.systems import system_for
from tests.support.bench import HESS, decoded
from tests.support.pack import small_loop, small_pack

PACK = Core(load_config("pack96")).safety.faults
NEW = {name: PACK[name] for name in PACK.keys() - Core(load_config("lipb27")).safety.faults.keys()}


def said(loop):
    return "\n".join(event.text for event in loop.core.take_events())


def test_each_fault_has_its_flag_its_scenario_and_its_row_in_the_manual():
    paths = (path for path in find_scenarios([]) if path.stem.startswith("pack-"))
    assert {read_yaml(path).data["without"].get("fault") for path in paths} >= NEW.keys()
    page = (Path(__file__).parents[2] / "docs" / "packs.md").read_text("utf-8")
    for name, fault in NEW.items():
        assert any(s.name == fault_signal(name) for m in HESS.messages for s in m.signals)
        row = re.search(rf"^\|[^|]*`{name.removeprefix('store_')}`.*", page, re.M)[0].split(" | ")
        action = fault.rule.severity + ", latched" * fault.rule.latch
        assert (float(row[-2]), row[-1]) == (fault.rule.delay_s, f"{action} |"), name


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        (
            "zero",
            "store_cell_lost (trip): a cell or a probe has no reading; cell 4 outside 0.75 to",
        ),
        ("unread", "cell 4 with no valid reading"),
        ("high", "store_cell_over_voltage (trip): the highest cell is 4.5"),
        ("high", "cell 4 highest at 4.5"),
    ],
)
def test_a_lasting_fault_names_its_cell(flaw, words):
    loop = small_loop(contactors=None)
    loop.run(0.3)
    loop.rig.net.store.flaws = {3: flaw}
    loop.run(0.4)
    assert words in said(loop)


def test_a_monitor_that_never_speaks_has_the_start_up_time():
    loop = small_loop(startup_s=0.5, store={"cells": {"probes": None}})
    del loop.rig.sends["Store_CellVoltages"]
    loop.run(0.45)
    assert not loop.core.status.faults and loop.core.status.stores == [None]
    loop.run(0.1)
    assert "cells 1, 2, 3, 4, 5, 6 with no valid reading" in said(loop)


def test_a_replay_blames_no_contactor_for_what_another_commanded():
    loop = small_loop()
    listener = Core(loop.core.config, replaying=True)
    for _ in range(290):
        loop.step()
        assert listener.step(loop.now_s, loop.to_bms + loop.from_bms) == []
    assert loop.rig.net.joined and not listener.status.faults and listener.status.limits.offered
    stop = decoded(loop.core.shutdown())
    assert [stop[name] for name in ("MinusCommand", "PlusCommand", "StoreBleedEnable")] == [0] * 3


def test_a_replay_allows_for_the_bleeding_in_its_log():
    loop = small_loop(
        odd=[OddCell(cell=2, soc_pct=6)], contactors=None, interlock=None, tick_s=0.05
    )
    listener = Core(loop.core.config, replaying=True)
    for _ in range(200):
        loop.step()
        listener.step(loop.now_s, loop.to_bms + loop.from_bms)
    assert loop.rig.net.store.bleeding == listener.status.pack.bleeds[0].bleeding == {1}
    ours, theirs = (core.status.stores[0].cells.offset_pct for core in (loop.core, listener))
    assert theirs == pytest.approx(ours, abs=0.05)


def test_the_cells_survive_a_restart_and_a_damaged_state_is_refused():
    loop = small_loop(contactors=None, interlock=None)
    loop.run(1.5)
    saved = json.loads(json.dumps(loop.core.save()))
    again = Core(loop.core.config)
    again.restore(saved, 0.0)
    assert again.save()["stores"]["store"]["cells"] == saved["stores"]["store"]["cells"]
    Core(small_pack(7)).restore(saved, 0.0)
    saved["stores"]["store"]["cells"]["covariance"][2][0] = -1.0
    with pytest.raises(ValueError, match="cells"):
        Core(loop.core.config).restore(saved, 0.0)


def test_a_batterys_cells_are_sent_under_its_name():
    voltages = {"signal": "BatteryGroupCell*", "index": {"signal": "BatteryCellGroup"}}
    config = load_config("hess42", {"battery": {"cells": {"voltages": voltages}}})
    loop, frames = Loop(system_for("mine", config).rig(), Core(config)), []
    for _ in range(50):
        loop.step()
        frames += loop.from_bms
    told, true_v = decoded(frames), loop.rig.net.battery.cells_v()
    assert told["BatteryCellMax"] == pytest.approx(max(true_v), abs=0.004)
    assert told["BatteryCellVoltage"] == pytest.approx(
        true_v[told["BatteryCellNumber"] - 1], abs=0.004
    )
    assert "StoreCellMax" not in told


def test_only_following_every_cell_needs_numpy():
    code = (
        "import sys; from bms.config.load import load_config; from bms.core import Core;"
        "Core(load_config('pack96', {'store': {'cells': None, 'inputs': "
        "{'lowest_cell': {'signal': 'StoreLowestCell'}}}})).step(0, []);"
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
