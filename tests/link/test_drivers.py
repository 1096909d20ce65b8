"""python-can's real drivers, on a pseudo-terminal or over a mock of the device."""

import os
import queue
import struct
import threading
from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import MagicMock

import can
import pytest
import usb.core
from can.interfaces.ics_neovi import neovi_bus
from gs_usb.gs_usb import GsUsb

from bms.config.daemon import BusConfig
from bms.link.link import Link
from tests.support.live import Terminal, eventually

HEARD, SENT = (0x123, b"\x01\x02"), (0x456, b"\x03")


class Seeed:
    interface = "seeedstudio"
    heard, sent, noise = b"\xaa\xc2\x23\x01\x01\x02\x55", b"\xaa\xc1\x56\x04\x03\x55", b"\xaa\xc8"

    def __init__(self, _monkeypatch):
        self.terminal = Terminal()
        self.channel = self.terminal.channel

    def emit(self):
        os.write(self.terminal.fd, self.heard)

    def count_sent(self):
        return self.terminal.hear().count(self.sent)


class Serial(Seeed):
    interface = "serial"
    heard = b"\xaa\0\0\0\0\x02\x23\x01\0\0\x01\x02\xbb"
    sent = b"\xaa\0\0\0\0\x01\x56\x04\0\0\x03\xbb"
    noise = b"\xaa\0\0\0\0\x63"


class Mock:
    """A device that also returns each frame sent, marked as its own."""

    def __init__(self):
        self.inbox, self.sent = queue.SimpleQueue(), []

    def count_sent(self):
        return self.sent.count(SENT)


class CandleLight(Mock):
    """The USB device under the gs_usb package."""

    interface, channel = "gs_usb", "0"
    _FRAME = struct.Struct("<2I4B8s")

    def __init__(self, monkeypatch):
        super().__init__()
        device = MagicMock(read=self._read, write=self._write)
        device.ctrl_transfer.return_value = struct.pack("<10I", 0, 48_000_000, *[1] * 8)
        monkeypatch.setattr(GsUsb, "scan", lambda: [GsUsb(device)])

    def emit(self):
        self.inbox.put(self._FRAME.pack(0xFFFF_FFFF, HEARD[0], 2, 0, 0, 0, HEARD[1]))

    def _read(self, _endpoint, _size, timeout_ms):
        with suppress(queue.Empty):
            return self.inbox.get(timeout=timeout_ms / 1000)
        raise usb.core.USBError("timed out")

    def _write(self, _endpoint, data):
        _, number, length, *_, payload = self._FRAME.unpack(data)
        self.sent.append((number, payload[:length]))
        self.inbox.put(data)


class NeoVi(Mock):
    """The maker's `ics` library."""

    interface, channel = "neovi", "1"
    _OWN = 2

    def __init__(self, monkeypatch):
        super().__init__()
        flags = (
            "STATUS_GLOBAL_ERR",
            "STATUS_XTD_FRAME",
            "STATUS_REMOTE_FRAME",
            "STATUS2_ERROR_FRAME",
        )
        ics = MagicMock(RuntimeError=RuntimeError, **{f"SPY_{name}": 4 for name in flags})
        ics.SPY_STATUS_TX_MSG, ics.SpyMessage = self._OWN, self._message
        ics.find_devices.return_value = [SimpleNamespace(Name="mock", SerialNumber=1)]
        ics.get_timestamp_for_msg = lambda *_: 0.0
        ics.get_messages, ics.transmit_messages = self._get, self._transmit
        monkeypatch.setattr(neovi_bus, "ics", ics)

    def emit(self):
        self.inbox.put(self._message(ArbIDOrHeader=HEARD[0], Data=HEARD[1], NumberBytesData=2))

    def _message(self, **fields):
        zeros = ("NetworkID2", "StatusBitField", "StatusBitField2", "Protocol", "DescriptionID")
        return SimpleNamespace(NetworkID=1, **dict.fromkeys(zeros, 0), **fields)

    def _get(self, _device, _j1850, timeout_s):
        with suppress(queue.Empty):
            return [self.inbox.get(timeout=timeout_s)], 0
        return [], 0

    def _transmit(self, _device, message):
        self.sent.append((message.ArbIDOrHeader, bytes(message.Data)))
        message.StatusBitField = self._OWN
        self.inbox.put(message)


def link_to(device):
    return Link(BusConfig(interface=device.interface, channel=device.channel, silence_s=600))


@pytest.mark.parametrize("kind", [Seeed, Serial, CandleLight, NeoVi])
def test_frames_pass_both_ways_and_the_loop_never_enters_the_driver(monkeypatch, kind):
    def spied(call):
        return lambda *args, **kwargs: callers.add(threading.get_ident()) or call(*args, **kwargs)

    def open_bus(**arguments):
        bus = real(**arguments)
        bus.recv, bus.send = spied(bus.recv), spied(bus.send)
        return bus

    device, real, callers, got = kind(monkeypatch), can.Bus, set(), []
    monkeypatch.setattr(can, "Bus", open_bus)
    monkeypatch.setattr("bms.link.driver.STALE_S", 60)
    monkeypatch.setattr("bms.link.driver._JOIN_S", 60)
    with link_to(device) as link:
        for _ in range(20):
            device.emit()
            link.send([SENT])
        eventually(lambda: device.count_sent() == 20)
        device.emit()
        eventually(lambda: got.extend(link.receive()) or len(got) > 20)
        link.send([SENT] * 13)  # the last words, just before closing
    eventually(lambda: device.count_sent() == 33)
    assert got == [HEARD] * 21 and not link.set_aside
    assert len(callers) == 2 and threading.get_ident() not in callers


@pytest.mark.parametrize("kind", [Seeed, Serial])
def test_noise_is_counted_and_an_unplug_is_noticed(monkeypatch, kind):
    device = kind(monkeypatch)
    with link_to(device) as link:
        os.write(device.terminal.fd, device.noise)
        eventually(lambda: link.receive() or link.set_aside["garbled lines"])
        device.emit()
        assert eventually(link.receive) == [HEARD] and not link.down
        device.terminal.unplug()
        eventually(lambda: link.receive() or link.down)
