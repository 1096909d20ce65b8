"""Files that the release wrote, or ran, still open whole."""

import json
import time

import pytest
import yaml

import bms
from bms.core import Core
from bms.daemon.state import StateFile
from tests.release.user import CELL_AT_REST, FILES, HYBRID_AT_REST, Bench, command

STATES = json.loads((FILES / "facts.json").read_text("utf-8"))["states"]
CONFIGS = [FILES / "cell.yaml", *sorted((FILES / "init").glob("*.yaml"))]
# An estimator may be improved, so its first second after a restart may differ a little.
WITHIN = {"Soc": 0.5, "Capacity": 0.5, "Resistance": 2, "CurrentOffset": 0.003}


def assert_holds(loaded, written, place=""):
    if isinstance(written, dict):
        for key, value in written.items():
            part = loaded[key] if isinstance(loaded, dict) else getattr(loaded, key)
            assert_holds(part, value, f"{place}.{key}")
    elif isinstance(written, list):
        assert len(loaded) == len(written), place
        for pair in zip(loaded, written, strict=True):
            assert_holds(*pair, place)
    else:
        assert loaded == written, place


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.name)
def test_a_config_keeps_every_value(path):
    written, config = yaml.safe_load(path.read_text("utf-8")), bms.load_config(path)
    del written["version"]
    dbcs = written.get("bus", {}).pop("dbc", [])
    assert_holds(config, written)
    if dbcs:
        assert list(map(str, config.bus.dbc)) == [str(path.resolve().with_name(n)) for n in dbcs]
    assert bool(Core(config).step(0.0, [])) != config.bus.listen_only


def test_the_fitted_cell_gives_the_soc_of_its_made_up_twin():
    rested_v = 3.45 + 0.007 * 70
    result = bms.estimate(FILES / "cell.yaml", range(0, 370, 10), -2, 3.8, estimator="coulomb",
                          initial_soc_pct=70)  # fmt: skip
    assert result.soc_pct[-1] == pytest.approx(60, abs=0.1)
    assert bms.estimate(FILES / "cell.yaml", [0], 0, rested_v).soc_pct == pytest.approx(70, abs=2)


def test_a_config_beside_the_released_dbc_serves_and_protects():
    bench = Bench(Core(bms.load_config(FILES / "init" / "bms.yaml")), HYBRID_AT_REST)
    heard = bench.run(2.5)
    assert (heard["State"], heard["WorstSeverity"]) == ("Ready", "None")
    assert heard["DischargePower2s"] > 1000
    heard = bench.run(1.5, StoreTemperature=70)
    assert (heard["State"], heard["StoreOverTemperature"]) == ("Tripped", 1)


@pytest.mark.parametrize("path", sorted(FILES.glob("scenarios/*")), ids=lambda path: path.stem)
def test_a_scenario_passes(path, tmp_path):
    assert path.stem in command("bms-hil", "scenario", path, "--logs", tmp_path)


def reopened(name, folder, ago_s=0):
    """A bench with the core that carries on from that state, and the fault latched in it."""
    if name == "hybrid":
        config = bms.load_config(FILES / "init" / "bms.yaml")
        messages, fault = HYBRID_AT_REST, "SwitchWelded"
    else:
        estimator = "tests.release.user:Odometer" if name == "own" else name
        config = bms.load_config(FILES / "cell.yaml", {"store": {"estimator": estimator}})
        messages, fault = CELL_AT_REST, "StoreDischargeOverCurrent"
    content = json.loads((FILES / "states" / f"{name}.json").read_text("utf-8"))
    path = folder / "state.json"
    path.write_text(json.dumps(content | {"saved_at_s": time.time() - ago_s}), "utf-8")
    with StateFile(path, config) as file:
        core = file.load()
    assert path.exists(), "it was moved aside"
    return Bench(core, messages, **STATES[name]["values"]), fault


def assert_as_released(heard, name, kinds):
    for signal, value in STATES[name]["heard"].items():
        kind = signal.removeprefix("Store").removeprefix("Battery")
        if kind in kinds and value != "Not available":
            assert heard[signal] == pytest.approx(value, abs=WITHIN[kind]), signal


@pytest.mark.parametrize("name", STATES)
def test_a_saved_state_keeps_soc_health_and_the_latched_fault(name, tmp_path):
    bench, fault = reopened(name, tmp_path)
    heard = bench.run(1.2)
    assert_as_released(heard, name, WITHIN)
    assert (heard[fault], heard["State"]) == (1, "Tripped")
    assert bench.run(0.2, ClearFaults=1)[fault] == 0


def test_health_and_the_fault_outlast_a_day_switched_off(tmp_path):
    bench, fault = reopened("adaptive", tmp_path, ago_s=86_400)
    assert bench.run(1.2)[fault] == 1
    assert_as_released(bench.heard, "adaptive", ["Capacity", "Resistance"])


def test_a_users_estimator_gets_its_saved_attributes_back(tmp_path):
    heard = reopened("own", tmp_path)[0].run(1.2)
    assert heard["StoreSocSigma"] == pytest.approx(
        STATES["own"]["heard"]["StoreSocSigma"], abs=0.02
    )


def test_what_the_released_core_saved_is_restored_without_the_file():
    saved = json.loads((FILES / "states" / "adaptive.json").read_text("utf-8"))["core"]
    core = Core(bms.load_config(FILES / "cell.yaml"))
    core.restore(saved, 0.0)
    heard = Bench(core, CELL_AT_REST, **STATES["adaptive"]["values"]).run(1.2)
    assert_as_released(heard, "adaptive", WITHIN)
    assert heard["StoreDischargeOverCurrent"] == 1
