"""The daemon and the plant on a kernel's vcan0, watched by the real candump: `make test-vcan`."""

import os
import re
import signal
import subprocess
from contextlib import ExitStack

import pytest

from bms.common.bundled import DBC_DIR
from tests.support.live import HESS, Observer, Process, is_number, patient_config, script

pytestmark = pytest.mark.vcan

# A frame costs about a millisecond in an emulated guest.
TICK_S = 0.1
BUS = ("--interface", "socketcan", "--channel", "vcan0")


def set_link(state):
    sudo = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]
    if subprocess.run([*sudo, "ip", "link", "set", "vcan0", state]).returncode:
        pytest.skip("may not take vcan0 down and up")


def wait_for(name, condition):
    only = {"can_id": HESS.get_message_by_name(name).frame_id, "can_mask": 0x1FFFFFFF}
    with Observer(interface="socketcan", channel="vcan0", can_filters=[only]) as bus:
        return bus.wait_for(name, condition)


def energy_is_offered():
    return wait_for("BMS_Energy", lambda signals: is_number(signals["DischargeEnergy"]))


@pytest.fixture
def running(tmp_path):
    """candump, the plant and the daemon, with the loop closed."""
    flags = (*BUS, "--config", patient_config(tmp_path, TICK_S))
    with ExitStack() as stack:
        processes = [
            stack.enter_context(Process(tmp_path, *command))
            for command in (
                ("candump", "-L", "-D", "vcan0"),
                (script("bms-hil"), "plant", *flags),
                (script("bms"), "run", *flags, "--state", "state.json"),
            )
        ]
        processes[2].expect("running on")
        energy_is_offered()
        yield processes


def test_candump_records_the_loop_and_cantools_reads_it(running):
    candump, plant, daemon = running
    wait_for("Store_Electrical", lambda signals: signals["StoreCurrent"] < -5)
    assert daemon.end(signal.SIGTERM) == 0 and "second_bms" not in daemon.output()
    wait_for("Store_Electrical", lambda signals: abs(signals["StoreCurrent"]) < 1)
    assert plant.end(signal.SIGTERM) == 0
    candump.end(signal.SIGTERM)

    decode = [script("cantools"), "decode", "--single-line", DBC_DIR / "hess.dbc"]
    text = subprocess.check_output(decode, input=candump.output(), text=True)
    assert all(re.search(r" :: \w+\(", line) for line in text.splitlines())
    assert max(map(float, re.findall(r" DischargeEnergy: ([\d.]+) Wh", text))) > 50
    published_pct = float(re.findall(r" BatterySoc: ([\d.]+) %", text)[-1])
    assert published_pct == pytest.approx(float(plant.expect(r"battery (\S+) %")[1]), abs=10)
    assert re.findall(r"BMS_Status\(.* State: (\w+)", text)[-1] == "Stopped"
    assert re.findall(r"SwitchCommand: (\w+)", text)[-1] == "Open"


def test_the_link_goes_down_and_up(running):
    candump, _, daemon = running
    set_link("down")
    try:
        daemon.expect("vcan0 is down: Network is down")
        daemon.expect("fault store_signal_late")
    finally:
        set_link("up")
    daemon.expect("vcan0 is up again")
    energy_is_offered()
    assert daemon.end(signal.SIGTERM) == 0 and daemon.output().count("vcan0 is down") == 1
    candump.end(signal.SIGTERM)

    # Commands that had waited out the outage would come in a burst of fifty.
    after = candump.output().split("interface down")[-1]
    command = HESS.get_message_by_name("BMS_Command")
    found = re.findall(rf"\((\S+)\) vcan0 {command.frame_id:08X}#(\w+)", after)
    assert sum(float(time_s) < float(found[0][0]) + TICK_S for time_s, _ in found) <= 4
