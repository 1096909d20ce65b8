"""Made the files beside it. It runs only on commit 3ff2d93, whose internals it uses."""

import importlib
import json
import re
import shutil
import tempfile
from pathlib import Path

import typer

import bms
import hil.bench
from bms.bundled import presets
from bms.cli.common import build_app
from bms.config.document import Document
from bms.core import Core
from bms.daemon.state import StateFile
from bms.monitor.web.metrics import METRICS
from bms.soc.registry import ESTIMATORS
from hil.campaign.keep import keep
from hil.campaign.trial import Subject, try_seed
from hil.scenarios.load import prepared
from tests.fit.cells import Battery, drive_log, slow_test, write
from tests.release import user as first
from tests.release.second.scraper import scrapes
from tests.release.second.user import FILES, bench_of, config_of, released_dbc
from tests.release.user import command

ROOT = Path(bms.__file__).parents[1]
BATTERY_CELLS = {
    "voltages": {
        "signal": "Battery_CellVoltages.BatteryGroupCell*",
        "index": {"signal": "BatteryCellGroup"},
    },
    "probes": {
        "signal": "Battery_Probes.BatteryGroupProbe*",
        "index": {"signal": "BatteryProbeGroup"},
        "count": 3,
    },
}
BATTERY = {"cells": BATTERY_CELLS, "inputs": {"temperature": None}}


def make_configs(scratch):
    init = FILES / "init"
    for folder in ("init", "examples", "states"):
        shutil.rmtree(FILES / folder, ignore_errors=True)
    command("bms", "init", init, "--tests")
    (init / "bms.schema.json").unlink()
    # Under this name no formatter touches it.
    (init / "tests" / "test_bench.py").rename(init / "tests" / "test_bench.py.txt")
    for preset in set(presets()) - {"hess42"}:
        command("bms", "init", scratch / preset, "--config", preset)
        shutil.copy(scratch / preset / "bms.yaml", init / f"{preset}.yaml")
        for dbc in (scratch / preset).glob("*.dbc"):
            shutil.copy(dbc, init)
    for example in ("daly", "elcon"):
        command("bms", "init", scratch / example, "--config", ROOT / "examples" / f"{example}.yaml")
        shutil.copy(scratch / example / f"{example}.dbc", init)
    shutil.copytree(ROOT / "examples", FILES / "examples")
    logs = write(scratch, slow_test()), write(scratch, drive_log())
    limits = ("--chemistry", "li-ion", "--v-min", 3.0, "--v-max", 4.2)
    (FILES / "cell.yaml").unlink(missing_ok=True)
    command("bms", "characterize", *logs, *limits, "--out", FILES / "cell.yaml")


def make_campaign_run():
    """A campaign keeps only a run that fails, so this one is handed to the same writer."""
    subject = Subject.load("hess42")
    outcome = try_seed(subject, 3)
    assert not outcome.breaches and outcome.script["events"]
    outcome.breaches = ["nothing"]
    keep(subject, outcome, FILES / "scenarios")


def save(name, core, **values):
    """Writes the state, and tells what the release says soon after it has opened it."""
    file = StateFile(FILES / "states" / f"{name}.json", core.config)
    with file:
        file.save(core)
    bench, after_s = bench_of(name, file.load(), values), 3.5 if name == "pack96" else 1.2
    heard = bench.run(after_s)
    Path(f"{file.path}.lock").unlink(missing_ok=True)
    kinds = ("Soc", "SocSigma", "Capacity", "Resistance", "CurrentOffset")
    kinds += ("CapacitySigma", "ResistanceSigma")
    names = [store.title() + kind for store in core.config.stores for kind in kinds]
    (fault,) = core.save()["latched_faults"]
    told = {"values": values, "after_s": after_s, "fault": fault.title().replace("_", "")}
    told["heard"] = {name: heard[name] for name in names if heard[name] != "Not available"}
    if name == "pack96":
        told["cells"] = {number: bench.cells[number] for number in (1, 17, 41, 60, 96)}
    return told


def aged_cell(name):
    config = config_of(name)
    core, cell = Core(config), Battery(soc_pct=90, capacity_ah=1.7)
    cell.ohm = lambda: 0.04
    swing = [(600, 0.0), *[(50, -2.5), (10, 0.0)] * 32, (600, 0.0), *[(50, 2.0), (10, 0.0)] * 40]
    for seconds, current_a in [*swing * 3, (600, 0.0), (1000, -2.0)]:
        for _ in range(seconds):
            core.stores[0].update(1.0, current_a + 0.02, cell.step(current_a, 1.0), 25.0, 25.0)
    bench, most_a = bench_of(name, core, {}), config.store.limits.max_discharge_a
    pulses = [(200, 0.0), (200, -0.6 * most_a)] * 8
    for ticks, current_a in [(150, -1.5 * most_a), (300, 0.0), *pulses, (300, 0.0)]:
        for _ in range(ticks):
            volts = round(cell.step(current_a, 0.01), 4)
            bench.run(0.01, StoreCurrent=current_a, StoreVoltage=volts)
    assert core.save()["stores"]["store"]["response"]
    return save(name, core, StoreVoltage=volts)


