"""The daemon: read, step, send, and sleep to the next deadline."""

import gc
import logging
import re
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from bms.bus.frame import Frame
from bms.common.throttle import ThrottledLog
from bms.config.schema import Config
from bms.core import Core
from bms.daemon.canlog import LogWriter, RotatingLog
from bms.daemon.console import console_log
from bms.daemon.history import History
from bms.daemon.pacer import Pacer
from bms.daemon.server import ClientRequest, Server
from bms.daemon.state import StateFile
from bms.daemon.summary import status_line
from bms.daemon.systemd import Systemd
from bms.link.link import Link, on_second_bus
from bms.publish.status import Status

# The last word is repeated, in case one frame is lost.
_FAREWELLS, _FAREWELL_GAP_S = 3, 0.02
_FIRST_STATUS_S = 1.0
_SWITCH_INTERVAL_S = 0.0005
_NUMBER = re.compile(r"-?[\d.]+")

log = logging.getLogger(__name__)


class Daemon:
    def __init__(
        self,
        core: Core,
        link: Link,
        state: StateFile,
        recorder: LogWriter | None,
        systemd: Systemd,
        server: Server | None = None,
        history: History | None = None,
        second: Link | None = None,
    ) -> None:
        self._core, self._link, self._state = core, link, state
        self._recorder, self._systemd, self._server = recorder, systemd, server
        self._history, self._second = history, second
        self._events = ThrottledLog(__name__, burst=10)
        self._save_s, self._status_s = 0.0, _FIRST_STATUS_S

    def run(self, pacer: Pacer) -> None:
        core = self._core
        stale_s = pacer.period_s + core.config.daemon.stale_s
        try:
            for now_s in pacer:
                received = self._receive()
                requests, before = self._take_requests(), core.status
                sent = core.step(now_s, received)
                sent = self._send(sent) if pacer.now_s() - now_s <= stale_s else []
                self._record(now_s, received, sent)
                self._report(now_s, before, requests)
                self._keep_house(now_s)
        finally:
            self._command_safe_state(pacer)
            self._systemd.notify("STOPPING=1")
            self._state.save(core)

    def _receive(self) -> list[Frame]:
        frames = self._link.receive()
        return frames + on_second_bus(self._second.receive()) if self._second else frames

    def _send(self, frames: list[Frame]) -> list[Frame]:
        """Those and the core's for the second bus. Gives what went to a link that is up."""
        self._link.send(frames)
        sent = [] if self._link.down else frames
        if self._second:
            self._second.send(self._core.second_frames)
            sent = sent if self._second.down else sent + on_second_bus(self._core.second_frames)
        return sent

    def _take_requests(self) -> list[ClientRequest]:
        requests = self._server.requests() if self._server else []
        if any(request.verb == "clear" for request in requests):
            log.info("`bms clear` asks to clear the faults")
            self._core.clear_faults()
        return requests

    def _report(self, now_s: float, before: Status, requests: list[ClientRequest]) -> None:
        """What this tick has changed, to the console, the history and those who asked."""
        core = self._core
        events = core.take_events()
        for event in events:
            self._events.log(_NUMBER.sub("", event.text), event.level, event.text)
        if self._history and (trips := [event for event in events if event.severity == "trip"]):
            self._history.add(now_s, trips, status_line(core))
        for request in requests:
            active = {name: core.safety.faults[name].detail for name in core.status.faults}
            ended = [name for name in before.faults if name not in active]
            request.answer.set_result({"ended": ended, "active": active})

    def _record(self, now_s: float, received: list[Frame], sent: list[Frame]) -> None:
        if self._recorder:
            self._recorder.record(now_s, received, sent)
        if self._history:
            self._history.record((now_s, received, sent))
        if self._server:
            self._server.show(received, sent, self._link.problem if self._link.down else "")

    def _keep_house(self, now_s: float) -> None:
        core, settings = self._core, self._core.config.daemon
        self._systemd.alive(now_s)
        if core.wants_save or now_s >= self._save_s:
            core.wants_save, self._save_s = False, now_s + settings.save_period_s
            self._state.save(core)
        if now_s >= self._status_s:
            self._status_s = now_s + settings.status_period_s
            line = status_line(core) + ("; link down" if self._link.down else "")
            line += "; second link down" if self._second and self._second.down else ""
            log.info("%s", line)
            self._systemd.notify(f"STATUS={line}")

    def _command_safe_state(self, pacer: Pacer) -> None:
        for _ in range(_FAREWELLS):
            self._record(pacer.now_s(), [], self._send(self._core.shutdown()))
            time.sleep(_FAREWELL_GAP_S)
        for link in filter(None, (self._link, self._second)):
            if link.down and not self._core.config.bus.listen_only:
                log.warning("%s is down, so the safe state may not have been heard", link.name)


def run_daemon(
    config: Config,
    state_path: Path,
    log_path: Path | None,
    duration_s: float | None,
    source: str = "",
) -> None:
    """Whatever can be refused is refused before the bus opens, and before any file is moved.

    `source` is the config's name, by which `bms clear` may look for this daemon.
    """
    Core(config)
    can_log = RotatingLog(log_path, config.daemon) if log_path else None
    if can_log:
        can_log.check()
    with ExitStack() as stack:
        stack.enter_context(console_log())
        pacer = Pacer(config.tick_s, duration_s)
        state = stack.enter_context(StateFile(state_path, config))
        core = state.load()
        link = stack.enter_context(Link(config.bus))
        other = config.outputs.second_link(config.bus)
        second = stack.enter_context(Link(other, may_be_absent=True)) if other else None
        recorder = stack.enter_context(LogWriter(can_log)) if can_log else None
        kept, server = config.daemon.trips_kept, None
        history = stack.enter_context(History(state.path, kept)) if kept else None
        if config.daemon.socket:
            server = stack.enter_context(Server(config.bus, state.path, source))
        systemd = stack.enter_context(Systemd())
        daemon = Daemon(core, link, state, recorder, systemd, server, history, second)
        names = f"{link.name} and {second.name}" if second else link.name
        log.info("%s on %s", "listening" if config.bus.listen_only else "running", names)
        # Neither a writer thread nor a search for cycles among the imports may delay a tick.
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        gc.freeze()
        with pacer:
            daemon.run(pacer)
            log.info(
                "stopped by %s after %d ticks; 99 %% began within %.2f ms, the worst %.1f ms late",
                pacer.stopped_by or "--duration",
                pacer.ticks,
                1000 * pacer.late_s(0.99),
                1000 * pacer.worst_late_s,
            )
            # Still under the pacer's handlers: a second Ctrl-C must not cut the last save short.
            stack.close()
