"""The rows of a whole pack, against the manual's figures for `pack96`."""

import pytest

from bms.orders.actuators import Blame, Coils, Connection
from bms.readings.cells import CellSample, Values
from bms.store.cells.states import CellStates, CellValues, Finding
from tests.support.by_hand import Protected

EXTREMES = (
    "cell 1 is lowest at 3.6 V, cell 3 highest at 3.8 V, "
    "probe 2 is lowest at 20 °C, probe 1 highest at 21 °C"
)


def values(what, readings, timeout_s):
    """None has never been read."""
    array = Values(what, len(readings), (-50, 100), 1e9, timeout_s)
    for place, reading in enumerate(readings):
        if reading is not None:
            array.take(0.0, place, reading, 0.0, 0.0)
    array.age(0.0)
    return array


def read(system, volts=(3.6, 3.7, 3.8), probes=(21, 20)):
    cells = CellSample(values("cell", volts, 0.12), probes and values("probe", probes, 0.32))
    known = cells.voltages.extremes
    lowest_v, highest_v = (known.lowest, known.highest) if known else (None, None)
    system.in_samples[0].update(cells=cells, lowest_cell_v=lowest_v, highest_cell_v=highest_v)


def find(system, findings):
    system.in_states[0]["cells"] = CellStates(CellValues(), *[[]] * 6, findings, True)


def pack(**settings):
    system = Protected("pack96", **settings)
    system.connection = Connection()
    read(system)
    assert not system.tick(store_voltage=355).faults
    return system


def test_a_cell_or_probe_that_is_lost_trips_at_once_and_is_named():
    system = pack()
    read(system, volts=(3.6, None, 3.8), probes=None)
    assert system.raises(0) == ["store_cell_lost"] and not system.tick().stores[0].trusted
    assert system.told == "a cell or a probe has no reading; cell 2 with no valid reading in 0.12 s"
    read(system)
    assert not system.tick().faults
    read(system, probes=(21, None))
    assert system.raises(0) == ["store_cell_lost"]


@pytest.mark.parametrize(
    ("startup_s", "missing", "waits_s"),
    [
        (0.53, {"volts": (3.6, None)}, 0.5),
        (0, {"volts": (None,)}, 0.1),
        (0, {"probes": (None,)}, 0.3),
    ],
)
def test_a_monitor_has_the_start_up_time_and_its_time_out_at_each_waking(
    startup_s, missing, waits_s
):
    system = Protected("pack96", startup_s=startup_s)
    read(system, **missing)
    assert system.raises(waits_s, store_voltage=355) == ["store_cell_lost"]
    read(system)
    system.tick()
    read(system, **missing)
    system.is_on = False
    assert not system.tick().faults
    system.is_on, system.since_s = True, system.now_s
    assert system.raises(waits_s) == ["store_cell_lost"]


def test_a_finding_warns_and_a_broken_sense_wire_trips():
    system = pack()
    find(system, {1: Finding.LOW_CAPACITY})
    assert system.raises(0) == ["store_cell_stands_out"] and system.tick().pack_ok
    assert system.told == "a cell stands out; cell 2: low capacity"
    find(system, {0: Finding.SENSE_WIRE})
    assert system.raises(0) == ["store_cell_sense_wire"] and not system.tick().pack_ok
    assert system.told == "a sense wire is broken; cell 1: broken sense wire"
    assert not system.tick(store_current=None).pack_ok
    find(system, {})
    assert not system.tick(store_current=0).faults


def test_neither_ends_before_the_cells_have_been_checked():
    system, names = pack(), ("store_cell_sense_wire", "store_cell_stands_out")
    system.safety.restore(dict.fromkeys(names, ""))
    assert system.tick().faults == names


@pytest.mark.parametrize(
    ("extreme", "fault"),
    [({"highest_cell_v": 4.251}, "over"), ({"lowest_cell_v": 2.84}, "under")],
)
def test_a_cell_past_its_limit_is_told_with_the_cells_and_the_pack(extreme, fault):
    system = pack()
    find(system, {})
    system.in_samples[0].update(extreme)
    assert system.raises(0.2) == [f"store_cell_{fault}_voltage"]
    assert system.told.endswith(f" V; {EXTREMES}, current 0 A, voltage 355 V")


@pytest.mark.parametrize("name", Coils._fields)
@pytest.mark.parametrize(("close", "row"), [(False, "welded"), (True, "stuck_open")])
def test_a_contactor_that_does_not_follow(name, close, row):
    system = pack()
    system.connection = Connection(coils=Coils(**{name: close}))
    assert system.raises(0.3, **{name: int(not close)}) == [f"{name}_{row}"]
    assert "; request 0, link_voltage 0 V, minus " in system.told
    assert system.tick(clear=True, **{name: None}).faults
    assert not system.tick(clear=True, **{name: int(close)}).faults


def test_one_without_feedback_is_blamed_only_by_the_sequence():
    system = pack(contactors={"plus": None})
    system.connection = Connection(coils=Coils(plus=True))
    assert not system.run(0.4).faults
    system.connection = Connection(blame=Blame("plus_welded", "the link is at 355 V"))
    assert system.raises(0.3) == ["plus_welded"]
    assert system.told == "plus conducts when told to open; the link is at 355 V"
    assert system.raises(0, interlock=0) == ["interlock_open"]
    assert system.told == "the interlock loop is open, or not reported; interlock 0"


def test_one_whose_feedback_is_unknown_is_not_blamed():
    assert pack().run(0.4, plus=None).faults == ("contactors_silent",)


def test_a_listener_blames_no_contactor():
    system = pack()
    system.connection = None
    assert not system.run(0.4, plus=1).faults


@pytest.mark.parametrize(
    ("name", "fault", "pack_ok"),
    [
        ("link_voltage", "contactors_silent", False),
        ("interlock", "interlock_open", False),
        ("insulation", "insulation_silent", True),
    ],
)
def test_an_input_that_falls_silent(name, fault, pack_ok):
    system = pack()
    assert system.raises(0.2, **{name: None}) == [fault] and system.tick().pack_ok == pack_ok


def test_insulation_is_checked_for_each_volt_of_the_highest_voltage():
    system = pack()
    system.tick(insulation=201.7)
    assert system.raises(1, insulation=201.5) == ["insulation_low"]
    assert system.tick(insulation=40.4).pack_ok
    assert system.raises(0.5, insulation=20.16) == ["insulation_lost"]
    assert system.told == "the insulation is 50 Ω/V, allowed at least 100 Ω/V; insulation 20.16 kΩ"
    assert len(system.tick(clear=True, insulation=None).faults) == 2


def test_a_threshold_of_null_is_the_default_where_no_limit_gives_it():
    system = pack(faults={"insulation_lost": {"threshold": None}})
    assert system.raises(0.5, insulation=40) == ["insulation_lost"]


def test_rows_apply_only_where_their_part_is_configured():
    rows = set(pack(contactors=None, insulation=None).safety.faults)
    assert "interlock_open" in rows and not rows & {"plus_welded", "insulation_low"}
    rows = set(pack(interlock=None).safety.faults)
    assert "interlock_open" not in rows and rows >= {"plus_welded", "insulation_low"}
