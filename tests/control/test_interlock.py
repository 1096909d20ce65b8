"""The interlock against Ohm's law."""

from dataclasses import replace

import pytest

from bms.control.interlock import Inrush, Interlock
from bms.store import CHARGE, DISCHARGE
from bms.store.parameters import Range
from tests.support.by_hand import both_at_rest, config_of

# 0.8 of the two series resistances, and half of the switch's.
LOOP_OHM = 0.8 * (0.01 + 0.03) + 0.001
MARGIN_V = 0.01 * 37


@pytest.fixture
def states():
    return both_at_rest()


def interlock():
    return Interlock(config_of(margins={"current_pct": 5}))


def span_v(store, battery):
    inrush = interlock().inrush(store, battery)
    assert inrush.loop_ohm == pytest.approx(LOOP_OHM)
    return [current_a * LOOP_OHM for current_a in inrush[:3]]


def test_at_rest_it_is_the_gap_and_the_sensors_margin_over_the_least_resistance(states):
    store, battery = states
    apart = replace(battery, voltage_v=38.0, uncertainty_v=0.2)
    margin_v = MARGIN_V + 0.2 + 0.1
    expected_v = [-1 - margin_v, -1 + margin_v, -1]
    assert span_v(replace(store, uncertainty_v=0.1), apart) == pytest.approx(expected_v)


def test_the_sensors_margin_is_the_configured_margin(states):
    inrush = Interlock(config_of(margins={"voltage_pct": 3})).inrush(*states)
    assert inrush.most_a == pytest.approx(0.03 * 37 / LOOP_OHM)


def test_a_resistance_learnt_high_earns_no_more_credit_than_the_models(states):
    high = [replace(s, parameters=s.parameters._replace(resistance=Range(2, 2, 2))) for s in states]
    assert interlock().inrush(*high).loop_ohm == pytest.approx(0.95 * 0.04 + 0.001)


def test_a_loaded_store_sinks_while_the_contacts_travel(states):
    store, battery = states
    loaded = replace(store, current_a=-100.0, lags_a=[-40.0, 0.0])
    sinks_v = 100 * 0.2 * 0.015 + 0.7 * 2 * 0.005 * 60
    assert span_v(loaded, battery) == pytest.approx([-sinks_v - MARGIN_V, MARGIN_V, 0])


def test_a_charging_converter_leaves_anything_from_all_of_its_voltage_to_none(states):
    store, battery = states
    charged = replace(battery, voltage_v=40.0, current_a=10.0, lags_a=[10.0, 0, 0], charging_a=10.0)
    store_ohm, taken_a = 0.015, 10 * 40 / 37
    gone_v = taken_a * 2 * store_ohm + 10 * 2 * 0.03 + 0.7 * (2 * 0.2 + 10 * 0.2)
    rested_v = 37 + taken_a * store_ohm - (40 - 10 * (0.03 + 0.02 + 0.1))
    assert span_v(store, charged) == pytest.approx(
        [-3 - MARGIN_V, -3 + gone_v + MARGIN_V, rested_v]
    )


@pytest.mark.parametrize(
    ("store_a", "battery_share", "allowed_a"),
    [(0, 1, (80, 57)), (0, 0.5, (71.25, 28.5)), (100, 1, (42.5, 57)), (-200, 1, (80, 37.5))],
)
def test_what_is_allowed_by_the_switch_and_each_store(states, store_a, battery_share, allowed_a):
    store = replace(states[0], current_a=store_a)
    battery = replace(states[1], discharge_share=battery_share, charge_share=battery_share)
    inrush = interlock().inrush(store, battery)
    assert (inrush.allowed_a(DISCHARGE), inrush.allowed_a(CHARGE)) == pytest.approx(allowed_a)


def test_both_ends_of_the_span_must_be_allowed():
    inrush = Inrush(-80, 57, 0, 80, 57, 0.04)
    assert inrush.is_allowed() and not inrush.is_allowed(0.1) and not inrush.is_allowed(-0.1)
    assert inrush.is_allowed(5, stretch=1.1) and inrush.is_allowed(-7, stretch=1.1)


