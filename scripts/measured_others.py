#!/usr/bin/env python3
"""Check `bms characterize` on measured data that scripts/measured.py does not score.

  lead_acid/  fitted on discharge_*.csv and replayed over ten_days.csv, from an unknown SOC:
              at least 97 % after each full charge, and at most 8 % at each cut-off
  edlc/       each discharge fitted alone: capacitance from 2.4 to 1.2 V within 3 %
  cells/      each cell fitted in under 60 s of CPU time

Exits 1 on a miss. The lead-acid data are from V. Sulzer et al.
(github.com/valentinsulzer/faster-lead-acid), the EDLC's from doi:10.5281/zenodo.19221698.
"""

import argparse
import csv
import json
import resource
import subprocess
import sys
import tempfile
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from bms.config.load import load_config
from bms.fit.summary import farads, one_cell

LEAST_FULL_PCT, MOST_EMPTY_PCT, FARADS_SHARE, MOST_CPU_S = 97.0, 8.0, 0.03, 60.0
LEAD_ACID = ("--chemistry", "lead-acid", "--v-min", 10.5, "--v-max", 14.7, "--discharge-positive")
# What the battery's log shows: a load, a cut-off, a float charge, and one that reached absorption.
FLOWING_A, CUT_OFF_V, FLOAT_V, ABSORPTION_V = 0.05, 10.7, 13.4, 14.2
# Charge over voltage between 2.4 and 1.2 V, read straight from each log.
EDLC_F = {"maxwell_25f_0.3A.csv": 27.1, "maxwell_25f_3.0A.csv": 26.5}


class Row(NamedTuple):
    time_s: float
    soc_pct: float
    soc_sigma_pct: float
    charge_ah: float
    current_a: float
    voltage_v: float


def bms(*arguments: object) -> float:
    """Runs the command, and returns its CPU time."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [str(Path(sys.executable).with_name("bms")), *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stderr[-1500:]}\nbms {arguments[0]}: exit {done.returncode}")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def checked(text: str, met: bool) -> bool:
    print(f"  {text}{'' if met else '  MISS'}", flush=True)
    return met


def phases(result: Path) -> list[list[Row]]:
    """Each charge and each discharge, without the rests."""
    with result.open(newline="") as file:
        cells = [[line[name] for name in Row._fields] for line in csv.DictReader(file)]
    rows = [Row(*map(float, line)) for line in cells if all(line)]
    flowing = (row for row in rows if abs(row.current_a) > FLOWING_A)
    return [list(phase) for _, phase in groupby(flowing, lambda row: row.current_a > 0)]


def before_recalibration(charge: list[Row], capacity_ah: float) -> str:
    """A recalibration shows as SOC outrunning the count, or as a sudden fall of its sigma."""
    for last, row in pairwise(charge):
        counted_pct = 100 * (row.charge_ah - last.charge_ah) / capacity_ah
        leapt = row.soc_pct - last.soc_pct - counted_pct > 1
        if row.voltage_v > FLOAT_V and (leapt or row.soc_sigma_pct < 0.8 * last.soc_sigma_pct):
            return f"{last.soc_pct - 100:+.1f} points just before the recalibration"
    return "no recalibration"


def empty_early(discharge: list[Row], capacity_ah: float) -> str:
    """SOC stops at zero, which would hide a count that ran out too soon."""
    empty = next((row for row in discharge if row.soc_pct <= 0), discharge[-1])
    early_pct = 100 * (empty.charge_ah - discharge[-1].charge_ah) / capacity_ah
    return f", reached {early_pct:.1f} points early" if early_pct else ""


def lead_acid(folder: Path, scratch: Path, estimators: list[str]) -> list[bool]:
    config, result, met = scratch / "lead.yaml", scratch / "lead.csv", []
    cpu_s = bms("characterize", *sorted(folder.glob("discharge_*.csv")), *LEAD_ACID, "-o", config)
    capacity_ah = load_config(config).store.capacity_ah
    for name in estimators:
        print(f"lead-acid, {name}: {capacity_ah:.2f} Ah, fitted in {cpu_s:.1f} s")
        flags = ("--config", config, "--estimator", name, "--discharge-positive")
        bms("replay", folder / "ten_days.csv", *flags, "--out", result)
        for phase in phases(result):
            end = phase[-1]
            line = f"{end.time_s / 3600:5.1f} h  {{:11}} {end.soc_pct:5.1f} %"
            if end.current_a < 0 and min(row.voltage_v for row in phase) < CUT_OFF_V:
                line = line.format("cut-off") + empty_early(phase, capacity_ah)
                met.append(checked(line, end.soc_pct <= MOST_EMPTY_PCT))
            elif end.current_a > 0 and max(row.voltage_v for row in phase) > ABSORPTION_V:
                line = f"{line.format('full charge')}, {before_recalibration(phase, capacity_ah)}"
                met.append(checked(line, end.soc_pct >= LEAST_FULL_PCT))
    return met or [checked("no cut-off or full charge was found", False)]


def edlc(folder: Path, scratch: Path) -> list[bool]:
    print("EDLC, capacitance from 2.4 to 1.2 V")
    config, met = scratch / "edlc.yaml", []
    for name, true_f in EDLC_F.items():
        flags = ("--chemistry", "ultracap", "--v-min", 0.5, "--v-max", 3.0)
        cpu_s = bms("characterize", folder / name, *flags, "--out", config)
        store = load_config(config).store
        found_f = farads(one_cell(store, 25.0), store.capacity_ah, 1.2, 2.4)
        share = found_f / true_f - 1
        line = f"{name}: {found_f:.2f} F against {true_f} F, {share:+.1%}; fitted in {cpu_s:.1f} s"
        met.append(checked(line, abs(share) <= FARADS_SHARE))
    return met


def cells(folder: Path, scratch: Path) -> list[bool]:
    print("CPU time of bms characterize")
    met = []
    for path in sorted(folder.glob("*/cell.json")):
        meta, logs = json.loads(path.read_text()), sorted(path.parent.glob("fit/*.csv.gz"))
        flags = ("--chemistry", meta["chemistry"], "--v-min", meta["v_min"], "--v-max")
        cpu_s = bms("characterize", *logs, *flags, meta["v_max"], "--out", scratch / "cell.yaml")
        line = f"{path.parent.name}, {len(logs)} logs: {cpu_s:.1f} s"
        met.append(checked(line, cpu_s < MOST_CPU_S))
    return met


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parts = ("lead_acid", "edlc", "cells")
    parser.add_argument("data", type=Path, help="the folder that holds those three")
    parser.add_argument("--only", choices=parts, action="append", help="repeatable")
    parser.add_argument("--estimator", action="append", help="for lead-acid; default adaptive")
    args = parser.parse_args()
    chosen = args.only or parts
    for part in chosen:
        if not (args.data / part).is_dir():
            parser.error(f"{args.data} has no folder {part}")
    met = []
    with tempfile.TemporaryDirectory() as name:
        if "lead_acid" in chosen:
            met += lead_acid(args.data / "lead_acid", Path(name), args.estimator or ["adaptive"])
        if "edlc" in chosen:
            met += edlc(args.data / "edlc", Path(name))
        if "cells" in chosen:
            met += cells(args.data / "cells", Path(name))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
