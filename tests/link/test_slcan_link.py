"""The link to an slcan adapter, on a socket and on a serial line."""

import os
import re
import socket
import termios
import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from bms.config.daemon import BusConfig
from bms.errors import InputError
from bms.link import lock
from bms.link.link import Link
from hil.live.slcan_server import SlcanServer
from tests.support.live import Terminal, eventually

FRAME = (0x123, b"\x01\x02")
LINE = b"t12320102\r"


def slcan_link(channel, **settings):
    return Link(BusConfig(interface="slcan", channel=channel, **settings))


serial_line = pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")


@serial_line
def test_garbage_on_the_serial_line_costs_no_good_frame():
    terminal, got = Terminal(), []
    with slcan_link(terminal.channel) as link:
        os.write(terminal.fd, b"\xff\xfe\x80\r" + LINE + b"t12\rt1238AA\rz\r\xc3" + LINE)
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


def answering(terminal, link, reply):
    """One tick of a link, and of an adapter that gives `reply(command)` to each command."""
    link.receive()
    link.send([FRAME])
    *commands, terminal.heard = terminal.hear().split(b"\r")
    os.write(terminal.fd, b"".join(map(reply, commands)))


@pytest.mark.parametrize(
    ("refused", "words"),
    [(b"S", "S6 with BELL.*bitrate"), (b"O", "to open"), (b"t", "refused them")],
)
def test_a_bell_is_reported_until_the_adapter_relents(caplog, refused, words):
    terminal, bad = Terminal(), [refused, b"C"]

    def reply(command):
        return b"\a" if command[:1] in bad else b"z\r" if command[:1] == b"t" else b"\r"

    with slcan_link(terminal.channel, refused_s=0.02, silence_s=0.2, settle_s=0.05) as link:
        eventually(lambda: answering(terminal, link, reply) or re.search(words, link.problem))
        assert link.down and "BELL" in caplog.text
        bad.remove(refused)
        eventually(lambda: answering(terminal, link, reply) or not link.down)
    terminal.unplug()


def test_only_the_bell_of_a_channel_that_was_closed_already_is_no_refusal(caplog):
    terminal = Terminal()
    with slcan_link(terminal.channel, silence_s=600) as link:
        os.write(terminal.fd, b"\a\r\r" + LINE)
        eventually(link.receive)
        assert not (link.down or link.set_aside or caplog.text)
        os.write(terminal.fd, b"z\r\az\r" + LINE)
        eventually(link.receive)
        assert "1 frames refused" in caplog.text and not link.down
    terminal.unplug()


TIMING = {"f_clock": 8_000_000, "brp": 4, "tseg1": 13, "tseg2": 2, "sjw": 1, "nof_samples": 1}


@pytest.mark.parametrize(
    ("settings", "command"),
    [
        ({"options": TIMING}, b"s031C"),
        ({"options": {"btr": "0014"}, "bitrate": 33_333}, b"s0014"),
        ({"bitrate": 800_000}, b"S7"),
    ],
)
def test_the_bit_timing_is_the_same_at_every_set_up(settings, command):
    terminal = Terminal()
    with slcan_link(terminal.channel, silence_s=0.01, **settings) as link:
        eventually(lambda: link.receive() or terminal.hear().count(b"O\r") >= 3)
    assert set(terminal.hear().split()) == {b"C", command, b"O"}
    terminal.unplug()


@pytest.mark.parametrize("second", ["slcan", "seeedstudio", "serial"])
def test_a_second_program_is_refused_before_it_touches_the_port(second):
    terminal = Terminal()
    config = BusConfig(interface=second, channel=terminal.channel, open_wait_s=0)
    with slcan_link(terminal.channel) as link:
        eventually(lambda: b"O\r" in terminal.hear())
        os.write(terminal.fd, LINE)
        with pytest.raises(InputError, match="another program has the port"), Link(config):
            pass
        with pytest.raises(serial.SerialException):
            serial.Serial(terminal.channel, exclusive=True)
        assert eventually(link.receive) == [FRAME] and terminal.hear() == b"C\rS6\rO\r"
    with Link(config):
        pass
    terminal.unplug()


def test_a_real_port_is_also_sealed_against_programs_that_ask_for_no_lock(monkeypatch):
    calls = []
    monkeypatch.setattr(lock.fcntl, "ioctl", lambda _, request: calls.append(request))
    port = lock.PortLock(os.devnull)
    port.seal()
    port.release()
    assert calls == [termios.TIOCEXCL, termios.TIOCNXCL]


def test_rfc2217_carries_a_burst_both_ways():
    def serve():
        with listener.accept()[0] as connection, suppress(OSError):
            manager = rfc2217.PortManager(
                serial.serial_for_url("loop://"), SimpleNamespace(write=connection.sendall)
            )
            while data := connection.recv(4096):
                heard.extend(b"".join(manager.filter(data)))
                if heard.endswith(LINE):
                    connection.sendall(b"t4561AA\r" * 300)

    heard = bytearray()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        with slcan_link(f"rfc2217://127.0.0.1:{listener.getsockname()[1]}", silence_s=600) as link:
            link.send([FRAME])
            eventually(lambda: link._port._serial.in_waiting == 2400)
            got = link.receive()
    assert got == [(0x456, b"\xaa")] * 300 and heard.startswith(b"C\rS6\rO\r" + LINE)
