"""The currents for chargers and inverters, of a store that is set by hand."""

from dataclasses import replace

import pytest

from bms.limits.charging import Charging
from bms.orders.limits import NetLimits, Powers
from tests.support.by_hand import anchored, both_at_rest, config_of

# The limits of `hess42`, less its margin of 1 %.
VOLTAGES_V = (43.56, 27.27)
FULL = {"full_charge": {"voltage_v": 43, "current_a": 2, "time_s": 60}}


def allowed(charging, power_w=9000.0, dt_s=1.0, **now):
    limits = NetLimits(charge_power_w=Powers(0, power_w), discharge_power_w=Powers(0, power_w))
    return charging.renew(
        dt_s, anchored(replace(both_at_rest()[0], **{"soc_pct": 50.0} | now)), limits
    )


def single(**settings):
    return Charging(config_of(battery=None, **settings))


def test_while_nothing_is_promised_only_the_voltages_are_given():
    for told in (allowed(single(), power_w=None), single().renew(1.0, None, NetLimits())):
        assert told[:2] == pytest.approx(VOLTAGES_V) and told[2:] == (None, None)


@pytest.mark.parametrize("settings", [{}, {"battery": None}], ids=["hybrid", "single"])
def test_the_currents_keep_within_the_powers(settings):
    told = allowed(Charging(config_of(**settings)), power_w=370.0)
    assert 8 < told.charge_current_a <= 370 / 37 and 9.9 < told.discharge_current_a < 370 / 27


def test_a_lower_end_voltage_tapers_the_current():
    lower = single(outputs={"charging": {"voltage_v": 40.28}})
    assert allowed(lower).charge_current_a == pytest.approx(
        allowed(single()).charge_current_a / 2, rel=0.02
    )
    assert allowed(lower, voltage_v=41.0).charge_current_a == 0


def test_a_charge_ends_after_its_tail_and_resumes_three_points_lower():
    charging, tail = single(store=FULL), {"voltage_v": 43.4, "soc_pct": 99.0}
    assert allowed(charging, dt_s=59, **tail).charge_current_a > 0
    assert allowed(charging, dt_s=1, **tail).charge_current_a == 0
    assert allowed(charging, soc_pct=96.1).charge_current_a == 0
    assert allowed(charging, soc_pct=95.9).charge_current_a > 0
