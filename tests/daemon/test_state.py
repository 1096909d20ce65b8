import errno
import json
import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bms.config.load import load_config
from bms.core import Core
from bms.daemon import state as state_module
from bms.daemon.state import StateFile, default_path
from bms.errors import InputError
from hil.lockstep.loop import Loop
from hil.system.systems import system_named


@cache
def config():
    return load_config("hess42", {"store": {"estimator": "coulomb"}})


def changed(**store):
    return config().model_copy(update={"store": config().store.model_copy(update=store)})


@pytest.fixture
def path(tmp_path):
    """A state that says 42 %."""
    core = Core(config())
    core.stores[0].gauge.seed(42.0)
    with StateFile(tmp_path / "new" / "state.json", config()) as file:
        file.save(core)
    return file.path


def load(path, settings=None):
    with StateFile(path, settings or config()) as file:
        core = file.load()
        file.save(core)
    return core


def soc_pct(core):
    return core.stores[0].gauge.published.soc_pct


def soc_after_waking_pct(core):
    """The plant rests at 70 %."""
    Loop(system_named("hess42").rig(store_soc_pct=70.0), core).run(0.05)
    return core.stores[0].soc_pct


def aside(path):
    return {p.name.removeprefix("state.json."): p.read_bytes() for p in path.parent.glob("*-*")}


@pytest.mark.parametrize(("off_s", "expected_pct"), [(60, 42), (7200, 70), (-7200, 42)])
def test_rest_is_counted_by_the_wall_clock_unless_it_went_back(
    path, monkeypatch, off_s, expected_pct
):
    now_s = time.time() + off_s
    monkeypatch.setattr(time, "time", lambda: now_s)
    assert soc_after_waking_pct(load(path)) == pytest.approx(expected_pct, abs=2)


def test_rest_adds_up_over_restarts(path, monkeypatch):
    start_s = time.time()
    for off_s in (1000, 2000):
        monkeypatch.setattr(time, "time", lambda now_s=start_s + off_s: now_s)
        core = load(path)
    assert soc_after_waking_pct(core) == pytest.approx(70, abs=2)


def test_a_latched_fault_survives(path):
    core = load(path)
    core.safety.restore({"switch_welded": "12 A"})
    with StateFile(path, config()) as file:
        file.save(core)
    assert load(path).safety.latched() == {"switch_welded": "12 A"}


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: b"[]",
        lambda data: b"{}",
        lambda data: b"[" * 100_000,
        lambda data: data.replace(b"42.0", b"92.0"),
        lambda data: json.dumps(json.loads(data) | {"saved_at_s": float("nan")}).encode(),
        lambda data: json.dumps(json.loads(data) | {"stores": 1}).encode(),
    ],
)
def test_a_damaged_file_is_kept_and_soc_starts_from_voltage(path, damage, caplog):
    path.write_bytes(damaged := damage(path.read_bytes()))
    assert soc_after_waking_pct(load(path)) == pytest.approx(70, abs=2)
    assert aside(path) == {"damaged-1": damaged}
    assert "is damaged" in caplog.text and "state.json.damaged-1" in caplog.text


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.floats(0, 1, exclude_max=True), st.integers(0, 7))
def test_no_flipped_bit_gives_a_wrong_soc(path, where, bit):
    data = bytearray(path.read_bytes())
    data[int(where * len(data))] ^= 1 << bit
    (copy := path.with_name("copy.json")).write_bytes(data)
    assert soc_pct(StateFile(copy, config()).load()) in (42.0, None)


def test_files_kept_aside_never_replace_each_other(path):
    for content in (b"one", b"two"):
        path.write_bytes(content)
        load(path)
    assert aside(path) == {"damaged-1": b"one", "damaged-2": b"two"}


def test_a_newer_file_is_kept(path, caplog):
    path.write_text(newer := '{"version": 3, "anything": "else"}')
    assert soc_pct(load(path)) is None
    assert aside(path) == {"newer-1": newer.encode()} and "newer version" in caplog.text


