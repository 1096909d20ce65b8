"""The evidence for the faults of a whole pack: cells, contactors, interlock and insulation."""

import math
from collections.abc import Mapping

from bms.bus.receiver import Reading
from bms.coils import Coils, Connection
from bms.config.schema import Config
from bms.protection.fault import Evidence
from bms.protection.guard import Quantity, lost
from bms.readings.cells import CellSample, Values
from bms.store import StoreState
from bms.store.cells.states import CellStates, Finding

CELL_QUANTITIES = {
    "cells_lost": Quantity("a cell or a probe has no reading"),
    "loose_wires": Quantity("a sense wire is broken"),
    "findings": Quantity("a cell stands out"),
}
_CONTACTOR_QUANTITIES = {
    **{f"{name}_welded": Quantity(f"{name} conducts when told to open") for name in Coils._fields},
    **{f"{name}_stuck_open": Quantity(f"{name} does not close") for name in Coils._fields},
    "precharge_failed": Quantity("precharge has failed"),
    "contactor_dropped": Quantity("a contactor has opened by itself"),
}
_SILENCE = {"contactors_silence": Quantity("an input of the contactors is missing")}
_INTERLOCK = {"interlock_open": Quantity("the interlock loop is open, or not reported")}
_INSULATION = {
    "insulation_ohm_per_v": Quantity("the insulation", "Ω/V"),
    "insulation_silence": Quantity("the insulation's reading is missing"),
}


class CellEvidence:
    def __init__(self) -> None:
        self._awake_s, self._was_whole = 0.0, False
        self._states: CellStates | None = None
        self._wires = 0

    def of(
        self, dt_s: float, cells: CellSample, state: StoreState | None, awaited_since_s: float
    ) -> Evidence:
        """A monitor that is starting has the start-up time, and one time-out at least."""
        self._cells = cells
        arrays: list[Values] = [each for each in cells if each]
        unknown = sum(len(each.unknown) for each in arrays)
        awake = awaited_since_s < math.inf
        self._awake_s = self._awake_s + dt_s if awake else 0.0
        self._was_whole = awake and (self._was_whole or not unknown)
        if unknown and not self._was_whole:
            overdue = (each for each in arrays if self._awake_s > each.timeout_s)
            unknown = sum(len(each.unknown) for each in overdue if awaited_since_s == -math.inf)
        if state and state.cells and state.cells is not self._states:
            self._states = state.cells
            self._wires = list(state.cells.findings.values()).count(Finding.SENSE_WIRE)
        return {
            "cells_lost": unknown,
            "loose_wires": self._wires if self._states else None,
            "findings": len(self._states.findings) if self._states else None,
        }

    def describe(self, value: str) -> str:
        """For the fault that watches this value."""
        if value in ("loose_wires", "findings") and self._states:
            return self._states.describe()
        voltages, probes = self._cells
        return ", ".join([voltages.describe("V"), *([probes.describe("°C")] if probes else [])])


class PackEvidence:
    def __init__(self, config: Config) -> None:
        self.quantities = (
            (_CONTACTOR_QUANTITIES | _SILENCE if config.contactors else {})
            | (_INTERLOCK if config.interlock else {})
            | (_INSULATION if config.insulation else {})
        )
        self._keys = [".".join(k) for k, _ in config.mapped_inputs() if k[0] == "contactors"]
        self._highest_v = config.store.limits.max_voltage_v

    def of(
        self, inputs: Mapping[str, Reading], told: Connection | None, awaited_since_s: float
    ) -> Evidence:
        """`told` is what the contactors were last sent; None if we only listen."""
        self._inputs, self._told = inputs, told
        evidence: dict[str, float | None] = {}
        if self._keys:
            silences = [lost(inputs[key], awaited_since_s) for key in self._keys]
            evidence["contactors_silence"] = max(silences)
            evidence |= self._following(told) if told else dict.fromkeys(_CONTACTOR_QUANTITIES)
        if loop := inputs.get("interlock"):
            evidence["interlock_open"] = loop.value == 0 or lost(loop, awaited_since_s) > 1
        if insulation := inputs.get("insulation"):
            kohm = insulation.value
            evidence["insulation_ohm_per_v"] = (
                None if kohm is None else 1e3 * kohm / self._highest_v
            )
            evidence["insulation_silence"] = lost(insulation, awaited_since_s)
        return evidence

    def _following(self, told: Connection) -> Evidence:
        """The feedback is checked in every state. The sequence adds what the link has shown."""
        evidence: dict[str, float | None] = dict.fromkeys(_CONTACTOR_QUANTITIES, False)
        for (key, welded, stuck), close in zip(_NAMES, told.coils, strict=True):
            closed = self._inputs[key].value if key in self._inputs else close
            if closed != close:
                evidence[stuck if close else welded] = None if closed is None else True
        if told.blame:
            evidence[told.blame.fault] = True
        return evidence

    def describe(self, value: str) -> str:
        """For the fault that watches this value."""
        if self._told and self._told.blame and self._told.blame.fault == value:
            return self._told.blame.text
        keys = [key for key in ("interlock", "insulation") if value.startswith(key)] or self._keys
        return ", ".join(
            f"{key.split('.')[-1]} {self._inputs[key].describe(_UNITS.get(key, ''))}"
            for key in keys
        )


_NAMES = [(f"contactors.{n}", f"{n}_welded", f"{n}_stuck_open") for n in Coils._fields]
_UNITS = {"insulation": "kΩ", "contactors.link_voltage": "V"}
