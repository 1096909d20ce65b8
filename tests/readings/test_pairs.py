"""Pairs of a resistor's current and voltage, of which one may be late."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.config.store import Limits
from bms.readings.pairs import Pairing

LIMITS = Limits(min_voltage_v=20, max_voltage_v=40, max_discharge_a=200, max_charge_a=200)


def pairs_of(currents_a, late=0):
    """At 100 Hz, through 50 mΩ. The voltage is `late` samples late."""
    pairing, found = Pairing(LIMITS), []
    for n, current_a in enumerate(currents_a):
        pairing.flow(0.01, current_a)
        felt_a = currents_a[min(max(0, n - late), len(currents_a) - 1)]
        found.append(pairing.add(current_a, 30 + 0.05 * felt_a))
    return [pair for pair in found if pair]


@given(
    st.lists(st.tuples(st.integers(-15, 15), st.integers(15, 40)), min_size=2), st.integers(-4, 4)
)
def test_no_pair_straddles_a_step(legs, late):
    currents_a = [10.0 * tens for tens, samples in legs for _ in range(samples)]
    for pair in pairs_of(currents_a, late):
        assert pair.voltage_v == pytest.approx(30 + 0.05 * pair.current_a)


def test_on_a_ramp_pairs_come_late_and_tell_their_error():
    pairs = pairs_of([3.0 * n - 150 for n in range(100)], late=4)[1:]
    assert [pair.span_s for pair in pairs] == pytest.approx([0.3] * 3, abs=0.02)
    assert all(abs(p.voltage_v - 30 - 0.05 * p.current_a) <= p.skew_v < 1 for p in pairs)


def test_time_and_charge_add_up_and_a_still_reading_stays_exact():
    first, *pairs = pairs_of([0.1] * 101)
    assert first.gap and len(pairs) == 10 and {pair.current_a for pair in pairs} == {0.1}
    assert sum(pair.span_s for pair in pairs) + pairs[-1].age_s == pytest.approx(1)
    assert sum(pair.charge_as for pair in pairs) == pytest.approx(0.1 * (1 - pairs[-1].age_s))


def test_a_current_beyond_the_limit_is_clipped_for_a_second():
    pairs = pairs_of([201.0] * 21 + [199.0] * 150)[1:]
    assert sum(pair.clipped for pair in pairs) in (11, 12) and not pairs[-1].clipped
