"""An HTTP server in a thread of its own, with a bound on its clients and a check of `Host`."""

import asyncio
import ipaddress
import re
import socket
import threading
from typing import Self

import uvicorn
from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from bms.common.files import printable
from bms.errors import InputError

MOST_CONNECTIONS = 32
_STOP_WAIT_S = 2.0
_ADDRESS = re.compile(r"(?:(?:\[(?P<v6>[\w:.]+)\]|(?P<host>[\w.-]+)):)?(?P<port>[0-9]{1,5})")
_HOST_HEADER = re.compile(r"(?:\[(?P<v6>[\w:.]+)\]|(?P<host>[\w.-]+))(?::[0-9]*)?")


class WebServer:
    """`address` is PORT or HOST:PORT. It listens once built, and answers while it is entered."""

    def __init__(self, address: str, app: ASGIApp) -> None:
        self._app = app
        host, self._socket = _listen(address)
        bound, port = self._socket.getsockname()[:2]
        self._hosts = Hosts(host, bound)
        shown = socket.gethostname() if ipaddress.ip_address(bound).is_unspecified else host
        self.url = f"http://[{shown}]:{port}/" if ":" in shown else f"http://{shown}:{port}/"
        config = uvicorn.Config(
            self._answer,
            interface="asgi3",
            http=_bounded_protocol(),
            loop="asyncio",
            ws="none",
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            # A client's mistakes are not worth a line across the terminal's picture.
            log_config=None,
            log_level="error",
            access_log=False,
        )
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(
            target=self._server.run, args=([self._socket],), daemon=True
        )

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.should_exit = self._server.force_exit = True
        self._thread.join(_STOP_WAIT_S)
        self._socket.close()

    async def _answer(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if not self._hosts.allows(Headers(scope=scope).get("host", "")):
            app = PlainTextResponse("Unknown host name: use the monitor's IP address.\n", 400)
        await app(scope, receive, send)


class Hosts:
    """The names that we answer to. A foreign site could point any other at us, to read us."""

    def __init__(self, host: str, bound: str) -> None:
        self._local_only = ipaddress.ip_address(bound).is_loopback
        self._names = {"localhost", host.lower()}
        if not self._local_only:
            own = socket.gethostname().lower()
            self._names |= {own, f"{own}.local"}

    def allows(self, header: str) -> bool:
        if not (match := _HOST_HEADER.fullmatch(header)):
            return False
        name = match["v6"] or match["host"]
        try:
            return ipaddress.ip_address(name).is_loopback or not self._local_only
        except ValueError:
            return name.lower() in self._names


def _listen(address: str) -> tuple[str, socket.socket]:
    match, place = _ADDRESS.fullmatch(address), f"--web {printable(address)}"
    if not match or int(match["port"]) > 65535:
        raise InputError(f"{place}: should be a port such as 8080, or HOST:PORT")
    host = match["v6"] or match["host"] or "127.0.0.1"
    family = socket.AF_INET6 if match["v6"] else socket.AF_INET
    try:
        return host, socket.create_server((host, int(match["port"])), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(f"{place}: cannot listen there: {cause}") from None


def _bounded_protocol() -> type[asyncio.Protocol]:
    """A new connection ends the one silent for longest, so that idle ones lock nobody out."""
    quietest_first: dict[asyncio.Protocol, asyncio.Transport] = {}

    class Bounded(H11Protocol):
        def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
            super().connection_made(transport)
            quietest_first[self] = transport
            if len(quietest_first) > MOST_CONNECTIONS:
                quietest_first.pop(next(iter(quietest_first))).abort()

        def data_received(self, data: bytes) -> None:
            quietest_first[self] = quietest_first.pop(self)
            super().data_received(data)

        def connection_lost(self, exc: Exception | None) -> None:
            quietest_first.pop(self, None)
            super().connection_lost(exc)

    return Bounded
