"""The binary log formats, through python-can's own readers: blf, mf4 and db."""

import logging
import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import can

from bms.bus.frame import frame_key
from bms.common.files import NEEDS_MF4, printable
from bms.errors import InputError
from bms.logs.cantext.fields import ERROR, REMOTE
from bms.logs.source import LogFile
from bms.logs.timebase import Entry


def read_with_python_can(source: LogFile, form: str) -> Iterator[Entry]:
    if form == "mf4" and not find_spec("asammdf"):
        raise InputError(f"{source.path}: {NEEDS_MF4}")
    # Its readers warn of each line that they do not know, in the file's own words.
    logging.getLogger("can.io").setLevel(logging.ERROR)
    try:
        with ExitStack() as stack:
            for message in _messages(source, form, stack):
                if message.is_error_frame or message.is_remote_frame:
                    yield None, "", ERROR if message.is_error_frame else REMOTE
                elif len(message.data) < message.dlc or not math.isfinite(message.timestamp):
                    yield None, "", "incomplete frame"
                else:
                    key = frame_key(message.arbitration_id, message.is_extended_id)
                    channel = "" if message.channel is None else str(message.channel)
                    yield message.timestamp, channel, (key, bytes(message.data))
    except InputError:
        raise
    except Exception as error:  # each reader has errors of its own
        cause = printable(str(error) or type(error).__name__, 80)
        raise InputError(f"{source.path}: not valid {form} ({cause})") from None


def _messages(source: LogFile, form: str, stack: ExitStack) -> Iterable[can.Message]:
    # The readers seek, and some write beside their file, so they get an unpacked copy.
    copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), f"log.{form}")
    with copy.open("wb") as file:
        file.writelines(LogFile(source.path).blocks())
    reader = can.LogReader(copy)
    stack.callback(reader.stop)
    if not isinstance(reader, can.BLFReader):
        return reader
    size = copy.stat().st_size
    source.broken = size < reader.file_size
    return _with_progress(reader, source, size)


def _with_progress(reader: can.BLFReader, source: LogFile, size: int) -> Iterator[can.Message]:
    try:
        for count, message in enumerate(reader):
            if count % 4096 == 0:
                source.progress(reader.file.tell() / size)
            yield message
    except Exception:
        if not source.broken:
            raise
