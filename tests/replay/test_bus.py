import csv
import struct
from io import StringIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.config.load import load_config
from bms.core import Core
from bms.errors import InputError
from bms.logs.canlog import CanLog
from bms.replay.bus import BusReplay
from bms.replay.ticks import Ticker
from tests.support.logs import (
    DATA,
    candump,
    closed_loop,
    ivt_frame,
    ivt_traffic,
    needs_data,
    run_replay,
    write_table,
)

IVT = ("--config", "ivt-s", "--estimator", "coulomb", "--initial-soc", 50)


@pytest.fixture
def replayed(tmp_path):
    def run(stamped, *flags):
        (tmp_path / "run.log").write_text(candump(stamped))
        return run_replay(tmp_path / "run.log", *flags)

    return run


def test_the_loops_own_log_gives_the_soc_that_it_published(replayed):
    stamped, published_pct = closed_loop()
    rows, _ = replayed([(1.7e9 + 0.123456 + t, frame) for t, frame in stamped])
    assert [row["soc_pct"] for row in rows] == pytest.approx(published_pct, abs=1e-4)
    assert {row["faults"] for row in rows} == {""}
    last = rows[-1]
    assert last["charge_ah"] == pytest.approx(last["store_charge_ah"] + last["battery_charge_ah"])


@pytest.mark.parametrize("jump_s", [-(2**32) / 1e6, -3600, -0.25, 0.7, 3600, 86400.123])
def test_a_wrap_or_a_step_of_the_clock_leaves_soc_alone(replayed, jump_s):
    stamped, _ = closed_loop()
    stamped = [(5000 + t, frame) for t, frame in stamped if t < 4]
    steady, _ = replayed(stamped)
    # Under the largest current: at 10 A from 0.41 Ah, each lost tenth of a second is 0.07 points.
    largest_a, tick = max((abs(steady[n]["store_current_a"]), n) for n in range(100, 350))
    assert largest_a > 10
    at_s = 5000.005 + tick / 100
    jumped, _ = replayed([(t + jump_s * (t > at_s), frame) for t, frame in stamped])
    assert jumped[-1]["store_soc_pct"] == pytest.approx(steady[-1]["store_soc_pct"], abs=0.02)


def test_a_gap_is_unknown_and_widens_the_uncertainty(replayed):
    # The voltage is a volt lower after the gap, so it cannot be a step of the clock.
    later = [
        (t, ivt_frame(1, round(50 * t), 44_000) if frame[0] == 0x522 else frame)
        for t, frame in ivt_traffic(1, start_s=62)
    ]
    rows, said = replayed(ivt_traffic(2) + later, *IVT)
    assert len(rows) == 6301 and "1 gap" in said
    assert rows[3000]["soc_pct"] is None and rows[3000]["discharge_energy_wh"] is None
    assert rows[-1]["soc_sigma_pct"] > rows[200]["soc_sigma_pct"] + 1
    # The last current before the gap holds until its time-out.
    held_s = load_config("ivt-s").store.inputs.current.timeout_s
    assert rows[-1]["charge_ah"] == pytest.approx(-36 * (3 + held_s) / 3600, abs=3e-4)


def test_a_silence_that_may_be_a_clock_step_still_widens_the_uncertainty(replayed):
    rows, _ = replayed(ivt_traffic(2) + ivt_traffic(2, start_s=62), *IVT)
    assert rows[3000]["soc_pct"] is None
    assert rows[-1]["soc_pct"] == pytest.approx(50 - 4 / 50, abs=0.002)
    assert rows[-1]["soc_sigma_pct"] > rows[200]["soc_sigma_pct"] + 1


def test_a_changed_voltage_shows_a_gap_even_if_it_comes_late(replayed):
    later = [item for item in ivt_traffic(1, start_s=62) if item[1][0] != 0x522]
    later.insert(20, (62.2, ivt_frame(1, 0, 44_000)))
    assert "1 gap" in replayed(ivt_traffic(2) + later, *IVT)[1]


def test_the_shunts_frames_and_its_error_flags(replayed):
    stamped = ivt_traffic(5)
    stamped[300] = (2.0, ivt_frame(0, 100, 150_000, flags=2))
    rows, _ = replayed(stamped, *IVT)
    assert len(rows) == 501 and rows[200]["current_a"] is None
    assert [rows[-1][name] for name in ("current_a", "voltage_v", "temperature_c")] == [
        -36,
        45,
        23.5,
    ]
    assert rows[-1]["charge_ah"] == pytest.approx(-0.05, abs=3e-4)


