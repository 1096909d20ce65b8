"""Which of the status's named values each signal of hess.dbc carries."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus.sender import Layout
from bms.dbc import find_message
from bms.limits.limiter import ENERGY_SLOT, POWER_SLOT
from bms.publish.status import Status

_SOC_SLOT, _STATUS_SLOT, _HEALTH_SLOT = 3, 7, 9


class _Row(NamedTuple):
    slot: int
    signals: dict[str, str]
    round_down: bool = False
    part: Callable[[Status], object] | None = None


_COMMAND = {
    "BMS_Command": _Row(
        0,
        {
            "SwitchCommand": "switch_command",
            "DcdcEnable": "dcdc_enable",
            "DcdcSetpoint": "dcdc_setpoint_a",
        },
    )
}
_SYSTEM = {
    "BMS_Status": _Row(
        _STATUS_SLOT,
        {
            "State": "state",
            "SwitchState": "switch_state",
            "WorstSeverity": "severity",
            "Waiting": "waiting",
        },
    ),
    "BMS_DischargeLimits": _Row(
        POWER_SLOT,
        {"DischargePower2s": "discharge_power_2s_w", "DischargePower10s": "discharge_power_10s_w"},
        round_down=True,
    ),
    "BMS_ChargeLimits": _Row(
        POWER_SLOT,
        {"ChargePower2s": "charge_power_2s_w", "ChargePower10s": "charge_power_10s_w"},
        round_down=True,
    ),
    "BMS_LimitCauses": _Row(
        POWER_SLOT,
        {
            "DischargePower2sSetBy": "discharge_power_2s_cause",
            "DischargePower10sSetBy": "discharge_power_10s_cause",
            "ChargePower2sSetBy": "charge_power_2s_cause",
            "ChargePower10sSetBy": "charge_power_10s_cause",
        },
    ),
    "BMS_Energy": _Row(
        ENERGY_SLOT,
        {"DischargeEnergy": "discharge_energy_wh", "ChargeEnergy": "charge_energy_wh"},
        round_down=True,
    ),
    "BMS_ExpectedEnergy": _Row(
        ENERGY_SLOT,
        {
            "ExpectedDischargeEnergy": "expected_discharge_energy_wh",
            "ExpectedChargeEnergy": "expected_charge_energy_wh",
        },
    ),
    "BMS_SystemSoc": _Row(_SOC_SLOT, {"SystemSoc": "soc_pct", "SystemSocSigma": "soc_sigma_pct"}),
}
# The store's name goes before the message's, the signal's and the value's.
_EACH_STORE = {
    "Energy": _SYSTEM["BMS_Energy"],
    "Soc": _Row(
        _SOC_SLOT,
        {"Soc": "soc_pct", "SocSigma": "soc_sigma_pct", "SocCompared": "soc_compared_pct"},
    ),
    "Health": _Row(
        _HEALTH_SLOT,
        {
            "Capacity": "capacity_pct",
            "Resistance": "resistance_pct",
            "CurrentOffset": "current_offset_a",
        },
    ),
    "HealthSigma": _Row(
        _HEALTH_SLOT,
        {"CapacitySigma": "capacity_sigma_pct", "ResistanceSigma": "resistance_sigma_pct"},
    ),
}
# A user's copy of hess.dbc may be older than these; what it lacks is not sent.
_SINCE_VERSION_1 = frozenset(
    [
        "Waiting",
        "BMS_LimitCauses",
        "BMS_StoreHealthSigma",
        "BMS_BatteryHealthSigma",
        "BMS_ExpectedEnergy",
    ]
)


def fault_signal(fault: str) -> str:
    return fault.title().replace("_", "")


def layouts(
    messages: Sequence[Message], stores: Sequence[str], faults: Iterable[str]
) -> Iterator[Layout]:
    rows = (_COMMAND if len(stores) > 1 else {}) | _fault_rows(messages, faults) | _SYSTEM
    for store in stores:
        for name, row in _EACH_STORE.items():
            signals = {store.title() + s: f"{store}_{value}" for s, value in row.signals.items()}
            rows[f"BMS_{store.title()}{name}"] = row._replace(signals=signals)
    defined = {m.name for m in messages} | {s.name for m in messages for s in m.signals}
    absent = _SINCE_VERSION_1 - defined
    for name, row in rows.items():
        if name not in absent:
            signals = {s: value for s, value in row.signals.items() if s not in absent}
            message = find_message(messages, name)
            yield Layout(message, signals, row.slot, row.round_down, row.part)


def _fault_rows(messages: Sequence[Message], faults: Iterable[str]) -> dict[str, _Row]:
    """A fault's flag is in whichever `BMS_...Faults` message has a signal of its name."""
    values = {fault_signal(fault): f"fault_{fault}" for fault in faults}
    rows = {"BMS_Faults": _Row(_STATUS_SLOT, {})}
    for message in messages:
        if message.name.startswith("BMS_") and message.name.endswith("Faults"):
            flags = {s.name: values[s.name] for s in message.signals if s.name in values}
            if flags:
                rows[message.name] = _Row(_STATUS_SLOT, flags, part=attrgetter("verdict"))
    return rows
