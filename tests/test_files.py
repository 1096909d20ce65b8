import pytest

from bms.common.files import printable, read_text, write_whole
from bms.errors import InputError


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_text_is_the_same_however_it_was_saved(tmp_path, encoding, end):
    path = tmp_path / "a.yaml"
    path.write_bytes(f"unit: °C{end}shunt: 100 µ{end}".encode(encoding))
    assert read_text(path, 1000) == "unit: °C\nshunt: 100 µ\n"


def test_a_large_or_missing_file_is_refused(tmp_path):
    (tmp_path / "a").write_bytes(bytes(2**20 + 1))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(tmp_path / "a", 2**20)
    with pytest.raises(InputError, match="No such file"):
        read_text(tmp_path / "b", 2**20)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), write_whole(path) as file:
        file.write("half")
        raise KeyboardInterrupt
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_an_input_is_not_overwritten_under_another_name(tmp_path):
    source, link = tmp_path / "log.csv", tmp_path / "link.csv"
    source.write_text("data")
    link.symlink_to(source)
    with pytest.raises(InputError, match="also an input"), write_whole(link, [source]):
        pass
    with write_whole(link) as file:
        file.write("new")
    assert link.is_symlink() and source.read_text() == "new"


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("no/out", "no folder")])
def test_an_impossible_output_is_named(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), write_whole(tmp_path / name):
        pass


def test_control_characters_do_not_reach_the_terminal():
    assert printable("25 °C\x1b[2J\n") == "25 °C?[2J?"
