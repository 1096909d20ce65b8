"""Listens to a bus for `bms check`: which inputs arrive, and why the others may not."""

import math
from collections import Counter
from dataclasses import dataclass

from bms.bundled import presets
from bms.bus.frame import EXTENDED, Frame, message_key
from bms.bus.receiver import Reading
from bms.config.load import load_config
from bms.config.schema import Config
from bms.core import Core
from bms.dbc import OWN_MESSAGE, find_message, load_dbcs

_MAX_IDS = 4096
# This machine and the sender may both stall for a moment; only a longer silence is a finding.
_STOPPED_S = 1.0


@dataclass(frozen=True, slots=True)
class Finding:
    name: str
    signal: str
    rate_hz: float
    values: str
    problem: str
    needed: bool


class Survey:
    """Feeds a core that never transmits, so that inputs are judged as the daemon would."""

    def __init__(self, config: Config) -> None:
        self.core = Core(config, replaying=True)
        self.counts: Counter[int] = Counter()
        self._config = config
        self._last_data: dict[int, bytes] = {}
        self._spans: dict[str, tuple[float, float]] = {}
        self._now_s = 0.0

    def take(self, now_s: float, frames: list[Frame]) -> None:
        self._now_s = now_s
        self.core.step(now_s, frames)
        for key, data in frames:
            if key in self.counts or key in self.core.keys or len(self.counts) < _MAX_IDS:
                self.counts[key] += 1
                self._last_data[key] = data
        for name, reading in self.core.receiver.inputs.items():
            if reading.last is not None:
                low, high = self._spans.get(name, (math.inf, -math.inf))
                self._spans[name] = min(low, reading.last), max(high, reading.last)

    def findings(self) -> list[Finding]:
        findings = []
        for name, reading in self.core.receiver.inputs.items():
            low, high = self._spans.get(name, (None, None))
            values = (
                "" if low is None else f"{low:.5g}" + (f" to {high:.5g}" if high != low else "")
            )
            optional = name.startswith("vcu.") and not self._config.vcu.required
            rate_hz = reading.updates / max(self._now_s, self._config.tick_s)
            signal, problem = reading.mapping.signal, self._problem(reading, rate_hz)
            needed = not optional and name != "vcu.clear_faults"
            findings.append(Finding(name, signal, rate_hz, values, problem, needed))
        return findings

    def _problem(self, reading: Reading, rate_hz: float) -> str:
        key = message_key(reading.message)
        if key not in self.counts:
            return f"no frame with id {_id(key)}{self._look_alike(key)}"
        source, data = self.core.receiver.sources[key], self._last_data[key]
        if reading.updates == 0 and len(data) != source.length:
            return f"its frames have {len(data)} bytes, and the DBC says {source.length}"
        if source.crc_errors > 1:
            return "its frames have a wrong CRC; is the DBC the sender's?"
        if source.counter_errors > 1:
            return "its frames' counter does not advance by one; are there two senders?"
        if reading.last is None:
            return (
                "its frames come, but say 'not available', fail valid_if, "
                "or carry other multiplexed signals"
            )
        if reading.out_of_range:
            return (
                f"outside {reading.min:.5g} to {reading.max:.5g}; check scale (mA, mV), "
                "the DBC's byte order, and the store's series and limits"
            )
        if self._now_s - reading.came_s > max(reading.timeout_s, _STOPPED_S):
            return f"it stopped {self._now_s - reading.came_s:.1f} s ago"
        if (reading.updates + 1) * reading.timeout_s < self._now_s:
            return f"too slow for its time-out; set timeout_s to {3 / rate_hz:.2g} or more"
        return ""

    def _look_alike(self, key: int) -> str:
        if key ^ EXTENDED in self.counts:
            kind = "a standard" if key & EXTENDED else "an extended"
            return f"; it comes as {kind} id, unlike in the DBC"
        for other in self.counts.keys() - self.core.keys:
            if key & other & EXTENDED and not (key ^ other) & 0x03FF_FF00:
                return f"; {_id(other)} differs only in priority or source address"
        return ""

    def notes(self, set_aside: Counter[str]) -> list[str]:
        """What is probably wrong with the bus as a whole."""
        notes, bus = [], self._config.bus
        if set_aside["error frames"]:
            notes.append(
                f"{set_aside['error frames']} error frames: is the bus at {bus.bitrate} bit/s, "
                "with 120 ohm at each end?"
            )
        if set_aside["garbled lines"]:
            notes.append(
                f"{set_aside['garbled lines']} garbled lines on the serial port: check its baud "
                "rate (--channel PORT@BAUD), and that no other program reads it."
            )
        if not self.counts:
            notes.append(
                f"No frame came. Check the channel, the bitrate ({bus.bitrate} bit/s), the "
                "sensors' power, CAN-H against CAN-L, and 120 ohm at each end."
            )
            if bus.listen_only:
                notes.append(
                    "A listen-only adapter acknowledges nothing; a lone sensor needs that."
                )
        elif _store_keys(self.core).isdisjoint(self.counts):
            ids = ", ".join(_id(key) for key, _ in self.counts.most_common(8))
            notes.append(f"The bus works, but has none of the store's ids. The busiest: {ids}.")
            notes.append(self._fitting_preset() or "Map your own DBC in bus.dbc and the inputs.")
        own_key = message_key(find_message(load_dbcs(bus.dbc), OWN_MESSAGE))
        if own_key in self.counts and not bus.listen_only:
            notes.append("A BMS is already on this bus; a second one would trip both.")
        return notes

    def _fitting_preset(self) -> str | None:
        for name in presets():
            if _store_keys(Core(load_config(name))) <= self.counts.keys():
                return f"They fit a preset: try --config {name}."
        return None


def _store_keys(core: Core) -> set[int]:
    inputs = core.receiver.inputs
    return {message_key(inputs[name].message) for name in inputs if name.startswith("store.")}


def _id(key: int) -> str:
    return f"0x{key ^ EXTENDED:08X}" if key & EXTENDED else f"0x{key:03X}"
