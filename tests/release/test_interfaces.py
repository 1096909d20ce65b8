"""What programs written against the release rely on. Each list may grow."""

import csv
import inspect
import json
import logging

import cantools
import numpy as np
import pytest

import bms
from bms.core import Core
from tests.release.user import FILES, HYBRID_AT_REST, Bench, Odometer, command, released_dbc

FACTS = json.loads((FILES / "facts.json").read_text("utf-8"))
DBCS = {"hess42": "hess.dbc", "ivt-s": "ivt-s.dbc", "bmw-i3": "bmw-i3.dbc"}
FRAME = ("frame_id", "is_extended_frame", "length", "cycle_time", "senders")
LAYOUT = ("start", "length", "byte_order", "is_signed", "scale", "offset", "unit")


def picked(thing, names):
    return {name: getattr(thing, name) for name in names}


@pytest.mark.parametrize("preset", DBCS)
def test_no_signal_moves(preset, tmp_path):
    command("bms", "init", tmp_path, "--config", preset)
    today = cantools.database.load_file(tmp_path / DBCS[preset], encoding="utf-8")
    for was in released_dbc(DBCS[preset]).messages:
        now = today.get_message_by_name(was.name)
        assert picked(now, FRAME) == picked(was, FRAME)
        if data_id := was.dbc.attributes.get("E2EDataId"):
            assert now.dbc.attributes["E2EDataId"].value == data_id.value
        for old in was.signals:
            new = now.get_signal_by_name(old.name)
            assert picked(new, LAYOUT) == picked(old, LAYOUT)
            for raw, meaning in (old.choices or {}).items():
                assert str(new.choices[raw]) == str(meaning)


@pytest.mark.parametrize("name", FACTS["commands"])
def test_a_command_takes_every_flag(name):
    """An unknown flag, or one that takes a value where it took none, is refused before --help."""
    assert "Usage" in command(*name.split(), *FACTS["commands"][name].split(), "--help")
    command(*name.split(), "--no-such-flag", "--help", status=2)


@pytest.mark.parametrize("program", ["bms", "bms-hil"])
def test_the_version_is_printed(program):
    assert command(program, "--version")[0].isdigit()


def test_bad_input_gives_status_2(tmp_path):
    command("bms", "check", "--config", tmp_path / "missing.yaml", status=2)


@pytest.mark.parametrize("preset", FACTS["presets"])
def test_a_preset_keeps_its_name(preset):
    command("bms", "check", "--config", preset)


def test_the_bundled_scenarios_keep_their_names():
    listed = command("bms-hil", "scenario", "--list", *FACTS["scenarios"])
    assert len(listed.splitlines()) >= len(FACTS["scenarios"])
    command("bms-hil", "scenario", "--list", "no-such-scenario", status=2)


@pytest.mark.parametrize("log", FACTS["columns"])
def test_replay_keeps_its_columns(log, tmp_path):
    preset, out = "hess42" if log == "hess42.log" else "lipb27", tmp_path / "out.csv"
    command("bms", "replay", FILES / log, "--config", preset, "--out", out)
    *_, last = csv.DictReader(out.read_text("utf-8").splitlines())
    released = FACTS["columns"][log].split(",")
    assert [name for name in last if name in released] == released
    assert list(last)[:6] == released[:6]
    assert 0 < float(last["soc_pct"]) < 100
    if log == "table.csv":
        assert (float(last["time_s"]), float(last["charge_ah"])) == pytest.approx((180, -1.35))


def test_the_public_names_and_arguments():
    assert {"Config", "Estimate", "Estimator", "InputError", "estimate", "load_config"} <= set(
        bms.__all__
    )
    for function, names in {
        bms.load_config: "source overrides",
        bms.estimate: "config time_s current_a voltage_v temperature_c",
        bms.Estimator.__init__: "self store model",
        bms.Estimator.update: "self dt_s current_a voltage_v temperature_c",
        bms.Estimator.from_voltage: "self current_a voltage_v temperature_c",
        Core.step: "self now_s frames",
        Core.restore: "self state off_s",
    }.items():
        assert f"{' '.join(inspect.signature(function).parameters)} ".startswith(f"{names} ")
    assert issubclass(bms.InputError, ValueError)
    with pytest.raises(bms.InputError):
        bms.load_config("hess42", {"store": {"series": "many"}})


def test_estimate_counts_charge():
    config = bms.load_config("hess42", {"battery": {"assumed_temperature_c": 20}})
    assert isinstance(config, bms.Config)
    assert config.battery.assumed_temperature_c == 20
    time_s = np.arange(61.0)
    options = {"estimator": Odometer, "initial_soc_pct": 80, "store": "battery"}
    result = bms.estimate(config, time_s, -6, [37.0] * 61, **options)
    assert isinstance(result, bms.Estimate)
    assert result.time_s == pytest.approx(time_s)
    assert result.charge_ah == pytest.approx(-time_s / 600)
    assert result.soc_pct[-1] == pytest.approx(80 - 10 / config.battery.capacity_ah)
    assert result.soc_sigma_pct[-1] == pytest.approx(0.1 + 1 / 60)


class FromVoltage(bms.Estimator):
    def update(self, dt_s, current_a, voltage_v, temperature_c):
        self.soc_pct, self.sigma_pct = self.from_voltage(current_a, voltage_v, temperature_c)


@pytest.mark.parametrize(
    "estimator", [*(name for name in FACTS["states"] if name not in ("own", "hybrid")), FromVoltage]
)
def test_an_estimator_finds_a_resting_cell_and_leaves_a_gap_unknown(estimator):
    volts = [3.877, 3.877, np.nan, 3.877]
    result = bms.estimate(str(FILES / "init" / "lipb27.yaml"), range(4), 0, volts, 25,
                          estimator=estimator)  # fmt: skip
    assert result.soc_pct == pytest.approx([70, 70, np.nan, 70], abs=1, nan_ok=True)


def test_an_outside_bench_drives_the_core():
    config = bms.load_config("hess42")
    core = Core(config)
    bench = Bench(core, HYBRID_AT_REST)
    assert bench.run(1.2)["State"] == "Ready"
    sent = {signal.name for m in released_dbc().messages if m.senders == ["BMS"]
            for signal in m.signals}  # fmt: skip
    assert set(bench.heard) == sent
    core.take_events()
    core.wants_save = False

    assert bench.run(0.6, SwitchPosition=1)["SwitchWelded"] == 1
    assert core.wants_save
    (event,) = (each for each in core.take_events() if "switch_welded" in each.text)
    assert 1.2 < event.time_s < 1.8
    assert event.level >= logging.WARNING
    assert core.take_events() == []

    again = Core(config)
    again.restore(json.loads(json.dumps(core.save())), 1.0)
    heard = Bench(again, HYBRID_AT_REST).run(0.3)
    assert heard["SwitchWelded"] == 1
    assert heard["StoreSoc"] == pytest.approx(bench.heard["StoreSoc"], abs=0.5)
    with pytest.raises((ValueError, KeyError, TypeError)):
        Core(config).restore({"stores": 1}, 0.0)

    last = bench.hear(core.shutdown())
    assert (last["State"], last["SwitchCommand"], last["DcdcEnable"]) == ("Stopped", "Open", "Off")
    assert last["DischargePower2s"] == last["DischargeEnergy"] == "Not available"
