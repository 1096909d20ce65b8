"""An FMU that is built here from cell.c, whose equations are at its top."""

import inspect
import math
import re
import shutil
import subprocess
import zipfile
from pathlib import Path

import fmpy
import pytest
from fmpy import fmi2, fmi3

from bms.config.load import load_config
from bms.errors import InputError
from hil.physics.choice import Physics
from hil.plant.store import PlantError
from hil.scores.power import true_power
from hil.system.systems import system_for
from tests.release.user import command

SOURCE = Path(__file__).with_name("cell.c")
USUAL = {"current_a": (0, "input"), "voltage_v": (1, "output"), "temperature_c": (2, "output")}
USUAL |= {
    "soc_pct": (3, "output"),
    "initial_soc_pct": (4, "parameter"),
    "ambient_c": (5, "parameter"),
}
FOREIGN = {"pack.I": (6, "input"), "pack.U_mV": (7, "output"), "pack.T": (8, "output")}
MAP = ["current_a=-pack.I", "voltage_v=pack.U_mV*1e-3", "temperature_c = pack.T - 273.15"]
CONFIG = """extends: li-ion
tick_s: 0.05
store:
  limits: {max_discharge_a: 60, max_charge_a: 40}
  cell:
    capacity_ah: 2
    ocv: {soc_pct: [0, 100], discharge_v: [3.0, 4.1667]}
    circuit: {temperature_c: [25], series_ohm: 0.001667, branches: [{tau_s: 5, ohm: 0.000833}]}
"""


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    if not (compiler := shutil.which("cc")):
        pytest.skip("needs a C compiler")
    folder, own = tmp_path_factory.mktemp("fmu"), SOURCE.read_text("utf-8")
    # FMPy looks up every function of the standard, and the others have nothing to do.
    text = inspect.getsource(fmi2) + inspect.getsource(fmi3)
    names = set(re.findall(r"""["'](fmi[23][A-Z]\w+)["']""", text))
    names |= {
        f"fmi3{verb}{kind}"
        for verb in ("Get", "Set")
        for kind in re.findall(r'\("(\w+)", fmi3', text)
    }
    rest = "".join(f"int {name}() {{ return 0; }}\n" for name in names if f"{name}(" not in own)
    (folder / "all.c").write_text(own + rest, "utf-8")
    subprocess.run(
        [compiler, "-shared", "-fPIC", "-o", "cell.so", "all.c", "-lm"], cwd=folder, check=True
    )
    return folder / "cell.so"


@pytest.fixture
def build(library, tmp_path):
    def build(version=2, variables=USUAL, saves=True, platform=None, kind="CoSimulation"):
        lines = []
        for name, (reference, causality) in variables.items():
            keys = f'name="{name}" valueReference="{reference}" causality="{causality}"'
            keys += ' variability="fixed"' * (causality == "parameter")
            lines.append(
                f"<Float64 {keys}/>"
                if version == 3
                else f"<ScalarVariable {keys}><Real/></ScalarVariable>"
            )
        token, state = ("instantiationToken", "State") if version == 3 else ("guid", "state")
        description = (
            f'<fmiModelDescription fmiVersion="{version}.0" modelName="cell" {token}="x">'
            f'<{kind} modelIdentifier="cell" canGetAndSetFMU{state}="{str(saves).lower()}"/>'
            f"<ModelVariables>{''.join(lines)}</ModelVariables><ModelStructure/></fmiModelDescription>"
        )
        folder = platform or (fmpy.platform_tuple if version == 3 else fmpy.platform)
        ending = ".dll" if platform else fmpy.sharedLibraryExtension
        with zipfile.ZipFile(path := tmp_path / "cell.fmu", "w") as file:
            file.writestr("modelDescription.xml", description)
            file.write(library, f"binaries/{folder}/cell{ending}")
        (tmp_path / "bms.yaml").write_text(CONFIG)
        return path

    return build


