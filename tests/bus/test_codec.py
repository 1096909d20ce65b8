import math
import struct

import pytest
from cantools.autosar import compute_profile2_crc
from cantools.database import load_string
from hypothesis import given
from hypothesis import strategies as st

from bms.bus import e2e
from bms.bus.codec import MessageWriter, SignalReader
from bms.dbc import find_signal, load_dbc
from bms.errors import InputError
from tests.support.bench import HESS, decoded

ENERGY = HESS.get_message_by_name("BMS_Energy")


def message_of(*signals, more=""):
    lines = "".join(f' SG_ {signal} [0|0] "" X\n' for signal in signals)
    return load_string(f'VERSION ""\nBO_ 1 M: 8 X\n{lines}\n{more}', "dbc", strict=False).messages[
        0
    ]


@given(st.binary(min_size=8, max_size=8), st.integers(0, 255))
def test_the_crc_is_autosars(data, data_id):
    assert e2e.crc(data[1:], data_id) == compute_profile2_crc(data, data_id)


@given(st.binary(min_size=8, max_size=8), st.data(), st.booleans(), st.sampled_from("+-"))
def test_any_signal_reads_as_in_cantools(payload, data, little, sign):
    length = data.draw(st.integers(1, 48))
    first = data.draw(st.integers(0, 64 - length))
    start = first if little else 8 * (first // 8) + 7 - first % 8
    message = message_of(f"S : {start}|{length}@{int(little)}{sign} (0.25,-7)")
    assert SignalReader(message, message.signals[0]).read(payload) == message.decode(payload)["S"]


def test_a_float_signal_and_its_nan():
    message = message_of("S : 7|32@0- (2,0)", more="SIG_VALTYPE_ 1 S : 1;")
    reader = SignalReader(message, message.signals[0])
    assert reader.read(struct.pack(">f4x", -1.5)) == -3
    assert reader.read(struct.pack(">f4x", math.nan)) is None


def test_a_multiplexed_signal_is_present_only_under_its_selector():
    message = message_of("Page M : 0|8@1+ (1,0)", "S m2 : 8|16@1+ (1,0)")
    reader = SignalReader(*find_signal([message], "S"))
    assert [reader.present(bytes([page, 1, 0])) for page in (1, 2, 99)] == [False, True, False]
    assert not reader.present(bytes([2, 1]))


@pytest.mark.parametrize("written", [-128, 128])
def test_a_named_unknown_of_a_signed_signal_in_either_spelling(written):
    message = message_of("S : 0|8@1- (1,0)", more=f'VAL_ 1 S {written} "SNA" 1 "One";')
    reader = SignalReader(message, message.signals[0])
    assert [reader.read(bytes([raw])) for raw in (0x80, 0x81, 1)] == [None, -127, 1]


@given(st.none() | st.floats())
def test_an_energy_is_never_rounded_up_and_never_raises(energy_wh):
    writer = MessageWriter(ENERGY, ["DischargeEnergy", "ChargeEnergy"], round_down=True)
    sent_wh = decoded([writer.frame(energy_wh, 1.0)])["DischargeEnergy"]
    if energy_wh is None or not math.isfinite(energy_wh):
        assert sent_wh is None
    else:
        assert -1e-6 <= min(167_000, max(0, energy_wh)) - sent_wh < 0.01


def test_frames_count_and_carry_autosars_crc():
    writer = MessageWriter(ENERGY, ["DischargeEnergy"])
    frames = [writer.frame(n)[1] for n in range(18)]
    assert [ENERGY.decode(data)["Counter"] for data in frames] == [*range(16), 0, 1]
    data_id = ENERGY.dbc.attributes["E2EDataId"].value
    assert all(data[0] == compute_profile2_crc(data, data_id) for data in frames)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        ("S : 23|8@0+ (1,0)", "little-endian"),
        ("S : 0|8@1+ (1,0)", "between the counter"),
        ("S : 16|8@1+ (1,0)", "Not available"),
    ],
)
def test_a_signal_that_cannot_be_sent_safely_is_refused(signal, cause):
    protected = 'BA_DEF_ BO_ "E2EDataId" INT 0 255;\nBA_ "E2EDataId" BO_ 1 3;'
    with pytest.raises(InputError, match=cause):
        MessageWriter(message_of(signal, more=protected), ["S"])
    with pytest.raises(InputError, match="E2EDataId"):
        MessageWriter(message_of(signal), ["S"])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_a_dbc_in_any_common_encoding(tmp_path, encoding):
    path = tmp_path / "a.dbc"
    path.write_text('VERSION ""\nBO_ 1 M: 8 X\n SG_ T : 0|8@1+ (1,0) [0|0] "°C" X\n', encoding)
    assert load_dbc(path).messages[0].signals[0].unit == "°C"


def test_a_broken_dbc_names_its_line(tmp_path):
    path = tmp_path / "a.dbc"
    path.write_text('VERSION ""\nBO_ 1 M: 8 X\n SG_ T : 0|8@1+ (1;0) [0|0] "" X\n')
    with pytest.raises(InputError, match=r"a\.dbc:3: not a valid DBC"):
        load_dbc(path)
