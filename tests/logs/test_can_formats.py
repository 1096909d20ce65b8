"""The same traffic as each tool would write it, with the layouts of their real files."""

import json
import random
from itertools import pairwise
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.bus.frame import EXTENDED
from bms.errors import InputError
from bms.logs.canlog import CanLog, can_format
from bms.logs.cantext.fields import CanOptions
from bms.logs.timebase import BusTiming
from tests.support.logs import ivt_traffic, run_replay

KEYS = {0x356: 8, 0xA7: 1, 0x18FF_50E5 | EXTENDED: 8, 0x123: 3}
BUS = BusTiming(500_000, dict.fromkeys(KEYS, 0.0))


def traffic(keys=KEYS, start_ms=59_000):
    """Bursts each 100 ms. As a time of day it passes midnight, and a minute's end."""
    chance = random.Random(1)
    return [
        (
            start_ms + 100 * n + 2 * k + n % 3,
            key,
            bytes(chance.choice([0, 1, 7, chance.randrange(256)]) for _ in range(size)),
        )
        for n in range(20)
        for k, (key, size) in enumerate(keys.items())
    ]


def fields(number, ms, key, data, since_ms):
    is_long, name, day_ms = bool(key & EXTENDED), key & ~EXTENDED, (ms + 86_340_000) % 86_400_000
    clock = f"{day_ms // 3_600_000:02}:{day_ms // 60_000 % 60:02}:{day_ms // 1000 % 60:02}"
    return SimpleNamespace(
        k=number + 1, ms=ms, us=1000 * ms, s=ms / 1000, dt=since_ms / 1000, clock=clock,
        part=f"{ms % 1000:03}", day=4 + ms // 60_000, minute=ms % 60_000, n=len(data), num=name,
        id=f"{name:08X}" if is_long else f"{name:03X}", x=int(is_long), hex=data.hex(" ").upper(),
        packed=data.hex(), data=data, padded=data.ljust(8, b"\0"),
        ext=lambda yes, no="": yes if is_long else no,
        each=lambda form, gap=" ": gap.join(form % byte for byte in data),
    )  # fmt: skip


