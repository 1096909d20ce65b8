"""The thermal alarms and the drifting sense wire, on cells that obey Ohm's law."""

import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.readings.cells import CellSample, Values
from bms.safety.drop import Drop
from bms.safety.rise import Rise
from bms.safety.wires import Wires
from tests.safety.test_pack_faults import find
from tests.support.by_hand import Protected

COUNT, SWEEP_S = 8, 0.35
SMALL = {"series": COUNT, "limits": {"min_voltage_v": 3.0 * COUNT, "max_voltage_v": 4.2 * COUNT}}
QUICK = settings(max_examples=40, deadline=None, derandomize=True)


class Monitor:
    """Reads all cells and two probes at each sweep."""

    def __init__(self):
        self.checker = Protected("pack96", store=SMALL)
        find(self.checker, {})
        self.cells = Values("cell", COUNT, (0.5, 5), 1e9, 1.3)
        self.probes = Values("probe", 2, (-70, 150), 1e9, 1.3)
        self.checker.in_samples[0]["cells"] = CellSample(self.cells, self.probes)

    def sweep(self, times=1, level_v=3.7, hot_c=25.0, **off_v):
        for _ in range(times):
            now_s = self.checker.now_s
            for place in range(COUNT):
                cell_v = level_v + off_v.get(f"c{place + 1}", 0.0)
                self.cells.take(now_s, place, cell_v, level_v, 0.0)
            for place, value in enumerate((25.0, hot_c)):
                self.probes.take(now_s, place, value, 0.0, 0.0)
            self.cells.age(now_s)
            self.probes.age(now_s)
            faults = self.checker.run(SWEEP_S, store_voltage=COUNT * level_v).faults
        return faults


def rate(values_c, every_s=1.0):
    rise = Rise()
    for n, value in enumerate(values_c):
        if rise.is_due(n * every_s):
            rise.take(n * every_s, [n * every_s], [value])
    return rise.c_per_s


@pytest.mark.parametrize(
    ("values_c", "every_s", "expected"),
    [
        ([20, 22, 25, 29], 1, 2),
        ([20, 22, 25], 1, 0),
        ([20, 20, 70, 70], 1, 0),
        ([20, 22, math.nan, 29], 1, 0),
        ([20, 30, 40, 50], 5, 2),
        ([20 + n / 8 for n in range(31)], 0.1, 1.25),
    ],
)
def test_a_rise_is_the_least_of_three_seconds(values_c, every_s, expected):
    assert rate(values_c, every_s) == pytest.approx(expected)


@pytest.mark.parametrize(("c_per_s", "alarms"), [(0.79, False), (0.81, True)])
def test_one_probe_that_rises_quickly_is_named_and_latches(c_per_s, alarms):
    monitor = Monitor()
    for n in range(11):
        monitor.sweep(hot_c=10 + c_per_s * SWEEP_S * n)
    assert monitor.sweep(10) == ("store_thermal_alarm_rise",) * alarms
    assert not alarms or "0.81 K/s, allowed at most 0.8 K/s; at probe 2;" in monitor.checker.told


def test_so_does_a_lone_thermometer():
    system = Protected("ultracap42")
    faults = [system.tick(store_temperature=25 + n / 20).faults for n in range(62)]
    assert faults[50] == () and faults[-1] == ("store_thermal_alarm_rise",)


@pytest.mark.parametrize("cell", [1, 4, COUNT])
@pytest.mark.parametrize(("drop_v", "alarms"), [(0.12, False), (0.13, True)])
def test_a_cell_that_drops_is_named_and_cannot_be_cleared_while_it_is_down(cell, drop_v, alarms):
    monitor, down = Monitor(), {f"c{cell}": -drop_v}
    monitor.sweep(3)
    assert monitor.sweep(2, **down) == ()
    assert monitor.sweep(1, **down) == ("store_thermal_alarm_drop",) * alarms
    assert not alarms or monitor.checker.told.endswith(f"cell {cell} is at 3.57 V")
    monitor.sweep(10, **down)
    assert bool(monitor.checker.tick(clear=True).faults) == alarms


def drop_v(*sweeps, bleeding=frozenset()):
    drop = Drop(0.126)
    for sweep in sweeps:
        drop.take(sweep, bleeding)
    return drop.size_v


LEVEL = [3.7] * 6


