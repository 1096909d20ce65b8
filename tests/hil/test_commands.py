"""`bms-hil demo` and `bms-hil scenario`, as a user runs them."""

import re
import subprocess
import threading
from xml.etree import ElementTree

import can
import pytest

from bms.config.load import load_config
from bms.core import Core
from bms.errors import InputError
from bms.link.link import Link
from hil.live.realtime import run_realtime
from hil.scenarios import run
from hil.scenarios.load import load_scenario
from tests.support.live import HESS, script

WRONG = """
events:
  - {at_s: 1, signal: StoreTemperature, set: 70}
expect:
  - {signal: State, equals: Ready, by_s: 3}
"""


def bms_hil(folder, *arguments):
    return subprocess.run(
        [script("bms-hil"), *arguments], cwd=folder, capture_output=True, text=True
    )


def test_the_demo_ends_by_itself_and_prints_truth_beside_estimate(tmp_path):
    done = bms_hil(tmp_path, "demo", "--duration", "75", "--fast", "--report", "run.html")
    assert done.returncode == 0, done.stderr
    true_pct, estimated_pct = re.search(r"true (\S+) %, estimated (\S+)", done.stdout).groups()
    assert float(estimated_pct) == pytest.approx(float(true_pct), abs=2)
    # The first stop offers 3.3 kW for 6 s.
    assert "5.5 of 5.5 Wh" in done.stdout and "1 of 1 succeeded" in done.stdout
    assert "true SOC" in (tmp_path / "run.html").read_text("utf-8")


def test_a_failure_shows_expected_against_seen_and_keeps_the_bus(tmp_path):
    (tmp_path / "a<b>.yaml").write_text(WRONG)
    done = bms_hil(tmp_path, "scenario", "a<b>.yaml", "vcu-silent", "--junit", "out.xml")
    assert done.returncode == 1
    assert "expected State to be Ready by 3 s; saw Tripped at 3.00 s" in done.stdout
    cases = ElementTree.parse(tmp_path / "out.xml").findall(".//testcase")
    assert [(case.get("name"), len(case)) for case in cases] == [("a<b>", 1), ("vcu-silent", 0)]
    (log,) = (tmp_path / "scenario-logs").iterdir()
    with can.LogReader(log) as frames:
        signals = [HESS.decode_message(frame.arbitration_id, frame.data) for frame in frames]
    assert {"StoreTemperature": 70}.items() <= [s for s in signals if "StoreTemperature" in s][
        -1
    ].items()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("StoreTemperature", "StoreTemperatur", r":3: events\[0\]: .*'StoreTemperature'"),
        ("StoreTemperature", "StoreSoc", "the plant does not send BMS_StoreSoc"),
        ("set: 70", "set: 70, add: 1", ":3: .*exactly one of set"),
        ("equals: Ready", "equals: Redy", r":5: expect\[0\]: .*'Ready'"),
        ("equals: Ready,", "", ":5: .*needs one of"),
        ("by_s: 3", "by: 3", ":5: .*did you mean 'by_s'"),
        ("State", "plant.voltage", "did you mean 'plant.voltage_v'"),
        ("events:", "settings:\n  tick: 1\nevents:", ":3: tick: unknown key"),
        ("events:", "without: {fault: bad_src}\nevents:", ":2: .*'bad_crc'"),
        ("events:", "drive: [{duration_s: 1, mode: brak}]\nevents:", r":2: drive\[0\].mode"),
    ],
)
def test_a_mistake_in_a_scenario_is_named_before_it_runs(tmp_path, old, new, message):
    (tmp_path / "my.yaml").write_text(WRONG.replace(old, new))
    with pytest.raises(InputError, match=f"my.yaml.*{message}" if message[0] != ":" else message):
        load_scenario(tmp_path / "my.yaml")


@pytest.mark.parametrize(("with_bms", "failures"), [(True, 0), (False, 1)])
def test_in_real_time_against_whatever_is_on_the_bus(tmp_path, with_bms, failures):
    path = tmp_path / "my.yaml"
    path.write_text(
        "config: ultracap42\nsettings: {tick_s: 0.05}\n"
        "events: [{at_s: 0, signal: StoreVoltage, set: 45}]\n"
        "expect: [{signal: StoreOverVoltage, equals: 1, by_s: 0.2}]"
    )
    loaded, over = load_scenario(path), threading.Event()
    config = load_config(
        "ultracap42", {"bus": {"interface": "virtual", "channel": path.parent.name}}
    )
    with Link(config.bus) as ours, Link(config.bus) as theirs:
        other = threading.Thread(
            target=run_realtime, args=(Core(config), theirs, 0.01, None, over.is_set)
        )
        if with_bms:
            other.start()
        try:
            result = run.on_bus(loaded, ours, lead_s=0.0, slack_s=3.0 if with_bms else 0.0)
        finally:
            over.set()
            if with_bms:
                other.join()
    assert len(result.failures) == failures, result.failures


@pytest.mark.parametrize(
    "command",
    ["demo --fast --duration 1 --config ours.yaml --report", "scenario my.yaml --junit"],
)
def test_no_output_replaces_a_file_of_the_config(tmp_path, command):
    (tmp_path / "base.yaml").write_text("extends: hess42")
    (tmp_path / "ours.yaml").write_text("extends: base.yaml")
    (tmp_path / "my.yaml").write_text("config: ours.yaml" + WRONG)
    done = bms_hil(tmp_path, *command.split(), "base.yaml")
    assert done.returncode == 2 and "is also an input" in done.stderr
    assert (tmp_path / "base.yaml").read_text() == "extends: hess42"


def test_folders_may_hold_configs_and_scenarios_of_the_same_name(tmp_path):
    for folder in ("a", "b"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "ours.yaml").write_text("extends: hess42")
        (tmp_path / folder / "my.yaml").write_text("config: ours.yaml" + WRONG)
    assert "0 passed, 2 failed" in bms_hil(tmp_path, "scenario", "a", "b").stdout
    assert {log.name for log in (tmp_path / "scenario-logs").iterdir()} == {"a-my.log", "b-my.log"}
