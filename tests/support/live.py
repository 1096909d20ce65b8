"""For tests in real time. They wait for what must happen, and never for a fixed time."""

import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import can
import cantools

from bms.common.bundled import DBC_DIR

# Only a test that is about to fail waits this long.
PATIENCE_S = 120.0
HESS = cantools.database.load_file(DBC_DIR / "hess.dbc", encoding="utf-8")


def eventually(condition, explain=lambda: "", pause_s=0.01):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline_s, f"it never happened\n{explain()}"
        time.sleep(pause_s)
    return result


def script(name):
    return str(Path(sys.executable).with_name(name))


def patient_config(folder, tick_s=0.01, timeout_s=5.0, more=""):
    """hess42 with time-outs and delays that a loaded machine does not set off."""
    slow = f"{{timeout_s: {timeout_s}}}"
    inputs = f"{{inputs: {{current: {slow}, voltage: {slow}, temperature: {slow}}}}}"
    delayed = ("switch_welded", "switch_unresponsive", "voltage_mismatch", "dcdc_not_following")
    faults = ", ".join(f"{name}: {{delay_s: 600}}" for name in delayed)
    path = folder / "patient.yaml"
    path.write_text(
        f"version: 1\nextends: hess42\ntick_s: {tick_s}\nstartup_s: 600\n"
        f"vcu: {{ignition: {slow}, mode: {slow}}}\nstore: {inputs}\nbattery: {inputs}\n"
        f"switch: {{feedback: {slow}}}\ndcdc: {{feedback: {slow}}}\n"
        f"faults: {{{faults}, loop_overrun: {{enabled: false}}}}\n{more}"
    )
    return path


class Process:
    """A command whose output goes to a file, and whose default state goes to `folder`."""

    def __init__(self, folder, *command, env=None):
        self._path = folder / f"output-{time.monotonic_ns()}.txt"
        env = {**os.environ, "XDG_STATE_HOME": str(folder), "HOME": str(folder), **(env or {})}
        with self._path.open("wb") as file:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=folder,
                env=env,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()

    def output(self):
        return self._path.read_text(errors="replace")

    def expect(self, pattern):
        def found():
            ended = self.popen.poll() is not None
            match = re.search(pattern, self.output())
            assert match or not ended, f"it ended without '{pattern}':\n{self.output()}"
            return match

        return eventually(found, self.output, pause_s=0.05)

    def end(self, signal=None):
        if signal:
            self.popen.send_signal(signal)
        status = self.popen.wait(PATIENCE_S)
        assert "Traceback" not in self.output(), self.output()
        return status


class Observer:
    """Reads the bus with python-can and cantools alone."""

    def __init__(self, **bus):
        self.bus = can.Bus(**bus, ignore_config=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.bus.shutdown()

    def wait_for(self, name, condition=lambda signals: True):
        wanted, seen = HESS.get_message_by_name(name), None
        deadline_s = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline_s:
            message = self.bus.recv(0.5)
            if message and message.arbitration_id == wanted.frame_id:
                seen = wanted.decode(message.data)
                if condition(seen):
                    return seen
        raise AssertionError(f"no such {name}; the last was {seen}")


def is_number(value):
    """A value that the DBC names, such as "Not available", is none."""
    return isinstance(value, int | float)


class Terminal:
    """The adapter's end of a serial line."""

    def __init__(self):
        self.fd, self._other = os.openpty()
        self.channel, self.heard = os.ttyname(self._other), b""
        os.set_blocking(self.fd, False)

    def hear(self):
        with suppress(BlockingIOError):
            self.heard += os.read(self.fd, 65_536)
        return self.heard

    def unplug(self):
        os.close(self.fd)
        os.close(self._other)
