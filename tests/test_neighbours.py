"""Other projects, other tools and other systems on the same PC."""

import os
import subprocess
import sys
import threading
from types import SimpleNamespace

import cantools

import hess_bms_pytest
from bms.common.bundled import DBC_DIR
from bms.daemon.windows import on_console_close
from bms.dbc import load_dbc
from hil.scenarios.schema import Scenario
from tests.support.live import script

FOREIGN = {
    "hil/__init__.py": "OWNER = 'theirs'",
    "conftest.py": "def pytest_addoption(parser):\n    parser.addoption('--hil-config')",
    "test_cases.yaml": "cases: [{expect: 1, sorted_by_s: 2}]",
    "test_own.py": "import hil\n\ndef test_it(request):\n"
    "    assert (hil.OWNER, request.config.option.hil_config) == ('theirs', 'x')",
}


def test_a_project_with_its_own_hil_does_not_notice_the_plugin(tmp_path):
    for name, text in FOREIGN.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    command = [sys.executable, "-m", "pytest", "-p", "hess_bms_pytest", "-q", "--hil-config=x"]
    environment = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": ":".join(sys.path)}
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0 and "1 passed" in ran.stdout, ran.stdout + ran.stderr


def test_the_plugin_knows_every_key_of_a_scenario():
    assert set(hess_bms_pytest.KEYS) == set(Scenario.model_fields)


def test_output_in_a_windows_code_page_spells_what_it_lacks():
    command = [script("bms"), "check", "--config", "pack96"]
    ran = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, stdout=-1)
    assert ran.returncode == 0 and b"96 x " in ran.stdout


def test_a_closed_console_waits_for_the_safe_state():
    handlers, stopped = [], threading.Event()
    kernel32 = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, _: handlers.append(handler))
    with on_console_close(lambda _: stopped.set(), kernel32):
        assert not handlers[0](0) and not stopped.is_set()  # Ctrl-C stays Python's
        closing = threading.Thread(target=handlers[0], args=[2])
        closing.start()
        assert stopped.wait(5) and closing.is_alive()
    closing.join()


def test_a_kcd_gives_the_layout_of_the_dbc_that_it_was_made_from(tmp_path):
    dbc, kcd = DBC_DIR / "hess.dbc", tmp_path / "hess.kcd"
    cantools.database.dump_file(cantools.database.load_file(dbc), str(kcd))
    layouts = [
        {(m.frame_id, s.name, s.start, s.length) for m in load_dbc(p).messages for s in m.signals}
        for p in (dbc, kcd)
    ]
    assert layouts[0] == layouts[1]
