import pytest
from typer.testing import CliRunner

from bms.cli import COMMANDS
from bms.cli.common import build_app


@pytest.mark.parametrize("words", [[], ["run"], ["replay"]])
def test_a_flag_is_not_shown_as_taking_a_value(words):
    app = build_app("bms", "bms.cli", COMMANDS, "")
    shown = CliRunner().invoke(app, [*words, "--help"]).output
    assert "help" in shown and "bool" not in shown.lower()
