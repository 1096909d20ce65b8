"""An slcan adapter on a serial port, or behind socket:// or rfc2217://.

python-can's own driver reads a byte at a time, never recovers from one that is not UTF-8, waits
for every write to drain, and passes over refusals. This one takes the same options.
"""

import re
import select
import socket
import struct
import time
from collections import Counter, deque
from contextlib import suppress
from typing import Any

import can
import serial

from bms.bus.frame import Frame
from bms.config.daemon import BusConfig
from bms.errors import InputError
from bms.link import slcan
from bms.link.lock import PortLock
from bms.link.port import Port

# S7 is 800 kbit/s by Lawicel's protocol, and 750 in CANable's firmware.
_BITRATES = {10_000: 0, 20_000: 1, 50_000: 2, 83_300: 9, 100_000: 3, 125_000: 4, 250_000: 5,
             500_000: 6, 750_000: 7, 800_000: 7, 1_000_000: 8}  # fmt: skip
_DATA_BITRATES = {2_000_000: 2, 5_000_000: 5}
_SJA1000_HZ = 8_000_000
_MAX_READS, _READ_BYTES = 12, 4096
# What may wait in the operating system for its turn, and so grow stale.
_UNSENT_SERIAL_BYTES, _UNSENT_SOCKET_BYTES = 1024, 16_384
# Some adapters acknowledge nothing, so a refusal is also over after this many writes without one.
_WRITES_TO_FORGET = 5
_REFUSED = {
    "L": "listen-only mode; try bus.options {listen_only: false}",
    "O": "to open the channel",
}


class SlcanPort(Port):
    def __init__(self, config: BusConfig, set_aside: Counter[str]) -> None:
        self._set_aside, self._set_up = set_aside, set_up_commands(config)
        self._lines = slcan.LineSplitter()
        self._unanswered: deque[str] = deque()
        self._first_refusal = ""
        self._cut = False
        self._refusing = 0
        options = _options(config)
        url, _, baud = str(config.channel).partition("@")
        # pyserial's rfc2217 gives one byte a call at a time-out of 0, and takes none for writing.
        self._telnet = url.lower().startswith("rfc2217://")
        self._lock = PortLock(url)
        self._serial: Any = None
        try:
            self._serial = serial.serial_for_url(
                url,
                baudrate=int(
                    baud or options.get("tty_baudrate", options.get("ttyBaudrate", 115200))
                ),
                rtscts=bool(options.get("rtscts")),
                timeout=None if self._telnet else 0,
            )
            self._lock.seal()
            self._make_prompt()
            # An adapter that restarts when its port opens misses the set-up, and is revived later.
            time.sleep(options.get("sleep_after_open", 0))
            self.revive()
        except BaseException:
            self._release()
            raise

    def _make_prompt(self) -> None:
        self._socket: socket.socket | None = getattr(self._serial, "_socket", None)
        if self._socket:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _UNSENT_SOCKET_BYTES)
        elif isinstance(self._serial, serial.Serial):
            self._serial.write_timeout = 0
        self._selectable = self._socket or getattr(self._serial, "fd", None)

    def read(self) -> list[Frame]:
        frames, replies = [], []
        for _ in range(_MAX_READS):
            size = min(self._serial.in_waiting, _READ_BYTES) if self._telnet else _READ_BYTES
            data = self._serial.read(size)
            for line in self._lines.feed(data):
                if len(line) < 2:
                    replies.append(line)
                elif frame := slcan.parse(line):
                    frames.append(frame)
                else:
                    self._set_aside["remote frames" if line[0] in b"rR" else "garbled lines"] += 1
            if len(data) < _READ_BYTES // 2:
                break
        if replies:
            self._take_replies(replies)
        if frames:  # so it is open, at the bus's bitrate
            self.complaint = ""
            self._unanswered.clear()
        return frames

    def _take_replies(self, replies: list[bytes]) -> None:
        """They come in the order of the commands: first the set-up's, then the frames'."""
        taken = refused = 0
        for reply in replies:
            if self._unanswered and reply in (b"", slcan.BELL):
                self._assess(self._unanswered.popleft(), reply == slcan.BELL)
            elif reply == slcan.BELL:
                refused += 1
            else:
                taken += 1
        if refused:
            self._set_aside["frames refused by the adapter (BELL)"] += refused
        if taken or refused:
            self._refusing = 0 if taken else _WRITES_TO_FORGET

    def _assess(self, command: str, refused: bool) -> None:
        if command == "C":  # a channel that is closed already refuses this
            self._first_refusal = ""
        elif refused and not self._first_refusal:
            what = _REFUSED.get(command, "the bitrate")
            self._first_refusal = f"the adapter answered {command} with BELL: it refused {what}"
        if self._first_refusal or not self._unanswered:
            self.complaint = self._first_refusal

    def write(self, frames: list[Frame]) -> None:
        self._write(slcan.encode(frames))
        if self._refusing:
            self._refusing -= 1
            raise can.CanOperationError("the adapter refused them with BELL")

    def revive(self) -> bool:
        self._unanswered = deque(self._set_up)
        self._write("".join(f"{command}\r" for command in self._set_up).encode())
        return True

    def close(self, discard: bool) -> None:
        with suppress(Exception):  # the port may be gone
            if discard and self._socket:
                abort = struct.pack("ii", 1, 0)
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, abort)
            elif discard:
                self._serial.reset_output_buffer()
            self._write(b"C\r")
        self._release()

    def _release(self) -> None:
        self._lock.release()
        with suppress(Exception):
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
            # Telnet would escape no byte of this text.
            put = self._socket.send if self._socket else self._serial.write
            self._cut = put(data) < len(data)
        if self._cut or not has_room:
            raise can.CanOperationError("the adapter takes no more bytes")


