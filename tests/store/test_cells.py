"""The cell filters, findings and balancing, against emulated cells that they know nothing of."""

import numpy as np
import pytest

from bms.config.document import merged
from bms.config.load import load_config
from bms.readings.cells import cell_values
from bms.store import CHARGE, Store
from bms.store.cells.states import Finding
from hil.experiments.cells import WIDE, CellBench, assess_balancing
from hil.plant.string import CellsVariation, OddCell
from hil.system.twin import Twin
from tests.support.pack import small_loop, small_pack

UNBALANCED = {"cells": {"balancing": None}}


def test_it_learns_unequal_cells_and_balances_them_with_little_waste():
    config = small_pack(8, store={"cells": {"balancing": {"bleed_ohm": 2.0, "bleed_s": 120}}})
    bench = CellBench(config.store, WIDE.model_copy(update={"seed": 3}), 50.0, step_s=30.0)
    bench.run(bench.cycle())
    result = assess_balancing(bench.start, bench.string)
    assert result.won_pct > 85 and result.bled_ratio < 1.2
    true_ah = np.array([unit.capacity_ah for unit in bench.string.units])
    assert bench.states.capacity_ratio == pytest.approx(true_ah / true_ah.mean(), abs=0.01)
    assert np.std(bench.soc_errors_pct()) < 0.3


def test_each_kind_of_cell_is_named_for_its_own_reason_with_a_generic_model():
    odd = [
        OddCell(cell=2, soc_pct=-7),
        OddCell(cell=4, capacity_pct=85, soc_pct=2),
        OddCell(cell=7, resistance_pct=180),
        OddCell(cell=9, leak_a=0.1),
    ]
    generic = {"cells": {}, "cell": {"capacity_ah": 27}, "sensors": {"current_offset_a": 0.2}}
    bench = CellBench(
        load_config("li-ion", {"store": generic}).store, CellsVariation(odd=odd), 70, 60.0
    )
    bench.run(bench.cycle(25, 90))
    bench.run(bench.cycle(25, 90))
    assert bench.states.findings == {
        1: Finding.LOW_CHARGE,
        3: Finding.LOW_CAPACITY,
        6: Finding.HIGH_RESISTANCE,
        8: Finding.SELF_DISCHARGE,
    }


def test_a_loose_wire_names_its_two_cells_and_teaches_nothing():
    bench = CellBench(small_pack(store=UNBALANCED).store, CellsVariation())
    bench.run(bench.rest(20))
    before_pct = bench.states.offset_pct
    bench.string.flaws = {3: "loose_wire"}
    bench.run(bench.rest(20))
    assert bench.states.describe() == "cell 3: broken sense wire, cell 4: broken sense wire"
    assert bench.states.values(3) == (None, None, None)
    bench.string.flaws = {}
    bench.run(bench.rest(4))
    assert not bench.states.findings
    assert bench.states.offset_pct == pytest.approx(before_pct, abs=0.2)


@pytest.mark.parametrize(("odd_sweeps", "lowered_v"), [(1, 0.0), (2, 0.6)])
def test_one_odd_reading_does_not_hold_the_limit_down_while_its_cell_is_bled(odd_sweeps, lowered_v):
    config = small_pack(12, store=UNBALANCED).store
    store, voltages = Store("store", config), cell_values(config, 12, 20.0)
    limits_v = []
    for n, odd_v in enumerate([0.0] * 20 + [0.05] * odd_sweeps + [0.0] * 3):
        for place in [*range(12), 5]:  # The reader wants to see a jump twice.
            voltages.take(2.0 * n, place, 3.8 + odd_v * (place == 5), 3.8, 0.0)
        voltages.age(2.0 * n)
        state = store.update(2.0, 0.0, 12 * 3.8, 25.0, 25.0)
        store.cells.update_all(2.0, state, voltages, {5} if n >= 20 + odd_sweeps else frozenset())
        limits_v.append(state.weakest.limit_v[CHARGE])
    assert limits_v[19] - limits_v[20] == pytest.approx(0.6, abs=0.15)
    assert limits_v[19] - limits_v[-1] == pytest.approx(lowered_v, abs=0.15)


@pytest.mark.parametrize(("odd_v", "lowered_v"), [(0.2, 0.0), (0.25, 3.0)])
def test_the_limits_follow_a_bled_cell_that_is_plainly_off_for_as_long_as_it_is(odd_v, lowered_v):
    config = small_pack(12, store=UNBALANCED).store
    store, voltages = Store("store", config), cell_values(config, 12, 20.0)
    limits_v = []
    for n in range(26):
        for place in [*range(12), 5]:
            voltages.take(2.0 * n, place, 3.8 + odd_v * (place == 5 and 21 < n < 25), 3.8, 0.0)
        voltages.age(2.0 * n)
        state = store.update(2.0, 0.0, 12 * 3.8, 25.0, 25.0)
        store.cells.update_all(2.0, state, voltages, {5} if n >= 20 else frozenset())
        limits_v.append(state.weakest.limit_v[CHARGE])
    assert limits_v[19] - limits_v[24] == pytest.approx(lowered_v, abs=0.2)
    assert limits_v[19] - limits_v[25] == pytest.approx(0, abs=0.05)


