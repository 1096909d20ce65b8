"""Trips and their clearing, through the daemon's own loop and socket, on a clock that we move."""

import threading
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from bms.cli.common import build_app
from bms.common.events import Event
from bms.config.load import load_config
from bms.daemon import history as history_module
from bms.daemon.history import History, folder_of, read_trips
from bms.daemon.loop import Daemon
from bms.daemon.pacer import Pacer
from bms.daemon.server import Server
from bms.daemon.state import StateFile
from bms.daemon.systemd import Systemd
from bms.errors import InputError
from bms.logs.canlog import CanLog
from tests.support.live import eventually
from tests.support.logs import ivt_frame, run_replay

FAULT = "store_over_voltage"
TRIP = [Event(0.0, 40, "it tripped", "some_fault", "trip")]


class Shunt:
    """The link, with a shunt on it, and the clock."""

    down, problem = False, ""

    def __init__(self):
        self.now_s, self.count, self.mv = 0.0, 0, lambda now_s: 45_000

    def receive(self):
        self.count += 1
        values = ((0, -1000 - self.count % 7), (1, self.mv(self.now_s) + self.count % 5), (4, 235))
        return [ivt_frame(channel, self.count, raw) for channel, raw in values]

    def send(self, frames):
        pass

    def sleep(self, duration_s):
        self.now_s += duration_s
        threading.Event().wait(0.0001)


@contextmanager
def daemon(state, shunt):
    config = load_config("ivt-s", {"faults": {"store": {"over_voltage": {"latch": True}}}})
    pacer = Pacer(config.tick_s, None, lambda: shunt.now_s, shunt.sleep)
    with (
        StateFile(state, config) as saved,
        History(state, 5) as history,
        Server(config.bus, state, "ivt-s") as server,
    ):
        loop = Daemon(saved.load(), shunt, saved, None, Systemd(), server, history)
        (thread := threading.Thread(target=loop.run, args=[pacer])).start()
        try:
            yield
        finally:
            pacer.stopped_by = "the test"
            thread.join()


def bms(*words):
    app = build_app("bms", "bms.cli", ("clear", "faults"), "")
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    return result.exit_code, result.output


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "home"))
    return tmp_path / "state.json"


def test_a_trip_is_kept_replays_and_clears_only_once_its_cause_is_gone(state):
    shunt = Shunt()
    shunt.mv = lambda now_s: 45_000 if now_s < 6 else 53_000
    with daemon(state, shunt):
        eventually(lambda: shunt.now_s > 13)
        status, said = bms("clear")
        assert status == 1 and f"stays: {FAULT}" in said and "ended:" not in said
    assert "not running" in (said := bms("faults", "--state", state)[1])
    assert FAULT in said and "53" in said

    trip = next(trip for trip in read_trips(state) if FAULT in trip.faults)
    stamps_s = [stamp_s - trip.time_s for stamp_s, _, _ in CanLog(trip.log, "text")]
    assert (stamps_s[0], stamps_s[-1]) == pytest.approx((-5, 5), abs=0.02)
    rows, _ = run_replay(trip.log, "--config", "ivt-s", out=state.with_name("out.csv"))
    assert next(r["time_s"] for r in rows if FAULT in r["faults"]) == pytest.approx(5, abs=0.03)

    kept, shunt = list(read_trips(state)), Shunt()
    with daemon(state, shunt):
        eventually(lambda: shunt.now_s > 3)
        assert f"active now: {FAULT}" in bms("faults", "--config", "ivt-s")[1]
        status, said = bms("clear", "--state", state)
        assert status == 0 and f"ended: {FAULT}" in said
    assert list(read_trips(state)) == kept


def test_clear_needs_exactly_one_daemon(state):
    with pytest.raises(InputError, match="no daemon is running"):
        bms("clear")
    bus = load_config("hess42").bus
    with Server(bus, state), Server(bus, state.with_name("other.json")):  # noqa: SIM117
        with pytest.raises(InputError, match=r"2 daemons(.|\n)*other\.json"):
            bms("clear")
    with pytest.raises(InputError, match="no such state file"):
        bms("faults", "--state", state)


def test_the_history_keeps_the_newest_across_restarts_and_tells_of_damage(state):
    for run in range(5):
        with History(state, 3) as history:
            history.record((0.0, [(1, b"")], []))
            history.add(0.0, TRIP, f"run {run}")
    assert [trip.status for trip in read_trips(state)] == ["run 2", "run 3", "run 4"]
    assert len(list(folder_of(state).iterdir())) == 6
    (folder_of(state) / "000004.json").write_text("[")
    status, said = bms("faults", "--state", state)
    assert status == 0 and "000004.json: is damaged" in said and "run 4" in said


def test_a_trip_is_on_the_disk_before_its_log_is_whole(state):
    with History(state, 3) as history:
        history.record((0.0, [(1, b"\xab")], []))
        history.add(0.0, TRIP, "")
        trip = eventually(lambda: next((trip for trip in read_trips(state) if trip.log), None))
        assert "001#AB" in trip.log.read_text()


def test_a_disk_that_hangs_holds_up_no_tick_and_fills_no_memory(state, monkeypatch):
    released = threading.Event()
    monkeypatch.setattr(history_module, "_numbers", lambda _: released.wait() and [])
    with History(state, 3) as history:
        for n in range(3000):
            history.record((n / 10, [(1, b"")], []))
            history.add(n / 10, TRIP, "")
        assert len(history._ticks) <= 102 and len(history._worker._items) <= 6
        released.set()
