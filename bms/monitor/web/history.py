"""What the page remembers, within fixed sizes: ten minutes of values, and the latest faults."""

import json
import time
from collections import deque
from dataclasses import dataclass, replace

from bms.monitor.signals import in_words
from bms.monitor.view import View

SPAN_S = 600
MOST_EPISODES = 200
_STRETCH_S = 0.5
_PLOTTED = (
    *("StoreSoc", "store.current", "store.voltage", "store.temperature"),
    *("BatterySoc", "battery.current", "battery.voltage", "battery.temperature"),
    *("DischargePower2s", "ChargePower2s"),
)
COLUMNS = ("time_s", *_PLOTTED, "net_power_w")

Values = tuple[float | None, ...]


class Trends:
    """Two rows of COLUMNS for each half second, with its extremes, so that no peak is lost.

    Rows are JSON already, which leaves the server only joining to do. `count` is of all rows ever.
    """

    def __init__(self) -> None:
        self.rows: deque[str] = deque(maxlen=round(2 * SPAN_S / _STRETCH_S))
        self.count = 0
        self._samples: list[Values] = []
        self._began_s = self._last_s = 0.0

    def take(self, view: View) -> None:
        now_s = view.now_s
        if self._samples and now_s - self._began_s > _STRETCH_S - 1e-6:
            first, second = zip(*map(_extremes, zip(*self._samples, strict=True)), strict=True)
            self._add(self._began_s, first)
            self._add((self._began_s + self._last_s) / 2, second)
            if now_s - self._last_s > 2 * _STRETCH_S:  # we were stalled, and saw nothing
                self._add(self._last_s + _STRETCH_S, (None,) * len(first))
            self._samples = []
        if not self._samples:
            self._began_s = now_s
        self._last_s = now_s
        self._samples.append((*map(view.value, _PLOTTED), view.net_power_w()))

    def _add(self, time_s: float, values: Values) -> None:
        row = [None if value is None else round(value, 3) for value in (time_s, *values)]
        self.rows.append(json.dumps(row, separators=(",", ":")))
        self.count += 1


def _extremes(values: Values) -> Values:
    """The lowest and the highest that are known, in the order in which they came."""
    known = [value for value in values if value is not None]
    return tuple(sorted((min(known), max(known)), key=known.index)) if known else (None, None)


@dataclass(frozen=True)
class Episode:
    """`began_s` and `ended_s` are in the view's time, and `clock_s` is the start's Unix time."""

    name: str | None  # of the fault's signal
    text: str
    clock_s: float
    began_s: float
    ended_s: float | None = None


class FaultHistory:
    """A fault lasts until the BMS is heard to clear it. Times without a BMS are kept too."""

    def __init__(self) -> None:
        self._open: dict[str, Episode] = {}
        self._ended: deque[Episode] = deque(maxlen=MOST_EPISODES)

    def take(self, view: View, link_problem: str) -> None:
        flags = view.fault_flags()
        blind = {"link down": bool(link_problem), "BMS silent": view.bms_fell_silent()}
        for name, active in (flags | blind).items():
            if active and name not in self._open:
                signal = name if name in flags else None
                self._open[name] = Episode(signal, in_words(name), time.time(), view.now_s)
            elif not active and name in self._open:
                self._ended.append(replace(self._open.pop(name), ended_s=view.now_s))

    def episodes(self) -> list[Episode]:
        """Those that still last, and then the others; the newest first."""
        ended = sorted(self._ended, key=lambda episode: -episode.began_s)
        return [*reversed(self._open.values()), *ended]
