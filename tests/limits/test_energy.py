"""What bounds one store's energy, besides its limits."""

import math
from dataclasses import replace

import pytest

from bms.limits.energy import StoreEnergy, rounded_limit_a
from bms.soc.base import Health
from bms.store.response import Range
from tests.support.by_hand import FAST, SLOW, at_rest, both_at_rest, config_of


def discharge_wh(soc_pct, **cell):
    config = config_of("ultracap42", reference_power_w=50, store={"cell": cell})
    state = replace(at_rest(config.store, FAST), soc_pct=soc_pct)
    return StoreEnergy(config.store, config).alone_wh(0.0, state).discharge


def test_charge_below_the_cut_off_is_not_promised():
    cut_off = {"current_a": [0, 9], "soc_pct": [[20, 20]], "sigma_pct": [[5, 5]]}
    # Two sigmas above the cut-off, so that as much is missing as a store at 30 % gives.
    expected_wh = discharge_wh(80) - discharge_wh(30)
    assert discharge_wh(80, cut_off=cut_off) == pytest.approx(expected_wh, rel=0.05)


def test_without_a_reference_power_a_capacitor_is_emptied_in_two_minutes():
    config = config_of("ultracap42", reference_power_w=None)
    stored_wh = 0.41 * 18 * 1.979
    assert StoreEnergy(config.store, config).reference_w == pytest.approx(30 * stored_wh, rel=0.01)


def test_an_empty_store_stays_empty_while_its_forecast_is_kept():
    config = config_of("ultracap42")
    energy, state = StoreEnergy(config.store, config), at_rest(config.store, FAST)
    assert [energy.alone_wh(0.0, replace(state, soc_pct=s)).discharge for s in (0, 0.1)] == [0, 0]


NO_MARGINS = {"capacity_pct": 0, "energy_resistance_pct": 0}


def battery_wh(sign, spared_pct=None, soc_pct=50.0, learnt=None, **state_has):
    config = config_of(margins=NO_MARGINS)
    response = SLOW._replace(**{"acceptance_ohm": Range(0.0, 0.0, 0.0)} | (learnt or {}))
    state = replace(both_at_rest()[1], soc_pct=soc_pct, response=response, **state_has)
    energy = StoreEnergy(config.battery, config)
    bounds = energy.bounds(state, sign)._replace(spared_pct=spared_pct)
    return energy.available_wh(0.0, state, bounds)


@pytest.mark.parametrize("sign", [-1, 1])
def test_doubts_add_up_only_if_they_would_come_true_together(sign):
    def held_back_wh(sigma_pct, capacity_sigma, correlation=None):
        health = Health(1.0, 1.0, 0.0, capacity_sigma, 0.0, correlation)
        return battery_wh(sign) - battery_wh(sign, sigma_pct=sigma_pct, health=health)

    by_soc_wh, both_wh = held_back_wh(1.5, 0.0), held_back_wh(1.5, 0.03)
    assert held_back_wh(1.5, 0.03, -sign) == pytest.approx(both_wh)
    independent_wh = math.hypot(by_soc_wh, both_wh - by_soc_wh)
    for correlation in (0, sign):
        assert held_back_wh(1.5, 0.03, correlation) == pytest.approx(independent_wh, rel=0.06)
    # They add up for a store of unknown age too.
    assert held_back_wh(1.5, 0.1, 0) == held_back_wh(1.5, 0.1)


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
    assert told_wh(1.0, 0.4, (1.8, 2.0, 2.2)) == pytest.approx(told_wh(2.0, 0.1, vague))
    assert told_wh(1.0, 0.4, (0.2, 0.2, 0.4)) == pytest.approx(told_wh(1.0, 0.1, vague))
    # An estimator that learns none is overruled by what the resistance must at least be.
    assert told_wh(1.0, 0.0, (1.8, 2.0, 2.2)) == pytest.approx(told_wh(1.8, 0.0, vague))
    assert told_wh(1.8, 0.0, vague) < 0.97 * told_wh(1.0, 0.0, vague)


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
    assert StoreEnergy(config.store, config).alone_wh(0.0, None) == (None, None)


def test_a_tapering_limit_is_rounded_down_and_ends_the_energy():
    hot = [replace(both_at_rest()[1], hottest_c=celsius) for celsius in (25, 57.4, 57.45, 59.9)]
    assert [rounded_limit_a(state, -1) for state in hot] == [150, 75, 75, 0]
    assert battery_wh(-1, hottest_c=59.9) == 0
