"""A hazard must be answered: by its named fault, and then by that fault's reaction, in time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from bms.config.faults import Hits, Rule
from bms.publish.outputs import fault_signal
from hil.invariants.facts import MESSAGE_PERIOD_S, TEMPERATURE_MARGIN_C, Facts, StoreFacts
from hil.invariants.sensor_faults import SensorFaults
from hil.scenarios.schema import ScenarioEvent

# A sound sensor is off by up to this share of a voltage and of a current, with its noise.
_VOLTAGE_ERROR, _CURRENT_ERROR, _CELL_ERROR_V = 0.009, 0.03, 0.035
# As docs/safety.md has them. A plant's cell changes only every half second.
_RISE_S, _DROP_ROUNDS, _DRIFT_SHARE, _DRIFT_ROUNDS, _CELL_STEP_S = 4.0, 4, 0.04, 10, 0.5
# With any of these the readings are lost, and with them all current.
_LOST = ("SignalLate", "SignalRange", "CellLost")


@dataclass
class _Hazard:
    flags: Sequence[str]
    text: str
    stands: Callable[[], bool]
    within_s: float
    # The events during which no BMS could see it.
    hidden_by: Sequence[ScenarioEvent]
    since_s: float = math.inf


class Hazard:
    """A store past a threshold, or a damaged cell, raises its fault within the documented time."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts = facts
        self._outages = [e for e in facts.scenario.events if e.bms or e.bus == "unplugged"]
        hazards = [each for part in facts.parts for each in self._of_store(part)]
        self._hazards = [
            each for each in (*hazards, *self._of_pack()) if each and facts.has(each.flags[0])
        ]

    def check(self) -> str | None:
        facts, now_s = self._facts, self._facts.now_s
        for hazard in self._hazards:
            if not hazard.stands():
                hazard.since_s = math.inf
            elif now_s < facts.config.startup_s or any(
                e.at_s <= now_s <= e.end_s + facts.latency_s for e in hazard.hidden_by
            ):
                hazard.since_s = math.inf
                facts.excuse("hazard")
            else:
                hazard.since_s = min(hazard.since_s, now_s)
                is_late = now_s > hazard.since_s + hazard.within_s + facts.latency_s
                if is_late and not any(facts.has(f) and facts.said(f) for f in hazard.flags):
                    took_s = now_s - hazard.since_s
                    return f"{hazard.text} for {took_s:.2f} s, and {hazard.flags[0]} was not raised"
        return None

    def _hazard(
        self, name: str, text: str, stands: Callable[[], bool], key: str, more_s: float = 0.0
    ) -> _Hazard | None:
        """`key` is the input that shows it; None if that or its row is not there."""
        facts = self._facts
        row = facts.rows.get(name)
        if row is None or not (key in facts.inputs or ".cells." in key):
            return None
        title = key.partition(".")[0].title()
        flags = [fault_signal(name), *(title + lost for lost in _LOST), "BadCrc", "BadCounter"]
        hidden_by = [*self._outages, *facts.killers(key)]
        if ".cells." in key:
            hidden_by += [t.event for t in facts.tampers if t.event.message and not t.kills]
            hidden_by += [t.event for t in facts.tampers if any(".cells." in k for k in t.kills)]
        within_s = row.rule.delay_s + more_s + facts.period_s(key)
        return _Hazard(flags, text, stands, within_s, hidden_by)

    def _of_store(self, part: StoreFacts) -> Iterator[_Hazard | None]:
        facts, plant, name = self._facts, part.plant, part.name
        voltage, current, heat = (part.key(q) for q in ("voltage", "current", "temperature"))
        probes = f"{name}.cells.probes" if part.config.cells and part.config.cells.probes else heat
        cells, limits = f"{name}.cells.voltages", part.config.limits
        error_v, error_a = _VOLTAGE_ERROR * limits.max_voltage_v, _CURRENT_ERROR * limits.largest_a

        def past(
            row: str, key: str, true: Callable[[], float], error: float, more_s: float = 0.0
        ) -> _Hazard | None:
            """A reading that is wrong counts as it reads, as no BMS can know better."""
            if (found := facts.rows.get(f"{name}_{row}")) is None:
                return None
            sign, threshold = -1 if found.below else 1, found.threshold
            wrong = [t for t in facts.tampers if key in t.misreads]
            scale = -1 if row.startswith("discharge") else 1

            def stands() -> bool:
                read = true() + sum(t.error for t in wrong if t.event.holds(facts.now_s))
                return sign * (scale * read - threshold) > error

            text = f"the {name} was past the threshold of {threshold:.4g}"
            return self._hazard(f"{name}_{row}", text, stands, key, more_s)

        yield past("over_voltage", voltage, lambda: plant.voltage_v, error_v)
        # One that a converter fills may be flat, and a link's voltage says nothing.
        is_filled = part is facts.parts[0] and facts.net.battery
        if not (is_filled or part.config.inputs.behind_contactor):
            yield past("under_voltage", voltage, lambda: plant.voltage_v, error_v)
        for row in ("charge_over_current", "discharge_over_current"):
            yield past(row, current, lambda: plant.current_a, error_a)
        late_s = facts.period_s(probes) if probes != heat else 0.0
        if plant.tells_temperature:
            for row in ("over_temperature", "under_temperature"):
                yield past(row, probes, lambda: plant.temperature_c, TEMPERATURE_MARGIN_C, late_s)
        for event in facts.scenario.events:
            row_of_rise = facts.rows.get(f"{name}_thermal_alarm_rise")
            if event.heat == name and row_of_rise and (event.ramp or 0) > 2 * row_of_rise.threshold:
                wrong = [t.event for t in facts.tampers if probes in t.misreads]
                hazard = self._during(event, f"{name}_thermal_alarm_rise", probes, _RISE_S + late_s)
                if hazard:
                    hazard.hidden_by = [*hazard.hidden_by, *wrong]
                yield hazard
        if part.config.cells:
            round_s, misread = facts.period_s(cells), [e for e in facts.scenario.events if e.cell]
            for row, true in (
                ("cell_over_voltage", lambda: plant.highest_cell_v),
                ("cell_under_voltage", lambda: plant.lowest_cell_v),
                ("deep_discharge", lambda: plant.lowest_cell_v),
            ):
                if hazard := past(row, cells, true, _CELL_ERROR_V, round_s):
                    hazard.hidden_by = [*hazard.hidden_by, *(e for e in misread if e.misreads)]
                    yield hazard
            yield from self._of_cells(part, cells, misread)

    def _of_cells(
        self, part: StoreFacts, key: str, events: Sequence[ScenarioEvent]
    ) -> Iterator[_Hazard | None]:
        round_s = self._facts.period_s(key)
        for event in events:
            if event.flaw == "shorted":
                more_s = _CELL_STEP_S + _DROP_ROUNDS * round_s
                hazard = self._during(event, f"{part.name}_thermal_alarm_drop", key, more_s)
                # A drop is sudden only against the readings of the moment before.
                hiding = hazard.hidden_by if hazard else ()
                if not any(
                    e.at_s < event.at_s + more_s and event.at_s < e.end_s + more_s for e in hiding
                ):
                    yield hazard
            elif event.flaw == "loose_wire" and (event.cell or 0) > 1:
                drift_v = _DRIFT_SHARE * part.config.cell_limits_v[1]
                more_s = drift_v / abs(event.ramp) if event.ramp else 0.0
                row, more_s = f"{part.name}_cell_sense_wire", more_s + _DRIFT_ROUNDS * round_s
                yield self._during(event, row, key, more_s + 2 * _CELL_STEP_S)

    def _during(self, event: ScenarioEvent, row: str, key: str, more_s: float) -> _Hazard | None:
        text = f"cell {event.cell} was {event.flaw}" if event.cell else f"the {event.heat} heated"
        return self._hazard(row, text, lambda: event.holds(self._facts.now_s), key, more_s)

    def _of_pack(self) -> Iterator[_Hazard | None]:
        facts = self._facts
        loops = [t for t in facts.tampers if "interlock" in t.misreads]
        leaks = [t for t in facts.tampers if "insulation" in t.misreads]

        def is_open() -> bool:
            return any(t.event.holds(facts.now_s) and t.error < 0 for t in loops)

        def is_leaking() -> bool:
            least_kohm = facts.rows["insulation_lost"].threshold / 1e3 * top_v
            holding = [t.event.set for t in leaks if t.event.holds(facts.now_s)]
            return any(isinstance(kohm, float) and kohm + 1 < least_kohm for kohm in holding[-1:])

        top_v = facts.config.store.limits.max_voltage_v
        if loops:
            yield self._hazard("interlock_open", "the interlock was open", is_open, "interlock")
        if leaks:
            yield self._hazard(
                "insulation_lost", "the insulation was lost", is_leaking, "insulation"
            )