@pytest.mark.parametrize(
    ("before", "after", "expected_v"),
    [
        (LEVEL, [3.7, 3.7, 3.45, 3.45, 3.7, 3.7], 0.25),
        (LEVEL, [3.7, math.nan, 3.45, 3.7, 3.7, 3.7], 0.25),
        # The load explains three times the neighbours' fall, and a third of their rise.
        (LEVEL, [3.68, 3.68, 3.43, 3.68, 3.68, 3.68], 0.21),
        (LEVEL, [3.79, 3.79, 3.54, 3.79, 3.79, 3.79], 0.19),
        # A sense wire; a reading that was too high; one that was low already; no earlier one.
        (LEVEL, [3.7, 3.9, 3.5, 3.7, 3.7, 3.7], 0),
        ([3.7, 3.7, 4.4, 3.7, 3.7, 3.7], [3.7, 3.7, 3.7, 3.7, 3.7, 3.9], 0),
        ([3.7, 3.7, 3.45, 3.7, 3.7, 3.7], [3.7, 3.7, 3.45, 3.7, 3.7, 3.7], 0),
        ([3.7, 3.7, math.nan, 3.7, 3.7, 3.7], [3.7, 3.7, 3.45, 3.7, 3.7, 3.7], 0),
    ],
)
def test_what_counts_as_a_drop(before, after, expected_v):
    assert drop_v(before, before, after, after) == pytest.approx(expected_v)


def test_it_takes_two_sweeps_on_each_side_and_allows_for_a_bleed():
    down = [3.7, 3.7, 3.5, 3.7, 3.7, 3.7]
    assert drop_v(down, LEVEL, down, down) == drop_v(LEVEL, LEVEL, down) == 0
    for place, expected_v in ((0, 0.2), (1, 0.13), (2, 0.13), (3, 0.13), (4, 0.2)):
        assert drop_v(LEVEL, LEVEL, down, down, bleeding={place}) == pytest.approx(expected_v)


def test_a_slow_fall_or_one_across_a_gap_is_no_sudden_drop():
    slow, parked = Monitor(), Monitor()
    assert not any(slow.sweep(c4=-0.02 * n) for n in range(20))
    parked.sweep(3)
    parked.checker.now_s += 3
    assert "store_thermal_alarm_drop" not in parked.sweep(4, c4=-0.3)


@QUICK
@given(st.integers(0, 10**6), st.integers(2, 24))
def test_no_load_makes_unequal_cells_drop_or_drift(seed, count):
    dice, drop, wires = random.Random(seed), Drop(0.126), Wires(count, 4.2)
    cells = [(dice.uniform(-0.05, 0.05), dice.uniform(0.7, 1.3)) for _ in range(count)]
    load_v = 0.0
    for n in range(60):
        load_v = dice.uniform(-0.7, 0.5) if dice.random() < 0.3 else load_v
        offsets_v = [own_v + (ratio - 1) * load_v + dice.gauss(0, 0.001) for own_v, ratio in cells]
        drop.take([3.7 + load_v + offset_v for offset_v in offsets_v], frozenset())
        wires.take(n, 3.7 + load_v, offsets_v)
        assert drop.size_v < 0.126 and not wires.drifted


@pytest.mark.parametrize("v_per_s", [0.0005, 0.002, -0.014])
def test_a_wire_is_named_once_it_has_drifted_by_63_mv(v_per_s):
    wires = Wires(COUNT, 4.2)
    for n in range(200):
        wires.take(n, 3.7, [0, 0, v_per_s * n, -v_per_s * n, 0, 0, 0, 0])
        if wires.drifted:
            break
    assert wires.cells == {2, 3} and n == math.floor(0.063 / abs(v_per_s) + 1e-6) + 3


@pytest.mark.parametrize(
    "offsets_v", [[0, 0, 0.15, -0.05, 0, 0, 0, 0], [0, 0, 0.1, -0.1, 0, 0, 0.05, 0]]
)
def test_it_takes_a_pair_that_moves_equally_and_alone(offsets_v):
    wires = Wires(COUNT, 4.2)
    for n in range(6):
        wires.take(n, 3.7, offsets_v if n else [0] * COUNT)
    assert not wires.drifted


def test_a_drifted_wire_trips_until_it_is_mended_and_across_a_restart():
    monitor, drifted = Monitor(), {"c3": 0.07, "c4": -0.07}
    monitor.sweep()
    assert monitor.sweep(3, **drifted) == ("store_cell_sense_wire",)
    assert monitor.checker.told == "a sense wire is broken; cells 3, 4 have drifted apart"
    again = Monitor()
    again.checker.safety.restore({}, json.loads(json.dumps(monitor.checker.safety.save())))
    assert again.sweep(3, c3=0.033, c4=-0.033) == ("store_cell_sense_wire",)
    assert again.checker.safety.drifted_cells(0) == {2, 3}
    assert again.sweep(1, c3=0.03, c4=-0.03) == ()
    assert Protected().safety.drifted_cells(0) == set()
