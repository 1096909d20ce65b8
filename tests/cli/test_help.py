import re

import pytest
from typer.testing import CliRunner

import bms.cli
import hil.cli
from bms.cli.common import build_app


@pytest.mark.parametrize("package", [bms.cli, hil.cli])
def test_no_help_shows_a_python_type(package):
    app = build_app("bms", package.__name__, package.COMMANDS, "")
    for words in [[], *([command] for command in package.COMMANDS)]:
        shown = CliRunner().invoke(app, [*words, "--help"], env={"COLUMNS": "200"}).output
        assert "Usage" in shown and not re.findall("(?i)<(?:bool|int|float|str|list|path)", shown)