# The battery's share of a step is at first 0.02 / (0.02 + 0.024), and later 0.0375 over that and
# 0.04, or 0.07 on charge. The store's is at most 0.06 / (0.06 + 0.008).
@pytest.mark.parametrize(
    ("sign", "store_a", "inrush_a", "most_a"),
    [
        (CHARGE, 0, (0, 20), (60 - 20) / (0.02 / 0.044)),
        (CHARGE, -30, (0, 20), (60 - 20) / (0.02 / 0.044) - 30),
        (CHARGE, 0, (-70, -60), (150 - 70) / (0.06 / 0.068)),
        (DISCHARGE, 0, (-70, -60), (150 - 70) / (0.0375 / 0.0775)),
        (DISCHARGE, 0, (30, 50), (250 - 50) / (0.06 / 0.068)),
    ],
)
def test_the_limit_that_the_pair_could_still_bear(states, sign, store_a, inrush_a, most_a):
    store, inrush = replace(states[0], current_a=store_a), Inrush(*inrush_a, 0, 80, 57, LOOP_OHM)
    borne = [
        interlock().bears({sign: share * most_a * 37, -sign: 0.0}, inrush, store, states[1])
        for share in (0.99, 1.01)
    ]
    assert borne == [True, False]


def test_on_charge_the_battery_is_sure_of_some_of_its_further_resistance(states):
    # After a lag of 1.5 s the store has 0.0555 Ω, and the battery 0.04 + 0.3 × 0.05.
    slow = states[1].parameters._replace(acceptance_ohm=Range(0.0, 0.05, 0.2))
    battery, inrush = replace(states[1], parameters=slow), Inrush(0, 20, 0, 80, 57, LOOP_OHM)
    lagging = Interlock(config_of(margins={"vcu_lag_s": 1.5}))
    most_w = 37 * (60 - 20) / (0.0555 / 0.1105)
    borne = [
        lagging.bears({CHARGE: share * most_w, DISCHARGE: 0.0}, inrush, states[0], battery)
        for share in (0.99, 1.01)
    ]
    assert borne == [True, False]


def test_a_load_that_may_end_earns_no_credit(states):
    store, idle_w = replace(states[0], current_a=50.0), {CHARGE: 0.0, DISCHARGE: 0.0}
    inrushes = [Inrush(0, most_a, 0, 80, 57, LOOP_OHM) for most_a in (60, 60.1)]
    assert [interlock().bears(idle_w, i, store, states[1]) for i in inrushes] == [True, False]


def test_a_store_at_zero_volts_is_never_joined(states):
    flat, battery = replace(states[0], voltage_v=0.0), replace(states[1], current_a=-1.0)
    inrush = interlock().inrush(flat, battery)
    assert not inrush.is_allowed()
    assert not interlock().bears({CHARGE: 1.0, DISCHARGE: 1.0}, inrush, flat, battery)


def joined_v(store_v, load_a, battery_ohm):
    """The net after 2 s, in small steps: 100 F behind 15 mΩ, and a battery of 37 V."""
    for _ in range(2000):
        net_v = (store_v / 0.015 + 37 / battery_ohm + load_a) / (1 / 0.015 + 1 / battery_ohm)
        store_v += (net_v - store_v) / 0.015 * 0.001 / 100
    return net_v


@pytest.mark.parametrize(
    ("load_a", "battery_a", "battery_ohm", "limit_v"),
    [(-250, 0, 0.05, 30.3), (-250, -40, 0.05, 30.3), (140, 0, 0.15, 43.56)],
)
def test_the_load_that_flows_must_not_take_the_pair_past_the_batterys_voltage(
    states, load_a, battery_a, battery_ohm, limit_v
):
    low_v, high_v = (joined_v(v, load_a, battery_ohm) for v in (30, 40))
    start_v = 30 + 10 * (limit_v - low_v) / (high_v - low_v)
    battery = replace(states[1], current_a=battery_a, voltage_v=37 + 0.03 * battery_a)

    def outlasts(rested_v):
        voltage_v = rested_v
        for _ in range(20):
            load_w = load_a * (voltage_v + limit_v) / 2 - battery_a * battery.voltage_v
            voltage_v = rested_v + 0.01 * load_w / voltage_v
        store = replace(states[0], voltage_v=voltage_v, current_a=load_w / voltage_v)
        return interlock().outlasts(store, battery)

    assert [outlasts(start_v + v) for v in (-0.02, 0.02)] == [load_a > 0, load_a < 0]
