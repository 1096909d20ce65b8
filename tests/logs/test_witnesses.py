"""Time and sign are held against the wall clock and the counters; and further formats."""

from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from bms.errors import InputError
from bms.logs.table import read_table
from tests.support.logs import pulses, write_table

ROWS, START = pulses(), datetime(2024, 3, 14, 23, 50)


def assert_is_the_clean_log(path):
    s = read_table(path).samples()
    read = np.column_stack([s.time_s, s.current_a, s.voltage_v])
    np.testing.assert_allclose(read, np.array(ROWS)[:, :3], atol=1e-6)


def in_minutes(path, title):
    rows = [(t / 60, START + timedelta(seconds=t), a, v) for t, a, v, _ in ROWS]
    return write_table(path / "log.csv", rows, f"{title},DPt Time,Amps,Volts")


def test_the_wall_clock_gives_the_unit_of_a_time_that_states_none(tmp_path):
    assert_is_the_clean_log(in_minutes(tmp_path, "TestTime"))


def test_a_stated_unit_that_the_wall_clock_contradicts_is_refused(tmp_path):
    with pytest.raises(InputError, match="60 times as fast"):
        read_table(in_minutes(tmp_path, "Test Time (s)"))


def test_a_counter_that_counts_thrice_the_current_is_refused(tmp_path):
    counts_ah = 3 * np.cumsum([row[1] for row in ROWS]) / 120
    rows = [(*row[:3], ah) for row, ah in zip(ROWS, counts_ah, strict=True)]
    path = write_table(tmp_path / "log.csv", rows, "time_s,current_a,voltage_v,Capacity (Ah)")
    with pytest.raises(InputError, match="--column charge=none"):
        read_table(path)


def test_parquet_reads_as_its_text_and_a_cut_one_is_refused(tmp_path):
    path, titles = tmp_path / "log.parquet", ["time_s", "current_a", "voltage_v", "temperature_c"]
    parquet.write_table(pa.table(list(map(list, zip(*ROWS, strict=True))), titles), path)
    assert_is_the_clean_log(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="not a readable parquet file"):
        read_table(path)


def test_of_three_levels_only_the_records_are_read(tmp_path):
    lines = [
        "Cycle Index,Chg. Cap.(Ah),DChg. Cap.(Ah)",
        ",Step Index,Step Number,Step Type,Step Time",
        ",,DataPoint,Total Time,Current(A),Voltage(V)",
        "1,0.1,0.3",
    ]
    for n, (time_s, current_a, voltage_v, _) in enumerate(ROWS):
        lines += [f",{n // 15},{n // 15},Step,00:07:30"] * (n % 15 == 0)
        lines.append(f",,{n},{timedelta(seconds=time_s)},{current_a},{voltage_v}")
    (tmp_path / "log.csv").write_text("\n".join(lines) + "\n")
    assert_is_the_clean_log(tmp_path / "log.csv")
