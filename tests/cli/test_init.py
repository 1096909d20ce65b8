from itertools import pairwise

import pytest

from bms.cli.init import init
from bms.common.bundled import presets
from bms.config.load import load_config
from bms.errors import InputError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("preset", presets())
def test_the_copy_is_the_preset_with_its_own_dbcs_and_can_be_moved(tmp_path, preset):
    init(tmp_path / "a" / "b", preset)
    folder = (tmp_path / "a" / "b").rename(tmp_path / "moved").resolve()
    copy, original = load_config(folder / "bms.yaml"), load_config(preset)
    unused = {"bus": {"dbc"}}
    if original.battery is None:
        unused |= dict.fromkeys(("switch", "dcdc", "strategy"), True) | {"faults": {"battery"}}
    assert copy.model_dump(exclude=unused) == original.model_dump(exclude=unused)
    assert all(path.startswith(str(folder)) for path in copy.bus.dbc)


def test_every_threshold_is_written_with_a_comment(tmp_path):
    init(tmp_path, "ultracap42")
    first, *lines = (tmp_path / "bms.yaml").read_text(encoding="utf-8").splitlines()
    assert (tmp_path / first.removeprefix("# yaml-language-server: $schema=")).is_file()
    keys = {line.split(":")[0].strip() for line in lines}
    assert {"max_voltage_v", "over_temperature", "save_period_s", "second_bms"} <= keys
    for before, line in pairwise(lines):
        if ":" in line and "#" not in line:
            assert before.lstrip().startswith("#"), line


@pytest.mark.parametrize("name", ["bms.yaml", "hess.dbc"])
def test_nothing_is_overwritten_and_nothing_half_done(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name}: is there already"):
        init(tmp_path)
    assert contents(tmp_path) == {name: b"mine"}


def test_a_file_is_not_a_folder(tmp_path):
    (file := tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="is not a folder"):
        init(file)
