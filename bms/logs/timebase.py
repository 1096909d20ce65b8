"""Turns a CAN log's stamps into seconds, and refuses those that no bus could have made."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise
from statistics import fmean, median
from typing import NamedTuple

from bms.bus.frame import EXTENDED, Frame
from bms.config.daemon import MAX_BITRATE
from bms.errors import InputError
from bms.logs.units import UNITS

# The stamp in the log's own unit, the channel, and the frame or the name of what it is instead.
Entry = tuple[float | None, str, Frame | str]
_Stamped = tuple[float, str, Frame]

_CHECKED_ENTRIES = 5000
# So many bits may reach a computer at once, and get one stamp.
_BURST_BITS = 4000
_MAX_AT_ONE_STAMP = 20_000
# Clocks that start again: each minute (slcan, CANHacker), 16 bits of ms, the hour and the day.
_WRAPS_S = (60.0, 65.536, 3600.0, 43_200.0, 86_400.0)
_LONGEST_INTERVAL = 1e7
_DATES_S = (1e9, 4e9)
_OVERRIDE = "pass --unit time=UNIT (s, ms or us; +s if each time is since the line before)"


class BusTiming(NamedTuple):
    """What the config expects: the bitrate, and by key the DBCs' cycle times, 0 where unknown."""

    bitrate: int = MAX_BITRATE
    cycles_s: Mapping[int, float] = {}


class Said(NamedTuple):
    """What the log says of its stamps, and what the user does."""

    unit: str | None = "s"
    usual_unit: str | None = None
    intervals: bool = False
    whole_numbers: bool = False
    override: str | None = None


