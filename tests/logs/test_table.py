import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.cli.table_options import table_options
from bms.errors import InputError
from bms.logs.table import TableOptions, read_table
from tests.support.logs import DATA, joined, needs_data, pulses, write_table

ROWS = pulses()
CLEAN = "time_s,current_a,voltage_v,temperature_c\n" + "".join(f"{joined(r)}\n" for r in ROWS)
START = datetime(2024, 2, 1, 23, 50)


def assert_reads_as(path, rows=ROWS, options=None):
    s = read_table(path, options).samples()
    read = np.column_stack([s.time_s, s.current_a, s.voltage_v, s.temperature_c])
    np.testing.assert_allclose(read, rows, atol=1e-6)


def moment(form):
    return lambda t: (START + timedelta(seconds=t)).strftime(form)


SAVED = {
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN).encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "titles": ("Cell 7, März\nStart time,10:00\nMax current,5\n\0\n" + CLEAN).encode("cp1252"),
    "minus signs": CLEAN.replace("-", "−").encode(),
    "blank rows and a footer": (CLEAN.replace("\n", "\n,,,\n") + "End of test\n").encode(),
    "header again": CLEAN.replace("\n900.0", "\n" + CLEAN[:41] + "900.0").encode(),
    "a remark": CLEAN.replace("\n900.0", "\nRest begins\n900.0").encode(),
    "no last line end": CLEAN.rstrip().encode(),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(tmp_path, form):
    (tmp_path / "log").write_bytes(SAVED[form])
    assert_reads_as(tmp_path / "log")


@pytest.mark.parametrize(
    "header",
    [
        "time/h,I/mA,Ecell/mV,Temperature/°F",
        "Test Time (hours),Current (mA),Voltage [mV],Aux_Temperature_1 (degF)",
        "Test (Hr),mA,Cell 7 (mV),T (F)",
        "t_h,current_ma,voltage_mv,temp_f",
        "Zeit,Strom,Spannung,Temperatur\n[h],[mA],[mV],[°F]",
        "time,current,voltage,temperature\nh,mA,mV,F",
    ],
)
def test_units(tmp_path, header):
    rows = [(t / 3600, i * 1000, v * 1000, c * 1.8 + 32) for t, i, v, c in ROWS]
    assert_reads_as(write_table(tmp_path / "log.csv", rows, header))


@pytest.mark.parametrize(
    "write",
    [
        lambda t: str(timedelta(seconds=t + 86000)).replace(" day,", "d"),
        lambda t: f"{30 + t // 3600:.0f}:{t // 60 % 60:02.0f}:{t % 60:06.3f}",
        moment("%H:%M:%S"),
        moment("%Y-%m-%dT%H:%M:%S.%f+01:00"),
        moment("%d.%m.%Y %H:%M:%S"),
        moment("%m/%d/%Y %I:%M:%S %p"),
        moment("%d-%b-%y %I:%M:%S %p"),
    ],
)
def test_clock_times_and_dates_across_midnight(tmp_path, write):
    rows = [(write(t), *rest) for t, *rest in ROWS]
    assert_reads_as(write_table(tmp_path / "log.csv", rows, "Time,Current,Voltage,Temp"))


def test_a_date_in_its_own_column_counts(tmp_path):
    rows = [("2024-02-01", "10:00:00", 0, 3.9), ("2024-02-03", "10:00:05", 0, 3.9)]
    path = write_table(tmp_path / "log.csv", rows, "Date,Time,Current,Voltage")
    assert read_table(path).samples().time_s[-1] == 2 * 86400 + 5


def test_a_workbook_with_a_summary_sheet_and_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Operator", "none"])
    sheet = book.create_sheet("Channel 1")
    sheet.append(["Date Time", "Current(A)", "Voltage(V)", "T1[°C]"])
    for t, *rest in ROWS:
        sheet.append([START + timedelta(seconds=t), *rest])
    book.save(tmp_path / "log.xlsx")
    assert_reads_as(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="did you mean 'Channel 1'"):
        read_table(tmp_path / "log.xlsx", TableOptions(sheet="Chanel 1"))


def test_flags_override_and_the_choice_is_told(tmp_path):
    path = write_table(
        tmp_path / "log.csv", [(t, -i * 1e3, v, c) for t, i, v, c in ROWS], "a,b,c,d"
    )
    columns = ["time=a", "current=2", "voltage=C", "temperature=d"]
    options = table_options(columns, ["current=mA"], True, None)
    assert_reads_as(path, options=options)
    told = read_table(path, options).describe()
    assert "current: 'b' in mA\n" in told and "'c' in V (assumed)" in told
    assert "discharging is positive" in told


