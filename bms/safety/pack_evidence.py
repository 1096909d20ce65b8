"""The evidence for the faults of a pack's contactors, interlock and insulation."""

from collections.abc import Mapping

from bms.bus.receiver import Reading
from bms.common.quick import greater
from bms.config.schema import Config
from bms.orders.actuators import Coils, Connection
from bms.safety.fault import Evidence
from bms.safety.guard import Quantity, lost

_CONTACTOR_QUANTITIES = {
    **{f"{name}_welded": Quantity(f"{name} conducts when told to open") for name in Coils._fields},
    **{f"{name}_stuck_open": Quantity(f"{name} does not close") for name in Coils._fields},
    "precharge_failed": Quantity("precharge has failed"),
    "contactor_dropped": Quantity("a contactor has opened by itself"),
    "opened_blind": Quantity("the contactors could not be watched, and were opened"),
    "precharge_aborted": Quantity("a try to connect has failed"),
}
_NOT_IN_COMMAND = dict.fromkeys(_CONTACTOR_QUANTITIES)
_SILENCE = {"contactors_silence": Quantity("an input of the contactors is missing")}
_INTERLOCK = {"interlock_open": Quantity("the interlock loop is open, or not reported")}
_INSULATION = {
    "insulation_ohm_per_v": Quantity("the insulation", "Ω/V"),
    "insulation_silence": Quantity("the insulation's reading is missing"),
}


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
            longest = 0.0
            for key in self._keys:
                longest = greater(longest, lost(inputs[key], awaited_since_s))
            evidence["contactors_silence"] = longest
            evidence |= self._following(told) if told else _NOT_IN_COMMAND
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
