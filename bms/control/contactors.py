"""Connects the pack: weld checks, precharge and plus. It opens gently, or at once on a trip."""

import math
from collections.abc import Callable
from typing import NamedTuple

from bms.common.timing import EPSILON_S, Dwell
from bms.config.pack import Contactors
from bms.orders.actuators import Blame, Coils, Connection, ContactorState
from bms.readings.sample import Readings
from bms.safety.reclosing import is_requested
from bms.safety.verdict import Verdict

# Shares of the pack's voltage. The link has risen or fallen; it is joined with no resistor
# between; it is adrift; and what may be left of the gap after two time constants.
_RISEN, _FALLEN, _JOINED, _ADRIFT, _SLOW = 0.1, 0.2, 0.05, 0.1, 0.6
_ADRIFT_S, _DONE_S = 0.1, 0.05
# A link that rises with only minus closed is watched this long. Through the resistor, it takes
# at least this share of the time that its configured capacitance should.
_NAMING_S, _QUICKEST = 0.2, 0.5
# A precharge is undone once the gap is this many times what it had to come within.
_SAGGED = 1.5
# The link may take this many times as long as its configured capacitance should.
_PATIENCE = 2.5
# A sensor may be wrong, so precharge takes its calculated time in any case, up to this.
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
        self._relief = 0
        # While a weld is being named: the link as it was first seen to have risen.
        self._risen: Seen | None = None
        self._done, self._adrift = Dwell(_DONE_S), Dwell(_ADRIFT_S)

    def control(self, readings: Readings, verdict: Verdict, ready: bool) -> Connection:
        """It begins to close only if it is `ready`, which is when there are limits to offer."""
        config = self._config
        wanted = bool(is_requested(readings)) and not verdict.ramps_down
        # Time lost in a stall is not time spent watching a step.
        stalled = readings.dt_s > _STALL_SHARE * config.command_timeout_s
        self._dt_s = 0.0 if stalled else readings.dt_s
        self._since_s += self._dt_s
        self._heat_j = max(0.0, self._heat_j - config.resistor_w * readings.dt_s)
        seen = self._look(readings)
        tripped = not verdict.pack_ok or verdict.relief not in (0, self._relief)
        self._relief = verdict.relief
        if self._risen:
            self._name_weld(self._risen, seen)
        if tripped:
            self._open()
        elif seen is None or stalled:
            self._open(_blind(readings, stalled) if wanted else None)
        elif self._take_request(wanted and (ready or self._step is not _OPEN), seen):
            self._step.run(self, seen)
        if self._since_s > _VERDICT_S:
            self._blame = None
        step = self._step
        state = ContactorState.WAITING if step is _OPEN and wanted else step.state
        return Connection(state, step.coils, self._share(), self._blame)

    def _look(self, readings: Readings) -> Seen | None:
        """None unless every input is known."""
        inputs = readings.inputs
        link_v, loop = inputs["contactors.link_voltage"].value, inputs.get("interlock")
        positions = [
            (inputs[key].value, told)
            for key, told in zip(_FEEDBACK, self._step.coils, strict=True)
            if key in inputs
        ]
        sample = readings.samples[0]
        pack_v, current_a = sample.voltage_v, sample.current_a
        if pack_v is None or current_a is None or link_v is None:
            return None
        if not sample.complete or (loop and loop.value is None):
            return None
        if any(position is None for position, _ in positions):
            return None
        dt_s = self._dt_s
        self._current_a += (current_a - self._current_a) * dt_s / (dt_s + _SMOOTHING_S)
        if self._step is _OPEN and self._since_s > self._config.travel_s:
            # A traction sensor's offset is as large as the current that ends a precharge.
            self._zero_a += (current_a - self._zero_a) * dt_s / (dt_s + _ZERO_S)
        agreed = all(position == told for position, told in positions)
        return Seen(pack_v, link_v, self._current_a - self._zero_a, agreed)

    def _take_request(self, wanted: bool, seen: Seen) -> bool:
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
            self._adrift.held_s = 0.0

    def _fail(self, text: str) -> None:
        self._failures = (self._failures + 1) % self._config.tries
        if self._failures:
            self._open(Blame("precharge_aborted", text))
        else:
            text = f"{self._config.tries} time(s) in a row; the last time, {text}"
            self._open(Blame("precharge_failed", text))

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

    def _name_weld(self, first: Seen, seen: Seen | None) -> None:
        """Plus brings the link up at once, but a filtered voltmeter shows that late."""
        least_gap = first.gap * math.exp(-self._since_s / (_QUICKEST * self._config.tau_s))
        if seen and seen.gap < 2 * _JOINED and seen.gap <= least_gap:
            self._risen, self._blame = None, _welded("plus", seen, "with only minus closed")
        elif self._since_s > _NAMING_S:
            self._risen, self._blame = None, _welded("precharge", first, "with only minus closed")

    def _while_open(self, seen: Seen) -> None:
        config = self._config
        rested = self._since_s + EPSILON_S >= max(config.retry_s, config.travel_s)
        cool = self._heat_j <= config.resistor_j / 2
        if rested and cool and seen.agreed and not (self._blame or self._risen):
            self._go(_TRY_PRECHARGE)

    def _try_precharge(self, seen: Seen) -> None:
        if self._fed(seen):
            self._open(_welded("minus", seen, "with only precharge closed"))
        else:
            self._after_travel(seen, _RELEASE)

    def _release(self, seen: Seen) -> None:
        self._after_travel(seen, _TRY_MINUS)

    def _try_minus(self, seen: Seen) -> None:
        if self._fed(seen):
            self._open()
            self._risen = seen
            self._name_weld(seen, seen)
        else:
            self._after_travel(seen, _PRECHARGE)

    def _precharge(self, seen: Seen) -> None:
        config, ohm = self._config, self._config.precharge_ohm
        # Whatever a sensor says, no more than the pack's voltage can be across it.
        across_v = min(seen.pack_v, max(seen.gap * seen.pack_v, abs(seen.current_a) * ohm))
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
            name = "plus" if seen.gap < _JOINED else "precharge"
            self._open(_welded(name, seen, f"{discharge_s:g} s after plus was told to open"))


def _welded(name: str, seen: Seen, when: str) -> Blame:
    text = f"the link is at {seen.link_v:.4g} V of the pack's {seen.pack_v:.4g} V {when}"
    return Blame(f"{name}_welded", text)


def _blind(readings: Readings, stalled: bool) -> Blame:
    if stalled:
        return Blame("opened_blind", f"the service stalled for {readings.dt_s:.2g} s")
    unknown = ", ".join(key for key, reading in readings.inputs.items() if reading.value is None)
    return Blame("opened_blind", f"{unknown or 'a cell or a probe'} had no value")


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
