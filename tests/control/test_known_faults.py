"""Faults that were once found on the plant, under each strategy."""

from pathlib import Path

import pytest

from hil.scenarios import run
from hil.scenarios.load import load_scenario

PATHS = sorted(Path(__file__).with_name("known").glob("*.yaml"))


# A scenario of version 1 gets the paper's windows, and one of version 2 the preset's own strategy.
@pytest.mark.parametrize("version", [1, 2], ids=["windows", "predictive"])
@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_it_stays_mended(path, version, tmp_path):
    (copy := tmp_path / path.name).write_text(f"version: {version}\n{path.read_text()}")
    assert run.in_lockstep(load_scenario(copy)).failures == []
