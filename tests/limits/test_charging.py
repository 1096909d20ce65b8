"""The currents for chargers and inverters, of a store that is set by hand."""

from dataclasses import replace

import pytest

from bms.limits.charging import ChargeRequester
from bms.orders.limits import NetLimits, Powers
from bms.store.cells.states import WeakCell, Weakest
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
    return ChargeRequester(config_of(battery=None, **settings))


def test_while_no_limit_is_published_only_the_voltages_are_given():
    for told in (allowed(single(), power_w=None), single().renew(1.0, None, NetLimits())):
        assert told[:2] == pytest.approx(VOLTAGES_V) and told[2:4] == (None, None)


@pytest.mark.parametrize("settings", [{}, {"battery": None}], ids=["hybrid", "single"])
def test_the_currents_keep_within_the_powers(settings):
    told = allowed(ChargeRequester(config_of(**settings)), power_w=370.0)
    assert 8 < told.charge_current_a <= 370 / 37 and 9.9 < told.discharge_current_a < 370 / 27


def test_a_lower_end_voltage_tapers_the_current():
    def told_a(end_v, **now):
        charging = single(outputs={"charging": {"voltage_v": end_v}})
        return allowed(charging, **now).charge_current_a

    # Halfway from the store's 37 V. The margin for its slow branch takes the same from any room.
    whole_a, half_a = allowed(single()).charge_current_a, told_a(40.28)
    assert 0.48 * whole_a < half_a <= 0.5 * whole_a
    assert told_a(41.92) == pytest.approx((whole_a + half_a) / 2, rel=0.002)
    assert told_a(40.28, voltage_v=41.0) == 0


def test_a_charge_ends_after_its_tail_and_resumes_three_points_lower():
    charging, tail = single(store=FULL), {"voltage_v": 43.4, "soc_pct": 99.0}
    assert allowed(charging, dt_s=59, **tail).charge_current_a > 0
    assert allowed(charging, dt_s=1, **tail).charge_current_a == 0
    assert allowed(charging, soc_pct=96.1).charge_current_a == 0
    assert allowed(charging, soc_pct=95.9).charge_current_a > 0


def stages_after(charging, *moments, **more):
    """Each moment is a time and what the store is then."""
    limits = NetLimits(charge_power_w=Powers(0, 9000), discharge_power_w=Powers(0, 9000))
    states = [(dt_s, anchored(replace(both_at_rest()[0], **now))) for dt_s, now in moments]
    return [charging.renew(dt_s, state, limits, **more).stage for dt_s, state in states]


LEAD = {"chemistry": "lead-acid"}
AT_VOLTAGE = {"voltage_v": 43.4, "soc_pct": 99.0}


def test_absorption_lasts_longer_for_balancing_and_not_for_ever():
    tail = [(0, AT_VOLTAGE), (239, AT_VOLTAGE), (1, AT_VOLTAGE)]
    assert stages_after(single(), *tail, is_balancing=True) == [1, 1, 2]
    flowing = AT_VOLTAGE | {"current_a": 9.0}
    assert stages_after(single(), (0, flowing), (10_800, flowing), (1, flowing)) == [1, 1, 2]


def test_a_correction_of_soc_is_no_discharge():
    full, lower = [(0, AT_VOLTAGE), (60, AT_VOLTAGE)], {"soc_pct": 95.0, "sigma_pct": 1.0}
    counted = lower | {"current_a": -25.0}
    assert stages_after(single(), *full, (1, lower), (1, counted)) == [1, 2, 2, 0]


def test_lead_acid_is_fed_at_its_float_voltage():
    charging = single(store=LEAD)
    stages_after(charging, (0, AT_VOLTAGE), (60, AT_VOLTAGE))
    told = allowed(charging, voltage_v=40.0, soc_pct=100.0, config=config_of(store=LEAD).store)
    assert told.charge_voltage_v == pytest.approx(18 * 2.27) and told.charge_current_a > 0


def test_the_usable_soc_spans_from_the_weakest_cells_empty_to_the_first_full():
    cells = {-1: [WeakCell(0, -12.0, margin_pct=-2.0)], 1: [WeakCell(0, 10.0)]}
    weakest = Weakest(cells, {-1: 27.0, 1: 44.0})
    shown = [allowed(single(), soc_pct=pct, weakest=weakest).usable_soc_pct for pct in (9, 30, 91)]
    assert shown == pytest.approx([0, 25, 100])
    assert allowed(single(), voltage_v=27.2).usable_soc_pct == 0


def test_a_restart_in_float_stays_in_float():
    before, after = single(store=FULL), single(store=FULL)
    tail = {"voltage_v": 43.4, "soc_pct": 99.0}
    allowed(before, dt_s=59, **tail)
    assert allowed(before, dt_s=1, **tail).charge_current_a == 0
    after.stages.restore(before.stages.save())
    assert allowed(after, soc_pct=98.0).charge_current_a == 0
    assert allowed(single(store=FULL), soc_pct=98.0).charge_current_a > 0
