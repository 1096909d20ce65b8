"""The invariants that keep a BMS from being safe by doing nothing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hil.invariants.facts import TEMPERATURE_MARGIN_C, Facts, StoreFacts
from hil.invariants.sensor_faults import SensorFaults
from hil.plant.store import PlantError

# A cause has been gone this long when the clear comes, and service is back this long after it.
SETTLE_S, RETURN_S = 5.0, 5.0
# A store that can hold this share of its current limit for this long must be offered,
_ABLE, _ABLE_S = 0.25, 10.0
# with at least this share of it.
_USEFUL = 0.05
# The BMS's idea of the battery's SOC may be this far below the truth, with its margin.
_SOC_MARGIN_PCT = 15.0


def _rests_within_limits(part: StoreFacts) -> bool:
    limits = part.config.limits
    within = limits.min_voltage_v <= part.plant.voltage_v <= limits.max_voltage_v
    return within and max(part.cell_beyond_v(sign) for sign in (-1, 1)) <= 0


def _sound(facts: Facts) -> bool:
    """Whether the stores give no cause for a trip. A flat one that can be precharged gives none."""
    store = facts.parts[0]
    flat = bool(facts.net.battery) and store.plant.voltage_v < store.config.limits.min_voltage_v
    return all(
        part.temperate() and (_rests_within_limits(part) or (flat and part is store))
        for part in facts.parts
    )


class FalseTrip:
    """A healthy system never trips."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts = facts
        first_fault_s = min((event.at_s for event in facts.faults()), default=math.inf)
        self._healthy_until_s = first_fault_s if _sound(facts) else -math.inf

    def check(self) -> str | None:
        facts = self._facts
        if "BMS_Faults" not in facts.fresh or facts.now_s >= self._healthy_until_s:
            return None
        if not facts.was_healthy or not all(part.temperate() for part in facts.parts):
            self._healthy_until_s = facts.now_s
        elif facts.state() == "Tripped" and facts.flags() != "no flag":
            return f"a healthy system tripped with {facts.flags()}"
        return None


class Clearable:
    """Once the causes are gone, one clear brings it back to useful service."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts, events = facts, facts.scenario.events
        gone_s = max((e.end_s for e in events if e.vcu != "clear_faults"), default=-math.inf)
        clears_s = (event.at_s for event in events if event.vcu == "clear_faults")
        self._clear_s = min(
            (s for s in clears_s if s >= gone_s + SETTLE_S - 1e-6), default=math.inf
        )
        # After an open interlock the pack rightly waits until the VCU has asked anew.
        opened_s = [t.event.end_s for t in facts.tampers if "interlock" in t.misreads]
        asked = (e for e in events if e.vcu == "disconnect" or e.ignition is False)
        if facts.config.contactors and opened_s and all(e.end_s <= max(opened_s) for e in asked):
            self._clear_s = math.inf
        # What has been lacking ever since the clear.
        self._lacking: dict[str, str] | None = None

    def check(self) -> str | None:
        facts = self._facts
        if facts.now_s < self._clear_s:
            return None
        if facts.now_s < self._clear_s + RETURN_S:
            if self._lacking is None or (self._lacking and "BMS_Status" in facts.fresh):
                now = dict(self._lacks()) if _sound(facts) else {}
                before = now if self._lacking is None else self._lacking
                self._lacking = {key: text for key, text in now.items() if key in before}
            return None
        # What came back and went again is not back.
        lacking = self._lacking or {}
        store = facts.parts[0]
        is_flat = store.plant.voltage_v < store.config.limits.min_voltage_v
        if facts.state() == "Tripped" and _sound(facts) and not is_flat:
            lacking["state"] = f"it was Tripped with {facts.flags()}"
        self._clear_s = math.inf
        return f"{RETURN_S:g} s after the clear, {'; '.join(lacking.values())}" if lacking else None

    def _lacks(self) -> Iterator[tuple[str, str]]:
        facts, store = self._facts, self._facts.parts[0]
        if store.plant.voltage_v < store.config.limits.min_voltage_v:
            spare_pct = facts.net.stores[-1].soc_pct - facts.config.strategy.battery_min_soc_pct
            if spare_pct > _SOC_MARGIN_PCT and facts.net.dcdc.current_a >= 0:
                yield "precharge", f"the store was left at {store.plant.voltage_v:.3g} V"
            return
        if facts.state() != "Ready":
            yield "state", f"it was {facts.state()} with {facts.flags()}"
        for part in facts.parts:
            if facts.said(f"{part.title}Soc") is None:
                yield part.name, f"{part.title}Soc was not available"
        limits = store.config.limits
        for name, most_a in (
            ("Discharge", -limits.max_discharge_a),
            ("Charge", limits.max_charge_a),
        ):
            offered_w = facts.said(f"{name}Power2s") or 0.0
            if offered_w < _USEFUL * abs(most_a) * store.plant.voltage_v and _able(store, most_a):
                yield name, f"{name}Power2s was only {offered_w:g} W"


def _able(part: StoreFacts, most_a: float) -> bool:
    limits, inside_c = part.config.limits, part.inside_c(1 if most_a > 0 else -1)
    if (trial := part.plant.branch()) is None:
        return False
    try:
        trial.step(_ABLE * most_a, _ABLE_S)
    except PlantError:
        return False
    within = _rests_within_limits(replace(part, plant=trial))
    return within and 0 < trial.soc_pct < 100 and inside_c > limits.taper_c + TEMPERATURE_MARGIN_C
