"""The rows of the bus, the VCU and the actuators, against the manual's figures for `hess42`."""

from types import SimpleNamespace

import pytest

from bms.bus.receiver import Errors
from bms.orders.actuators import Command
from bms.safety.verdict import Allowance, Verdict
from bms.stages.estimation import Estimation
from tests.support.by_hand import TICK_S, Protected, both_at_rest, config_of

WHOLE = (Allowance(), Allowance())
SAFE_STATE = {"switch_ok": False, "dcdc_ok": False, "limits_ok": False}
LATE = "(not heard within its timeout_s of 0.22 s)"
CLOSE = Command(close=True)


def tripped(name, **reaction):
    return Verdict(WHOLE, (name,), 3, pack_ok=False, **reaction)


def commanded(command, **settings):
    system = Protected(**settings)
    system.command = command
    return system


@pytest.mark.parametrize(("kind", "words"), [("crc", "CRCs"), ("counter", "counters")])
def test_only_the_messages_at_fault_are_distrusted_until_all_is_well(kind, words):
    system = Protected()

    def with_errors(**counts):
        system.errors = Errors(**{kind: counts})
        return system.tick()

    assert with_errors(A=4) == Verdict(WHOLE)
    assert with_errors(B=5, A=6, C=4) == tripped(f"bad_{kind}", distrusted={"A", "B"})
    assert (
        system.told == f"the net count of wrong {words} is 6 frames, allowed at most 4 frames; A, B"
    )
    assert with_errors(A=1, C=5).distrusted == {"A", "B", "C"}
    assert with_errors() == Verdict(WHOLE)


def test_wrong_crcs_and_counters_at_once_take_both_messages_away():
    system = Protected()
    system.errors = Errors({"A": 5}, {"B": 5})
    assert system.tick().distrusted == {"A", "B"}


def test_a_trip_of_the_battery_adds_to_those_of_the_system():
    verdict = Protected().tick(battery_current=9999, dcdc=9999)
    assert (verdict.switch_ok, verdict.dcdc_ok, verdict.limits_ok) == (False, False, True)


def test_wrong_counters_that_only_warn_take_no_reading_away():
    system = Protected(faults={"bad_counter": {"severity": "warn"}})
    system.errors = Errors(counter={"A": 9})
    assert system.tick() == Verdict(WHOLE, ("bad_counter",), 1)


@pytest.mark.parametrize(
    ("name", "fault", "reaction", "told"),
    [
        ("ignition", "vcu_silent", SAFE_STATE, f"missing; ignition 1 {LATE}, mode 0"),
        ("mode", "vcu_silent", SAFE_STATE, f"missing; ignition 1, mode 0 {LATE}"),
        ("switch", "switch_silent", {"switch_ok": False}, "converter reports 0 A, told 0.0 A"),
        ("dcdc", "dcdc_silent", {"dcdc_ok": False}, f"converter reports 0 A {LATE}, told 0.0 A"),
    ],
)
def test_a_silent_node_and_one_that_sends_nonsense(name, fault, reaction, told):
    system = Protected()
    system.tick()
    assert system.raises(0.2, **{name: None}) == [fault] and system.told.endswith(told)
    assert system.safety.verdict == tripped(fault, **reaction)
    assert system.tick(**{name: 0}).faults == ()
    assert system.tick(**{name: 9999}).faults == (fault,)
    system.is_on = False
    assert system.tick().faults == ()


def test_a_single_store_needs_no_vcu_and_has_no_actuators():
    system = Protected("ultracap42", startup_s=0, vcu={"required": False})
    assert system.run(0.3, ignition=None, mode=None).faults == ()
    assert not [name for name in system.safety.faults if name.startswith(("switch", "dcdc"))]


def test_a_second_bms_counts_for_a_second():
    system = Protected()
    system.rival = True
    assert system.tick() == tripped("second_bms", **SAFE_STATE)
    assert system.told == "another node sends this service's messages"
    system.rival = False
    assert system.run(0.95).faults and not system.run(0.1).faults


def test_a_late_tick_derates_everything_for_a_second():
    system = Protected()
    assert system.tick(dt_s=TICK_S + 0.09).faults == ()
    halved = Allowance(True, 0.5, 0.5)
    assert system.tick(dt_s=TICK_S + 0.11) == Verdict((halved, halved), ("loop_overrun",), 2)
    assert system.told == "a tick's delay is 0.11 s, allowed at most 0.1 s"
    assert system.run(0.95).faults and not system.run(0.1).faults


def test_a_second_late_tick_counts_anew_even_if_it_is_less_late():
    system = Protected()
    system.tick(dt_s=TICK_S + 0.15)
    system.run(0.5)
    system.tick(dt_s=TICK_S + 0.11)
    assert system.run(0.95).faults == ("loop_overrun",) and not system.run(0.1).faults


def test_a_switch_that_reports_closed_against_its_command_is_welded():
    system = Protected()
    assert system.raises(0.3, switch=1, battery_voltage=35) == ["switch_welded"]
    reaction = {"switch_ok": False, "dcdc_ok": False, "welded": True}
    assert system.safety.verdict == tripped("switch_welded", **reaction)
    assert system.told == "switch reports 1, told 0 (open); converter reports 0 A, told 0.0 A"
    assert system.tick(clear=True, switch=None).faults
    assert system.tick(clear=True, switch=0, dcdc=None, battery_voltage=37).faults
    assert not system.tick(clear=True, battery_voltage=35).faults


