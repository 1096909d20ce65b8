"""ISO-TP (ISO 15765-2) with normal addressing. A joined frame begins with its length byte."""

from bms.bus.frame import Frame

SINGLE, FIRST, CONSECUTIVE = range(3)
# The flow control that asks for all further frames with no pause.
GO_ON = bytes([0x30, 0, 0, 0, 0, 0, 0, 0])
TIMEOUT_S = 1.0


class Joiner:
    """A message that loses a frame, or stalls, is dropped whole."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._data, self._length, self._next, self._last_s = b"", 0, 0, 0.0

    def take(self, now_s: float, data: bytes) -> bytes | None:
        """The joined frame, if this one completes it."""
        kind, low = divmod(data[0], 16) if len(data) > 1 else (-1, 0)
        if kind == SINGLE:
            self._length = 0
            return data[: 1 + low] if 0 < low < len(data) else None
        if kind == FIRST and len(data) == 8:
            self._data, self._length, self._next = data[1:], 1 + (low << 8 | data[1]), 1
        elif kind == CONSECUTIVE and self._length:
            if low != self._next % 16 or now_s - self._last_s > TIMEOUT_S:
                self._length = 0
                return None
            self._data, self._next = self._data + data[1:], self._next + 1
            if len(self._data) >= self._length:
                joined, self._length = self._data[: self._length], 0
                return joined
            # Only the last may be short.
            self._length *= len(data) == 8
        self._last_s = now_s
        return None


def split(frame: Frame) -> list[Frame]:
    """A joined frame as it goes on the bus. Its first byte is replaced by its length."""
    key, payload = frame[0], frame[1][1:]
    if len(payload) < 8:
        return [(key, (bytes([len(payload)]) + payload).ljust(8, b"\0"))]
    parts = [(FIRST << 12 | len(payload)).to_bytes(2) + payload[:6]]
    for n, start in enumerate(range(6, len(payload), 7), 1):
        parts.append(bytes([CONSECUTIVE << 4 | n % 16]) + payload[start : start + 7])
    return [(key, part.ljust(8, b"\0")) for part in parts]
