"""Measures speed against its targets, and exits 1 on a miss. Keep the machine otherwise idle."""

import argparse
import os
import platform
import sys

import bench_commands
import bench_pack
import bench_steps

BENCHMARKS = {
    "ekf": bench_steps.ekf,
    "adaptive": bench_steps.adaptive,
    "tick": bench_steps.tick,
    "pack": bench_pack.pack_tick,
    "pack-replay": bench_pack.pack_replay,
    "daemon": bench_commands.daemon,
    "lockstep": bench_steps.lockstep,
    "replay": bench_commands.replay,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}; default: all")
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark {', '.join(sorted(unknown))}")
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    print(f"Python {platform.python_version()} on {machine}. All of it takes about 3 minutes.\n")
    line = "| {:36} | {:33} | {:19} | {:15} | {:6} |".format
    print(line("what", "measured", "result", "target", "met"))
    print(line(*["---"] * 5), flush=True)
    missed = False
    for name in names:
        for row in BENCHMARKS[name]():
            value = f"{row.value:,.0f}" if row.value >= 100 else f"{row.value:.3g}"
            result, target = f"{value} {row.unit}", f"{row.bound} {row.target:,}"
            print(
                line(row.what, row.detail, result, target, "yes" if row.met else "NO"), flush=True
            )
            missed |= not row.met
    sys.exit(missed)


if __name__ == "__main__":
    main()
