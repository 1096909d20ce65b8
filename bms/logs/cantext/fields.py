"""The fields of one line of a log, and the frame that they spell."""

import re
from base64 import b64decode
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bms.bus.frame import EXTENDED, Frame
from bms.errors import InputError

ROLES = ("time", "id", "data", "length", "channel")
_TIME_UNITS = ("s", "ms", "us", "ns", "min")
UNITS = {
    "time": (*_TIME_UNITS, *(f"+{unit}" for unit in _TIME_UNITS)),
    "id": ("hex", "dec"),
    "data": ("hex", "dec", "base64"),
}
ERROR, REMOTE = "error frame", "remote frame"
_ERROR_FLAG, _REMOTE_FLAG, _MAX_STANDARD = 0x2000_0000, 0x4000_0000, 0x7FF
_FD_LENGTHS = {9: 12, 10: 16, 11: 20, 12: 24, 13: 32, 14: 48, 15: 64}
_LENGTHS = {*range(9), *_FD_LENGTHS.values()}
_MAX_CACHED = 8192

# What a word beside the id says of its frame.
MEANINGS = {
    word: meaning
    for meaning, words in {
        "extended": "x ext extended xtd eff 扩展帧",
        "standard": "s std standard sff 标准帧",
        REMOTE: "rtr remote rr sr xr 远程帧",
        ERROR: "err error errorframe er warng 错误帧",
    }.items()
    for word in words.split()
}
ID = re.compile(r"(0x)?([0-9a-f]{1,10})([xh]?)", re.I)
_GAPS = str.maketrans(dict.fromkeys('"[](){},;:|-=\xa0', " "))
_PLAIN = re.compile(r"(?:[0-9A-Fa-f]{2})*|(?: *[0-9A-Fa-f]{2}\b)+ *")
_LABEL = re.compile(r"\s*(?:(?:data|bytes|payload|hex|msg|x)\s+)*", re.I)
_MORE_VALUES = re.compile(r"(?:0x)?[0-9a-f.]*\d|[0-9a-f]{2}\b", re.I)


