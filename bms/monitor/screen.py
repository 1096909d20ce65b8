"""Shows a view: redrawn in place on a terminal, as plain lines in a pipe, and as a page."""

import sys
import time
from contextlib import ExitStack
from typing import Self

from rich.console import Console
from rich.live import Live

from bms.monitor import draw
from bms.monitor.view import View

_REDRAW_S = 0.125
_ASCII = str.maketrans("▁▂▃▄▅▆▇█━─↑↓±°", "_.-~=+*##.+-~ ")


class Screen:
    """Call `show` after each `View.take`. A pipe gets a line for each `every_s` of its time.

    With `web`, which is PORT or HOST:PORT, the live page is served too.
    """

    def __init__(
        self, view: View, title: str, every_s: float = 1.0, web: str | None = None
    ) -> None:
        self._view, self._title, self._every_s = view, title, every_s
        self._console = console = Console()
        self._live = self._page = None
        if console.file.isatty() and not console.is_dumb_terminal:
            self._live = Live(console=console, auto_refresh=False, vertical_overflow="crop")
        if web is not None:
            from bms.monitor.web.page import LivePage

            self._page = LivePage(view, title, web)
        self._due_s = every_s if self._live is None else 0.0
        self._problem = ""
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        if self._page:
            self._stack.enter_context(self._page)
            print(f"The live page is at {self._page.url}", file=sys.stderr, flush=True)
        if self._live:
            self._stack.enter_context(self._live)
            self._stack.callback(self._redraw, self._live)
        return self

    def __exit__(self, *_: object) -> None:
        """The last picture stays on the terminal."""
        self._stack.close()

    def show(self, problem: str = "") -> None:
        """`problem` is what is wrong with the link, if anything."""
        self._problem = problem
        if self._page:
            self._page.show(problem)
        if self._live is None:
            if self._view.now_s >= self._due_s - 1e-6:
                self._due_s = (round(self._view.now_s / self._every_s) + 1) * self._every_s
                print(draw.line(self._view, problem), flush=True)
        elif (now_s := time.monotonic()) >= self._due_s:
            self._due_s = now_s + _REDRAW_S
            self._redraw(self._live)

    def _redraw(self, live: Live) -> None:
        text = draw.screen(self._view, self._title, self._problem)
        if self._console.options.ascii_only:
            text.plain = text.plain.translate(_ASCII).encode("ascii", "replace").decode()
        live.update(text, refresh=True)
