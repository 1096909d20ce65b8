"""Scenario files as tests, and the `hil` fixture. pytest always imports this: keep it light."""

from collections.abc import Generator
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from hil.testing import Hil

_SNIFF_BYTES = 2**20


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("hil", "emulated battery systems (bms-hil)").addoption
    add("--hil-config", metavar="FILE|PRESET", help="Use this config in every test.")
    add(
        "--hil-physics", metavar="pybamm:NAME|FILE", help="The first store's physics in every test."
    )
    add("--hil-physics-map", metavar="OURS=NAME", action="append", help="An FMU's variable.")
    add("--hil-interface", metavar="NAME", help="Run in real time on this python-can interface.")
    add("--hil-channel", metavar="NAME", help="Its channel.")
    add("--hil-bitrate", metavar="N", type=int, help="Its bit/s.")
    add("--hil-serve", metavar="127.0.0.1:PORT", help="Or offer SLCAN over TCP as the bus.")
    add("--hil-lead", metavar="S", type=float, default=8.0, help="On a bus: ignition off first.")
    add("--hil-slack", metavar="S", type=float, default=0.1, help="On a bus: added to deadlines.")
    add("--hil-logs", metavar="DIR", default="scenario-logs", help="Where a failure's log is kept.")
    parser.addini("hil_scenarios", "Names of scenario files.", "args", ["*.scenario.yaml"])


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.File | None:
    if file_path.suffix.lower() not in (".yaml", ".yml"):
        return None
    patterns = parent.config.getini("hil_scenarios")
    if any(fnmatch(file_path.name, each) or file_path.match(each) for each in patterns) or (
        (file_path.name.startswith("test_") or parent.session.isinitpath(file_path))
        and _looks_like_a_scenario(file_path)
    ):
        from hil.testing import ScenarioFile

        return ScenarioFile.from_parent(parent, path=file_path)
    return None


def _looks_like_a_scenario(path: Path) -> bool:
    """Other tools keep their data in such files too."""
    try:
        with path.open("rb") as file:
            start = file.read(_SNIFF_BYTES).replace(b"\0", b"")
    except OSError:
        return False
    return (b"expect" in start and b"by_s" in start) or (
        b"invariants" in start and b"duration_s" in start
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    hil: Hil | None = getattr(item, "funcargs", {}).get("hil")
    if hil is None or not hasattr(hil, "watching"):
        return (yield)
    with hil.watching(item):
        return (yield)


@pytest.fixture
def hil(request: pytest.FixtureRequest) -> "Hil":
    """Starts emulated systems: `bench = hil.start("bms.yaml", store_soc_pct=70)`."""
    from hil.testing import Hil

    return Hil(request.config, request.path)
