"""The core's view of a CAN data frame."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cantools.database.can import Message

# Standard and extended ids can be equal, so the key marks an extended one as SocketCAN does.
EXTENDED = 0x8000_0000

# (key, payload). A plain tuple: hundreds are made every second.
Frame = tuple[int, bytes]


def frame_key(arbitration_id: int, is_extended: bool) -> int:
    return arbitration_id | EXTENDED if is_extended else arbitration_id


def message_key(message: "Message") -> int:
    return frame_key(message.frame_id, message.is_extended_frame)


def frame_bits(frame: Frame) -> int:
    """The most bits that the frame takes on the wire, with stuffing and the gap after it."""
    stuffed = (54 if frame[0] & EXTENDED else 34) + 8 * len(frame[1])
    return stuffed + (stuffed - 1) // 4 + 13
