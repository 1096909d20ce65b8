"""The rig with a scenario's events played on it, and its expectations watched."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

from bms.bus.codec import MessageWriter
from bms.bus.frame import SECOND_BUS, Frame
from bms.daemon.canlog import Tick
from bms.dbc import find_message
from hil.driving.cycle import Mode, Phase, Profile
from hil.invariants.checker import Checker
from hil.scenarios.load import Loaded
from hil.scenarios.pack import ramp_cells, set_flaws
from hil.scenarios.schema import Expectation, ScenarioEvent
from hil.scenarios.tamper import Tamper
from hil.scenarios.watch import ExpectationWatch

# Tick times are products of floats, and must not miss an event set for that very time.
_NUDGE_S = 1e-6
_CLEAR_S = 0.2
# For the log of a failure: ten minutes at 100 Hz. A day's frames would not fit in memory.
_KEPT_TICKS = 60_000
_STANDBY = Profile([Phase(1.0, Mode.STANDBY, 0.0)])


class Stage:
    """For `lead_s` before the scenario's clock starts the ignition is off, so `start` still holds.

    The sensors come on a quarter of the way in, so that a BMS which has been running sees no jump
    from the last plant to this one. Near the end the VCU clears old faults.
    """

    def __init__(self, loaded: Loaded, lead_s: float = 0.0, slack_s: float = 0.0) -> None:
        scenario = loaded.scenario
        self.rig = rig = loaded.rig()
        self._profile: Profile | None = loaded.profile
        rig.vcu.drive(_STANDBY)
        self._lead_s, self._slack_s, self._tick_s = lead_s, slack_s, loaded.config.tick_s
        self._vcu_keys = {sender.key for sender in rig.sends.values() if "vcu" in sender.nodes}
        self._events: list[ScenarioEvent] = []
        self._tampers: list[Tamper] = []
        self._edges_s: list[float] = []
        self.add(scenario.events)
        self.holding: list[ScenarioEvent] = []
        self._unplugged = self._rivalled = self._ramping = False
        self.clock_s, self._end_s = -math.inf, scenario.duration_s or 0.0
        self.checker = None
        if scenario.invariants:
            # Trying a copy of the plant would stall a run in real time.
            names = [n for n in scenario.invariants if not (lead_s and n in ("power", "energy"))]
            self.checker = Checker(scenario, loaded.config, rig, self._tampers, names)
            left_out = set(scenario.invariants) - set(names)
            self.checker.facts.unchecked |= {
                f"{name}, as it runs in real time" for name in left_out
            }
        self.ticks: deque[Tick] = deque(maxlen=_KEPT_TICKS)
        self._watches: list[ExpectationWatch] = []
        for expectation in scenario.expect:
            self.watch(expectation)
        status = find_message(rig.harness.messages, "BMS_Status")
        self._rival = MessageWriter(status, ["State"])
        self._rival_bus = SECOND_BUS * (loaded.config.outputs.bus == "second")
        self._rival_due_s = 0.0
        self._since_failure = 0

    def add(self, events: Sequence[ScenarioEvent]) -> None:
        tampers = [Tamper(e, self.rig.harness) for e in events if e.signal or e.message]
        self._tampers = sorted([*self._tampers, *tampers], key=lambda t: (t.rank, t.event.at_s))
        self._events = sorted([*self._events, *events], key=lambda event: event.at_s)
        self._edges_s = sorted({-math.inf, *_edges_s(self._events)}, reverse=True)

    def watch(self, expectation: Expectation) -> ExpectationWatch:
        slack_s = min(self._slack_s, self._undisturbed_s(expectation.by_s, self._tick_s))
        self._watches.append(watch := ExpectationWatch(expectation, self.rig, slack_s))
        if self.ticks:
            watch.catch_up(self.clock_s, self.ticks)
        return watch

    def forget(self, watch: ExpectationWatch) -> None:
        self._watches.remove(watch)

    def drive(self, profile: Profile) -> None:
        """From the next tick on, or from the end of the lead."""
        self._profile = profile

    def _undisturbed_s(self, from_s: float, tick_s: float) -> float:
        """Slack must not carry a deadline past the next event, which may undo what is expected."""
        edges_s = (e.at_s + after_s for e in self._events for after_s in (0.0, e.for_s or 0.0))
        next_s = min((edge_s for edge_s in edges_s if edge_s > from_s), default=math.inf)
        return max(0.0, next_s - from_s - 2 * tick_s)

    def step(self, now_s: float, frames: list[Frame]) -> list[Frame]:
        clock_s = now_s - self._lead_s + _NUDGE_S
        if clock_s >= 0 and self._profile:
            self.rig.vcu.drive(self._profile)
            self._profile = None
        self.clock_s = clock_s
        if self._edges_s and clock_s >= self._edges_s[-1]:
            self._edges_s = [edge_s for edge_s in self._edges_s if edge_s > clock_s]
            self._set_plant(clock_s)
        if self._ramping:
            self._ramp(clock_s)
        said, frames = frames, [] if self._unplugged else frames
        sent = self.rig.step(now_s, frames)
        if clock_s < -0.75 * self._lead_s:
            sent = [frame for frame in sent if frame[0] in self._vcu_keys]
        plants = sent
        if self._rivalled and clock_s >= self._rival_due_s:
            self._rival_due_s = clock_s + 0.1 - _NUDGE_S
            key, data = self._rival.frame(1)
            sent = [*sent, (key | self._rival_bus, data)]
        self.ticks.append((now_s, sent, frames))
        for watch in self._watches:
            watch.take(clock_s, frames + plants)
        if self._watches:
            self._since_failure += any(watch.failure for watch in self._watches)
        if self.checker and clock_s >= 0:
            self.checker.take(clock_s, said)
        return [] if self._unplugged else sent

    def _set_plant(self, clock_s: float) -> None:
        """Everything is healthy, but for the events that hold now; the latest one wins."""
        net, vcu = self.rig.net, self.rig.vcu
        self.holding = [event for event in self._events if event.holds(clock_s)]
        for tamper in self._tampers:
            tamper.switch(tamper.event.holds(clock_s))
        self._unplugged = any(event.bus == "unplugged" for event in self.holding)
        self._rivalled = any(event.bus == "second_bms" for event in self.holding)
        net.switch.fault = net.dcdc.fault = "none"
        net.load_a = sum(event.load_a or 0.0 for event in self.holding)
        set_flaws(net, self.holding)
        self._ramping |= any(event.ramp is not None for event in self.holding)
        vcu.wants_pack = not any(event.vcu == "disconnect" for event in self.holding)
        vcu.ignition, vcu.obeys_limits = clock_s >= 0, True
        vcu.clear_faults = -2 * _CLEAR_S <= clock_s < -_CLEAR_S
        for event in self.holding:
            net.switch.fault = event.switch or net.switch.fault
            net.dcdc.fault = event.dcdc or net.dcdc.fault
            vcu.ignition = vcu.ignition if event.ignition is None else event.ignition
            vcu.obeys_limits &= event.vcu != "ignore_limits"
            if event.vcu == "clear_faults" and clock_s < event.at_s + (event.for_s or _CLEAR_S):
                vcu.clear_faults = True

    def _ramp(self, clock_s: float) -> None:
        for tamper in self._tampers:
            tamper.ramped = tamper.event.ramped(clock_s)
        for event in self.holding:
            if event.heat:
                store = self.rig.net.stores[event.heat == "battery"]
                store.heat((event.ramp or 0.0) * self._tick_s)
        if any(event.cell for event in self._events):
            ramp_cells(self.rig.net, self.holding, clock_s)

    def done(self) -> bool:
        """Every expectation is settled, or the first failure is about to leave the kept ticks."""
        settled = self.clock_s >= self._end_s and all(watch.done for watch in self._watches)
        return settled or self._since_failure >= _KEPT_TICKS // 2

    def failures(self) -> list[str]:
        broken = map(str, self.checker.breaches.values()) if self.checker else ()
        return [*(watch.failure for watch in self._watches if watch.failure), *broken]


def _edges_s(events: list[ScenarioEvent]) -> Iterator[float]:
    """The times at which what holds may change."""
    yield from (-2 * _CLEAR_S, -_CLEAR_S, 0.0)
    for event in events:
        yield from (event.at_s, event.at_s + _CLEAR_S, event.end_s)
