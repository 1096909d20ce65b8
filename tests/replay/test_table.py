import pytest

from bms.config.load import load_config
from bms.errors import InputError
from tests.support.logs import pulses, run_replay, write_table

COUNTING = ("--config", "ivt-s", "--estimator", "coulomb", "--initial-soc", 80)


def pack_rows(times_s, current_a=-50.0):
    """1 C on the preset's 50 Ah: one point each 36 s."""
    return [(t, current_a, round(46 - t / 1000, 3), 25) for t in times_s]


def test_one_row_for_each_row_with_the_fixed_columns_first(tmp_path):
    rows = pack_rows([0, 36, 72, 72, 71.5, 108])
    rows.insert(2, (40, None, None, 26))
    result, said = run_replay(write_table(tmp_path / "log.csv", rows), *COUNTING)
    assert list(result[0])[:6] == [
        "time_s", "soc_pct", "soc_sigma_pct", "charge_ah", "discharge_energy_wh", "charge_energy_wh"
    ]  # fmt: skip
    assert [row["soc_pct"] for row in result] == [80, 79, 79, 78, 78, 78, 77]
    assert result[-1]["charge_ah"] == pytest.approx(-1.5)
    assert result[2]["current_a"] is None
    assert 0 < result[-1]["charge_energy_wh"] < result[-1]["discharge_energy_wh"] < 0.77 * 50 * 50
    assert "current: 'current_a' in A" in said


def test_a_rows_current_flowed_before_its_time(tmp_path):
    rows = [(0, -50, 45.0, 25), (36, 0, 45.5, 25), (108, -50, 45.0, 25)]
    result, _ = run_replay(write_table(tmp_path / "log.csv", rows), *COUNTING)
    assert [row["charge_ah"] for row in result] == [0, 0, -1]


def test_a_gap_widens_the_uncertainty(tmp_path):
    whole, _ = run_replay(write_table(tmp_path / "a.csv", pack_rows(range(400))), *COUNTING)
    rows = pack_rows([*range(20), *range(380, 400)])
    holed, said = run_replay(write_table(tmp_path / "b.csv", rows), *COUNTING)
    assert holed[-1]["soc_sigma_pct"] > whole[-1]["soc_sigma_pct"] + 5
    assert holed[-1]["charge_ah"] == whole[-1]["charge_ah"] and "gaps" in said


def test_soc_is_unknown_while_the_voltage_is_lost(tmp_path):
    rows = [(t, i, None if 10 <= t < 30 else v, c) for t, i, v, c in pack_rows(range(40))]
    result, _ = run_replay(write_table(tmp_path / "log.csv", rows), *COUNTING)
    assert result[25]["soc_pct"] is None and result[25]["discharge_energy_wh"] is None
    assert result[-1]["soc_pct"] and result[-1]["charge_ah"] == pytest.approx(-50 * 39 / 3600)


def test_a_loggers_marks_for_no_reading_do_not_move_soc(tmp_path):
    rows, flags = pack_rows(range(40)), ("--config", "ivt-s", "--estimator", "voltage")
    rows[20:22] = (20, -50, 0, 25), (21, -50, rows[21][2], -127)
    result, _ = run_replay(write_table(tmp_path / "log.csv", rows), *flags)
    assert [r["soc_pct"] for r in result[20:22]] == pytest.approx(
        [result[19]["soc_pct"]] * 2, abs=0.1
    )


def test_a_table_of_another_store_gets_no_soc(tmp_path):
    result, said = run_replay(write_table(tmp_path / "log.csv", pulses()))
    assert "does not fit this config's ultracap" in said
    assert {row["soc_pct"] for row in result} == {None}
    assert result[-1]["charge_ah"] == pytest.approx(-1.25 * 15 / 120)


def test_the_battery_can_be_picked(tmp_path):
    current_a = load_config("hess42").battery.capacity_ah
    log = write_table(tmp_path / "log.csv", [(t, -current_a, 36.5, 25) for t in (0, 36)])
    flags = ("--store", "battery", "--estimator", "coulomb", "--initial-soc", 50)
    assert run_replay(log, *flags)[0][-1]["soc_pct"] == pytest.approx(49, abs=0.1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--initial-soc", "nan"), "from 0 to 100"),
        (("--estimator", "colomb"), "did you mean 'coulomb'"),
        (("--config", "ivt-s", "--store", "battery"), "only one store"),
        (("--unit", "current=W"), "choose from A, mA"),
        (("--column", "curent=2"), "did you mean 'current'"),
        (("--report", "log.csv"), "also an input"),
        (("--report", "result.csv"), "both --out and --report"),
        (("--config", "ivt-s"), "--unit current=mA"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    log = write_table(tmp_path / "log.csv", pack_rows(range(9), -50e3), "time,current,voltage,temp")
    with pytest.raises(InputError, match=cause):
        run_replay(log, *flags)
    assert list(tmp_path.iterdir()) == [log]


@pytest.mark.parametrize(
    ("gap_s", "before_a", "after_v", "counted_ah", "soc_pct"),
    [(60_000, 0, 3.76, 0, 50), (60_000, -2, 3.95, 0, 80), (9720, 0, 3.68, -5.4, 30)],
    ids=["parked", "charged unseen", "the load flowed throughout"],
)
def test_the_voltage_tells_what_flowed_in_a_gap(
    tmp_path, gap_s, before_a, after_v, counted_ah, soc_pct
):
    rows = [(t, before_a, 3.765 + before_a / 500, 25) for t in range(6)]
    rows += [(5 + gap_s + t, -2, after_v, 25) for t in range(6)]
    result, _ = run_replay(write_table(tmp_path / "log.csv", rows), "--config", "lipb27")
    assert result[-1]["charge_ah"] == pytest.approx(counted_ah, abs=0.01)
    assert result[-1]["soc_pct"] == pytest.approx(soc_pct, abs=2)
    assert result[-1]["capacity_sigma_pct"] > 3
