"""One file cannot be two outputs, even if it is not there yet."""

import pytest
from typer.testing import CliRunner

import bms.cli
import hil.cli
from bms.cli.common import build_app
from bms.errors import InputError


@pytest.mark.parametrize(
    ("package", "command", "first", "second"),
    [
        (hil.cli, "demo --fast --duration 0.1", "--log", "--report"),
        (hil.cli, "campaign --runs 1", "--junit", "--report"),
        (hil.cli, "validate --short", "--json", "--report"),
        (bms.cli, "replay run.log", "--out", "--cells"),
    ],
)
def test_two_flags_cannot_name_one_file(tmp_path, monkeypatch, package, command, first, second):
    monkeypatch.chdir(tmp_path)
    app = build_app("bms", package.__name__, package.COMMANDS, "")
    words = [*command.split(), first, "same.csv", second, str(tmp_path / "same.csv")]
    with pytest.raises(InputError, match=f"is named for both {first} and {second}"):
        CliRunner().invoke(app, words, catch_exceptions=False)
    assert not list(tmp_path.iterdir())
