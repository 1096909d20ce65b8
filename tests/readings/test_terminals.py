"""Twelve cells that rest at 45.6 V hold 60 %, whatever a sensor behind their contactor reads."""

import math
import random

import pytest

from tests.support.foreign import Bus, foreign_config

PACK_V = 45.6


def played(folder, duration_s, volts, amps=lambda t: 0, every_s=0.1, **settings):
    bus, dice = Bus(foreign_config(folder, **settings)), random.Random(2)

    def frames(t):
        voltage_v = min(655.35, max(0, volts(t) + dice.gauss(0, 0.01)))
        return [bus.frame("Pack", Voltage=voltage_v, Current=amps(t), Closed=not 2 <= t < 6)]

    return bus.run(duration_s, frames, every_s)


def assert_never_misled(bus, soc_pct=60):
    assert bus.known_socs == pytest.approx([soc_pct] * len(bus.known_socs), abs=5)
    assert bus.socs[-1] and not bus.core.status.faults


@pytest.mark.parametrize(("from_v", "tau_s"), [(0, 0.1), (0, 2), (38, 0.5)])
def test_a_precharge_does_not_seed_soc(tmp_path, from_v, tau_s):
    def gap_v(t):
        return (PACK_V - from_v) * math.exp(-t / tau_s)

    bus = played(tmp_path, 2 + 8 * tau_s, lambda t: PACK_V - gap_v(t), lambda t: -gap_v(t) / 20)
    assert_never_misled(bus)


@pytest.mark.parametrize("tau_s", [0.02, 0.5, 3, 60])
@pytest.mark.parametrize("estimator", ["adaptive", "voltage"])
def test_a_link_that_decays_and_comes_back_latches_nothing(tmp_path, tau_s, estimator):
    def volts(t):
        return PACK_V * math.exp((2 - t) / tau_s) if 2 <= t < 12 else PACK_V

    bus = played(tmp_path, 15, volts, store={"estimator": estimator})
    assert bus.known_socs == pytest.approx([60] * len(bus.known_socs), abs=10)
    assert bus.socs[230] is None and bus.socs[-1] == pytest.approx(60, abs=2)
    assert not bus.core.status.faults and len(bus.says("open contactor")) == 1


@pytest.mark.parametrize(
    "inputs", [{"behind_contactor": True}, {"connected": {"signal": "Closed"}}]
)
def test_a_contactor_that_the_config_knows_of_is_no_fault_at_all(tmp_path, inputs):
    bus = played(
        tmp_path, 8, lambda t: PACK_V * (math.exp(6 - 3 * t) if 2 <= t < 6 else 1), inputs=inputs
    )
    assert_never_misled(bus)
    assert bus.socs[100] is None and not bus.texts


@pytest.mark.parametrize(
    ("voltage_v", "current_a"), [(655.35, 0), (PACK_V, 3276.7), (63.6, -400), (0, 0), (22, 0)]
)
def test_a_start_up_value_that_no_such_store_has(tmp_path, voltage_v, current_a):
    bus = played(
        tmp_path, 4, lambda t: voltage_v if t < 1.5 else PACK_V, lambda t: current_a * (t < 1.5)
    )
    assert_never_misled(bus)
    assert not any(bus.socs[:30]) and bus.charge_ah == 0


@pytest.mark.parametrize(
    ("link_v", "before_a"),
    [(lambda t: 38 + 7.6 * math.exp(-t / 0.3), 0), (lambda t: 50.3, 5), (lambda t: 39, -5)],
    ids=["a load locks out", "a charger drives it up", "another source holds it"],
)
def test_a_link_that_stands_at_a_voltage_the_store_could_have(tmp_path, link_v, before_a):
    def volts(t):
        return link_v(t - 2) if 2 <= t < 9 else PACK_V

    assert_never_misled(played(tmp_path, 11, volts, lambda t: before_a * (t < 2)))


def test_a_store_that_was_charged_during_a_silence_is_no_link(tmp_path):
    bus = played(tmp_path, 1, lambda t: PACK_V, lambda t: -20).run(2)
    assert bus.run(0.3, lambda _: [bus.frame("Pack", Voltage=49.5)]).socs[-1]
    assert not bus.says("contactor")


def test_a_real_over_voltage_at_the_start_still_trips(tmp_path):
    assert "store_over_voltage" in played(tmp_path, 1, lambda t: 60).core.status.faults


def test_a_deeply_discharged_pack_is_known_once_it_takes_a_charge(tmp_path):
    bus = played(tmp_path, 4, lambda t: 30, lambda t: 3 * (t >= 2))
    assert bus.socs[39] is None and bus.socs[-1] == pytest.approx(0, abs=1)
    assert played(tmp_path, 0.1, lambda t: 30, inputs={"behind_contactor": False}).socs[0] < 1


def test_a_load_whose_voltage_comes_before_its_current_is_no_contactor(tmp_path):
    bus = played(tmp_path, 3, lambda t: PACK_V - 3 * (t >= 1), lambda t: -150 * (t >= 1.1))
    assert all(bus.socs[4:]) and not bus.texts


def test_relaxing_after_a_hard_charge_is_no_contactor(tmp_path):
    def volts(t):
        return PACK_V + (4 if t < 2 else 2 * math.exp((2 - t) / 3))

    bus = played(
        tmp_path,
        10,
        volts,
        lambda t: 95 * (t < 2),
        faults={"store": {"signal_stuck": {"enabled": False}}},
    )
    assert not bus.texts and all(bus.socs)


def test_a_voltage_sensor_that_jumps_at_rest_is_still_found_out(tmp_path):
    assert "store_signal_implausible" in played(tmp_path, 8, lambda t: PACK_V - 7 * (t >= 2)).faults


def test_an_ultracapacitor_is_not_taken_for_empty_behind_its_contactor(tmp_path):
    def volts(t):
        return 38 * (1 - math.exp(min(0, 2 - t) / 0.4))

    bus = played(tmp_path, 7, volts, preset="ultracap42")
    assert_never_misled(bus, played(tmp_path, 1, lambda t: 38, preset="ultracap42").socs[-1])


def test_a_flat_ultracapacitor_shows_itself_by_taking_a_charge(tmp_path):
    bus = played(
        tmp_path, 3, lambda t: 0.2 * max(0, t - 1), lambda t: 15 * (t >= 1), preset="ultracap42"
    )
    assert bus.socs[19] is None and bus.socs[-1] == pytest.approx(0, abs=1)
