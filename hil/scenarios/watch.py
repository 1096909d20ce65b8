"""Holds the bus, and the plant's true values, against a scenario's expectations."""

import math
from collections.abc import Callable, Sequence

from bms.bus.codec import SignalReader, not_available_raws
from bms.bus.frame import Frame
from bms.daemon.canlog import Tick
from bms.dbc import find_signal
from bms.errors import InputError, nearest
from hil.scenarios.pack import TRUTHS
from hil.scenarios.schema import NOT_AVAILABLE, Expectation
from hil.scenarios.values import choices_of, number_for
from hil.system.rig import Rig

_TRUTHS: dict[str, Callable[[Rig], float]] = {
    "plant.store_soc_pct": lambda rig: rig.net.store.soc_pct,
    "plant.battery_soc_pct": lambda rig: rig.net.stores[-1].soc_pct,
    "plant.battery_current_a": lambda rig: rig.net.stores[-1].current_a,
    "plant.store_current_a": lambda rig: rig.net.store.current_a,
    "plant.store_temperature_c": lambda rig: rig.net.store.temperature_c,
    "plant.battery_voltage_v": lambda rig: rig.net.stores[-1].voltage_v,
    "plant.battery_temperature_c": lambda rig: rig.net.stores[-1].temperature_c,
    "plant.voltage_v": lambda rig: rig.net.store.voltage_v,
    "plant.power_w": lambda rig: rig.net.power_w,
    "plant.switch_closed": lambda rig: rig.net.switch.closed,
    "plant.switch_closings": lambda rig: rig.net.switch.closings,
    "plant.dcdc_current_a": lambda rig: rig.net.dcdc.current_a,
    "plant.failed_cranks": lambda rig: rig.tally.failed_cranks,
    "plant.outside_limits_s": lambda rig: rig.tally.outside_limits_s,
} | TRUTHS
# A value from a BMS that has gone silent must not satisfy an expectation for ever.
_STALE_PERIODS = 20


class Probe:
    """The latest value of a signal on the bus, or a true value of the plant."""

    def __init__(self, name: str, rig: Rig) -> None:
        self.name, self._rig = name, rig
        self.choices: dict[float, str] = {}
        self._truth = _TRUTHS.get(name)
        self.may_lack = False
        self._value: float | None = None
        self._seen_s, self._stale_s = -math.inf, math.inf
        self._keys: set[int] = set()
        if self._truth:
            store = rig.net.stores[name.startswith("plant.battery") * -1]
            if (name.endswith("soc_pct") and not store.tells_soc) or (
                name.endswith("temperature_c") and not store.tells_temperature
            ):
                raise InputError(f"{name} cannot be checked, as the FMU has no variable for it")
            self._truth(rig)  # refuses one that this plant has not
        else:
            if name.startswith("plant."):
                raise InputError(f"no value '{name}'; {nearest(name, _TRUTHS)}")
            message, signal = find_signal(rig.harness.messages, name)
            self._keys, period_s = rig.harness.whereabouts(message)
            self._stale_s = max(1.0, _STALE_PERIODS * period_s)
            self.choices = choices_of(signal)
            mapped = (part.mapping for _, part in rig.harness.parts_in(signal))
            blanks = [raw for mapping in mapped for raw in mapping.not_available]
            self._reader = SignalReader(message, signal, blanks)
            self.may_lack = bool(blanks or not_available_raws(signal))

    def take(self, now_s: float, frames: list[Frame]) -> None:
        for key, data in frames:
            if key in self._keys and self._reader.present(data):
                self._value, self._seen_s = self._reader.read(data), now_s

    def catch_up(self, now_s: float, ticks: Sequence[Tick]) -> None:
        """Takes what has been on the bus up to now, which is the time of the last tick."""
        for at_s, to_bms, from_bms in reversed(ticks):
            age_s = ticks[-1][0] - at_s
            if self.heard(now_s) or age_s > self._stale_s:
                break
            self.take(now_s - age_s, to_bms + from_bms)

    def heard(self, now_s: float) -> bool:
        return self._truth is not None or now_s - self._seen_s <= self._stale_s

    @property
    def value(self) -> float | None:
        return float(self._truth(self._rig)) if self._truth else self._value

    def shown(self, value: float | None) -> str:
        if value is None:
            return NOT_AVAILABLE
        return self.choices.get(value, f"{value:.6g}")


class ExpectationWatch:
    """One expectation. `slack_s` is added to its deadline, for the delays of a real bus."""

    def __init__(self, expectation: Expectation, rig: Rig, slack_s: float) -> None:
        self._expect = expectation
        self._probe = Probe(expectation.signal, rig)
        self._near = Probe(expectation.near, rig) if expectation.near else None
        self._wanted = number_for(
            expectation.signal, self._probe.choices, expectation.equals, self._probe.may_lack
        )
        self._from_s = expectation.by_s + slack_s
        self.end_s = max(self._from_s, expectation.end_s)
        self._last: float | None = None
        self._low, self._high = math.inf, -math.inf
        self.done = False
        self.failure: str | None = None

    def catch_up(self, now_s: float, ticks: Sequence[Tick]) -> None:
        """For one that is set up in the middle of a run."""
        for probe in filter(None, (self._probe, self._near)):
            probe.catch_up(now_s, ticks)
        self.take(now_s, [])

    def take(self, now_s: float, frames: list[Frame]) -> None:
        if self.done:
            return
        self._probe.take(now_s, frames)
        if self._near:
            self._near.take(now_s, frames)
        if now_s >= self._from_s:
            if miss := self._miss(now_s):
                expect = self._expect
                when = f"by {expect.by_s:g} s"
                when += "" if expect.until_s is None else f" and until {expect.until_s:g} s"
                self.failure = (
                    f"expected {expect.signal} {miss[0]} {when}; saw {miss[1]} at {now_s:.2f} s"
                )
            self.done = self.failure is not None or now_s >= self.end_s

    def _miss(self, now_s: float) -> tuple[str, str] | None:
        """What was expected and what was seen, if they differ."""
        expect, probe, value = self._expect, self._probe, self._probe.value
        seen = probe.shown(value)
        if not probe.heard(now_s):
            return None if expect.or_unknown else ("on the bus", "no frame")
        if value is None and expect.or_unknown:
            return None
        if expect.equals is not None and not _same(value, self._wanted):
            return f"to be {probe.shown(self._wanted)}", seen
        if value is None:
            return None if expect.equals is not None else ("to be known", seen)
        if expect.above is not None and value <= expect.above:
            return f"above {expect.above:g}", seen
        if expect.below is not None and value >= expect.below:
            return f"below {expect.below:g}", seen
        if self._near and expect.within:
            other = self._near.value
            if other is None or abs(value - other) > expect.within:
                against = f"{seen} against {self._near.shown(other)}"
                return f"within {expect.within:g} of {expect.near}", against
        return self._movement(value)

    def _movement(self, value: float) -> tuple[str, str] | None:
        expect, last, self._last = self._expect, self._last, value
        self._low, self._high = min(self._low, value), max(self._high, value)
        if expect.max_step is not None and last is not None and abs(value - last) > expect.max_step:
            return f"to step by at most {expect.max_step:g}", f"{last:.6g}, then {value:.6g}"
        if expect.max_spread is not None and self._high - self._low > expect.max_spread:
            return (
                f"to vary by at most {expect.max_spread:g}",
                f"{self._low:.6g} to {self._high:.6g}",
            )
        return None


def _same(value: float | None, wanted: float | None) -> bool:
    if value is None or wanted is None:
        return value is wanted
    return math.isclose(value, wanted, abs_tol=1e-9)
