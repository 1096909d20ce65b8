"""The link through python-can's real slcan driver, on a socket and on a serial line."""

import os
import socket
from contextlib import suppress

import pytest

from bms.config.daemon import BusConfig
from bms.link.link import Link
from hil.slcan_server import SlcanServer
from tests.support.live import eventually

FRAME = (0x123, b"\x01\x02")
LINE = b"t12320102\r"


def slcan_link(channel, **settings):
    return Link(BusConfig(interface="slcan", channel=channel, **settings))


class Terminal:
    """The adapter's end of a serial line."""

    def __init__(self):
        self.fd, self._other = os.openpty()
        self.channel, self.heard = os.ttyname(self._other), b""
        os.set_blocking(self.fd, False)

    def hear(self):
        with suppress(BlockingIOError):
            self.heard += os.read(self.fd, 65_536)
        return self.heard

    def unplug(self):
        os.close(self.fd)
        os.close(self._other)


serial_line = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


@serial_line
def test_garbage_on_the_serial_line_costs_no_good_frame():
    terminal, got = Terminal(), []
    with slcan_link(terminal.channel) as link:
        os.write(terminal.fd, b"\xff\xfe\x80\r" + LINE + b"t12\rt1238AA\r\a\rz\r\xc3" + LINE)
        eventually(lambda: got.extend(link.receive()) or len(got) >= 2)
        assert got == [FRAME, FRAME] and link.set_aside == {"garbled lines": 3} and not link.down
    terminal.unplug()


@serial_line
def test_an_adapter_that_is_plugged_in_again_is_heard(tmp_path):
    first, port = Terminal(), tmp_path / "ttyACM0"
    port.symlink_to(first.channel)
    with slcan_link(str(port)) as link:
        port.unlink()
        first.unplug()
        eventually(lambda: link.receive() or link.down)
        link.send([(0x7FF, b"stale")])
        second = Terminal()
        port.symlink_to(second.channel)
        eventually(lambda: b"S6\r" in second.hear())
        eventually(lambda: os.write(second.fd, LINE) and FRAME in link.receive() and not link.down)
        link.send([FRAME])
        assert b"t7FF" not in eventually(lambda: LINE in second.hear() and second.heard)
    second.unplug()


@serial_line
@pytest.mark.parametrize(("listen_only", "mode"), [(False, b"O"), (True, b"L")])
def test_a_silent_adapter_is_set_up_again(listen_only, mode):
    terminal = Terminal()
    with slcan_link(terminal.channel, silence_s=0.02, listen_only=listen_only) as link:
        eventually(lambda: link.receive() or terminal.hear().count(b"C\rS6\r%b\r" % mode) >= 2)
    assert (b"O" in terminal.hear()) != listen_only
    terminal.unplug()


def test_a_server_that_comes_back_is_found():
    with SlcanServer("127.0.0.1:0") as server:
        link = slcan_link(server.channel).__enter__()
        server.receive()
    try:
        eventually(lambda: link.receive() or link.down)
        with SlcanServer(f"127.0.0.1:{server.port}") as server:
            eventually(lambda: server.receive() or server.send([FRAME]) or FRAME in link.receive())
    finally:
        link.__exit__()


def test_a_peer_that_stops_reading_takes_the_link_down_and_not_the_loop():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        with slcan_link(f"socket://127.0.0.1:{listener.getsockname()[1]}") as link:
            eventually(lambda: link.send([FRAME] * 1000) or link.down, pause_s=0)
            assert "do not go out" in link.problem


def test_every_frame_of_a_second_at_1_mbit_arrives_in_order():
    sent, got = [(n % 0x800, n.to_bytes(8)) for n in range(9000)], []
    with SlcanServer("127.0.0.1:0") as server, slcan_link(server.channel) as link:
        link.send([FRAME])
        eventually(server.receive)
        for start in range(0, len(sent), 90):
            server.send(sent[start : start + 90])
            eventually(lambda n=start + 90: got.extend(link.receive()) or len(got) >= n, pause_s=0)
    assert got == sent


def test_a_line_that_echoes_gives_nothing_back():
    with slcan_link("loop://") as link:
        link.send([FRAME])
        assert link.receive() == [] and not link.down
