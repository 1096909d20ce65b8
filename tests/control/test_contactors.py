"""The sequence against the emulated contactors and link, with no bus between them."""

from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.config.pack import Contactors
from bms.control.contactors import Sequencer
from bms.orders.actuators import Coils
from bms.orders.actuators import ContactorState as State
from bms.safety.verdict import Verdict
from hil.plant.link import CONTACTORS, LinkedNet
from hil.plant.variation import SwitchVariation

GIVEN = {"precharge_ohm": 50, "link_f": 0.001, "resistor_j": 5000, "resistor_w": 50}
PACK_V, OFFSET_A = 360.0, 1.5
SOUND, TRIPPED = Verdict(()), Verdict((), pack_ok=False)


class Stiff:
    voltage_v, current_a, bends = PACK_V, 0.0, False

    def thevenin(self, dt_s):
        return PACK_V, 0.1

    def step(self, current_a, dt_s):
        self.current_a, self.voltage_v = current_a, PACK_V + 0.1 * current_a


class Bench:
    def __init__(self, feedback=True, true_f=0.001, close_s=0.03, filter_s=0.0, **given):
        config = Contactors(**GIVEN | {"discharge_s": 1.0} | given)
        self.sequencer, self.feedback = Sequencer(config), feedback
        switch = SwitchVariation(close_s=close_s)
        self.net = LinkedNet(
            Stiff(), switch, 50, true_f, config.resistor_w, config.discharge_s, filter_s
        )
        self.wanted, self.verdict, self.power_w, self.lies = 1, SOUND, 0.0, {}
        self.ready = True
        self.states, self.coils, self.blames, self.hottest_j = [], [], [], 0.0

    def run(self, duration_s, dt_s=0.01):
        net = self.net
        for _ in range(round(duration_s / dt_s)):
            net.step(self.power_w, dt_s)
            values = {"request": self.wanted, "link_voltage": net.filtered_v}
            values |= {n: c.feedback for n, c in net.contactors.items() if self.feedback}
            inputs = {
                f"contactors.{n}": SimpleNamespace(value=v) for n, v in (values | self.lies).items()
            }
            sample = SimpleNamespace(
                voltage_v=net.store.voltage_v,
                current_a=net.store.current_a + OFFSET_A,
                complete=True,
            )
            vcu = SimpleNamespace(mode=0, ignition=True)
            readings = SimpleNamespace(dt_s=dt_s, inputs=inputs, vcu=vcu, samples=[sample])
            self.told = told = self.sequencer.control(readings, self.verdict, self.ready)
            net.told = told.coils._asdict()
            self.hottest_j = max(self.hottest_j, net.resistor_j)
            for seen, now in ((self.states, told.state), (self.coils, told.coils)):
                seen += [now] * (seen[-1:] != [now])
            self.blames += [told.blame] * (told.blame not in (None, *self.blames))
        return self

    def spoil(self, name, fault):
        self.net.contactors[name].fault = fault
        return self

    @property
    def blamed(self):
        return [blame.fault for blame in self.blames if blame.fault != "precharge_aborted"][:1]


@pytest.mark.parametrize("feedback", [True, False])
def test_each_contactor_is_tried_alone_before_precharge(feedback):
    bench = Bench(feedback).run(3)
    assert ["".join(n[:2] for n in CONTACTORS if getattr(c, n)) for c in bench.coils] == [
        *("", "pr", "", "mi", "mipr", "miprpl", "mipl")
    ]
    assert (bench.told.state, bench.told.share, bench.blamed) == (State.CLOSED, 1, [])
    assert bench.net.closed_on_v < 0.02 * PACK_V


def test_a_request_to_open_ramps_and_waits_for_the_current():
    bench = Bench().run(3)
    bench.wanted, bench.power_w = 0, -10_000
    assert bench.run(0.5).told.share == pytest.approx(0.5, abs=0.02)
    assert (bench.run(2).told.share, bench.net.joined) == (0, True)
    bench.power_w = 0.0
    assert bench.run(1).states[-3:] == [State.RAMPING, State.OPENING, State.OPEN]
    assert (bench.net.opened_on_a, bench.blamed) == (0, [])


def test_a_load_that_stays_is_cut_off_in_the_end():
    bench = Bench(discharge_s=None).run(3)
    bench.wanted, bench.power_w = 0, -10_000
    assert bench.run(3.9).net.joined
    assert bench.run(0.5).told.coils == Coils()


def test_a_request_may_be_taken_back():
    bench = Bench().run(1.9)
    bench.wanted = 0
    assert bench.run(0.01).told.coils == Coils()
    bench.wanted = 1
    bench.run(3).wanted = 0
    bench.run(0.5).wanted = 1
    assert bench.run(0.01).states[-3:] == [State.CLOSED, State.RAMPING, State.CLOSED]


@pytest.mark.parametrize("name", ["link_voltage", "minus"])
def test_it_opens_at_once_on_a_trip_or_an_unknown_input(name):
    tripped, blind = Bench().run(3), Bench().run(3)
    tripped.verdict, blind.lies = TRIPPED, {name: None}
    assert tripped.run(0.01).told.coils == blind.run(0.01).told.coils == Coils()
    assert (tripped.blames, blind.blames) == (
        [],
        [("opened_blind", f"contactors.{name} had no value")],
    )
    assert tripped.run(2).told.state == blind.run(2).told.state == State.WAITING


def test_after_a_stall_it_begins_anew():
    bench = Bench().run(3)
    assert bench.run(0.18, dt_s=0.18).told.coils == Coils()
    assert bench.blames == [("opened_blind", "the service stalled for 0.18 s")]
    assert bench.run(3).coils[-7:] == bench.coils[:7]


