"""Every bundled scenario passes, and fails once the protection that it tests is switched off."""

import pytest

from bms.config.load import load_config
from bms.core import Core
from hil.scenarios import run
from hil.scenarios.load import find_scenarios, load_scenario

PATHS = find_scenarios([])
each = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


@each
def test_it_passes(path):
    assert run.in_lockstep(load_scenario(path)).failures == []


@each
def test_it_fails_unprotected(path):
    result = run.unprotected(load_scenario(path))
    assert (result.failures, result.skipped) == ([], None)


def test_every_fault_has_one():
    proved = {load_scenario(path).scenario.without.fault for path in PATHS}
    # No file can make the strategy raise; tests/test_failures.py does.
    assert proved | {"control_failed"} >= set(Core(load_config("hess42")).safety.faults)
