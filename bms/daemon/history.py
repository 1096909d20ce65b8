"""The trips that a daemon has had, each with the frames around it, kept beside its state."""

import json
import logging
import re
import time
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from bms.common.events import Event
from bms.common.files import read_text, write_whole
from bms.common.throttle import ThrottledLog
from bms.daemon.canlog import Tick, candump_line
from bms.daemon.worker import Worker
from bms.errors import InputError

# A trip's log reaches this far back, and as far on.
AROUND_S = 5.0
_FILE = re.compile(r"(\d{6,})\.(json|log)")
_MAX_BYTES = 2**20
_CLOSE_WAIT_S = 3.0


class Trip(NamedTuple):
    """The faults that tripped in one tick, by name, each with its values in words."""

    time_s: float
    faults: dict[str, str]
    status: str
    log: Path | None = None


def folder_of(state: Path) -> Path:
    return Path(f"{state}.trips")


def read_trips(state: Path) -> Iterator[Trip | str]:
    """The oldest first. In place of one that cannot be read, the reason."""
    for number in _numbers(folder_of(state)):
        path = folder_of(state) / f"{number:06}.json"
        log = path.with_suffix(".log")
        try:
            saved = json.loads(read_text(path, _MAX_BYTES))
            faults = {name: str(text) for name, text in saved["faults"].items()}
            time.localtime(saved["time_s"])
            yield Trip(
                float(saved["time_s"]), faults, str(saved["status"]), log if log.exists() else None
            )
        except InputError as error:
            yield str(error)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, OSError):
            yield f"{path}: is damaged"


class _Job(NamedTuple):
    trip: Trip
    ticks: list[Tick]
    # Empty until the writer has given the trip its number.
    number: list[int]


class History:
    """A thread writes each trip at once, and again when its log is whole."""

    def __init__(self, state: Path, kept: int) -> None:
        self._folder, self._kept, self._number = folder_of(state), kept, 0
        self._ticks: deque[Tick] = deque()
        self._open: deque[tuple[float, _Job]] = deque(maxlen=kept)
        self._messages = ThrottledLog(__name__, burst=1)

    def __enter__(self) -> Self:
        self._worker = Worker(self._write, 2 * self._kept)
        return self

    def __exit__(self, *_: object) -> None:
        while self._open:
            self._complete()
        self._worker.close(_CLOSE_WAIT_S)

    def record(self, tick: Tick) -> None:
        """Its time is the loop's own."""
        self._ticks.append(tick)
        while self._open and tick[0] >= self._open[0][0] + AROUND_S:
            self._complete()
        while self._ticks[0][0] < tick[0] - 2 * AROUND_S:
            self._ticks.popleft()

    def add(self, now_s: float, events: Sequence[Event], status: str) -> None:
        """`status` is the system's at that moment, in words."""
        trip = Trip(time.time(), {event.fault: event.text for event in events}, status)
        job = _Job(trip, [], [])
        self._open.append((now_s, job))
        self._hand_over(now_s, job)

    def _complete(self) -> None:
        self._hand_over(*self._open.popleft())

    def _hand_over(self, at_s: float, job: _Job) -> None:
        epoch_s = job.trip.time_s - at_s
        near = (tick for tick in self._ticks if abs(tick[0] - at_s) <= AROUND_S)
        ticks = [(epoch_s + now_s, received, sent) for now_s, received, sent in near]
        self._worker.put(job._replace(ticks=ticks))

    def _write(self, job: _Job) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if not job.number:
                job.number.append(self._make_room())
            path = self._folder / f"{job.number[0]:06}.json"
            if job.number[0] > max(_numbers(self._folder), default=0) - self._kept:
                time_s, faults, status, _ = job.trip
                with write_whole(path, durable=True) as file:
                    json.dump({"time_s": time_s, "faults": faults, "status": status}, file)
                with write_whole(path.with_suffix(".log"), durable=True) as file:
                    for time_s, received, sent in job.ticks:
                        file.writelines(candump_line(time_s, frame) for frame in received + sent)
        except (OSError, InputError) as error:
            self._messages.log("failed", logging.ERROR, f"cannot keep a trip: {error}")

    def _make_room(self) -> int:
        """Gives the next number."""
        # One whose first write has failed has its number, but no file yet.
        self._number = number = max([self._number, *_numbers(self._folder)]) + 1
        for path in self._folder.iterdir():
            match = _FILE.fullmatch(path.name)
            if (match and int(match[1]) <= number - self._kept) or path.suffix == ".part":
                path.unlink()
        return number


def _numbers(folder: Path) -> list[int]:
    try:
        matches = [_FILE.fullmatch(path.name) for path in folder.iterdir()]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    return sorted(int(match[1]) for match in matches if match and match[2] == "json")