def test_no_bleed_may_begin_while_a_cell_reads_oddly():
    bench = CellBench(small_pack(12, store=UNBALANCED).store, CellsVariation())
    bench.run(bench.rest(40))
    for flaws, settled in (({}, True), ({5: "high"}, False), ({}, True)):
        bench.string.flaws = flaws
        bench.run(bench.rest(4))
        assert bench.states.settled == settled


def test_what_rest_cannot_tell_is_not_published():
    bench = CellBench(small_pack(store=UNBALANCED).store, WIDE)
    bench.run(bench.rest(60))
    soc_pct, capacity_pct, resistance_pct = bench.states.values(0)
    assert soc_pct is not None and capacity_pct is None and resistance_pct is None


def test_on_a_flat_ocv_the_surplus_seen_at_full_is_bled_on_the_plateau():
    cells = {"balancing": {"bleed_ohm": 1.2, "bleed_s": 120}}
    limits = {"min_voltage_v": 11.2, "max_voltage_v": 14.4}
    own = {"series": 4, "limits": limits, "full_charge": None}
    store = load_config(
        "pylontech", {"outputs": {"charging": {"voltage_v": None}}, "store": own}
    ).store
    store = type(store).model_validate(merged(store.model_dump(), {"cells": cells}))

    def build(soc_pct, *ratios):
        return Twin(store, soc_pct, 25.0, *ratios)

    level = CellsVariation(
        soc_spread_pct=0, capacity_spread_pct=0, odd=[OddCell(cell=1, soc_pct=4)]
    )
    bench = CellBench(store, level, 90.0, 60.0, build)
    units, current_a = bench.string.units, store.capacity_ah / 5
    while units[0].soc_pct < 99.8:
        bench.step(current_a / 2)
    bench.run([-current_a] * 100)
    apart_pct = units[0].soc_pct - units[1].soc_pct
    bench.run(bench.rest(4 * 3600))
    # One full charge shows the 4 points only roughly, and what is in doubt is not bled.
    left_pct = units[0].soc_pct - units[1].soc_pct
    assert 0 < left_pct < 2 and left_pct < apart_pct - 0.5
    assert sum(bench.string.bled_ah[1:]) < 0.2 * bench.string.bled_ah[0]


@pytest.mark.parametrize("gain", [0.994, 1.006])
@pytest.mark.parametrize(("sign", "soc_pct", "limit_v"), [(1, 92.0, 4.2), (-1, 21.0, 3.6)])
def test_the_first_cell_is_let_close_to_its_limit_whatever_the_packs_voltmeter_reads(
    gain, sign, soc_pct, limit_v
):
    odd = [OddCell(cell=2, soc_pct=4.0 * sign)]
    config = small_pack(8, store=UNBALANCED | {"limits": {"min_cell_v": 3.6}})
    bench = CellBench(config.store, CellsVariation(odd=odd), soc_pct, 10.0)
    bench._sensors._voltage_gain = gain
    bench.run(bench.rest(30))
    rooms_v = []
    for _ in range(120):
        # As a load that holds the reading there, and takes the store for 20 mΩ.
        state = bench.store.state
        wanted_a = state.current_a + (state.reach_v(sign, config.margins) - state.voltage_v) / 0.02
        bench.step(np.clip(wanted_a, -20, 20))
        rooms_v.append(min(sign * (limit_v - cell_v) for cell_v in bench.string.cells_v()))
    assert 0 < min(rooms_v) < 0.015


@pytest.mark.parametrize("gain", [0.995, 1.005])
def test_the_cells_sum_takes_the_voltmeters_error_out_of_the_first_soc(gain):
    loop = small_loop(store={"sensors": {"voltage_gain_pct": 0.3}})
    loop.rig.sensors[0]._voltage_gain = gain
    loop.run(1)
    # Uncorrected, those 19 mV a cell are three points.
    assert loop.core.stores[0].soc_pct == pytest.approx(loop.rig.net.store.soc_pct, abs=0.7)


def test_the_more_the_cells_differ_the_less_the_configured_capacity_is_trusted():
    errors_pct = []
    for spread_pct in (0.0, 4.0):
        odd = [OddCell(cell=n + 1, capacity_pct=98 + spread_pct * (-1) ** n) for n in range(4)]
        variation = CellsVariation(odd=odd, seed=1)
        bench = CellBench(small_pack(4, store=UNBALANCED).store, variation, 85.0, 60.0)
        bench.run(bench.cycle(15, 90))
        errors_pct.append(bench.store.state.capacity_ah / bench.string.capacity_ah * 100 - 100)
    assert abs(errors_pct[1]) < 0.75 * errors_pct[0]