ASC = "date Tue Mar 4 10:00:00 am 2025\nbase {}  timestamps {}\nBegin Triggerblock\n"
ASC += "   0.000000 Start of measurement\n"
SPY = "Line,Abs Time(Sec),Rel Time (Sec),Status,Er,Tx,Description,Network,Node,Arb ID,Remote,Xtd,"
KVASER = "Chn Identifier Flg   DLC  D0...1...2...3...4...5...6..D7       Time     Dir\n"
BYTES = ",".join(f"D{k}" for k in range(1, 9))
# fmt: off
FORMATS = {
    "candump -l": ("", lambda f: f"({1.7e9 + f.s:.6f}) can0 {f.id}#{f.packed}"),
    "candump -ta -x -a": ("", lambda f: f" ({1.7e9 + f.s:.6f})  bus  RX B E  {f.id}  [{f.n:02}]"
                                        f"  {f.hex}   '12 [2] r'"),
    "candump -td -c": ("", lambda f: f" ({f.dt:010.6f})  \x1b[31mcan0\x1b[0m  {f.id}   [{f.n}]"
                                     f"  {f.hex}"),
    "candump -tA": ("", lambda f: f" (2025-03-0{f.day} {f.clock}.{f.part}000)  can0  {f.id}"
                                  f"   [{f.n}]  {f.hex}"),
    "candump -tz -i": ("", lambda f: f" ({f.s:010.6f})  can0  {f.id}   [{f.n}]  "
                                     + " ".join(f"{b:08b}" for b in f.data)),
    "terminal": ("=~=~= PuTTY log 2025.03.04 10:00:00 =~=~=\n",
                 lambda f: f"({f.s:.3f}) RX0 {f.num:X} [{f.n}] {f.hex}"),
    "ASC": (ASC.format("hex", "absolute"),
            lambda f: f"  {f.s:.6f} 1  {f.num:X}{f.ext('x')}  Rx   d {f.n} {f.hex}  Length = 23"
                      f" BitCount = 12 ID = {f.num}{f.ext('x')}"),
    "ASC, decimal": (ASC.format("dec", "absolute"),
                     lambda f: f"{f.s:.4f} 1 {f.num}{f.ext('x')} Rx d {f.n} {f.each('%3d')}"),
    "ASC, names": (ASC.format("hex", "absolute"),
                   lambda f: f"{f.s:.4f} 1 Pack_{f.n} Tx d {f.n} {f.hex} ID = {f.num}{f.ext('x')}"),
    "ASC, relative with events": (
        ASC.format("hex", "relative"),
        lambda f: f"{f.dt / 2:.4f} 1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%\n"
                  f"{f.dt / 2:.4f} 1 {f.num:X}{f.ext('x')} Rx d {f.n} {f.hex}"),
    "ASC, relative to the start": (
        ASC.format("hex", "relative"),
        lambda f: f"{f.s:.4f} 1 {f.num:X}{f.ext('x')} Rx d {f.n} {f.hex}"),
    "ASC, FD": (ASC.format("hex", "absolute"),
                lambda f: f"{f.s:.6f} CANFD   1 Rx {f.num:X}{f.ext('x')}  Pack 1 0 {f.n}  {f.n}"
                          f" {f.hex}   10 13 303000 e0 0 0 0 0"),
    "TRC 1.0": (";###\n", lambda f: f"{f.k:6}) {f.ms:8}  {f.id:0>4}  {f.n}  {f.hex}"),
    "TRC 1.1": (";$FILEVERSION=1.1\n",
                lambda f: f"{f.k:6}) {f.ms:9.1f}  Rx {f.id:0>4}  {f.n}  {f.hex}"),
    "TRC 1.3": (";$FILEVERSION=1.3\n",
                lambda f: f"{f.k:6}) {f.ms:9.3f} 1 Rx {f.id:0>4} - {f.n}  {f.hex}"),
    "TRC 2.0": (";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n",
                lambda f: f"{f.k:6} {f.ms:9.3f} {f.ext('FD', 'DT')} {f.id:0>4} Rx {f.n} {f.hex}"),
    "TRC 2.1": (";$FILEVERSION=2.1\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n",
                lambda f: f"{f.k} {f.ms:.3f} {f.ext('FB', 'DT')} 2 {f.id:0>4} Rx - {f.n} {f.hex}"),
    "BUSMASTER": ("***BUSMASTER Ver 3.2.2***\n***HEX***\n",
                  lambda f: f"{f.clock}:{f.part}0 Rx 1 0x{f.id} {f.ext('x', 's')} {f.n} {f.hex} "),
    "BUSMASTER, decimal and relative": (
        "***BUSMASTER Ver 3.2.2***\n***DEC***\n***RELATIVE MODE***\n",
        lambda f: f"00:00:00:{f.dt * 1e4:04.0f} Rx 1 {f.num} {f.ext('x', 's')} {f.n} "
                  + f.each("%03d")),
    "SavvyCAN": (f"Time Stamp,ID,Extended,Dir,Bus,LEN,{BYTES}\n",
                 lambda f: f"{f.us},{f.num:08X},{f.ext('true', 'false')},Rx,0,{f.n},"
                           f"{f.padded.hex(',')},"),
    "SavvyCAN in ms, from a spreadsheet": (
        f"Time Stamp;ID;Extended;Bus;DLC;{BYTES.replace(',', ';')}\n",
        lambda f: f"{f.ms};{f.num:X};{f.ext('WAHR', 'FALSCH')};0;{f.n};{f.each('%X', ';')}"),
    "GVRET's file": ("", lambda f: f"{f.ms},{f.num:x},{f.x},0,{f.n},{f.each('%x', ',')}"),
    "GVRET's console": ("", lambda f: f"{f.us} - {f.num:X} {f.ext('X', 'S')} 0 {f.n} "
                                      + f.each("%X")),
    "CANedge": ("TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;DataBytes\n",
                lambda f: f"{1.7e9 + f.s:.6f};1;{f.num:X};{f.x};{f.n};{f.n};0;0;0;{f.packed}"),
    "asammdf": ("timestamps,CAN_DataFrame.ID,CAN_DataFrame.IDE,CAN_DataFrame.DLC,"
                "CAN_DataFrame.DataBytes\n",
                lambda f: f"{f.s},{f.num},{f.x},{f.n},[{f.each('%3d')}]"),
    "CL2000": ("# Logger type: CL2000\n# Time format: 4\nTimestamp;Type;ID;Data\n",
               lambda f: f"0{f.day}T{f.clock.replace(':', '')}{f.part};{f.x};{f.num:x};{f.packed}"),
    "CL2000, minutes only": (
        "# Time format: 2\nTimestamp;Lost;Type;ID;Length;Data\n",
        lambda f: f"{f.clock[3:].replace(':', '')}{f.part};0;{f.x};{f.num:x};{f.n};{f.packed}"),
    "CANHacker": ("Time   ID     DLC Data                    Comment\n",
                  lambda f: f"{f.minute // 1000:02},{f.part} {f.id} {f.n} {f.hex} "),
    "CARBUS": ("@ TEXT @ 3 @ 64 @ 0 @ 51 @ 5000 @ 00:00:05.000 @\n",
               lambda f: f"{f.minute // 1000},{f.part}000\t1\t0004\t{f.id}\t{f.n}\t{f.hex}"
                         "\t00000000\tx r ab\t"),
    "CRTD": ("1700000000.000 CXX OVMS 12 34\n",
             lambda f: f"{1.7e9 + f.s:.3f} 2R{f.ext('29', '11')} {f.id} {f.hex.lower()}"),
    "ParserFlags": ("ParserFlags\tCh\tCounter\tT/R\tTime\tFlags\tCAN ID\tLen\tData\t\n",
                    lambda f: f"1\t0\t{f.k}\tRX\t{f.ms}\t\t0x{f.num:08x}\t{f.n}\t0x{f.hex} \t"),
    "Kvaser": (KVASER, lambda f: f" 0    {f.num:08X} {f.ext('X', ' ')}  {f.n}  {f.hex}"
                                 f"   {f.s:.6f} R"),
    "Kvaser, decimal": (KVASER, lambda f: f" 0 {f.num:11} {f.ext('X', ' ')}  {f.n} {f.each('%3d')}"
                                          f"   {f.s:.6f} R"),
    "IXXAT": ('ASCII Trace IXXAT MiniMon V3\nBaudrate: 500 kbit/s\n'
              '"Time";"Identifier (hex)";"Format";"Flags";"Data (hex)"\n',
              lambda f: f'"{f.clock}.{f.part}";"{f.num:X}";"{f.ext("Ext", "Std")}";"";"{f.hex} "'),
    "Vehicle Spy": (f"Vehicle Spy\n{SPY}{BYTES.replace('D', 'B')},Value,Trigger,Signals\n",
                    lambda f: f"{f.k},{f.s},{f.dt},67371008,F,F,HS CAN ${f.num:X},HS CAN,,{f.id},F,"
                              f"{f.ext('T', 'F')},{f.each('%02X', ',')}{',' * (11 - f.n)}"),
    "cabana": ("time,addr,bus,data\n", lambda f: f"{f.s},{f.num},0,{f.packed}"),
    "panda": ("Bus,MessageID,Message,MessageLength,Time\n",
              lambda f: f"0,0x{f.num:x},0x{f.packed},{f.n},{f.s}"),
    "CANopen Magic": ('"Message Number","Time (ms)","Time","ID","Data (Hex)","Data (Text)"\n',
                      lambda f: f'"{f.k}","{f.ms:.3f}","8:09","0x{f.id}","{f.hex} ",". ,"'),
    "CANalyst": ("Index,System Time,Time Stamp,Channel,Direction,Frame ID,Type,Format,DLC,Data\n",
                 lambda f: f'{f.k:05},="{f.clock}.{f.part}",0x{10 * f.ms:X},ch1,Receive,0x{f.id},'
                           f"Data,{f.ext('Extend', 'Standard')},0x{f.n:02},x| {f.hex}"),
    "USB-CAN": ("No  Direction  Time scale  Frame Type  Frame Format  Frame ID  Length  Data\n",
                lambda f: f"{f.k}  Receive  {f.clock}:{f.part}  Data frame  "
                          f"{f.ext('Extended', 'Standard')} frame  {f.num:08x}  {f.n}  {f.hex}"),
    "Microchip": ("//---\n", lambda f: f"{f.ms};RX;0x{f.id};{f.n};{f.each('0x%02X', ';')};"),
    "Wireshark": ('"No.","Time","Source","Destination","Protocol","Length","Info"\n',
                  lambda f: f'"{f.k}","{f.s:.6f}","","","CAN","16",'
                            f'"{f.ext("XTD", "STD")}: 0x{f.num:08x}   {f.hex}"'),
    "slcan": ("", lambda f: f"{f.ext('T', 't')}{f.id}{f.n}{f.packed}{f.minute:04X}"),
    "slcan, stamped by a terminal": (
        "", lambda f: f"[{f.clock}.{f.part}] {f.ext('T', 't')}{f.id}{f.n}{f.packed}"),
    "a sketch": ("MCP2515 Initialized\n",
                 lambda f: f"{f.clock}.{f.part} -> {f.ext('Extended', 'Standard')} ID: 0x{f.id}"
                           f"  RTR: 0 DLC: {f.n}  Data: {f.each('0x%02X')}"),
    "a sketch in ms": ("", lambda f: f"{f.ms}ms {f.id}: {f.hex}"),
    "zeros after the id": ("", lambda f: f"Timestamp: {f.s:.6f}  ID: {f.id:0>4}  000  DLC: {f.n}"
                                         f"  {f.hex}"),
    "a label after the data": ("", lambda f: f"{f.s},{f.id},{f.n},{f.each('%02x', ',')},R"),
    "bytes past titles": ("time_us,id,data\n", lambda f: f"{f.us},{f.id},{f.each('%02x', ',')}"),
    "dates": ("Date,Time,CAN ID,Payload\n",
              lambda f: f"0{f.day}/03/2025,{f.clock}.{f.part},0x{f.id},{f.each('%02x', '-')}"),
    "intervals": ("Delta,ID,Len,Data\n", lambda f: f"{f.dt},{f.id},{f.n},{f.hex}"),
    "a logger's prefix": ("", lambda f: f"2025-03-0{f.day} {f.clock},{f.part} INFO ID: 0x{f.id},"
                                        f" Data: {f.hex}"),
    "flags before the data": ("", lambda f: f"{f.s:.3f} RX: [{f.id}](0) {f.hex}"),
    "JSON": ("", lambda f: json.dumps({"time": 1.7e9 + f.s, "id": f.num, "data": list(f.data)})),
}
# fmt: on


