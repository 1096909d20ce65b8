"""Made the files beside it. It runs only on commit 4c05050, whose internals it uses."""

import importlib
import json
import shutil
import tempfile
from pathlib import Path

import typer

import bms
from bms.cli.common import build_app
from bms.core import Core
from bms.daemon.state import StateFile
from bms.soc.registry import ESTIMATORS
from tests.fit.cells import Battery, drive_log, slow_test, write
from tests.release.user import CELL_AT_REST, FILES, HYBRID_AT_REST, Bench, command

PRESETS = ["hess42", "ultracap42", "lic48", "lipb27", "ivt-s", "bmw-i3"]
OWN = "tests.release.user:Odometer"


def make_configs(scratch):
    command("bms", "init", FILES / "init")
    for preset in PRESETS[1:]:
        command("bms", "init", scratch / preset, "--config", preset)
        shutil.copy(scratch / preset / "bms.yaml", FILES / "init" / f"{preset}.yaml")
        for dbc in (scratch / preset).glob("*.dbc"):
            shutil.copy(dbc, FILES / "init")
    logs = write(scratch, slow_test()), write(scratch, drive_log())
    limits = ("--chemistry", "li-ion", "--v-min", 3.0, "--v-max", 4.2)
    command("bms", "characterize", *logs, *limits, "--out", FILES / "cell.yaml")


def save(name, core, config, messages, **values):
    """Writes the state, and tells what the release says a second after it has opened it."""
    file = StateFile(FILES / "states" / f"{name}.json", config)
    with file:
        file.save(core)
    heard = Bench(file.load(), messages, **values).run(1.2)
    Path(f"{file.path}.lock").unlink(missing_ok=True)
    kinds = ("Soc", "SocSigma", "Capacity", "Resistance", "CurrentOffset")
    names = [store.title() + kind for store in config.stores for kind in kinds]
    return {"values": values, "heard": {name: heard[name] for name in names}}


def aged_cell(name, estimator):
    config = bms.load_config(FILES / "cell.yaml", {"store": {"estimator": estimator}})
    core, cell = Core(config), Battery(soc_pct=90, capacity_ah=1.7)
    cell.ohm = lambda: 0.04
    swing = [(600, 0.0), *[(50, -2.5), (10, 0.0)] * 32, (600, 0.0), *[(50, 2.0), (10, 0.0)] * 40]
    for seconds, current_a in [*swing * 3, (600, 0.0), (1000, -2.0)]:
        for _ in range(seconds):
            core.stores[0].update(1.0, current_a + 0.02, cell.step(current_a, 1.0), 25.0)
    bench = Bench(core, CELL_AT_REST)
    for ticks, current_a in [(150, -1.5 * config.store.limits.max_discharge_a), (50, 0.0)]:
        for _ in range(ticks):
            volts = round(cell.step(current_a, 0.01), 4)
            bench.run(0.01, StoreCurrent=current_a, StoreVoltage=volts)
    return save(name, core, config, CELL_AT_REST, StoreVoltage=volts)


def welded_hybrid():
    config = bms.load_config(FILES / "init" / "bms.yaml")
    core = Core(config)
    for store, soc_pct in zip(core.stores, (65.0, 45.0), strict=True):
        store.gauge.seed(soc_pct)
    Bench(core, HYBRID_AT_REST).run(2, SwitchPosition=1)
    return save("hybrid", core, config, HYBRID_AT_REST)


def commands(program, package):
    names = importlib.import_module(package).COMMANDS
    group = typer.main.get_command(build_app(program, package, names, ""))
    for name in names:
        options = [each for each in group.commands[name].params if each.opts[0][0] == "-"]
        flags = [
            flag if option.is_flag else flag + ("=1" if flag[1] == "-" else "1")
            for option in options
            for flag in option.opts + option.secondary_opts
        ]
        yield f"{program} {name}", " ".join(flags)


def columns(scratch):
    result = {}
    for preset in ("hess42", "lipb27"):
        log = scratch / f"{preset}.log"
        command("bms-hil", "demo", "-c", preset, "--fast", "--duration", 0.3, "--log", log)
        shutil.copy(log, FILES)
        command("bms", "replay", log, "-c", preset, "-o", scratch / "out.csv")
        result[log.name] = (scratch / "out.csv").read_text().splitlines()[0]
    command("bms", "replay", FILES / "table.csv", "-c", "lipb27", "-o", scratch / "out.csv")
    return result | {"table.csv": (scratch / "out.csv").read_text().splitlines()[0]}


with tempfile.TemporaryDirectory() as folder:
    make_configs(Path(folder))
    states = {name: aged_cell(name, name) for name in ESTIMATORS}
    bundled = Path(bms.__file__).parents[1] / "hil" / "scenarios" / "bundled"
    facts = {
        "presets": PRESETS,
        "scenarios": sorted(path.stem for path in bundled.glob("*.yaml")),
        "commands": dict([*commands("bms", "bms.cli"), *commands("bms-hil", "hil.cli")]),
        "columns": columns(Path(folder)),
        "states": states | {"own": aged_cell("own", OWN), "hybrid": welded_hybrid()},
    }
    (FILES / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")