def set_up_commands(config: BusConfig) -> list[str]:
    """Close, set the bit timing, open. Raises InputError if the protocol cannot say it."""
    options = _options(config)
    mode = "L" if options.get("listen_only", config.listen_only) else "O"
    timing = options.get("timing")
    if "btr" in config.options:
        btr = config.options["btr"]
        if not (isinstance(btr, str) and re.fullmatch("([0-9A-Fa-f]{2}){2,4}", btr)):
            raise InputError("bus.options.btr should be hex digits in quotes, such as '031C'")
        return ["C", f"s{btr}", mode]
    if isinstance(timing, can.BitTiming):
        try:
            timing = can.util.check_or_adjust_timing_clock(timing, [_SJA1000_HZ])
            return ["C", f"s{timing.btr0:02X}{timing.btr1:02X}", mode]
        except (ValueError, can.CanError) as error:
            raise InputError(f"bus.options: slcan cannot have this bit timing: {error}") from None
    if isinstance(timing, can.BitTimingFd):
        data_code = _code(timing.data_bitrate, _DATA_BITRATES)
        return ["C", f"S{_code(timing.nom_bitrate, _BITRATES)}", f"Y{data_code}", mode]
    if "f_clock" in options:
        needed = "f_clock, brp, tseg1, tseg2, sjw and nof_samples"
        raise InputError(f"bus.options: a bit timing needs valid {needed}")
    return ["C", f"S{_code(options.get('bitrate', config.bitrate), _BITRATES)}", mode]


def _options(config: BusConfig) -> dict[str, Any]:
    """As python-can would hand them to its driver."""
    try:
        return dict(can.util.load_config(config={**config.options, "interface": "slcan"}))
    except (ValueError, TypeError) as error:
        raise InputError(f"bus.options: {error}") from None


def _code(bitrate: int, codes: dict[int, int]) -> int:
    if bitrate not in codes:
        raise InputError(f"slcan has no bitrate {bitrate}; it has {', '.join(map(str, codes))}")
    return codes[bitrate]
