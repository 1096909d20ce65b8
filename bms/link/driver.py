"""A python-can driver behind two threads, since most of them wait whatever time-out they get."""

import errno
import threading
import time
from collections import Counter, deque
from contextlib import suppress
from typing import Any

import can
import serial

from bms.bus.frame import Frame, frame_key
from bms.config.daemon import BusConfig
from bms.link.lock import PortLock
from bms.link.port import Port, to_message

# What one call reads at most: a few times what 1 Mbit/s brings in 10 ms, so that a backlog
# shrinks, but no flood can hold the loop.
MAX_FRAMES = 1000
# A frame that the driver has not taken by then is dropped.
STALE_S = 0.1
# These never wait, and tell when the link is lost; the loop calls them itself.
_DIRECT = ("socketcan", "virtual")
# Their `flush_tx_buffer` waits for the frames to go out, instead of dropping them; and Vector's
# transmits a frame of its own.
_CANNOT_DISCARD = ("ixxat", "canalystii", "vector")
_RECV_S, _PAUSE_S, _JOIN_S = 0.05, 0.001, 0.3
_SOCKETCAN_BUS_OFF = 0x40
_GARBLED = can.Message()


class DriverPort(Port):
    """What is not a data frame is counted in `set_aside`."""

    def __init__(
        self, bus: can.BusABC, config: BusConfig, set_aside: Counter[str], lock: PortLock
    ) -> None:
        self._bus, self._interface, self._set_aside, self._lock = (
            bus,
            config.interface,
            set_aside,
            lock,
        )
        self._sender = _Sender(bus, config.interface)
        self._counted, self._transmits = 0, not config.listen_only
        self._reader = None if config.interface in _DIRECT else _Reader(bus)
        if line := _serial_line(bus):
            with suppress(Exception):  # not every kind of line has one
                line.write_timeout = STALE_S

    def read(self) -> list[Frame]:
        frames, socketcan = [], self._interface == "socketcan"
        if dropped := self._sender.dropped:
            self._set_aside["frames not sent"] += dropped - self._counted
            self._counted = dropped
        for _ in range(MAX_FRAMES):
            message = self._reader.take() if self._reader else self._bus.recv(0)
            if message is None:
                break
            if message is _GARBLED:
                self._set_aside["garbled lines"] += 1
            elif message.is_error_frame:
                self._set_aside["error frames"] += 1
                if socketcan and message.arbitration_id & _SOCKETCAN_BUS_OFF:
                    raise can.CanOperationError("bus-off; check the wiring and the bitrate")
            elif message.is_remote_frame:
                self._set_aside["remote frames"] += 1
            # Not received means our own echo, but on SocketCAN any sender on this machine.
            elif message.is_rx or socketcan:
                key = frame_key(message.arbitration_id, message.is_extended_id)
                frames.append((key, bytes(message.data)))
        return frames

    def write(self, frames: list[Frame]) -> None:
        self._sender.put(frames)

    def revive(self) -> bool:
        return self._interface in _DIRECT

    def close(self, discard: bool) -> None:
        self._sender.stop(discard)
        if self._reader:
            self._reader.stop()
        if discard and self._transmits and self._interface not in _CANNOT_DISCARD:
            with suppress(Exception):
                line = _serial_line(self._bus)
                line.reset_output_buffer() if line else self._bus.flush_tx_buffer()
        self._lock.release()
        with suppress(Exception):  # drivers raise all sorts once the adapter is gone
            self._bus.shutdown()


class _Reader:
    def __init__(self, bus: can.BusABC) -> None:
        self._bus, self._line = bus, _serial_line(bus)
        self._messages: deque[can.Message] = deque()
        self._error: Exception | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def take(self) -> can.Message | None:
        if self._error:
            raise self._error
        return self._messages.popleft() if self._messages else None

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_JOIN_S)

    def _run(self) -> None:
        try:
            while not self._stopping.is_set():
                if len(self._messages) < 2 * MAX_FRAMES and (message := self._recv()) is not None:
                    self._messages.append(message)
                else:
                    self._stopping.wait(_PAUSE_S)  # some drivers come back at once
        except Exception as error:
            self._error = error

    def _recv(self) -> can.Message | None:
        try:
            message = self._bus.recv(_RECV_S)
        except Exception as error:
            # Noise on a serial line makes its driver raise, though the adapter is well.
            if self._line is None or isinstance(error.__cause__ or error, OSError):
                raise
            message = _GARBLED
        if self._line and (message is None or message is _GARBLED):
            _ = self._line.in_waiting  # raises after an unplug, which seeedstudio hides
        return message


class _Sender:
    """Frames go out in order, and soon or never."""

    def __init__(self, bus: can.BusABC, interface: str) -> None:
        self._bus, self._direct = bus, interface in _DIRECT
        # With any other time-out, drivers wait for the frame to be acknowledged.
        self._timeout_s = None if interface == "canalystii" else 0.0
        # Each frame with the time when it goes stale. It stays here while it is being sent.
        self._waiting: deque[tuple[float, Frame]] = deque()
        self._error: Exception | None = None
        self._moved = False
        self.dropped = 0
        self._wake = threading.Event()
        self._stopping = self._discarding = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def put(self, frames: list[Frame]) -> None:
        now_s, busy = time.monotonic(), False
        with suppress(IndexError):
            oldest_s, busy = self._waiting[0][0], True
            if now_s > oldest_s + STALE_S:
                raise can.CanTimeoutError("the driver hangs")
        for frame in frames:
            if busy or not self._direct or not self._try(frame):
                self._waiting.append((now_s + STALE_S, frame))
                busy = True
        if busy:
            self._wake.set()
        error, moved, self._moved = self._error, self._moved, False
        if error and not moved:
            raise error.with_traceback(None)

    def stop(self, discard: bool) -> None:
        self._stopping, self._discarding = True, discard
        self._wake.set()
        self._thread.join(_JOIN_S)

    def _try(self, frame: Frame) -> bool:
        """False if the frame should be tried again: SocketCAN's queue is shorter than a burst."""
        try:
            self._bus.send(to_message(frame), timeout=self._timeout_s)
            self._error, self._moved = None, True
        except Exception as error:
            self._error = error
            if getattr(error, "error_code", None) == errno.ENOBUFS:
                return False
            self.dropped += 1
        return True

    def _run(self) -> None:
        while not self._stopping or (self._waiting and not self._discarding):
            if not self._waiting:
                self._wake.wait()
                self._wake.clear()
                continue
            stale_s, frame = self._waiting[0]
            if time.monotonic() > stale_s:
                self.dropped += 1
            elif not self._try(frame):
                time.sleep(_PAUSE_S)
                continue
            self._waiting.popleft()


def _serial_line(bus: can.BusABC) -> Any:
    """The driver's pyserial port, if it has one."""
    return next((v for v in vars(bus).values() if isinstance(v, serial.SerialBase)), None)
