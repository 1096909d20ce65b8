"""Each frame that a config would send, for `bms check`. Nothing here opens a bus."""

from collections.abc import Sequence
from typing import NamedTuple

from bms.bus.frame import Frame, frame_bits, id_text, message_key
from bms.bus.mapped import MappedMessage
from bms.bus.sender import period_ticks
from bms.config.schema import Config, with_bus
from bms.core import Core
from bms.dbc import load_dbcs
from bms.publish.mapped import Told


class Preview(NamedTuple):
    name: str
    is_second: bool
    key: int
    period_s: float
    # None while the frame is held back.
    now: Frame | None
    on_stop: Frame | None
    # Each signal, and what it carries.
    signals: dict[str, str]

    def row(self) -> tuple[str, ...]:
        bus = " (second bus)" if self.is_second else ""
        now, on_stop = (
            otherwise if frame is None else frame[1].hex().upper() or "empty"
            for frame, otherwise in ((self.now, "held back"), (self.on_stop, "none"))
        )
        return self.name + bus, id_text(self.key), f"{self.period_s:g} s", now, on_stop


class Rehearsal:
    """A core that gives its frames even where the config only listens. They go nowhere."""

    def __init__(self, config: Config) -> None:
        self._core = Core(with_bus(config, listen_only=False))
        self._latest: dict[int, bytes] = {}

    def take(self, now_s: float, frames: Sequence[Frame]) -> None:
        self._latest.update(self._core.step(now_s, frames) + self._core.second_frames)

    def finish(self) -> list[Preview]:
        core, mapped = self._core, self._core.mapped
        now = [(m, m.frame(mapped.told)) for m in mapped.messages] if mapped else []
        last = core.shutdown() + core.second_frames
        found = [
            _of_mapped(m, frame, m.frame(mapped.told, True) if m.goes_on_stop else None)
            for m, frame in now
            if mapped
        ]
        config, taken = core.config, {m.key for m, _ in now}
        own = {message_key(m): m for m in load_dbcs(config.bus.dbc) if m.name.startswith("BMS_")}
        is_second = config.outputs.bus == "second"
        for key, data in last:
            if key in own and key not in taken:
                period_s = period_ticks(own[key], config.tick_s) * config.tick_s
                latest = key, self._latest[key]
                found.append(
                    Preview(own[key].name, is_second, key, period_s, latest, (key, data), {})
                )
        return found


def _of_mapped(message: MappedMessage[Told], now: Frame | None, stop: Frame | None) -> Preview:
    signals = {}
    if request := message.config.in_answer_to:
        signals["sent only in answer to"] = f"0x{request.id:X} {bytes(request.data).hex().upper()}"
    for signal in message.signals:
        value = signal.config.value
        signals[signal.name] = value if isinstance(value, str) else f"{value:.10g}"
    if unmapped := message.unmapped():
        signals[", ".join(unmapped)] = (
            f"not mapped; its bits are those of 0x{message.config.fill:02X}"
        )
    return Preview(message.label, message.second, message.key, message.period_s, now, stop, signals)


def load_pct(frames: list[Preview], bitrate: int) -> float:
    """At the most, with all stuff bits."""
    bits = (frame_bits(each.now or (each.key, bytes(8))) / each.period_s for each in frames)
    return 100 * sum(bits) / bitrate
