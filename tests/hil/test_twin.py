"""A config's twin, against sums done by hand, and which configs get one."""

import math

import pytest

from bms.common.bundled import presets
from bms.config.load import load_config
from hil.system.systems import SYSTEMS, system_for, system_named
from hil.system.twin import Twin

CELL = {
    "capacity_ah": 10,
    "ocv": {"soc_pct": [0, 100], "discharge_v": [3.0, 4.0], "charge_v": None},
    "circuit": {
        "soc_pct": [0, 100],
        "temperature_c": [0, 40],
        "series_ohm": [0.03, 0.01],
        "branches": [{"tau_s": 10, "ohm": 0.005}],
    },
}


def test_a_step_of_current_gives_the_models_voltage_and_warms_it():
    limits = {"min_voltage_v": 9, "max_voltage_v": 12}
    store = {"series": 3, "parallel": 2, "limits": limits, "full_charge": None, "cell": CELL}
    twin = Twin(load_config("lipb27", {"store": store}).store, 50, 20, 0.8, 1.5)
    for _ in range(100):
        emf_v, ohm = twin.thevenin(0.1)
        twin.step(-4.0, 0.1)
    soc = 0.5 - 4 * 10 / 3600 / 16
    cell_ohm = 1.5 * (0.02 + 0.005 * (1 - math.exp(-1)))
    assert twin.soc_pct == pytest.approx(100 * soc)
    assert twin.voltage_v == pytest.approx(3 * (3 + soc - 2 * cell_ohm), abs=1e-4)
    assert twin.voltage_v == pytest.approx(emf_v - 4 * ohm, abs=1e-5)
    # About 8 J in 1.4 kg.
    assert twin.temperature_c - 20 == pytest.approx(0.0056, rel=0.1)


@pytest.mark.parametrize("name", presets())
def test_every_preset_has_a_plant_and_a_twin_says_so(name):
    assert ("twin" in system_named(name).note) == (name not in SYSTEMS)


@pytest.mark.parametrize(
    ("store", "is_twin"),
    [
        ({"cell": {"capacity_ah": 30}}, False),
        ({"cell": {"capacity_ah": 3}}, True),
        ({"cell": CELL | {"capacity_ah": 27}}, True),
        ({"parallel": 2}, True),
    ],
)
def test_another_cell_does_not_get_the_presets_plant(store, is_twin):
    assert system_for("my", load_config("lipb27", {"store": store})).is_twin == is_twin
