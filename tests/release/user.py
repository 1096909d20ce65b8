"""What a user of the release may have written: a test bench, and an estimator."""

import contextlib
import io
import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from unittest import mock

import cantools
from cantools.autosar import compute_profile2_crc

import bms

FILES = Path(__file__).parent / "files"
EXTENDED = 1 << 31
HYBRID_AT_REST = {
    "VCU_Command": {"Ignition": 1, "ClearFaults": 0, "Mode": 0},
    "Store_Electrical": {"StoreCurrent": 0.0, "StoreVoltage": 37.3},
    "Store_Thermal": {"StoreTemperature": 25.0},
    "Battery_Electrical": {"BatteryCurrent": 0.0, "BatteryVoltage": 37.3},
    "Battery_Thermal": {"BatteryTemperature": 25.0},
    "Switch_Status": {"SwitchPosition": 0},
    "DCDC_Status": {"DcdcState": 0, "DcdcCurrent": 0.0},
}
CELL_AT_REST = {name: HYBRID_AT_REST[name] for name in list(HYBRID_AT_REST)[:3]}


class Odometer(bms.Estimator):
    """Counts charge, and reports as its sigma what has passed in and out, to show it on the bus."""

    saved = ("passed_ah", "seconds")

    def __init__(self, store, model):
        super().__init__(store, model)
        self.passed_ah, self.seconds = [0.0, 0.0], 0.0

    def update(self, dt_s, current_a, voltage_v, temperature_c):
        self.passed_ah[current_a > 0] += abs(current_a) * dt_s / 3600
        self.seconds += dt_s
        self.soc_pct += 100 * current_a * dt_s / 3600 / self.store.capacity_ah
        self.sigma_pct = sum(self.passed_ah) + self.seconds / 3600


@cache
def released_dbc(name="hess.dbc"):
    return cantools.database.load_file(FILES / "init" / name, encoding="utf-8")


class Bench:
    """The other nodes, built for the released DBC: frames that it lacks are passed over."""

    def __init__(self, core, messages, **values):
        self.core, self.messages, self.values = core, messages, values
        self.ticks, self.heard = 0, {}

    def run(self, duration_s, **values):
        self.values |= values
        for _ in range(round(duration_s / 0.01)):
            self.hear(self.core.step(self.ticks * 0.01, list(map(self._frame, self.messages))))
            self.ticks += 1
        return self.heard

    def hear(self, frames):
        known = {message.frame_id | EXTENDED: message for message in released_dbc().messages}
        for key, data in frames:
            if message := known.get(key):
                assert data[0] == _crc(message, data)
                for name, value in message.decode(data).items():
                    self.heard[name] = value if isinstance(value, int | float) else str(value)
        return self.heard

    def _frame(self, name):
        message = released_dbc().get_message_by_name(name)
        values = {key: self.values.get(key, usual) for key, usual in self.messages[name].items()}
        data = message.encode({"Crc": 0, "Counter": self.ticks % 16, **values})
        return message.frame_id | EXTENDED, bytes([_crc(message, data)]) + data[1:]


def _crc(message, data):
    return compute_profile2_crc(data, message.dbc.attributes["E2EDataId"].value)


def command(program, *arguments, status=0):
    """Runs an installed command within this process, which is quicker. Gives what it printed."""
    (entry,) = entry_points(group="console_scripts", name=program)
    printed, code = io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", [program, *map(str, arguments)]),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
    ):
        try:
            entry.load()()
        except SystemExit as stop:
            code = stop.code or 0
    assert code == status, printed.getvalue()
    return printed.getvalue()
