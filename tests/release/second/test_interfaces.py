"""What programs written against the second release rely on. Each list may grow."""

import csv
from contextlib import closing

import cantools
import pytest

import bms
from bms.core import Core
from tests.release.second.scraper import scrapes
from tests.release.second.user import FILES, Bench, PackBench, facts, released_dbc
from tests.release.test_interfaces import FACTS as FIRST_FACTS
from tests.release.test_interfaces import FRAME, LAYOUT, picked
from tests.release.user import HYBRID_AT_REST, command

FACTS = facts()
PACK = FILES / "init" / "pack96.yaml"


@pytest.mark.parametrize("name", sorted(path.name for path in FILES.glob("init/*.dbc")))
def test_no_signal_moves(name, tmp_path):
    """A config that names a DBC which is not beside it gets the bundled one."""
    config = tmp_path / "bms.yaml"
    config.write_text(f"extends: li-ion\nbus: {{dbc: [{name}]}}\n", "utf-8")
    today = cantools.database.load_file(bms.load_config(config).bus.dbc[0], encoding="utf-8")
    for was in released_dbc(name).messages:
        now = today.get_message_by_name(was.name)
        assert picked(now, FRAME) == picked(was, FRAME)
        if data_id := was.dbc.attributes.get("E2EDataId"):
            assert now.dbc.attributes["E2EDataId"].value == data_id.value
        for old in was.signals:
            new, layout = now.get_signal_by_name(old.name), (*LAYOUT, "multiplexer_ids")
            assert picked(new, layout) == picked(old, layout), old.name
            for raw, meaning in (old.choices or {}).items():
                assert str(new.choices[raw]) == str(meaning), old.name


@pytest.mark.parametrize("name", FACTS["commands"])
def test_a_command_takes_every_flag(name):
    """An unknown flag, or one that takes a value where it took none, is refused before --help."""
    assert "Usage" in command(*name.split(), *FACTS["commands"][name].split(), "--help")
    command(*name.split(), "--no-such-flag", "--help", status=2)


def test_a_failed_scenario_gives_status_1_and_keeps_its_log(tmp_path):
    path = tmp_path / "never.yaml"
    path.write_text("version: 2\nexpect: [{signal: State, equals: Stopped, by_s: 0.2}]\n", "utf-8")
    command("bms-hil", "scenario", path, "--logs", tmp_path, status=1)
    assert (tmp_path / "never.log").is_file()


@pytest.mark.parametrize("preset", FACTS["presets"])
def test_a_preset_keeps_its_name(preset):
    assert isinstance(bms.load_config(preset), bms.Config)


@pytest.mark.parametrize("estimator", FACTS["estimators"])
def test_an_estimator_keeps_its_name(estimator):
    result = bms.estimate(FILES / "init" / "lipb27.yaml", [0, 1], 0, 3.877, estimator=estimator)
    assert result.soc_pct == pytest.approx([70, 70], abs=1)


def test_the_bundled_scenarios_keep_their_names():
    """The first release's tests ask for the names that it had already."""
    names = sorted(set(FACTS["scenarios"]) - set(FIRST_FACTS["scenarios"]))
    assert len(command("bms-hil", "scenario", "--list", *names).splitlines()) >= len(names)


def replayed(log, folder):
    """The rows of each file, by the flag that names it."""
    was = FACTS["columns"][log]
    outs = {flag: folder / f"{flag[2:]}.csv" for flag in was["headers"]}
    flags = [word for pair in outs.items() for word in pair]
    command("bms", "replay", FILES / log, "--config", FILES / "init" / was["config"], *flags)
    return {flag: list(csv.reader(p.read_text("utf-8").splitlines())) for flag, p in outs.items()}


@pytest.mark.parametrize("log", FACTS["columns"], ids=lambda log: log.rpartition("/")[2])
def test_replay_keeps_its_columns_in_their_places(log, tmp_path):
    for flag, (header, *rows) in replayed(log, tmp_path).items():
        released = FACTS["columns"][log]["headers"][flag].split(",")
        assert header[: len(released)] == released
        assert {len(row) for row in rows} == {len(header)}


def test_replay_counts_cells_from_1_and_names_the_low_one(tmp_path):
    _, *rows = replayed("cells.csv", tmp_path)["--cells"]
    assert [row[0] for row in rows] == [str(n) for n in range(1, 13)]
    assert {row[0]: row[4] for row in rows if row[4]} == {"5": "low charge"}


