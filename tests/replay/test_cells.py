"""Tables with a column for each cell, through `bms replay`."""

import csv

import numpy as np
import pytest

from bms.cli.replay import replay
from bms.errors import InputError
from bms.logs.cell_columns import CellColumns
from bms.logs.table import read_table

ROWS = 30
CONFIG = """extends: lipb27
store: {series: 8, full_charge: null, limits: {min_voltage_v: 24, max_voltage_v: 33.6}}"""


def cells_v():
    """At rest, with the third 40 mV low."""
    volts = 3.9 + np.random.default_rng(0).normal(0, 0.001, (ROWS, 8))
    volts[:, 2] -= 0.04
    return volts


def replayed(folder, volts, title="cell{}_v", config=CONFIG, scale=1, **flags):
    lines = [",".join(["time_s,current_a,voltage_v", *map(title.format, range(1, 9))])]
    for n, row in enumerate(volts * scale):
        lines.append(f"{30 * n},0,31.16," + ",".join(f"{v:.4f}" for v in row).replace("nan", ""))
    (folder / "log.csv").write_text("\n".join(lines) + "\n")
    (folder / "bms.yaml").write_text(config)
    paths = {name: folder / f"{name}.csv" for name in ("out", "cells")}
    replay(folder / "log.csv", config=str(folder / "bms.yaml"), **paths | flags)
    return [list(csv.DictReader(path.read_text().splitlines())) for path in paths.values()]


def named(cells):
    return {int(row["cell"]): row["finding"] for row in cells if row["finding"]}


@pytest.mark.parametrize(
    ("title", "scale"), [("cell{}_v", 1), ("V_{}", 1000), ("Cell {:02} (mV)", 1000)]
)
def test_the_low_cell_is_named_through_glitches(tmp_path, title, scale):
    volts = cells_v()
    volts[5, 0], volts[9, 4:], volts[12, 1], volts[-1, 6] = 0, 5, np.nan, 4.4
    out, cells = replayed(tmp_path, volts, title, scale=scale)
    assert list(cells[0]) == ["cell", "soc_pct", "capacity_pct", "resistance_pct", "finding"]
    assert named(cells) == {3: "low charge"} and cells[0]["capacity_pct"] == ""
    # The OCV table rises by 7.8 mV a point above 3.877 V, and by 6.1 mV below.
    assert float(cells[0]["soc_pct"]) - float(cells[2]["soc_pct"]) == pytest.approx(5.7, abs=0.7)
    assert all(row["discharge_energy_wh"] for row in out)


def test_another_stores_config_still_compares_the_cells(tmp_path, capsys):
    _, cells = replayed(tmp_path, cells_v(), config="extends: hess42", report=tmp_path / "r.html")
    assert named(cells) == {3: "low charge"} and not any(row["soc_pct"] for row in cells)
    assert "only compared with each other" in capsys.readouterr().err
    page = (tmp_path / "r.html").read_text()
    assert "data:image/png" in page and "cell 3: low charge" in page


def test_one_dead_reading_is_a_wire_and_many_are_the_monitor(tmp_path, capsys):
    volts = cells_v()
    volts[20:, 7] = 0
    out, cells = replayed(tmp_path, volts)
    assert named(cells) == {3: "low charge", 8: "broken sense wire"}
    assert out[-1]["discharge_energy_wh"] == ""
    volts[20:, 3:] = 5
    assert named(replayed(tmp_path, volts)[1]) == {3: "low charge"}
    assert "from 630 s on cells are lost; at the end cells 4, 5, 6, 7, 8" in capsys.readouterr().err


def test_cells_that_are_not_there_are_refused_before_anything_is_written(tmp_path):
    with pytest.raises(InputError, match="has no columns such as cell1_v"):
        replayed(tmp_path, cells_v(), title="x{}")
    assert not (tmp_path / "out.csv").exists()
    assert named(replayed(tmp_path, cells_v(), "x{}", column=["cells=x*"])[1]) == {3: "low charge"}


def test_columns_go_by_their_numbers_and_none_may_be_missing():
    titles = ["Cell10", "Cell9", "BMSCellVoltageMin", "max_cell_v", "Cell8"]
    assert CellColumns(titles, {}).indexes == [4, 1, 0, 2, 3]
    assert "no cell is between" in CellColumns(["V1", "V3"], {}).notes[0]


def test_a_testers_spare_channels_are_not_taken_for_cells(tmp_path):
    rows = "".join(f"{n},0,3.7,25,3.7,3.6,90\n" for n in range(9))
    (tmp_path / "log.csv").write_text("time,current,voltage,T1,V1,V2,T2\n" + rows)
    table = read_table(tmp_path / "log.csv")
    assert next(table.blocks()).cells == (None,) * 4 and "not taken as cells" in table.describe()
