from pathlib import Path

import can
import pytest

from bms.config.load import load_config
from bms.daemon import loop
from bms.daemon.loop import run_daemon
from bms.logs.canlog import CanLog
from tests.support.logs import candump, ivt_traffic, run_replay

ELCON = 0x1806_E5F4
EXAMPLE = str(Path(__file__).parents[2] / "examples" / "elcon.yaml")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.setattr(loop.gc, "freeze", lambda: None)
    monkeypatch.setattr(loop.sys, "setswitchinterval", lambda _: None)

    def with_second(**second):
        buses = {
            "bus": {"interface": "virtual", "channel": "one"},
            "outputs": {"second_bus": second},
        }
        config = load_config(EXAMPLE, buses)
        run_daemon(config, tmp_path / "state.json", tmp_path / "run.log", 0.05)
        return {
            (channel, key & 0x1FFF_FFFF)
            for _, channel, (key, _) in CanLog(tmp_path / "run.log", "text")
        }

    return with_second


def heard(bus):
    return {message.arbitration_id for message in iter(lambda: bus.recv(0), None)}


def test_each_bus_gets_its_own_frames_and_its_own_channel_in_the_log(run):
    with can.Bus("one", "virtual") as first, can.Bus("two", "virtual") as second:
        logged = run(interface="virtual", channel="two")
        on_first, on_second = heard(first), heard(second)
    assert on_second == {ELCON} and on_first and ELCON not in on_first
    assert logged == {("can1", ELCON)} | {("vcan0", number) for number in on_first}


def test_a_second_adapter_that_is_missing_does_not_stop_the_first(run, tmp_path, caplog):
    logged = run(interface="slcan", channel=str(tmp_path / "ttyACM9"))
    assert {channel for channel, _ in logged} == {"vcan0"} and "ttyACM9 is down" in caplog.text


def test_replay_finds_an_input_of_the_second_bus(tmp_path):
    (config := tmp_path / "c.yaml").write_text(
        "extends: ivt-s\noutputs: {second_bus: {channel: can1}}\n"
        "store: {inputs: {current: {bus: second}}}"
    )
    second = candump(ivt_traffic(1, 72)).replace("can0", "can1").splitlines(True)
    lines = map(str.__add__, candump(ivt_traffic(1)).splitlines(True), second)
    (tmp_path / "run.log").write_text("".join(lines))
    rows, _ = run_replay(tmp_path / "run.log", "--config", config, "--channel", "can0")
    assert rows[-1]["charge_ah"] == pytest.approx(0.02)
