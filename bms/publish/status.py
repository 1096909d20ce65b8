"""The last stage of a tick: all that the service has to tell, and each value's name."""

from collections.abc import Callable, Iterable, Sequence, Set
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from operator import attrgetter

from bms.control.switch import SwitchState
from bms.orders.actuators import Command, PackCommand
from bms.orders.limits import NetLimits
from bms.readings.sample import Sample
from bms.readings.vcu import VcuRequest
from bms.safety.verdict import SEVERITIES, Verdict
from bms.store import StoreState


class State(IntEnum):
    STARTING = 0
    READY = 1
    DERATED = 2
    TRIPPED = 3
    SLEEPING = 4
    STOPPED = 5


class Waiting(IntEnum):
    """Why the VCU cannot draw on the net yet."""

    NOTHING = 0
    INPUTS = 1
    VCU = 2
    IGNITION = 3
    FAULT = 4
    PRECHARGE = 5
    CONTACTORS = 6


_STATE_BY_SEVERITY = {
    SEVERITIES.index("derate"): State.DERATED,
    SEVERITIES.index("trip"): State.TRIPPED,
}


@dataclass(slots=True)
class Status:
    """None is "not available"."""

    state: State
    waiting: Waiting
    stores: Sequence[StoreState | None]
    verdict: Verdict
    command: Command
    switch_state: SwitchState | None
    limits: NetLimits
    pack: PackCommand = field(default_factory=PackCommand)
    # What was read, and the states before the verdict on them; empty before the first tick.
    samples: Sequence[Sample] = ()
    found: Sequence[StoreState | None] = ()
    tick: int = 0
    # For a store's place, the cells whose sense wire the safety layer has seen drift.
    drifted: Callable[[int], Set[int]] = lambda n: frozenset()

    @property
    def faults(self) -> tuple[str, ...]:
        return self.verdict.faults

    @property
    def soc_pct(self) -> float | None:
        """Summed charge over summed capacity."""
        return self._weighed("soc_pct")

    @property
    def sigma_pct(self) -> float | None:
        return self._weighed("sigma_pct")

    def _weighed(self, name: str) -> float | None:
        if len(self.stores) == 1:
            return _of_store(0, name, self)
        total_ah = weighed = 0.0
        for store in self.stores:
            if store is None:
                return None
            total_ah += store.model.capacity_ah
            weighed += store.model.capacity_ah * getattr(store, name)
        return weighed / total_ah


def waiting_for(
    request: VcuRequest, store: StoreState | None, verdict: Verdict, limits: NetLimits
) -> Waiting:
    if limits.offered:
        return Waiting.PRECHARGE if store and store.flat else Waiting.NOTHING
    if not request.ignition:
        return Waiting.IGNITION
    if request.mode is None:
        return Waiting.VCU
    if verdict.ramps_down or not (verdict.limits_ok and verdict.stores[0].trusted):
        return Waiting.FAULT
    return Waiting.CONTACTORS if store else Waiting.INPUTS


def state_of(waiting: Waiting, verdict: Verdict) -> State:
    if waiting == Waiting.IGNITION:
        return State.SLEEPING
    return _STATE_BY_SEVERITY.get(verdict.severity, State.STARTING if waiting else State.READY)


Value = Callable[[Status], float | None]

# Each value's name, and where it is in a status.
_SYSTEM = {
    "state": "state",
    "waiting": "waiting",
    "severity": "verdict.severity",
    "soc_pct": "soc_pct",
    "soc_sigma_pct": "sigma_pct",
    "discharge_energy_wh": "limits.energy_wh.discharge",
    "charge_energy_wh": "limits.energy_wh.charge",
    "expected_discharge_energy_wh": "limits.expected_wh.discharge",
    "expected_charge_energy_wh": "limits.expected_wh.charge",
    "discharge_power_2s_w": "limits.discharge_power_w.short",
    "discharge_power_10s_w": "limits.discharge_power_w.long",
    "charge_power_2s_w": "limits.charge_power_w.short",
    "charge_power_10s_w": "limits.charge_power_w.long",
    "discharge_power_2s_cause": "limits.discharge_cause.short",
    "discharge_power_10s_cause": "limits.discharge_cause.long",
    "charge_power_2s_cause": "limits.charge_cause.short",
    "charge_power_10s_cause": "limits.charge_cause.long",
    "switch_state": "switch_state",
    "switch_command": "command.close",
    "dcdc_enable": "command.dcdc_enable",
    "dcdc_setpoint_a": "command.dcdc_a",
}
# These follow the store's name, and are found in its state.
_EACH_STORE = {
    "soc_pct": "soc_pct",
    "soc_sigma_pct": "sigma_pct",
    "soc_compared_pct": "compared_pct",
    "capacity_pct": "capacity_pct",
    "resistance_pct": "resistance_pct",
    "capacity_sigma_pct": "capacity_sigma_pct",
    "resistance_sigma_pct": "resistance_sigma_pct",
    "current_offset_a": "current_offset_a",
}


def named_values(stores: Iterable[str], faults: Iterable[str]) -> dict[str, Value]:
    values: dict[str, Value] = {name: attrgetter(place) for name, place in _SYSTEM.items()}
    for n, store in enumerate(stores):
        for name, attribute in _EACH_STORE.items():
            values[f"{store}_{name}"] = partial(_of_store, n, attribute)
        for way in ("discharge", "charge"):
            values[f"{store}_{way}_energy_wh"] = attrgetter(f"limits.{store}_energy_wh.{way}")
    return values | {f"fault_{fault}": partial(_is_active, fault) for fault in faults}


def _of_store(n: int, attribute: str, status: Status) -> float | None:
    store = status.stores[n]
    return getattr(store, attribute) if store else None


def _is_active(fault: str, status: Status) -> bool:
    return fault in status.verdict.faults