# The converter may give anything from what it reports to what it was told.
@pytest.mark.parametrize(
    ("told_a", "reported_a", "within_a", "beyond_a"),
    [(0, 0, 5, 6), (0, 0, -5, -6), (20, 18, 25, 26), (20, 22, 27, 28), (20, 18, 13, 12)],
)
def test_so_is_one_that_passes_current(told_a, reported_a, within_a, beyond_a):
    system = commanded(Command(dcdc_a=told_a))
    assert not system.run(0.8, dcdc=reported_a, battery_current=told_a, battery_voltage=38.4).faults
    system.tick(battery_current=within_a)
    assert system.raises(0.3, battery_current=beyond_a) == ["switch_welded"]
    assert system.told.startswith("the current through the open switch is 6 A, allowed at most 5 A")


def test_but_not_while_the_voltages_differ_or_one_is_unknown():
    strict = {"faults": {"switch_welded": {"threshold": 0.5, "delay_s": 0}}}
    assert not Protected(**strict).tick().faults
    assert not Protected(**strict).tick(battery_current=30, battery_voltage=38.5).faults
    for name in ("store", "battery"):
        assert not Protected(**strict).tick(battery_current=30, **{f"{name}_voltage": None}).faults
        assert not Protected(**strict).tick(battery_current=None).faults


def test_a_switch_that_does_not_close():
    system = commanded(CLOSE)
    assert system.raises(0.3, battery_voltage=30, battery_current=20) == ["switch_unresponsive"]
    assert system.safety.verdict == tripped("switch_unresponsive", switch_ok=False)
    assert system.told.startswith("the switch does not close; switch reports 0, told 1 (closed);")
    assert system.run(0.3).faults == ("switch_unresponsive",)
    system.command = Command()
    assert system.tick(clear=True, switch=None).faults
    assert not system.tick(clear=True, switch=0).faults


@pytest.mark.parametrize("sign", [-1, 1])
def test_the_voltages_must_agree_across_the_closed_switch(sign):
    system = commanded(CLOSE, faults={"voltage_mismatch": {"hysteresis": 1.4}})
    system.run(0.4, switch=1, battery_current=50, battery_voltage=37 + sign * 1.5)
    assert system.raises(0.5, battery_voltage=37 + sign * 1.6) == ["voltage_mismatch"]
    assert system.safety.verdict == tripped("voltage_mismatch", **SAFE_STATE)
    assert system.told == "the voltage across the closed switch is 1.6 V, allowed at most 1.5 V"
    assert system.tick(clear=True, store_current=None).faults
    system.command = Command()
    assert not system.tick(clear=True, switch=0).faults


# Within 3 A and 5 % of the set point, or saturated above 24 A.
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(("told_a", "edge_a", "outward"), [(20, 16, -1), (20, 24, 1), (40, 21, -1)])
def test_how_far_the_converter_may_be_from_its_set_point(sign, told_a, edge_a, outward):
    system = commanded(Command(dcdc_a=sign * told_a))
    system.run(0.45, dcdc=sign * (edge_a - outward / 10), battery_voltage=35)
    assert system.raises(0.5, dcdc=sign * (edge_a + outward / 10)) == ["dcdc_not_following"]
    assert system.safety.verdict == tripped("dcdc_not_following", dcdc_ok=False)
    assert "is 3.1 A, allowed at most 3 A" in system.told
    assert system.told.endswith(f"told {sign * told_a}.0 A")
    assert system.tick(clear=True, dcdc=None).faults


def test_the_converter_may_lag_by_three_tenths_of_a_second():
    strict = {"dcdc_not_following": {"threshold": 0.5, "delay_s": 0}}
    system = commanded(Command(dcdc_a=10), faults=strict)
    assert not system.run(0.3, battery_voltage=35).faults and system.run(0.1).faults


def test_a_listener_blames_no_actuator_but_misses_one():
    system = commanded(None)
    assert not system.run(0.6, switch=1, dcdc=20, battery_voltage=30).faults
    assert system.raises(0.2, dcdc=None) == ["dcdc_silent"]
    assert system.told.endswith(f"missing; switch reports 1; converter reports 20 A {LATE}")


def test_an_actuator_that_has_yet_to_wake_is_not_silent():
    system = Protected()
    assert system.run(0.5, switch=None, dcdc=None).faults == ()
    assert system.run(2).faults == ("switch_silent", "dcdc_silent")


@pytest.mark.parametrize("distrusted", [(), ("first",), ("second",)])
def test_a_store_is_withheld_in_the_tick_in_which_its_message_loses_our_trust(distrusted):
    def sample(name):
        part = SimpleNamespace(message=SimpleNamespace(name=name))
        return SimpleNamespace(inputs={"current": SimpleNamespace(parts=[part])})

    names, states = ("first", "second"), both_at_rest()
    verdict = Verdict((Allowance(), Allowance()), distrusted=frozenset(distrusted))
    allowed = Estimation(config_of(), print).usable(
        states, [sample(name) for name in names], verdict
    )
    assert allowed == [None if n in distrusted else s for n, s in zip(names, states, strict=True)]
