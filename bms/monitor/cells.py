"""A store's cells, gathered from the message that tells of one cell in each frame."""

from collections.abc import Sequence
from dataclasses import dataclass

from cantools.database.can import Message

from bms.bus.frame import Frame
from bms.config.pack import MOST_CELLS
from bms.monitor.signals import Published

_ROUNDS_TO_STALE = 3


@dataclass(frozen=True)
class CellView:
    """`finding` is empty for a healthy cell. None is "not known"."""

    number: int
    voltage_v: float | None = None
    soc_pct: float | None = None
    capacity_pct: float | None = None
    resistance_pct: float | None = None
    finding: str | None = None
    balancing: bool | None = None


class CellMap:
    def __init__(self, message: Message) -> None:
        self._prefix = message.name.removeprefix("BMS_")
        self._signals = Published([message])
        self._number = self._signals.inputs[f"{self._prefix}Number"]
        # Each with the count of frames at which it came.
        self._heard: dict[int, tuple[int, CellView]] = {}

    def take(self, now_s: float, frames: Sequence[Frame]) -> None:
        self._signals.take(now_s, [])
        if self._number.value is None:
            self._heard = {number: (0, CellView(number)) for number in self._heard}
        for frame in frames:
            if frame[0] in self._signals.keys:
                before = self._number.updates
                self._signals.take(now_s, [frame])
                number = round(self._number.value or 0)
                if self._number.updates > before and 1 <= number <= MOST_CELLS:
                    self._heard[number] = before, self._read(number)

    def cells(self) -> list[CellView]:
        """From the first to the last that the BMS has ever told of."""
        count = max(self._heard, default=0)
        oldest = self._number.updates - _ROUNDS_TO_STALE * count
        fresh = {number: cell for number, (came, cell) in self._heard.items() if came >= oldest}
        return [fresh.get(number) or CellView(number) for number in range(1, count + 1)]

    def _read(self, number: int) -> CellView:
        value, prefix = self._signals.value, self._prefix
        finding = f"{prefix}Finding"
        return CellView(
            number,
            voltage_v=value(f"{prefix}Voltage"),
            soc_pct=value(f"{prefix}Soc"),
            capacity_pct=value(f"{prefix}Capacity"),
            resistance_pct=value(f"{prefix}Resistance"),
            finding="" if value(finding) == 0 else self._signals.word(finding),
            balancing=bool(value(f"{prefix}Bleeding")),
        )
