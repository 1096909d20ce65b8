"""The saved state: what the core knows, kept across restarts."""

import itertools
import json
import logging
import math
import os
import re
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import filelock
import platformdirs

from bms.common.files import read_text
from bms.config.schema import Config
from bms.core import Core
from bms.daemon.worker import Worker
from bms.errors import InputError
from bms.stages.saved import VERSION

_MAX_BYTES = 4 * 2**20
_CLOSE_WAIT_S = 5.0

log = logging.getLogger(__name__)


class _Unusable(Exception):
    def __init__(self, label: str, cause: str) -> None:
        super().__init__(cause)
        self.label = label


def default_path(config_name: str, config: Config) -> Path:
    """One for each config and bus, so that a run on the emulator leaves a real store's alone."""
    words = [config_name, config.bus.interface, str(config.bus.channel)]
    words += ["listening"] if config.bus.listen_only else []
    name = re.sub(r"\W+", "-", "-".join(words), flags=re.ASCII).strip("-")
    return platformdirs.user_state_path("hess-bms", appauthor=False) / f"{name[-150:]}.json"


class StateFile:
    """Entering it locks the file. Trouble with the disk is reported and never raised."""

    def __init__(self, path: Path, config: Config) -> None:
        # Through a link to the file itself, which is what gets locked and replaced.
        self.path = Path(os.path.realpath(path))
        self._config = config
        self._stores = {
            name: {
                "chemistry": store.chemistry,
                "series": store.series,
                "parallel": store.parallel,
                "capacity_ah": store.capacity_ah,
            }
            for name, store in config.stores.items()
        }
        self._lock = filelock.FileLock(f"{self.path}.lock", timeout=0, thread_local=False)
        self._aside_label: str | None = None
        self._problem = ""

    def __enter__(self) -> Self:
        if os.path.isdir(self.path):  # noqa: PTH112 (Path's own raises if it may not look)
            raise InputError(f"{self.path}: is a folder; --state takes a file")
        try:
            self._prepare()
        except filelock.Timeout:
            raise InputError(
                f"{self.path}: is in use by another daemon; stop it, or pass another --state"
            ) from None
        except OSError as error:
            self._report(error)
        self._worker = Worker(self.write, capacity=1)
        return self

    def __exit__(self, *_: object) -> None:
        if self._worker.close(_CLOSE_WAIT_S):
            self._lock.release()
        else:
            log.error("%s: the disk does not answer; the last state is not saved", self.path)

    def load(self) -> Core:
        """A core that carries on from the file, or a new one if the file is no use."""
        core = Core(self._config)
        if not os.path.isfile(self.path):  # noqa: PTH113
            log.info("no saved state in %s yet; SOC starts from voltage", self.path)
            return core
        try:
            off_s = self._restore(core)
        except _Unusable as cause:
            self._aside_label = cause.label
            try:
                outcome = f"kept as {self._move_aside().name}"
            except OSError:
                outcome = "left as it is"
            log.warning("%s %s; %s. SOC starts from voltage", self.path, cause, outcome)
            return Core(self._config)
        log.info("carrying on from %s, saved %.0f s ago", self.path, off_s)
        return core

    def save(self, core: Core) -> None:
        """Takes a snapshot, which is written in the background."""
        self._worker.put((time.time(), core.save()))

    def write(self, snapshot: tuple[float, dict[str, Any]]) -> None:
        saved_at_s, state = snapshot
        try:
            content = {"version": VERSION, "saved_at_s": saved_at_s, "stores": self._stores}
            content |= {"crc32": _crc32(state), "core": state}
            self._prepare()
            if self._aside_label and self.path.exists():
                log.warning("%s is now kept as %s", self.path, self._move_aside().name)
            _replace(self.path, json.dumps(content) + "\n")
        except (OSError, ValueError, TypeError) as error:
            self._report(error)
            return
        if self._problem:
            log.info("the state is being saved again")
        self._problem, self._aside_label = "", None

    def _prepare(self) -> None:
        if self.path.exists() and not self.path.is_file():
            raise OSError("it is not an ordinary file")
        self.path.parent.mkdir(parents=True, exist_ok=True)
        if not self._lock.is_locked:
            self._lock.acquire()

    def _restore(self, core: Core) -> float:
        try:
            content = json.loads(read_text(self.path, _MAX_BYTES))
            if content["version"] > VERSION:
                raise _Unusable("newer", f"is from a newer version (format {content['version']})")
            if content["version"] not in range(1, VERSION + 1) or content["crc32"] != _crc32(
                content["core"]
            ):
                raise ValueError("its version or checksum is wrong")
            if content["stores"] != self._stores:
                difference = _difference(content["stores"], self._stores)
                raise _Unusable("other-store", f"is for a different store ({difference})")
            off_s = time.time() - content["saved_at_s"]
            if not math.isfinite(off_s):
                raise ValueError("its time is not a number")
            core.restore(content["core"], max(0.0, off_s))
        except _Unusable:
            raise
        except KeyError as error:
            raise _Unusable("damaged", f"is damaged (it has no {error})") from None
        except Exception as error:  # whatever a damaged file makes any estimator raise
            raise _Unusable("damaged", f"is damaged ({error})") from None
        if off_s < -1:
            log.warning("the clock has gone back by %.0f s; no rest time is counted", -off_s)
        return max(0.0, float(off_s))

    def _move_aside(self) -> Path:
        names = (Path(f"{self.path}.{self._aside_label}-{n}") for n in itertools.count(1))
        aside = self.path.rename(next(name for name in names if not os.path.lexists(name)))
        self._aside_label = None
        return aside

    def _report(self, error: Exception) -> None:
        problem = str(getattr(error, "strerror", None) or error)
        if problem != self._problem:
            log.error("cannot save the state in %s: %s; control goes on", self.path, problem)
        self._problem = problem


def _crc32(state: object) -> int:
    return zlib.crc32(json.dumps(state, sort_keys=True, allow_nan=False).encode())


def _difference(saved: dict[str, Any], ours: dict[str, Any]) -> str:
    if saved.keys() != ours.keys():
        return f"{len(saved)} store(s), now {len(ours)}"
    return ", ".join(
        f"{name} {key} {saved[name][key]}, now {value}"
        for name, store in ours.items()
        for key, value in store.items()
        if saved[name][key] != value
    )


def _replace(path: Path, text: str) -> None:
    """After a kill or a power cut at any moment, the file is the old one or the new one."""
    partial = Path(f"{path}.part")  # always this name, so that kills leave no litter
    with partial.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
    with suppress(OSError):  # Windows cannot open a folder
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
