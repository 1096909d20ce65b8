"""The ids under which a J1939 message may come: its PGN counts, and its priority does not."""

from cantools.database.can import Message

from bms.bus.frame import EXTENDED, SECOND_BUS, key_with_id
from bms.config.inputs import Input

# No node has this address, so DBCs use it for "any".
_ANY = 0xFE
_EVERYONE = 0xFF
_PRIORITY_SHIFT = 26
_FIRST_BROADCAST_FORMAT = 0xF0


def input_key(message: Message, mapping: Input) -> int:
    """The key that the DBC and the mapping name."""
    key = key_with_id(message, mapping.id)
    if mapping.source_address is not None:
        key = key & ~0xFF | mapping.source_address
    return key | SECOND_BUS if mapping.bus == "second" else key


def accepted_keys(message: Message, mapping: Input) -> frozenset[int]:
    """That key, and all others that mean the same."""
    key = input_key(message, mapping)
    is_j1939 = message.protocol == "j1939" or mapping.source_address is not None
    if not (is_j1939 and key & EXTENDED):
        return frozenset([key])
    sources = range(_EVERYONE) if key & 0xFF == _ANY else [key & 0xFF]
    priorities, targets = list(range(8)), [key >> 8 & 0xFF]
    # Below this format, the id's second byte is no part of the PGN but the receiver's address.
    if key >> 16 & 0xFF < _FIRST_BROADCAST_FORMAT:
        if targets != [_ANY]:
            targets.append(_EVERYONE)
        else:
            targets = list(range(256))
            # All three open at once would be half a million keys.
            priorities = [key >> _PRIORITY_SHIFT & 7] if len(sources) > 1 else priorities
    rest = key & ~(7 << _PRIORITY_SHIFT | 0xFFFF)
    return frozenset(
        rest | priority << _PRIORITY_SHIFT | target << 8 | source
        for priority in priorities
        for target in targets
        for source in sources
    )
