"""Small logs whose right answers are known, and a way to replay them."""

import csv
import struct
from functools import cache
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from bms.cli.replay import replay
from bms.config.load import load_config
from bms.core import Core
from hil.lockstep.loop import Loop
from hil.system.systems import system_named

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="needs the measured data")


def pulses(count=60):
    """(time, current, voltage, temperature) of a 50 mΩ cell, each 30 s: rest, out, rest, in."""
    rows, ocv_v = [], 3.9
    for k in range(count):
        current_a = (0.0, -2.5, 0.0, 1.25)[k // 15 % 4]
        ocv_v += current_a * 0.002
        rows.append((30.0 * k, current_a, round(ocv_v + 0.05 * current_a, 4), 25.5))
    return rows


def write_table(path, rows, header="time_s,current_a,voltage_v,temperature_c"):
    path.write_text("".join(f"{line}\n" for line in [header, *map(joined, rows)]), "utf-8")
    return path


def joined(row):
    return ",".join("" if cell is None else str(cell) for cell in row)


def candump(stamped):
    return "".join(
        f"({time_s:.6f}) can0 {f'{key & 0x1FFFFFFF:08X}' if key >> 31 else f'{key:03X}'}"
        f"#{data.hex().upper()}\n"
        for time_s, (key, data) in stamped
    )


def ivt_frame(channel, count, raw, flags=0):
    return 0x521 + channel, struct.pack(">BBi", channel, flags << 4 | count % 16, raw)


def ivt_traffic(seconds, current_a=-36.0, start_s=0.0):
    """A shunt's three frames every 20 ms, on a 12-cell pack."""
    return [
        (start_s + k / 50, ivt_frame(channel, k, raw))
        for k in range(round(seconds * 50) + 1)
        for channel, raw in ((0, round(current_a * 1000)), (1, 45_000), (4, 235))
    ]


@cache
def closed_loop(seconds=24):
    """Every frame of an emulated hess42 run, and the system's SOC after each tick."""
    loop = Loop(system_named("hess42").rig(1), Core(load_config("hess42")))
    stamped, soc_pct = [], []
    for _ in range(seconds * 100):
        loop.step()
        stamped += [(loop.now_s, frame) for frame in (*loop.to_bms, *loop.from_bms)]
        soc_pct.append(loop.core.status.soc_pct)
    return stamped, soc_pct


def run_replay(log, *flags, out=None):
    """The rows written, with numbers as floats and empty cells as None, and what was said."""
    app, out = typer.Typer(), out or log.with_name("result.csv")
    app.command()(replay)
    arguments = [str(item) for item in (log, "--out", out, *flags)]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    with out.open(newline="") as file:
        rows = [
            {k: v if k in ("state", "faults") else float(v) if v else None for k, v in row.items()}
            for row in csv.DictReader(file)
        ]
    return rows, result.output