@pytest.mark.parametrize("words", [("R", "C", "D"), ("Rest", "CCCV_Chg", "CC DChg"), (0, 1, -1)])
def test_unsigned_current_with_a_direction(tmp_path, words):
    rows = [(t, abs(i), v, c, words[int(np.sign(i))]) for t, i, v, c in ROWS]
    assert_reads_as(write_table(tmp_path / "log.csv", rows, "time,current,voltage,temp,State"))


def test_temperature_in_rows_of_its_own(tmp_path):
    rows = [(0, 0, 3.9, None), (5, None, None, 20), (10, 0, 3.9, None), (12, None, None, 21)]
    table = read_table(write_table(tmp_path / "log.csv", [*rows, (20, 0, 3.9, None)]))
    assert table.survey.rows == 5
    assert table.samples().temperature_c.tolist() == [20, 20, 21]


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([0, 1, 1, 0.8, 2], [0, 1, 1, 1, 2]),
        ([5000, 5001, 1402, 1403], [5000, 5001, 5002, 5003]),
        ([100, 101, 0, 103, 104], [100, 101, 101, 103, 104]),
    ],
    ids=["jitter", "clock set back", "stray stamp"],
)
def test_time_never_falls(tmp_path, stamps, expected):
    path = write_table(tmp_path / "log.csv", [(t, 0, 3.9, 25) for t in stamps])
    assert read_table(path).samples().time_s.tolist() == expected


@pytest.mark.parametrize("cut", range(2, 22))
def test_a_cut_last_line_is_left_out(tmp_path, cut):
    text = "time_s,current_a,voltage_v\n" + "".join(f"{t},{i:.3f},{v:.4f}\n" for t, i, v, _ in ROWS)
    (tmp_path / "log.csv").write_text(text[:-cut])
    voltage_v = read_table(tmp_path / "log.csv").samples().voltage_v
    assert voltage_v.tolist() == [row[2] for row in ROWS[:-1]]


def counters(kind):
    total_ah = step_ah = in_ah = out_ah = last_a = 0.0
    for _, current_a, _, _ in pulses(5000):
        moved_ah = current_a / 120
        step_ah = moved_ah + (step_ah if current_a == last_a else 0)
        total_ah, last_a = total_ah + moved_ah, current_a
        in_ah, out_ah = in_ah + max(0, moved_ah), out_ah - min(0, moved_ah)
        yield total_ah, {
            "Ah": [step_ah],
            "Capacity (mAh)": [abs(step_ah) * 1000],
            "Charge (Ah)": [7 - total_ah],
            "Charge Capacity (Ah),Discharge Capacity (Ah)": [in_ah, out_ah],
        }[kind]  # fmt: skip


@pytest.mark.parametrize(
    "kind", ["Ah", "Capacity (mAh)", "Charge (Ah)", "Charge Capacity (Ah),Discharge Capacity (Ah)"]
)
def test_any_counter_becomes_one_signed_count(tmp_path, kind):
    expected, cells = zip(*counters(kind), strict=True)
    rows = [(*row[:3], *more) for row, more in zip(pulses(5000), cells, strict=True)]
    path = write_table(tmp_path / "log.csv", rows, f"time_s,current_a,voltage_v,{kind}")
    np.testing.assert_allclose(read_table(path).samples().charge_ah, expected, atol=1e-9)


def test_a_counter_that_does_not_follow_the_current_is_not_used(tmp_path):
    rows = [(*row[:3], 2.9) for row in ROWS]
    table = read_table(write_table(tmp_path / "a.csv", rows, "time,current,voltage,capacity"))
    assert table.samples().charge_ah is None and "not used" in table.describe()


REFUSED = {
    "": "is empty",
    "time,current,voltage\n": "no rows of numbers",
    "time,amperage,voltage\n0,1,3\n": "line 1: no current column .* --column current=NAME",
    "time,Voltage 1,Voltage 2,current\n0,3,3,1\n": "'Voltage 1' .* or 'Voltage 2'",
    "time,current (C-rate),voltage\n0,1,3\n": "--unit current=",
    "time,current,voltage\n0,0,3900\n1,0,3900\n": "--unit voltage=mV",
    "time,current,voltage\n0,0,3.9\n1,O.5,3.9\n2,0,3.9\n": "line 3: column 2: 'O.5' is not",
    "time,current,voltage\n0,0,3.9\n#REF!,0,3.9\n2,0,3.9\n": "line 3",
    "time,current,voltage\n0,0,3.9\n1,0,5,3,9\n": "line 3: 5 cells under a header of 3",
    'time,current,voltage,note\n0,0,3.9,"a\n1,0,3.9,b\n': "line 2: a quote is not closed",
    "time,current,voltage\n1:30,0,3.9\n": "h:mm or mm:ss",
    "time,current,voltage\n01/02/2024 0:00,0,3\n01/05/2024 0:00,0,3\n": "day or the month",
    "time,current,voltage\n" + "".join(f"{9 - k},0,3\n" for k in range(9)): "runs backwards",
    "time,current,voltage\n" + "x" * 200_000: "line 2: longer than the limit",
    "PK\x03\x04 no workbook": "not a readable xlsx",
}


