"""The daemon's loop on a clock that the test moves, with the emulated plant as its link."""

import json
import time

import pytest

from bms.config.load import load_config
from bms.core import Core
from bms.daemon.loop import Daemon
from bms.daemon.pacer import Pacer
from bms.daemon.systemd import Systemd
from hil.system.systems import system_named
from tests.support.live import HESS

COMMAND = HESS.get_message_by_name("BMS_Command")


class Bench:
    """Clock, link and state file in one, so that the order of events shows."""

    down = False

    def __init__(self):
        self.rig, self.core = system_named("hess42").rig(), Core(load_config("hess42"))
        self.now_s, self.events, self.each_tick = 0.0, [], lambda: None
        self._sent = []

    def run(self, duration_s):
        pacer = Pacer(0.01, duration_s, lambda: self.now_s, self.sleep)
        Daemon(self.core, self, self, None, Systemd()).run(pacer)
        return self

    def sleep(self, duration_s):
        self.now_s += duration_s

    def receive(self):
        frames, self._sent = self.rig.step(self.now_s, self._sent), []
        self.each_tick()
        return frames

    def send(self, frames):
        self._sent = frames
        for key, data in frames:
            if key & 0x1FFFFFFF == COMMAND.frame_id:
                self.events.append((self.now_s, "command", COMMAND.decode(data, False)))

    def save(self, core):
        self.events.append((self.now_s, "save", json.dumps(core.save())))

    def times_s(self, kind):
        return [time_s for time_s, what, _ in self.events if what == kind]


def test_the_state_is_saved_every_few_seconds_at_ignition_off_and_at_the_end():
    bench = Bench()
    bench.each_tick = lambda: setattr(bench.rig.vcu, "ignition", bench.now_s < 6)
    assert bench.run(7).times_s("save") == pytest.approx([0, 5, 6, 7], abs=0.05)


def test_even_a_bug_commands_the_safe_state_and_then_saves():
    def fail_while_active():
        command = bench.core.status.command
        if command.close or command.dcdc_a:
            raise ZeroDivisionError

    bench = Bench()
    bench.each_tick = fail_while_active
    with pytest.raises(ZeroDivisionError):
        bench.run(60)
    (_, _, command), (_, last, _) = bench.events[-2:]
    assert (command["SwitchCommand"], command["DcdcEnable"], last) == (0, 0, "save")


def test_a_stall_within_a_tick_sends_nothing_stale_and_widens_the_uncertainty():
    def stall():
        if 1.005 < bench.now_s < 2:
            sigmas_pct.append(bench.core.stores[0].gauge.published.sigma_pct)
            bench.now_s += 5
            bench.core.step = step_once_with_a_command

    def step_once_with_a_command(now_s, frames):
        del bench.core.step
        return [*bench.core.step(now_s, frames), (COMMAND.frame_id, b"\xee" * 8)]

    bench, sigmas_pct = Bench(), []
    bench.each_tick = stall
    bench.run(6.05)
    commands = [signals for _, what, signals in bench.events if what == "command"]
    assert COMMAND.decode(b"\xee" * 8, False) not in commands
    assert bench.core.stores[0].gauge.published.sigma_pct > sigmas_pct[0]


def test_a_step_of_the_wall_clock_changes_nothing(monkeypatch):
    stepped, real = Bench(), time.time
    monkeypatch.setattr(time, "time", lambda: real() + (86_400 if stepped.now_s > 1 else 0))
    assert stepped.run(2).events == Bench().run(2).events
