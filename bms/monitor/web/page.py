"""Serves a view. The loop only hands over its latest picture, and each browser asks for it."""

import json
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from typing import Self

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from bms.common.files import printable
from bms.monitor.view import View
from bms.monitor.web.history import COLUMNS, SPAN_S, Episode, FaultHistory, Trends
from bms.monitor.web.metrics import exposition
from bms.monitor.web.server import WebServer
from bms.monitor.web.snapshot import Snapshot, snapshot

_RENEW_S = 0.1
# A picture this old means that the loop is stalled.
_STALE_S = 2.0
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    # Nothing comes from elsewhere, and nothing in the page runs but our own files.
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class _Picture:
    made_s: float
    now: Snapshot
    episodes: list[Episode]
    rows: tuple[str, ...]
    row_count: int

    @cached_property
    def json_members(self) -> str:
        return json.dumps({"now": self.now, "episodes": self.episodes}, default=vars)[1:-1]


class LivePage:
    """Call `show` after each `View.take`."""

    def __init__(
        self, view: View, title: str, address: str, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._view, self._title, self._clock = view, printable(title), clock
        self._trends, self._faults = Trends(), FaultHistory()
        # Tells a browser that its rows are from an earlier monitor.
        self._run = secrets.token_hex(8)
        self._renew("")
        self._assets = _assets()
        routes = [Route("/live", self._live), Route("/metrics", self._metrics)]
        routes += [Route(path, self._asset) for path in self._assets]
        self._server = WebServer(address, Starlette(routes=routes))
        self.url = self._server.url

    def __enter__(self) -> Self:
        self._server.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.__exit__()

    def show(self, link_problem: str = "") -> None:
        self._trends.take(self._view)
        self._faults.take(self._view, link_problem)
        if self._clock() - self._picture.made_s >= _RENEW_S:
            self._renew(link_problem)

    def _renew(self, link_problem: str) -> None:
        now, trends = snapshot(self._view, self._title, link_problem), self._trends
        self._picture = _Picture(
            self._clock(), now, self._faults.episodes(), tuple(trends.rows), trends.count
        )

    def _is_stale(self, picture: _Picture) -> bool:
        return self._clock() - picture.made_s > _STALE_S

    async def _live(self, request: Request) -> Response:
        """The picture, with the rows that came after the browser's `cursor`."""
        picture = self._picture
        run, _, seen = request.query_params.get("cursor", "").partition("-")
        follows = run == self._run and seen.isdecimal() and len(seen) < 16
        new_count = picture.row_count - (int(seen) if follows else 0)
        rows = picture.rows[-new_count:] if new_count > 0 else ()
        head = {
            "cursor": f"{self._run}-{picture.row_count}",
            "follows": follows,
            "stalled": self._is_stale(picture),
            "span_s": SPAN_S,
            "columns": COLUMNS,
        }
        text = f'{json.dumps(head)[:-1]}, {picture.json_members}, "rows": [{",".join(rows)}]}}'
        return Response(text, headers=_HEADERS, media_type="application/json")

    async def _metrics(self, _: Request) -> Response:
        picture = self._picture
        text = exposition(None if self._is_stale(picture) else picture.now)
        return Response(text, headers=_HEADERS, media_type="text/plain; version=0.0.4")

    async def _asset(self, request: Request) -> Response:
        content, media_type = self._assets[request.scope["path"]]
        return Response(content, headers=_HEADERS, media_type=media_type)


def _assets() -> dict[str, tuple[bytes, str]]:
    """By path. uPlot is the copy that the reports use."""
    plots = files("bms") / "report" / "assets"
    own = (files(__package__) / "assets").iterdir()
    assets = {}
    for file in (*own, plots / "uPlot.iife.min.js", plots / "uPlot.min.css"):
        if media_type := _TYPES.get(file.name.rpartition(".")[2]):
            assets["/" + file.name.removesuffix("index.html")] = file.read_bytes(), media_type
    return assets
