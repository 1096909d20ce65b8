"""Every reachable state of the contactors' sequence, the reclosing rules and the gate together.

A tick is half a second, so that each timer has few values. Any input may follow any other, which
covers all that a link, a feedback or a sensor can do. What only smooths or adds up an input (the
current's filters, the resistor's heat) is set from the input at each tick. One free trip stands
for all the rows that are not run here.
"""

from collections import deque
from functools import cache
from itertools import product
from types import SimpleNamespace as Some
from typing import NamedTuple

from bms.config.load import load_config
from bms.control.contactors import Sequencer
from bms.orders.actuators import Coils, Connection, ContactorState, PackCommand
from bms.orders.limits import NetLimits, Powers
from bms.safety.fault import Fault
from bms.safety.gate import Gate, Orders
from bms.safety.reclosing import Reclosing
from bms.safety.verdict import summed_up

TICK_S, PACK_V = 0.5, 350.0
CONFIG = load_config(
    "pack96",
    {
        "contactors": {
            **{"travel_s": 0.5, "retry_s": 0, "ramp_s": 0, "open_within_s": 1, "tries": 2},
            **{"command_timeout_s": 1, "discharge_s": 0.4, "minus": None, "precharge": None},
            "link_f": 0.002,
        },
        "faults": {"recovery_failed": {"delay_s": 0}, "repeated_trips": {"threshold": 1}},
    },
)
ROWS = {"recovery_failed": "worsened_v", "repeated_trips": "trips"}
ROWS |= {"new_request_needed": "stale_request", "interlock_open": "", "second_bms": ""}
ROWS |= {"control_failed": "", "cell_over_voltage": ""}
OFFER = NetLimits(offered=True, discharge_power_w=Powers(1.0, 1.0))


class Inputs(NamedTuple):
    request: int | None = 1
    link_v: float = PACK_V
    current_a: float = 0.0
    agrees: bool = True
    high_cell: bool = False
    # At most one of these, as each alone decides the tick.
    event: str = ""


EVENTS = ("interlock", "trip", "stall", "unknown", "failure", "clear", "hot", "unready")
ALL = [
    Inputs(*each)
    for each in product((0, 1), (0.0, PACK_V), (0.0, 9.0), (True, False), (False, True), [""])
]
ALL += [Inputs(request=None), Inputs(link_v=0.9 * PACK_V), Inputs(link_v=0.5 * PACK_V)]
ALL += [Inputs(r, high_cell=h, event=e) for r, h, e in product((0, 1), (False, True), EVENTS)]
SEQUENCER = ("_step", "_since_s", "_blame", "_failures", "_lowest_v", "_relief", "_risen")
RECLOSING = ("needs_request", "_is_open", "_was_closed", "_was_withdrawn")


class System:
    def __init__(self):
        self.sequencer, self.reclosing = Sequencer(CONFIG.contactors), Reclosing(CONFIG)
        self.gate, rows = Gate(CONFIG), [*CONFIG.faults.rows(), *CONFIG.faults.store.rows()]
        self.faults = {n: Fault(n, rule, watch) for n, rule, watch in rows if n in ROWS}
        self.sent, self.active = Connection(), frozenset()
        # The test's own account: the loop has opened since the last withdrawal; openings by a
        # trip since the last clear; it has got worse under watch since then.
        self.account = False, 0, False
        self.verdict = cache(self._verdict)

    def _verdict(self, active):
        for name, fault in self.faults.items():
            fault.active = name in active
        *system, cell = sorted(self.faults.values(), key=lambda f: f.name == "cell_over_voltage")
        return summed_up([[cell]], system, 0.5, frozenset())

    def state(self):
        sequencer, reclosing, gate = self.sequencer, self.reclosing, self.gate
        sequencer._since_s = min(sequencer._since_s, 2.5)
        sequencer._blame = sequencer._blame and sequencer._blame._replace(text="")
        own = tuple(getattr(sequencer, name) for name in SEQUENCER)
        trips = min(2, len(reclosing._trips_s))
        rules = trips, *(getattr(reclosing, name) for name in RECLOSING)
        sent = self.sent._replace(blame=sequencer._blame)
        return own, rules, (gate._coils, gate._relief), sent, self.active, self.account

    def enter(self, state):
        own, rules, gate, self.sent, self.active, self.account = state
        vars(self.sequencer).update(zip(SEQUENCER, own, strict=True))
        reclosing = self.reclosing
        vars(reclosing).update(zip(RECLOSING, rules[1:], strict=True))
        reclosing._trips_s, reclosing._now_s = deque([0.0] * rules[0]), 0.0
        reclosing._open = [0.0, PACK_V / 96, 4.26]
        self.gate._coils, self.gate._relief = gate

    def step(self, given):
        event, sequencer = given.event, self.sequencer
        sequencer._current_a, sequencer._zero_a = given.current_a, 0.0
        sequencer._heat_j = 1e6 * (event == "hot")
        readings = _readings(given, self.sent.coils.plus)
        last = self.verdict(self.active)
        evidence = self.reclosing.of(readings, self.sent, last, event == "clear")
        active = {"interlock_open"} if event == "interlock" else set()
        active |= {"second_bms"} if event == "trip" else set()
        active |= {"control_failed"} if event == "failure" else set()
        active |= {"cell_over_voltage"} if given.high_cell else set()
        for name, value in ROWS.items():
            fault = self.faults[name]
            is_latched = fault.rule.latch and name in self.active and event != "clear"
            if value and (is_latched or (evidence[value] or 0) > fault.threshold):
                active.add(name)
        self.active = frozenset(active)
        verdict = self.verdict(self.active)
        self.asked = sequencer.control(readings, verdict, event != "unready")
        orders = self.gate.passed(
            readings, verdict, Orders(pack=PackCommand(self.asked), limits=OFFER)
        )
        self.sent, self.offered = orders.pack.connection, orders.limits.offered


