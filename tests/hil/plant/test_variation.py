"""Each flaw of a varied plant does what its name says."""

import random
import statistics
from dataclasses import replace

import pytest

from hil.plant.actuators import Converter, Switch
from hil.plant.delay import Adapter
from hil.plant.sensors import EmulatedSensors, Meter, SensorBounds
from hil.plant.ultracap import Ultracap
from hil.plant.variation import DcdcVariation, FrameVariation, SensorVariation, SwitchVariation
from hil.system.systems import SYSTEMS


def test_contacts_bounce_after_their_travel_and_count_as_one_closing():
    switch, seen = Switch(SwitchVariation(close_s=0.05, bounce_s=0.03)), ""
    for _ in range(11):
        switch.step(True, 0.01)
        seen += str(int(switch.closed))
    assert (seen, switch.closings) == ("00001010111", 1)


def test_a_converter_waits_lags_errs_and_saturates():
    def currents_a(setpoint_a):
        dcdc = Converter(DcdcVariation(delay_s=0.05, lag_s=0.1, gain_pct=95, max_current_a=30))
        return [(dcdc.step(setpoint_a, 40, 37, 0.001), dcdc.current_a)[1] for _ in range(1000)]

    rising_a = currents_a(20)
    assert (rising_a[49], rising_a[150], rising_a[-1]) == pytest.approx((0, 12, 19), abs=0.1)
    assert currents_a(-40)[-1] == pytest.approx(-30, abs=0.1)


@pytest.mark.parametrize("precharges", [False, True])
def test_only_a_converter_that_precharges_feeds_a_flat_net(precharges):
    assert (Converter(DcdcVariation(precharges=precharges)).step(-3, 0, 37, 0.1) < 0) == precharges


def test_a_meter_is_noisy_coarse_and_skewed():
    store, rng = Ultracap(), random.Random(0)
    exact = EmulatedSensors(rng, SensorBounds(current_gain=0, voltage_gain=0, current_offset_a=0))
    flaws = SensorVariation(current_noise_a=2, current_step_a=0.5, skew_s=0.02)
    meter, volts = Meter(store, exact, flaws, rng), []
    for _ in range(5):
        store.step(-200, 0.01)
        meter.update(0.01)
        volts.append(store.voltage_v)
    readings_a = [meter.current_a() for _ in range(500)]
    assert meter.voltage_v() == pytest.approx(volts[-3], abs=0.002)
    assert statistics.stdev(readings_a) == pytest.approx(2, rel=0.1)
    assert {reading_a % 0.5 for reading_a in readings_a} == {0}


def test_frames_bunch_but_keep_their_order():
    adapter = Adapter(FrameVariation(jitter_s=0.015, bunch_s=0.04), random.Random(0))
    come = [(tick, sent) for tick in range(100) for sent in adapter.carry(tick / 100, [tick])]
    assert [sent for _, sent in come] == list(range(len(come))) and len(come) > 93
    assert all(tick % 4 == 0 and tick - sent <= 6 for tick, sent in come)


@pytest.mark.parametrize(("name", "voltage_v"), [("hess42", 0), ("lic48", 9), ("lipb27", 4.1)])
def test_a_store_starts_from_a_voltage(name, voltage_v):
    system = replace(SYSTEMS[name].varied(1), profile=SYSTEMS["hess42"].profile)
    store = system.rig(store_voltage_v=voltage_v).net.store
    store.step(0.0, 1.0)
    assert store.voltage_v == pytest.approx(voltage_v, abs=0.01)


def test_the_draws_fill_their_stated_ranges():
    stores = [SYSTEMS["hess42"].varied(seed).variation.store for seed in range(100)]
    for name, ends in {"capacity_pct": (75, 105), "resistance_pct": (80, 220)}.items():
        values = [getattr(store, name) for store in stores]
        assert (min(values), max(values)) == pytest.approx(ends, rel=0.05)
        assert ends[0] <= min(values) and max(values) <= ends[1]
