"""Power limits against a time-stepped circuit that holds them."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.limits.power import Recovery, Thevenin, held_alone, held_in_parallel
from bms.orders.limits import Cause
from tests.support.bench import Desk

HORIZON_S = 2.0


def equivalent(sign, emf_v, ohm, farad, limit_a):
    limit_v = 44 if sign > 0 else -27
    return Thevenin(sign * emf_v, 0.0, ohm, HORIZON_S / farad, limit_v, limit_a)


def worst_share(sign, power_w, stores):
    """The largest share of a limit that holding this power uses, of voltage room or of current."""
    volts, worst = [abs(store.emf_v) for store in stores], 0.0
    for _ in range(400):
        ohm = 1 / sum(1 / store.ohm for store in stores)
        emf_v = ohm * sum(v / store.ohm for v, store in zip(volts, stores, strict=True))
        net_v = (emf_v + math.sqrt(emf_v**2 + 4 * ohm * sign * power_w)) / 2
        worst = max(worst, net_v / 44 if sign > 0 else 27 / net_v)
        for n, store in enumerate(stores):
            current_a = (net_v - volts[n]) / store.ohm
            worst = max(worst, sign * current_a / store.limit_a)
            volts[n] += current_a * store.late_ohm / 400
    return worst


@given(st.sampled_from([-1, 1]), st.floats(29, 42), st.floats(0.005, 0.05), st.floats(20, 250))
def test_one_store_holds_its_limit_and_not_much_more(sign, emf_v, ohm, limit_a):
    store = equivalent(sign, emf_v, ohm, 90, limit_a)
    power_w = held_alone(store).power_w
    assert worst_share(sign, power_w, [store]) <= 1.001
    assert worst_share(sign, 1.03 * power_w, [store]) > 1


@given(st.sampled_from([-1, 1]), st.floats(35, 39), st.floats(0.04, 0.2), st.floats(60, 150))
def test_two_stores_hold_their_limit_and_not_much_more(sign, store_v, battery_ohm, battery_a):
    stores = (
        equivalent(sign, store_v, 0.012, 90, 200),
        equivalent(sign, 37, battery_ohm, 900, battery_a),
    )
    power_w = held_in_parallel(*stores).power_w
    assert worst_share(sign, power_w, stores) <= 1.001 < worst_share(sign, 1.2 * power_w, stores)


def test_a_store_past_its_limit_offers_nothing():
    store = equivalent(1, 45, 0.01, 90, 100)
    assert held_alone(store) == held_in_parallel(store, store) == (0, Cause.STORE_VOLTAGE)


def test_a_limit_falls_at_once_and_recovers_slowly_from_zero_after_unknown():
    recovery = Recovery(rate_w_per_s=100)
    limits_w = [None, 500, 200, 500, 500, None, 500]
    expected_w = [None, 500, 200, 210, 220, None, 10]
    assert [recovery.update(limit_w, 0.1) for limit_w in limits_w] == pytest.approx(expected_w)


@pytest.mark.parametrize("phase", range(10))
def test_a_voltage_that_is_always_late_at_the_same_moment_feigns_no_room(phase):
    """The load steps every 100 ms, and the voltage follows the current 20 ms later."""
    most_w = []
    for late in (0, 2):
        desk, currents_a, limits_w = Desk("ultracap42"), [0.0] * 3, []
        for tick in range(85 + phase):
            currents_a.append(-30.0 * max(0, (tick - 41 - phase) // 10))
            voltage_v = 31 + 0.012 * currents_a[-1 - late]
            bus = desk.run(StoreCurrent=currents_a[-1], StoreVoltage=voltage_v)
            limits_w.append(bus.get("DischargePower2s") or 0)
        most_w.append(max(limits_w))
    assert most_w[1] < 1.02 * most_w[0]


@pytest.mark.parametrize(("limit_v", "relaxing_v", "power_w"), [(9, 0.5, 250), (2.5, 0.5, 125)])
def test_a_charge_that_pauses_needs_no_more_than_the_current_limit(limit_v, relaxing_v, power_w):
    # 100 A through 10 mΩ onto the 1.5 V that are left; or 50 A up to the voltage limit.
    store = Thevenin(2.0, 0.0, 0.01, 0.0, limit_v, 100.0, relaxing_v=relaxing_v)
    held = held_alone(store)
    assert held.power_w == pytest.approx(power_w)
    assert held.cause == (Cause.STORE_CURRENT if limit_v == 9 else Cause.STORE_VOLTAGE)
