"""What bounds one store's energy, besides its limits."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.limits.energy import StoreEnergy, rounded_limit_a
from bms.soc.base import Health
from bms.store.parameters import Range, Unmodelled
from tests.support.by_hand import FAST, SLOW, at_rest, both_at_rest, config_of


def discharge_wh(soc_pct, **cell):
    config = config_of("ultracap42", reference_power_w=50, store={"cell": cell})
    state = replace(at_rest(config.store, FAST), soc_pct=soc_pct)
    return StoreEnergy(config.store, config).alone_wh(0.0, state)[1].discharge


def test_charge_below_the_cut_off_is_not_offered():
    cut_off = {"current_a": [0, 9], "soc_pct": [[20, 20]], "sigma_pct": [[5, 5]]}
    # At least the cut-off's own charge is missing, and at most that of two sigmas more.
    least_wh, most_wh = (discharge_wh(80) - discharge_wh(pct) for pct in (30, 20))
    assert least_wh < discharge_wh(80, cut_off=cut_off) < most_wh


def test_without_a_reference_power_a_capacitor_is_emptied_in_two_minutes():
    config = config_of("ultracap42", reference_power_w=None)
    stored_wh = 0.41 * 18 * 1.979
    assert StoreEnergy(config.store, config).reference_w == pytest.approx(30 * stored_wh, rel=0.01)


def test_an_empty_store_stays_empty_while_its_forecast_is_kept():
    config = config_of("ultracap42")
    energy, state = StoreEnergy(config.store, config), at_rest(config.store, FAST)
    assert [energy.alone_wh(0.0, replace(state, soc_pct=s))[1].discharge for s in (0, 0.1)] == [
        0,
        0,
    ]


NO_MARGINS = {"capacity_pct": 0, "energy_resistance_pct": 0}


def battery_wh(*given, **more):
    return both_wh(*given, **more).assured_wh


def both_wh(sign, spared_pct=None, soc_pct=50.0, learnt=None, **state_has):
    config = config_of(margins=NO_MARGINS)
    parameters = SLOW._replace(**{"acceptance_ohm": Range(0.0, 0.0, 0.0)} | (learnt or {}))
    state = replace(both_at_rest()[1], soc_pct=soc_pct, parameters=parameters, **state_has)
    energy = StoreEnergy(config.battery, config)
    bounds = energy.bounds(state, sign)._replace(spared_pct=spared_pct)
    return energy.available_wh(0.0, state, bounds)


@pytest.mark.parametrize("sign", [-1, 1])
def test_uncertainties_add_as_squares_unless_they_come_true_together(sign):
    def held_back_wh(sigma_pct, capacity_sigma, correlation=None):
        health = Health(1.0, 1.0, 0.0, capacity_sigma, 0.0, correlation)
        expected_wh, assured_wh = both_wh(sign, sigma_pct=sigma_pct, health=health)
        assert expected_wh == both_wh(sign).expected_wh
        return math.sqrt((expected_wh - assured_wh) ** 2 - (expected_wh - battery_wh(sign)) ** 2)

    by_soc_wh, by_capacity_wh = held_back_wh(1.5, 0.0), held_back_wh(0.0, 0.03)
    # Two sigmas of 14 Ah at about 37 V.
    assert by_soc_wh == pytest.approx(0.03 * 14 * 37, rel=0.02)
    assert held_back_wh(1.5, 0.03, -sign) == pytest.approx(by_soc_wh + by_capacity_wh)
    for correlation in (None, 0, sign):
        assert held_back_wh(1.5, 0.03, correlation) == pytest.approx(
            math.hypot(by_soc_wh, by_capacity_wh)
        )
    # For a store of unknown age they partly do.
    unknown_wh = held_back_wh(0.0, 0.1)
    assert (
        math.hypot(by_soc_wh, unknown_wh)
        < 0.95 * held_back_wh(1.5, 0.1, 0)
        < by_soc_wh + unknown_wh
    )


@given(st.floats(0, 100), st.floats(0, 50), st.floats(0, 0.2), st.floats(-1, 1))
def test_whatever_is_uncertain_the_assured_energy_lies_below_the_expected(
    soc_pct, sigma_pct, capacity_sigma, correlation
):
    config, health = config_of("pylontech"), Health(1.0, 1.0, 0.0, capacity_sigma, 0.3, correlation)
    state = replace(
        at_rest(config.store, SLOW), soc_pct=soc_pct, sigma_pct=sigma_pct, health=health
    )
    for expected_wh, assured_wh in zip(
        *StoreEnergy(config.store, config).alone_wh(0.0, state), strict=True
    ):
        assert 0 <= assured_wh <= expected_wh < 5500


def test_the_expected_energy_of_a_capacitor_is_half_c_v_squared():
    config = config_of("ultracap42", reference_power_w=5)
    state = replace(at_rest(config.store, FAST), soc_pct=80.0, sigma_pct=3.0)
    (give_wh, take_wh), _ = StoreEnergy(config.store, config).alone_wh(0.0, state)
    now_v, farad = state.curves.ocv_v(80.0), 0.41 * 3600 / (18 * (2.4439 - 1.5094))
    assert give_wh == pytest.approx(farad * (now_v**2 - 27.17**2) / 7200, rel=0.01)
    assert take_wh == pytest.approx(farad * (44**2 - now_v**2) / 7200, rel=0.02)


@pytest.mark.parametrize(("sign", "mean_v"), [(-1, 35.5), (1, 37.0)])
def test_up_to_where_a_strategy_stops_the_charge_is_counted(sign, mean_v):
    # Ten points of 14 Ah, less two thirds of a sigma.
    told_wh = battery_wh(sign, 50 + 10 * sign, sigma_pct=1.5)
    assert told_wh == pytest.approx(0.09 * 14 * mean_v, rel=0.015)
    assert battery_wh(sign, 50 - sign) == 0
    assert battery_wh(sign, 50 + 49 * sign) == battery_wh(sign)


def test_the_better_known_resistance_counts():
    def told_wh(ratio, sigma, learnt):
        health = Health(1.0, ratio, 0.0, 0.0, sigma)
        return battery_wh(-1, health=health, learnt={"resistance": Range(*learnt)})

    vague = (0.7, 1.5, 2.3)
    assert told_wh(1.0, 0.4, (1.7, 2.0, 2.3)) == pytest.approx(told_wh(2.0, 0.2, vague))
    assert told_wh(1.8, 0.0, vague) < 0.97 * told_wh(1.0, 0.0, vague)
    # With an estimator that learns none, it is what the resistance must at least be.
    assert battery_wh(-1, learnt={"resistance": Range(1.8, 2.0, 2.2)}) == told_wh(1.8, 0.0, vague)


def test_a_further_branch_costs_the_energy_of_as_much_more_resistance():
    further = Unmodelled(0.5 * (SLOW.series_ohm + sum(SLOW.quick_ohms)))
    with_branch = {"resistance": Range(1.1, 1.2, 1.3), "unmodelled": further}
    without = {"resistance": Range(1.6, 1.7, 1.8)}
    assert battery_wh(-1, learnt=with_branch) == pytest.approx(battery_wh(-1, learnt=without))


def test_a_kept_forecast_is_dropped_once_the_resistance_is_found_to_be_higher():
    config = config_of("ultracap42")
    first = at_rest(config.store, FAST._replace(resistance=Range(0.9, 1.0, 1.1)))
    later = replace(first, parameters=FAST._replace(resistance=Range(1.9, 2.0, 2.1)))
    kept, fresh = (StoreEnergy(config.store, config) for _ in range(2))
    assert kept.alone_wh(0.0, first) != kept.alone_wh(0.1, later) == fresh.alone_wh(0.1, later)


def test_the_energy_to_charge_follows_the_acceptance_that_was_last_seen():
    def told_wh(*shares, soc_pct=50.0):
        usual_ohm = both_at_rest()[1].curves.charging_ohm(soc_pct)
        learnt = {"acceptance_ohm": Range(*(share * usual_ohm for share in shares))}
        return battery_wh(1, None, soc_pct, learnt, health=Health(1.0, 1.5, 0.0))

    unseen_wh = told_wh(0, 1, 2.5)
    assert told_wh(2, 2.5, 3) < 0.8 * unseen_wh and unseen_wh == told_wh(0, 0, 0)
    assert 1.1 * unseen_wh < told_wh(0.8, 0.9, 1) == told_wh(0.1, 0.2, 0.3)
    # Nearly empty, it is too small to be told from the rest.
    assert told_wh(2, 2.5, 3, soc_pct=12.0) == told_wh(0, 0, 0, soc_pct=12.0)


def test_an_unknown_store_has_no_energy_to_tell():
    config = config_of("ultracap42")
    assert StoreEnergy(config.store, config).alone_wh(0.0, None) == ((None, None),) * 2


def test_a_tapering_limit_is_rounded_down_and_ends_the_energy():
    hot = [replace(both_at_rest()[1], hottest_c=celsius) for celsius in (25, 57.4, 57.45, 59.9)]
    assert [rounded_limit_a(state, -1) for state in hot] == [150, 75, 75, 0]
    assert battery_wh(-1, hottest_c=59.9) == 0
