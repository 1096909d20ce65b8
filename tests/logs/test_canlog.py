import gzip
from importlib.util import find_spec

import can
import pytest

from bms.bus.frame import EXTENDED
from bms.errors import InputError
from bms.link.port import to_message
from bms.logs.canlog import CanLog, can_format
from tests.support.logs import pulses, write_table

FRAMES = [(0x112 | EXTENDED * (k % 2), bytes(range(k, k + k % 9))) for k in range(1, 40)]


def read(path):
    log = CanLog(path, can_format(path))
    return [(stamp_s, frame) for stamp_s, _, frame in log], log


def write(path, frames=FRAMES):
    with can.Logger(path) as logger:
        for k, frame in enumerate(frames):
            logger(to_message(frame, 1.7e9 + k / 100))


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "blf", "csv", "db", "mf4"])
def test_what_python_can_writes_is_read_back(tmp_path, suffix, packed):
    path = tmp_path / f"run.2024.{suffix}"
    if suffix == "mf4" and not find_spec("asammdf"):
        path.write_bytes(b"MDF     4.10    ")
        with pytest.raises(InputError, match=r"pip install '.\[mf4\]'"):
            read(path)
        return
    frames = FRAMES
    write(path, frames)
    if packed:
        data, path = gzip.compress(path.read_bytes()), tmp_path / f"run.2024.{suffix}.gz"
        path.write_bytes(data)
    records, _ = read(path)
    assert [frame for _, frame in records] == frames
    assert records[-1][0] - records[0][0] == pytest.approx((len(frames) - 1) / 100, abs=1e-3)


def test_candump_lines_that_are_no_data_frames(tmp_path):
    (tmp_path / "a.txt").write_text(
        "# recorded on the bench\n"
        "(1.000000) can0 112#0102\n"
        "(1.010000) can0 20000040#0000000000000000\n"
        "(1.020000) can0 20000112#0004000000000000\n"
        "(1.030000) can0 112#R2\n"
        "(1.040000) can0 112#010\n"
        "(1.050000) can0 00000112##10304 R\n"
        " (1.060000)  can0  112   [2]  05 06   '..'\n"
        "(1.070000) can0 112#07"
    )
    records, log = read(tmp_path / "a.txt")
    assert records == [
        (1.0, (0x112, b"\1\2")),
        (1.05, (0x112 | EXTENDED, b"\3\4")),
        (1.06, (0x112, b"\5\6")),
    ]
    assert log.set_aside == {"error frame": 2, "remote frame": 1}
    assert "2 line(s) left out; line 6" in log.notes()[-1]


@pytest.mark.parametrize("separator", ",;")
def test_savvycan(tmp_path, separator):
    text = (
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\r\n"
        "24085093,00000337,false,Rx,0,2,FF,0A,00,00,00,00,00,00,\r\n"
        "24095093,18FF0001,true,Rx,0,1,10,\r\n"
        "24105093,00000337,false,Rx,0,2,FF,0"
    )
    (tmp_path / "a.csv").write_text(text.replace(",", separator))
    assert read(tmp_path / "a.csv")[0] == [
        (pytest.approx(24.085093), (0x337, b"\xff\n")),
        (pytest.approx(24.095093), (0x18FF0001 | EXTENDED, b"\x10")),
    ]


@pytest.mark.parametrize("suffix", ["log", "asc", "trc", "csv"])
def test_a_log_cut_anywhere_in_its_last_line_gives_no_false_frame(tmp_path, suffix):
    frames, path = [(0x112, bytes([0xA0 + k] * 8)) for k in range(5)], tmp_path / f"a.{suffix}"
    write(path, frames)
    whole = path.read_bytes().removesuffix(b"End TriggerBlock\n")
    for cut in range(1, 35):
        path.write_bytes(whole[:-cut])
        assert [frame for _, frame in read(path)[0]] in (frames, frames[:-1]), whole[:-cut]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.log", "  can0  112   [2]  05 06\n", "candump -l"),
        ("a.log", "(1.0) can0 112#00\n" + "noise\n" * 30, "too many lines .* line 2"),
        ("a.blf", "text", "does not begin as"),
        ("a.blf", "LOGG and no more", "not valid blf"),
    ],
)
def test_refusals(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


def test_a_table_is_no_can_log_whatever_its_name(tmp_path):
    assert can_format(write_table(tmp_path / "cell.log", pulses())) is None
