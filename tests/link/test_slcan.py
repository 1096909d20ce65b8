import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.bus.frame import EXTENDED, frame_key
from bms.link import slcan
from bms.link.port import to_message

keys = st.integers(0, 0x7FF) | st.integers(0, 0x1FFFFFFF).map(lambda n: n | EXTENDED)
payloads = st.binary(max_size=8) | st.binary(min_size=12, max_size=12)
frames = st.tuples(keys, payloads)


def read_all(*chunks):
    splitter = slcan.LineSplitter()
    lines = [line for chunk in chunks for line in splitter.feed(chunk)]
    return [frame for line in lines if (frame := slcan.parse(line))]


@given(frames)
def test_agrees_with_python_can_both_ways(frame):
    with can.Bus("loop://", "slcan", sleep_after_open=0, ignore_config=True) as bus:
        bus.flush()
        # With the driver's 1 ms, a busy machine cuts the read short.
        bus.serialPortOrig.timeout = 10
        bus.send(to_message(frame))
        assert read_all(bus.serialPortOrig.read(bus.serialPortOrig.in_waiting)) == [frame]
        bus.serialPortOrig.write(slcan.encode([frame]))
        message = bus.recv(10)
    assert (frame_key(message.arbitration_id, message.is_extended_id), message.data) == frame


@given(st.lists(frames, max_size=5), st.integers(0, 150))
def test_a_read_may_end_anywhere(sent, cut):
    data = slcan.encode(sent)
    assert read_all(data[:cut], data[cut:]) == sent


@given(st.binary(max_size=400), keys, st.binary(max_size=8))
def test_noise_does_not_cost_the_next_frame(noise, key, data):
    assert read_all(noise, slcan.encode([(key, data)]))[-1] == (key, data)


@pytest.mark.parametrize(
    "line",
    [
        b"t12380102",
        b"t1232010",
        b"t12",
        b"t8001AA",
        b"T200000001AA",
        b"t1239" + b"00" * 12,
        b"r1230",
    ],
)
def test_short_impossible_and_remote_frames_give_nothing(line):
    assert slcan.parse(line) is None


def test_time_stamps_lower_case_and_other_line_ends():
    assert read_all(b"t1232aabbEA5F\r\nz\r\ax000001231CC\n") == [
        (0x123, b"\xaa\xbb"),
        (0x123 | EXTENDED, b"\xcc"),
    ]


def test_a_line_without_end_is_not_kept():
    splitter = slcan.LineSplitter()
    for _ in range(100):
        splitter.feed(b"\xff" * 10_000)
    assert len(splitter.feed(b"\r")[0]) < 200
