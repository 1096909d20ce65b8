from itertools import product
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.control.balancing import Balancer, surpluses_pct
from bms.orders.actuators import NO_BLEED
from bms.readings.cells import Extremes
from bms.store.cells.states import CellStates, CellValues
from tests.support.pack import small_pack


def cells(offsets_pct, sizes=(1.0, 1.0, 1.0), sigma_pct=0.1, settled=True):
    sigmas_pct = [sigma_pct] * len(sizes)
    return CellStates(CellValues(), offsets_pct, sizes, [], [], [], sigmas_pct, {}, settled)


def usable_pct(held_pct, sizes):
    return min(held_pct) + min(
        100 * size - held for size, held in zip(sizes, held_pct, strict=True)
    )


@settings(max_examples=20, deadline=None, derandomize=True)
@given(*(st.lists(st.integers(-5, 5), min_size=3, max_size=3) for _ in range(2)))
def test_the_surplus_is_the_least_that_frees_the_smallest_cell(apart, larger):
    sizes, held_pct = [1 + n / 100 for n in larger], [50 + n for n in apart]
    offsets_pct = [held / size - 50 for held, size in zip(held_pct, sizes, strict=True)]
    told = [max(0.0, each) for each in surpluses_pct(cells(offsets_pct, sizes), 50)]

    def frees(bled):
        left = [held - each for held, each in zip(held_pct, bled, strict=True)]
        return usable_pct(left, sizes) > 100 * min(sizes) - 1e-6

    assert frees(told)
    assert sum(told) == pytest.approx(min(sum(b) for b in product(range(11), repeat=3) if frees(b)))


class Desk:
    def __init__(self, **balancing):
        self.balancer = Balancer(small_pack(3, store={"cells": {"balancing": balancing}}).store)
        self.voltages = SimpleNamespace(values=[3.9, 3.9, 3.9], extremes=Extremes(3.9, 1, 3.9, 1))

    def control(self, states, dt_s=1.0, hottest_c=25.0):
        state = SimpleNamespace(cells=states, soc_pct=50.0, hottest_c=hottest_c)
        return tuple(map(set, self.balancer.control(dt_s, state, self.voltages)))


def test_a_small_cell_is_left_alone_though_it_is_the_highest_near_full():
    assert Desk().control(cells([0, 0, 0], (1.05, 0.9, 1.05))) == (set(), set())


def test_only_a_surplus_beyond_its_uncertainty_is_bled_and_then_to_its_end():
    assert Desk().control(cells([3, 0, 0], sigma_pct=2.5)) == (set(), set())
    desk = Desk()
    assert desk.control(cells([3, 0.3, 0])) == ({0}, {0})
    assert desk.control(cells([0.3, 3, 0], settled=False)) == ({0}, {0})
    assert desk.control(cells([0.05, 3, 0], settled=False)) == (set(), set())


def test_it_pauses_until_the_cells_have_been_read_without_it():
    desk, states = Desk(bleed_s=5), cells([3, 0, 0])
    assert [desk.control(states)[1] for _ in range(7)] == [{0}] * 4 + [set()] * 3
    assert desk.control(cells([3, 0, 0], settled=False)) == ({0}, set())
    assert desk.control(cells([3, 0, 0])) == ({0}, {0})


def test_heat_a_low_voltage_and_an_unknown_store_stop_it():
    desk = Desk(min_cell_v=3.7, max_power_w=2)
    assert [bool(desk.control(cells([3, 3, 0]), 1, c)[1]) for c in (49, 51, 49, 47)] == [1, 0, 0, 1]
    desk.voltages.values[1], desk.voltages.extremes = 3.69, Extremes(3.69, 2, 3.9, 1)
    assert desk.control(cells([3, 3, 0])) == ({0}, {0})
    assert desk.balancer.control(1.0, None, desk.voltages) == NO_BLEED


def test_within_the_heat_budget_the_fullest_go_first_and_the_others_take_their_turn():
    desk = Desk(bleed_s=2)
    assert desk.control(cells([2, 3, 0])) == ({0, 1}, {1})
    assert desk.control(cells([2, 1.9, 0], settled=False)) == ({0, 1}, set())
    assert desk.control(cells([2, 1.9, 0])) == ({0, 1}, {0})
