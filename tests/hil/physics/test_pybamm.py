"""PyBaMM's cells as the plant and as the source of a config, against PyBaMM's own simulation."""

import json
from pathlib import Path

import numpy as np
import pytest

from bms.config.load import load_config
from bms.errors import InputError
from bms.physics.cell import PybammCell
from bms.physics.parameters import import_pybamm, load_parameters
from hil.physics.choice import Physics
from hil.plant.store import PlantError
from hil.scores.power import true_power
from hil.system.systems import system_for
from tests.release.user import command
from tests.support.pack import small_pack

CHEN = Physics("pybamm:Chen2020")
CELL = {"limits": {"min_voltage_v": 2.5, "max_discharge_a": 15, "max_charge_a": 8}}
CELL |= {"cell": {"capacity_ah": 5}}


@pytest.fixture(scope="module")
def bpx():
    """One that comes with PyBaMM."""
    (path,) = Path(import_pybamm().__file__).parent.rglob("MolicelP45B*bpx.json")
    return json.loads(path.read_text("utf-8"))


def net_of(config=None, **start):
    return (
        system_for("mine", config or load_config("lipb27", {"store": CELL}), CHEN).rig(**start).net
    )


def test_at_a_10_ms_tick_it_follows_pybamms_own_run_of_the_same_pulses():
    pybamm, net, seen_v = import_pybamm(), net_of(store_soc_pct=100), []
    steps = [(10.0, 8), (0.0, 3), (5.0, 1), (2.0, 8)]
    for drawn_a, duration_s in steps:
        net.load_a = drawn_a
        for _ in range(100 * duration_s):
            net.step(0.0, 0.01)
        seen_v.append(net.store.voltage_v)
    charge = ["Charge at 1 A until 4.2 V", "Hold at 4.2 V for 30 minutes", "Rest for 4 hours"]
    pulses = [pybamm.step.current(drawn_a, duration=s) for drawn_a, s in steps]
    model = pybamm.lithium_ion.SPMe({"thermal": "lumped"})
    experiment = pybamm.Experiment(["Discharge at 1 A for 30 minutes", *charge, *pulses])
    values = pybamm.ParameterValues("Chen2020")
    cycles = pybamm.Simulation(model, parameter_values=values, experiment=experiment).solve().cycles
    assert seen_v == pytest.approx([c["Voltage [V]"].entries[-1] for c in cycles[-4:]], abs=0.006)
    true_c = cycles[-1]["Volume-averaged cell temperature [C]"].entries[-1]
    assert net.store.temperature_c == pytest.approx(true_c, abs=0.03) and true_c > 25.2


def test_its_true_power_ends_at_the_limit_when_it_is_really_drawn():
    config = load_config("lipb27", {"store": CELL})
    net = net_of(config, store_soc_pct=3, temperature_c=-15)
    power_w = true_power(net, [config.store], -1, 2, 10).power_w
    for _ in range(200):
        net.step(-power_w, 0.01)
    assert net.store.voltage_v == pytest.approx(2.5, abs=0.02)
    assert net.power_w == pytest.approx(-power_w)


def test_it_takes_heat_and_a_solver_that_fails_says_where():
    store = net_of(store_soc_pct=3).store
    store.heat(20)
    store.step(0.0, 0.1)
    assert store.temperature_c == pytest.approx(45, abs=0.05)
    with pytest.raises(PlantError, match=r"Chen2020: PyBaMM's solver fails at -50 A"):
        for _ in range(100):
            store.step(-50.0, 10)


def test_a_pack_gets_unequal_cells_around_it():
    string = net_of(small_pack(4), store_soc_pct=50).store
    assert np.mean(string.cells_v()) == pytest.approx(3.75, abs=0.02)
    assert 0 < np.ptp(string.cells_v()) < 0.03 and string.capacity_ah == pytest.approx(27, rel=0.03)


