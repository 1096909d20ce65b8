"""The core on a desk: readings are set by hand, and what it sends is decoded by cantools."""

from functools import cache

import cantools
from cantools.autosar import compute_profile2_crc

from bms.bus.frame import EXTENDED
from bms.common.bundled import DBC_DIR
from bms.config.load import load_config
from bms.core import Core
from tests.support.by_hand import UNPHYSICAL

HESS = cantools.database.load_file(DBC_DIR / "hess.dbc", encoding="utf-8")
AT_REST = {
    "VCU_Command": {"Ignition": 1, "ClearFaults": 0, "Mode": 0},
    "Store_Electrical": {"StoreCurrent": 0.0, "StoreVoltage": 37.3},
    "Store_Thermal": {"StoreTemperature": 25.0},
    "Battery_Electrical": {"BatteryCurrent": 0.0, "BatteryVoltage": 37.3},
    "Battery_Thermal": {"BatteryTemperature": 25.0},
    "Switch_Status": {"SwitchPosition": 0},
    "DCDC_Status": {"DcdcState": 0, "DcdcCurrent": 0.0},
}


@cache
def _encoded(name, counter, values):
    message = HESS.get_message_by_name(name)
    data = bytearray(message.encode({"Crc": 0, "Counter": counter, **dict(values)}, strict=False))
    data[0] = compute_profile2_crc(bytes(data), message.dbc.attributes["E2EDataId"].value)
    return message.frame_id | EXTENDED, bytes(data)


def frame(name, counter, **values):
    return _encoded(name, counter % 16, tuple(values.items()))


def decoded(frames):
    """Signal by name; None for "not available"."""
    signals = {}
    for key, data in frames:
        for name, value in HESS.decode_message(key & ~EXTENDED, data).items():
            signals[name] = (
                None if str(value) == "Not available" else getattr(value, "value", value)
            )
    return signals


class Desk:
    """The actuators report what they were told, unless a test sets their feedback.

    The strategy is the paper's, whose answer to a SOC needs no physics.
    """

    def __init__(self, preset="hess42", estimator="voltage", faults=None, **settings):
        faults = {"store": UNPHYSICAL, "battery": UNPHYSICAL} | (faults or {})
        settings["store"] = {"estimator": estimator, "compare": []} | settings.get("store", {})
        if preset == "hess42":
            settings.setdefault("strategy", {"modes": {}})
            settings["battery"] = {"estimator": "coulomb"} | settings.get("battery", {})
        self.core = Core(load_config(preset, {"faults": faults, **settings}))
        self.values, self.silent, self.bus = {}, set(), {}
        self.ticks = 0

    def run(self, duration_s=0.01, **values):
        self.values |= values
        for _ in range(round(duration_s / 0.01)):
            command = self.core.status.command
            known = {"SwitchPosition": int(command.close), "DcdcCurrent": command.dcdc_a}
            known |= self.values
            frames = [
                frame(name, self.ticks, **{k: known.get(k, v) for k, v in usual.items()})
                for name, usual in AT_REST.items()
                if name not in self.silent
            ]
            self.bus |= decoded(self.core.step(self.ticks * 0.01, frames))
            self.ticks += 1
        return self.bus