def written(name, frames):
    head, line = FORMATS[name]
    since_ms = [0] + [b[0] - a[0] for a, b in pairwise(frames)]
    return head + "".join(f"{line(fields(k, *f, since_ms[k]))}\n" for k, f in enumerate(frames))


@pytest.fixture
def read(tmp_path):
    def run(text, bus=BUS, **options):
        (path := tmp_path / "a.txt").write_text(text)
        chosen = CanOptions(**options)
        log = CanLog(path, can_format(path, chosen), None, chosen, bus)
        records = list(log)
        run.said = "\n".join(log.notes())
        return [(round(1000 * (s - records[0][0])), *frame) for s, _, frame in records]

    return run


def from_zero(frames):
    return [(ms - frames[0][0], key, data) for ms, key, data in frames]


@pytest.mark.parametrize("name", FORMATS)
def test_each_tools_log_gives_the_same_frames_at_the_same_times(read, name):
    for frames in (traffic(), traffic({0x356: 8})):
        assert read(written(name, frames)) == from_zero(frames)
        assert "left out" not in read.said


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.sampled_from(sorted(FORMATS)), st.integers(1, 70))
def test_a_line_that_is_cut_short_is_never_lost_in_silence(tmp_path_factory, name, cut):
    frames, path = traffic({0x356: 8})[:12], tmp_path_factory.getbasetemp() / "cut.txt"
    lines = written(name, frames).splitlines(True)
    lines[-1] = lines[-1][: max(1, len(lines[-1]) - cut)]
    path.write_text("".join(lines))
    log = CanLog(path, "text", bus=BUS)
    got, sent = [frame for _, _, frame in log], [frame[1:] for frame in frames]
    assert (
        got == sent
        or (got == sent[:-1] and any("line(s)" in n or "aside" in n for n in log.notes()))
        or not lines[-1].strip(' "')
    )


