"""The daemon's messages on standard error, which never hold up the loop."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from bms.common.files import printable
from bms.daemon.worker import Worker

_CAPACITY = 1000
_LONGEST_LINE = 2000
_CLOSE_WAIT_S = 1.0
_SYSLOG_LEVELS = {"CRITICAL": 2, "ERROR": 3, "WARNING": 4}


class _Handler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self._write, _CAPACITY)
        self._journal = _is_journal()
        self.setFormatter(logging.Formatter("%(asctime)s %(levelname)-7s %(message)s", "%F %T"))

    def emit(self, record: logging.LogRecord) -> None:
        self.worker.put(record)

    def _write(self, record: logging.LogRecord) -> None:
        if self._journal:  # it adds the time itself
            line = f"<{_SYSLOG_LEVELS.get(record.levelname, 6)}>{record.getMessage()}"
        else:
            line = self.format(record)
        line = printable(line, _LONGEST_LINE) + "\n"
        # Not through sys.stderr: a thread blocked in there would keep Python from exiting.
        with suppress(OSError):
            os.write(2, line.encode(getattr(sys.stderr, "encoding", "utf-8"), "backslashreplace"))


@contextmanager
def console_log() -> Iterator[None]:
    logger, handler = logging.getLogger("bms"), _Handler()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.removeHandler(handler)
        handler.worker.close(_CLOSE_WAIT_S)


def _is_journal() -> bool:
    with suppress(OSError):
        stream = os.fstat(2)
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False
