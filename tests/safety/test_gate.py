"""The gate against a control that asks for anything."""

import math
from dataclasses import replace
from itertools import product

import pytest

from bms.orders.actuators import Bleed, Coils, Command, Connection, ContactorState, PackCommand
from bms.orders.limits import Allowed, Cause, Energies, NetLimits, Powers
from bms.safety.gate import Gate, Orders
from bms.safety.verdict import Allowance, Verdict
from tests.safety.test_pack_faults import pack, read
from tests.support.by_hand import TICK_S, Protected, config_of

WHOLE = Allowance()
HUGE = Powers(1e9, 1e9)
GREEDY = NetLimits(
    True, False, Energies(5, 6), Energies(1, 2), Energies(), HUGE, HUGE,
    allowed=Allowed(1e3, 0, 1e3, 1e3),
)  # fmt: skip
MODEST = GREEDY._replace(
    discharge_power_w=Powers(1000, 800),
    charge_power_w=Powers(600, None),
    allowed=Allowed(40, 30, 10, 20),
)


def readings(preset="hess42", dt_s=TICK_S, is_on=True, **values):
    system = Protected(preset)
    system.is_on = is_on
    system.tick(dt_s, **values)
    return system.readings


def limits_of(verdict=None, asked=GREEDY, preset="ultracap42", **values):
    verdict = verdict or Verdict((WHOLE,) * (1 + (preset == "hess42")))
    return Gate(config_of(preset)).passed(
        readings(preset, **values), verdict, Orders(limits=asked)
    )[2]


def test_no_limit_is_above_the_ratings_and_a_modest_one_is_untouched():
    limits = limits_of()
    assert (limits.discharge_power_w, limits.charge_power_w) == ((250 * 44,) * 2, (150 * 44,) * 2)
    assert (limits.allowed[:4], limits.energy_wh) == ((44, 27, 150, 250), (5, 6))
    assert limits_of(preset="hess42").charge_power_w.short == (150 + 60) * 44
    assert limits_of(preset="hess42", battery_current=None).charge_power_w.short == 150 * 44
    assert limits_of(asked=MODEST)._replace(urgent=False) == MODEST


def test_a_fault_takes_its_share_in_its_direction():
    limits = limits_of(Verdict((Allowance(True, 0.5, 0), WHOLE)), preset="hess42")
    assert (limits.discharge_power_w.long, limits.charge_power_w) == ((125 + 150) * 44, (0, 0))
    assert (limits.energy_wh, limits.allowed[2:4]) == ((5, 0), (0, 275))
    assert limits_of(Verdict((Allowance(True, 0, 1),))).energy_wh == (0, 6)


@pytest.mark.parametrize(
    ("temperature_c", "currents_a"),
    [
        (-25.1, (0, 0)),
        (-25, (0, 200)),
        (-0.1, (0, 200)),
        (0, (100, 200)),
        (55, (100, 200)),
        (55.1, (0, 0)),
    ],
)
def test_a_measured_temperature_stops_the_current_at_once(temperature_c, currents_a):
    assert limits_of(preset="li-ion", store_temperature=temperature_c).allowed[2:4] == currents_a


@pytest.mark.parametrize(
    "cause",
    [
        {"verdict": Verdict((WHOLE,), limits_ok=False)},
        {"verdict": Verdict((Allowance(trusted=False),))},
        {"verdict": Verdict((WHOLE,), ramps_down=True)},
        {"asked": GREEDY._replace(offered=False)},
        {"is_on": False},
        {"store_voltage": None},
    ],
)
def test_nothing_is_offered(cause):
    nothing = NetLimits(store_energy_wh=Energies(1, 2), allowed=Allowed(44, 27))
    assert limits_of(**cause) == nothing


def test_what_is_no_number_is_unknown():
    odd = Powers(math.nan, -1.0)
    limits = limits_of(asked=GREEDY._replace(charge_power_w=odd, allowed=Allowed(*[math.nan] * 4)))
    assert (limits.charge_power_w, limits.allowed[:4]) == ((None, None), (44, 27, None, None))


def test_a_cut_is_sent_at_once_and_once():
    gate, asked = Gate(config_of("li-ion")), Orders(limits=MODEST._replace(allowed=None))
    sent = [
        gate.passed(readings("li-ion", store_temperature=c), Verdict((WHOLE,)), asked).limits
        for c in (5, 5, 5, -1, -1)
    ]
    assert [each.urgent for each in sent] == [True, False, False, True, False]
    assert [each.charge_power_w.short for each in sent] == [600, 600, 600, 0, 0]


@pytest.mark.parametrize(
    ("command", "values", "held"),
    [
        (Command(True), {"switch": 1}, True),
        (Command(False, 10), {}, True),
        (Command(True), {"switch": 0}, False),
        (Command(False, 10), {"dt_s": 0.13}, False),
    ],
)
def test_a_ramp_takes_a_second_and_keeps_the_help_that_it_counts_on(command, values, held):
    gate, verdict = Gate(config_of()), Verdict((WHOLE, WHOLE))
    gate.passed(readings(), verdict, Orders(command, limits=MODEST))
    failed, now = replace(verdict, ramps_down=True), readings(**{"dt_s": 0.1} | values)
    sent = [gate.passed(now, failed, Orders()) for _ in range(12)]
    assert sent[0].command == (command if held else Command()) and sent[-1].command == Command()
    if now.dt_s == 0.1:
        limits = sent[3].limits
        assert limits.discharge_power_w == pytest.approx((600, 480))
        assert limits.charge_power_w == (pytest.approx(360), None)
        assert limits.allowed[:4] == pytest.approx((40, 30, 6, 12))
        assert (limits.energy_wh, limits.charge_cause.short) == ((None, None), Cause.FAULT)
        assert sum(each.limits.urgent for each in sent) == 1 and not sent[-1].limits.offered
    assert gate.passed(now, verdict, Orders(limits=MODEST)).limits.discharge_power_w == (1000, 800)


