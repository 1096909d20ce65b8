import json
import subprocess
import sys
from dataclasses import replace

import pytest
import typer

from bms.errors import InputError
from hil.cli.validate import validate
from hil.experiments import capacitor
from hil.experiments.base import summary


def test_the_command_prints_and_writes_the_capacitor_s_figures(tmp_path):
    command = [sys.executable, "-c", "from hil.cli import main; main()", "validate", "capacitor"]
    options = ["--short", "--jobs", "1", "--json", "out.json", "--report", "out.html"]
    done = subprocess.run(command + options, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "emulated" in done.stdout
    assert "6 of 6 targets met" in done.stdout
    found = json.loads((tmp_path / "out.json").read_text())["experiments"]["capacitor"]
    rows = {row["label"]: row for row in found["rows"]}
    assert rows["NEDC, partition: mean error"]["paper"] == "3.1"
    assert rows["NEDC, coulomb: mean error"]["mean"] == pytest.approx(10, abs=1)
    assert [trial["case"] for trial in found["trials"]] == ["1C", "HPPC", "NEDC"]
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "partition corrects" in page
    assert "identified OCV" in page


def test_a_miss_exits_with_1(monkeypatch, capsys):
    def check(outcomes):
        errors = [o.figures["coulomb mean_error_pct"] for o in outcomes]
        return [summary("counting", errors, mean_at_most=3.1)]

    harsh = replace(capacitor.CAPACITOR, cases={"NEDC": 1.0}, assess=check)
    monkeypatch.setattr(capacitor, "CAPACITOR", harsh)
    with pytest.raises(typer.Exit) as stopped:
        validate(["capacitor"], short=True, jobs=1)
    assert stopped.value.exit_code == 1
    assert "MISS" in capsys.readouterr().out


def test_mistakes_are_refused_before_any_work(tmp_path):
    with pytest.raises(InputError, match="did you mean 'profiles'"):
        validate(["profile"])
    with pytest.raises(InputError, match="no folder"):
        validate(json_path=tmp_path / "missing" / "out.json")