def welded_hybrid():
    core = Core(config_of("hybrid"))
    for store, soc_pct in zip(core.stores, (65.0, 45.0), strict=True):
        store.gauge.seed(soc_pct)
    bench_of("hybrid", core, {}).run(2, SwitchPosition=1)
    return save("hybrid", core)


def welded_pack():
    odd = [
        {"cell": 17, "capacity_pct": 85},
        {"cell": 41, "soc_pct": -8},
        {"cell": 60, "resistance_pct": 190},
    ]
    keys = {"config": "init/pack96.yaml", "plant": {"store": {"cells": {"odd": odd}}}}
    keys |= {"start": {"store_soc_pct": 90}}
    loaded = prepared(Document("pack", hil.bench.UNJUDGED | keys), FILES / "pack", None)
    bench = hil.bench.Bench(loaded, FILES)
    for current_a, seconds in [(0, 5), *[(-70, 50), (0, 10)] * 14, (0, 60)]:
        bench.drive(mode="drive", current_a=current_a)
        bench.advance(seconds)
    bench.inject(contactor="plus", flaw="welded")
    bench.inject(at_s=0.1, vcu="disconnect")
    bench.expect("PlusWelded", equals=1, by_s=5)
    bench.advance(3)
    message, cells_v = released_dbc().get_message_by_name("Store_CellVoltages"), [0.0] * 96
    for _, *frames in list(bench.stage.ticks)[-100:]:
        for key, data in (each for side in frames for each in side):
            if key == message.frame_id | first.EXTENDED:
                said = message.decode(data)
                for n in range(3):
                    cells_v[3 * said["StoreCellGroup"] + n] = said[f"StoreGroupCell{n + 1}"]
    return save("pack96", bench._lockstep.core, cells_v=[round(volts, 4) for volts in cells_v])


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
    """Of the first release's logs too, which now give more columns. Paths are from `files/`."""
    log = scratch / "pack96.log"
    command("bms-hil", "demo", "-c", "pack96", "--fast", "--duration", 0.5, "--log", log)
    shutil.copy(log, FILES)
    rows = ["time_s,current_a,voltage_v," + ",".join(f"cell{n}_v" for n in range(1, 13))]
    volts = [3.7 if n == 5 else 3.8 + 0.001 * (n % 3) for n in range(1, 13)]
    cells = ",".join(f"{each:.3f}" for each in volts)
    rows += [f"{10 * n},0,{sum(volts):.3f},{cells}" for n in range(20)]
    (FILES / "cells.csv").write_text("\n".join(rows) + "\n")
    for log, config, has_cells in [
        ("../../files/hess42.log", "bms.yaml", False),
        ("../../files/lipb27.log", "lipb27.yaml", False),
        ("../../files/table.csv", "lipb27.yaml", False),
        ("pack96.log", "pack96.yaml", True),
        ("cells.csv", "li-ion.yaml", True),
    ]:
        outs = {flag: scratch / f"{flag[2:]}.csv" for flag in ("--out", "--cells")[: 1 + has_cells]}
        flags = [word for pair in outs.items() for word in pair]
        command("bms", "replay", FILES / log, "--config", FILES / "init" / config, *flags)
        headers = {flag: path.read_text().splitlines()[0] for flag, path in outs.items()}
        yield log, {"config": config, "headers": headers}


def values():
    """Of each store's cells, only the first stands for all."""
    for name, settings in [
        ("init/pack96.yaml", {}),
        ("examples/hess42-cells.yaml", {"battery": BATTERY}),
    ]:
        outputs = {"outputs": {"messages": {"Poll": {"id": 1, "data": [0], "period_s": 1}}}}
        names = Core(bms.load_config(FILES / name, settings | outputs)).mapped.values
        kept = [each for each in names if not re.search(r"^_|_cell(?!1_)\d+_", each)]
        yield name, {"settings": settings, "names": " ".join(kept)}


def metrics():
    """Two have no value, as theirs depend on the machine's pace and on the inputs needed."""
    found = {}
    for name in ("init/bms.yaml", "init/pack96.yaml"):
        *_, found[name] = scrapes(FILES / name, 4)
        found[name]["bms_bus_load_ratio"] = found[name]["bms_stale_inputs"] = None
    names = {key.split()[0] for series in found.values() for key in series}
    assert names == {f"bms_{name}" for name in METRICS}, names ^ {f"bms_{n}" for n in METRICS}
    return found


with tempfile.TemporaryDirectory() as folder:
    make_configs(Path(folder))
    make_campaign_run()
    facts = {
        "presets": sorted(presets()),
        "estimators": list(ESTIMATORS),
        "scenarios": sorted(path.stem for path in ROOT.glob("hil/scenarios/bundled/*.yaml")),
        "commands": dict([*commands("bms", "bms.cli"), *commands("bms-hil", "hil.cli")]),
        "columns": dict(columns(Path(folder))),
        "values": dict(values()),
        "metrics": metrics(),
        "states": {
            name: aged_cell(name) for name in ("adaptive", "coulomb", "ekf", "ocv-reset", "own")
        }
        | {"hybrid": welded_hybrid(), "pack96": welded_pack()},
    }
    (FILES / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")
