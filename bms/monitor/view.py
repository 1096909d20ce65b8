"""What the monitor knows: the mapped inputs, what a BMS publishes, and the bus load."""

from collections import deque
from collections.abc import Sequence

from bms.bus.frame import SECOND_BUS, Frame, frame_bits
from bms.bus.receiver import Reading
from bms.common.files import printable
from bms.config.control import Modes
from bms.config.outputs import Outputs
from bms.config.schema import Config, with_bus
from bms.core import Core
from bms.dbc import load_dbcs
from bms.monitor.cells import CellMap, CellView
from bms.monitor.signals import Published, Signals, in_words

HISTORY_S = 60
_CLEAR_CHANGE_PCT = 0.2
# What the BMS publishes in place of an input that is not mapped.
_STAND_INS = {"temperature": "ProbeMax", "lowest_cell": "CellMin", "highest_cell": "CellMax"}
# A mapped input's value is in our numbers, whatever its own DBC calls them.
_INPUT_WORDS = {
    "vcu.ignition": ["off", "on"],
    "vcu.mode": [mode.replace("_", " ") for mode in Modes.model_fields],
    "switch.feedback": ["open", "closed"],
}


class View:
    """A value is None once it is stale or "not available".

    Some services send nothing of hess.dbc on this bus. For such a config the view runs a core of
    its own, and reads the frames that it gives.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.now_s = 0.0
        self.load_pct: float | None = None
        self.frames_per_s: float | None = None
        # Each store's SOC, once a second.
        self.history: dict[str, deque[float | None]] = {
            name: deque(maxlen=HISTORY_S + 1) for name in ("store", "battery")
        }
        messages = load_dbcs(config.bus.dbc)
        mapped = {".".join(keys).replace(".inputs", ""): m for keys, m in config.mapped_inputs()}
        published = {m.name: m for m in messages if m.name[:4] == "BMS_" and "BMS" in m.senders}
        self._cell_maps = {
            store: CellMap(message)
            for store in self.history
            if (message := published.pop(f"BMS_{store.title()}Cell", None))
        }
        self._inputs, self._bms = Signals(messages, mapped), Published([*published.values()])
        stand_ins = {
            f"{store}.{name}": reading
            for store in self.history
            for name, signal in _STAND_INS.items()
            if (reading := self._bms.inputs.get(store.title() + signal))
        }
        self._readings = stand_ins | self._inputs.inputs | self._bms.inputs
        self._flags = [
            (signal.name, self._readings[signal.name])
            for name, message in published.items()
            for signal in message.signals
            if name.endswith("Faults") and signal.length == 1
        ]
        self._core = _own_core(config)
        self._start_s: float | None = None
        self._second_s = 0.0
        self._bits = self._frames = 0

    def take(self, now_s: float, frames: Sequence[Frame]) -> None:
        """`now_s` is monotonic, and `frames` are all that came since the last call."""
        if self._start_s is None:
            self._start_s = now_s
        self.now_s = now_s = now_s - self._start_s
        bits = [frame_bits(frame) for frame in frames if frame[0] < SECOND_BUS]
        self._bits += sum(bits)
        self._frames += len(bits)
        self._inputs.take(now_s, frames)
        if self._core and any(key in self._bms.keys for key, _ in frames):
            self._core = None
        published = self._core.step(now_s, frames) if self._core else frames
        self._bms.take(now_s, published)
        for cell_map in self._cell_maps.values():
            cell_map.take(now_s, published)
        if (span_s := now_s - self._second_s) > 1 - 1e-6:
            self.load_pct = min(100.0, 100 * self._bits / span_s / self.config.bus.bitrate)
            self.frames_per_s = self._frames / span_s
            self._second_s, self._bits, self._frames = now_s, 0, 0
            for name, history in self.history.items():
                history.extend([None] * min(HISTORY_S, round(span_s) - 1))
                history.append(self.value(f"{name.title()}Soc"))

    def value(self, name: str) -> float | None:
        """Of an input such as "store.current", or of a published signal such as "StoreSoc"."""
        reading = self._readings.get(name)
        return reading.value if reading else None

    def word(self, name: str) -> str | None:
        if name not in _INPUT_WORDS or (value := self.value(name)) is None:
            return self._bms.word(name)
        return dict(enumerate(_INPUT_WORDS[name])).get(round(value), f"{value:g}")

    def waiting(self) -> str | None:
        """Why the VCU is offered nothing yet, if that is so."""
        return self.word("Waiting") if self.value("Waiting") else None

    def cells(self, store: str) -> list[CellView]:
        """Empty unless the BMS tells of each."""
        return self._cell_maps[store].cells() if store in self._cell_maps else []

    def findings(self) -> list[str]:
        return [
            f"{store} cell {cell.number}: {cell.finding}"
            for store in self.stores
            for cell in self.cells(store)
            if cell.finding
        ]

    @property
    def estimates_here(self) -> bool:
        return self._core is not None

    @property
    def stores(self) -> list[str]:
        """A BMS that is heard knows better than our config whether there is a battery."""
        if self.has_heard("State") and self.now_s > 1:
            return ["store", "battery"][: 1 + self.has_heard("DcdcEnable")]
        return list(self.config.stores)

    def trend_pct_per_min(self, store: str) -> float | None:
        """Over as short a time as shows a clear change: an ultracapacitor turns in a second."""
        history, trend = self.history[store], None
        for back_s in range(1, len(history)):
            now_pct, then_pct = history[-1], history[-1 - back_s]
            if now_pct is None or then_pct is None:
                break
            trend = (now_pct - then_pct) * 60 / back_s
            if abs(now_pct - then_pct) >= _CLEAR_CHANGE_PCT:
                break
        return trend

    def power_w(self, store: str) -> float | None:
        """Charging is positive."""
        current_a, voltage_v = self.value(f"{store}.current"), self.value(f"{store}.voltage")
        return None if current_a is None or voltage_v is None else current_a * voltage_v

    def net_power_w(self) -> float | None:
        """Into all stores together."""
        total_w = 0.0
        for store in self.stores:
            if (power_w := self.power_w(store)) is None:
                return None
            total_w += power_w
        return total_w

    def fault_flags(self) -> dict[str, bool]:
        """By signal, those that are known."""
        return {name: bool(flag.value) for name, flag in self._flags if flag.value is not None}

    def faults(self) -> list[str] | None:
        """None if no BMS says."""
        flags = self.fault_flags()
        return [in_words(name) for name, active in flags.items() if active] if flags else None

    def stale(self) -> list[str]:
        """The inputs that are needed and have no value, each with the reason."""
        absent = () if len(self.stores) > 1 else ("battery.", "switch.", "dcdc.")
        return [
            f"{in_words(name.replace('.', ' ').replace('_', ' '))} ({self._why(reading)})"
            for name, reading in self._inputs.inputs.items()
            if reading.value is None
            and not name.startswith(("vcu.clear_faults", *absent))
            and (reading.updates or not self._may_never_come(name, reading))
        ]

    def bms_fell_silent(self) -> bool:
        return self.has_heard("State") and self.value("State") is None

    def state_text(self) -> str:
        if state := self.word("State"):
            return printable(state) + " (estimated here)" * self.estimates_here
        if self.bms_fell_silent():
            return f"silent for {self.now_s - self._readings['State'].came_s:.0f} s"
        return "not heard"

    def has_heard(self, name: str) -> bool:
        return name in self._readings and self._readings[name].updates > 0

    def _may_never_come(self, name: str, reading: Reading) -> bool:
        is_vcus = name.startswith("vcu.") and not self.config.vcu.required
        return is_vcus or reading.mapping.optional or reading.mapping.bus == "second"

    def _why(self, reading: Reading) -> str:
        if reading.out_of_range:
            return "out of range"
        if not reading.updates:
            return "never"
        return f"{self.now_s - reading.came_s:.0f} s" if reading.lateness > 1 else "invalid"


def _own_core(config: Config) -> Core | None:
    """None where the service can be heard, or has actuators that would not obey this core."""
    outputs, cells = config.outputs, config.store.cells
    is_heard = outputs.hess and outputs.bus == "first" and not config.bus.listen_only
    if is_heard or config.battery or config.contactors:
        return None
    # Cells would not bleed as this core thinks, so it is not to allow for that.
    store = config.store.model_copy(
        update={"cells": cells and cells.model_copy(update={"balancing": None})}
    )
    plain = Outputs(second_bus=outputs.second_bus)
    own = config.model_copy(update={"store": store, "outputs": plain})
    return Core(with_bus(own, listen_only=False))
