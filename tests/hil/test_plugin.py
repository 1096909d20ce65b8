"""The pytest plugin and the starter suite, in a pytest of their own."""

import subprocess
import sys
import threading

import can

from bms.config.document import Document
from bms.config.load import load_config
from bms.core import Core
from bms.link.link import Link
from hil.live.realtime import run_realtime
from hil.plugin.bench import UNCHECKED, Bench
from hil.scenarios.load import prepared
from tests.support.live import script
from tests.test_manual import example

MINE = """
def test_hot(hil):
    bench = hil.start("../bms.yaml", store_soc_pct=70, plant={"store": {"capacity_pct": 50}})
    bench.drive(current_a=-10, duration_s=1, mode="assist")
    bench.inject(signal="Temperature", set=70, at_s=2, for_s=2)
    bench.advance(2)
    assert (bench.now_s, bench.read("State"), bench.read("Mode")) == (2, "Ready", "Standby")
    bench.expect("State", equals="Tripped", by_s=1.5)
    assert bench.read("Temperature") == 70 and bench.read("plant.store_temperature_c") < 26

def test_wrong(hil):
    hil.start("lipb27").expect("StoreSoc", above=90, by_s=0.5)
"""


def pytest_in(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-p", "hil.pytest_plugin", "-q", *arguments]
    # Wherever the package is installed, the plugin must be loaded once only.
    environment = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": ":".join(sys.path)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def test_the_starter_suite_passes_and_a_failure_keeps_its_log(tmp_path):
    (tmp_path / "mine.yaml").write_text("extends: ivt-s\ntick_s: 0.05")
    init = [script("bms"), "init", ".", "--config", "mine.yaml", "--tests"]
    subprocess.run(init, cwd=tmp_path, check=True, capture_output=True)
    tests = tmp_path / "tests"
    (tests / "test_mine.py").write_text(MINE)
    (tests / "test_manual.py").write_text(example("pytest", "python"))
    (tests / "test_wrong.yaml").write_text("expect: [{signal: State, equals: Tripped, by_s: 0.5}]")
    (tests / "typo.scenario.yaml").write_text("expct: []")
    (tests / "test_data.yaml").write_text("another: tool's")
    said = pytest_in(tmp_path).stdout
    assert "3 failed, 11 passed" in said, said
    assert "expected State to be Tripped by 0.5 s; saw Ready" in said
    assert "expected StoreSoc above 90" in said and "typo.scenario.yaml:1" in said
    logs = list((tmp_path / "scenario-logs").iterdir())
    assert len(logs) == 2
    for log in logs:
        with can.LogReader(log) as frames:
            assert f"the bus is in scenario-logs/{log.name}" in said and len(list(frames)) > 50


def test_it_imports_nothing_for_a_run_that_does_not_use_it(tmp_path):
    test = "import sys\ndef test_light(): assert not {'bms', 'numpy', 'yaml'} & set(sys.modules)"
    (tmp_path / "test_light.py").write_text(test)
    (tmp_path / "test_data.yaml").write_text("expect: rain")
    assert "1 passed" in pytest_in(tmp_path).stdout


def test_the_same_calls_work_on_a_bus(tmp_path):
    settings = {"tick_s": 0.05, "bus": {"interface": "virtual", "channel": tmp_path.name}}
    loaded = prepared(
        Document("", UNCHECKED | {"config": "lipb27", "settings": settings}), tmp_path
    )
    config, over = load_config("lipb27", settings), threading.Event()
    with Link(config.bus) as ours, Link(config.bus) as theirs:
        bms = threading.Thread(
            target=run_realtime, args=(Core(config), theirs, 0.05, None, over.is_set)
        )
        bms.start()
        try:
            bench = Bench(loaded, tmp_path, ours)
            bench.inject(signal="store.inputs.voltage", set=4.5)
            while bench.read("StoreOverVoltage") != 1:
                assert bench.now_s < 30
                bench.advance(0.1)
        finally:
            over.set()
            bms.join()
