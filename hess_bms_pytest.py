"""Scenario files as tests, and the `hil` fixture.

pytest imports this in every project on the PC. So it has a name that no project has, imports
nothing of ours until it is used, and adds no option that a run has not asked for.
"""

from __future__ import annotations

import difflib
import re
from collections.abc import Generator
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from hil.plugin.testing import Hil

_SNIFF_BYTES = 2**20
_USUAL_NAMES = ["*.scenario.yaml"]
KEYS = ["version", "about", "config", "settings", "physics", "physics_map", "plant", "start"]
KEYS += ["drive", "events", "expect", "invariants", "duration_s", "without"]
OPTIONS: dict[str, dict[str, Any]] = {
    "config": {"metavar": "FILE|PRESET", "help": "Use this config in every test."},
    "physics": {"metavar": "pybamm:NAME|FILE", "help": "The first store's physics in every test."},
    "physics_map": {"metavar": "OURS=NAME", "action": "append", "help": "An FMU's variable."},
    "interface": {"metavar": "NAME", "help": "Run in real time on this python-can interface."},
    "channel": {"metavar": "NAME", "help": "Its channel."},
    "bitrate": {"metavar": "N", "type": int, "help": "Its bit/s."},
    "serve": {"metavar": "127.0.0.1:PORT", "help": "Or offer SLCAN over TCP as the bus."},
    "lead": {"metavar": "S", "type": float, "default": 8.0, "help": "On a bus: ignition off."},
    "slack": {"metavar": "S", "type": float, "default": 0.1, "help": "Added to bus deadlines."},
    "logs": {"metavar": "DIR", "default": "scenario-logs", "help": "For the logs of failures."},
}


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("hil_scenarios", "Names of scenario files.", "args", _USUAL_NAMES)


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(
    parser: pytest.Parser, args: list[str]
) -> Generator[None, Any, None]:
    """After the project's own conftest.py, whose options come first."""
    yield
    wants_help = not {"-h", "--help"}.isdisjoint(args)
    if not (wants_help or any(str(each).startswith("--hil-") for each in args)):
        return
    groups = [*parser._groups, parser._anonymous]
    taken = {name for group in groups for option in group.options for name in option.names()}
    given = {str(each).partition("=")[0] for each in args}
    group = parser.getgroup("bms-hil", "emulated battery systems (bms-hil)")
    for name, settings in OPTIONS.items():
        flag = f"--hil-{name.replace('_', '-')}"
        if flag not in taken and (wants_help or flag in given):
            group.addoption(flag, dest=f"bms_hil_{name}", **settings)


def pytest_configure(config: pytest.Config) -> None:
    """So that `getoption` knows an option that was not added, by its flag and by its name."""
    for name, settings in OPTIONS.items():
        value = getattr(config.option, f"bms_hil_{name}", settings.get("default"))
        for key in (f"--hil-{name.replace('_', '-')}", f"hil_{name}"):
            vars(config.option).setdefault(key, value)


def _collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    if file_path.suffix.lower() not in (".yaml", ".yml"):
        return None

    def is_named(patterns: list[str]) -> bool:
        return any(fnmatch(file_path.name, each) or file_path.match(each) for each in patterns)

    own = [each for each in parent.config.getini("hil_scenarios") if each not in _USUAL_NAMES]
    is_usual = len(own) < len(parent.config.getini("hil_scenarios")) and is_named(_USUAL_NAMES)
    may_be = is_usual or file_path.name.startswith("test_") or parent.session.isinitpath(file_path)
    if is_named(own) or (may_be and _is_ours(file_path, is_usual)):
        from hil.plugin.testing import ScenarioFile

        return ScenarioFile.from_parent(parent, path=file_path)
    return None


# Before version 7, pytest refuses a hook with these arguments.
if hasattr(pytest, "version_tuple"):
    pytest_collect_file = _collect_file


def _is_ours(path: Path, is_named_so: bool) -> bool:
    """Other tools keep their data in such files too. One of ours may have a typo."""
    try:
        with path.open("rb") as file:
            start = file.read(_SNIFF_BYTES).replace(b"\0", b"")
    except OSError:
        return False
    text = start.decode("ascii", "ignore")
    if not (is_named_so or "by_s" in text or "invariants" in text):
        return False
    import yaml

    try:
        data = yaml.safe_load(text)
        keys = list(map(str, data)) if isinstance(data, dict) else []
    except (yaml.YAMLError, ValueError, RecursionError):
        keys = re.findall(r"^(\w+)\s*:", text, re.MULTILINE)
    known = sum(bool(difflib.get_close_matches(key, KEYS, 1, 0.8)) for key in keys)
    expects = "expect" in keys and all(
        re.search(rf"\b{key}\W*:", text) for key in ("signal", "by_s")
    )
    is_judged = is_named_so or expects or {"invariants", "duration_s"} <= set(keys)
    return is_judged and 3 * known > 2 * len(keys)


@pytest.fixture
def hil(request: pytest.FixtureRequest) -> Hil:
    """Starts emulated systems: `bench = hil.start("bms.yaml", store_soc_pct=70)`."""
    from hil.plugin.testing import Hil

    return Hil(request.config, request.path)