def test_from_a_bpx_file_to_a_scored_campaign_in_two_commands(bpx, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p45b.json").write_text(json.dumps(bpx), "utf-8-sig")
    assert "simulated from p45b.json" in command("bms", "characterize", "p45b.json", "-o", "c.yaml")
    store = load_config("c.yaml").store
    assert (store.chemistry, store.cell.simulated_from) == ("li-ion", "p45b.json")
    assert (store.limits.min_voltage_v, store.limits.max_voltage_v) == (2.5, 4.2)
    assert store.capacity_ah == pytest.approx(4.5, rel=0.05)
    flags = ("--config", "c.yaml", "--physics", "p45b.json", "--runs", 1)
    assert "power at first" in command("bms-hil", "campaign", *flags)


@pytest.mark.parametrize(
    ("name", "chemistry", "max_v"),
    [("prada2013", "lfp", 3.6), ("Sulzer2019", "lead-acid", 14.52), ("Ai2020", "li-ion", 4.2)],
)
def test_chemistry_and_limits_come_from_the_set(name, chemistry, max_v):
    given = load_parameters(f"pybamm:{name}")
    assert (given.chemistry, given.max_v) == (chemistry, pytest.approx(max_v))
    assert import_pybamm().config.check_opt_out()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--pybamm", "Chen202"], "did you mean 'Chen2020'"),
        (["--pybamm", "ECM_Example"], "not of a whole cell"),
        (["cut.json"], "cut.json:1: is not JSON"),
        (["other.json"], "is not a BPX file"),
        (["lacking.json"], "Electrode area"),
        (["other.json", "log.csv"], "give either"),
        (["--pybamm", "Chen2020", "--start-soc", "50"], "none of the options for logs"),
        (["log.csv"], "Missing option --chemistry, --v-min, --v-max"),
        ([], "Missing argument"),
    ],
)
def test_a_mistake_is_named(bpx, arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lacking = json.dumps(bpx).replace('"Electrode area [m2]"', '"Area"')
    for name, text in {"cut": '{"Header": ', "other": "[1]", "lacking": lacking}.items():
        Path(f"{name}.json").write_text(text)
    Path("log.csv").touch()
    assert words in command("bms", "characterize", *arguments, "-o", "c.yaml", status=2)


def test_a_config_of_another_store_is_told_how_to_get_its_own():
    with pytest.raises(InputError, match="bms characterize --pybamm Chen2020"):
        system_for("hess42", load_config("hess42"), CHEN)


def electrode(thickness_m, radius_m, most, ends, ocp_v):
    """Made up, with 1 Ah in a tenth of a square metre."""
    active = 3600 / 96485 / (0.1 * thickness_m * most * (ends[1] - ends[0]))
    return {
        **{"Particle radius [m]": radius_m, "Thickness [m]": thickness_m, "OCP [V]": ocp_v},
        **{"Diffusivity [m2.s-1]": 1e-14, "Conductivity [S.m-1]": 1.0, "Porosity": 0.3},
        **{"Transport efficiency": 0.16, "Reaction rate constant [mol.m-2.s-1]": 2e-5},
        **{"Minimum stoichiometry": ends[0], "Maximum stoichiometry": ends[1]},
        "Surface area per unit volume [m-1]": 3 * active / radius_m,
        "Maximum concentration [mol.m-3]": most,
    }


def test_a_file_of_version_0_with_no_thermal_data_is_lfp_by_its_potential(tmp_path):
    table = {"x": [0, 0.02, 0.1, 0.5, 0.9, 0.97, 1], "y": [4.2, 3.6, 3.44, 3.42, 3.4, 3.3, 2.0]}
    cell = {"Ambient temperature [K]": 298.15, "Electrode area [m2]": 0.1}
    cell |= {"Lower voltage cut-off [V]": 2.2, "Upper voltage cut-off [V]": 3.6}
    cell |= {"Nominal cell capacity [A.h]": 1}
    cell |= {"Number of electrode pairs connected in parallel to make a cell": 1}
    electrolyte = {"Initial concentration [mol.m-3]": 1000, "Cation transference number": 0.3}
    electrolyte |= {"Conductivity [S.m-1]": "0.001 * x", "Diffusivity [m2.s-1]": 3e-10}
    parts = {
        "Cell": cell,
        "Electrolyte": electrolyte,
        "Separator": {"Thickness [m]": 2e-5, "Porosity": 0.45, "Transport efficiency": 0.3},
        "Negative electrode": electrode(
            3e-5, 5e-6, 3e4, (0.01, 0.8), "0.2 - 0.1 * x + exp(-40 * x)"
        ),
        "Positive electrode": electrode(4e-5, 1e-6, 2.1e4, (0.02, 0.95), table),
    }
    content = {"Header": {"BPX": 0.1, "Model": "DFN"}, "Parameterisation": parts}
    (path := tmp_path / "made-up.json").write_text(json.dumps(content))
    cell = PybammCell(load_parameters(str(path)))
    assert cell.parameters.chemistry == "lfp" and "lacks thermal data" in cell.parameters.notes[-1]
    assert cell.capacity_ah == pytest.approx(1, rel=0.03)
    assert 25.1 < cell.must(cell.full, "a", -2, 600).rows[-1, 3] < 40
