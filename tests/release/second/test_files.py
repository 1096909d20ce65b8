"""Files that the second release wrote, or ran, still open whole."""

import json
import shutil
import subprocess
import time

import pytest
import yaml

import bms
from bms.core import Core
from bms.daemon.state import StateFile
from tests.release.second.user import FILES, bench_of, config_of, facts, python
from tests.release.test_files import WITHIN as FIRST_WITHIN
from tests.release.test_files import assert_holds
from tests.release.user import command

STATES = facts()["states"]
CONFIGS = [FILES / "cell.yaml", *sorted(FILES.glob("init/*.yaml"))]
CONFIGS += sorted(FILES.glob("examples/*.yaml"))
WITHIN = FIRST_WITHIN | {"CapacitySigma": 0.5, "ResistanceSigma": 2}
CELL_WITHIN = {"Soc": 1, "Capacity": 2, "Resistance": 6}


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.name)
def test_a_config_keeps_every_value(path, tmp_path):
    # Through JSON, as the keys of a table are kept as text.
    written = json.loads(json.dumps(yaml.safe_load(path.read_text("utf-8"))))
    config = bms.load_config(path)
    for key in ("version", "extends"):
        written.pop(key, None)
    dbcs = written.get("bus", {}).pop("dbc", [])
    # These have short forms, so they are compared as `bms init` writes them out again.
    if messages := written.get("outputs", {}).pop("messages", None):
        command("bms", "init", tmp_path, "--config", path)
        again = yaml.safe_load((tmp_path / "bms.yaml").read_text("utf-8"))
        assert_holds(again["outputs"]["messages"], messages)
    assert_holds(config, written)
    if dbcs and path.parent.name == "init":
        assert list(map(str, config.bus.dbc)) == [str(path.resolve().with_name(n)) for n in dbcs]
    core = Core(config)
    assert any(core.step(n / 100, []) for n in range(20)) != config.bus.listen_only


def test_the_fitted_cell_gives_the_soc_of_its_made_up_twin():
    result = bms.estimate(FILES / "cell.yaml", [0], 0, 3.45 + 0.007 * 70)
    assert result.soc_pct == pytest.approx(70, abs=2)


@pytest.mark.parametrize("path", sorted(FILES.glob("scenarios/*")), ids=lambda path: path.stem)
def test_a_scenario_passes(path, tmp_path):
    assert "1 passed" in command("bms-hil", "scenario", path, "--logs", tmp_path)


def test_the_starter_suite_passes_under_pytest(tmp_path):
    suite = shutil.copytree(FILES / "init", tmp_path / "bench") / "tests"
    (suite / "test_bench.py.txt").rename(suite / "test_bench.py")
    count = len(list(suite.iterdir()))
    started = python("-m", "pytest", "-q", suite)
    result = subprocess.run(**started, cwd=tmp_path, capture_output=True, timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
    assert f"{count} passed" in result.stdout


def saved(name):
    return json.loads((FILES / "states" / f"{name}.json").read_text("utf-8"))


def reopened(name, folder, ago_s=0):
    """A bench that has run for a moment with the core that carries on from that state."""
    path = folder / "state.json"
    path.write_text(json.dumps(saved(name) | {"saved_at_s": time.time() - ago_s}), "utf-8")
    with StateFile(path, config_of(name)) as file:
        core = file.load()
    assert path.exists(), "it was moved aside"
    return run(name, core)


def restored(name, state):
    core = Core(config_of(name))
    core.restore(state, 0.0)
    return run(name, core)


def run(name, core):
    bench = bench_of(name, core, STATES[name]["values"])
    bench.run(STATES[name]["after_s"])
    return bench


def assert_as_released(heard, name, kinds=WITHIN):
    for signal, value in STATES[name]["heard"].items():
        kind = signal.removeprefix("Store").removeprefix("Battery")
        if kind in kinds:
            assert heard[signal] == pytest.approx(value, abs=WITHIN[kind]), signal
    assert (heard[STATES[name]["fault"]], heard["State"]) == (1, "Tripped")


@pytest.mark.parametrize("name", STATES)
def test_a_saved_state_keeps_soc_health_and_the_latched_fault(name, tmp_path):
    bench = reopened(name, tmp_path)
    assert_as_released(bench.heard, name)
    assert bench.run(0.2, ClearFaults=1)[STATES[name]["fault"]] == 0


@pytest.mark.parametrize("name", ["adaptive", "pack96"])
def test_health_and_the_fault_outlast_a_day_switched_off(name, tmp_path):
    heard = reopened(name, tmp_path, ago_s=86_400).heard
    assert_as_released(heard, name, ["Capacity", "Resistance"])


def test_a_pack_keeps_what_it_has_learnt_of_its_cells():
    cells = restored("pack96", saved("pack96")["core"]).cells
    for number, was in STATES["pack96"]["cells"].items():
        for kind, within in CELL_WITHIN.items():
            assert cells[int(number)][kind] == pytest.approx(was[kind], abs=within), (number, kind)


def test_a_pack_with_a_latched_weld_does_not_close(tmp_path):
    bench = reopened("pack96", tmp_path)
    bench.run(2, ContactorRequest=1)
    assert set(bench.states) <= {"Open", "Waiting"}


def test_the_learnt_response_still_tells_on_the_power_limits():
    state, blank = saved("adaptive")["core"], saved("adaptive")["core"]
    blank["stores"]["store"]["response"] = []
    learnt_w, blank_w = (
        restored("adaptive", each).heard["ChargePower2s"] for each in (state, blank)
    )
    assert learnt_w > blank_w


def test_a_users_estimator_gets_its_saved_attributes_back(tmp_path):
    was = STATES["own"]["heard"]["StoreSocSigma"]
    assert reopened("own", tmp_path).heard["StoreSocSigma"] == pytest.approx(was, abs=0.02)