def test_what_is_no_data_frame_is_counted_by_its_kind(read):
    text = written("ASC", traffic()) + (
        "70.0 1  ErrorFrame\n70.1 1  356  Rx   r 8\n70.2 L1 2d Rx 1 00\n"
        "70.3 1  356  TxRq d 1 00\n70.4 1  356  Rx   d 8 01 02 03\nEnd TriggerBlock\n"
    )
    assert read(text) == from_zero(traffic())
    for words in ("1 error frame", "1 remote frame", "3 event", "1 line(s) left out; line 89"):
        assert words in read.said


def test_a_frame_of_can_fd_may_state_its_code_or_its_length(read):
    text = ";$FILEVERSION=2.1\n1 0.0 FD 1 0356 Rx - 9 {0}\n2 9.0 FD 1 0356 Rx - 12 {0}\n"
    assert [data for *_, data in read(text.format("AB " * 12))] == [b"\xab" * 12] * 2


def test_a_first_byte_that_counts_the_rest_is_no_length(read):
    frames = [(ms, key, b"\x07" + data[1:]) for ms, key, data in traffic({0x356: 8})]
    assert read(written("CRTD", frames)) == from_zero(frames)


def test_joined_logs_may_differ_in_their_columns(read):
    frames = traffic()
    other = written("SavvyCAN", frames[40:]).replace(",Dir", "").replace(",Rx", "")
    assert read(written("SavvyCAN", frames[:40]) + other) == from_zero(frames)


