"""Times as people write them, and a clock that never runs backwards."""

import re
from datetime import UTC, date, datetime

from bms.common.files import printable

DAY_S = 86400.0
# A step back up to this long, or a few samples, is jitter; a longer one means the clock was set.
JITTER_S, JITTER_SAMPLES = 2.0, 3

_CLOCK = re.compile(
    r"(?:(?P<days>\d+)(?:\s*d(?:ays?)?,?\s*|[-.: ](?=\d+:\d+:)))?"
    r"(?P<h>\d+):(?P<m>\d\d?)(?::(?P<s>\d+))?(?P<fraction>[.,]\d+)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt)?(?P<zone>[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"(?:[a-z]{3,9},? (?=.*[a-z]{3}))??(\d{1,4}|[a-z]{3,9})[-/. ]+(\d\d?|[a-z]{3,9})[-/., ]+"
    r"(\d{1,4})(?:[t_, ]+(.*))?",
    re.IGNORECASE,
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


class TimeParser:
    """Turns h:mm:ss or a date with a time into seconds from an arbitrary origin."""

    def __init__(self, unit: str | None) -> None:
        self.form = "h:mm:ss"
        self._unit = unit
        self._date: tuple[str, ...] = ()
        self._days: dict[str, int] = {}
        self._day = 0

    def __call__(self, cell: str) -> float:
        text = " ".join(cell.split()).strip("'\"=")
        if match := _CLOCK.fullmatch(text):
            return self._seconds(match, dated=False)
        if (match := _DATE.fullmatch(text)) and (clock := _CLOCK.fullmatch(match[4] or "0:00")):
            if match.groups()[:3] != self._date:
                self._turn_to(match.groups()[:3])
            return self._day * DAY_S + self._seconds(clock, dated=True)
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            raise ValueError(f"'{printable(text, 40)}' is not a time") from None
        self.form = "dates"
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()

    def _seconds(self, match: re.Match[str], dated: bool) -> float:
        hours, minutes = int(match["h"]), int(match["m"])
        seconds = int(match["s"] or 0) + float((match["fraction"] or "0").replace(",", "."))
        if match["s"] is None and not dated and not match["half"]:
            if match["fraction"] or self._unit in ("min", "s"):
                self.form = "mm:ss"
                return hours * 60 + minutes + seconds
            if self._unit != "h":
                raise ValueError(
                    f"'{match[0]}' may be h:mm or mm:ss; pass --unit time=h or --unit time=min"
                )
        if match["half"]:
            hours = hours % 12 + (12 if match["half"] in "pP" else 0)
        if zone := match["zone"]:
            minutes -= (int(zone[1:3]) * 60 + int(zone[-2:])) * (-1 if zone[0] == "-" else 1)
        return int(match["days"] or 0) * DAY_S + hours * 3600 + minutes * 60 + seconds

    def _turn_to(self, parts: tuple[str, ...]) -> None:
        """Only the step between dates matters: 01/02 to 02/02 is a day or else a month."""
        days = _readings(parts)
        steps = {order: days[order] - day for order, day in self._days.items() if order in days}
        if not days:
            raise ValueError(f"'{' '.join(parts)}' is not a date")
        if self._days and not steps:
            raise ValueError(f"'{'/'.join(parts)}' is not a date like those before it")
        if steps:
            step = min(steps.values(), key=abs)
            if abs(step) > 1 and len(set(steps.values())) > 1:
                raise ValueError(
                    f"'{'/'.join(parts)}' may have the day or the month first; "
                    "write dates as 2024-12-31"
                )
            self._day += step
            days = {order: days[order] for order in steps if steps[order] == step}
        self._date, self._days = parts, days
        self.form = f"dates ({next(iter(days))})" if len(days) == 1 else "dates"


def _readings(parts: tuple[str, ...]) -> dict[str, int]:
    """The day's ordinal under each order of day, month and year that makes a date."""
    a, b, c = parts
    orders = {"day first": (c, b, a), "month first": (c, a, b)}
    if a.isdecimal() and len(a) == 4:
        orders = {"year first": (a, b, c)}
    days = {}
    for order, (year, month, day) in orders.items():
        try:
            number = int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1
            days[order] = date(int(year) + 2000 * (len(year) < 3), number, int(day)).toordinal()
        except ValueError:
            continue
    return days


class ForwardClock:
    """Holds time through a small step back, and carries it on where the clock was set back."""

    def __init__(self) -> None:
        self.held = self.restarts = 0
        self.now_s: float | None = None
        self._offset_s = self._step_s = self._set_back_s = 0.0

    def __call__(self, stamp_s: float) -> float:
        time_s = stamp_s + self._offset_s
        if self.now_s is None:
            self.now_s = time_s
        step_s = time_s - self.now_s
        if step_s > 0:
            if self._set_back_s and abs(step_s - self._set_back_s) < self._set_back_s / 4:
                # The old clock is back, so those were stray stamps and no restart.
                self._offset_s -= self._set_back_s
                self._set_back_s, self.restarts = 0.0, self.restarts - 1
                self.now_s = max(self.now_s, stamp_s + self._offset_s)
            else:
                self.now_s, self._step_s = time_s, step_s
        elif -step_s > max(JITTER_S, JITTER_SAMPLES * self._step_s):
            self._restart(stamp_s, -step_s)
        elif step_s < 0:
            self.held += 1
        return self.now_s

    def _restart(self, stamp_s: float, back_s: float) -> None:
        assert self.now_s is not None
        if 0 < DAY_S - back_s <= max(JITTER_S, JITTER_SAMPLES * self._step_s):
            step_s = DAY_S - back_s  # midnight, in a log that has no dates
        else:
            step_s = min(self._step_s, max(stamp_s, 0.0))
            self._set_back_s = back_s + step_s
            self.restarts += 1
        self._offset_s += back_s + step_s
        self.now_s += step_s
