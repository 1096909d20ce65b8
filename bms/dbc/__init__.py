"""Reads DBC, KCD, SYM and ARXML files, and finds the signals that a config names."""

import logging
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from cantools.database import load_string
from cantools.database.can import Database, Message, Signal

from bms.common.files import printable, read_text
from bms.dbc.repair import FLAW, repaired
from bms.errors import InputError, nearest

MAX_BYTES, _MAX_XML_BYTES = 16 * 2**20, 128 * 2**20
_OTHER_FORMATS = ("kcd", "sym", "arxml")
# The DBC that has this message is taken to define everything that the service sends.
OWN_MESSAGE = "BMS_Energy"
_J1939 = re.compile(r'^\s*BA_(DEF_DEF_)?\s+"ProtocolType"\s+"(J1939|NMEA ?2000)', re.M | re.I)

# cantools warns of doubled names in real DBCs; `find_signal` reports those that matter.
logging.getLogger("cantools").setLevel(logging.ERROR)


def load_dbc(path: str | Path) -> Database:
    if (form := Path(path).suffix[1:].lower()) in _OTHER_FORMATS:
        return _parse_other(read_text(Path(path), _MAX_XML_BYTES), str(path), form)
    # No-break spaces come with text pasted from a page, and look like any other.
    return _parse(re.sub("[\u00a0\u202f]", " ", read_text(Path(path), MAX_BYTES)), str(path))


def load_dbcs(paths: Iterable[str | Path]) -> list[Message]:
    return [message for path in paths for message in load_dbc(path).messages]


@lru_cache(maxsize=16)
def _parse(text: str, source: str) -> Database:
    if "BO_" not in text:
        raise InputError(f"{source}: defines no message; is it a DBC?")
    try:
        # Not strict: real DBCs have overlapping signals that we never read.
        database = load_string(text, "dbc", strict=False)
    except Exception:  # besides its own errors, it raises whatever a flaw leads to
        database = repaired(text, source)
        flaws = [_flaw(signal) for message in database.messages for signal in message.signals]
        if all(flaws):
            raise InputError(flaws[0] if flaws else f"{source}: defines no signal") from None
    assert isinstance(database, Database)
    if _J1939.search(text):
        for message in database.messages:
            message.protocol = "j1939" if message.is_extended_frame else message.protocol
    return database


@lru_cache(maxsize=4)
def _parse_other(text: str, source: str, form: str) -> Database:
    try:
        database = load_string(text.replace("\r\n", "\n").lstrip(), form, strict=False)
    except Exception as error:  # besides its own errors, it raises whatever a flaw leads to
        cause = printable(str(error) or type(error).__name__, 160)
        raise InputError(f"{source}: is not a readable {form.upper()} file: {cause}") from None
    assert isinstance(database, Database)
    if not database.messages:
        raise InputError(f"{source}: defines no message")
    return database


def _flaw(signal: Signal) -> str:
    comment = signal.comment or ""
    return comment.removeprefix(FLAW) if comment.startswith(FLAW) else ""


def find_message(messages: Sequence[Message], name: str) -> Message:
    for message in messages:
        if message.name == name:
            return message
    raise InputError(f"no message '{name}' in the DBC; {nearest(name, (m.name for m in messages))}")


def find_signal(messages: Sequence[Message], name: str) -> tuple[Message, Signal]:
    """`name` is Message.Signal, or a signal's name that only one message has."""
    everything = [(f"{m.name}.{s.name}", m, s) for m in messages for s in m.signals]
    found = [entry for entry in everything if name in (entry[0], entry[2].name)]
    if not found:
        names = (full if "." in name else signal.name for full, _, signal in everything)
        raise InputError(f"no signal '{name}' in the DBC; {nearest(name, names)}")
    if len(found) > 1:
        choices = ", ".join(f"{full} (id 0x{m.frame_id:X})" for full, m, _ in found[:5])
        raise InputError(f"'{name}' could be any of {choices}; name one, in a DBC of its own")
    _, message, signal = found[0]
    if flaw := _flaw(signal):
        raise InputError(f"{name} cannot be used: {flaw}")
    if end_bit(signal) > 8 * message.length:
        raise InputError(f"{name} does not fit the {message.length} bytes of its message")
    return message, signal


def end_bit(signal: Signal) -> int:
    """Bits from the frame's start to the signal's end, counted in its own byte order."""
    if signal.byte_order == "little_endian":
        return signal.start + signal.length
    return 8 * (signal.start // 8) + 7 - signal.start % 8 + signal.length
