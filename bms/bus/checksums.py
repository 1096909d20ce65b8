"""The checksums that other makers' frames commonly carry."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from bms.config.outputs import Checksum


class _Crc(NamedTuple):
    bits: int
    polynomial: int
    start: int = 0
    final_xor: int = 0
    reflected: bool = False


_CRCS = {
    "crc8": _Crc(8, 0x07),
    "crc8_j1850": _Crc(8, 0x1D, 0xFF, 0xFF),
    "crc8_autosar": _Crc(8, 0x2F, 0xFF, 0xFF),
    "crc8_maxim": _Crc(8, 0x31, reflected=True),
    "crc16_ccitt": _Crc(16, 0x1021, 0xFFFF),
}


def crc_bits(kind: str) -> int | None:
    return _CRCS[kind].bits if kind in _CRCS else None


def crc_table(bits: int, polynomial: int) -> list[int]:
    def shifted(value: int) -> int:
        for _ in range(8):
            value = (value << 1 ^ (polynomial if value >> bits - 1 else 0)) & (1 << bits) - 1
        return value

    return [shifted(byte << bits - 8) for byte in range(256)]


def checksum_function(checksum: Checksum, frame_id: int) -> Callable[[bytes], int]:
    """Of a frame's other bytes. The caller keeps as many low bits as its signal has."""
    before, after, start = bytes(checksum.before), bytes(checksum.after), checksum.start or 0
    function: Callable[[bytes], int]
    final_xor = checksum.final_xor or 0
    if checksum.kind in _CRCS:
        given = checksum.model_dump(include={"polynomial", "start", "final_xor"}, exclude_none=True)
        crc = _CRCS[checksum.kind]._replace(**given)
        function, final_xor = _crc_function(crc), crc.final_xor
    else:
        function = {
            "sum": lambda data: start + sum(data),
            "negated_sum": lambda data: start - sum(data),
            "xor": lambda data: reduce(operator.xor, data, start),
            "j1939": lambda data: _folded(start + sum(data) + sum(frame_id.to_bytes(4))),
        }[checksum.kind]
    return lambda data: function(before + data + after) ^ final_xor


def _folded(total: int) -> int:
    """To the three bits of J1939's TSC1 message."""
    return ((total >> 6 & 0x03) + (total >> 3) + total) & 0x07


def _crc_function(crc: _Crc) -> Callable[[bytes], int]:
    table, mask = crc_table(crc.bits, crc.polynomial), (1 << crc.bits) - 1
    order = bytes(_mirrored(byte, 8) if crc.reflected else byte for byte in range(256))

    def function(data: bytes) -> int:
        value = crc.start & mask
        for byte in data.translate(order):
            value = (value << 8 & mask) ^ table[value >> crc.bits - 8 ^ byte]
        return _mirrored(value, crc.bits) if crc.reflected else value

    return function


def _mirrored(value: int, bits: int) -> int:
    return int(f"{value:0{bits}b}"[::-1], 2)