@pytest.mark.parametrize(("text", "cause"), REFUSED.items(), ids=REFUSED.values())
def test_what_is_ambiguous_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=f"log.csv: .*{cause}"):
        read_table(tmp_path / "log.csv")


def test_a_gzip_that_is_cut_or_unpacks_without_end(tmp_path):
    path = write_table(tmp_path / "log.csv", pulses(5000))
    path.write_bytes(gzip.compress(path.read_bytes())[:-500])
    table = read_table(path)
    assert "ends early" in table.describe() and 4000 < table.survey.rows < 5000
    path.write_bytes(gzip.compress((b" " * 60_000 + b"\n") * 200))
    with pytest.raises(InputError, match="unpacks to more than"):
        read_table(path)


@given(st.integers(0, len(CLEAN)), st.integers(0, 30), st.binary(max_size=12))
def test_damage_gives_a_message_or_an_orderly_table(tmp_path_factory, at, length, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(CLEAN.encode()[:at] + junk + CLEAN.encode()[at + length :])
    try:
        samples = read_table(path).samples()
    except InputError:
        return
    assert (np.diff(samples.time_s) >= 0).all() and np.isfinite(samples.voltage_v).all()


@needs_data
@pytest.mark.parametrize(
    ("name", "charge_ah"),
    [
        ("cyclers/arbin.csv", 0.000400839 - 2.04379e-5),
        ("cyclers/basytec.txt", 0.001248917),
        ("cyclers/biologic.txt", -0.03237135),
        ("cyclers/digatron.csv", -2.72639),
        ("cyclers/maccor.csv", 0.024),
        ("cyclers/neware.csv", -0.00449699),
    ],
)
def test_real_exports_end_at_their_testers_count(name, charge_ah):
    assert read_table(DATA / name).samples().charge_ah[-1] == pytest.approx(charge_ah, rel=1e-3)


@needs_data
@pytest.mark.parametrize(("amperes", "given_ah"), [(3, 19.8), (2, 19.7), (1, 19.0), (0.5, 18.5)])
def test_the_lead_acid_logs_need_their_flag(amperes, given_ah):
    path = DATA / "lead_acid" / f"discharge_{amperes:.1f}A.csv"
    with pytest.raises(InputError, match="--discharge-positive"):
        read_table(path)
    s = read_table(path, TableOptions(discharge_positive=True)).samples()
    assert -s.current_a[1:] @ np.diff(s.time_s) / 3600 == pytest.approx(given_ah, abs=0.05)


EXPORTS = {
    "a test's clock beside the wall's": (
        "Test (Sec)\tAmps\tVolts\tDPt Time",
        "{t}\t-10\t{v}\t01/05/2024 {wall}",
    ),
    "formats for units": (
        "Prog Time,Voltage,Current,LogTemp001\n[ss.xxx],[V],[A],[T1]",
        "{t},{v},-10,24.5",
    ),
    "an amplitude beside the current": ("time/s\tEcell/V\tI/mA\t|I|/A", "{t}\t{v}\t-10000\t0"),
    "each row one quoted cell": ('"Run Time (s),Current (A),Potential (V)"', '"{t},-10,{v}"'),
    "Amp-Hours": ("Total Time,Current,Voltage,Amp-Hours,Amp Hours Charge", "{t},-10,{v},-0.{n},0"),
}


@pytest.mark.parametrize("form", EXPORTS)
def test_a_testers_habits(tmp_path, form):
    header, row = EXPORTS[form]
    rows = [
        row.format(n=n, t=36 * n, wall=timedelta(hours=10, seconds=36 * n), v=3.76 - n / 100)
        for n in range(6)
    ]
    (tmp_path / "log").write_text("\n".join([header, *rows, ""]))
    samples = read_table(tmp_path / "log").samples()
    assert samples.time_s[-1] == 180 and set(samples.current_a) == {-10}
    assert form != "Amp-Hours" or samples.charge_ah[-1] == pytest.approx(-0.5)
