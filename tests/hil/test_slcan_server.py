import socket
from contextlib import suppress

import can
import pytest

from bms.errors import InputError
from hil.live.slcan_server import SlcanServer
from tests.support.live import eventually


@pytest.fixture
def server():
    with SlcanServer("127.0.0.1:0") as server:
        yield server


class Client:
    def __init__(self, server, commands):
        self.socket = socket.create_connection(("127.0.0.1", server.port))
        self.socket.setblocking(False)
        self.server, self.frames = server, []
        self.say(commands)

    def say(self, lines):
        """Everything that comes back before the answer to a last question."""
        self.socket.sendall(lines + b"V\r")
        heard = bytearray()

        def answered():
            self.frames += self.server.receive()
            self.server.send([])
            with suppress(BlockingIOError):
                heard.extend(self.socket.recv(65_536))
            return heard.endswith(b"V1013\r")

        eventually(answered, pause_s=0.001)
        return bytes(heard[:-6])


def test_a_frame_reaches_the_plant_and_every_open_adapter_but_its_sender(server):
    sender, other, listener, closed = (Client(server, c) for c in (b"O\r", b"O\r", b"L\r", b"C\r"))
    assert sender.say(b"t1231AA\rr1230\r") == b"z\rz\r"
    assert sender.frames == [(0x123, b"\xaa")]
    assert other.say(b"") == listener.say(b"") == b"t1231AA\rr1230\r"
    assert closed.say(b"") == b""


@pytest.mark.parametrize(
    ("mode", "line"), [(b"L", b"t1231AA"), (b"C", b"t1231AA"), (b"O", b"\xfft1")]
)
def test_what_an_adapter_cannot_send_rings_the_bell(server, mode, line):
    client = Client(server, mode + b"\r")
    assert client.say(line + b"\r") == b"\a" and client.frames == []


def test_python_can_is_at_home(server):
    with can.Bus(server.channel, "slcan", bitrate=500_000, sleep_after_open=0) as bus:
        bus.send(can.Message(arbitration_id=0x1ABCDEF0, data=b"up"))
        assert eventually(server.receive) == [(0x9ABCDEF0, b"up")]
        server.send([(0x7FF, b"down")])
        message = bus.recv(60)
    assert (message.arbitration_id, message.is_extended_id, message.data) == (0x7FF, False, b"down")


def test_clients_that_leave_or_never_read_disturb_nobody(server):
    deaf, leaving = Client(server, b"O\r"), Client(server, b"O\r")
    leaving.socket.close()
    for _ in range(100):
        server.send([(1, bytes(8))] * 1000)
    assert Client(server, b"O\r").say(b"t0010\r") == b"z\r"
    backlog = bytearray()
    with suppress(BlockingIOError):
        while chunk := deaf.socket.recv(65_536):
            backlog += chunk
            server.send([])
    assert 0 < len(backlog) < 100 * 1000 * 22 / 2
    assert set(bytes(backlog).split(b"\r")[:-1]) == {b"t0018" + b"00" * 8}


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0", "127.0.0.1", "127.0.0.1:99999", "x"])
def test_only_a_loopback_address_and_port_is_taken(monkeypatch, address):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it tried to bind"))
    with pytest.raises(InputError, match="loopback"):
        SlcanServer(address)


def test_a_port_in_use_is_named(server):
    with pytest.raises(InputError, match=f"127.0.0.1:{server.port}: .*in use"):
        SlcanServer(f"127.0.0.1:{server.port}")
