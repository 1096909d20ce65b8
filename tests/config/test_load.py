import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from bms.common.bundled import DBC_DIR, presets
from bms.config.base import Section, walk
from bms.config.document import read_yaml
from bms.config.dump import dump_yaml
from bms.config.inputs import Input
from bms.config.load import load_config, old_copy_advice
from bms.errors import InputError

BASE = "version: 1\nextends: hess42\n"
LAUGHS = "a0: &a0 [0]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9))


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "my.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "my.yaml")

    return load


def test_three_lines_change_one_value_and_nothing_else(load):
    mine = load("extends: hess42\nfaults:\n  store: {over_voltage: {threshold: 44.2}}\n")
    preset = dict(walk(load_config("hess42")))
    changed = [k for k, v in walk(mine) if not isinstance(v, Section) and v != preset[k]]
    assert changed == [("faults", "store", "over_voltage", "threshold")]


def test_a_fault_row_can_be_changed_in_part_where_no_file_spells_it_out():
    rule = load_config("lipb27", {"faults": {"store": {"signal_stuck": {"latch": True}}}})
    assert (rule.faults.store.signal_stuck.delay_s, rule.faults.store.signal_stuck.latch) == (
        1,
        True,
    )


@pytest.mark.parametrize("name", presets())
@pytest.mark.parametrize("full", [True, False])
def test_a_written_config_reads_back_the_same_here_and_in_pyyaml(load, tmp_path, name, full):
    config = load_config(name)
    text = dump_yaml(config, full)
    if config.battery or not full:
        assert load(text).model_dump() == config.model_dump()
    else:
        assert load(text).store == config.store
    assert yaml.safe_load(text) == read_yaml(tmp_path / "my.yaml").data