class TimeBase:
    def __init__(self, name: str, bus: BusTiming, said: Said) -> None:
        self.notes: list[str] = []
        self._name, self._bus, self._said = name, bus, said

    def in_seconds(self, entries: Iterable[Entry]) -> Iterator[tuple[float, str, Frame | str]]:
        entries = iter(entries)
        head = list(islice(entries, _CHECKED_ENTRIES))
        intervals = self._are_intervals(
            [s for s, _, f in head if s is not None and isinstance(f, tuple)]
        )
        if intervals:
            head, entries = list(_summed(head)), _summed(entries, sum(s or 0 for s, _, _ in head))
            self.notes.append("each time is taken as since the line before")
        frames = [(s, c, f) for s, c, f in head if s is not None and isinstance(f, tuple)]
        scale = self._scale(frames) if frames else 1.0
        return self._unwrapped(chain(head, entries), scale)

    def _are_intervals(self, stamps: Sequence[float]) -> bool:
        if (self._said.override or "").startswith("+"):
            return True
        steps = [b - a for a, b in pairwise(stamps[1:])]
        rises, falls = [s for s in steps if s > 0], [-s for s in steps if s < 0]
        if self._said.intervals:  # some tools mean "since the start" by that
            return bool(falls) or len(rises) < max(10, len(steps) / 2)
        if not steps or min(stamps) < 0 or median(stamps) > _LONGEST_INTERVAL:
            return False
        if not rises and not falls:
            return len(steps) > 3 and stamps[0] == 0 < stamps[1]
        if _rising(stamps):  # as the stamps of two channels do, whose clocks differ
            return False
        # Intervals go down as far as they go up, and about as often.
        return len(falls) > max(1, len(rises) / 3) and sum(falls) > 0.7 * sum(rises)

    def _scale(self, frames: Sequence[_Stamped]) -> float:
        periods = _periods(frames)
        if len({stamp for stamp, _, _ in frames}) == 1 and periods:
            raise InputError(
                f"{self._name}: the time does not advance: the first {len(frames):,} frames all "
                f"have {frames[0][0]:g}. Record it with timestamps, or pass --column time=NAME"
            )
        said = self._said
        unit = (said.override or "").lstrip("+") or said.unit or self._guess(frames, periods)
        scale = UNITS["time"][unit]
        self._check_load(frames, scale, unit)
        self._check_cycles(periods, scale, unit)
        repeats = len(frames) / len({(s, c, f[0]) for s, c, f in frames})
        if repeats > 3 and all(stamp * scale % 1 == 0 for stamp, _, _ in frames):
            self.notes.append("warning: times are whole seconds, so most frames are passed over")
        return scale

    def _guess(self, frames: Sequence[_Stamped], periods: Mapping[int, float]) -> str:
        units, first = UNITS["time"], frames[0][0]
        whole = self._said.whole_numbers
        choices = ["us", "ms", "s", "ns"] if whole else ["s", "ms", "us"]
        typical = median(periods.values()) if periods else 0.0
        ratio = self._cycle_ratio(periods)
        by_cycle = [u for u in choices if ratio and 0.1 < ratio * units[u] < 10]
        by_date = [u for u in choices if _DATES_S[0] < first * units[u] < _DATES_S[1]]
        # A count of microseconds reaches the seconds since 1970 within an hour.
        by_date = [u for u in by_date if not (u == "s" and whole and typical > 900)]
        if by_date:
            return by_date[0]
        if by_cycle:
            unit, reason = by_cycle[0], "which fits the DBC's cycle times"
        else:
            unit = self._likeliest(frames, typical) if periods else choices[0]
            reason = f"so that a message comes every {typical * units[unit]:.3g} s"
        if whole or unit != "s":
            prefix = "" if by_cycle or unit == self._said.usual_unit else "warning: "
            reason = f", {reason}" if periods else ""
            self.notes.append(f"{prefix}times are taken as {unit}{reason}; if not, {_OVERRIDE}")
        return unit

    def _likeliest(self, frames: Sequence[_Stamped], period: float) -> str:
        """Few messages come faster than every 5 ms, and no frame is over within 40 µs."""
        if not self._said.whole_numbers:
            return "s" if period < 8 else "ms" if period < 8000 else "us"
        gap = median(abs(b[0] - a[0]) for a, b in pairwise(frames))
        fastest_us = 900 if self._said.usual_unit == "us" and gap >= 40 else 4500
        return "us" if period >= fastest_us else "ms" if period >= 4.5 else "s"

    def _cycle_ratio(self, periods: Mapping[int, float]) -> float | None:
        cycles_s = self._bus.cycles_s
        ratios = [period / cycles_s[key] for key, period in periods.items() if cycles_s.get(key)]
        return median(ratios) if ratios else None

    def _check_load(self, frames: Sequence[_Stamped], scale: float, unit: str) -> None:
        bits: Counter[str] = Counter()
        for _, channel, (key, data) in frames:
            # The fewest there can be; CAN FD may send its data eight times as fast.
            bits[channel] += (67 if key & EXTENDED else 47) + len(data) * (
                8 if len(data) <= 8 else 1
            )
        steps = [b[0] - a[0] for a, b in pairwise(frames) if b[0] > a[0]]
        span_s = scale * (sum(steps) + min(steps, default=0))
        if (
            not span_s
            or (needed := (max(bits.values()) - _BURST_BITS) / span_s) <= self._bus.bitrate
        ):
            return
        cause = (
            f"with times in {unit}, {len(frames):,} frames come within {span_s:.3g} s, which takes "
            f"{needed / 1000:,.0f} kbit/s, and bus.bitrate is {self._bus.bitrate / 1000:g}"
        )
        if needed > 2 * self._bus.bitrate:
            raise InputError(
                f"{self._name}: impossible times: {cause}. Correct that, or {_OVERRIDE}"
            )
        self.notes.append(f"warning: {cause}; if the times are wrong, {_OVERRIDE}")

    def _check_cycles(self, periods: Mapping[int, float], scale: float, unit: str) -> None:
        ratio = self._cycle_ratio(periods)
        if not ratio or 1 / 4 < (ratio := ratio * scale) < 4:
            return
        how = f"{ratio:,.0f} times more slowly" if ratio > 1 else f"{1 / ratio:,.0f} times faster"
        cause = f"with times in {unit}, messages come {how} than the DBC's cycle times say"
        # A sensor can be set to another rate, and a logger may keep only some frames.
        if not (1 / 300 < ratio < 300 or self._said.override):
            raise InputError(
                f"{self._name}: impossible times: {cause}. To set the unit, {_OVERRIDE}"
            )
        self.notes.append(f"warning: {cause}")

    def _unwrapped(
        self, entries: Iterable[Entry], scale: float
    ) -> Iterator[tuple[float, str, Frame | str]]:
        last_s, turns_s, wrap_s, same = 0.0, 0.0, 0.0, 0
        for stamp, channel, frame in entries:
            if stamp is None or isinstance(frame, str):
                yield last_s + turns_s, channel, frame
                continue
            now_s = stamp * scale
            step_s, same = now_s - last_s, same + 1 if now_s == last_s else 0
            if step_s < -50 and (found_s := _wrap_s(last_s, step_s)):
                wrap_s, turns_s = found_s, turns_s + found_s
            elif wrap_s and wrap_s - 1 < step_s < wrap_s:  # a late frame from before the wrap
                turns_s -= wrap_s
            if same > _MAX_AT_ONE_STAMP:
                raise InputError(f"{self._name}: the time stands still at {stamp:g}")
            last_s = now_s
            yield now_s + turns_s, channel, frame


def _rising(stamps: Sequence[float]) -> bool:
    """Whether the least and the greatest of each fifth exceed those of the fifth before."""
    size = len(stamps) // 5
    parts = [stamps[k * size : (k + 1) * size] for k in range(5)] if size > 3 else []
    return bool(parts) and all(min(a) < min(b) and max(a) < max(b) for a, b in pairwise(parts))


def _wrap_s(last_s: float, step_s: float) -> float:
    fitting = (w for w in _WRAPS_S if 0 <= step_s + w <= 6 and (last_s <= w or w > 3600))
    return next(fitting, 0.0)


def _summed(entries: Iterable[Entry], total: float = 0.0) -> Iterator[Entry]:
    for stamp, channel, frame in entries:
        total += stamp or 0.0
        yield total, channel, frame


def _periods(frames: Sequence[_Stamped]) -> dict[int, float]:
    """By key, the mean time between its frames, but for the longest, which may be gaps."""
    stamps = defaultdict(list)
    for stamp, channel, (key, _) in frames:
        stamps[key, channel].append(stamp)
    periods = {}
    for (key, _), own in stamps.items():
        steps = sorted(b - a for a, b in pairwise(own) if b >= a)
        if len(steps) >= 3:
            kept = steps[: -1 - len(steps) // 200]
            periods[key] = fmean(kept) or fmean(steps)
    return periods
