"""The circuit against Kirchhoff's laws, the battery against its rating, and the sensors' bounds."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.plant.net import Net
from hil.plant.sensors import EmulatedSensors
from hil.plant.ultracap import Ultracap
from hil.plant.vrla import Vrla


def discharged_ah(current_a, temperature_c=25):
    battery, seconds = Vrla(100, temperature_c), 0
    while battery.voltage_v > 31.5:
        battery.step(-current_a, 5)
        seconds += 5
    return current_a * seconds / 3600


def test_the_system_has_the_papers_capacity_at_c_5():
    assert discharged_ah(2.83) + Ultracap().capacity_ah == pytest.approx(14.56, rel=0.015)


def test_the_battery_gives_less_when_hurried_or_cold():
    assert discharged_ah(14, -20) < discharged_ah(14) < 0.9 * discharged_ah(2.83)


def test_the_battery_accepts_less_when_full_or_cold():
    def accepted_a(soc_pct, temperature_c):
        battery = Vrla(soc_pct, temperature_c)
        for _ in range(100):
            emf_v, ohm = battery.thevenin(0.05)
            battery.step((43 - emf_v) / ohm, 0.05)
        return battery.current_a

    assert accepted_a(50, 25) > 1.5 * max(accepted_a(90, 25), accepted_a(50, -20))


@given(st.floats(-5000, 3300), st.booleans())
def test_the_terminals_deliver_the_power_that_the_net_is_asked_for(power_w, close):
    net = Net(Ultracap(), Vrla())
    for _ in range(50):
        net.step(power_w, 0.01, close)
    store, battery = net.stores
    assert store.voltage_v * (store.current_a + battery.current_a) == pytest.approx(power_w, abs=1)
    if close:
        drop_v = battery.current_a * net.switch.ohm
        assert store.voltage_v - battery.voltage_v == pytest.approx(drop_v, abs=0.005)


@pytest.mark.parametrize("setpoint_a", [-100, -14, 14])
def test_the_converter_loses_energy_either_way_and_limits_its_current(setpoint_a):
    net = Net(Ultracap(), Vrla())
    for _ in range(50):
        net.step(0, 0.01, dcdc_a=setpoint_a)
    into_w, out_w = sorted((abs(s.voltage_v * s.current_a) for s in net.stores), reverse=True)
    assert 0.9 < out_w / into_w < 0.96
    assert sum(store.voltage_v * store.current_a for store in net.stores) < 0
    assert net.battery.current_a == pytest.approx(max(setpoint_a, -42), abs=0.01)


def test_the_switch_takes_its_time():
    net, positions = Net(Ultracap(), Vrla()), ""
    for close in "1111000":
        net.step(0, 0.01, close == "1")
        positions += str(int(net.switch.feedback))
    assert positions == "0011100"


@given(st.integers(0, 1000), st.floats(-250, 150), st.floats(27, 44))
def test_sensors_err_within_the_papers_bounds(seed, current_a, voltage_v):
    sensors = EmulatedSensors(random.Random(seed))
    bound_a = abs(current_a) * (0.02 if abs(current_a) < 10 else 0.01)
    # Offset, noise and conversion add less than five steps of the converter.
    assert abs(sensors.current_a(current_a) - current_a) <= bound_a + 5 * 600 / 2**16
    assert abs(sensors.voltage_v(voltage_v) - voltage_v) <= 0.005 * voltage_v + 3 * 50 / 2**16


@pytest.mark.parametrize("load_a", [1.0, -1.0])
def test_a_small_load_keeps_its_current_when_the_voltage_leaps(load_a):
    net = Net(Ultracap())
    net.load_a = load_a
    net.step(5000, 0.01)
    net.step(0, 0.01)
    assert net.store.current_a == pytest.approx(-load_a)