def test_hess42_spells_out_every_threshold_with_a_comment():
    path, config = presets()["hess42"], load_config("hess42")
    lines, text = read_yaml(path).lines, path.read_text("utf-8").splitlines()
    sections = dict(walk(config))
    for keys in sections:
        if isinstance(sections.get(keys[:-1]), Input) or keys[-1] == "enabled":
            continue
        if keys[-1] != "parallel_below_pct":
            assert keys in lines, keys
            number = lines[keys][1]
            assert "#" in text[number - 1] or text[number - 2].lstrip().startswith("#"), keys


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("store:\n limits:\n  max_voltag_v: 4", ":5: store.limits.max_voltag_v: .*'max_voltage_v'"),
        ("stor: {}", ":3: stor: unknown key; did you mean 'store'"),
        ("tick_s: -1", ":3: tick_s: should be greater"),
        ("tick_s: 0,01", ":3: tick_s: should be a number, not '0,01'"),
        ("tick_s: .nan", ":3: tick_s: should be a number"),
        ("tick_s: true", ":3: tick_s: should be a number"),
        ("store: {limits: {min_voltage_v: 50}}", ":3: store.limits: min_voltage_v must be below"),
        ("store: {series: 1}", ":3: store: limits of 27 to 44 V do not fit 1 cell"),
        ("store: {estimator: dinamic}", "did you mean 'dynamic'"),
        ("store: {cell: {circuit: {series_ohm: [1, 2]}}}", "series_ohm needs 6 row"),
        ("store: {cell: {circuit: {series_ohm: [1, x]}}}", r"series_ohm\[1\]: should be a number"),
        ("store: {inputs: {current: {signal: StoreCurent}}}", ":3: .*signal: .*'StoreCurrent'"),
        ("store: {inputs: {current: {signal: Crc}}}", "could be any of"),
        ("store:\n inputs:\n  current:\n   counter: Countr", ":6: .*counter: .*'Counter'"),
        ("store: {inputs: {current: Amps}}", "should hold keys and values, such as 'signal"),
        ("bus: {dbc: [hes.dbc]}", r":3: bus.dbc\[0\]: no file .*'hess.dbc'"),
        ("vcu: {required: false}", "set vcu.required"),
        ("strategy: {hysteresis_pct: 30, modes: {}}", "wider than twice"),
        ("faults: {bad_crc: {severity: fatal}}", "'warn', 'derate' or 'trip', not 'fatal'"),
        ("tick_s: 0.1\ntick_s: 0.2", ":4: 'tick_s' is given twice; the first is on line 3"),
        ("store:\n\tseries: 2", ":4: not valid YAML.*tabs"),
        ("bus:\n  dbc:\n  -\thess.dbc", ":5: not valid YAML.*line 5 has a tab"),
        ("tick_s\t0.1", "not valid YAML.*line 3 has a tab"),
        ("tick_s: 0.1\n  \tstartup_s: 3", ":4: not valid YAML.*line 4 has a tab"),
        ("store: {\n\tseries: 2}\ntick_s: [1", "sequence from line 5$"),
        ("tick\t_s: 0.1", ":3: .* has a tab in it"),
        ("tick_s: 0.1\t0.2", ":3: tick_s: .* has a tab in it"),
        ("---\ntick_s: 1", "a second YAML document"),
        ("store: " + "[" * 100, "nested deeper than the limit"),
        (LAUGHS, "more values"),
    ],
    ids=lambda text: text[:30],
)  # fmt: skip
def test_a_mistake_is_refused_with_its_place_and_cause(load, change, message):
    with pytest.raises(InputError) as error:
        load(BASE + change)
    assert "my.yaml" in str(error.value) and re.search(message, str(error.value)), error.value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not a config"),
        ("version: 2\n", "upgrade"),
        ("version: 1\n", "store: is missing"),
        ("extends: hes42\n", "did you mean 'hess42'"),
        ("extends: my.yaml\n", "leads back"),
    ],
)
def test_a_file_that_is_no_config_says_why(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("value", ["0.02", "2e-2", '"0.02"', ".02", "\u00a00.02"])
def test_a_file_as_people_save_it(load, encoding, value):
    assert load(f"{BASE}tick_s: {value}  # 20 °C\n".replace("\n", "\r\n"), encoding).tick_s == 0.02


def test_a_dbc_is_found_beside_the_file_that_names_it(load, tmp_path):
    (tmp_path / "base").mkdir()
    (tmp_path / "base/own.dbc").write_text(
        'VERSION ""\nBO_ 1 M: 8 X\n SG_ I : 0|8@1+ (1,0) [0|0] "" X'
    )
    (tmp_path / "base/a.yaml").write_text(f"{BASE}bus: {{dbc: [own.dbc]}}\n")
    config = load("extends: base/a.yaml\nstore: {inputs: {current: {signal: M.I}}}")
    assert config.bus.dbc == [str(tmp_path.resolve() / "base/own.dbc"), str(DBC_DIR / "hess.dbc")]


@given(st.text(alphabet="ab1: -[]{},&*\n\t'\"#!|>?\x00<", max_size=30))
def test_no_text_gives_anything_but_a_config_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_text(BASE + text)
    try:
        assert load_config(path).tick_s == 0.01
    except InputError as error:
        assert "any.yaml" in str(error)


def test_the_version_may_be_quoted_like_any_number(load):
    assert load("version: '1'\nextends: hess42\n").version == 1


def test_a_dbc_pasted_from_a_page_is_read(load, tmp_path):
    pasted = 'VERSION ""\nBO_ 256 Pack: 8 Node\n SG_ Amps : 0|16@1- (1,0) [0|0] "A" Node\n'
    (tmp_path / "my.dbc").write_text(pasted.replace(" ", "\u00a0"), "utf-8")
    text = "extends: lipb27\nbus: {dbc: [my.dbc]}\nstore: {inputs: {current: {signal: Amps}}}"
    assert load(text).store.inputs.current.signal == "Amps"


def test_an_old_copy_of_the_dbc_is_named_as_the_cause(load, tmp_path):
    released = next((Path(__file__).parents[1] / "release" / "files").rglob("hess.dbc"))
    (tmp_path / "hess.dbc").write_bytes(released.read_bytes())
    assert "lacks" in old_copy_advice(load("extends: hess42\nbus: {dbc: [hess.dbc]}").bus.dbc)
    assert old_copy_advice(load_config("hess42").bus.dbc) == ""
    with pytest.raises(InputError, match="replace it with"):
        load("extends: pack96\nbus: {dbc: [hess.dbc]}")
