"""The connection to the bus, which outlives its adapter."""

import errno
import logging
import math
import threading
import time
from collections import Counter
from collections.abc import Callable
from typing import Self

from bms.bus.frame import SECOND_BUS, Frame
from bms.common.throttle import ThrottledLog
from bms.config.daemon import BusConfig
from bms.errors import InputError
from bms.link import adapters
from bms.link.echo import EchoFilter
from bms.link.port import Port

_REPORT_PERIOD_S = 10.0
_CLOSE_WAIT_S = 1.0
# An adapter may be gone without an error. It is reopened after this many of the bus's usual gaps,
# of which this much is kept at each frame; and on a bus that stays quiet, this seldom.
_GAPS, _KEPT, _LONGEST_GAP_S, _QUIET_S = 3.0, 0.999, 20.0, 300.0
_GONE = (errno.ENETDOWN, errno.ENODEV, errno.ENXIO)


class Link:
    """Frames in and out of any python-can interface, for a loop that polls it.

    Entering it opens the bus or raises InputError. From then on no call raises or waits: while
    the adapter is away `down` is set, `problem` says why and a thread reopens it. A frame
    that cannot go out at once is dropped, never sent late.
    """

    def __init__(
        self,
        config: BusConfig,
        clock: Callable[[], float] = time.perf_counter,
        may_be_absent: bool = False,
    ) -> None:
        """With `may_be_absent`, an adapter that is missing at the start only takes it down."""
        self._may_be_absent = may_be_absent
        self.name = f"{config.interface} {config.channel}"
        self.down = False
        self.problem = ""
        self.set_aside: Counter[str] = Counter()
        self._config, self._clock = config, clock
        self._port: Port | None = None
        self._reopener: threading.Thread | None = None
        self._closing = threading.Event()
        self._echo = EchoFilter()
        self._log = ThrottledLog(__name__, clock=clock)
        self._heard_s = self._trouble_s = self._report_s = clock()
        self._refused_s: float | None = None
        # When a frame last came, the longest time between two lately, and when to reopen.
        self._traffic_s, self._usual_gap_s, self._reopen_s = math.inf, 0.0, clock() + _QUIET_S
        self._reported: Counter[str] = Counter()

    def __enter__(self) -> Self:
        adapters.check_settings(self._config)
        give_up_s = time.monotonic() + self._config.open_wait_s
        while self._port is None:
            try:
                self._port = adapters.open_port(self._config, self.set_aside)
            except Exception as error:  # drivers raise all sorts
                if self._may_be_absent and not adapters.is_hopeless(error):
                    self._fail(None, adapters.describe(error))
                    break
                if adapters.is_hopeless(error) or time.monotonic() >= give_up_s:
                    cause, advice = adapters.describe(error), adapters.advice(self._config, error)
                    raise InputError(f"cannot open {self.name}: {cause}\n{advice}") from None
                time.sleep(self._config.retry_s)
        self._heard_s = self._clock()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._reopener:
            self._reopener.join(_CLOSE_WAIT_S)
        port, self._port = self._port, None
        if port:
            _close(port, discard=self.down)
        self._report(self._clock())

    def receive(self) -> list[Frame]:
        """The data frames that others have sent since the last call."""
        now_s, port = self._clock(), self._port
        if port is None:
            self._heard_s = self._trouble_s = now_s
            return []
        try:
            frames = port.read()
            if frames:
                self._note_traffic(now_s)
            elif now_s - self._heard_s >= self._config.silence_s:
                self._heard_s = now_s
                if not port.revive() and now_s >= self._reopen_s:
                    self._reopen_s = now_s + _QUIET_S
                    self.set_aside["reopenings after a silence"] += 1
                    self._reopen(port)
        except Exception as error:
            self._fail(port, adapters.describe(error))
            return []
        if port.complaint:
            self._go_down(port.complaint)
        elif self.down and now_s - self._trouble_s >= self._config.settle_s:
            self.down, self.problem = False, ""
            self._log.log("up", logging.INFO, f"{self.name} is up again")
        if now_s >= self._report_s and self.set_aside.total() > self._reported.total():
            self._report(now_s)
        return self._echo.others(now_s, frames)

    def _note_traffic(self, now_s: float) -> None:
        """Reopening loses frames, so only a silence that is unusual for this bus calls for it."""
        usual_s = self._usual_gap_s = max(
            self._usual_gap_s * _KEPT, min(now_s - self._traffic_s, _LONGEST_GAP_S)
        )
        self._heard_s = self._traffic_s = now_s
        self._reopen_s = now_s + _GAPS * usual_s

    def send(self, frames: list[Frame]) -> None:
        port = self._port
        if not frames or self._config.listen_only:
            return
        if port is None:
            self.set_aside["frames not sent"] += len(frames)
            return
        now_s = self._clock()
        self._echo.sent(now_s, frames)
        try:
            port.write(frames)
            self._refused_s = None
        except Exception as error:
            # SocketCAN tells the first call after the loss, and the next read would hear nothing.
            if getattr(error, "error_code", None) in _GONE:
                self._fail(port, adapters.describe(error))
                return
            # A full queue may empty by the next tick. If not, nobody acknowledges.
            self._trouble_s = now_s
            self.set_aside["failed writes"] += 1
            if self._refused_s is None:
                self._refused_s = now_s
            elif now_s - self._refused_s >= self._config.refused_s and not port.complaint:
                cause = adapters.describe(error)
                self._fail(port, f"frames do not go out ({cause}); is any other node on the bus?")

    def _fail(self, port: Port | None, problem: str) -> None:
        self._go_down(problem)
        self._reopen(port)

    def _go_down(self, problem: str) -> None:
        if not self.down:
            self._log.log("down", logging.ERROR, f"{self.name} is down: {problem}")
        self.down, self.problem, self._trouble_s = True, problem, self._clock()
        self._traffic_s = math.inf

    def _reopen(self, port: Port | None) -> None:
        self._port, self._refused_s, self._echo = None, None, EchoFilter()
        pause_s = self._config.retry_s if self.down else 0.0
        self._reopener = threading.Thread(target=self._retry, args=[port, pause_s], daemon=True)
        self._reopener.start()

    def _retry(self, old: Port | None, pause_s: float) -> None:
        if old:
            _close(old, discard=True)
        while not self._closing.wait(pause_s):
            try:
                self._port = adapters.open_port(self._config, self.set_aside)
                return
            except Exception as error:
                pause_s, self.problem = self._config.retry_s, adapters.describe(error)
                if not self.down:
                    self.down = True
                    self._log.log("down", logging.ERROR, f"{self.name} is down: {self.problem}")

    def _report(self, now_s: float) -> None:
        news, self._reported = self.set_aside - self._reported, self.set_aside.copy()
        del news["remote frames"]  # no sign of trouble
        if news and not self.down:
            self._report_s = now_s + _REPORT_PERIOD_S
            counts = ", ".join(f"{count} {what}" for what, count in news.items())
            self._log.log("set aside", logging.WARNING, f"{self.name}: {counts}")


def on_second_bus(frames: list[Frame]) -> list[Frame]:
    """A second link's frames, marked so that they can share a list with the first's."""
    return [(key | SECOND_BUS, data) for key, data in frames]


def _close(port: Port, discard: bool) -> None:
    """An adapter that has stopped taking bytes can block its driver's shutdown for ever."""
    closer = threading.Thread(target=port.close, args=[discard], daemon=True)
    closer.start()
    closer.join(_CLOSE_WAIT_S)
