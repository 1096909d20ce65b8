"""The benchmarks of a whole pack: its tick, and how that grows with the number of cells."""

import time
from collections.abc import Iterator

import numpy as np
from bench_row import Row

from bms.bus.frame import Frame
from bms.config.load import load_config
from bms.core import Core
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