@pytest.mark.parametrize("key", ["chemistry", "series", "parallel", "capacity_ah", "battery"])
def test_another_stores_file_is_kept(path, key, caplog):
    other = {
        "chemistry": changed(chemistry="lic"),
        "series": changed(series=17),
        "parallel": changed(parallel=2),
        "capacity_ah": changed(cell=config().store.cell.model_copy(update={"capacity_ah": 0.5})),
        "battery": load_config("ultracap42"),
    }[key]
    before = path.read_bytes()
    assert soc_pct(load(path, other)) is None
    assert aside(path) == {"other-store-1": before} and "different store" in caplog.text


def test_other_settings_and_an_editors_changes_keep_the_state(path):
    text = json.dumps(json.loads(path.read_text()), indent=2).replace("\n", "\r\n")
    path.write_bytes(text.encode("utf-8-sig"))
    assert soc_pct(load(path, changed(estimator="ekf", assumed_temperature_c=5.0))) == 42.0


def test_a_file_that_cannot_be_moved_is_not_overwritten(path, monkeypatch, caplog):
    def refuse(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    path.write_text("precious")
    monkeypatch.setattr(Path, "rename", refuse)
    load(path)
    assert path.read_text() == "precious" and "Read-only" in caplog.text


def test_a_full_disk_keeps_the_last_state_is_reported_once_and_recovers(path, monkeypatch, caplog):
    def refuse(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before, snapshot = path.read_bytes(), (time.time(), Core(config()).save())
    with StateFile(path, config()) as file:
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", refuse)
            for _ in range(3):
                file.write(snapshot)
        assert path.read_bytes() == before and caplog.text.count("No space left") == 1
        file.write(snapshot)
    assert path.read_bytes() != before


def test_a_place_that_cannot_be_written_is_no_error(path, caplog):
    assert soc_pct(load(path / "below-a-file.json")) is None
    assert "control goes on" in caplog.text


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_what_is_not_a_file_is_left_alone(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    load(pipe)
    assert list(tmp_path.iterdir()) == [pipe] and pipe.is_fifo()
    with pytest.raises(InputError, match="is a folder"):
        load(tmp_path)


def test_two_daemons_cannot_share_a_file_by_any_name(path):
    (link := path.with_name("link.json")).symlink_to(path)
    with StateFile(path, config()):
        for name in (path, link):
            with pytest.raises(InputError, match="in use by another daemon"):
                load(name)
    assert soc_pct(load(link)) == 42.0 and link.is_symlink()


def test_each_config_and_bus_has_its_own_default(monkeypatch, tmp_path):
    monkeypatch.setattr(state_module.platformdirs, "user_state_path", lambda *_, **__: tmp_path)
    bus = {"interface": "slcan", "channel": "/dev/ttyACM0", "listen_only": True}
    assert default_path("hess42", config()) == tmp_path / "hess42-socketcan-vcan0.json"
    listening = default_path("my cell", load_config("hess42", {"bus": bus}))
    assert listening == tmp_path / "my-cell-slcan-dev-ttyACM0-listening.json"


KILLS = """
import os, random, signal, sys, time
from pathlib import Path
from bms.config.load import load_config
from bms.daemon.state import StateFile

path, config, rng = Path(sys.argv[1]), load_config("hess42"), random.Random(1)
core = StateFile(path, config).load()
for kill in range(200):
    started, announce = os.pipe()
    if (child := os.fork()) == 0:
        with StateFile(path, config) as file:
            file.write((time.time(), core.save()))
            os.write(announce, b"!")
            while True:
                file.write((time.time(), core.save()))
    os.close(announce)
    assert os.read(started, 1), "the last one's lock was left behind"
    os.close(started)
    time.sleep(rng.uniform(0, 0.004))
    os.kill(child, signal.SIGKILL)
    os.waitpid(child, 0)
    print(StateFile(path, config).load().stores[0].gauge.published.soc_pct)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_200_kills_while_saving_never_leave_it_unreadable(path):
    run = subprocess.run([sys.executable, "-c", KILLS, path], capture_output=True, text=True)
    assert run.stdout.split() == ["42.0"] * 200, run.stderr
    assert {p.suffix for p in path.parent.iterdir()} <= {".json", ".lock", ".part"}
