"""A console that is closed on Windows, which is no signal and ends the process unasked."""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_EVENTS = {2: "a closed console", 5: "a log-off", 6: "a shutdown"}
# Windows ends the process when the handler returns, or after 5 s.
_WAIT_S = 4.5


@contextmanager
def on_console_close(stop: Callable[[str], None], kernel32: Any = None) -> Iterator[None]:
    """`stop` is called from another thread, and the process lives on until this block has ended."""
    if sys.platform == "win32":
        kernel32 = kernel32 or ctypes.windll.kernel32
    if kernel32 is None:
        yield
        return
    ended = threading.Event()

    def handle(event: int) -> bool:
        if event in _EVENTS:
            stop(_EVENTS[event])
            ended.wait(_WAIT_S)
        return event in _EVENTS

    handler = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)(ctypes.c_int, ctypes.c_uint)(handle)
    kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        ended.set()
        kernel32.SetConsoleCtrlHandler(handler, False)
