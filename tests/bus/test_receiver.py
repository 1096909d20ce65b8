import pytest
from cantools.database import load_string

from bms.bus.frame import EXTENDED
from bms.bus.receiver import Checks, Receiver
from bms.config.inputs import Input
from tests.support.bench import HESS, frame

SHUNT = load_string(
    """VERSION ""
BO_ 256 Shunt: 4 X
 SG_ Amps : 0|16@1- (0.1,0) [0|0] "A" X
 SG_ Error : 16|1@1+ (1,0) [0|0] "" X
 SG_ Count : 24|2@1+ (1,0) [0|0] "" X
""",
    "dbc",
).messages


def shunt(**mapping):
    receiver = Receiver(SHUNT, {"i": Input(signal="Amps", **mapping)}, checks=Checks(hanging=True))
    return receiver, receiver.inputs["i"]


def amps(raw, error=0, count=0, key=256):
    return key, raw.to_bytes(2, "little", signed=True) + bytes([error, count])


def test_scale_offset_and_time_out():
    receiver, reading = shunt(scale=-2.0, offset=1.0, timeout_s=0.5)
    assert reading.value is None
    receiver.take(10.0, [amps(50)])
    receiver.take(10.5, [])
    assert reading.value == -9
    receiver.take(10.51, [])
    assert reading.value is None


@pytest.mark.parametrize("bad", [amps(-1), amps(5, error=1), amps(2000)])
def test_an_unknown_flagged_or_impossible_reading_is_none_at_once(bad):
    receiver, reading = shunt(not_available=[0xFFFF], valid_if={"Error": 0}, max=100.0)
    receiver.take(0.0, [amps(50)])
    receiver.take(0.01, [bad])
    assert reading.value is None


def test_a_short_frame_and_an_extended_twin_are_not_the_signal():
    receiver, reading = shunt()
    receiver.take(0.0, [(256, b"\x01"), amps(50, key=256 | EXTENDED)])
    assert reading.value is None


def test_a_fast_sensors_frames_are_averaged_within_a_tick():
    receiver = Receiver(SHUNT, {"i": Input(signal="Amps")}, averaged=["i"])
    reading = receiver.inputs["i"]
    receiver.take(0.0, [amps(10), amps(20), amps(60)])
    assert reading.value == pytest.approx(3)
    receiver.take(0.01, [amps(10)])
    assert reading.value == pytest.approx(1)


def test_a_foreign_counter_drops_repeats_and_wraps():
    receiver, reading = shunt(counter="Count")
    for n, (raw, count) in enumerate([(10, 3), (20, 0), (30, 0)]):
        receiver.take(n / 100, [amps(raw, count=count)])
    assert (reading.value, receiver.sources[256].counter_errors) == (2, 1)


def test_no_single_bit_error_gets_through_a_protected_frame():
    receiver = Receiver(HESS.messages, {"i": Input(signal="StoreCurrent")})
    key, data = frame("Store_Electrical", 0, StoreCurrent=5, StoreVoltage=40)
    for bit in range(64):
        receiver.take(0.0, [(key, (int.from_bytes(data) ^ 1 << bit).to_bytes(8))])
        assert receiver.inputs["i"].value is None
    receiver.take(0.0, [(key, data)])
    assert receiver.inputs["i"].value == 5


@pytest.mark.parametrize(("second_count", "value"), [(2, 2.0), (1, None)])
def test_after_a_restart_a_sender_is_believed_once_its_counter_moves(second_count, value):
    receiver, reading = shunt(counter="Count")
    receiver.await_counters()
    receiver.take(0.0, [amps(10, count=1)])
    assert reading.value is None
    receiver.take(0.01, [amps(20, count=second_count)])
    assert reading.value == value


@pytest.mark.parametrize(("waited", "value"), [(300, 5), (291, 5), (289, None), (2, None), (1, 5)])
def test_frames_that_waited_through_a_stall_count_only_if_they_can_be_fresh(waited, value):
    """They come every 10 ms and time out after 100, so 290 of them reach to within that."""
    receiver = Receiver(HESS.messages, {"i": Input(signal="StoreCurrent")})
    frames = [frame("Store_Electrical", n, StoreCurrent=5, StoreVoltage=40) for n in range(302)]
    receiver.take(0.0, frames[:1])
    receiver.take(3.0, frames[1 : 1 + waited], stalled_s=3.0)
    assert receiver.inputs["i"].value == value
    receiver.take(3.01, [frames[1 + waited]])
    assert receiver.inputs["i"].value == 5


@pytest.mark.parametrize(("counts", "values"), [((2, 3), [None, 4]), ((2, 2), [None, None])])
def test_after_a_time_out_a_sender_is_believed_once_its_counter_moves(counts, values):
    receiver, reading = shunt(counter="Count", timeout_s=0.1)
    receiver.take(0.0, [amps(10, count=0)])
    receiver.take(0.01, [amps(10, count=1)])
    receiver.take(0.5, [])
    for n, (count, value) in enumerate(zip(counts, values, strict=True)):
        receiver.take(1 + n / 100, [amps(40, count=count)])
        assert reading.value == value


@pytest.mark.parametrize(("repeated", "withheld_s"), [(None, 0.2), (15, 0.05)])
def test_it_tells_for_how_long_a_distrusted_sender_has_been_sound(repeated, withheld_s):
    receiver = Receiver(HESS.messages, {"i": Input(signal="StoreCurrent")})
    frames = [frame("Store_Electrical", n, StoreCurrent=5, StoreVoltage=40) for n in range(22)]
    for n in range(20):
        sent = [frames[n]] * (2 if n + 1 == repeated else 1)
        receiver.take(n / 100, sent, distrusted={"Store_Electrical"})
        assert receiver.withheld_s == 0
    receiver.take(0.2, [frames[20]])
    assert receiver.withheld_s == pytest.approx(withheld_s)
    receiver.take(0.21, [frames[21]])
    assert receiver.withheld_s == 0


def test_a_sender_that_is_slower_than_its_time_out_loses_no_frame():
    receiver, reading = shunt(counter="Count", timeout_s=0.1)
    for n in range(6):
        receiver.take(n, [amps(10 * n, count=n % 4)])
        assert reading.value == n
        receiver.take(n + 0.5, [])
