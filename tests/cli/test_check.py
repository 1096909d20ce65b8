import re
from collections import Counter

import pytest
from typer.testing import CliRunner

from bms.bus.frame import EXTENDED
from bms.checks.preview import Rehearsal
from bms.checks.survey import BusSurvey
from bms.cli.common import build_app
from bms.config.load import load_config
from hil.system.systems import system_named
from tests.support.foreign import EXAMPLES
from tests.support.live import HESS, Process, script

ELECTRICAL = HESS.get_message_by_name("Store_Electrical").frame_id | EXTENDED


def survey(change=lambda tick, frame: frame, preset="hess42", overrides=None):
    """Three seconds of the plant, with the store's current and voltage frame changed."""
    rig, result = system_named("hess42").rig(), BusSurvey(load_config(preset, overrides))
    for tick in range(1, 301):
        frames = [change(tick, f) if f[0] == ELECTRICAL else f for f in rig.step(tick / 100, [])]
        result.take(tick / 100, [frame for frame in frames if frame])
    return result


def finding(result, name="store.inputs.voltage"):
    return next(found for found in result.findings() if found.name == name)


def test_a_healthy_bus_gives_rates_and_values_and_no_complaint():
    result = survey()
    assert finding(result).rate_hz == pytest.approx(100, abs=1)
    assert finding(result, "store.inputs.temperature").rate_hz == pytest.approx(10, abs=0.5)
    assert float(finding(result).values.split()[0]) == pytest.approx(37.2, abs=0.5)
    assert not any(found.problem for found in result.findings()) and not result.notes(Counter())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda tick, f: None, "no frame with id 0x0CFF1081$"),
        (lambda tick, f: (f[0] + 8, f[1]), "0x0CFF1089 differs only in priority or source"),
        (lambda tick, f: (f[0], f[1][:6]), "6 bytes, and the DBC says 8"),
        (lambda tick, f: (f[0], bytes([f[1][0] ^ 1]) + f[1][1:]), "wrong CRC"),
        (lambda tick, f: f if tick % 2 else None, "counter"),
        (lambda tick, f: f if tick < 100 else None, "stopped 2.0 s ago"),
        (lambda tick, f: f if tick % 17 == 0 else None, "too slow"),
    ],
)
def test_each_fault_of_a_sensor_is_named(change, words):
    assert re.search(words, finding(survey(change)).problem)


@pytest.mark.parametrize(
    ("mapping", "words"),
    [({"scale": 1000}, "check scale"), ({"valid_if": {"StoreCurrent": 12345}}, "valid_if")],
)
def test_each_fault_of_a_mapping_is_named(mapping, words):
    assert words in finding(survey(overrides={"store": {"inputs": {"voltage": mapping}}})).problem


def test_the_wrong_preset_is_told_which_fits():
    notes = " ".join(survey(preset="ivt-s").notes(Counter()))
    assert "none of the store's ids" in notes and "--config hess42" in notes


def test_error_frames_point_at_the_bitrate():
    notes = BusSurvey(load_config("hess42")).notes(Counter({"error frames": 9}))
    assert "9 error frames: is the bus at 500000 bit/s" in notes[0]


def check(*flags):
    app, words = build_app("bms", "bms.cli", ["check"], ""), ["check", *map(str, flags)]
    result = CliRunner().invoke(app, words, catch_exceptions=False)
    return result.exit_code, result.output


def test_offline_and_on_a_silent_bus():
    status, output = check()
    assert status == 0 and "Store_Electrical.StoreCurrent" in output
    status, output = check("--interface", "virtual", "--duration", "0.1")
    assert status == 1 and "No frame came" in output


def test_on_slcan_it_sees_the_plant_and_sends_nothing(tmp_path):
    with Process(tmp_path, script("bms-hil"), "plant", "--serve", "127.0.0.1:0") as plant:
        channel = plant.expect(r"socket://\S+")[0]
        flags = ("--interface", "slcan", "--channel", channel)
        with Process(tmp_path, script("bms"), "check", *flags) as process:
            status, output = process.end(), process.output()
        plant.end(15)
    assert status == 0 and re.search(r"store.voltage .* Hz +3\d\.\d", output), output
    assert "Driven for 0.0 s" in plant.output()


def test_each_frame_that_would_be_sent_is_shown():
    status, output = check("--config", EXAMPLES / "elcon.yaml")
    assert status == 0 and "MaxCurrent = min(charge_current_a, 16)" in output
    assert re.search(r"\(second bus\) +0x1806E5F4 +1 s +03D4000001000000 +03D4000001000000", output)
    assert re.search(r"BMS_Energy +0x10FF30F3 +0.1 s +[0-9A-F]{4}F{12}", output)


def test_a_signal_that_nothing_is_mapped_to_is_shown():
    changes = {"outputs": {"messages": {"Elcon_Command": {"signals": {"Control": None}}}}}
    rehearsal = Rehearsal(load_config(EXAMPLES / "elcon.yaml", changes))
    rehearsal.take(0.0, [])
    assert "not mapped" in rehearsal.finish()[0].signals["Control"]


def test_inputs_that_wait_for_a_poll_are_not_blamed():
    result = BusSurvey(load_config(EXAMPLES / "daly.yaml"))
    result.take(1.0, [])
    assert not finding(result).needed and "only when polled" in result.notes(Counter())[0]
