from bms.bus.codec import not_available_raws
from bms.bus.frame import frame_bits, message_key
from tests.support.bench import HESS


def test_every_frame_is_extended_cyclic_protected_and_explained():
    for message in HESS.messages:
        assert message.is_extended_frame and message.cycle_time and message.comment, message.name
        assert message.senders and [s.name for s in message.signals[:2]] == ["Crc", "Counter"]
    data_ids = [message.dbc.attributes["E2EDataId"].value for message in HESS.messages]
    assert len(set(data_ids)) == len(data_ids)


def test_every_value_can_be_not_available_outside_its_range():
    for signal in (s for m in HESS.messages for s in m.signals[2:] if s.length > 1):
        (raw,) = not_available_raws(signal)
        assert not signal.minimum <= raw * signal.scale + signal.offset <= signal.maximum
        assert signal.comment and (signal.unit or len(signal.choices) > 1), signal.name


def test_the_fixed_names_and_periods():
    energy = HESS.get_message_by_name("BMS_Energy")
    assert energy.cycle_time <= 100
    assert {s.name: s.unit for s in energy.signals[2:]} == {
        "DischargeEnergy": "Wh",
        "ChargeEnergy": "Wh",
    }
    assert HESS.get_message_by_name("Store_Electrical").cycle_time == 10


def test_the_bus_load_is_under_40_percent_with_the_worst_stuffing():
    # 160 bits is the textbook's figure for an extended frame of eight bytes.
    assert {frame_bits((message_key(m), bytes(m.length))) for m in HESS.messages} == {160}
    assert sum(160 * 1000 / message.cycle_time for message in HESS.messages) < 0.4 * 500_000
