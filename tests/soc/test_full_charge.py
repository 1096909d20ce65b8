import pytest

from bms.config.store import FullCharge
from bms.soc.full_charge import FullChargeDetector


def is_full(currents_a, voltage_v=13.6):
    """After a minute at each current."""
    detector = FullChargeDetector(FullCharge(voltage_v=13.4, current_a=0.4, time_s=300.0))
    return [detector.update(60.0, current_a, voltage_v) for current_a in currents_a]


def test_a_pulsing_charger_is_checked_by_its_mean_current():
    assert is_full([0.1, 0.6] * 3) == [False] * 4 + [True] * 2
    assert not any(is_full([0.1, 0.8] * 20))


@pytest.mark.parametrize(("current_a", "voltage_v"), [(0.41, 14.4), (-0.41, 13.6), (0.1, 13.3)])
def test_both_current_and_voltage_must_agree(current_a, voltage_v):
    assert not any(is_full([current_a] * 20, voltage_v))


def test_a_long_float_does_not_hide_a_load():
    assert is_full([0.0] * 1000 + [-3.0])[-2:] == [True, False]
