import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bms
from bms.soc.registry import ESTIMATORS

CONFIG = bms.load_config("hess42")
TIME_S = np.arange(101.0)


class Stubborn(bms.Estimator):
    def update(self, dt_s, current_a, voltage_v, temperature_c):
        self.soc_pct, self.sigma_pct = temperature_c, 2.0


def test_counting_gives_the_analytic_answer():
    result = bms.estimate(CONFIG, TIME_S, -4, 40, estimator="coulomb", initial_soc_pct=90)
    assert result.charge_ah == pytest.approx(-4 * TIME_S / 3600)
    expected_pct = 90 + 100 * result.charge_ah / CONFIG.store.capacity_ah
    assert result.soc_pct == pytest.approx(expected_pct, abs=0.01)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_finds_a_resting_store(name):
    cell = CONFIG.battery.cell.ocv
    rested_v = 18 * np.interp(50, cell.soc_pct, cell.rows(cell.discharge_v)[-1])
    result = bms.estimate(CONFIG, list(TIME_S), 0, rested_v, estimator=name, store="battery")
    assert result.soc_pct == pytest.approx(50, abs=8)


def test_a_gap_is_unknown_and_widens_the_uncertainty():
    current_a = np.ma.masked_where((TIME_S > 40) & (TIME_S < 60), np.full(101, -1.0))
    whole, holed = (
        bms.estimate(CONFIG, TIME_S, amps, 40, estimator="coulomb", initial_soc_pct=90)
        for amps in (-1, current_a)
    )
    assert np.array_equal(np.isnan(holed.soc_pct), current_a.mask)
    assert holed.soc_sigma_pct[-1] > whole.soc_sigma_pct[-1] + 0.5


def test_ones_own_estimator_runs_as_a_class_and_from_a_config():
    config = bms.load_config("hess42", {"store": {"estimator": f"{__name__}:Stubborn"}})
    for result in (
        bms.estimate("hess42", TIME_S, 0, 40, 33, estimator=Stubborn),
        bms.estimate(config, TIME_S, 0, 40, 33),
    ):
        assert (result.soc_pct[-1], result.soc_sigma_pct[-1]) == (33, 2)


def test_no_samples_give_no_results():
    assert bms.estimate(CONFIG, [], [], []).soc_pct.shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"time_s": [0, 2, 1]}, "backwards at index 2"),
        ({"time_s": [0, np.nan, 2]}, "finite"),
        ({"time_s": np.arange(3).astype("timedelta64[ms]")}, "as seconds"),
        ({"current_a": [1, 2]}, r"current_a has shape \(2,\)"),
        ({"voltage_v": ["a", "b", "c"]}, "voltage_v must be numbers"),
        ({"estimator": "columb"}, "did you mean 'coulomb'"),
        ({"initial_soc_pct": 101}, "0 to 100"),
        ({"store": "batery"}, "did you mean 'battery'"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(bms.InputError, match=words):
        bms.estimate(CONFIG, **{"time_s": [0, 1, 2], "current_a": 0, "voltage_v": 40} | arguments)


def test_importing_the_package_imports_nothing_else():
    code = "import sys, bms; print([m for m in sys.modules if m.startswith(('bms.', 'numpy'))])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_the_manual_names_everything_and_its_examples_run():
    page = (Path(__file__).parents[1] / "docs" / "python-api.md").read_text(encoding="utf-8")
    assert all(f"`bms.{name}" in page and getattr(bms, name) for name in bms.__all__)
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert 0 < names["result"].soc_pct[-1] < 100


def test_the_energies_and_the_power_limits_of_a_capacitor_at_rest():
    config = bms.load_config("ultracap42", {"store": {"health": "as_configured"}})
    voltages_v = np.r_[np.full(20, 40.0), np.nan]
    result = bms.estimate(config, np.arange(21.0), 0.0, voltages_v)
    # 88 F from 40 V down to 27 V, less the drop at 500 W.
    assert result.expected_discharge_energy_wh[19] == pytest.approx(
        88 * (40**2 - 27.6**2) / 7200, rel=0.04
    )
    assert 0.85 < result.discharge_energy_wh[19] / result.expected_discharge_energy_wh[19] < 1
    assert 0 < result.charge_power_10s_w[19] < result.charge_power_2s_w[19] < 150 * 44
    assert np.isnan([result.discharge_power_2s_w[20], result.charge_energy_wh[20]]).all()
