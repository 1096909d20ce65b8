"""What the monitor knows: the mapped inputs, what a BMS publishes, and the bus load."""

import math
import re
from collections import deque
from collections.abc import Sequence

from bms.bus.frame import Frame, frame_bits
from bms.bus.receiver import Reading, Receiver
from bms.config.inputs import Input
from bms.config.schema import Config
from bms.core import Core
from bms.dbc import load_dbcs
from bms.files import printable

HISTORY_S = 60
# A bus is polled in bursts, so nothing is called stale sooner than this.
_LEAST_TIMEOUT_S = 0.5
_CYCLES_TO_TIMEOUT = 3
_CLEAR_CHANGE_PCT = 0.2
_ACRONYMS = {"crc": "CRC", "vcu": "VCU", "dcdc": "DC/DC", "bms": "BMS"}


class View:
    """A value is None once it is stale or "not available".

    A listen-only service publishes nothing, so for such a config the view runs a core of its own
    and reads the frames that it would have sent.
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
        published = {
            signal.name: Input(
                signal=f"{message.name}.{signal.name}",
                timeout_s=_CYCLES_TO_TIMEOUT * (message.cycle_time or 0) / 1000 or None,
            )
            for message in messages
            if message.name.startswith("BMS_") and "BMS" in message.senders
            for signal in message.signals
            if signal.name not in ("Crc", "Counter")
        }
        self._inputs, self._bms = Receiver(messages, mapped), Receiver(messages, published)
        self._readings = self._inputs.inputs | self._bms.inputs
        for reading in self._readings.values():
            reading.timeout_s = max(reading.timeout_s, _LEAST_TIMEOUT_S)
        self._flags = [
            (name, reading)
            for name, reading in self._bms.inputs.items()
            if "Faults" in reading.message.name
        ]
        self._core = None
        if config.bus.listen_only and not config.battery:
            bus = config.bus.model_copy(update={"listen_only": False})
            self._core = Core(config.model_copy(update={"bus": bus}))
        self._start_s: float | None = None
        self._second_s = 0.0
        self._bits = self._frames = 0

    def take(self, now_s: float, frames: Sequence[Frame]) -> None:
        """`now_s` is monotonic, and `frames` are all that came since the last call."""
        if self._start_s is None:
            self._start_s = now_s
        self.now_s = now_s = now_s - self._start_s
        self._bits += sum(map(frame_bits, frames))
        self._frames += len(frames)
        self._inputs.take(now_s, frames)
        if self._core and any(key in self._bms.keys for key, _ in frames):
            self._core = None
        self._bms.take(now_s, self._core.step(now_s, frames) if self._core else frames)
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
        """The DBC's name for the value, in plain words."""
        value = self.value(name)
        if value is None:
            return None
        reading = self._readings[name]
        signal = reading.message.get_signal_by_name(reading.mapping.signal.rpartition(".")[2])
        choice = signal.choices.get(round(value)) if signal.choices else None
        return in_words(str(choice or f"{value:g}"))

    @property
    def stores(self) -> list[str]:
        """A BMS that is heard knows better than our config whether there is a battery."""
        if self._heard("State") and self.now_s > 1:
            return ["store", "battery"][: 1 + self._heard("DcdcEnable")]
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
        needed = (*self.stores, *("switch", "dcdc") * (len(self.stores) > 1))
        return [
            f"{in_words(name.replace('.', ' ').replace('_', ' '))} ({self._why(reading)})"
            for name, reading in self._inputs.inputs.items()
            if reading.value is None
            and name != "vcu.clear_faults"
            and (
                name.partition(".")[0] in needed
                or (name.startswith("vcu.") and (self.config.vcu.required or reading.updates))
            )
        ]

    def bms_fell_silent(self) -> bool:
        return self._heard("State") and self.value("State") is None

    def state_text(self) -> str:
        if state := self.word("State"):
            return printable(state) + " (estimated here)" * (self._core is not None)
        came_s = max((r.came_s for r in self._bms.inputs.values()), default=-math.inf)
        return "not heard" if math.isinf(came_s) else f"silent for {self.now_s - came_s:.0f} s"

    def _heard(self, name: str) -> bool:
        return name in self._readings and self._readings[name].updates > 0

    def _why(self, reading: Reading) -> str:
        if reading.out_of_range:
            return "out of range"
        if not reading.updates:
            return "never"
        return f"{self.now_s - reading.came_s:.0f} s" if reading.lateness > 1 else "invalid"


def in_words(name: str) -> str:
    """VcuSilent becomes "VCU silent"."""
    return " ".join(_ACRONYMS.get(word, word) for word in _words(name))


def in_snake_case(name: str) -> str:
    return "_".join(_words(name))


def _words(name: str) -> list[str]:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().split()
