"""Connects the pack: weld checks, precharge and plus. It opens gently, or at once on a trip."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bms.coils import Blame, Coils, Connection, ContactorState
from bms.config.pack import Contactors
from bms.protection.verdict import Verdict
from bms.readings.reader import Readings
from bms.store import StoreState
from bms.timing import EPSILON_S, Dwell

# Shares of the pack's voltage. The link has risen or fallen; it is joined with no resistor
# between; it is adrift; and what may be left of the gap after two time constants.
_RISEN, _FALLEN, _JOINED, _ADRIFT, _SLOW = 0.1, 0.2, 0.05, 0.1, 0.6
_ADRIFT_S, _DONE_S, _WRONG_WAY_S = 0.1, 0.05, 0.5
# A precharge is undone once the gap is this many times what it had to come within.
_SAGGED = 1.5
# The link may take this many times as long as its configured capacitance should.
_PATIENCE = 2.5
# A sensor may lie, so precharge takes its calculated time in any case, up to this.
_LONGEST_BLIND_S = 1.0
# Feedback is awaited, and a blame is upheld, this long: enough for the fault table's delays.
_VERDICT_S = 1.0
_SMOOTHING_S, _ZERO_S = 0.03, 0.2
# Of the time-out after which the contactors fall open.
_STALL_SHARE = 0.75


class Seen(NamedTuple):
    pack_v: float
    link_v: float
    current_a: float
    # Of the contactors that have feedback, none differs from its command.
    agreed: bool

    @property
    def gap(self) -> float:
        return abs(self.pack_v - self.link_v) / max(self.pack_v, 1e-3)


class Step(NamedTuple):
    state: ContactorState
    coils: Coils
    run: Callable[["Sequencer", Seen], None]


class Sequencer:
    """Each step's method decides when to go on. Every way to the closed state begins open."""

    def __init__(self, config: Contactors) -> None:
        self._config = config
        self._charging_s = config.tau_s * math.log(100 / config.gap_pct)
        self._step, self._since_s, self._dt_s = _OPEN, 0.0, 0.0
        self._blame: Blame | None = None
        self._failures, self._heat_j = 0, 0.0
        self._current_a = self._zero_a = 0.0
        self._lowest_v = math.inf
        self._relief, self._refused = 0, False
        self._done, self._adrift = Dwell(_DONE_S), Dwell(_ADRIFT_S)
        self._wrong_way = Dwell(_WRONG_WAY_S)

    def steer(self, readings: Readings, store: StoreState | None, verdict: Verdict) -> Connection:
        config, inputs = self._config, readings.inputs
        wanted = readings.vcu.mode is not None and inputs["contactors.request"].value == 1
        # Time lost in a stall is not time spent watching a step.
        stalled = readings.dt_s > _STALL_SHARE * config.command_timeout_s
        self._dt_s = 0.0 if stalled else readings.dt_s
        self._since_s += self._dt_s
        self._heat_j = max(0.0, self._heat_j - config.resistor_w * readings.dt_s)
        seen = self._look(readings, store)
        self._refused &= wanted and bool(verdict.relief)
        tripped = not verdict.pack_ok or verdict.relief not in (0, self._relief)
        self._relief = verdict.relief
        if seen is None or stalled or tripped:
            self._open()
        elif self._follow_request(wanted, seen):
            self._step.run(self, seen)
        if self._since_s > _VERDICT_S:
            self._blame = None
        step = self._step
        state = ContactorState.WAITING if step is _OPEN and wanted else step.state
        return Connection(state, step.coils, self._share(), self._blame)

    def _look(self, readings: Readings, store: StoreState | None) -> Seen | None:
        """None unless every input is known."""
        inputs = readings.inputs
        link_v, loop = inputs["contactors.link_voltage"].value, inputs.get("interlock")
        positions = [
            (inputs[key].value, told)
            for key, told in zip(_FEEDBACK, self._step.coils, strict=True)
            if key in inputs
        ]
        if store is None or link_v is None or (loop and loop.value is None):
            return None
        if any(position is None for position, _ in positions):
            return None
        dt_s = self._dt_s
        self._current_a += (store.current_a - self._current_a) * dt_s / (dt_s + _SMOOTHING_S)
        if self._step is _OPEN and self._since_s > self._config.travel_s:
            # A traction sensor's offset is as large as the current that ends a precharge.
            self._zero_a += (store.current_a - self._zero_a) * dt_s / (dt_s + _ZERO_S)
        agreed = all(position == told for position, told in positions)
        return Seen(store.voltage_v, link_v, self._current_a - self._zero_a, agreed)

    def _follow_request(self, wanted: bool, seen: Seen) -> bool:
        """Tells whether the step goes on."""
        step = self._step
        if wanted:
            if step is _RAMP:
                self._go(_CLOSED)
        elif step is _CLOSED:
            self._go(_RAMP)
        elif step not in (_RAMP, _OPEN_PLUS):
            self._open()
            return False
        return True

    def _share(self) -> float:
        if self._step is _RAMP:
            return max(0.0, 1 - (self._since_s + EPSILON_S) / (self._config.ramp_s + EPSILON_S))
        return float(self._step is _CLOSED)

    def _go(self, step: Step) -> None:
        self._step, self._since_s, self._lowest_v = step, 0.0, math.inf
        self._done.held_s = 0.0

    def _open(self, blame: Blame | None = None) -> None:
        if self._step is not _OPEN:
            self._go(_OPEN)
            self._blame = blame
            self._adrift.held_s = self._wrong_way.held_s = 0.0

    def _fail(self, text: str) -> None:
        self._failures = (self._failures + 1) % self._config.tries
        text = f"{self._config.tries} time(s) in a row; the last time, {text}"
        self._open(None if self._failures else Blame("precharge_failed", text))

    def _after_travel(self, seen: Seen, following: Step) -> None:
        if seen.agreed and self._since_s + EPSILON_S >= self._config.travel_s:
            self._go(following)
        elif self._since_s > self._config.travel_s + _VERDICT_S:
            self._fail("a contactor's feedback did not follow")

    def _flows(self, seen: Seen) -> bool:
        least_a = self._config.done_below_a or 0.1 * seen.pack_v / self._config.precharge_ohm
        return abs(seen.current_a) > least_a

    def _fed(self, seen: Seen) -> bool:
        """Whether the link is being charged; if so, there is a way that should be open."""
        self._lowest_v = min(self._lowest_v, seen.link_v)
        # The current may be heard of before the voltage, which tells more.
        flows = self._flows(seen) and self._since_s + EPSILON_S >= self._config.travel_s
        return flows or seen.link_v - self._lowest_v > _RISEN * seen.pack_v

    def _welded(self, name: str, seen: Seen, when: str) -> None:
        text = f"the link is at {seen.link_v:.4g} V of the pack's {seen.pack_v:.4g} V {when}"
        self._open(Blame(f"{name}_welded", text))

    def _while_open(self, seen: Seen) -> None:
        config = self._config
        rested = self._since_s + EPSILON_S >= max(config.retry_s, config.travel_s)
        cool = self._heat_j <= config.resistor_j / 2
        if rested and cool and seen.agreed and not (self._blame or self._refused):
            self._go(_TRY_PRECHARGE)

    def _try_precharge(self, seen: Seen) -> None:
        if self._fed(seen):
            self._welded("minus", seen, "with only precharge closed")
        else:
            self._after_travel(seen, _RELEASE)

    def _release(self, seen: Seen) -> None:
        self._after_travel(seen, _TRY_MINUS)

    def _try_minus(self, seen: Seen) -> None:
        if self._fed(seen):
            self._welded(_feeder(seen), seen, "with only minus closed")
        else:
            self._after_travel(seen, _PRECHARGE)

    def _precharge(self, seen: Seen) -> None:
        config, ohm = self._config, self._config.precharge_ohm
        across_v = max(seen.gap * seen.pack_v, abs(seen.current_a) * ohm)
        self._heat_j += across_v**2 / ohm * self._dt_s
        done = seen.agreed and 100 * seen.gap <= config.gap_pct and not self._flows(seen)
        charged_s = self._since_s - config.travel_s
        hopeless = charged_s > 2 * config.tau_s and seen.gap > _SLOW and seen.agreed
        patience_s = _PATIENCE * self._charging_s + (_DONE_S if seen.agreed else _VERDICT_S)
        least_s = min(self._charging_s, _LONGEST_BLIND_S)
        if self._done.update(done, self._dt_s) and charged_s >= least_s:
            self._go(_CLOSE_PLUS)
        elif hopeless or charged_s > patience_s or self._heat_j > config.resistor_j:
            cause = "a load or a short" if self._flows(seen) else "an open contactor or resistor"
            self._fail(
                f"the link came to {seen.link_v:.4g} V of the pack's {seen.pack_v:.4g} V with "
                f"{abs(seen.current_a):.2g} A flowing, as from {cause}"
            )

    def _close_plus(self, seen: Seen) -> None:
        """A load may empty the link while plus is on its way, so one reading calls it back."""
        if 100 * seen.gap > _SAGGED * self._config.gap_pct:
            self._fail(
                f"the link fell to {seen.link_v:.4g} V of the pack's {seen.pack_v:.4g} V as plus "
                "was closing, as from a load"
            )
        else:
            self._after_travel(seen, _END_PRECHARGE)

    def _end_precharge(self, seen: Seen) -> None:
        if not self._let_go(seen, True):
            self._after_travel(seen, _CLOSED)

    def _while_closed(self, seen: Seen) -> None:
        self._failures = 0
        # A pack at one voltage limit is connected only to be brought back from it.
        wrong_way = self._relief * seen.current_a > self._config.open_below_a
        if self._wrong_way.update(wrong_way, self._dt_s):
            self._refused = True
            self._open()
        else:
            self._let_go(seen, seen.agreed)

    def _let_go(self, seen: Seen, agreed: bool) -> bool:
        """A contactor that has fallen open must not be left to close again by itself."""
        adrift = self._adrift.update(seen.gap > _ADRIFT, self._dt_s)
        if agreed and not adrift:
            return False
        text = f"the link is at {seen.link_v:.4g} V of the pack's {seen.pack_v:.4g} V"
        self._open(Blame("contactor_dropped", text))
        return True

    def _ramp(self, seen: Seen) -> None:
        config = self._config
        waited_s = self._since_s + EPSILON_S - config.ramp_s
        quiet = abs(seen.current_a) <= config.open_below_a
        if waited_s >= (0.0 if quiet else config.open_within_s):
            self._go(_OPEN_PLUS)
        else:
            self._let_go(seen, seen.agreed)

    def _open_plus(self, seen: Seen) -> None:
        """Minus stays closed to show a welded plus now, which would next be closed onto."""
        discharge_s, waited_s = self._config.discharge_s, self._since_s - self._config.travel_s
        if waited_s >= 0 and (discharge_s is None or seen.gap > _FALLEN):
            self._open()
        elif discharge_s is not None and waited_s > discharge_s:
            self._welded(_feeder(seen), seen, f"{discharge_s:g} s after plus was told to open")


