"""When a pack that has been opened may close again."""

import json

import pytest

from bms.orders.actuators import Blame, Coils, Connection, ContactorState
from tests.safety.test_pack_faults import pack

CLOSED = Connection(ContactorState.CLOSED, Coils(minus=True, plus=True), 1.0)
OPEN = Connection(ContactorState.WAITING)


def told(system, connection, duration_s=0.05, **values):
    system.connection = connection
    values |= {name: int(closed) for name, closed in connection.coils._asdict().items()}
    return system.run(duration_s, **{"request": 1} | values).faults


def reconnected(extreme, cell_v, open_v=None):
    """Its current sensor has an offset of 3 A."""
    system = pack()
    system.in_samples[0][extreme] = cell_v
    told(system, OPEN, 0.3, store_current=3)
    system.in_samples[0][extreme] = open_v or cell_v
    told(system, OPEN, 2)
    assert len(told(system, CLOSED, 1)) == 1
    return system


@pytest.mark.parametrize(
    ("extreme", "cell_v", "sign"), [("highest_cell_v", 4.26, 1), ("lowest_cell_v", 2.8, -1)]
)
class TestUnderWatch:
    def test_a_cell_that_worsens_with_no_current_opens_it_for_good(self, extreme, cell_v, sign):
        system = reconnected(extreme, cell_v)
        system.in_samples[0][extreme] = cell_v + sign * 0.009
        assert system.run(1).pack_ok
        system.in_samples[0][extreme] = cell_v + sign * 0.011
        assert system.raises(0.5) == ["recovery_failed"]
        assert system.told.endswith(f"a cell went from {cell_v} to {cell_v + sign * 0.011:.4g} V")
        assert "recovery_failed" in told(system, OPEN, 2)
        assert system.tick(clear=True, store_current=None).faults.count("recovery_failed") == 0

    def test_so_does_a_current_the_wrong_way(self, extreme, cell_v, sign):
        system = reconnected(extreme, cell_v)
        assert system.run(1, store_current=3 + sign * 0.9).pack_ok
        assert system.raises(0.5, store_current=3 + sign * 1.1) == ["recovery_failed"]

    def test_it_may_be_brought_back_and_relax_again(self, extreme, cell_v, sign):
        system = reconnected(extreme, cell_v)
        system.in_samples[0][extreme] = cell_v - sign * 0.05
        system.run(1, store_current=-sign * 30)
        system.in_samples[0][extreme] = cell_v
        assert system.run(1, store_current=3).pack_ok


def test_within_its_limit_a_cell_is_not_getting_worse():
    system = reconnected("highest_cell_v", 4.26, open_v=4.17)
    system.in_samples[0]["highest_cell_v"] = 4.209
    assert system.run(1).pack_ok


def test_the_packs_own_voltage_is_watched_too():
    system = pack()
    told(system, OPEN, 2, store_voltage=409)
    assert told(system, CLOSED, 1, store_voltage=409.9) == ("store_over_voltage",)
    assert system.raises(0.5, store_voltage=410) == ["recovery_failed"]


def trip(system, after_s=0.05, **values):
    system.connection = CLOSED
    system.tick(dt_s=after_s, request=1, minus=1, plus=1)
    told(system, CLOSED, store_current=None if not values else 0, **values)
    system.run(0.25)
    told(system, OPEN, **values)
    return told(system, OPEN, store_current=0)


def test_the_fourth_opening_by_a_trip_latches_even_across_a_restart():
    system, again = pack(), pack()
    assert [trip(system) for _ in range(3)] == [()] * 3
    again.safety.restore({}, json.loads(json.dumps(system.safety.save())), 500.0)
    assert trip(again) == ("repeated_trips",)
    assert again.safety.latched()["repeated_trips"].endswith("at most 3 trips")
    assert again.tick(clear=True).faults == trip(again) == ()


def test_trips_are_forgotten_after_ten_minutes():
    system = pack()
    assert all("repeated_trips" not in trip(system, after_s=201) for _ in range(5))


def test_an_opening_that_was_asked_for_is_not_counted_but_a_blind_one_is():
    system, blind = pack(), OPEN._replace(blame=Blame("opened_blind", ""))
    for _ in range(4):
        told(system, CLOSED)
        told(system, OPEN)
        told(system, CLOSED, 0.3, request=0, store_current=None)
        assert "repeated_trips" not in told(system, OPEN, request=0, store_current=0)
    for n in range(4):
        told(system, CLOSED, 0.1)
        assert ("repeated_trips" in told(system, blind)) == (n == 3)


@pytest.mark.parametrize("by_ignition", [False, True])
def test_after_an_open_interlock_the_request_must_be_withdrawn_with_the_loop_closed(by_ignition):
    system = pack()
    told(system, OPEN, 0.2, interlock=0, request=0)
    assert told(system, OPEN, 1, interlock=1) == ("new_request_needed",)
    assert "new_request_needed" in system.tick(clear=True, request=None).faults
    again = pack()
    again.safety.restore({}, system.safety.save())
    assert told(again, OPEN) == ("new_request_needed",)
    again.is_on = not by_ignition
    assert told(again, OPEN, request=int(by_ignition)) == ()


def test_one_frame_of_an_open_loop_is_enough_but_a_silent_or_a_warning_one_is_not():
    system, silent, warning = pack(), pack(), pack(faults={"interlock_open": {"severity": "warn"}})
    for each, value, duration_s in ((system, 0, 0.05), (silent, None, 0.5), (warning, 0, 0.5)):
        assert "interlock_open" in told(each, OPEN, duration_s, interlock=value)
        assert bool(told(each, OPEN, interlock=1)) == (each is system)


def test_a_listener_checks_none_of_this():
    system = pack()
    system.command = system.connection = None
    system.run(0.2, interlock=0, request=1)
    assert system.tick(interlock=1).faults == ()
