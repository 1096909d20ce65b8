"""The link against a scripted driver, on a clock that the test moves."""

import errno
import logging
import threading
from collections import deque

import can
import pytest

from bms.bus.frame import EXTENDED
from bms.config.daemon import BusConfig, bus_overrides
from bms.errors import InputError
from bms.link import driver
from bms.link.driver import MAX_FRAMES
from bms.link.link import Link
from tests.support.live import eventually


class Adapter:
    """Stands for `can.Bus`, and for the bus that it opens."""

    def __init__(self):
        self.inbox, self.sent, self.opened = deque(), [], []
        self.open_error = self.recv_error = self.send_error = None
        self.may_open = threading.Event()
        self.may_open.set()
        self.now_s = 0.0

    def __call__(self, **arguments):
        self.may_open.wait()
        if self.open_error:
            raise self.open_error
        self.opened.append(arguments)
        return self

    def recv(self, timeout):
        if self.recv_error:
            raise self.recv_error
        return self.inbox.popleft() if self.inbox else None

    def send(self, message, timeout):
        if self.send_error:
            raise self.send_error
        self.sent.append(bytes(message.data))

    def shutdown(self):
        raise OSError("drivers do this after an unplug")

    def link(self, interface="socketcan", **settings):
        config = BusConfig(interface=interface, retry_s=0.001, open_wait_s=0.0, **settings)
        return Link(config, lambda: self.now_s)

    def tick(self, link, *payloads):
        self.now_s += 0.01
        frames = link.receive()
        link.send([(1, payload) for payload in payloads])
        return frames


@pytest.fixture
def adapter(monkeypatch):
    monkeypatch.setattr(can, "Bus", adapter := Adapter())
    return adapter


def until_up(adapter, link):
    eventually(lambda: adapter.tick(link) is None or not link.down, pause_s=0.0005)


def test_only_data_frames_pass_and_id_formats_stay_apart(adapter):
    adapter.inbox += [
        can.Message(arbitration_id=4, is_error_frame=True, data=bytes(8)),
        can.Message(arbitration_id=5, is_remote_frame=True),
        can.Message(arbitration_id=5, is_extended_id=False, data=b"a"),
        can.Message(arbitration_id=5, is_extended_id=True, data=b"b"),
    ]
    with adapter.link() as link:
        assert link.receive() == [(5, b"a"), (5 | EXTENDED, b"b")]
    assert link.set_aside == {"error frames": 1, "remote frames": 1}


def test_on_socketcan_a_frame_from_this_machine_is_no_echo(adapter):
    adapter.inbox.append(can.Message(arbitration_id=5, is_rx=False))
    with adapter.link() as link:
        assert len(link.receive()) == 1 and adapter.opened[0]["fd"]


def test_a_burst_longer_than_the_kernels_queue_goes_out_whole_and_in_order(adapter, monkeypatch):
    def send(message, timeout):
        if len(queue) == 10:
            raise can.CanOperationError("No buffer space available", errno.ENOBUFS)
        queue.append(message.data[0])

    monkeypatch.setattr(driver, "STALE_S", 600)
    queue, wire, adapter.send = deque(), [], send
    with adapter.link() as link:
        adapter.tick(link, *(bytes([n]) for n in range(13)))
        wire.append(queue.popleft())
        eventually(lambda: len(queue) == 10)
        adapter.tick(link, bytes([13]))
        eventually(lambda: (queue and wire.append(queue.popleft())) or len(wire) == 14, pause_s=0)
    assert wire == list(range(14)) and not link.set_aside["frames not sent"]


@pytest.mark.parametrize("call", ["recv", "send", "flush_tx_buffer", "shutdown"])
def test_a_driver_call_that_never_returns_holds_neither_loop_nor_reopening(
    adapter, monkeypatch, call
):
    monkeypatch.setattr("bms.link.link._CLOSE_WAIT_S", 0.01)
    released = threading.Event()
    setattr(adapter, call, lambda *_, **__: released.wait() and None)
    adapter.send_error = OSError("refused")
    with adapter.link("kvaser", silence_s=1e6) as link:
        eventually(lambda: adapter.tick(link, b"x") or len(adapter.opened) > 1, pause_s=0.001)
        assert "do not go out" in link.problem
    released.set()


def test_nothing_sent_during_an_outage_goes_out_after_it(adapter):
    with adapter.link() as link:
        adapter.tick(link, b"before")
        adapter.recv_error = can.CanOperationError("Network is down", errno.ENETDOWN)
        adapter.open_error = OSError(errno.ENODEV, "No such device")
        for _ in range(100):
            assert adapter.tick(link, b"stale") == []
        assert link.down
        adapter.recv_error = adapter.open_error = None
        until_up(adapter, link)
        adapter.tick(link, b"after")
    assert adapter.sent == [b"before", b"after"]


