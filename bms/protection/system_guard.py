"""The faults of the bus, the VCU, the actuators and the service itself."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from bms.bus.receiver import Receiver
from bms.config.schema import Config
from bms.protection.fault import Fault, Hits, check_all
from bms.store import Store

# A second BMS or a late tick is a moment's event; it counts for this long.
_REMEMBER_S = 1.0
_ACTUATORS = Hits.SWITCH | Hits.DCDC


class Command(NamedTuple):
    """What the actuators are told. The default is the safe state."""

    close: bool = False
    dcdc_a: float = 0.0


class SystemGuard:
    def __init__(self, config: Config, receiver: Receiver, stores: Sequence[Store]) -> None:
        self._receiver, self._stores, self._tick_s = receiver, stores, config.tick_s
        self._vcu = [receiver.inputs[f"vcu.{name}"] for name in ("ignition", "mode")]
        self._vcu_required = config.vcu.required

        def fault(name: str, hits: Hits) -> Fault:
            return Fault(name, getattr(config.faults, name), hits)

        self._bad_crc, self._bad_counter = fault("bad_crc", Hits(0)), fault("bad_counter", Hits(0))
        self.faults = [
            self._bad_crc,
            self._bad_counter,
            fault("vcu_silent", _ACTUATORS | Hits.PROMISE),
            fault("second_bms", _ACTUATORS | Hits.PROMISE),
            fault("loop_overrun", _ACTUATORS | Hits.PROMISE),
        ]
        if config.battery:
            self._switch = receiver.inputs["switch.feedback"]
            self._switch.min, self._switch.max = 0, 1
            self._dcdc = receiver.inputs["dcdc.feedback"]
            self._mismatch = fault("voltage_mismatch", _ACTUATORS | Hits.PROMISE)
            self.faults += [
                fault("switch_silent", Hits.SWITCH),
                fault("dcdc_silent", Hits.DCDC),
                fault("switch_welded", _ACTUATORS),
                fault("switch_unresponsive", Hits.SWITCH),
                fault("dcdc_not_following", Hits.DCDC),
                self._mismatch,
            ]
        receiver.check_crc = self._bad_crc.rule.enabled
        receiver.check_counter = self._bad_counter.rule.enabled
        receiver.most_errors = 2 * math.ceil(
            max(self._bad_crc.threshold, self._bad_counter.threshold, 0) + 1
        )
        self._rival_s = self._overrun_s = -math.inf
        self._overrun_by_s = 0.0
        self._distrusted: set[str] = set()
        self._at_fault: dict[str, str] = {}

    def saw_rival(self, now_s: float) -> None:
        self._rival_s = now_s

    def saw_tick(self, now_s: float, dt_s: float) -> None:
        if dt_s - self._tick_s >= self._overrun_by_s or now_s - self._overrun_s > _REMEMBER_S:
            self._overrun_s, self._overrun_by_s = now_s, dt_s - self._tick_s

    def check(
        self, now_s: float, dt_s: float, expected: bool, command: Command | None
    ) -> list[Fault]:
        """The faults that changed. `command` is the last one sent; None if we only listen."""
        crc_errors = counter_errors = 0
        if self._receiver.has_errors:
            crc_errors = max(s.crc_errors for s in self._receiver.sources.values())
            counter_errors = max(s.counter_errors for s in self._receiver.sources.values())
        vcu_lateness = max(self._vcu[0].lateness, self._vcu[1].lateness)
        values: list[float | None] = [
            crc_errors,
            counter_errors,
            vcu_lateness if expected and self._vcu_required else 0.0,
            now_s - self._rival_s < _REMEMBER_S,
            self._overrun_by_s,
        ]
        if len(self._stores) > 1:
            values += (self._switch.lateness, self._dcdc.lateness) if expected else (0.0, 0.0)
            values += self._following(command) if command else (None,) * 4
        changed = check_all(self.faults, values, dt_s)
        if crc_errors or counter_errors or self._distrusted:
            self._distrust_sources()
        return changed

    def _following(self, command: Command) -> tuple[float | None, ...]:
        """Welded, unresponsive, converter error and voltage mismatch."""
        (store, battery), position, dcdc_a = self._stores, self._switch.value, self._dcdc.value
        apart_v = None
        if store.voltage_v is not None and battery.voltage_v is not None:
            apart_v = abs(store.voltage_v - battery.voltage_v)
        # Equal voltages prove nothing, as a capacitor holds its own. Current through it does.
        welded_a: float | None = 0.0
        if position is None:
            welded_a = None
        elif not command.close and position:
            welded_a = math.inf
        elif not command.close and apart_v is not None and apart_v < self._mismatch.threshold:
            welded_a = None if dcdc_a is None else abs((battery.current_a or 0.0) - dcdc_a)
        return (
            welded_a,
            None if position is None else command.close and not position,
            None if dcdc_a is None else abs(dcdc_a - command.dcdc_a),
            apart_v if position and command.close else 0.0,
        )

    def _distrust_sources(self) -> None:
        """A trip takes away the readings of the messages at fault, and of no others."""
        names: set[str] = set()
        for fault, count in ((self._bad_crc, "crc_errors"), (self._bad_counter, "counter_errors")):
            if fault.active:
                at_fault = {
                    source.name
                    for source in self._receiver.sources.values()
                    if getattr(source, count) > fault.threshold or source.distrusted
                }
                self._at_fault[fault.name] = ", ".join(sorted(at_fault))
                names |= at_fault if fault.rule.severity == "trip" else set()
        self._receiver.distrust(names)
        self._distrusted = names

    def describe(self, fault: Fault, command: Command | None) -> str:
        """The values behind a fault, for the log."""
        if fault.hits & _ACTUATORS and not fault.hits & Hits.PROMISE and command:
            position = self._switch.value
            switch = "nothing" if position is None else "closed" if position else "open"
            dcdc = "nothing" if self._dcdc.value is None else f"{self._dcdc.value:.1f} A"
            return (
                f"switch told {'closed' if command.close else 'open'}, reports {switch}; "
                f"converter told {command.dcdc_a:.1f} A, reports {dcdc}"
            )
        return self._at_fault.get(fault.name, "")