def test_every_command_under_every_verdict():
    """All that the gate tells apart for the switch and the converter."""
    config, shares = config_of(), list(product((True, False), (0, 0.5, 1), (0, 0.5, 1)))
    heard = [readings(), readings(is_on=False), readings(store_current=None)]
    heard.append(readings(battery_voltage=None))
    commands = [Command(c, a) for c in (False, True) for a in (0, 10, -10, 99, -99, math.nan)]
    gate, passed = Gate(config), set()
    for store, battery, (switch_ok, dcdc_ok) in product(shares, shares, product((0, 1), (0, 1))):
        stores = Allowance(*store), Allowance(*battery)
        verdict = Verdict(stores, switch_ok=switch_ok, dcdc_ok=dcdc_ok)
        for now, asked in product(heard, commands):
            close, dcdc_a = sent = gate.passed(now, verdict, Orders(asked)).command
            passed.add(sent)
            if now is not heard[0] or not (store[0] and battery[0]):
                assert sent == Command()
                continue
            assert close == (asked.close and switch_ok)
            most_a = 60 * battery[2] * bool(store[1]), 150 * battery[1] * bool(store[2])
            up_a, down_a = (min(40, a) * (dcdc_ok and not close) for a in most_a)
            wanted_a = 0 if math.isnan(asked.dcdc_a) else asked.dcdc_a
            assert dcdc_a == max(-down_a, min(up_a, wanted_a))
    assert {Command(True), Command(False, 30), Command(False, -40)} <= passed


def test_every_order_of_the_coils_under_every_input():
    """The gate's memory is the last coils and the last relief, and each such state is entered."""
    config, every = config_of("pack96"), [Coils(*bits) for bits in product((False, True), repeat=3)]
    heard = {}
    for request, link_v, current_a in product((0, 1, None), (344.3, 344.4, None), (0, None)):
        system = pack()
        system.tick(request=request, link_voltage=link_v, store_current=current_a)
        heard[request == 1, link_v == 344.4, current_a == 0, request, link_v] = system.readings
    closings = 0
    for was, relieved, coils, state, pack_ok, relief, ramps in product(
        every, (0, 1), every, (ContactorState.CHECKING, ContactorState.CLOSED), *[(0, 1)] * 3
    ):
        verdict = Verdict((WHOLE,), pack_ok=pack_ok, relief=relief, ramps_down=ramps)
        asked = Orders(pack=PackCommand(Connection(state, coils)), limits=MODEST)
        for (requested, charged, known, *_), now in heard.items():
            gate = Gate(config)
            gate._coils, gate._relief = was, relieved
            _, controlled, limits = gate.passed(now, verdict, asked)
            allowed = pack_ok and known and relief <= relieved
            if any(now_closed > before for now_closed, before in zip(coils, was, strict=True)):
                allowed = allowed and requested and not ramps
            joined = coils.minus and coils.plus
            if joined and not (was.minus and was.plus):
                allowed = allowed and was.minus and was.precharge and charged
                closings += bool(allowed)
            allowed = allowed and (joined or state != ContactorState.CLOSED)
            assert controlled.connection.coils == (coils if allowed else Coils())
            assert limits.offered == bool(allowed and state == ContactorState.CLOSED and not ramps)
    assert closings


def bled(
    asked, verdict=None, state=ContactorState.OPEN, most_w=1.1, volts=(3.6, 3.8, 3.7), **read_
):
    system = pack()
    read(system, volts=volts)
    system.in_samples[0].update(read_)
    system.tick(request=1)
    config = config_of("pack96", store={"cells": {"balancing": {"max_power_w": most_w}}})
    controller = PackCommand(Connection(state), [Bleed(frozenset(asked), frozenset(asked))])
    orders = Gate(config).passed(
        system.readings, verdict or Verdict((WHOLE,)), Orders(pack=controller)
    )
    return orders.pack.bleeds[0].bleeding


def test_bleeding_keeps_within_its_heat_budget_and_the_cells_limits():
    # Each resistor gives 4.2² / 33 = 0.535 W.
    assert (bled({0, 1}), bled({0, 1, 2}), bled({0, 1, 2}, most_w=1.0)) == ({0, 1}, {1, 2}, {1})
    assert bled({0, 1}, volts=(3.0, 3.8, 3.7)) == {1}
    assert bled({0}, hottest_c=50) and not bled({0}, hottest_c=50.1)
    assert not bled({0}, hottest_c=None) and not bled({0}, lowest_cell_v=None)
    with pytest.raises(ValueError, match=r"less than the 0\.535 W of one resistor"):
        bled({0}, most_w=0.5)


def test_nothing_is_bled_on_a_trip_or_under_watch():
    past_a_limit = Verdict((WHOLE,), relief=1)
    assert bled({0}, past_a_limit, ContactorState.WAITING)
    assert not bled({0}, past_a_limit, ContactorState.CHECKING)
    assert not bled({0}, Verdict((WHOLE,), pack_ok=False))
    assert not bled({0}, Verdict((WHOLE,), ramps_down=True))