@pytest.mark.parametrize("code", [errno.ENETDOWN, errno.ENODEV, errno.ENXIO])
def test_a_loss_that_only_a_write_meets_is_told_at_once_with_its_cause(adapter, code):
    with adapter.link() as link:
        adapter.send_error = can.CanOperationError("Failed to transmit", code)
        adapter.send_error.__cause__ = OSError(code, "the cause")
        adapter.tick(link, b"lost")
        assert (link.down, link.problem) == (True, "the cause")


def test_a_driver_that_hangs_while_opening_does_not_hold_the_loop(adapter):
    with adapter.link() as link:
        adapter.may_open.clear()
        adapter.recv_error = IndexError("any error at all")
        assert [adapter.tick(link, b"x") for _ in range(10)] == [[]] * 10
        assert link.down
        adapter.may_open.set()


def test_bus_off_is_an_outage(adapter):
    with adapter.link() as link:
        adapter.inbox.append(can.Message(arbitration_id=0x40, is_error_frame=True, data=bytes(8)))
        adapter.tick(link)
        assert link.down and "bus-off" in link.problem
        until_up(adapter, link)
    assert len(adapter.opened) == 2


def test_nobody_acknowledging_is_one_outage_but_one_full_queue_is_none(adapter, caplog):
    full = can.CanOperationError("No buffer space available", errno.ENOBUFS)
    with adapter.link() as link:
        for error in (full, None) * 50:
            adapter.send_error = error
            adapter.tick(link, b"x")
            eventually(lambda e=error: e or not link._port._sender._waiting, pause_s=0.0005)
            assert not link.down
        adapter.send_error = full
        eventually(lambda: adapter.tick(link, b"x") or len(adapter.opened) > 4, pause_s=0.0005)
        assert link.down and "any other node" in link.problem
        adapter.send_error = None
        until_up(adapter, link)
    assert caplog.text.count("is down") == 1


def test_a_flapping_link_leaves_a_readable_log(adapter, caplog):
    caplog.set_level(logging.INFO)
    with adapter.link(settle_s=0.0) as link:
        for _ in range(30):
            adapter.recv_error = OSError("gone")
            adapter.tick(link)
            adapter.recv_error = None
            eventually(lambda: link.receive() or not link.down, pause_s=0.0005)
    assert len(adapter.opened) == 31 and 2 <= len(caplog.records) <= 20


def test_a_flood_is_read_in_portions(adapter):
    adapter.inbox += [can.Message(arbitration_id=7)] * (2 * MAX_FRAMES + 1)
    with adapter.link() as link:
        assert [len(link.receive()) for _ in range(3)] == [MAX_FRAMES, MAX_FRAMES, 1]


def test_a_silent_adapter_is_opened_again_without_an_alarm(adapter):
    with adapter.link("kvaser") as link:
        eventually(lambda: adapter.tick(link) or len(adapter.opened) >= 2, pause_s=0.0005)
        assert not link.down and adapter.now_s >= 1.5


def test_listen_only_sends_nothing_and_tells_the_adapter(adapter):
    with adapter.link("pcan", listen_only=True, options={"device_id": 3}) as link:
        adapter.tick(link, b"x")
    assert adapter.sent == []
    assert (
        adapter.opened[0].items()
        >= {"state": can.BusState.PASSIVE, "auto_reset": True, "device_id": 3}.items()
    )


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"interface": "socketcna"}, "did you mean 'socketcan'"),
        ({"interface": "pcan", "bitrate": 400_000}, "pcan has no bitrate 400000"),
        ({"interface": "slcan", "bitrate": 400_000}, "slcan has no bitrate 400000"),
        ({"channel": "can0"}, "No such device\n.*ip link set can0 up type can bitrate 500000"),
        ({"channel": "vcan0"}, "ip link add vcan0 up type vcan"),
        ({"interface": "slcan", "channel": "COM9"}, "list_ports"),
        ({"interface": "slcan", "channel": "socket://127.0.0.1"}, "needs a port"),
    ],
)
def test_a_bus_that_cannot_be_opened_says_what_to_try(adapter, settings, words):
    adapter.open_error = OSError(errno.ENODEV, "No such device")
    with pytest.raises(InputError, match=words), adapter.link(**settings):
        pass


def test_a_bitrate_in_kbit_is_blamed_on_the_flag():
    with pytest.raises(InputError, match="--bitrate is in bit/s"):
        bus_overrides(None, None, 500)
