"""When the switch moves, against the manual's steps and the figures of `hess42`."""

from dataclasses import replace

import pytest

from bms.control.switch import SwitchControl, SwitchState
from bms.store import CHARGE, DISCHARGE
from tests.support.by_hand import both_at_rest, config_of

# Between the stores are 33 mΩ, and 0.37 V of doubt. So the 57 A that may charge the battery are
# reached with the store at 38.5 V, 1.3 times that at 39.05 V, and the 60 A of its limit at 38.6 V.
NEAR_V, FAR_V = 39.0, 39.1
NOTHING, TOO_MUCH = {CHARGE: 0.0, DISCHARGE: 0.0}, {CHARGE: 9000.0, DISCHARGE: 0.0}


class Driven:
    """The contacts follow at once, unless a test gives their position."""

    def __init__(self, standing_w=NOTHING, **settings):
        self.switch, self._standing_w = (
            SwitchControl(config_of(**{"margins": {"current_pct": 5}} | settings)),
            standing_w,
        )

    def tick(
        self,
        dt_s=0.05,
        wanted=True,
        position=None,
        store_v=37.0,
        battery_a=0.0,
        battery_v=37.0,
        **store_has,
    ):
        store, battery = both_at_rest()
        states = (
            replace(store, voltage_v=store_v, **store_has),
            replace(battery, current_a=battery_a, voltage_v=battery_v),
        )
        position = float(self.switch.close) if position is None else position
        self.switch.update(dt_s, wanted, position, *states, self._standing_w)
        return self.switch.close

    def moves_after_s(self, **given):
        before = self.switch.close
        return next((n / 20 for n in range(1, 40) if self.tick(**given) != before), None)


def closed(for_s=1.0, **settings):
    driven = Driven(**settings)
    assert all(driven.tick() for _ in range(1 + round(for_s * 20)))
    return driven


def test_it_closes_only_when_wanted_open_and_within_the_inrush_limit():
    driven = Driven()
    assert not (driven.switch.may_close or driven.switch.wanted or driven.switch.inrush)
    assert not driven.tick(wanted=False) and driven.switch.inrush is None
    assert not driven.tick(position=1) and not driven.switch.may_close
    assert not any(driven.tick(store_v=38.55) for _ in range(3))
    assert driven.switch.inrush.rested_a == pytest.approx(1.55 / 0.033)
    assert driven.tick(store_v=38.45) and driven.switch.may_close
    assert driven.tick() and driven.switch.inrush is None


def test_readings_from_just_after_it_may_have_opened_do_not_close_it():
    for unsettle in (
        lambda driven: driven.tick(position=1),
        lambda driven: driven.tick(dt_s=0.13),
        lambda driven: driven.switch.may_have_just_opened(),
        lambda driven: driven.tick() and driven.tick(position=0, store_v=30),
    ):
        unsettle(driven := Driven(switch={"min_open_s": 0}))
        assert not driven.switch.close and driven.moves_after_s() == 0.15


def test_the_limits_allow_for_it_from_when_the_inrush_is_nearly_allowed():
    driven = Driven()
    for store_v, may_close in ((FAR_V, False), (NEAR_V, True), (FAR_V, False)):
        assert not driven.tick(store_v=store_v) and driven.switch.may_close == may_close


def test_limits_that_the_pair_could_not_bear_get_the_vcus_lag_to_come_down():
    assert Driven(TOO_MUCH).moves_after_s() == 0.5
    assert Driven(TOO_MUCH, margins={"vcu_lag_s": 1}).moves_after_s() == 1.2


def test_it_waits_while_a_load_flows_that_only_the_store_alone_could_keep_up():
    driven, low = Driven(), {"store_v": 32.0, "battery_v": 31.5}
    assert driven.moves_after_s(**low, current_a=-200.0, lags_a=[-200.0, 0]) is None
    assert driven.switch.may_close and driven.tick(**low)


def test_a_stall_or_a_trip_starts_that_wait_anew():
    driven = Driven(TOO_MUCH)
    for interrupt in (lambda: driven.tick(dt_s=0.13), lambda: driven.switch.trip(0.05)):
        assert not any(driven.tick(dt_s=0.12) for _ in range(4)) and driven.switch.may_close
        interrupt()
        assert not driven.switch.may_close
    assert driven.moves_after_s() == 0.5
    assert driven.moves_after_s(wanted=False) and not driven.switch.may_close


def test_it_keeps_each_position_for_its_least_time():
    driven = closed(0, switch={"min_closed_s": 0.5, "min_open_s": 0.75})
    ticks = [driven.tick(dt_s=1 / 16, wanted=False) for _ in range(8)]
    assert ticks == [True] * 7 + [False]
    assert [driven.tick(dt_s=1 / 16) for _ in range(12)] == [False] * 11 + [True]


@pytest.mark.parametrize(("battery_a", "waits_s"), [(15, 0.05), (16, 0.3), (-16, 0.3)])
def test_it_waits_for_the_current_to_fall_but_not_for_ever(battery_a, waits_s):
    assert closed().moves_after_s(wanted=False, battery_a=battery_a) == waits_s


def test_that_wait_begins_only_once_it_is_closed_and_not_wanted():
    driven = Driven(switch={"min_closed_s": 0})
    assert driven.moves_after_s(wanted=False) is None and driven.tick()
    assert driven.moves_after_s(wanted=False, battery_a=50) == 0.3


def test_a_trip_opens_it_at_once_and_counts_as_time_open():
    driven = closed(0)
    driven.switch.trip(0.05)
    assert (driven.switch.close, driven.switch.state(0)) == (False, SwitchState.OPEN)
    assert not driven.tick(dt_s=0.1) and driven.switch.inrush
    driven.switch.trip(0.72)
    assert driven.switch.inrush is None and driven.moves_after_s() == 0.2


@pytest.mark.parametrize(
    ("tick_s", "longest_s"), [(0.01, 0.12), (0.05, 0.12), (0.1, 0.15), (0.16, 0.2), (0.2, 0.3)]
)
def test_after_a_stall_it_may_have_fallen_open_unseen(tick_s, longest_s):
    driven = closed(0.1, tick_s=tick_s)
    assert driven.tick(dt_s=longest_s) and not driven.tick(dt_s=longest_s + 0.01)


def test_contacts_may_bounce_as_they_close_but_not_later():
    driven = Driven()
    for _ in range(2):
        assert driven.moves_after_s()
        assert all(driven.tick(dt_s=0.02, position=p) for p in (1, 1, 0, 0, 1, 0, 1, 1, 1))
        assert not driven.tick(position=0)


@pytest.mark.parametrize(
    ("store_v", "goes_on"), [(34.65, True), (34.55, False), (38.55, True), (38.65, False)]
)
def test_a_load_that_comes_while_the_contacts_travel_takes_the_command_back(store_v, goes_on):
    assert closed(0).tick(position=0, store_v=store_v) == goes_on


def test_its_state_is_what_the_feedback_tells():
    idle, waiting = Driven(), Driven()
    waiting.tick(store_v=FAR_V)
    states = [[each.switch.state(p) for p in (0, 1, None)] for each in (idle, waiting, closed(0))]
    assert states == [
        [SwitchState.OPEN, SwitchState.OPENING, None],
        [SwitchState.WAITING, SwitchState.OPENING, None],
        [SwitchState.CLOSING, SwitchState.CLOSED, None],
    ]