@dataclass(frozen=True)
class CanOptions:
    """What the user said in place of what would be found."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def check(self) -> None:
        for flag, given, roles in (("column", self.columns, ROLES), ("unit", self.units, UNITS)):
            for role, value in given.items():
                if role not in roles:
                    choices = ", ".join(roles)
                    raise InputError(f"--{flag} {role}={value}: a CAN log has only {choices}")
        for role, unit in self.units.items():
            if unit not in UNITS[role]:
                raise InputError(f"--unit {role}={unit}: choose from {', '.join(UNITS[role])}")


class Fields(NamedTuple):
    """`data` may go on with other things. `said` holds values of MEANINGS."""

    stamp: str
    channel: str
    id: str
    length: str | None
    data: str
    said: tuple[str, ...] = ()


# Raises ValueError or IndexError for a line that lacks the fields.
Cutter = Callable[[str], Fields]


class _Spelling(NamedTuple):
    run: re.Pattern[str]
    to_bytes: Callable[[str], bytes]


def _hex(text: str) -> bytes:
    return bytes.fromhex(text.lower().replace("0x", ""))


def _each(digits: str, base: int) -> _Spelling:
    run = re.compile(rf"(?:{digits}(?:\s+|$))*", re.I)
    return _Spelling(run, lambda text: bytes(int(word, base) for word in text.split()))


_SPACED, _PACKED = r"(?:0x)?[0-9a-f]{2}(?:\s+|$)", r"(?:0x)?(?:[0-9a-f]{2})+(?:\s+|$)"
# The ways to write a frame's bytes; of those that fit a log equally well, the first is taken.
SPELLINGS = {
    "hex": _Spelling(re.compile(f"(?:{_SPACED})+|{_PACKED}|", re.I), _hex),
    "short hex": _each("(?:0x)?[0-9a-f]{1,2}", 16),
    "dec": _each(r"\d{1,3}", 10),
    "binary": _each("[01]{8}", 2),
    "base64": _Spelling(re.compile(r"[A-Za-z0-9+/]*$|"), lambda t: b64decode(t + "==")),
}


def payload(fields: Fields, spelling: str) -> bytes:
    """Raises ValueError unless the bytes are whole, and as many as the line says."""
    run, to_bytes = SPELLINGS[spelling]
    text = fields.data.translate(_GAPS)
    if spelling == "base64":
        text = text.strip()
    elif label := _LABEL.match(text):
        text = text[label.end() :]
    match = run.match(text)
    assert match
    data = to_bytes(match[0])
    if fields.length is None:
        if (
            len(data) not in _LENGTHS
            or _MORE_VALUES.match(text, match.end())
            or (text and not data)
        ):
            raise ValueError
        return data
    stated = int(fields.length) if fields.length.isdecimal() else int(fields.length, 16)
    if len(data) in _LENGTHS and len(data) in (stated, _FD_LENGTHS.get(stated)):
        return data
    # Tables fill up to 8 or 64 bytes, and a classic frame may state a code above 8.
    if (len(data) == 8 and 0 <= stated <= 15) or (len(data) == 64 and stated in _LENGTHS):
        return data[:stated]
    if stated == 0 and len(match[0].split()) == 1 and len(data) > 1:  # that is the next field
        return b""
    raise ValueError


def fits(rows: Sequence[Fields], spelling: str) -> list[Fields]:
    """The rows that have data in this spelling."""
    good = []
    for row in rows:
        try:
            good += [row] if payload(row, spelling) else []
        except ValueError:
            continue
    return good


def best_spelling(rows: Sequence[Fields], allowed: Sequence[str]) -> tuple[str, list[Fields]]:
    """A few damaged lines, or a last one that is cut, do not decide for a looser spelling."""
    if len(good := fits(rows, allowed[0])) >= 0.9 * len(rows):
        return allowed[0], good
    counts = {name: len(fits(rows[:-1] if len(rows) > 2 else rows, name)) for name in allowed}
    best = next(name for name, count in counts.items() if count >= 0.9 * max(counts.values()))
    return best, fits(rows, best)


def hits(ids: Collection[str], base: int, known: Collection[int]) -> int:
    """How many of these ids the DBCs know, if they are read in this base."""
    numbers = {key & ~EXTENDED for key in known}
    matches = filter(None, map(ID.fullmatch, ids))
    return sum(
        int(m[2], base) & ~EXTENDED in numbers for m in matches if base == 16 or m[2].isdecimal()
    )


def id_base(ids: Collection[str], known: Collection[int]) -> int:
    plain = [m[2] for m in map(ID.fullmatch, ids) if m and not m[1] and m[3] != "h"]
    if not plain or not all(digits.isdecimal() for digits in plain):
        return 16
    if (as_decimal := hits(plain, 10, known)) != (as_hex := hits(plain, 16, known)):
        return 10 if as_decimal > as_hex else 16
    # So many ids in hex would have a letter among them.
    return 10 if len(set(plain)) > 12 or any(len(digits) > 8 for digits in plain) else 16


class Decoder:
    """Gives a line's frame, or the name of what it is instead. Raises ValueError for damage."""

    def __init__(self, spelling: str, base: int, by_width: bool, known: Collection[int]) -> None:
        """With `by_width`, an id of eight digits is an extended one."""
        self.spelling, self.base = spelling, base
        self._by_width, self._known = by_width, known
        self._keys: dict[tuple[str, tuple[str, ...]], int | str] = {}

    def __call__(self, fields: Fields) -> Frame | str:
        spelt = (fields.id, fields.said)
        if (key := self._keys.get(spelt)) is None:
            key = self._key(*spelt)
            if len(self._keys) < _MAX_CACHED:
                self._keys[spelt] = key
        if isinstance(key, str):
            return key
        # Most lines hold nothing but their bytes, which is much quicker to find out.
        if self.spelling == "hex" and _PLAIN.fullmatch(fields.data):
            data = bytes.fromhex(fields.data)
            if len(data) <= 8 and (fields.length is None or fields.length == str(len(data))):
                return key, data
        return key, payload(fields, self.spelling)

    def _key(self, text: str, said: tuple[str, ...]) -> int | str:
        if kind := next((kind for kind in (ERROR, REMOTE) if kind in said), None):
            return kind
        if not (match := ID.fullmatch(text)):
            raise ValueError
        prefix, digits, suffix = match.groups()
        number = int(digits, 16 if prefix or suffix == "h" else self.base)
        if number >> 32:
            raise ValueError
        if number & (_ERROR_FLAG | _REMOTE_FLAG):
            return ERROR if number & _ERROR_FLAG else REMOTE
        if number > _MAX_STANDARD or suffix.lower() == "x" or "extended" in said:
            return number | EXTENDED
        if "standard" in said:
            return number
        if self._by_width:
            return number | EXTENDED if len(digits) > 4 else number
        is_extended = number | EXTENDED in self._known and number not in self._known
        return number | EXTENDED if is_extended else number