def test_byte_columns_count_by_their_titles_and_a_damaged_first_row_is_told(read):
    frames = traffic({0x356: 8})
    rows = [line.rstrip(",").split(",")[::-1] for line in written("SavvyCAN", frames).splitlines()]
    rows[1][:8] = ["lost"] * 8
    assert read("".join(",".join(row) + "\n" for row in rows)) == from_zero(frames[1:])
    assert "left out; line 2" in read.said


def test_fractions_that_would_be_minutes_apart_are_milliseconds(read):
    assert read(savvy(f"{100.25 * k}" for k in range(9)))[4][0] == 401 and "--unit" in read.said


def test_columns_and_units_can_be_named(read):
    frames = traffic({0x356: 8})
    rows = "".join(f"{k / 2},{ms},{key},{data.hex()}\n" for k, (ms, key, data) in enumerate(frames))
    units = {"time": "ms", "id": "dec"}
    by_number = {"time": "2", "id": "3", "data": "4"}
    by_title = {"time": "wann", "id": "wer", "data": "was"}
    for head, columns in (
        ("", by_number),
        ("a,wann,wer,was\n", by_title),
        ("a,b,c,d\n", by_number),
    ):
        assert read(head + rows, BusTiming(), columns=columns, units=units) == from_zero(frames)


