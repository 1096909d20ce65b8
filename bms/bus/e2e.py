"""Counter and CRC as in AUTOSAR E2E profile 2: CRC in byte 0, counter in the low half of byte 1."""

from cantools.database.can import Message

from bms.bus.checksums import crc_table
from bms.dbc import end_bit

COUNTER_MASK = 0x0F
# A table is ten times faster than cantools' own routine, against which the tests check it.
_TABLE = crc_table(8, 0x2F)


def crc(body: bytes, data_id: int) -> int:
    """CRC-8H2F of the bytes after the CRC's own, then of the message's data id."""
    value, table = 0xFF, _TABLE
    for byte in body:
        value = table[value ^ byte]
    return table[value ^ data_id] ^ 0xFF


def counter_bits(length: int) -> list[int]:
    """By count, what to XOR into a frame that has count 0, taken as one little-endian number.

    A CRC is linear, so the counter's part in it is the same whatever else the frame says.
    """
    rest = bytes(length - 2)
    crcs = [crc(bytes([count]) + rest, 0) for count in range(COUNTER_MASK + 1)]
    return [count << 8 | each ^ crcs[0] for count, each in enumerate(crcs)]


def protected(data: bytes, count: int, data_id: int) -> bytes:
    body = bytes([data[1] & ~COUNTER_MASK | count & COUNTER_MASK]) + data[2:]
    return crc(body, data_id).to_bytes() + body


def data_id(message: Message) -> int | None:
    """The attribute E2EDataId, where it marks a message as protected in the way of hess.dbc.

    AUTOSAR's tools use the same name for every profile, with wider ids and further attributes.
    """
    attributes = message.dbc.attributes if message.dbc else {}
    attribute = attributes.get("E2EDataId")
    if attribute is None or not isinstance(attribute.value, int) or message.length < 2:
        return None
    if any(name.upper().startswith("E2E") and name != "E2EDataId" for name in attributes):
        return None
    head = {s.name: (end_bit(s) - s.length, s.length) for s in message.signals}
    head = {name: place for name, place in head.items() if place[0] < 12}
    if head == {"Crc": (0, 8), "Counter": (8, 4)}:
        return attribute.value & 0xFF
    fits = all(start + length <= 16 for start, length in head.values())
    return attribute.value & 0xFF if fits and attribute.definition.maximum == 0xFF else None
