"""How a row works: its delay, hysteresis, latch and severity."""

import logging
import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.common.events import Event
from bms.config.faults import Hits, Rule, Watch
from bms.safety.fault import Fault
from bms.safety.verdict import Allowance, Verdict
from bms.stages.estimation import Estimation
from tests.support.by_hand import Protected, both_at_rest, config_of

HOT = {"threshold": 30, "delay_s": 0}


def fault(below=False, **changes):
    rule = {"threshold": 10, "delay_s": 0.02, "hysteresis": 2, "severity": "trip", "latch": False}
    return Fault("x", Rule(**rule | changes), Watch("x", Hits.CHARGE, None, below))


def course(fault, values):
    return "".join((fault.check(value, 0.01), "-X"[fault.active])[1] for value in values)


def test_delay_hysteresis_and_a_timer_that_starts_afresh():
    assert course(fault(), [11, 11, 10, 11, 11, 11, 9, 8, 11, 11, 11]) == "-----XX---X"
    assert course(fault(below=True), [9, 9, 9, 11, 12]) == "--XX-"
    assert course(fault(delay_s=0.1), [11] * 11) == "-" * 10 + "X"


def test_the_usual_hysteresis_is_two_per_cent_of_the_threshold():
    cold = fault(below=True, threshold=-50, hysteresis=None, delay_s=0)
    assert course(cold, [-50, -50.1, -49.1, -48.9]) == "-XX-"


@given(st.booleans(), st.lists(st.sampled_from([-math.inf, 0, 9, 10, 11, 20, math.inf])))
def test_passing_over_idle_values_changes_nothing(below, values):
    always, spared = fault(below, delay_s=0.01), fault(below, delay_s=0.01)
    for value in values:
        always.check(value, 0.01)
        if not spared.idle_from <= value <= spared.idle_to:
            spared.check(value, 0.01)
        assert vars(spared) == vars(always)


def test_an_unknown_value_neither_raises_nor_ends_a_fault():
    assert course(fault(), [11, 11, None, 11, 11, 11, None, 0]) == "-----XX-"


def test_the_wait_for_a_sender_to_be_believed_counts_towards_the_delay():
    def after(before, values):
        course(waiting := fault(delay_s=0.05), before)
        waiting.backdate(0.03)
        return course(waiting, values)

    assert after([None], [11] * 3) == after([], [11] * 3) == "-XX"
    assert after([0], [11] * 6) == "-----X"
    assert after([None], [0] + [11] * 6) == after([None], [None] + [11] * 6) == "------X"


def test_a_latch_clears_only_when_the_cause_is_known_to_be_gone():
    latched = fault(latch=True, delay_s=0)
    for value in (11, 9, None):
        latched.check(value, 0.01)
        assert not latched.clear()
    assert course(latched, [0]) == "X" and latched.clear() and not latched.active
    assert not latched.clear()


@pytest.mark.parametrize(("below", "beyond"), [(False, 10.1), (True, 9.9)])
def test_a_clear_does_not_wait_for_the_hysteresis_of_a_fault_that_has_no_latch(below, beyond):
    plain = fault(below, delay_s=0)
    for value in (beyond, beyond, None):
        assert course(plain, [value]) == "X" and not plain.clear()
    assert course(plain, [10, 10]) == "XX" and plain.clear() and course(plain, [10]) == "-"


def test_a_break_restarts_the_delay_and_a_stall_uses_up_two_ticks_of_it():
    system = Protected()
    system.run(0.2, store_voltage=26)
    system.tick(store_voltage=37)
    assert system.raises(0.2, store_voltage=26) == ["store_under_voltage"]
    system.tick(store_voltage=37)
    system.tick(store_voltage=26)
    system.tick(dt_s=5)
    assert system.raises(0.05) == ["store_under_voltage"]


@pytest.mark.parametrize(
    ("severity", "number", "share", "level"),
    [
        ("warn", 1, 1, logging.WARNING),
        ("derate", 2, 0.5, logging.WARNING),
        ("trip", 3, 0, logging.ERROR),
    ],
)
def test_each_severity_and_its_log(severity, number, share, level):
    system = Protected(faults={"battery": {"over_temperature": HOT | {"severity": severity}}})
    name, stays = "battery_over_temperature", severity != "trip"
    stores = Allowance(), Allowance(True, share, share)
    verdict = system.tick(battery_temperature=31)
    assert verdict == Verdict(stores, (name,), number, switch_ok=stays, pack_ok=stays)
    text = f"fault {name} ({severity}): {system.told}"
    assert system.events == [Event(system.now_s, level, text, name, severity)]
    assert system.tick() is verdict and system.safety.latched() == {}
    assert system.tick(battery_temperature=20) == Verdict((Allowance(), Allowance()))
    assert system.events[1:] == [Event(system.now_s, logging.INFO, f"fault {name} ended")]


def test_a_derate_lowers_what_a_trip_would_stop():
    derate = {"severity": "derate", "delay_s": 0}
    rows = {"over_voltage": derate, "signal_range": derate}
    system = Protected(faults={"store": rows}, margins={"derate_pct": 30})
    verdict = system.tick(store_voltage=45)
    assert (verdict.stores, verdict.relief) == ((Allowance(True, 1, 0.3), Allowance()), 0)
    verdict = system.tick(store_voltage=37, store_temperature=-999)
    assert verdict.stores == (Allowance(True, 0.3, 0.3), Allowance())


def test_a_latched_fault_is_cleared_on_request_once_its_cause_is_gone():
    system, name = Protected(), "store_charge_over_current"
    system.run(0.25, store_current=200)
    assert system.events[0].text.startswith(f"fault {name} (trip, latched): ")
    assert system.safety.latched() == {name: system.told}
    assert system.tick(clear=True, store_current=163).faults == (name,)
    assert system.tick(store_current=0).faults == (name,)
    system.tick(battery_current=1e4, clear=True)
    assert [event.text.split()[1] for event in system.events[1:]] == ["battery_signal_range", name]
    assert system.safety.latched() == {}


def test_a_latch_is_restored_unless_its_row_is_gone_or_switched_off():
    system, name = Protected(), "store_charge_over_current"
    assert system.safety.verdict == Verdict((Allowance(), Allowance()))
    system.safety.restore({"of_a_later_release": "", "store_signal_stuck": "", name: "200 A"})
    stores = Allowance(charge_share=0), Allowance()
    assert system.safety.verdict == Verdict(stores, (name,), 3, pack_ok=False)
    text = f"fault {name} is still latched from before the restart: 200 A"
    assert system.events == [Event(0, logging.ERROR, text)]
    assert system.safety.latched() == {name: "200 A"}
    assert not system.safety.faults[name].clear()
    assert system.tick(clear=True).faults == ()


def test_later_stages_get_only_trusted_states_with_their_limits_lowered():
    store, battery = both_at_rest()
    verdict = Verdict((Allowance(), Allowance(True, 0.2, 0.5)))
    usable = Estimation(config_of(), print).usable
    whole, lowered = usable([store, battery], (), verdict)
    assert whole == store and (lowered.limit_a(-1), lowered.limit_a(1)) == (30, 30)
    assert usable([None, battery], (), Verdict((Allowance(), Allowance(False)))) == [None, None]
    assert usable([replace(store, known=False), None], (), verdict) == [None, None]