def test_the_i3s_not_available_frames_reach_no_result(replayed):
    good, bad = struct.pack("<HHI", 8192 + 1000, 3600, 416), b"\xff" * 8
    stamped = [(0.0, (0x1FA, bytes([0, 0, 0, 0, 70, 0, 0, 0])))]
    stamped += [(k / 100, (0x112, bad if 50 <= k < 100 else good)) for k in range(411)]
    rows, _ = replayed(stamped, "--config", "bmw-i3")
    assert {row["current_a"] for row in rows} == {100, None}
    assert rows[-1]["charge_ah"] == pytest.approx(0.1) and rows[-1]["temperature_c"] == 20


def test_a_log_of_another_bus_is_refused(replayed, tmp_path):
    with pytest.raises(InputError, match=r"no frame of Store_Electrical .* 0x521"):
        replayed(ivt_traffic(1))
    assert [path.name for path in tmp_path.iterdir()] == ["run.log"]


def test_two_buses_are_not_mixed(tmp_path):
    first, second = (candump(ivt_traffic(1, a)).splitlines(True) for a in (-36, 72))
    lines = (a + b.replace("can0", "can1") for a, b in zip(first, second, strict=True))
    (tmp_path / "run.log").write_text("".join(lines))
    with pytest.raises(InputError, match="--channel"):
        run_replay(tmp_path / "run.log", *IVT)
    rows, _ = run_replay(tmp_path / "run.log", *IVT, "--channel", "can1")
    assert rows[-1]["charge_ah"] == pytest.approx(0.02)


def test_the_frames_before_the_damage_are_replayed(tmp_path):
    (log := tmp_path / "run.log").write_text(candump(ivt_traffic(60)) + "(60.0) can0 521#0\n" * 999)
    core = Core(load_config("ivt-s"), replaying=True)
    with pytest.raises(InputError, match="too many lines"):
        BusReplay(CanLog(log, "text"), core, None).run(StringIO())
    assert core.status.tick > 5990


@given(st.lists(st.floats(0, 1e10) | st.floats(0, 0.3), min_size=1, max_size=40))
def test_whatever_the_stamps_ticks_rise_and_keep_every_frame(stamps):
    frames = [(k, b"") for k in range(len(stamps))]
    ticks = list(Ticker(0.01, 0.1).ticks(zip(stamps, frames, strict=True)))
    numbers = [tick.number for tick in ticks]
    assert numbers == sorted(set(numbers))
    assert [frame for tick in ticks for frame in tick.frames] == frames


@needs_data
@pytest.mark.parametrize(("name", "charge_ah"), [("fast_charge", 1.418), ("wake_up", 0.037)])
def test_the_recordings_of_a_real_car(tmp_path, name, charge_ah):
    log = DATA / "can" / f"bmw_i3_{name}.csv"
    rows, _ = run_replay(log, "--config", "bmw-i3", out=tmp_path / "out.csv")
    assert rows[-1]["charge_ah"] == pytest.approx(charge_ah, abs=0.003)
    assert max(max(row["current_a"] or 0, row["voltage_v"] or 0) for row in rows) < 400


@needs_data
def test_a_real_dbc_can_be_mapped(tmp_path, replayed):
    (tmp_path / "car.yaml").write_text(
        f"extends: bmw-i3\nbus: {{dbc: ['{DATA / 'can' / 'Model3CAN.dbc'}']}}\n"
        "store:\n  inputs:\n    current: {signal: SmoothBattCurrent132, scale: -1}\n"
        "    voltage: {signal: BattVoltage132}\n    temperature: {signal: BMSmaxPackTemperature}\n"
    )
    frames = [
        (0x132, struct.pack("<Hhi", 36512, -500, 0)),
        (0x312, (200 << 53).to_bytes(8, "little")),
    ]
    rows, _ = replayed([(0.0, frame) for frame in frames], "--config", tmp_path / "car.yaml")
    assert (rows[0]["current_a"], rows[0]["voltage_v"], rows[0]["temperature_c"]) == (
        -50,
        365.12,
        25,
    )


def test_cells_are_written_for_a_log_that_has_them_and_refused_otherwise(replayed, tmp_path):
    with pytest.raises(InputError, match="maps no cells"):
        replayed(ivt_traffic(1), *IVT, "--cells", tmp_path / "cells.csv")
    titles = ",".join(f"cell{k}_v" for k in range(1, 13))
    rows = [(t, 0, 45.1, *[3.75] * 11, 3.85) for t in range(60)]
    table = write_table(tmp_path / "pack.csv", rows, f"time_s,current_a,voltage_v,{titles}")
    run_replay(table, "--config", "ivt-s", "--cells", tmp_path / "cells.csv")
    cells = list(csv.DictReader((tmp_path / "cells.csv").read_text().splitlines()))
    assert len(cells) == 12 and float(cells[11]["soc_pct"]) > float(cells[0]["soc_pct"]) + 3
