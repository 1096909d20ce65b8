"""A program that reads replay's columns by their places keeps working."""

import json

import pytest

from tests.release.user import FILES, command

FACTS = json.loads((FILES / "facts.json").read_text("utf-8"))


@pytest.mark.parametrize("log", FACTS["columns"])
def test_new_columns_come_after_the_released_ones(log, tmp_path):
    preset, out = "hess42" if log == "hess42.log" else "lipb27", tmp_path / "out.csv"
    command("bms", "replay", FILES / log, "--config", preset, "--out", out)
    header, *rows = out.read_text("utf-8").splitlines()
    assert header.startswith(FACTS["columns"][log] + ",")
    assert {row.count(",") for row in rows} == {header.count(",")}
