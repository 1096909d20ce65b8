"""The SLCAN text protocol: one frame to a line."""

import re
from binascii import unhexlify
from collections.abc import Iterable

from bms.bus.frame import EXTENDED, Frame

_FD_LENGTHS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64)
_LONGEST_LINE = 160
# Noise may come before a classic frame. The letters of an FD frame are hex digits, so those must
# start the line.
_FRAME = re.compile(
    rb"(?:(?:[Tx]|^[DB])([01][0-9A-Fa-f]{7})|(?:t|^[db])([0-7][0-9A-Fa-f]{2}))"
    rb"([0-9A-Fa-f])([0-9A-Fa-f]*)$"
)
# The adapter's refusal. It has no line end.
BELL = b"\a"
_BEFORE_BELL = re.compile(rb"(?<=[^\r\a])(?=\a)")


class LineSplitter:
    """Cuts a byte stream into lines, in bounded memory whatever arrives. A BELL is a line."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[bytes]:
        text = (self._rest + data).replace(b"\r\n", b"\r").replace(b"\n", b"\r")
        if BELL in text:
            text = _BEFORE_BELL.sub(b"\r", text).replace(BELL, BELL + b"\r")
        lines = text.split(b"\r")
        self._rest = lines.pop()[-_LONGEST_LINE:]
        return lines


def parse(line: bytes) -> Frame | None:
    """The data frame on this line; None for anything else, a frame cut short included."""
    match = _FRAME.search(line)
    if match is None:
        return None
    extended_id, standard_id, code, digits = match.groups()
    length = _FD_LENGTHS[int(code, 16)]
    if length > 8 and line[match.start()] in b"Txt":
        return None
    if len(digits) - 2 * length not in (0, 4):  # some adapters add four digits of time
        return None
    key = int(extended_id, 16) | EXTENDED if extended_id else int(standard_id, 16)
    return key, unhexlify(digits[: 2 * length])


def encode(frames: Iterable[Frame]) -> bytes:
    lines = []
    for key, data in frames:
        letters = "tT" if len(data) <= 8 else "dD"
        head = f"{letters[1]}{key ^ EXTENDED:08X}" if key & EXTENDED else f"{letters[0]}{key:03X}"
        lines.append(f"{head}{_FD_LENGTHS.index(len(data)):X}{data.hex().upper()}\r")
    return "".join(lines).encode()
