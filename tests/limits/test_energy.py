"""What bounds one store's energy, besides its limits."""

from dataclasses import replace

import pytest

from bms.limits.energy import StoreEnergy
from tests.support.by_hand import FAST, at_rest, config_of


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
