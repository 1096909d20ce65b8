import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.errors import InputError
from bms.logs.sign import infer_sign
from bms.logs.table import TableOptions, read_table
from tests.support.logs import DATA, needs_data, pulses, write_table


def test_a_reversed_current_stops_the_reader_and_names_the_flag(tmp_path):
    path = write_table(tmp_path / "log.csv", [(t, -i, v, c) for t, i, v, c in pulses()])
    with pytest.raises(InputError, match="pass --discharge-positive"):
        read_table(path)
    assert read_table(path, TableOptions(discharge_positive=True)).samples().current_a.min() == -2.5
    assert "warning" in read_table(path, TableOptions(discharge_positive=False)).describe()


def test_a_steady_discharge_is_checked_by_its_trend(tmp_path):
    path = write_table(tmp_path / "log.csv", [(k, 1.0, 4.1 - k / 100, 25) for k in range(90)])
    with pytest.raises(InputError, match="--discharge-positive"):
        read_table(path)


def test_an_unsigned_cycle_without_a_direction_is_not_taken_as_one_long_charge(tmp_path):
    rows = [(k, 1.0, 3.0 + abs(k - 100) / 100, 25) for k in range(200)]
    with pytest.raises(InputError, match="--column direction="):
        read_table(write_table(tmp_path / "log.csv", rows))


def test_unsigned_pulses_are_not_taken_as_reversed(tmp_path):
    path = write_table(tmp_path / "log.csv", [(t, abs(i), v, c) for t, i, v, c in pulses()])
    with pytest.raises(InputError, match="--column direction="):
        read_table(path)


def test_recovery_at_rest_under_a_sensors_offset_is_no_evidence(tmp_path):
    rows = [(k, -0.05, 3.3 - 0.6 * 0.97**k, 25) for k in range(200)]
    table = read_table(write_table(tmp_path / "log.csv", rows), rest_current_a=0.1)
    assert "does not show" in table.describe()


@given(
    st.lists(st.integers(-20, 20), min_size=2, max_size=30),
    st.floats(1e-3, 0.1),
    st.floats(0, 0.01),
)
def test_no_resistor_and_capacitor_is_called_reversed(levels, ohm, volts_per_as):
    current_a = np.repeat(np.array(levels, dtype=float), 7)
    voltage_v = 50 + ohm * current_a + volts_per_as * np.cumsum(current_a)
    assert infer_sign([(current_a, voltage_v)], 1.0, 50.0) >= 0
    assert infer_sign([(-current_a, voltage_v)], 1.0, 50.0) <= 0


@needs_data
@pytest.mark.parametrize(
    "name", ["panasonic_18650pf/test/us06_minus10c.csv.gz", "a123_lfp/fit/slow_25c.csv.gz"]
)
def test_real_logs_joined_midway_with_an_offset(name):
    s = read_table(DATA / "cells" / name).samples()
    for start in np.linspace(0, 0.8 * len(s.time_s), 9, dtype=int):
        current_a, voltage_v = s.current_a[start:] * 1.01 - 0.02, s.voltage_v[start:]
        quiet_a = 0.05 * np.abs(current_a).max()
        assert infer_sign([(current_a, voltage_v)], quiet_a, 3.5) == 1
        assert infer_sign([(-current_a, voltage_v)], quiet_a, 3.5) == -1
