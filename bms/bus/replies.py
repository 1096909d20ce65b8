"""Frames that go only in answer to another: a mapped reply, and ISO-TP's flow control."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Generic, TypeVar

from bms.bus import isotp
from bms.bus.frame import EXTENDED, SECOND_BUS, Frame, key_with_id
from bms.bus.mapped import MappedMessage

_Source = TypeVar("_Source")
# OBD asks all nodes at this id, and each of them alone at its answer's id less 8.
_FUNCTIONAL, _BELOW_ANSWER = 0x7DF, 8


def request_key(message: MappedMessage[_Source]) -> int:
    assert message.config.in_answer_to is not None
    request = message.config.in_answer_to
    return key_with_id(None, request.id) | EXTENDED * request.extended | SECOND_BUS * message.second


class Replies(Generic[_Source]):
    def __init__(self, messages: Sequence[MappedMessage[_Source]]) -> None:
        self._replies = [
            (request_key(message), bytes(request.data), message)
            for message in messages
            if (request := message.config.in_answer_to)
        ]
        self.keys = frozenset(key for key, _, _ in self._replies)

    def asked(self, heard: Sequence[Frame]) -> list[MappedMessage[_Source]]:
        """Each once, however many requests have waited."""
        requests = [frame for frame in heard if frame[0] in self.keys] if self.keys else ()
        return [
            message
            for key, start, message in (self._replies if requests else ())
            if any(each == key and data.startswith(start) for each, data in requests)
        ]


def flow_controls(
    polls: Sequence[MappedMessage[_Source]], now_s: float, begun: Mapping[str, int]
) -> Iterator[tuple[MappedMessage[_Source], Frame]]:
    """`begun` has the key of each message whose first frame has just come, by its name.

    An answer to somebody else's poll is theirs to control.
    """
    for name, key in begun.items():
        asking = [
            p for p in polls if p.config.answer == name and now_s - p.sent_s < isotp.TIMEOUT_S
        ]
        for poll in asking[:1]:
            own = (key & ~SECOND_BUS) - _BELOW_ANSWER if poll.key == _FUNCTIONAL else poll.key
            yield poll, (own, isotp.GO_ON)
