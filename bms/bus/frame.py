"""The core's view of a CAN data frame."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cantools.database.can import Message

# Standard and extended ids can be equal, so the key marks an extended one as SocketCAN does.
EXTENDED = 0x8000_0000
# Marks a frame that was heard on the second bus, where the same ids may mean something else.
SECOND_BUS = 1 << 32

# (key, payload). A plain tuple: hundreds are made every second.
Frame = tuple[int, bytes]


def frame_key(arbitration_id: int, is_extended: bool) -> int:
    return arbitration_id | EXTENDED if is_extended else arbitration_id


def message_key(message: "Message") -> int:
    return frame_key(message.frame_id, message.is_extended_frame)


def frame_id(key: int) -> int:
    return key & 0x1FFF_FFFF


def id_text(key: int) -> str:
    return f"0x{frame_id(key):0{8 if key & EXTENDED else 3}X}"


def key_with_id(message: "Message | None", given_id: int | None) -> int:
    """The message's key, or that of an id given in its place."""
    if given_id is None:
        assert message is not None
        return message_key(message)
    return frame_key(given_id, given_id > 0x7FF or bool(message and message.is_extended_frame))


def frame_bits(frame: Frame) -> int:
    """The most bits that the frame takes on the wire, with stuffing and the gap after it."""
    stuffed = (54 if frame[0] & EXTENDED else 34) + 8 * len(frame[1])
    return stuffed + (stuffed - 1) // 4 + 13
