"""The benchmarks of a whole pack: its tick, and how that grows with the number of cells."""

import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import can
import numpy as np
import typer
from bench_row import Row

from bms.bus.frame import Frame
from bms.cli.replay import replay
from bms.config.load import load_config
from bms.core import Core
from bms.dbc import load_dbcs
from hil.cli.demo import demo
from hil.system.systems import system_for

DT_S, DURATION_S, MOST_CELLS = 0.01, 60.0, 256


def _costs_us(count: int) -> list[float]:
    """Of each tick, with the contactors closed, a town drive, and cells being bled."""
    limits = {"min_voltage_v": 3.0 * count, "max_voltage_v": 4.2 * count}
    config = load_config("pack96", {"store": {"series": count, "limits": limits}})
    rig, core = system_for("pack96", config).rig(), Core(config)
    sent: list[Frame] = []
    costs_us = []
    for n in range(round(DURATION_S / DT_S)):
        received = rig.step(n * DT_S, sent)
        start_ns = time.thread_time_ns()
        sent = core.step(n * DT_S, received)
        costs_us.append((time.thread_time_ns() - start_ns) / 1000)
    assert core.status.limits.offered, "the pack was not in service"
    return costs_us


def pack_tick() -> Iterator[Row]:
    usual_us, most_us = _costs_us(96), _costs_us(MOST_CELLS)
    median_us, p99_us = np.percentile(usual_us, [50, 99]).tolist()
    detail = f"{median_us:.0f} µs; p99 {p99_us:.0f} µs"
    yield Row("a pack96 tick, median", detail, median_us / 100, "at most", 3, "% of 10 ms")
    means_us = float(np.mean(usual_us)), float(np.mean(most_us))
    detail, ratio = "{:.0f} and {:.0f} µs".format(*means_us), means_us[1] / means_us[0]
    what, linear = f"a mean tick, {MOST_CELLS} cells over 96", round(MOST_CELLS / 96, 2)
    yield Row(what, detail, ratio, "at most", linear, "×")


def _run(command: Callable[..., None], *arguments: object) -> float:
    """Its seconds, in this process so that imports do not count."""
    app, start_s = typer.Typer(), time.perf_counter()
    app.command()(command)
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        app([*map(str, arguments), "--config", "pack96"], standalone_mode=False)
    return time.perf_counter() - start_s


def pack_replay() -> Iterator[Row]:
    messages = {each.frame_id: each for each in load_dbcs(load_config("pack96").bus.dbc)}
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "pack.log"
        _run(demo, "--fast", "--duration", 2 * DURATION_S, "--log", log)
        own_s, start_s = _run(replay, log, "--out", log.with_suffix(".csv")), time.perf_counter()
        with can.LogReader(log) as frames:
            for frame in frames:
                messages[frame.arbitration_id].decode(bytes(frame.data))
        plain_s = time.perf_counter() - start_s
    detail = f"{own_s:.2f} s; only decoding {plain_s:.2f} s"
    yield Row("replay of a pack96 log", detail, own_s / plain_s, "at most", 2, "× as long")
