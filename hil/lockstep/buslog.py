"""Writes an emulated run's frames. Unlike the daemon's log it may wait for the disk."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bms.bus.frame import Frame
from bms.config.daemon import DaemonConfig
from bms.daemon.canlog import RotatingLog, Tick
from bms.errors import InputError

_BATCH_TICKS = 200


@contextmanager
def bus_log(
    path: Path | None, epoch_s: float
) -> Iterator[Callable[[float, list[Frame], list[Frame]], None]]:
    """Gives a function that takes a tick's time, the frames to the BMS and those from it."""
    if path is None:
        yield lambda *_: None
        return
    # One file whatever its size, so that the run can be replayed from its start.
    log = RotatingLog(path, DaemonConfig(log_file_mb=1e6, log_total_mb=1e7))
    batch: list[Tick] = []

    def record(now_s: float, received: list[Frame], sent: list[Frame]) -> None:
        batch.append((epoch_s + now_s, received, sent))
        if len(batch) >= _BATCH_TICKS:
            log.write(batch)
            batch.clear()

    try:
        log.open()
        try:
            yield record
            log.write(batch)
        finally:
            log.close()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def keep_log(path: Path, ticks: Iterable[Tick]) -> str:
    """Writes a failed run's frames, and says where they are or why they are not."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with bus_log(path, epoch_s=0.0) as record:
            for tick in ticks:
                record(*tick)
    except (OSError, InputError) as error:
        return f"the bus could not be kept: {error}"
    return f"the bus is in {path}"
