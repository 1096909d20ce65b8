"""Listens to a bus for `bms check`: which inputs arrive, and why the others may not."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from bms.bus.frame import EXTENDED, SECOND_BUS, Frame, id_text, message_key
from bms.bus.reading import Operand, Reading
from bms.common.bundled import presets
from bms.config.arrays import find_pages, mapped_arrays
from bms.config.load import load_config
from bms.config.schema import Config
from bms.core import Core
from bms.dbc import OWN_MESSAGE, find_message, load_dbcs
from bms.readings.cells import Values

_MAX_IDS = 4096
# This machine and the sender may both stall for a moment; only a longer silence is a finding.
_STOPPED_S = 1.0


@dataclass(frozen=True, slots=True)
class SurveyFinding:
    name: str
    signal: str
    rate_hz: float
    values: str
    problem: str
    needed: bool


class BusSurvey:
    """Feeds a core that never transmits, so that inputs are checked as the daemon would."""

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

    def findings(self) -> list[SurveyFinding]:
        findings = []
        for name, reading in self.core.receiver.inputs.items():
            low, high = self._spans.get(name, (None, None))
            values = (
                "" if low is None else f"{low:.5g}" + (f" to {high:.5g}" if high != low else "")
            )
            optional = name.startswith("vcu.") and not self._config.vcu.required
            optional |= reading.mapping.optional and not reading.parts[0].is_heard
            rate_hz = min(map(self._rate_hz, reading.parts))
            needed = not (optional or name == "vcu.clear_faults" or self._is_polled(reading))
            problem = self._problem(reading)
            findings.append(
                SurveyFinding(name, reading.mapping.text, rate_hz, values, problem, needed)
            )
        return findings + list(self._arrays())

    def _arrays(self) -> Iterator[SurveyFinding]:
        config, messages = self._config, load_dbcs(self._config.bus.dbc)
        samples = dict(zip(config.stores, self.core.status.samples, strict=False))
        for (store, _, kind), array, count in mapped_arrays(config):
            cells = samples[store].cells if store in samples else None
            read: Values | None = getattr(cells, kind, None)
            shown, problem = "", "nothing came"
            if read and read.extremes:
                shown, problem = f"{read.extremes.lowest:.5g} to {read.extremes.highest:.5g}", ""
            elif read:
                problem = read.describe("V" if kind == "voltages" else "°C")
                problem += "; a slow monitor needs a --duration of two of its rounds"
            pages = find_pages(messages, array, count)
            keys = {message_key(p.message) | SECOND_BUS * (array.bus == "second") for p in pages}
            rate_hz = sum(self.counts[key] for key in keys) / max(self._now_s, config.tick_s)
            yield SurveyFinding(f"{store}.cells.{kind}", array.text, rate_hz, shown, problem, True)

    def _rate_hz(self, part: Operand) -> float:
        return part.updates / max(self._now_s, self._config.tick_s)

    @property
    def awaits_polls(self) -> bool:
        return any(map(self._is_polled, self.core.receiver.inputs.values()))

    def _is_polled(self, reading: Reading) -> bool:
        """Whether it is silent because nobody has asked."""
        answers = {m.answer for m in self._config.outputs.messages.values() if m}
        return all(p.message.name in answers and not p.is_heard for p in reading.parts)

    def _problem(self, reading: Reading) -> str:
        for part in reading.parts:
            if problem := self._problem_of_part(part):
                return problem if part is reading else f"{part.name}: {problem}"
        if reading.out_of_range:
            return (
                f"outside {reading.min:.5g} to {reading.max:.5g}; check scale (mA, mV), "
                "the DBC's byte order, and the store's series and limits"
            )
        return "its formula gives no number" if reading.last is None else ""

    def _problem_of_part(self, reading: Operand) -> str:
        heard = reading.keys & self.counts.keys()
        if not heard:
            patience = "; a slow sensor needs a longer --duration" * (reading.lateness <= 1)
            hint = self._look_alike(reading.key) or patience
            return f"no frame with id {id_text(reading.key)}{hint}"
        source = self.core.receiver.source_of(reading.message, reading.mapping)
        data, rate_hz = self._last_data[min(heard)], self._rate_hz(reading)
        if source.second_sender:
            return f"its message {source.second_sender}"
        if reading.updates == 0 and len(data) != source.length:
            return f"its frames have {len(data)} bytes, and the DBC says {source.length}"
        if source.crc_errors > 1:
            return "its frames have a wrong CRC; is the DBC the sender's?"
        if source.counter_errors > 1:
            return "its frames' counter does not advance by one; are there two senders?"
        if reading.last is None:
            return (
                "its frames come, but say 'not available', stand at full scale, fail valid_if or "
                "select, are not in its table, or carry other multiplexed signals"
            )
        if cause := reading.too_slow():
            return cause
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
                return f"; {id_text(other)} differs only in priority or source address; set its id"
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
        if self.awaits_polls:
            notes.append(
                "Some inputs come only when polled, and `bms check` sends nothing, so it cannot "
                "confirm them. To see them, start `bms run` and watch with `bms monitor`."
            )
        elif not self.counts:
            notes.append(
                f"No frame came. Check the channel, the bitrate ({bus.bitrate} bit/s), the "
                "sensors' power, CAN-H against CAN-L, and 120 ohm at each end."
            )
            if bus.listen_only:
                notes.append(
                    "A listen-only adapter acknowledges nothing; a lone sensor needs that."
                )
        elif not any(p.keys & self.counts.keys() for p in _store_parts(self.core)):
            ids = ", ".join(id_text(key) for key, _ in self.counts.most_common(8))
            notes.append(f"The bus works, but has none of the store's ids. The busiest: {ids}.")
            notes.append(self._fitting_preset() or "Map your own DBC in bus.dbc and the inputs.")
        own_keys = {message_key(find_message(load_dbcs(bus.dbc), OWN_MESSAGE))}
        own_keys = set(self.core.mapped.keys) if self.core.mapped else own_keys
        if own_keys & self.counts.keys() and not bus.listen_only:
            notes.append("A BMS is already on this bus; a second one would trip both.")
        return notes

    def _fitting_preset(self) -> str | None:
        for name in presets():
            if all(part.key in self.counts for part in _store_parts(Core(load_config(name)))):
                return f"They fit a preset: try --config {name}."
        return None


def _store_parts(core: Core) -> list[Operand]:
    inputs = core.receiver.inputs
    needed = (
        r for name, r in inputs.items() if name.startswith("store.") and not r.mapping.optional
    )
    return [part for reading in needed for part in reading.parts]
