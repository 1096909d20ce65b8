"""The ways in which logs write a time."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from functools import lru_cache

# A time of day or h:mm:ss, perhaps after a date. A last colon may stand for the point.
CLOCK = r"(?:\d{4}-\d\d-\d\d[T _])?\d+(?::\d\d?){1,3}(?:[.:]\d+){0,2}(?!\d)(?: ?[AP]M\b)?"
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/]\d\d[-/]\d\d)[T _]|\d+[-/.]\w+[-/.]\d+[T _]+"
    r"|(?P<days>\d+):(?=.*:.*:.*\.))?"
    r"(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d?)(?:(?P<mark>[.,:])(?P<part>\d+)"
    r"(?:[.:](?P<more>\d+))?)? ?(?P<half>[AP]M)?(?:Z|[-+]\d\d:?\d\d)?",
    re.I,
)
# As CL2000 loggers write it: what there is of YYYYMMDD, then T, hhmmss and milliseconds.
_PACKED = re.compile(r"(?:[\d/.-]*T)?(\d\d)??:?(\d\d)??:?(\d\d)[.,]?(\d{3})")
_NUMBER = re.compile(r"-?\d{1,19}(?:[.,](\d*))?(?:e([-+]?\d\d?))?", re.I)

# Raises ValueError for what is not a time of its kind.
StampReader = Callable[[str], float]


def number(text: str) -> float:
    match = _NUMBER.fullmatch(text)
    # Not 1.7E+15, to which a spreadsheet has rounded it.
    if not match or (match[2] and int(match[2]) > len(match[1] or "")):
        raise ValueError
    return float(text.replace(",", "."))


def reader_for(stamps: Sequence[str], packed: bool = False) -> StampReader | None:
    """The one that reads most of them. All but `number` give seconds."""
    width = max((len(m["part"] or "") for m in map(_CLOCK.fullmatch, stamps) if m), default=0)
    readers: list[StampReader] = [number, lambda text: _clock(text, width), _packed]
    for reader in readers[2:] if packed else readers:
        if 2 * sum(_reads(reader, stamp) for stamp in stamps) > len(stamps):
            return reader
    return None


def _reads(reader: StampReader, stamp: str) -> bool:
    try:
        reader(stamp)
    except ValueError:
        return False
    return True


def _clock(text: str, width: int) -> float:
    if not (match := _CLOCK.fullmatch(text)):
        raise ValueError
    hours = int(match["h"] or 0)
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].upper() == "PM")
    days = _day(match["date"]) if match["date"] else int(match["days"] or 0)
    # After a colon it is a count, which some write without its leading zeros.
    part = match["part"].zfill(width) if match["mark"] == ":" else match["part"] or ""
    seconds = float(f"{match['s']}.{part}{match['more'] or ''}")
    return 86_400 * days + 3600 * hours + 60 * int(match["m"]) + seconds


def _packed(text: str) -> float:
    if not (match := _PACKED.fullmatch(text)):
        raise ValueError
    *larger, seconds, ms = (int(part) for part in match.groups() if part)
    minutes = sum(60**k * value for k, value in enumerate(reversed(larger)))
    return 60 * minutes + seconds + ms / 1000


@lru_cache(maxsize=4)
def _day(text: str) -> int:
    return (date.fromisoformat(text.replace("/", "-")) - date(1970, 1, 1)).days