def net_of(path, variables=None, **start):
    config = load_config(path.with_name("bms.yaml"))
    return system_for("mine", config, Physics.of(str(path), variables)).rig(**start).net


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("mapped", [False, True])
def test_it_gives_the_voltage_that_its_equations_say(build, version, mapped):
    path = build(version, FOREIGN if mapped else USUAL)
    net = net_of(path, MAP if mapped else None, store_soc_pct=80, temperature_c=10)
    net.load_a = 30
    for _ in range(400):
        net.step(0.0, 0.01)
    soc_pct = (50 if mapped else 80) - 30 * 4 / 72
    expected_v = 36 + 0.14 * soc_pct - 0.02 * 30 + 0.01 * 30 * math.expm1(-4 / 5)
    assert net.store.voltage_v == pytest.approx(expected_v, abs=1e-4)
    assert net.store.temperature_c == pytest.approx((25 if mapped else 10) + 3.6, abs=1e-3)


@pytest.mark.parametrize("version", [2, 3])
def test_a_copy_is_tried_and_leaves_it_as_it_was(build, version):
    net = net_of(path := build(version), store_soc_pct=80)
    store = load_config(path.with_name("bms.yaml")).store
    end_v = 36 + 0.14 * (80 - 60 * 2 / 72) - 0.02 * 60 + 0.6 * math.expm1(-2 / 5)
    assert true_power(net, [store], -1, 2, 100).power_w == pytest.approx(60 * end_v, rel=0.005)
    net.step(0.0, 0.01)
    assert (net.store.soc_pct, net.store.voltage_v) == pytest.approx((80, 47.2))


def test_what_it_cannot_tell_is_not_checked(build, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    build(variables=dict(list(FOREIGN.items())[:2]), saves=False)
    flags = ["--physics", "cell.fmu", *(f"--physics-map={each}" for each in MAP[:2])]
    said = command("bms-hil", "campaign", "-c", "bms.yaml", "--runs", 1, *flags)
    assert "runs its own code" in said and "SocSigma" not in said
    for what in ("power limits", "energy", "the store's SOC", "the store's temperature"):
        assert f"Not checked: {what}" in said
    Path("soc.yaml").write_text(
        "{config: bms.yaml, expect: [{signal: plant.store_soc_pct, above: 0, by_s: 1}]}"
    )
    assert "cannot be checked" in command("bms-hil", "scenario", "soc.yaml", *flags, status=2)


def test_a_scenario_the_demo_and_the_fixture_take_it(build, tmp_path, hil):
    path, config = build(), tmp_path / "bms.yaml"
    (tmp_path / "my.yaml").write_text(
        "{version: 3, config: bms.yaml, physics: cell.fmu, invariants: all, duration_s: 5,"
        " expect: [{signal: plant.voltage_v, above: 44.39, below: 44.41, by_s: 1}]}"
    )
    assert "1 passed" in command("bms-hil", "scenario", tmp_path / "my.yaml")
    said = command("bms-hil", "demo", "-c", config, "--physics", path, "--fast", "--duration", 2)
    assert "emulated by" in said
    bench = hil.start(config, physics=path, store_soc_pct=20)
    bench.expect("StoreSoc", above=17, below=23, by_s=1)


@pytest.mark.parametrize(
    ("how", "variables", "words"),
    [
        ({"variables": FOREIGN}, None, "has no variable current_a"),
        ({}, ["soc_pct=soc"], "has no variable soc; did you mean 'soc_pct'"),
        ({}, ["volts=voltage_v"], "there is no volts"),
        ({}, ["voltage_v"], "should be like"),
        ({}, ["current_a=voltage_v"], "must be an input"),
        ({}, ["current_a=-current_a"], "Charging must be positive"),
        ({}, ["voltage_v=voltage_v*0.1"], "gives 4.44 V at rest"),
        ({"platform": "win32"}, None, "is built for win32"),
        ({"kind": "ModelExchange"}, None, "export it for co-simulation"),
    ],
)
def test_a_mistake_is_named(build, how, variables, words):
    with pytest.raises(InputError, match=words):
        net_of(build(**how), variables)


def test_so_are_a_file_that_is_no_fmu_and_a_step_that_fails(build):
    with pytest.raises(PlantError, match=r"cell\.fmu: its step fails at 0\.01 s and -1000 A"):
        net_of(path := build()).store.step(-1000, 0.01)
    (other := path.with_name("other.fmu")).write_text("text")
    with pytest.raises(InputError, match="is not an FMU"):
        net_of(other)
