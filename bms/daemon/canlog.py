"""`--log`: the bus traffic in one of python-can's formats, in a bounded space."""

import errno
import logging
import os
import re
import tempfile
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import can
from can.io.logger import MESSAGE_WRITERS

from bms.bus.frame import SECOND_BUS, Frame, id_text
from bms.common.files import NEEDS_MF4
from bms.common.throttle import ThrottledLog
from bms.config.daemon import DaemonConfig
from bms.daemon.worker import Worker
from bms.errors import InputError
from bms.link.port import to_message

# The time of a tick, the frames received in it and the frames sent.
Tick = tuple[float, list[Frame], list[Frame]]

# Small batches: the writer shares the interpreter with the loop, and should finish between ticks.
_BATCH_S, _BATCH_FRAMES, _MAX_BATCHES = 0.1, 100, 300
_RETRY_S = 10.0
_BINARY, _MF4_FRAME_BYTES = (".blf", ".db", ".mf4"), 100
_CLOSE_WAIT_S = 3.0


def candump_line(time_s: float, frame: Frame) -> str:
    key, data = frame
    name = id_text(key).removeprefix("0x")
    mark = "##0" if len(data) > 8 else "#"
    return f"({time_s:.6f}) can{int(key >= SECOND_BUS)} {name}{mark}{data.hex().upper()}\n"


class RotatingLog:
    """The newest frames are in run.log, older ones in run.000001.log and upwards.

    A file that is there at the start joins the older ones. `write` raises what the disk raises.
    """

    def __init__(self, path: Path, config: DaemonConfig) -> None:
        self.path = path
        self._file_bytes, self._total_bytes = config.log_file_mb * 1e6, config.log_total_mb * 1e6
        self._suffix = "".join(path.suffixes[-2:]) if path.suffix == ".gz" else path.suffix
        self._stem = path.name.removesuffix(self._suffix)
        self._writer: Any = None
        self._frames = 0
        self._format = self._suffix.lower().removesuffix(".gz")
        if self._format not in MESSAGE_WRITERS:
            choices = ", ".join(sorted(MESSAGE_WRITERS))
            raise InputError(f"{path}: the suffix picks the log's format; choose from {choices}")
        if self._format in _BINARY and path.suffix == ".gz":
            raise InputError(f"{path}: only the text formats can be gzipped")
        if self._format == ".mf4" and not find_spec("asammdf"):
            raise InputError(f"{path}: {NEEDS_MF4}, or choose .blf or .log")
        with suppress(OSError):  # opening it will tell
            if path.is_dir() or not path.parent.is_dir():
                raise InputError(f"{path}: should be a file in a folder that exists")

    def check(self) -> None:
        """Refuses a place that takes no log, but not a full disk. It changes nothing."""
        try:
            if self.path.exists() and not os.access(self.path, os.W_OK):
                raise OSError(errno.EACCES, os.strerror(errno.EACCES))
            if self.path.is_file() or not self.path.exists():
                # As long a name as an older file gets, beside the file that a link points to.
                name, folder = self.path.name[:-1], Path(os.path.realpath(self.path)).parent
                tempfile.NamedTemporaryFile(prefix=name, dir=folder).close()
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise InputError(f"{self.path}: cannot write: {error.strerror}") from None

    def open(self) -> None:
        self.close()
        if self.path.is_file() and self.path.stat().st_size:
            self._rotate()
        try:
            self._writer, self._frames = can.Logger(self.path), 0
        except (ValueError, NotImplementedError) as error:
            raise InputError(f"{self.path}: {error}") from None

    def write(self, ticks: list[Tick]) -> None:
        if self._writer is None or not self.path.exists():
            self.open()
        for time_s, received, sent in ticks:
            for frames in (received, sent):
                for frame in frames:
                    message = to_message(frame, time_s)
                    message.is_rx = frames is received
                    self._writer.on_message_received(message)
            self._frames += len(received) + len(sent)
        self._flush()
        if self._size() >= self._file_bytes:
            self.open()

    def close(self) -> None:
        writer, self._writer = self._writer, None
        if writer:
            writer.stop()

    def _flush(self) -> None:
        """So that a kill loses only the last moment."""
        writer = self._writer
        if self._format == ".blf":  # python-can holds back a whole block, and the header
            writer._flush()
            size = writer.file.tell()
            writer.file.seek(0)
            writer._write_header(size)
            writer.file.seek(size)
        if file := getattr(writer, "file", None):
            file.flush()

    def _size(self) -> int:
        if self._format == ".mf4":  # kept in a temporary file until it is closed
            return self._frames * _MF4_FRAME_BYTES
        return self.path.stat().st_size if self.path.exists() else 0

    def _rotate(self) -> None:
        pattern = re.compile(rf"{re.escape(self._stem)}\.([0-9]{{6}}){re.escape(self._suffix)}")
        older = {
            int(m[1]): p for p in self.path.parent.iterdir() if (m := pattern.fullmatch(p.name))
        }
        newest = self.path.with_name(f"{self._stem}.{max(older, default=0) + 1:06}{self._suffix}")
        room = self._total_bytes - self._file_bytes - self.path.rename(newest).stat().st_size
        for number in sorted(older, reverse=True):
            room -= older[number].stat().st_size
            if room < 0:
                older[number].unlink()


class LogWriter:
    """Writes a RotatingLog off the loop. If that fails it says so, and tries again later."""

    def __init__(self, log: RotatingLog) -> None:
        self._log = log
        self._messages = ThrottledLog(__name__, burst=1)
        self._batch: list[Tick] = []
        self._frames = 0
        self._due_s = self._retry_s = 0.0

    def __enter__(self) -> Self:
        # The date is read once: a step of the wall clock must not tear the log.
        self._epoch_s = time.time()
        self._worker = Worker(self._write, _MAX_BATCHES)
        return self

    def __exit__(self, *_: object) -> None:
        self._worker.put(self._batch)
        if self._worker.close(_CLOSE_WAIT_S):
            try:
                self._log.close()
            except Exception as error:
                self._fail(error)

    def record(self, now_s: float, received: list[Frame], sent: list[Frame]) -> None:
        """`now_s` counts from when the recorder was entered."""
        self._batch.append((self._epoch_s + now_s, received, sent))
        self._frames += len(received) + len(sent)
        if now_s >= self._due_s or self._frames >= _BATCH_FRAMES:
            self._worker.put(self._batch)
            self._batch, self._frames, self._due_s = [], 0, now_s + _BATCH_S
            if self._worker.dropped:
                self._worker.dropped = 0
                text = f"{self._log.path}: the disk does not keep up; the log has a gap"
                self._messages.log("slow", logging.WARNING, text)

    def _write(self, ticks: list[Tick]) -> None:
        if time.monotonic() >= self._retry_s:
            try:
                self._log.write(ticks)
            except Exception as error:  # each format has errors of its own
                self._fail(error)

    def _fail(self, error: Exception) -> None:
        cause = getattr(error, "strerror", None) or error
        text = f"cannot write {self._log.path}: {cause}; control goes on"
        self._messages.log("failed", logging.ERROR, text)
        self._retry_s = time.monotonic() + _RETRY_S
        with suppress(Exception):
            self._log.close()
