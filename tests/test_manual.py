"""The manual's tables and examples, held against the code."""

import re
from pathlib import Path

import pytest
import typer.main

import bms.cli
import hil.cli
from bms.bus import e2e
from bms.bus.codec import MessageWriter
from bms.cli.common import build_app
from bms.config.faults import Faults, StoreFaults
from bms.config.load import load_config, presets
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.core import Core
from bms.publish.outputs import fault_signal
from hil.scenarios import run, schema
from hil.scenarios.load import find_scenarios, load_scenario
from tests.support.bench import HESS

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def rows(name, columns):
    """The cells of each table row of this width that begins with a name in code."""
    lines = (line.strip("|").split("|") for line in page(name).splitlines() if line[:3] == "| `")
    return {r[0].strip(" `"): [c.strip() for c in r[1:]] for r in lines if len(r) == columns}


def example(name, language):
    return re.search(f"```{language}\n(.*?)```", page(name), re.DOTALL)[1]


def prose(path):
    return re.sub("```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)


def section(text, title):
    return re.search(f"^## {title}\n(.*?)(?=^## |\\Z)", text, re.DOTALL | re.MULTILINE)[1]


def first_column(text):
    """The names in code in the first cell of each table row."""
    return set(re.findall("`([^`]+)`", " ".join(re.findall(r"^\|([^|]*)", text, re.MULTILINE))))


def links(path):
    """Each relative link's file, and its anchor or an empty string."""
    for target in re.findall(r"\]\((?!https?://)([^)]*)\)", prose(path)):
        file, _, anchor = target.partition("#")
        yield (path.parent / file).resolve() if file else path.resolve(), anchor


def anchors(path):
    """As GitHub makes them of the headings."""
    titles = re.findall("^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for file, anchor in links(path):
        assert file.exists(), file
        assert not anchor or anchor in anchors(file), f"{file.name}#{anchor}"


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    listed = re.findall(r"\(docs/(.*?)\)", section(prose(README), "Manual"))
    assert sorted(listed) == [path.name for path in PAGES[1:]]
    linked = {file for path in PAGES for file, _ in links(path)}
    assert {path.resolve() for path in (ROOT / "docs" / "images").iterdir()} <= linked


def test_the_headline_figures_are_those_of_the_results():
    number = r"\d+\.\d+"
    figures = set(re.findall(number, section(prose(README), "Headline figures")))
    assert figures and figures <= set(re.findall(number, page("results")))


def test_every_command_and_flag_is_in_the_manual():
    manual = "".join(path.read_text("utf-8") for path in PAGES)
    commands, flags = set(), set()
    for program, package in (("bms", bms.cli), ("bms-hil", hil.cli)):
        app = typer.main.get_command(build_app(program, package.__name__, package.COMMANDS, ""))
        for name, command in app.commands.items():
            commands.add(f"{program} {name}")
            flags |= {flag for p in command.params for flag in p.opts if flag.startswith("--")}
    assert first_column(section(page("overview"), "Commands")) == commands
    assert flags <= set(re.findall(r"--[\w-]+", manual))


def test_the_presets_and_the_sections_of_a_config():
    text = page("config")
    assert first_column(text[: text.index("\n## ")]) == set(presets())
    keys = {*Config.model_fields, *StoreConfig.model_fields} - {"version"}
    assert first_column(section(text, "Sections")) == keys


def test_every_fault_is_on_one_page():
    defined = [name for table in (Faults(), StoreFaults()) for name, _, _ in table.rows()]
    listed = [*rows("faults", 8), *first_column(section(page("packs"), "Faults"))]
    assert sorted(listed) == sorted(defined)


def test_the_fault_table():
    table, listed = rows("faults", 8), set()
    for name, fault in Core(load_config("hess42")).safety.faults.items():
        listed.add(row := re.sub("^(store|battery)_", "", name))
        _, thresholds, delay_s, hysteresis, severity, latch, _ = table[row]
        threshold = thresholds.split("/")[-1 if name.startswith("battery") else 0]
        rule = fault.rule
        assert float(threshold) == pytest.approx(fault.threshold, rel=5e-4), name
        assert hysteresis == ("2 %" if rule.hysteresis is None else f"{rule.hysteresis:g}"), name
        assert (float(delay_s), severity) == (rule.delay_s, rule.severity), name
        assert latch == ("yes" if rule.latch else "no"), name
        assert any(s.name == fault_signal(name) for m in HESS.messages for s in m.signals)
    assert listed | {"deep_discharge"} == set(table)


def test_each_hazard_names_tests_that_exist():
    names = {path.stem for path in find_scenarios([])}
    for tests in re.findall(r"^\|.*\|.*\|.*\| (`.*) \|$", page("safety"), re.MULTILINE):
        for name in re.findall("`(.*?)`", tests):
            assert name in names or (ROOT / name).exists(), name


def test_the_message_list_and_the_bus_load():
    table = rows("can", 5)
    assert set(table) == {message.name for message in HESS.messages}
    for message in HESS.messages:
        *numbers, signals = table[message.name]
        expected = [f"{message.frame_id:08X}", message.cycle_time, e2e.data_id(message)]
        assert numbers == list(map(str, expected))
        if not message.name.endswith("Faults"):
            assert re.findall(r"`(\w+)`", signals) == [s.name for s in message.signals[2:]]
    text = page("can")
    for left_out in (set(), first_column(section(text, "For a whole pack"))):
        rate_hz = sum(1000 / m.cycle_time for m in HESS.messages if m.name not in left_out)
        assert f"{rate_hz:g} frames a second, which is {rate_hz * 160 / 5000:.1f} %" in text


def test_the_values_of_every_enumerated_signal():
    listed = {}
    for names, values in re.findall(r"^\| (`.*) \| (.*) \|", section(page("can"), "Values"), re.M):
        for name in re.findall("`(.*?)`", names):
            listed[name.replace("…", ".+")] = re.sub(r" \(.*?\)", "", values).split(", ")
    for signal in (signal for message in HESS.messages for signal in message.signals):
        choices = {n: str(c) for n, c in (signal.choices or {}).items() if c != "Not available"}
        found = [
            dict(enumerate(v)) for name, v in listed.items() if re.fullmatch(name, signal.name)
        ]
        assert found == ([choices] if choices else []), signal.name


def test_the_values_that_a_config_can_send():
    poll = {"id": 1, "data": [0], "period_s": 1}
    values = Core(load_config("pack96", {"outputs": {"messages": {"Poll": poll}}})).mapped.values
    text = page("outputs")
    listed = first_column(section(text, "The values") + section(text, "The values of a pack"))
    assert listed <= set(values)
    # The page gives one of each kind, and says "likewise" for the others.
    for name in values:
        like = re.sub(r"cell\d+", "cell7", name.replace("discharge", "charge"))
        like = re.sub(
            "^fault_.*", "fault_store_over_voltage", like.replace("10s_cause", "2s_cause")
        )
        assert name.startswith("_") or like in listed, name


def test_the_crc_recipe():
    names = {}
    exec(example("can", "python"), names)
    writer = MessageWriter(HESS.get_message_by_name("VCU_Command"), ["Ignition", "Mode"])
    for counter in range(20):
        data = bytearray.fromhex("0010040000000000")
        assert names["protect"](data, counter, 2) == writer.frame(1, 4)[1]


def test_the_table_of_modes():
    modes = load_config("hess42", {"strategy": {"modes": {}}}).strategy.modes
    assert {name: list(map(float, cells[:3])) for name, cells in rows("control", 5).items()} == {
        name: [value for _, value in window] for name, window in modes
    }


def test_the_example_scenario_passes_and_proves_its_protection(tmp_path):
    (tmp_path / "my.yaml").write_text(example("scenarios", "yaml"))
    result = run.proved(load_scenario(tmp_path / "my.yaml"))
    assert (result.failures, result.skipped) == ([], None)


def test_every_scenario_key_and_bundled_name_is_listed():
    text = page("scenarios")
    for part in ("Scenario", "Start", "Leg", "ScenarioEvent", "Expectation", "Without"):
        for key in getattr(schema, part).model_fields:
            assert re.search(f"`{key}[`:]", text), key
    for path in find_scenarios([]):
        assert path.stem.startswith(("store-", "battery-", "pack-")) or f"`{path.stem}`" in text


def test_the_paths_that_the_architecture_names_are_there():
    for path in re.findall(
        r"`((?:bms|hil|config|dbc|examples|scripts|tests)/[\w/.]*)`", page("architecture")
    ):
        assert (ROOT / path).exists(), path
