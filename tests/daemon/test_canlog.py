import errno
import time

import can
import pytest

from bms.bus.frame import EXTENDED
from bms.config.daemon import DaemonConfig
from bms.config.load import load_config
from bms.daemon import canlog
from bms.daemon.canlog import LogWriter, RotatingLog
from bms.daemon.loop import run_daemon
from bms.errors import InputError
from bms.logs.canlog import CanLog, can_format
from tests.support.live import eventually

SMALL = DaemonConfig(log_file_mb=0.01, log_total_mb=0.05)


def read(path):
    with can.LogReader(path) as reader:
        return list(reader)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".trc", ".csv", ".log.gz", ".LOG"])
def test_python_can_reads_back_what_was_recorded(tmp_path, suffix):
    with LogWriter(RotatingLog(path := tmp_path / f"run{suffix}", DaemonConfig())) as recorder:
        recorder.record(0.0, [(0x123, b"in")], [])
        recorder.record(0.05, [], [(0x123 | EXTENDED, b"out")])
    first, second = read(path)
    assert (first.arbitration_id, first.is_extended_id, first.data) == (0x123, False, b"in")
    assert (second.arbitration_id, second.is_extended_id, second.data) == (0x123, True, b"out")
    assert second.timestamp - first.timestamp == pytest.approx(0.05, abs=1e-3)


def test_rotation_keeps_the_newest_frames_whole_and_in_bounded_space(tmp_path):
    (other := tmp_path / "run.1.log").write_text("not ours")
    log = RotatingLog(tmp_path / "run.log", SMALL)
    for n in range(5000):
        log.write([(n / 100, [(1, n.to_bytes(4))], [])])
    log.close()
    files = [*sorted(tmp_path.glob("run.0*.log")), log.path]
    numbers = [int.from_bytes(message.data) for path in files for message in read(path)]
    assert numbers == list(range(numbers[0], 5000))
    assert 30_000 < sum(path.stat().st_size for path in files) <= 50_000
    assert other.read_text() == "not ours"


def test_an_earlier_log_is_kept(tmp_path):
    (path := tmp_path / "run.log").write_text("earlier")
    with LogWriter(RotatingLog(path, SMALL)):
        pass
    assert (tmp_path / "run.000001.log").read_text() == "earlier"


def test_a_step_of_the_wall_clock_does_not_show(tmp_path, monkeypatch):
    with LogWriter(RotatingLog(path := tmp_path / "run.log", SMALL)) as recorder:
        recorder.record(0.0, [(1, b"")], [])
        monkeypatch.setattr(time, "time", lambda: 0.0)
        recorder.record(1.0, [(1, b"")], [])
    first, second = read(path)
    assert second.timestamp - first.timestamp == pytest.approx(1.0, abs=1e-5)


def test_a_full_disk_is_reported_once_and_the_log_resumes(tmp_path, monkeypatch, caplog):
    def refuse(*_):
        failures.append(1)
        raise OSError(errno.ENOSPC, "No space left on device")

    failures = []
    monkeypatch.setattr(canlog, "_RETRY_S", 0.0)
    with LogWriter(RotatingLog(path := tmp_path / "run.log", SMALL)) as recorder:
        with monkeypatch.context() as patch:
            patch.setattr(can.CanutilsLogWriter, "on_message_received", refuse)
            for n in range(3):
                recorder.record(n, [(1, b"lost")], [])
            eventually(lambda: len(failures) == 3)
        recorder.record(4, [(1, b"kept")], [])
    assert [message.data for message in read(path)] == [b"kept"]
    assert caplog.text.count("No space left") == 1


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("run.xyz", "choose from .asc"),
        ("run", "suffix"),
        ("no/run.log", "folder"),
        ("run.blf.gz", "gzipped"),
        ("x" * 250 + ".log", "cannot write"),
        ("run.mf4", "pip install"),
    ],
)
def test_a_bad_name_is_refused_before_the_bus_opens(tmp_path, monkeypatch, name, words):
    monkeypatch.setattr(canlog, "find_spec", lambda _: None)
    monkeypatch.setattr("bms.link.adapters.open_port", lambda *_: pytest.fail("it was opened"))
    with pytest.raises(InputError, match=words):
        run_daemon(load_config("hess42"), tmp_path / "state.json", tmp_path / name, 0.0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".trc", ".csv", ".txt", ".asc.gz"])
def test_a_log_that_was_never_closed_replays(tmp_path, suffix):
    frames = [(0x123 | EXTENDED * (n % 2), b"\xab" * (n % 9)) for n in range(30)]
    log = RotatingLog(tmp_path / f"run{suffix}", DaemonConfig())
    for n, frame in enumerate(frames):
        log.write([(1.7e9 + n / 100, [frame], [])])
    (killed := tmp_path / f"killed{suffix}").write_bytes(log.path.read_bytes())
    log.close()
    stamps_s, _, got = zip(*CanLog(killed, can_format(killed)), strict=True)
    assert list(got) == frames and stamps_s[-1] - stamps_s[0] == pytest.approx(0.29, abs=1e-3)
