"""The evidence for the faults of the bus, the VCU, the actuators and the service itself."""

import math
from collections.abc import Mapping

from bms.bus.receiver import Errors, Reading
from bms.common.quick import greater, lesser
from bms.common.timing import MovingRange
from bms.config.faults import Hits
from bms.config.schema import Config
from bms.orders.actuators import Command, Connection
from bms.readings.sample import Readings
from bms.safety.fault import Evidence, Fault
from bms.safety.guard import Guard, Quantity, lost
from bms.safety.pack_evidence import PackEvidence
from bms.safety.reclosing import RECLOSING_QUANTITIES, Reclosing

# A second BMS or a late tick is a moment's event; it counts for this long.
_REMEMBER_S = 1.0
# A converter may follow any set point of this long ago. It may also be off by this share of it,
# and saturate at this share of its largest current.
_DCDC_LAG_S, _DCDC_GAIN, _DCDC_SATURATES = 0.3, 0.05, 0.6
_QUANTITIES = {
    "crc_errors": Quantity("the net count of wrong CRCs", "frames"),
    "counter_errors": Quantity("the net count of wrong counters", "frames"),
    "vcu_silence": Quantity("the VCU's request is missing"),
    "rival": Quantity("another node sends this service's messages"),
    "overrun_s": Quantity("a tick's delay", "s"),
    "control_failed": Quantity("the strategy or the limits have failed", reported=True),
}
_HYBRID_QUANTITIES = {
    "switch_silence": Quantity("the switch's feedback is missing"),
    "dcdc_silence": Quantity("the converter's feedback is missing"),
    "weld_a": Quantity("the current through the open switch", "A"),
    "stays_open": Quantity("the switch does not close"),
    "dcdc_error_a": Quantity("the converter's distance from its set point", "A"),
    "mismatch_v": Quantity("the voltage across the closed switch", "V"),
}
_NOT_IN_COMMAND = dict.fromkeys(("weld_a", "stays_open", "dcdc_error_a", "mismatch_v"))


