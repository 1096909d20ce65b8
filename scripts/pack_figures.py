"""The emulated figures of docs/packs.md: each cell's SOC, and what balancing wins back."""

import argparse

import numpy as np

from bms.config.load import load_config
from hil.experiments.cells import WIDE, CellBench, assess_balancing

STEP_S = 10.0
# A sweep comes ten times less often than on the bus, so a bleed is as much longer.
AS_ON_THE_BUS = {"store": {"cells": {"balancing": {"bleed_s": 200}}}}


def figures(seed: int, cycles: int) -> str:
    variation = WIDE.model_copy(update={"seed": seed})
    bench = CellBench(load_config("pack96", AS_ON_THE_BUS).store, variation, step_s=STEP_S)
    errors_pct: list[list[float]] = []
    named: set[int] = set()

    def record() -> None:
        errors_pct.append(bench.soc_errors_pct())
        named.update(bench.states.findings if bench.states else ())

    for _ in range(cycles):
        bench.run(bench.cycle(), record)
    errors = np.array(errors_pct)
    errors = errors[np.isfinite(errors).all(axis=1)]
    rmse_pct, apart_pct = np.sqrt((errors**2).mean(axis=0)), errors.std(axis=1).mean()
    won_pct, bled_ratio = assess_balancing(bench.start, bench.string)
    return (
        f"| {seed} | {bench.now_s / 3600:.0f} | {rmse_pct.mean():.2f} | {rmse_pct.max():.2f} "
        f"| {apart_pct:.2f} | {won_pct:.0f} % | {bled_ratio:.2f} | {len(named)} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=[31, 32, 33, 34])
    parser.add_argument("--cycles", type=int, default=4)
    given = parser.parse_args()
    print("| seed | hours | RMSE | worst cell | among cells | won back | bled | named |")
    print("| --- " * 8 + "|")
    for seed in given.seeds:
        print(figures(seed, given.cycles), flush=True)


if __name__ == "__main__":
    main()
