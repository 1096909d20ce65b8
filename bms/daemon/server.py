"""The daemon's socket on 127.0.0.1. Threads serve the clients; the loop only touches queues.

A client sends one line, its key and a verb. Each answer is a line of JSON, the first the proof.
"""

import json
import logging
import queue
import secrets
import socket
import threading
from collections import deque
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self

from bms.bus.frame import Frame
from bms.config.daemon import BusConfig
from bms.daemon.address import HOST, Address, bus_name, config_name, publish

MAX_CLIENTS = 16
# A request that the loop has not taken by then is withdrawn, so that it cannot act much later.
LOOP_WAIT_S = 5.0
_BEHIND_TICKS, _UNSENT_BYTES = 200, 2**16
_CLIENT_WAIT_S = 2.0
# Together with the wait above, this bounds the threads that strangers can hold.
_ACCEPT_GAP_S = 0.02
_REQUEST_BYTES = 200

log = logging.getLogger(__name__)


class ClientRequest(NamedTuple):
    verb: str
    answer: Future[dict[str, Any]]


class _Tick(NamedTuple):
    frames: list[Frame]
    problem: str


class Server:
    """If it cannot listen it says so, and the daemon runs without it."""

    def __init__(self, bus: BusConfig, state: Path, config: str = "") -> None:
        self._about = (bus_name(bus), bus.listen_only, str(state), config_name(config))
        self._key, self._proof = secrets.token_hex(16), secrets.token_hex(16)
        self._requests: deque[ClientRequest] = deque()
        self._watchers: set[queue.Queue[_Tick]] = set()
        self._seats = threading.Semaphore(MAX_CLIENTS)
        self._closing = threading.Event()
        self._listener: socket.socket | None = None
        self._files: list[Path] = []

    def __enter__(self) -> Self:
        with suppress(OSError):
            self._listener = socket.create_server((HOST, 0))
            port = self._listener.getsockname()[1]
            self._files = publish(Address(port, self._key, self._proof, *self._about))
            threading.Thread(target=self._accept, args=[self._listener], daemon=True).start()
        if not self._files:
            log.warning("cannot offer a socket, so `bms clear` and `bms monitor` will not find it")
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        for path in self._files:
            with suppress(OSError):
                path.unlink()
        if self._listener:
            with suppress(OSError):
                self._listener.shutdown(socket.SHUT_RDWR)  # wakes `accept`
            self._listener.close()

    def requests(self) -> list[ClientRequest]:
        """Those whose clients still wait. The loop must answer each."""
        taken = [self._requests.popleft() for _ in range(len(self._requests))]
        return [request for request in taken if request.answer.set_running_or_notify_cancel()]

    def show(self, received: list[Frame], sent: list[Frame], problem: str) -> None:
        """A tick's traffic, for those who watch. One who is too far behind is let go."""
        for ticks in self._watchers.copy():
            try:
                ticks.put_nowait(_Tick(received + sent, problem))
            except queue.Full:
                self._watchers.discard(ticks)

    def _accept(self, listener: socket.socket) -> None:
        while not self._closing.wait(_ACCEPT_GAP_S):
            with suppress(OSError, RuntimeError):  # out of files or threads, for now
                threading.Thread(
                    target=self._admit, args=listener.accept()[:1], daemon=True
                ).start()

    def _admit(self, client: socket.socket) -> None:
        with client, suppress(OSError):
            client.settimeout(_CLIENT_WAIT_S)
            key, _, verb = client.recv(_REQUEST_BYTES).strip().partition(b" ")
            if not secrets.compare_digest(key, self._key.encode()):
                return
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _UNSENT_BYTES)
            _say(client, {"proof": self._proof})
            if verb in (b"clear", b"faults"):
                _say(client, self._ask_loop(verb.decode()))
            elif verb == b"watch":
                self._seat(client)

    def _ask_loop(self, verb: str) -> dict[str, Any]:
        request = ClientRequest(verb, Future())
        self._requests.append(request)
        with suppress(TimeoutError):
            return request.answer.result(LOOP_WAIT_S)
        if request.answer.cancel():
            return {"error": "its loop does not answer, and nothing was done"}
        return request.answer.result(LOOP_WAIT_S)

    def _seat(self, client: socket.socket) -> None:
        if not self._seats.acquire(blocking=False):
            _say(client, {"error": f"{MAX_CLIENTS} programs are watching it already"})
            return
        ticks: queue.Queue[_Tick] = queue.Queue(_BEHIND_TICKS)
        self._watchers.add(ticks)
        try:
            while ticks in self._watchers and not (self._closing.is_set() and ticks.empty()):
                with suppress(queue.Empty):
                    frames, problem = ticks.get(timeout=_CLIENT_WAIT_S / 10)
                    listed = [(key, data.hex()) for key, data in frames]
                    _say(client, {"frames": listed, "problem": problem})
        finally:
            self._watchers.discard(ticks)
            self._seats.release()


def _say(client: socket.socket, answer: dict[str, Any]) -> None:
    client.sendall(json.dumps(answer).encode() + b"\n")