@cache
def _readings(given, plus_told):
    values = {"request": given.request, "plus": int(plus_told == given.agrees)}
    values["link_voltage"] = None if given.event == "unknown" else given.link_v
    inputs = {f"contactors.{name}": Some(value=value) for name, value in values.items()}
    inputs["interlock"] = Some(value=int(given.event != "interlock"))
    sample = Some(
        voltage_v=PACK_V,
        current_a=given.current_a,
        complete=True,
        coldest_c=25,
        hottest_c=25,
        highest_cell_v=4.26,
        inputs={"current": Some(value=given.current_a), "voltage": Some(value=PACK_V)},
    )
    dt_s = 0.8 if given.event == "stall" else TICK_S
    return Some(dt_s=dt_s, inputs=inputs, samples=[sample], vcu=Some(mode=0, ignition=True))


def check(system, was, was_high, given):
    """The rules of docs/safety.md, for one tick."""
    now, event, (unasked, trips, worsened) = system.sent, given.event, system.account
    coils, before = now.coils, was.coils
    if event == "clear":
        trips, worsened = 0, False
    worsened |= was_high and was.carries and given.current_a > 0
    unasked = event == "interlock" or (unasked and given.request != 0)
    must_open = event in ("interlock", "trip", "stall", "unknown") or given.high_cell > was_high
    if must_open or unasked or worsened or trips > 1:
        assert coils == Coils(), (was, given, system.account)
    if any(closed > earlier for closed, earlier in zip(coils, before, strict=True)):
        assert given.request == 1 and event != "failure"
    if coils.plus and not before.plus:
        assert before == Coils(True, True, False) and given.link_v == PACK_V
    if system.offered:
        assert coils == Coils(minus=True, plus=True)
    # The check for welds opens what it has tried, and that is no opening of the pack.
    if any(before) and now.state <= ContactorState.WAITING:
        is_named = system.active or now.blame or system.sequencer._risen
        assert is_named or given.request != 1 or was.state == ContactorState.OPENING
        trips += bool(must_open and given.request == 1 and event != "clear")
    assert now == system.asked, "the gate had to overrule the sequence"
    system.account = unasked, min(2, trips), worsened


def test_every_rule_holds_in_every_reachable_state_and_none_is_a_dead_end():
    system = System()
    sources = {system.state(): set()}
    waiting = list(sources)
    while waiting:
        state = waiting.pop()
        for given in ALL:
            system.enter(state)
            was, was_high = system.sent, "cell_over_voltage" in system.active
            system.step(given)
            check(system, was, was_high, given)
            if (reached := system.state()) not in sources:
                sources[reached] = set()
                waiting.append(reached)
            sources[reached].add(state)
    assert {state[3].state for state in sources} == set(ContactorState)
    assert set().union(*(state[4] for state in sources)) == set(ROWS)
    alive = [state for state in sources if state[3].state == ContactorState.CLOSED]
    found = set(alive)
    while alive:
        alive += (new := sources[alive.pop()] - found)
        found |= new
    assert len(found) == len(sources)
    print(f"{len(sources)} states, {len(ALL)} inputs")
