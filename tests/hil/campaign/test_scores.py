"""The truth against the equations of a plain circuit, and the floors under the scores."""

import math

import pytest

from bms.config.load import load_config
from hil.plant.actuators import Converter
from hil.plant.net import Net
from hil.scores.energy import true_energy
from hil.scores.power import true_power
from hil.scores.table import Share, scores_of
from hil.system.systems import system_for
from hil.system.twin import Twin

OHM = 0.05


def config_of(low_v, high_v, capacity_ah, most_a):
    cell = {
        "capacity_ah": capacity_ah,
        "ocv": {"soc_pct": [0, 100], "discharge_v": [low_v, high_v]},
    }
    cell["circuit"] = {"temperature_c": [25], "series_ohm": OHM, "branches": []}
    limits = {"min_voltage_v": 30, "max_voltage_v": 50}
    limits |= {"max_discharge_a": most_a, "max_charge_a": most_a}
    return load_config("li-ion", {"store": {"series": 1, "limits": limits, "cell": cell}})


@pytest.mark.parametrize(
    ("most_a", "sign", "expected_w"),
    [(100, -1, 100 * 35), (100, 1, 100 * 45), (500, -1, 200 * 30), (500, 1, 200 * 50)],
)
def test_the_power_of_a_source_behind_a_resistor(most_a, sign, expected_w):
    store = config_of(39.999, 40.001, 1e4, most_a).store
    for guess_w in (10, 1e5):
        found = true_power(Net(Twin(store, 50)), [store], sign, 10, guess_w)
        assert found.power_w == pytest.approx(expected_w, rel=0.004)


def test_the_power_of_a_capacitor_is_the_one_that_ends_at_its_limit():
    store = config_of(30, 50, 0.5, 1000).store
    power_w = true_power(Net(Twin(store, 50)), [store], -1, 10, 1000).power_w
    emf_v, farad = 40.0, 0.5 * 3600 / 20
    for _ in range(10_000):
        voltage_v = (emf_v + math.sqrt(emf_v**2 - 4 * OHM * power_w)) / 2
        emf_v -= power_w / voltage_v * 1e-3 / farad
    assert voltage_v == pytest.approx(30, abs=0.06)


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_energy_of_a_capacitor_at_a_gentle_power(sign):
    config = config_of(30, 50, 10, 100)
    end_v = 40 + sign * 10 - sign * OHM * 10 / (40 + sign * 10)
    expected_wh = 10 / 20 * abs(end_v**2 - 40**2) / 2
    found = true_energy(Net(Twin(config.store, 50)), config, sign * 10.0)
    assert found.real_wh == pytest.approx(expected_wh, rel=0.005)


def test_a_converter_counts_while_it_helps_and_the_battery_while_it_is_joined():
    config = load_config("hess42")
    net, stores = (
        system_for("hess42", config).rig(store_soc_pct=30).net,
        [config.store, config.battery],
    )

    def most_w():
        return true_power(net, stores, -1, 2, 1000).power_w

    alone_w, net.dcdc = most_w(), Converter()
    net.dcdc.mean_a = 20.0
    assert most_w() == pytest.approx(alone_w, rel=0.005)
    net.dcdc.mean_a = -20.0
    assert most_w() - alone_w == pytest.approx(0.93 * 20 * net.battery.voltage_v, rel=0.06)
    net.switch.closed = True
    assert most_w() > alone_w + 500


def test_a_strings_few_furthest_cells_stand_for_all():
    system = system_for("pack96", config := load_config("pack96")).varied(3)
    net = system.rig(store_soc_pct=8, temperature_c=-10).net
    power_w = true_power(net, [config.store], -1, 10, 1e4).power_w
    for _ in range(1000):
        net.store.step(-power_w / net.store.voltage_v, 0.01)
    assert net.store.lowest_cell_v == pytest.approx(3.0, abs=0.015)


def failing(share, runs=12, **margins):
    config = load_config("ultracap42", {"margins": margins})
    left = 1 - config.margins.current_pct / 100
    samples = [[Share("ChargePower2s", share + n % 2 / 100, True, left, 9.0)] for n in range(runs)]
    return [score.name for score in scores_of(config, samples, own_model=False) if score.fails]


def test_too_low_on_average_fails_unless_the_configs_margins_or_chance_explain_it():
    assert failing(0.7) == ["power once learnt", "ChargePower2s"]
    assert failing(0.94) == failing(0.7, current_pct=30) == failing(0.7, runs=3) == []


@pytest.mark.parametrize(("error_in_sigmas", "fails"), [(0.7, False), (0.1, True)])
def test_so_does_a_sigma_that_is_far_wider_than_the_error(error_in_sigmas, fails):
    samples = [[Share("StoreSocSigma", error_in_sigmas)]] * 10
    (score,) = scores_of(load_config("ultracap42"), samples, own_model=False)
    assert score.fails == fails and score.row()[1] == f"{1 / error_in_sigmas:.1f} times"
