"""Talks to a running daemon, and watches its bus without opening its adapter."""

import json
import socket
import threading
from collections import deque
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self

from bms.bus.frame import Frame
from bms.config.daemon import BusConfig
from bms.daemon.address import HOST, Address, bus_name, published
from bms.daemon.server import LOOP_WAIT_S
from bms.errors import InputError
from bms.link.link import Link

_SILENCE_S, _RETRY_S = 3.0, 0.25
_LONGEST_LINE = 2**22
_KEPT_TICKS = 200


class NoAnswerError(Exception):
    """The daemon has gone, hangs or declines. The text says which."""


def running(bus: BusConfig | None = None, state: Path | None = None) -> list[Address]:
    """The daemon with this state file, or else this user's on `bus`; one that commands first."""
    found = []
    for path, address in published(state).items():
        if state or bus is None or address.bus == bus_name(bus):
            try:
                socket.create_connection((HOST, address.port), _SILENCE_S).close()
            except ConnectionRefusedError:  # it was killed
                if not state:  # that one is replaced at the next start
                    with suppress(OSError):
                        path.unlink()
                continue
            except OSError:
                pass  # it is there, but hangs
            found.append(address)
    return sorted(found, key=lambda address: address.listen_only)


def ask(address: Address, verb: str) -> dict[str, Any]:
    with closing(_answers(address, verb, 2 * LOOP_WAIT_S + 1)) as answers:
        return next(answers)


def watch(bus: BusConfig, state: Path | None = None) -> "Link | DaemonTap":
    """The bus for a program that only looks: through its daemon if one runs, else the adapter.

    SocketCAN is shared by the kernel, and shows what really is on the wire, so it is opened itself.
    """
    if (state or bus.interface != "socketcan") and (daemons := running(bus, state)):
        return DaemonTap(daemons[0], bus, state)
    if state:
        raise InputError(f"{state}: no daemon is running with this state file")
    return Link(bus.model_copy(update={"listen_only": True}))


class DaemonTap:
    """Polled like a Link: gives what the daemon hears and sends, and outlives its restarts.

    It never falls back on the adapter, which would lock out a daemon that is starting again.
    """

    def __init__(self, address: Address, bus: BusConfig, state: Path | None) -> None:
        self.name = f"{address.bus}, through its daemon"
        self.problem = ""
        self._bus, self._state = bus, state
        self._ticks: deque[list[Frame]] = deque(maxlen=_KEPT_TICKS)
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._update, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()

    @property
    def down(self) -> bool:
        return bool(self.problem)

    def receive(self) -> list[Frame]:
        return [frame for _ in range(len(self._ticks)) for frame in self._ticks.popleft()]

    def _update(self) -> None:
        while not self._closing.is_set():
            try:
                self._listen()
            except NoAnswerError as error:
                self.problem = f"the daemon cannot be watched: {error}"
            self._closing.wait(_RETRY_S)

    def _listen(self) -> None:
        if not (daemons := running(self._bus, self._state)):
            raise NoAnswerError("it has stopped")
        with closing(_answers(daemons[0], "watch", _SILENCE_S)) as answers:
            for tick in answers:
                self._ticks.append([(key, bytes.fromhex(data)) for key, data in tick["frames"]])
                self.problem = tick["problem"]
                if self._closing.is_set():
                    return


def _answers(address: Address, verb: str, wait_s: float) -> Generator[dict[str, Any], None, None]:
    """Ends only by raising NoAnswerError."""
    try:
        with (
            socket.create_connection((HOST, address.port), wait_s) as daemon,
            daemon.makefile("rb") as lines,
        ):
            daemon.sendall(f"{address.key} {verb}\n".encode())
            if json.loads(lines.readline(_LONGEST_LINE)) != {"proof": address.proof}:
                raise NoAnswerError("another program has its port")
            while "error" not in (answer := json.loads(lines.readline(_LONGEST_LINE))):
                yield answer
            raise NoAnswerError(answer["error"])
    except TimeoutError:
        raise NoAnswerError("it does not answer") from None
    except (OSError, ValueError):
        raise NoAnswerError("it has stopped") from None
