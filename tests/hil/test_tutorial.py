"""The tutorial's last step, in its own DBC, on a kernel's vcan0. .ci/check-wheel runs the rest."""

import re
import signal
from contextlib import ExitStack
from pathlib import Path

import cantools
import pytest

from tests.support.live import Observer, Process, eventually, is_number, script

pytestmark = pytest.mark.vcan

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text("utf-8")
# A frame costs about a millisecond in an emulated guest, which may also stall.
PATIENT = """extends: mine.yaml
tick_s: 0.1
startup_s: 600
store: {inputs: {current: {timeout_s: 5}, voltage: {timeout_s: 5}, temperature: {timeout_s: 5}}}
faults: {loop_overrun: {enabled: false}}
"""


def test_plant_and_daemon_meet_in_the_shunts_dbc(tmp_path):
    for name, text in re.findall(r"cat > (\S+) <<END\n(.*?)END\n", TUTORIAL, re.DOTALL):
        (tmp_path / name).write_text(text)
    (tmp_path / "pack.yaml").write_text("extends: li-ion")
    (tmp_path / "patient.yaml").write_text(PATIENT)
    (tmp_path / "load.csv").write_text("time_s,current_a\n0,-12\n600,0\n")
    flags = ("--config", "patient.yaml", "--interface", "socketcan", "--channel", "vcan0")
    shunt = cantools.database.load_file(tmp_path / "shunt.dbc")

    def last_amps():
        frames = re.findall(r" 300#(\w{8})\n", candump.output())
        return shunt.decode_message(0x300, bytes.fromhex(frames[-1]))["Amps"] if frames else 0

    with ExitStack() as stack:
        candump, plant, daemon = (
            stack.enter_context(Process(tmp_path, *command))
            for command in (
                ("candump", "-L", "vcan0"),
                (script("bms-hil"), "plant", *flags, "--drive", "load.csv"),
                (script("bms"), "run", *flags, "--state", "state.json"),
            )
        )
        # The load draws only what the daemon allows, and the shunt counts that as positive.
        eventually(lambda: 10 < last_amps() < 14, lambda: plant.output() + daemon.output(), 0.5)
        with Observer(interface="socketcan", channel="vcan0") as bus:
            said = bus.wait_for("BMS_StoreSoc", lambda signals: is_number(signals["StoreSoc"]))
        assert daemon.end(signal.SIGTERM) == 0 and plant.end(signal.SIGTERM) == 0
        assert said["StoreSoc"] == pytest.approx(float(plant.expect(r"store (\S+) %")[1]), abs=5)
