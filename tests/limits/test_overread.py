"""More power is measured than was allowed."""

from dataclasses import replace

import pytest

from bms.limits.overread import Overread
from bms.store import CHARGE, DISCHARGE
from tests.support.bench import Desk
from tests.support.by_hand import both_at_rest

ALLOWED_W = {DISCHARGE: 2000.0, CHARGE: 1000.0}


def stores(current_a, doubt_v=1.0):
    store, battery = both_at_rest()
    return [
        replace(store, voltage_v=40.0, current_a=current_a + 10, doubt_v=doubt_v),
        replace(battery, voltage_v=40.0, current_a=-10.0),
    ]


@pytest.mark.parametrize(
    ("current_a", "doubt_v", "share"),
    [(-80, 1, 0.625), (40, 1, 0.625), (-80, 0, 1), (-55, 1, 1), (-101, 1, 1), (0, 1, 1)],
)
def test_the_nets_power_gives_the_factor_while_readings_are_doubted(current_a, doubt_v, share):
    (overread := Overread()).follow(0.1, stores(current_a, doubt_v), ALLOWED_W)
    assert overread.share == share


def test_the_share_comes_back_over_minutes():
    (overread := Overread()).follow(0.1, stores(-100), ALLOWED_W)
    overread.follow(100, [stores(-100)[0], None], ALLOWED_W)
    assert overread.share == pytest.approx(0.7)
    overread.follow(200, stores(0), ALLOWED_W)
    assert overread.share == 1


def test_the_limits_stay_lower_after_the_doubt_until_a_clear():
    faults = {"store": {"signal_implausible": {"delay_s": 60}, "signal_stuck": {"enabled": False}}}
    desk = Desk("ultracap42", faults=faults)
    before_w = desk.run(0.5)["DischargePower2s"]
    desk.run(0.4, StoreCurrent=-1.4 * before_w / 37)
    assert desk.run(4, StoreCurrent=0)["DischargePower2s"] < 0.8 * before_w
    desk.core.clear_faults()
    assert desk.run(2)["DischargePower2s"] > 0.9 * before_w


def test_so_it_does_while_the_resistance_seems_to_have_shrunk():
    store, battery = stores(-80, doubt_v=0)
    store.response = store.response._replace(has_shrunk=True)
    (overread := Overread()).follow(0.1, [store, battery], ALLOWED_W)
    assert overread.share == 0.625
