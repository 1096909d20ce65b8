"""Energy up to the first cell's limit, against unequal emulated cells that then deliver it."""

import pytest

from bms.limits.energy import StoreEnergy
from bms.limits.weakest import weakest_end_pct
from bms.store import Store
from bms.store.cells.watch import CellWatch
from hil.experiments.cells import CellBench
from hil.plant.string import CellsVariation, OddCell
from tests.support.pack import small_pack

NEW = {"settings": {"adaptive": {"aged_chance_pct": 0}}, "cells": {"balancing": None}}


def delivered_wh(string, power_w):
    energy_wh = 0.0
    while string.lowest_cell_v > 3.0 and string.highest_cell_v < 4.2:
        string.step(power_w / string.voltage_v, 10.0)
        energy_wh += abs(power_w) * 10 / 3600
    return energy_wh


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("every_cell", [True, False])
def test_the_first_cell_at_its_limit_ends_it(sign, every_cell):
    config = small_pack(3, store=NEW)
    bench = CellBench(
        config.store, CellsVariation(odd=[OddCell(cell=2, soc_pct=15 * sign)]), 50 + 20 * sign
    )
    bench.run(bench.rest(60))
    state, string = bench.store.state, bench.string
    if not every_cell:
        CellWatch().update_extremes(0.0, state, string.lowest_cell_v, string.highest_cell_v)
    told_wh = StoreEnergy(config.store, config).alone_wh(0.0, state)[1][sign > 0]
    state.weakest = None
    blind_wh = StoreEnergy(config.store, config).alone_wh(0.0, state)[1][sign > 0]
    true_wh = delivered_wh(string, sign * config.reference_power_w)
    assert 0.25 * true_wh < told_wh < true_wh < blind_wh


def state_with(lowest_v, **cell):
    store = Store("store", small_pack(3, store={"cell": cell}).store)
    state = store.update(0.0, 0.0, 3 * 3.767, 25.0, 25.0)
    CellWatch().update_extremes(0.0, state, lowest_v, None)
    return state


def test_a_cell_that_is_past_its_limit_leaves_nothing():
    state = state_with(2.9)
    assert weakest_end_pct(state, -150, 0.0) >= state.soc_pct
    assert state.limit_v(-1) > state.voltage_v


def test_the_cold_knee_comes_first_for_the_emptiest_cell():
    table = {
        "current_a": [0, 100],
        "temperature_c": [25],
        "soc_pct": [[20, 20]],
        "sigma_pct": [[1, 1]],
    }
    # The OCV table has 3.727 V ten points below 3.767 V, and 4 mV are the model's error.
    assert weakest_end_pct(state_with(3.723, cut_off=table), -150, 20.0) == pytest.approx(
        30, abs=0.3
    )


def test_a_cell_that_keeps_within_its_limit_leaves_the_stores_own_end():
    assert weakest_end_pct(state_with(3.76), -150, 40.0) == 40