def test_a_time_after_the_data_can_be_named(read):
    frames = traffic({0x356: 8})
    text = "".join(f"356,8,{data.hex(',')},{ms}\n" for ms, _, data in frames)
    assert read(text, columns={"time": "11"}) == from_zero(frames)


def savvy(stamps):
    return "Time Stamp,ID,LEN,Data\n" + "".join(f"{t},356,8,{'AB' * 8}\n" for t in stamps)


@pytest.mark.parametrize(
    ("step", "cycle_s", "step_ms"),
    [(100, 0, 100), (10_000, 0, 10), (10_000, 10, 10_000), (1000, 1, 1000), (1000, 0.001, 1)],
)
def test_the_unit_of_whole_numbers_follows_from_the_rate_and_is_told(read, step, cycle_s, step_ms):
    assert (
        read(savvy(range(0, 50 * step, step)), BusTiming(500_000, {0x356: cycle_s}))[1][0]
        == step_ms
    )
    assert "--unit" in read.said


@pytest.mark.parametrize(
    ("text", "cycle_s", "cause"),
    [
        (savvy([0] * 50), 0, "does not advance"),
        ("".join(f"({k / 1e5:.6f}) can0 356#{'AB' * 8}\n" for k in range(300)), 0, "kbit/s"),
        (
            "".join(f"({k * 100}.000000) can0 356#AB\n" for k in range(30)),
            0.1,
            "1,000 times more slowly",
        ),
        (savvy([*range(0, 10**6, 10**4), *[10**6] * 20_002]), 0, "stands still|kbit/s"),
        ("ID,DLC,Data\n356,1,AB\n", 0, "without readable timestamps"),
        ("t3561AB\rt3561AC\r", 0, "without readable timestamps"),
    ],
    ids=range(6),
)
def test_an_impossible_time_base_is_refused_with_its_cause(read, text, cycle_s, cause):
    with pytest.raises(InputError, match=cause):
        read(text, BusTiming(500_000, {0x356: cycle_s}))


@pytest.mark.parametrize(
    "text",
    [
        "0,3600,1,25\n1,3610,1,25\n3,3620,1,25\n",
        "0.0 -1200 3600 25\n1.0 -1200 3590 25\n",
        "time,id,current,voltage,data\n0,1,-1.5,3.6,0\n1,1,-1.5,3.5,0\n",
        "1;0.5;1200;3600;25;D\n2;1.5;1200;3590;25;C\n",
        "Time [1] Current [2] Voltage [3]\n0 1200 3600\n10 1200 3590\n",
    ],
)
def test_a_table_of_small_numbers_is_no_can_log(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert can_format(tmp_path / "a.csv") is None


@pytest.mark.parametrize(
    "text",
    [
        "AB 01 02 0C <- 521 at noon\n" * 9,
        "Time,ID,Data\n1,521,lost\n",
        "base hex  timestamps absolute\n",
        "Time;ID;DLC\n1;521;8\n",
        "can0 521#00AB\n" * 9,
    ],
)
def test_a_can_log_never_gets_advice_about_a_current(tmp_path, text):
    (tmp_path / "a.log").write_text(text)
    with pytest.raises(InputError, match="--column time") as refusal:
        run_replay(tmp_path / "a.log")
    assert "current" not in str(refusal.value).partition("a.log")[2]


def test_replay_takes_the_flags_and_says_how_it_read(tmp_path):
    rows = (f"{t * 1e3:.0f} {key} {data.hex()}\n" for t, (key, data) in ivt_traffic(5))
    (tmp_path / "a.log").write_text("".join(rows))
    flags = ["--column", "id=2", "--column", "data=3", "--unit", "time=ms", "--config", "ivt-s"]
    rows, said = run_replay(tmp_path / "a.log", *flags)
    assert rows[-1]["charge_ah"] == pytest.approx(-0.05, abs=3e-4) and "id 0x521" in said
