"""The cell map, from frames that cantools has made."""

import pytest

from bms.config.load import load_config
from bms.monitor import draw
from bms.monitor.cells import CellView
from bms.monitor.view import View
from tests.monitor.support import Fed, cell_frames, metrics, sent, shown, watched
from tests.support.bench import HESS
from tests.support.logs import closed_loop


def test_a_burst_of_frames_loses_no_cell():
    view = watched([(0.0, frame) for _, frame in cell_frames(range(1, 19))])
    cells = view.cells("store")
    assert [cell.voltage_v for cell in cells] == pytest.approx([2 + n / 100 for n in range(1, 19)])
    assert [cell.number for cell in cells if cell.balancing] == [3, 4]
    assert view.findings() == ["store cell 7: self discharge"]
    assert view.cells("battery") == []


def test_a_cell_that_is_not_told_of_is_unknown():
    assert watched(cell_frames([3])).cells("store")[:2] == [CellView(1), CellView(2)]
    view = watched(cell_frames([1, 2, 3] + [1, 3] * 5))
    assert [cell.voltage_v is None for cell in view.cells("store")] == [False, True, False]
    view.take(1.0, [])
    assert view.cells("store") == [CellView(1), CellView(2), CellView(3)]


def test_a_spoilt_frame_renews_no_cell():
    (_, first), (_, (key, data)) = cell_frames([1, 2])
    view = View(load_config("hess42"))
    view.take(0.0, [first, (key, bytes([data[0] ^ 1]) + data[1:])])
    assert [cell.number for cell in view.cells("store")] == [1]


def test_the_terminal_fits_with_everything_at_once():
    flags = {s.name: 1 for s in HESS.get_message_by_name("BMS_Faults").signals[2:]}
    frames = [frame for _, frame in cell_frames(range(1, 19))]
    frames += [sent("BMS_Faults", **flags), sent("BMS_Contactors", ContactorState=3)]
    frames += [sent("BMS_StoreCells", StoreCellMin=2.01, StoreCellMax=2.18)]
    frames += [sent("BMS_LimitCauses")]
    view = watched([*closed_loop()[0][-3000:], *((24.1, frame) for frame in frames)])
    text = shown(view, "unplugged")
    for part in (
        "Cells 2.010 to 2.180 V, 2 balancing",
        "Contactors precharging",
        "Findings store cell 7: self discharge",
        "Stale none",
    ):
        assert part in text
    assert "findings: store cell 7: self discharge" in draw.line(view)


def test_the_monitors_own_core_commands_nothing_that_it_would_then_believe():
    quiet = {"outputs": {"hess": False}}
    cells = quiet | {"store": {"cells": {"balancing": {"bleed_ohm": 10}}}}
    stamped = [(n / 100, sent("Store_Electrical", n, StoreVoltage=36)) for n in range(60)]
    view = watched(stamped, "ultracap42", cells)
    assert view.estimates_here and view.cells("store")
    assert not view.has_heard("StoreBleedEnable")
    parts = {"precharge_ohm": 10, "link_f": 0.001, "resistor_j": 100, "resistor_w": 10}
    assert not watched([], "ultracap42", quiet | {"contactors": parts}).estimates_here


def test_the_hottest_probe_stands_in_for_a_temperature_that_is_not_mapped():
    stamped = [(0, sent("BMS_StoreProbes", StoreProbeMax=31, StoreProbeMin=20))]
    unmapped = {"store": {"inputs": {"temperature": None}}}
    assert "Temperature 31.0 °C" in shown(watched(stamped, "ultracap42", unmapped))
    assert "Temperature -- °C" in shown(watched(stamped, "ultracap42"))


def test_each_cell_has_its_metrics():
    with Fed() as page:
        found = metrics(page.feed(cell_frames(range(1, 19))).url)
    assert found["bms_cell_voltage_volts", "18", "store"] == pytest.approx(2.18)
    assert found["bms_cell_soc_ratio", "7", "store"] == pytest.approx(0.4)
    assert [found["bms_cell_balancing", cell, "store"] for cell in "23"] == [0, 1]
    findings = [key[1:] for key in found if key[0] == "bms_cell_finding"]
    assert findings == [("7", "self discharge", "store")]
