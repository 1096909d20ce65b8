"""One open connection to an adapter. No call waits for the bus; any of them may raise."""

import select
import socket
import struct
from collections import Counter
from contextlib import suppress
from typing import Any

import can
import serial
from can.interfaces.slcan import slcanBus

from bms.bus.frame import EXTENDED, Frame, frame_key
from bms.config.daemon import BusConfig
from bms.link import slcan

# What one call reads at most: a few times what 1 Mbit/s brings in 10 ms, so that a backlog
# shrinks, but no flood can hold the loop.
MAX_FRAMES = 1000
_MAX_READS, _READ_BYTES = 12, 4096
_WRITE_TIMEOUT_S = 0.002
# What may wait in the operating system for its turn, and so grow stale.
_UNSENT_SERIAL_BYTES, _UNSENT_SOCKET_BYTES = 1024, 16_384
_SOCKETCAN_BUS_OFF = 0x40


class Port:
    """Any python-can bus. What is not a data frame is counted in `set_aside`."""

    def __init__(self, bus: can.BusABC, config: BusConfig, set_aside: Counter[str]) -> None:
        self._bus, self._set_aside = bus, set_aside
        self._socketcan = config.interface == "socketcan"
        self._reports_loss = config.interface in ("socketcan", "virtual")

    def read(self) -> list[Frame]:
        frames = []
        for _ in range(MAX_FRAMES):
            message = self._bus.recv(0)
            if message is None:
                break
            if message.is_error_frame:
                self._set_aside["error frames"] += 1
                if self._socketcan and message.arbitration_id & _SOCKETCAN_BUS_OFF:
                    raise can.CanOperationError("bus-off; check the wiring and the bitrate")
            elif message.is_remote_frame:
                self._set_aside["remote frames"] += 1
            # Not received means our own echo, but on SocketCAN any sender on this machine.
            elif message.is_rx or self._socketcan:
                key = frame_key(message.arbitration_id, message.is_extended_id)
                frames.append((key, bytes(message.data)))
        return frames

    def write(self, frames: list[Frame]) -> None:
        for frame in frames:
            self._bus.send(to_message(frame), timeout=_WRITE_TIMEOUT_S)

    def revive(self) -> bool:
        """After a silence, in case the adapter was reset. False if that takes a new connection."""
        return self._reports_loss

    def close(self, discard: bool) -> None:
        """`discard` drops what has not gone out yet, which would be stale."""
        if discard:
            with suppress(Exception):
                self._bus.flush_tx_buffer()
        with suppress(Exception):  # drivers raise all sorts once the adapter is gone
            self._bus.shutdown()


class SlcanPort(Port):
    """python-can sets the adapter up; frames pass through its serial port in bulk.

    The driver itself reads a byte at a time, never recovers from one that is not UTF-8, and waits
    for every write to drain.
    """

    def __init__(self, bus: slcanBus, config: BusConfig, set_aside: Counter[str]) -> None:
        super().__init__(bus, config, set_aside)
        self._serial: Any = bus.serialPortOrig
        self._serial.timeout = 0
        self._lines = slcan.LineSplitter()
        self._cut = False
        mode = "L" if config.options.get("listen_only", config.listen_only) else "O"
        self._set_up = f"C\r{slcanBus._BITRATES[config.bitrate]}\r{mode}\r".encode()
        self._socket: socket.socket | None = getattr(self._serial, "_socket", None)
        if self._socket:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _UNSENT_SOCKET_BYTES)
        if self._socket or isinstance(self._serial, serial.Serial):
            self._serial.write_timeout = 0
        self._selectable = self._socket or getattr(self._serial, "fd", None)

    def read(self) -> list[Frame]:
        frames = []
        for _ in range(_MAX_READS):
            data = self._serial.read(_READ_BYTES)
            for line in self._lines.feed(data):
                if len(line) < 2:  # an acknowledgement
                    continue
                if frame := slcan.parse(line):
                    frames.append(frame)
                else:
                    self._set_aside["remote frames" if line[0] in b"rR" else "garbled lines"] += 1
            if len(data) < _READ_BYTES // 2:
                break
        return frames

    def write(self, frames: list[Frame]) -> None:
        self._write(slcan.encode(frames))

    def revive(self) -> bool:
        self._write(self._set_up)
        return True

    def close(self, discard: bool) -> None:
        if discard:
            with suppress(Exception):
                self._serial.reset_output_buffer()
                if self._socket:
                    abort = struct.pack("ii", 1, 0)
                    self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, abort)
        super().close(discard=False)
        with suppress(Exception):  # a failed shutdown leaves the port open
            self._serial.close()

    def _write(self, data: bytes) -> None:
        # Asked first, since pyserial spins for ever on a port that is full.
        if self._selectable:
            has_room = bool(select.select([], [self._selectable], [], 0)[1])
        else:
            has_room = getattr(self._serial, "out_waiting", 0) <= _UNSENT_SERIAL_BYTES
        if has_room:
            # Half a line from the last write must not swallow the next frame.
            data = b"\r" + data if self._cut else data
            self._cut = self._serial.write(data) < len(data)
        if self._cut or not has_room:
            raise can.CanOperationError("the adapter takes no more bytes")


def to_message(frame: Frame, timestamp_s: float = 0.0) -> can.Message:
    key, data = frame
    return can.Message(
        timestamp=timestamp_s,
        arbitration_id=key & ~EXTENDED,
        is_extended_id=bool(key & EXTENDED),
        is_fd=len(data) > 8,
        data=data,
    )
