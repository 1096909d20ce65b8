"""The manual's tables and examples, held against the code."""

import re
from pathlib import Path

import pytest

from bms.bus import e2e
from bms.bus.codec import MessageWriter
from bms.config.load import load_config
from bms.core import Core
from bms.outputs import fault_signal
from hil.scenarios import run, schema
from hil.scenarios.load import find_scenarios, load_scenario
from tests.support.bench import HESS

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def rows(name, columns):
    """The cells of each table row of this width that begins with a name in code."""
    lines = (line.strip("|").split("|") for line in page(name).splitlines() if line[:3] == "| `")
    return {r[0].strip(" `"): [c.strip() for c in r[1:]] for r in lines if len(r) == columns}


def example(name, language):
    return re.search(f"```{language}\n(.*?)```", page(name), re.DOTALL)[1]


def test_the_fault_table():
    table, listed = rows("faults", 8), set()
    for name, fault in Core(load_config("hess42")).protection.faults.items():
        listed.add(row := re.sub("^(store|battery)_", "", name))
        _, thresholds, delay_s, hysteresis, severity, latch, _ = table[row]
        threshold = thresholds.split("/")[-1 if name.startswith("battery") else 0]
        rule = fault.rule
        assert float(threshold) == pytest.approx(fault.threshold, rel=5e-4), name
        assert hysteresis == ("2 %" if rule.hysteresis is None else f"{rule.hysteresis:g}"), name
        assert (float(delay_s), severity) == (rule.delay_s, rule.severity), name
        assert latch == ("yes" if rule.latch else "no"), name
        assert HESS.get_message_by_name("BMS_Faults").get_signal_by_name(fault_signal(name))
    assert listed == set(table)


def test_the_message_list_and_the_bus_load():
    table = rows("can", 5)
    assert set(table) == {message.name for message in HESS.messages}
    for message in HESS.messages:
        *numbers, signals = table[message.name]
        expected = [f"{message.frame_id:08X}", message.cycle_time, e2e.data_id(message)]
        assert numbers == list(map(str, expected))
        if not message.name.endswith("Faults"):
            assert re.findall(r"`(\w+)`", signals) == [s.name for s in message.signals[2:]]
    rate_hz = sum(1000 / message.cycle_time for message in HESS.messages)
    assert f"{rate_hz:g} frames a second, which is {rate_hz * 160 / 5000:.1f} %" in page("can")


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
    for section in ("Scenario", "Start", "Leg", "Event", "Expectation", "Without"):
        for key in getattr(schema, section).model_fields:
            assert re.search(f"`{key}[`:]", text), key
    for path in find_scenarios([]):
        assert path.stem.startswith(("store-", "battery-", "pack-")) or f"`{path.stem}`" in text


def test_the_paths_that_the_architecture_names_are_there():
    for path in re.findall(r"`((?:bms|hil|config|dbc)/[\w/.]*)`", page("architecture")):
        assert (ROOT / path).exists(), path
