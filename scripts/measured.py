#!/usr/bin/env python3
"""Score the `bms` command's SOC on measured cells, as a user would run it.

For each cell folder: `bms characterize` on fit/, then `bms replay` on each log of test/, whose
charge counter is withheld and serves as the reference. Three conditions:

  clean   the log as measured, told that it starts full
  biased  the current reads 1 % high and is offset by C/50, told that it starts full
  midway  biased, and joined under load 35 % into the log with no SOC given; scored from minute 10

Errors are SOC points. `cover` is the share of samples within the reported two sigma.
"""

import argparse
import csv
import gzip
import json
import math
import shlex
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import fmean

from bms.soc.registry import ESTIMATORS

CONDITIONS = ("clean", "biased", "midway")
SETTLE_S = 600.0


@dataclass(frozen=True)
class Score:
    rmse: float
    worst: float
    cover: float
    sigma: float

    def __str__(self) -> str:
        return (
            f"rmse {self.rmse:.2f} max {self.worst:.1f} cover {self.cover:.0%} "
            f"sigma {self.sigma:.2f}"
        )


def call(bms: list[str], *arguments: object) -> None:
    done = subprocess.run([*bms, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{done.stderr[-1500:]}\nbms {arguments[0]}: exit {done.returncode}")


def score(replay: list[str], capacity_ah: float, condition: str, number: int, log: Path) -> Score:
    """One replay. The offset's sign alternates with the log's `number`."""
    with gzip.open(log, "rt") as file:
        rows = [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]
    if condition == "midway":
        later = range(int(0.35 * len(rows)), len(rows))
        rows = rows[next(k for k in later if abs(rows[k]["current_a"]) > capacity_ah / 10) :]
    gain, offset_a = (
        (1.0, 0.0) if condition == "clean" else (1.01, (-1) ** number * capacity_ah / 50)
    )
    start_s = rows[0]["time_s"]
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "log.csv"), Path(folder, "result.csv")
        lines = (
            f"{row['time_s'] - start_s:.2f},{row['current_a'] * gain + offset_a:.4f},"
            f"{row['voltage_v']},{row['temperature_c']}\n"
            for row in rows
        )
        source.write_text("time_s,current_a,voltage_v,temperature_c\n" + "".join(lines))
        known = [] if condition == "midway" else ["--initial-soc", "100"]
        call(replay, source, "--out", result, *known)
        with result.open(newline="") as file:
            estimates = list(csv.DictReader(file))
    if len(estimates) != len(rows):
        sys.exit(f"{log.name}: {len(rows)} rows in, {len(estimates)} rows out")
    errors, sigmas = [], []
    for row, estimate in zip(rows, estimates, strict=True):
        if condition != "midway" or row["time_s"] - start_s >= SETTLE_S:
            soc = float(estimate["soc_pct"] or "nan")
            truth = 100 + 100 * row["charge_ah"] / capacity_ah
            errors.append(abs(soc - truth) if math.isfinite(soc) else 100.0)
            sigmas.append(float(estimate["soc_sigma_pct"] or 0))
    cover = fmean(error <= 2 * sigma for error, sigma in zip(errors, sigmas, strict=True))
    return Score(math.sqrt(fmean(e * e for e in errors)), max(errors), cover, fmean(sigmas))


def score_cell(cell: Path, args: argparse.Namespace) -> dict[str, list[Score]]:
    """For each estimator, its mean score in each condition."""
    bms, meta = shlex.split(args.bms), json.loads((cell / "cell.json").read_text())
    fitted = [
        log
        for log in sorted(cell.glob("fit/*.csv.gz"))
        if not any(word in log.name for word in args.leave_out)
    ]
    logs, means = sorted(cell.glob("test/*.csv.gz")), {}
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(args.jobs) as pool:
        config = Path(folder, "cell.yaml")
        limits = ["--v-min", meta["v_min"], "--v-max", meta["v_max"]]
        call(bms, "characterize", *fitted, "--chemistry", meta["chemistry"], *limits, "-o", config)
        for name in ESTIMATORS if args.all else [args.estimator]:
            replay = [*bms, "replay", "--config", str(config), "--estimator", name]
            row = []
            for condition in CONDITIONS:
                one = partial(score, replay, meta["capacity_ah"], condition)
                scores = list(pool.map(one, range(len(logs)), logs))
                if args.verbose:
                    for log, each in zip(logs, scores, strict=True):
                        print(f"  {condition:7}{log.name:26} {each}")
                row.append(mean_of(scores))
            means[name] = row
            figures = " | ".join(f"{c} {mean}" for c, mean in zip(CONDITIONS, row, strict=True))
            print(f"{cell.name}, {name}: {figures}", flush=True)
    return means


def mean_of(scores: list[Score]) -> Score:
    return Score(
        fmean(each.rmse for each in scores),
        max(each.worst for each in scores),
        fmean(each.cover for each in scores),
        fmean(each.sigma for each in scores),
    )


def print_table(cells: dict[str, dict[str, list[Score]]]) -> None:
    titles = [f"{cell}, {condition}" for cell in cells for condition in CONDITIONS]
    print(f"\n| estimator | {' | '.join(titles)} |\n| --- |{' ---: |' * len(titles)}")
    for name in ESTIMATORS:
        figures = [f"{each.rmse:.2f}" for means in cells.values() for each in means[name]]
        print(f"| `{name}` | {' | '.join(figures)} |")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    add = parser.add_argument
    add("cells", nargs="+", type=Path, help="folders with cell.json, fit/ and test/")
    add(
        "--bms",
        default=shlex.join([str(Path(sys.executable).with_name("bms"))]),
        help="the command under test",
    )
    add("--estimator", default="adaptive")
    add("--all", action="store_true", help="every estimator, and a Markdown table of mean RMSE")
    add(
        "--leave-out",
        action="append",
        default=[],
        metavar="WORD",
        help="fit on no log with this in its name",
    )
    add(
        "--at-most",
        nargs=3,
        type=float,
        metavar=CONDITIONS,
        help="exit 1 if a mean RMSE is above its figure",
    )
    add("--jobs", type=int, default=2, help="replays at a time")
    add("-v", "--verbose", action="store_true", help="a line for each log")
    args = parser.parse_args()
    for cell in args.cells:
        if not (cell / "cell.json").is_file():
            parser.error(f"{cell} has no cell.json")
    cells = {cell.name: score_cell(cell, args) for cell in args.cells}
    if args.all:
        print_table(cells)
    checked = [means[args.estimator] for means in cells.values()] if args.at_most else []
    sys.exit(
        any(s.rmse > most for row in checked for s, most in zip(row, args.at_most, strict=True))
    )


if __name__ == "__main__":
    main()