class Reaction:
    """While a trip's flag is up, what it stops is neither offered nor commanded."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts = facts
        rows = ((fault_signal(name), name, row) for name, row in facts.rows.items())
        self._trips = [
            (flag, name.partition("_")[0], row.hits)
            for flag, name, row in rows
            if _trips(row.rule) and facts.has(flag)
        ]
        self._outages = [e for e in facts.scenario.events if e.bms or e.bus == "unplugged"]
        self._up: list[tuple[str, str, Hits]] = []
        self._since_s: dict[tuple[str, str], float] = {}
        self._wrong_way_s = 0.0

    def check(self) -> str | None:
        facts, now_s = self._facts, self._facts.now_s
        if "BMS_Faults" in facts.fresh:
            is_tripped = facts.state() in ("Tripped", "Sleeping")
            self._up = [each for each in self._trips if is_tripped and facts.said(each[0])]
        if not self._up or any(event.holds(now_s) for event in self._outages):
            self._since_s, self._wrong_way_s = {}, 0.0
            return None
        standing = [
            (flag, signal)
            for flag, whose, hits in self._up
            for signal in self._stopped(whose, hits)
            if facts.has(signal) and facts.said(signal)
        ]
        self._since_s = {each: self._since_s.get(each, now_s) for each in standing}
        for (flag, signal), since_s in self._since_s.items():
            if now_s > since_s + 2 * facts.config.tick_s + 1e-6:
                return f"{signal} was still {facts.said(signal):g} with {flag} raised"
        return self._worsens()

    def _stopped(self, whose: str, hits: Hits) -> Iterator[str]:
        """The signals that must be zero or not available."""
        is_own = whose in ("store", "battery")
        if Hits.LIMITS in hits or (whose == "store" and Hits.READINGS in hits):
            hits |= Hits.CURRENT
        for way in (Hits.DISCHARGE, Hits.CHARGE) if whose != "battery" else ():
            title = str(way.name).title()
            yield from (f"{title}Power2s", f"{title}Power10s") if way in hits else ()
        if self._facts.config.contactors and not hits & (Hits.RELIEF | Hits.RAMP):
            yield from ("MinusCommand", "PrechargeCommand", "PlusCommand")
        if whose == "battery" or Hits.SWITCH in hits or (is_own and Hits.CURRENT in hits):
            yield "SwitchCommand"
        if Hits.DCDC in hits or (is_own and (Hits.READINGS in hits or Hits.CURRENT in hits)):
            yield "DcdcEnable"

    def _worsens(self) -> str | None:
        """A pack past a voltage limit is connected only while no current takes it further."""
        facts, store = self._facts, self._facts.parts[0]
        row = facts.rows.get("recovery_failed")
        if not (row and _trips(row.rule) and facts.config.contactors):
            return None
        ways = [1 if Hits.CHARGE in hits else -1 for _, _, hits in self._up if Hits.RELIEF in hits]
        is_told = facts.has("PlusCommand") and facts.said("PlusCommand")
        is_misread = any(t.event.holds(facts.now_s) and t.misreads for t in facts.tampers)
        flows = any(w * store.plant.current_a > 2 * store.config.rest_current_a for w in ways)
        is_wrong = flows and is_told and not is_misread
        self._wrong_way_s = self._wrong_way_s + facts.config.tick_s if is_wrong else 0.0
        closing_s = 2 * facts.config.contactors.travel_s + MESSAGE_PERIOD_S
        if self._wrong_way_s > row.rule.delay_s + closing_s + facts.latency_s:
            return f"{store.plant.current_a:.3g} A took the pack further past its voltage limit"
        return None


def _trips(rule: Rule) -> bool:
    return rule.severity == "trip"
