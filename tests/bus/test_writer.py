import binascii

import pytest
from cantools.autosar import compute_profile2_crc
from cantools.database import load_string
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.bus.checksums import checksum_function
from bms.bus.writer import FrameWriter, SignalWriter
from bms.config.outputs import Checksum
from bms.errors import InputError
from tests.support.bench import HESS, frame


def message_of(*signals, more=""):
    lines = "".join(f' SG_ {signal} "" X\n' for signal in signals)
    return load_string(f'VERSION ""\nBO_ 54 M: 8 X\n{lines}{more}', "dbc", strict=False).messages[0]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(0, 31), st.integers(2, 24), st.sampled_from("01"), st.sampled_from("+-"),
       st.sampled_from([1, 0.1, -0.5]), st.floats(-1e9, 1e9) | st.floats(-20, 20))  # fmt: skip
def test_cantools_reads_the_nearest_value_that_fits(start, length, order, sign, scale, value):
    message = message_of(f"S : {start}|{length}@{order}{sign} ({scale},-3) [0|0]")
    raws = (0, 2**length - 1) if sign == "+" else (-(2 ** (length - 1)), 2 ** (length - 1) - 1)
    low, high = sorted(raw * scale - 3 for raw in raws)
    _, data = FrameWriter(message, ["S"]).frame(value)
    wanted = min(high, max(low, value))
    assert message.decode(data)["S"] == pytest.approx(wanted, abs=abs(scale) * 0.5001)


@pytest.mark.parametrize(
    ("layout", "value", "sent"),
    [
        ("16@1+ (0.1,0) [0|0]", 16.09, 16),
        ("16@1+ (0.1,0) [0|0]", 370, 370),
        ("16@1- (0.1,0) [0|0]", -16.09, -16),
        ("16@1+ (-0.1,100) [0|0]", 16.09, 16),
        ("16@1+ (1,0) [5|50]", 0, 0),
        ("16@1+ (1,0) [5|50]", 99, 50),
        ("8@1+ (1,0) [0|0]", 999, 253),
    ],
)
def test_a_limit_is_never_sent_larger_than_it_is_nor_as_not_available(layout, value, sent):
    message = message_of(f"S : 0|{layout}", more='VAL_ 54 S 254 "Invalid" 255 "SNA" ;')
    field = SignalWriter(message, "S")
    data = field.bits(field.raw(value, towards=0)).to_bytes(8, "little")
    assert message.decode(data)["S"] == pytest.approx(sent)


def test_a_float_and_an_unknown():
    message = message_of("S : 7|32@0- (1,0) [0|0]", more="SIG_VALTYPE_ 54 S : 1;")
    assert message.decode(FrameWriter(message, ["S"]).frame(-2.5)[1]) == {"S": -2.5}
    with pytest.raises(ValueError, match="no value that means unknown"):
        FrameWriter(message, ["S"]).frame(None)


def test_pages_set_their_multiplexer_and_other_bits_are_filled():
    message = message_of(
        "Page M : 0|8@1+ (1,0) [0|0]", "A m1 : 8|8@1+ (1,0) [0|0]", "B m2 : 16|8@1+ (1,0) [0|0]"
    )
    assert FrameWriter(message, ["B"], fill=0xFF).frame(7)[1].hex() == "02ff07ffffffffff"
    with pytest.raises(InputError, match="no one value of Page"):
        FrameWriter(message, ["A", "B"])


@pytest.mark.parametrize(
    ("kind", "check"),
    [
        # The published check values of these CRCs, for the text 123456789.
        ("crc8", 0xF4),
        ("crc8_j1850", 0x4B),
        ("crc8_autosar", 0xDF),
        ("crc8_maxim", 0xA1),
        ("crc16_ccitt", 0x29B1),
        ("sum", 477),
        ("negated_sum", -477),
        ("xor", 0x31),
        ("j1939", (477 + 3 + (480 >> 3) + (480 >> 6 & 3)) & 7),
    ],
)
def test_checksums(kind, check):
    assert checksum_function(Checksum(signal="C", kind=kind), 0x102)(b"123456789") == check


def test_autosar_profile_1_as_a_foreign_sensor_sends_it():
    message = message_of(
        "Crc : 0|8@1+ (1,0) [0|0]", "N : 8|4@1+ (1,0) [0|0]", "Rest : 16|48@1+ (1,0) [0|0]"
    )
    checksum = Checksum(signal="Crc", kind="crc8_j1850", before=[0x42, 0], start=0, final_xor=0)
    writer = FrameWriter(message, ["Rest"], counter="N", counter_max=14, checksum=checksum)
    frames = [writer.frame(0x017C_FFFF_FC18)[1].hex() for _ in range(16)]
    assert frames[:3] == ["140018fcffff7c01", "490118fcffff7c01", "ae0218fcffff7c01"]
    assert frames[15] == frames[0]


def test_a_checksum_covers_the_counter_and_leaves_out_its_own_bytes():
    message = message_of(
        "A : 0|8@1+ (1,0) [0|0]", "N : 8|4@1+ (1,0) [0|0]", "C : 55|16@0+ (1,0) [0|0]"
    )
    writer = FrameWriter(
        message, ["A"], counter="N", checksum=Checksum(signal="C", kind="crc16_ccitt")
    )
    writer.frame(1)
    _, data = writer.frame(9)
    assert data[:2] == b"\x09\x01" and int.from_bytes(data[6:]) == binascii.crc_hqx(
        data[:6], 0xFFFF
    )


def test_a_message_of_hess_dbc_is_protected():
    writer = FrameWriter(HESS.get_message_by_name("Store_Thermal"), ["StoreTemperature"])
    assert [writer.frame(25) for _ in range(18)] == [
        frame("Store_Thermal", n, StoreTemperature=25) for n in range(18)
    ]
    data = writer.frame(None)[1]
    assert data[0] == compute_profile2_crc(data, writer.message.dbc.attributes["E2EDataId"].value)