@pytest.mark.parametrize("name", CONTACTORS)
@pytest.mark.parametrize("filter_s", [0, 0.005, 0.015])
@pytest.mark.parametrize("true_f", [0.0007, 0.0013])
def test_the_link_shows_a_weld_with_no_feedback(name, filter_s, true_f):
    bench = Bench(feedback=False, filter_s=filter_s, true_f=true_f).spoil(name, "welded")
    bench.net.contactors[name].closed = True
    assert bench.run(2.2).blamed == [f"{name}_welded"]
    assert not any(coils.plus for coils in bench.coils)


def test_the_current_shows_a_weld_where_the_link_is_too_large_to_rise():
    bench = Bench(feedback=False, true_f=10, link_f=10).spoil("minus", "welded")
    bench.net.contactors["minus"].closed = True
    assert bench.run(1.5).blamed == ["minus_welded"]


def test_a_welded_plus_is_found_as_it_opens():
    bench = Bench(feedback=False).run(3).spoil("plus", "welded")
    bench.wanted = 0
    assert bench.run(2.5).blamed == ["plus_welded"]


@pytest.mark.parametrize(
    ("load_a", "broken", "cause"),
    [(20, None, "a short"), (1, None, "a load"), (0, "precharge", "an open")],
)
def test_it_gives_up_after_three_tries_and_says_why(load_a, broken, cause):
    bench = Bench(feedback=False)
    bench.net.load_a = load_a
    bench.spoil(broken or "plus", "stuck_open").run(7.8)
    assert bench.states.count(State.PRECHARGING) == 3
    assert bench.blamed == ["precharge_failed"] and cause in bench.blames[0].text
    assert bench.blames[0].fault == "precharge_aborted"


def test_feedback_that_never_follows_is_a_failed_try():
    bench = Bench(tries=1).spoil("precharge", "stuck_open")
    assert bench.run(2.5).blamed == ["precharge_failed"]


def test_endless_tries_into_a_short_keep_the_resistor_within_its_rating():
    bench = Bench(tries=100, retry_s=0, resistor_j=700)
    bench.net.load_a = 50
    assert bench.run(20).states.count(State.PRECHARGING) > 1
    assert 600 < bench.hottest_j < 700 * 1.1


def test_a_link_voltage_that_reads_high_does_not_shorten_precharge():
    bench = Bench(feedback=False, close_s=0.2)
    bench.lies = {"link_voltage": PACK_V}
    assert bench.run(3).net.joined and bench.net.closed_on_v < 0.02 * PACK_V


@pytest.mark.parametrize(("feedback", "at_s"), [(True, 3), (False, 3), (False, 2.5)])
def test_a_contactor_that_falls_open_is_not_left_to_close_again(feedback, at_s):
    bench = Bench(feedback).run(at_s).spoil("minus", "stuck_open")
    bench.power_w = -5000
    bench.run(0.2).spoil("minus", "none")
    assert bench.blamed == ["contactor_dropped"] and not bench.run(0.5).net.joined


@pytest.mark.parametrize(("share", "goes_on"), [(0.971, True), (0.969, False)])
def test_plus_is_called_back_if_the_link_sags_while_it_travels(share, goes_on):
    bench = Bench(close_s=0.1, tries=1)
    while not bench.run(0.01).told.coils.plus:
        pass
    bench.lies = {"link_voltage": share * PACK_V}
    assert any(bench.run(0.01).told.coils) == goes_on == bench.run(0.2).net.joined
    assert bench.blamed == ([] if goes_on else ["precharge_failed"])
    assert all("fell to 348.8 V of the pack's 360 V" in blame.text for blame in bench.blames)


def test_a_minus_that_falls_open_as_plus_closes_starts_it_all_again():
    bench = Bench(feedback=False).run(2.25).spoil("minus", "stuck_open")
    bench.power_w = -5000
    assert bench.run(0.2).spoil("minus", "none").told.coils == Coils()
    bench.power_w = 0.0
    assert not bench.run(0.5).net.joined
    assert bench.run(3).net.joined and bench.net.closed_on_v < 0.02 * PACK_V


def test_a_pack_that_is_too_full_is_opened_and_then_connected_again():
    bench = Bench().run(3)
    bench.verdict = Verdict((), relief=1)
    assert bench.run(0.01).told.coils == Coils()
    assert bench.run(3).net.joined


def test_it_waits_for_the_estimates_to_begin_but_opens_for_their_failure_only_gently():
    bench = Bench()
    bench.ready = False
    assert bench.run(3).coils == [Coils()]
    bench.ready = True
    bench.run(0.1).ready = False
    assert bench.run(3).told.state == State.CLOSED
    bench.verdict = Verdict((), ramps_down=True)
    assert bench.run(3).states[-3:] == [State.RAMPING, State.OPENING, State.OPEN]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.floats(0.0005, 0.002),
    st.floats(0.02, 0.15),
    st.lists(st.tuples(st.floats(0.02, 2.5), st.booleans(), st.booleans()), max_size=4),
)
def test_no_order_of_requests_and_trips_closes_onto_an_empty_link(true_f, close_s, steps):
    bench = Bench(true_f=true_f, close_s=close_s)
    for duration_s, wanted, tripped in [*steps, (4.5, True, False)]:
        bench.wanted, bench.verdict = wanted, TRIPPED if tripped else SOUND
        assert bench.run(duration_s).net.closed_on_v <= 0.02 * PACK_V
    assert bench.net.joined and not bench.blamed
