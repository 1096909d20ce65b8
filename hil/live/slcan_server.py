"""A CAN bus without a kernel: each TCP client gets an SLCAN adapter on it."""

import ipaddress
import re
import socket
from contextlib import suppress
from typing import Self

from bms.bus.frame import Frame
from bms.errors import InputError
from bms.link import slcan

_OK = b"\r"
_REPLIES = {b"V": b"V1013\r", b"v": b"v1013\r", b"N": b"NHIL0\r", b"F": b"F00\r"}
_SETTING = re.compile(rb"|[SYZX][0-9]|[sMm][0-9A-Fa-f]+")
_REMOTE = re.compile(rb"(r[0-9A-Fa-f]{3}|R[0-9A-Fa-f]{8})[0-8]")
_BUFFER_BYTES = 65_536


class _Adapter:
    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        self.connection = connection
        self.mode = b"O"  # open, L for listening or C for closed
        self.gone = False
        self._lines = slcan.LineSplitter()
        self._unsent = b""

    def read(self) -> list[bytes]:
        try:
            data = self.connection.recv(_BUFFER_BYTES)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        self.gone = not data
        return self._lines.feed(data)

    def write(self, lines: bytes) -> None:
        """A client that does not read loses whole lines, and holds up nobody."""
        if len(self._unsent) < _BUFFER_BYTES:
            self._unsent += lines

    def flush(self) -> None:
        if self._unsent:
            with suppress(OSError):  # `read` finds out if it has gone
                self._unsent = self._unsent[self.connection.send(self._unsent) :]


class SlcanServer:
    """Polled like a Link: `receive` gives what the clients sent, and `send` reaches them all."""

    def __init__(self, address: str) -> None:
        host, port = _loopback(address)
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise InputError(f"cannot serve on {address}: {cause}") from None
        self._listener.setblocking(False)
        self._adapters: list[_Adapter] = []
        self.port: int = self._listener.getsockname()[1]
        self.channel = f"socket://{f'[{host}]' if ':' in host else host}:{self.port}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._listener.close()
        for adapter in self._adapters:
            adapter.connection.close()

    def receive(self) -> list[Frame]:
        with suppress(OSError):
            while True:
                self._adapters.append(_Adapter(self._listener.accept()[0]))
        frames: list[Frame] = []
        for adapter in list(self._adapters):
            for line in adapter.read():
                adapter.write(self._answer(adapter, line, frames))
            if adapter.gone:
                self._adapters.remove(adapter)
                adapter.connection.close()
        return frames

    def send(self, frames: list[Frame]) -> None:
        self._broadcast(slcan.encode(frames), None)
        for adapter in self._adapters:
            adapter.flush()

    def _answer(self, adapter: _Adapter, line: bytes, frames: list[Frame]) -> bytes:
        if line in (b"O", b"L", b"C"):
            adapter.mode = line
            return _OK
        frame = slcan.parse(line)
        if frame is None and not _REMOTE.fullmatch(line):
            return _OK if _SETTING.fullmatch(line) else _REPLIES.get(line, slcan.BELL)
        if adapter.mode != b"O":
            return slcan.BELL
        frames += [frame] if frame else []
        self._broadcast(slcan.encode([frame]) if frame else line + b"\r", adapter)
        return b"Z\r" if line[:1].isupper() else b"z\r"

    def _broadcast(self, lines: bytes, sender: _Adapter | None) -> None:
        for adapter in self._adapters:
            if adapter is not sender and adapter.mode != b"C":
                adapter.write(lines)


def _loopback(address: str) -> tuple[str, int]:
    host, _, port = address.removeprefix("socket://").rpartition(":")
    host = "127.0.0.1" if host in ("", "localhost") else host.strip("[]")
    with suppress(ValueError):
        if ipaddress.ip_address(host).is_loopback and 0 <= int(port) <= 65_535:
            return host, int(port)
    raise InputError(
        f"cannot serve on '{address}': give a loopback address and a port, such as "
        "127.0.0.1:29536 (whoever can connect can command the plant)"
    )
