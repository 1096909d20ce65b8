"""How a command finds a running daemon: by a small file that only the daemon's user can read."""

import json
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

from bms.config.daemon import BusConfig

HOST = "127.0.0.1"
_MAX_BYTES = 2**14


class Address(NamedTuple):
    """A client shows `key`, and the daemon `proof`: a stranger on the port can play neither."""

    port: int
    key: str
    proof: str
    bus: str
    listen_only: bool
    state: str
    config: str


def bus_name(bus: BusConfig) -> str:
    """The same for every name of one serial port."""
    channel = str(bus.channel)
    if channel.startswith(("/", ".")):
        channel = os.path.realpath(channel.partition("@")[0])
    return f"{bus.interface} {channel}"


def config_name(source: str) -> str:
    """The same for every name of one config file."""
    return os.path.realpath(source) if Path(source).is_file() else source


def publish(address: Address) -> list[Path]:
    """Beside the state, and in the user's own folder. Gives the files that could be written."""
    written, paths = [], [_beside(Path(address.state))]
    with suppress(RuntimeError):  # a service may have no home
        paths.append(_folder() / f"{address.port}.json")
    for path in paths:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            _write_private(path, json.dumps(address._asdict()))
            written.append(path)
    return written


def published(state: Path | None) -> dict[Path, Address]:
    """That of `state`, or else all of this user's. A killed daemon leaves its own behind."""
    addresses = {}
    with suppress(OSError, RuntimeError):
        for path in [_beside(state)] if state else sorted(_folder().glob("*.json")):
            with suppress(OSError, ValueError, TypeError), path.open("rb") as file:
                # In a shared folder, somebody else could have put it there.
                if state is None or os.fstat(file.fileno()).st_uid in _owners(state):
                    addresses[path] = Address(**json.loads(file.read(_MAX_BYTES)))
    return addresses


def _owners(state: Path) -> set[int]:
    own = {os.getuid()} if hasattr(os, "getuid") else set()
    return own | {path.stat().st_uid for path in (state, _beside(state).parent) if path.exists()}


def _beside(state: Path) -> Path:
    return Path(f"{os.path.realpath(state)}.daemon")


def _folder() -> Path:
    return platformdirs.user_state_path("hess-bms", appauthor=False) / "running"


def _write_private(path: Path, text: str) -> None:
    descriptor, partial = tempfile.mkstemp(dir=path.parent, prefix=".")  # for this user alone
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write(text)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)
