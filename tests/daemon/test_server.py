"""The daemon's socket, with the test in the place of its loop."""

import os
import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from bms.config.daemon import BusConfig
from bms.daemon import server as server_module
from bms.daemon.address import HOST, published
from bms.daemon.client import DaemonTap, NoAnswerError, ask, running, watch
from bms.daemon.server import Server
from bms.errors import InputError
from bms.link.link import Link
from tests.support.live import eventually

BUS = BusConfig(interface="slcan", channel="/dev/no-such-port")
HEARD, SENT = (0x123, b"in"), (0x8000_0456, b"out")


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home"))
    return tmp_path / "state.json"


def until_seen(server, watcher, problem=""):
    return eventually(lambda: server.show([HEARD], [SENT], problem) or watcher.receive())[:2]


def test_a_watcher_sees_both_directions_and_outlives_a_restart(state):
    with Server(BUS, state) as server:
        watcher = watch(BUS).__enter__()
        assert until_seen(server, watcher) == [HEARD, SENT] and not watcher.down
        eventually(lambda: server.show([], [], "unplugged") or watcher.problem == "unplugged")
    eventually(lambda: "has stopped" in watcher.problem)
    watcher.receive()
    with Server(BUS, state) as server:
        assert until_seen(server, watcher) == [HEARD, SENT]
        eventually(lambda: not watcher.down)
    watcher.__exit__()


def test_a_daemon_is_found_by_its_bus_or_its_state_and_a_killed_one_is_not(state, tmp_path):
    (alias := tmp_path / "by-id").symlink_to(BUS.channel)
    with Server(BUS, state):
        assert isinstance(watch(BusConfig(interface="slcan", channel=str(alias))), DaemonTap)
        assert isinstance(watch(BusConfig(), state), DaemonTap)
        assert isinstance(watch(BusConfig(interface="slcan", channel="COM3")), Link)
        left = {path: path.read_bytes() for path in (*published(None), *published(state))}
        assert [stat.S_IMODE(path.stat().st_mode) for path in left] == [0o600, 0o600]
    assert not any(path.exists() for path in left)
    for path, content in left.items():
        path.write_bytes(content)
    assert running() == [] and published(None) == {}
    with pytest.raises(InputError, match="no daemon is running"):
        watch(BUS, state)


def test_an_address_that_a_stranger_has_put_beside_the_state_is_not_believed(state, monkeypatch):
    with Server(BUS, state):
        assert published(state)
        monkeypatch.setattr(os, "fstat", lambda _: SimpleNamespace(st_uid=54_321))
        assert published(state) == {}
        monkeypatch.undo()


def test_each_side_must_know_its_secret(state):
    with Server(BUS, state) as server:
        (address,) = running()
        with pytest.raises(NoAnswerError):
            ask(address._replace(key="0" * 32), "clear")
        assert server.requests() == []
        with pytest.raises(NoAnswerError, match="another program"):
            ask(address._replace(proof="0" * 32), "faults")


def test_a_client_that_never_reads_or_never_speaks_holds_up_nobody(state):
    with Server(BUS, state) as server, ThreadPoolExecutor() as pool:
        (address,) = running()
        place = (HOST, address.port)
        with socket.create_connection(place), socket.create_connection(place) as stuck:
            stuck.sendall(f"{address.key} watch\n".encode())
            eventually(lambda: server._watchers)
            eventually(
                lambda: server.show([HEARD] * 500, [], "") or not server._watchers, pause_s=0
            )
            asked = pool.submit(ask, address, "faults")
            eventually(server.requests)[0].answer.set_result({"faults": []})
            assert asked.result() == {"faults": []}


def test_a_clear_that_was_given_up_does_not_act_later(state, monkeypatch):
    monkeypatch.setattr(server_module, "LOOP_WAIT_S", 0.01)
    with Server(BUS, state) as server:
        with pytest.raises(NoAnswerError, match="nothing was done"):
            ask(running()[0], "clear")
        assert server.requests() == []