def _feeder(seen: Seen) -> str:
    return "plus" if seen.gap < _JOINED else "precharge"


_FEEDBACK = [f"contactors.{name}" for name in Coils._fields]
_MINUS, _BOTH_POLES = Coils(minus=True), Coils(minus=True, plus=True)
_OPEN = Step(ContactorState.OPEN, Coils(), Sequencer._while_open)
_TRY_PRECHARGE = Step(ContactorState.CHECKING, Coils(precharge=True), Sequencer._try_precharge)
_RELEASE = Step(ContactorState.CHECKING, Coils(), Sequencer._release)
_TRY_MINUS = Step(ContactorState.CHECKING, _MINUS, Sequencer._try_minus)
_PRECHARGE = Step(ContactorState.PRECHARGING, Coils(True, True), Sequencer._precharge)
_CLOSE_PLUS = Step(ContactorState.CLOSING, Coils(True, True, True), Sequencer._close_plus)
_END_PRECHARGE = Step(ContactorState.CLOSING, _BOTH_POLES, Sequencer._end_precharge)
_CLOSED = Step(ContactorState.CLOSED, _BOTH_POLES, Sequencer._while_closed)
_RAMP = Step(ContactorState.RAMPING, _BOTH_POLES, Sequencer._ramp)
_OPEN_PLUS = Step(ContactorState.OPENING, _MINUS, Sequencer._open_plus)