def sending(config, names, folder, settings):
    """A core that sends each of these values in a frame of its own, with its place as the id."""
    lines = ['VERSION ""', "BS_:", "BU_: BMS"]
    for n in range(len(names)):
        lines += [f"BO_ {n} M{n}: 4 BMS", f' SG_ S{n} : 0|32@1- (0.001,0) [0|0] "" BMS']
    (dbc := folder / "values.dbc").write_text("\n".join(lines) + "\n", "utf-8")
    messages = {
        f"M{n}": {"period_s": 1, "phase_s": 0, "signals": {f"S{n}": {"value": name, "unknown": -1}}}
        for n, name in enumerate(names)
    }
    bus = {"dbc": [str(FILES / "init" / "hess.dbc"), str(dbc)]}
    return Core(bms.load_config(config, settings | {"bus": bus, "outputs": {"messages": messages}}))


@pytest.mark.parametrize("config", FACTS["values"])
def test_every_output_value_and_fault_keeps_its_name(config, tmp_path):
    was = FACTS["values"][config]
    names = was["names"].split()
    core = sending(FILES / config, names, tmp_path, was["settings"])
    sent = {key for n in range(110) for key, _ in core.step(n / 100, [])}
    assert sent >= set(range(len(names)))
    with pytest.raises(bms.InputError):
        sending(FILES / config, ["no_such_value"], tmp_path, was["settings"])


@pytest.mark.parametrize("config", FACTS["metrics"])
def test_the_metrics_keep_their_names_labels_and_units(config):
    was, now = FACTS["metrics"][config], {}
    with closing(scrapes(FILES / config, patience_s=20)) as each:
        for found in each:
            now = {key: None if was[key] is None else found[key] for key in was if key in found}
            if now == pytest.approx(was):
                break
    assert now == pytest.approx(was)


def test_the_fixture_takes_every_call(hil):
    settings = {"faults": {"store": {"over_temperature": {"threshold": 50, "delay_s": 0.2}}}}
    plant = {"store": {"capacity_pct": 90}}
    bench = hil.start("files/init/li-ion.yaml", settings=settings, plant=plant, store_soc_pct=70)
    assert bench.read("plant.store_soc_pct") == pytest.approx(70, abs=0.1)
    bench.drive(mode="drive", current_a=-5)
    bench.advance(3)
    assert bench.now_s == pytest.approx(3, abs=0.02)
    assert bench.read("plant.store_current_a") == pytest.approx(-5, abs=0.5)
    bench.drive([{"duration_s": 9, "mode": "drive", "power_w": -100}])
    bench.expect("plant.power_w", above=-110, below=-90, by_s=0.5, until_s=0.7)
    bench.drive("town")

    bench.inject(at_s=0.1, signal="store.inputs.temperature", set=55, for_s=5)
    bench.expect("StoreOverTemperature", equals=1, by_s=1)
    assert bench.read("State") == "Tripped"
    with pytest.raises(AssertionError):
        bench.expect("State", equals="Ready", by_s=0.1)
    bench.inject(message="store.inputs.current", spoil="drop")
    bench.advance(1)
    assert bench.read("StoreSoc") is None


def test_pytest_keeps_its_options(pytestconfig):
    for name in ("config", "interface", "channel", "bitrate", "serve", "lead", "slack", "logs"):
        pytestconfig.getoption(f"--hil-{name}")
    assert "*.scenario.yaml" in pytestconfig.getini("hil_scenarios")


def test_an_outside_bench_takes_the_pack_through_precharge():
    core = Core(bms.load_config(PACK))
    bench = PackBench(core)
    heard = bench.run(1.5)
    assert (heard["ContactorState"], heard["Waiting"]) == ("Open", "Contactors")
    heard = bench.run(4, ContactorRequest=1)
    assert bench.states[-4:] == ["Checking", "Precharging", "Closing", "Closed"]
    assert [heard[f"{name}Command"] for name in ("Minus", "Precharge", "Plus")] == [
        "Close",
        "Open",
        "Close",
    ]
    assert (heard["State"], heard["WorstSeverity"]) == ("Ready", "None")
    assert heard["DischargePower2s"] > 1000
    assert heard["StoreCellMax"] == pytest.approx(3.8, abs=0.002)
    assert sorted(bench.cells) == list(range(1, 97))

    core.take_events()
    heard = bench.run(0.3, InterlockLoop=0)
    assert (heard["InterlockOpen"], heard["MinusCommand"], heard["PlusCommand"]) == (
        1,
        "Open",
        "Open",
    )
    assert any("interlock_open" in event.text for event in core.take_events())
    assert bench.hear(core.shutdown())["State"] == "Stopped"


def test_the_hybrid_sends_what_version_2_of_the_dbc_added():
    heard = Bench(Core(bms.load_config(FILES / "init" / "bms.yaml")), HYBRID_AT_REST).run(2.5)
    assert (heard["State"], heard["Waiting"]) == ("Ready", "Nothing")
    assert {"ChargePower10sSetBy", "StoreCapacitySigma", "BatteryResistanceSigma"} <= set(heard)
