"""The benchmarks that run the real commands: the daemon on slcan, and replay."""

import itertools
import math
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bench_row import Row

from bms.common.bundled import DBC_DIR
from bms.dbc import find_message, load_dbc
from hil.system.systems import system_named

BIN = Path(sys.executable).parent
PERIOD_S, DAEMON_S = 0.01, 60.0
SMALL_ROWS = 100_000
# A child's peak memory starts at its parent's, so a small process stands between it and this one.
_METER = """
import resource, subprocess, sys, time
start_s = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peak_mb = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
print(time.perf_counter() - start_s, used.ru_utime + used.ru_stime, peak_mb)
"""


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float
    messages: str


def _start(*arguments: object) -> subprocess.Popen[str]:
    command = [sys.executable, "-S", "-c", _METER, str(BIN / "bms"), *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def _finish(process: subprocess.Popen[str]) -> Usage:
    figures, messages = process.communicate()
    if process.returncode:
        sys.exit(messages)
    wall_s, cpu_s, peak_mb = map(float, figures.split())
    return Usage(wall_s, cpu_s, peak_mb, messages)


def _empty_loop_p99_ms() -> float:
    late_s, deadline_s = [], time.perf_counter()
    for _ in range(round(DAEMON_S / PERIOD_S)):
        deadline_s += PERIOD_S
        time.sleep(max(0.0, deadline_s - time.perf_counter()))
        late_s.append(time.perf_counter() - deadline_s)
    return 1000 * statistics.quantiles(late_s, n=100)[-1]


def _await_command(adapter: socket.socket) -> None:
    command = find_message(load_dbc(DBC_DIR / "hess.dbc").messages, "BMS_Command")
    heard, deadline_s = b"", time.perf_counter() + DAEMON_S
    while b"T%08X" % command.frame_id not in heard and time.perf_counter() < deadline_s:
        heard = heard[-16:] + adapter.recv(65_536)


def daemon() -> Iterator[Row]:
    serve = [str(BIN / "bms-hil"), "plant", "--serve", "127.0.0.1:0"]
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as plant,
    ):
        try:
            assert plant.stdout
            port = int(plant.stdout.readline().rpartition(":")[2])
            bus = ("--interface", "slcan", "--channel", f"socket://127.0.0.1:{port}")
            with socket.create_connection(("127.0.0.1", port)) as adapter:
                start_s = time.perf_counter()
                process = _start("run", *bus, "--state", f"{folder}/state", "--duration", DAEMON_S)
                _await_command(adapter)
                first_s = time.perf_counter() - start_s
            empty_ms, usage = _empty_loop_p99_ms(), _finish(process)
        finally:
            plant.terminate()
    late_ms = float(re.findall(r"began within (\S+) ms", usage.messages)[-1])
    detail = f"{late_ms:.2f} ms; an empty loop {empty_ms:.2f} ms"
    yield Row("the daemon's lateness, p99", detail, late_ms - empty_ms, "at most", 0.5, "ms more")
    detail = f"{usage.cpu_s:.1f} s in {usage.wall_s:.0f} s, with its start"
    share_pct = 100 * usage.cpu_s / usage.wall_s
    yield Row("the daemon's CPU on slcan", detail, share_pct, "at most", 10, "% of a core")
    yield Row("the daemon's memory", "peak resident", usage.peak_mb, "at most", 100, "MB")
    yield Row("the daemon's first frame", "seen by another client", first_s, "at most", 1.5, "s")


def _replay(folder: Path, rows: int, step_s: float, preset: str = "ultracap42") -> Usage:
    """A table of an emulated store under a load that repeats every two minutes."""
    store, period = system_named(preset).store(55.0, 25.0), []
    for n in range(2 * (length := round(120 / step_s))):
        angle = 2 * math.pi * n / length
        current_a = 15 * math.cos(angle) + 30 * math.cos(7 * angle)
        store.step(current_a, step_s)
        period.append(f"{current_a:.3f},{store.voltage_v:.3f},{store.temperature_c:.1f}\n")
    with (table := folder / "table.csv").open("w") as file:
        file.write("time_s,current_a,voltage_v,temperature_c\n")
        lines = itertools.islice(itertools.cycle(period[length:]), rows)
        file.writelines(f"{n * step_s:.2f},{line}" for n, line in enumerate(lines))
    return _finish(_start("replay", table, "--config", preset, "--out", folder / "out.csv"))


def replay() -> Iterator[Row]:
    rows = 10 * SMALL_ROWS
    with tempfile.TemporaryDirectory() as name:
        small, large = _replay(Path(name), SMALL_ROWS, 0.01), _replay(Path(name), rows, 0.01)
        # Rows far apart are the harder case: less of the work is shared between them.
        sparse = _replay(Path(name), 3 * SMALL_ROWS, 1.0)
        cell = _replay(Path(name), 3 * SMALL_ROWS, 1.0, "lipb27")
    for what, count, usage, target in (
        ("an ultracapacitor at 100 Hz", rows, large, 30_000),
        ("an ultracapacitor at 1 Hz", 3 * SMALL_ROWS, sparse, 20_000),
        ("a Li-ion cell at 1 Hz", 3 * SMALL_ROWS, cell, 30_000),
    ):
        detail = f"{count:,} rows in {usage.wall_s:.1f} s"
        yield Row(f"replay, {what}", detail, count / usage.wall_s, "at least", target, "rows/s")
    detail, ratio = f"{small.wall_s:.1f} s, then {large.wall_s:.1f} s", large.wall_s / small.wall_s
    yield Row("replay's time at 10 × the rows", detail, ratio, "at most", 10, "×")
    detail = f"{small.peak_mb:.0f} MB, then {large.peak_mb:.0f} MB"
    ratio = large.peak_mb / small.peak_mb  # "the same" is taken as within a tenth
    yield Row("replay's memory at 10 × the rows", detail, ratio, "at most", 1.1, "×")
