"""What tools say of their logs in the first lines, and the habits that hide a line's shape."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

# What a line is rewritten to start with if it has a time, but is no frame.
EVENT = "\a"
_Rewrite = tuple[str, str | Callable[[re.Match[str]], str]]


@dataclass
class Dialect:
    """`time_unit` is sure; `usual_unit` holds for whole numbers unless the frames deny it."""

    time_unit: str | None = None
    usual_unit: str | None = None
    intervals: bool = False
    packed_clock: bool = False
    base: str | None = None
    by_width: bool = False
    channel: Callable[[str], str] = str
    rewrites: list[tuple[re.Pattern[str], Any]] = field(default_factory=list)

    def plain(self, text: str) -> str:
        for pattern, replacement in self.rewrites:
            text = pattern.sub(replacement, text)
        return text


def _vector_fd(match: re.Match[str]) -> str:
    stamp, channel, name, code, length, rest = match.groups()
    kind = "rtr" if length == "0" != code else ""
    return f"{stamp} {channel} {name} {kind} {length} {' '.join(rest.split()[: int(length)])}"


def _vector_named(match: re.Match[str]) -> str:
    return f"{match[1]}0x{int(match[3]):X}{match[4]}{match[2]}"


def _slcan(match: re.Match[str]) -> str:
    name, length, digits = match[1] or match[2], int(match[3]), match[4]
    data, ms = digits[: 2 * length], digits[2 * length :]
    stamp = f"{int(ms, 16) / 1000:.3f}" if len(ms) == 4 else ""
    return f" {stamp} 0x{name} {'std' if match[1] else 'ext'} {length} {data if stamp else digits}"


_VECTOR: list[_Rewrite] = [
    (
        r"^\s*(\S+)\s+CANFD\s+(\d+)\s+[RT]x\s+(\w+)\s+"
        r"(?:[A-Za-z_]\w*\s+)?[01] [01]\s+(\w+)\s+(\d+)(.*)",
        _vector_fd,
    ),
    (r"^(\s*\S+\s+\d+\s+)[A-Za-z_]\w*(\s+[RT]x\s.*)ID = (\d+)(x?).*", _vector_named),
    (r"(\s[RT]x\s+)[dD]\s", r"\1"),
    (r"(\s[RT]x\s+)[rR]\b", r"\1rtr"),
    (r"^(?=\s*-?[\d.]+\s+(?:(?!CANFD)[A-Za-z]|\d+\s+Statistic|.*\sTxRq\s))", EVENT),
]
_PEAK: list[_Rewrite] = [
    (r"^(\s*\d+\s+[\d.]+\s+(?:\d+\s+)?)F[DBE]\s", r"\1"),
    (r"^(?=\s*\d+\s+[\d.]+\s+(?:ST|EC|EV)\s)", EVENT),
]
_CRTD: list[_Rewrite] = [
    (r"^(?=\S+ \d?C[A-Z]{2}\b)", EVENT),
    (r" (\d?)[RT](11|29) ", lambda m: f" {m[1] or 1} {'std' if m[2] == '11' else 'ext'} "),
]
_PYTHON_CAN: list[_Rewrite] = [
    (r"^(.*)Channel: (\S+)", r"ch=\2 \1"),
    (r"\s([ER])(?=\s.*DL)", lambda m: " error" if m[1] == "E" else " rtr"),
    (r"\sF(?=\s.*DL)|\s'.*", " "),
]
_CLOCK_COMMA = r"(?<=:\d\d),(?=\d{3}(?:\d{3})?[\s\]])"
_SLCAN = r"(?<!\w)(?:t([0-7][0-9A-Fa-f]{2})|T([01][0-9A-Fa-f]{7}))([0-8])([0-9A-Fa-f]*)\s*$"
_FLAG = r'(?i)\b(?:is_)?(rtr|remote|ext|extended|err|error)\w*"?\s*[:=]\s*(?:(1|true)|0|false)\b'

# A sign in the first lines, what follows from it, and what to rewrite in every line.
_SIGNS: list[tuple[str, dict[str, Any], list[_Rewrite]]] = [
    (r"\x1b\[", {}, [(r"\x1b\[[\d;]*m", "")]),
    (_CLOCK_COMMA, {}, [(_CLOCK_COMMA, ".")]),
    (r"^base\s+dec|^\*+DEC\*", {"base": "dec"}, []),
    (r"^base\s+hex|^\*+HEX\*", {"base": "hex"}, []),
    (r"timestamps\s+relative|^\*+RELATIVE MODE", {"intervals": True}, []),
    # Channels count from 0, as they do in Vector's binary logs.
    (
        r"^base\s+(hex|dec)|^\s*[\d.]+\s+\d+\s+\w+\s+[RT]x\s+d\s",
        {"time_unit": "s", "channel": lambda text: str(int(text) - 1) if text else ""},
        _VECTOR,
    ),
    (
        r"^;\$FILEVERSION|^;.*Time Offset|^\s*\d+\)\s+[\d.]+\s",
        {"time_unit": "ms", "base": "hex", "by_width": True, "channel": lambda text: text or "1"},
        _PEAK,
    ),
    (
        r"\b[0-9A-Fa-f]{3,8}#|can\d+\s+(?:.X . .\s+)?\w{3,8}\s+\[\d\d?\]\s",
        {"base": "hex", "by_width": True},
        [],
    ),
    (r"^\s*\(\d+[.,]\d{6}\)", {"time_unit": "s"}, []),
    (r"^[\d.]+ \d?[RT](11|29) ", {"base": "hex"}, _CRTD),
    (_SLCAN, {"base": "hex"}, [(_SLCAN, _slcan), (r"^[rR][0-9A-Fa-f]{4,}$", "rtr")]),
    (r"^Timestamp:.*\sID:", {"base": "hex"}, _PYTHON_CAN),
    (_FLAG, {}, [(_FLAG, lambda m: m[1] if m[2] else "")]),
    (r"^#\s*Time format: [1-6]", {"packed_clock": True}, []),
    (r"(?i)^\W*time stamp\W+id\b", {"usual_unit": "us", "base": "hex"}, []),
    (r"^\W*[\d.]+ ?ms\b", {"time_unit": "ms"}, [(r"(?<=\d)ms\b", "")]),
    (r"^\W*[\d.]+ ?[uµ]s\b", {"time_unit": "us"}, [(r"(?<=\d)[uµ]s\b", "")]),
]


def dialect_of(head: Sequence[str]) -> Dialect:
    dialect, text = Dialect(), "\n".join(line[:300] for line in head)
    for sign, facts, rewrites in _SIGNS:
        if re.search(sign, text, re.M):
            vars(dialect).update(facts)
            dialect.rewrites += [(re.compile(pattern), new) for pattern, new in rewrites]
    return dialect
