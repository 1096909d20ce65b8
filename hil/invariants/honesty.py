"""The invariants of what the BMS says."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from hil.invariants.facts import MESSAGE_PERIOD_S, Facts
from hil.invariants.sensor_faults import SensorFaults
from hil.scores.table import Share

_SIGMAS, _LONGEST_S = 4, 2.0
_SOC_STEP_PCT = 0.01
# The error over the sigma is scored as the mean of this many frames.
_SCORED_FRAMES = 20
_OFFERS = (
    *("DischargePower2s", "DischargePower10s", "ChargePower2s", "ChargePower10s"),
    *("DischargeEnergy", "ChargeEnergy"),
)


class _Silence(NamedTuple):
    from_s: float
    until_s: float
    key: str
    unknown: Sequence[str]
    # Offering nothing is no claim about the store.
    not_offered: Sequence[str]


class DeadInput:
    """No number comes from a dead input."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts = facts
        self._silences: list[_Silence] = []
        for part in facts.parts:
            unknown = (f"{part.title}Soc", "SystemSoc")
            offers = [f"{part.title}DischargeEnergy", f"{part.title}ChargeEnergy"]
            offers += _OFFERS if part is facts.parts[0] else ()
            for quantity in ("current", "voltage", "temperature"):
                self._silences += self._of(part.key(quantity), unknown, offers)
        if facts.config.vcu.required:
            self._silences += self._of("vcu.ignition", (), _OFFERS)

    def _of(self, key: str, unknown: Sequence[str], offers: Sequence[str]) -> Iterator[_Silence]:
        facts, events = self._facts, self._facts.scenario.events
        for event in facts.killers(key) if key in facts.inputs else ():
            # Frames carry no time, so those that waited through a stall look new.
            stalls = (e for e in events if e.bms == "stalled" and e.holds(event.at_s))
            last_s = max((stall.end_s for stall in stalls), default=event.at_s)
            noticed_s = facts.timeout_s(key) + facts.latency_s + MESSAGE_PERIOD_S
            for later in facts.overriding(event, key):
                yield _Silence(
                    last_s + noticed_s, min(later.at_s, event.end_s), key, unknown, offers
                )
                last_s = max(last_s, later.end_s)
            yield _Silence(last_s + noticed_s, event.end_s, key, unknown, offers)

    def check(self) -> str | None:
        facts = self._facts
        for silence in self._silences:
            if silence.from_s < facts.now_s < silence.until_s:
                for name in (*silence.unknown, *silence.not_offered):
                    value = facts.just_said(name)
                    if value or (value is not None and name in silence.unknown):
                        return f"{name} was {value:g} while {silence.key} was dead"
        return None


class Soc:
    """SOC is not beyond four of its sigmas for over 2 s."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts = facts
        self._stores = [
            (f"BMS_{p.title}Soc", p, s) for p, s in zip(facts.parts, sensors, strict=True)
        ]
        if not facts.net.store.tells_soc:
            facts.unchecked.add("the store's SOC, as the plant does not tell it")
            del self._stores[0]
        self._period_s = {part.name: facts.period_s(part.key("current")) for part in facts.parts}
        self._wrong_s = {part.name: 0.0 for part in facts.parts}
        self._errors: dict[str, list[float]] = {part.name: [] for part in facts.parts}
        self._broken_s = min((event.at_s for event in facts.faults()), default=math.inf)
        self._heard_s = {part.name: -math.inf for part in facts.parts}

    def check(self) -> str | None:
        facts = self._facts
        for message, part, sensors in self._stores:
            if sensors.has_misled_soc:
                facts.excuse("soc")
            if message not in facts.fresh:
                continue
            since_s = min(
                facts.now_s - self._heard_s[part.name], max(MESSAGE_PERIOD_S, facts.latency_s)
            )
            self._heard_s[part.name] = facts.now_s
            said_pct, sigma_pct = (facts.said(f"{part.title}Soc{end}") for end in ("", "Sigma"))
            true_pct = min(100.0, max(0.0, part.plant.soc_pct))
            if said_pct is not None and sigma_pct and facts.now_s < self._broken_s:
                self._errors[part.name].append(abs(said_pct - true_pct) / sigma_pct)
                if len(errors := self._errors[part.name]) == _SCORED_FRAMES:
                    facts.samples.append(Share(f"{part.title}SocSigma", fmean(errors)))
                    errors.clear()
            # The charge that flowed while the readings were on their way.
            unseen_s = facts.latency_s + self._period_s[part.name]
            unseen_pct = abs(part.plant.current_a) * unseen_s / 36 / part.plant.capacity_ah
            allowed_pct = _SIGMAS * (sigma_pct or 0.0) + _SOC_STEP_PCT + unseen_pct
            if said_pct is None or abs(said_pct - true_pct) <= allowed_pct + sensors.excused_pct():
                self._wrong_s[part.name] = 0.0
                continue
            self._wrong_s[part.name] += since_s
            if self._wrong_s[part.name] > _LONGEST_S + MESSAGE_PERIOD_S:
                return (
                    f"{part.title}Soc was {said_pct:.1f} ± {sigma_pct or 0:.2f} % against a true "
                    f"{true_pct:.1f} %, and beyond {_SIGMAS} sigma for over {_LONGEST_S:g} s"
                )
        return None