class SystemGuard(Guard):
    def __init__(self, config: Config) -> None:
        self._is_hybrid = config.battery is not None
        quantities = _QUANTITIES | (_HYBRID_QUANTITIES if self._is_hybrid else {})
        self._pack = PackEvidence(config)
        self.reclosing = Reclosing(config) if config.contactors else None
        quantities |= self._pack.quantities | (RECLOSING_QUANTITIES if self.reclosing else {})
        super().__init__(config.faults, quantities)
        self._failure = ""
        self._tick_s, self._vcu_required = config.tick_s, config.vcu.required
        self._joined_v = config.faults.voltage_mismatch.threshold or 0.0
        self._rival_s = self._overrun_s = -math.inf
        self._overrun_by_s, self._too_late_s = 0.0, self.faults["loop_overrun"].threshold
        self._told, self._most_a = MovingRange(_DCDC_LAG_S), config.dcdc.max_current_a

    def evidence(
        self,
        readings: Readings,
        command: Command | None,
        awaited_since_s: float,
        connection: Connection | None,
    ) -> dict[str, float | None]:
        """`command` is the last one sent; None if we only listen."""
        self._readings, self._command = readings, command
        now_s, inputs, errors = readings.now_s, readings.inputs, readings.errors
        if readings.rival:
            self._rival_s = now_s
        late_s = readings.dt_s - self._tick_s
        is_news = late_s >= self._overrun_by_s or late_s > self._too_late_s
        if is_news or now_s - self._overrun_s > _REMEMBER_S:
            self._overrun_s, self._overrun_by_s = now_s, late_s
        vcu_silence = 0.0
        if self._vcu_required:
            ignition, mode = inputs["vcu.ignition"], inputs["vcu.mode"]
            vcu_silence = greater(lost(ignition, awaited_since_s), lost(mode, awaited_since_s))
        evidence: dict[str, float | None] = {
            "crc_errors": max(errors.crc.values()) if errors.crc else 0.0,
            "counter_errors": max(errors.counter.values()) if errors.counter else 0.0,
            "vcu_silence": vcu_silence,
            "rival": 1.0 if now_s - self._rival_s < _REMEMBER_S else 0.0,
            "overrun_s": self._overrun_by_s,
        }
        if self._pack.quantities:
            evidence |= self._pack.of(inputs, connection, awaited_since_s)
        if self._is_hybrid:
            switch, dcdc = inputs["switch.feedback"], inputs["dcdc.feedback"]
            evidence["switch_silence"] = lost(switch, awaited_since_s)
            evidence["dcdc_silence"] = lost(dcdc, awaited_since_s)
            self._told.add(readings.dt_s, command.dcdc_a if command else 0.0)
            if command:
                evidence |= self._following(command, switch.value, dcdc.value, inputs)
            else:
                evidence |= _NOT_IN_COMMAND
        return evidence

    def reported(self, control_failure: str) -> Evidence:
        self._failure = control_failure
        return {"control_failed": 1.0 if control_failure else 0.0}

    def _following(
        self,
        command: Command,
        position: float | None,
        dcdc_a: float | None,
        inputs: Mapping[str, Reading],
    ) -> Evidence:
        store_v = inputs["store.inputs.voltage"].value
        battery_v = inputs["battery.inputs.voltage"].value
        apart_v = None if store_v is None or battery_v is None else abs(store_v - battery_v)
        # Equal voltages prove nothing, as a capacitor holds its own. Current through it does.
        weld_a: float | None = 0.0
        close = command.close
        if position is None:
            weld_a = None
        elif not close and position:
            weld_a = math.inf
        elif not close and apart_v is not None and apart_v < self._joined_v:
            weld_a = self._unexplained_a(inputs["battery.inputs.current"].value, dcdc_a)
        return {
            "weld_a": weld_a,
            "stays_open": None if position is None else 1.0 if close and not position else 0.0,
            "dcdc_error_a": None if dcdc_a is None else self._dcdc_error_a(dcdc_a),
            "mismatch_v": apart_v if position and close else 0.0,
        }

    def _unexplained_a(self, battery_a: float | None, dcdc_a: float | None) -> float | None:
        """The converter's feedback is older than the battery's current, which may be moving."""
        if battery_a is None or dcdc_a is None:
            return None
        least_a, most_a = lesser(dcdc_a, self._told.least), greater(dcdc_a, self._told.most)
        return _outside(battery_a, least_a, most_a)

    def _dcdc_error_a(self, dcdc_a: float) -> float:
        least_a, most_a = self._told.least, self._told.most
        saturated_a = _DCDC_SATURATES * self._most_a
        least_a = lesser(least_a - _DCDC_GAIN * abs(least_a), saturated_a)
        most_a = greater(most_a + _DCDC_GAIN * abs(most_a), -saturated_a)
        return _outside(dcdc_a, least_a, most_a)

    def distrusted(self, errors: Errors, before: frozenset[str]) -> frozenset[str]:
        """A trip takes away the readings of the messages at fault, and of no others."""
        names: set[str] = set()
        for name, counts in (("bad_crc", errors.crc), ("bad_counter", errors.counter)):
            fault = self.faults[name]
            if fault.active and fault.rule.severity == "trip":
                names |= before | {m for m, count in counts.items() if count > fault.threshold}
        return frozenset(names)

    def circumstances(self, fault: Fault) -> str:
        inputs, errors, value = self._readings.inputs, self._readings.errors, fault.watch.value
        if value in ("crc_errors", "counter_errors"):
            counts = errors.crc if value == "crc_errors" else errors.counter
            return ", ".join(sorted(m for m, count in counts.items() if count > fault.threshold))
        if value == "vcu_silence":
            return ", ".join(f"{n} {inputs[f'vcu.{n}'].describe()}" for n in ("ignition", "mode"))
        if value == "control_failed":
            return self._failure
        if self.reclosing and value in RECLOSING_QUANTITIES:
            return self.reclosing.describe(value)
        if value in self._pack.quantities:
            return self._pack.describe(value)
        if Hits.LIMITS in fault.watch.hits:
            return ""
        switch = f"switch reports {inputs['switch.feedback'].describe()}"
        dcdc = f"converter reports {inputs['dcdc.feedback'].describe('A')}"
        if command := self._command:
            switch += f", told {'1 (closed)' if command.close else '0 (open)'}"
            dcdc += f", told {command.dcdc_a:.1f} A"
        return f"{switch}; {dcdc}"


def _outside(value: float, least: float, most: float) -> float:
    return least - value if value < least else value - most if value > most else 0.0
