"""The fault table. A row says what its fault watches, what a trip stops, and the default rule."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Flag, auto
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from bms.config.base import NonNegative, Section
from bms.config.store import StoreConfig

Severity = Literal["warn", "derate", "trip"]
# A lithium cell trips no further than this above its limit.
_LITHIUM_TRIP_V = 0.05


class Rule(Section):
    threshold: float | None
    """The fault's value must pass this; null follows from the store's limits, or is the default."""
    delay_s: NonNegative
    """For this long, without a break."""
    hysteresis: NonNegative | None
    """It ends once the value is back by this much; null is 2 % of the threshold."""
    severity: Severity
    """warn reports, derate lowers the current limits, trip stops the current."""
    latch: bool
    """It stays until it is cleared, across restarts too."""
    enabled: bool = True
    """False switches this protection off."""


class Hits(Flag):
    """What a fault does when it trips."""

    NOTHING = 0
    DISCHARGE = auto()
    CHARGE = auto()
    READINGS = auto()
    SWITCH = auto()
    DCDC = auto()
    LIMITS = auto()
    # The converter moves energy against the direction that is stopped.
    RELIEF = auto()
    # The two stores count as joined, whatever the switch is told.
    JOINED = auto()
    # Nothing is wrong with the store, so the load is ramped down and not cut.
    RAMP = auto()
    CURRENT = DISCHARGE | CHARGE
    ACTUATORS = SWITCH | DCDC
    EVERYTHING = ACTUATORS | LIMITS


@dataclass(frozen=True)
class Watch:
    """The part of a row that no config changes."""

    # A name in the guard's evidence, in bms/safety/. A guard without it has no such fault.
    value: str
    hits: Hits
    # The threshold where the rule leaves it open.
    usual: Callable[[StoreConfig], float] | None
    below: bool


def _row(
    value: str,
    hits: Hits,
    threshold: float | Callable[[StoreConfig], float],
    delay_s: float = 0.0,
    hysteresis: float | None = None,
    *,
    below: bool = False,
    severity: Severity = "trip",
    latch: bool = False,
) -> Any:
    usual, fixed = (threshold, None) if callable(threshold) else (None, threshold)
    rule = Rule(
        threshold=fixed, delay_s=delay_s, hysteresis=hysteresis, severity=severity, latch=latch
    )
    field: Any = Field(default=rule)
    field.metadata.append(Watch(value, hits, usual, below))
    return field


def _limit(name: str, share: float = 1.0) -> Callable[[StoreConfig], float]:
    return lambda store: share * float(getattr(store.limits, name))


def _cell_limit(end: int, share: float) -> Callable[[StoreConfig], float]:
    return lambda store: share * store.cell_limits_v[end]


def _highest_cell_v(store: StoreConfig, limit_v: float, share: float) -> float:
    return limit_v + min(share * limit_v, _LITHIUM_TRIP_V if store.is_lithium else math.inf)


def _over_voltage_v(store: StoreConfig) -> float:
    return store.series * _highest_cell_v(store, store.limits.max_voltage_v / store.series, 0.015)


def _cell_over_voltage_v(store: StoreConfig) -> float:
    return _highest_cell_v(store, store.cell_limits_v[1], 0.03)


def _severe_v(store: StoreConfig) -> float:
    return 2 * _LITHIUM_TRIP_V if store.is_lithium else 0.1 * store.cell_limits_v[1]


def _deep_v(store: StoreConfig) -> float:
    return min(0.8 * store.cell_limits_v[0], 2.4 if store.chemistry == "li-ion" else 2.0)


def _contactor(value: str, delay_s: float) -> Any:
    return _row(value, Hits.EVERYTHING, 0.0, delay_s, 0.0, latch=True)


class FaultTable(Section):
    @field_validator("*")
    @classmethod
    def _null_is_the_usual(cls, rule: Any, info: ValidationInfo) -> Any:
        """A threshold that does not follow from the store's limits has its default for that."""
        if isinstance(rule, Rule) and rule.threshold is None:
            usual = cls.model_fields[info.field_name or ""].default.threshold
            return rule.model_copy(update={"threshold": usual})
        return rule

    def rows(self) -> Iterator[tuple[str, Rule, Watch]]:
        for name, field in type(self).model_fields.items():
            for watch in field.metadata:
                yield name, getattr(self, name), watch


_TOO_HIGH, _TOO_LOW = Hits.CHARGE | Hits.RELIEF, Hits.DISCHARGE | Hits.RELIEF


class StoreFaults(FaultTable):
    over_voltage: Rule = _row("voltage_v", _TOO_HIGH, _over_voltage_v, 0.1)
    """V; null is 1.5 % above max_voltage_v, and at most 50 mV for each lithium cell."""
    under_voltage: Rule = _row(
        "working_v", _TOO_LOW, _limit("min_voltage_v", 0.98), 0.2, below=True
    )
    """V; null is 2 % below min_voltage_v."""
    cell_over_voltage: Rule = _row("highest_cell_v", _TOO_HIGH, _cell_over_voltage_v, 0.2)
    """V of the highest cell; null is 3 % above max_cell_v, or 50 mV for lithium."""
    cell_under_voltage: Rule = _row(
        "lowest_cell_v", _TOO_LOW, _cell_limit(0, 0.95), 0.2, below=True
    )
    """V of the lowest cell; null is 5 % below min_cell_v."""
    charge_over_current: Rule = _row(
        "charging_a", Hits.CHARGE, _limit("max_charge_a", 1.1), 0.2, latch=True
    )
    """A; null is 10 % above max_charge_a."""
    discharge_over_current: Rule = _row(
        "discharging_a", Hits.DISCHARGE, _limit("max_discharge_a", 1.1), 0.2, latch=True
    )
    """A; null is 10 % above max_discharge_a."""
    over_temperature: Rule = _row("hottest_c", Hits.CURRENT, _limit("max_temperature_c"), 1.0, 5.0)
    """°C; null is max_temperature_c."""
    under_temperature: Rule = _row(
        "coldest_c", Hits.CURRENT, _limit("min_temperature_c"), 1.0, 3.0, below=True
    )
    """°C; null is min_temperature_c."""
    cold_charging: Rule = _row("cold_charging_a", Hits.CHARGE, _limit("max_charge_a", 0.05), 1.0)
    """A of charging below min_charge_temperature_c; null is 5 % of max_charge_a."""
    signal_late: Rule = _row("silence", Hits.READINGS, 1.0, 0.0, 0.0)
    """Time since a mapped signal's last valid reading, in its time-outs."""
    signal_range: Rule = _row("out_of_range", Hits.READINGS, 0.0, 0.0, 0.0)
    """Number of signals outside their min and max."""
    signal_stuck: Rule = _row("stuck_pct", Hits.READINGS, 8.0, 1.0, 4.0)
    """Unexplained voltage change while a reading stands still, in % of the voltage window."""
    signal_implausible: Rule = _row("unexplained_pct", Hits.READINGS, 25.0, 1.5, 15.0, latch=True)
    """Voltage change that the current does not explain, in % of the voltage window."""
    current_reversed: Rule = _row("reversals", Hits.READINGS, 2.0, 0.0, 2.0, latch=True)
    """Net number of voltage changes against the current."""
    cell_lost: Rule = _row("cells_lost", Hits.READINGS, 0.0, 0.0, 0.0)
    """Number of mapped cells and probes without a valid reading."""
    cell_sense_wire: Rule = _row("loose_wires", Hits.CURRENT, 0.0, 0.0, 0.0)
    """Number of cells whose readings show a broken sense wire."""
    cell_stands_out: Rule = _row("findings", Hits.CURRENT, 0.0, 0.0, 0.0, severity="warn")
    """Number of cells with a finding."""
    severe_over_voltage: Rule = _row("overcharge_v", Hits.CHARGE, _severe_v, 0.2, latch=True)
    """V a cell beyond either over-voltage threshold; null is 0.1 for lithium, else 10 %."""
    severe_over_temperature: Rule = _row("overheat_c", Hits.CURRENT, 15.0, 0.5, 15.0, latch=True)
    """K beyond the threshold of over_temperature."""
    deep_discharge: Rule = _row("deepest_v", Hits.CURRENT, _deep_v, 0.2, below=True, latch=True)
    """V of the lowest lithium cell; null is 80 % of min_cell_v, at most 2.4 (li-ion) or 2."""
    thermal_alarm_rise: Rule = _row("rise_c_per_s", Hits.CURRENT, 0.8, 0.0, 0.0, latch=True)
    """K/s by which a temperature has risen in each of three seconds in a row."""
    thermal_alarm_drop: Rule = _row("drop_v", Hits.CURRENT, _cell_limit(1, 0.03), 0.5, latch=True)
    """V by which a cell has suddenly fallen below its neighbours; null is 3 % of max_cell_v."""
    estimator_failed: Rule = _row("estimator_failed", Hits.RAMP, 0.0, 0.0, 0.0)
    """1 while the estimator gives no valid SOC; after an exception or a NaN, until a clear."""


class Faults(FaultTable):
    store: StoreFaults = StoreFaults()
    """Faults of the store that is always connected."""
    battery: StoreFaults = StoreFaults()
    """Faults of the battery behind the switch."""
    bad_crc: Rule = _row("crc_errors", Hits.NOTHING, 4.0, 0.0, 4.0)
    """Net number of one message's frames with a wrong CRC or length."""
    bad_counter: Rule = _row("counter_errors", Hits.NOTHING, 4.0, 0.0, 4.0)
    """Net number of one message's frames whose counter did not advance by one."""
    vcu_silent: Rule = _row("vcu_silence", Hits.EVERYTHING, 1.0, 0.0, 0.0)
    """Time since the last valid ignition and mode, in their time-outs."""
    switch_silent: Rule = _row("switch_silence", Hits.SWITCH, 1.0, 0.0, 0.0)
    """Time since the switch's last feedback, in its time-outs."""
    switch_welded: Rule = _row("weld_a", Hits.ACTUATORS | Hits.JOINED, 5.0, 0.3, 2.0, latch=True)
    """A through the switch while it is commanded open; feedback of closed counts too."""
    switch_unresponsive: Rule = _row("stays_open", Hits.SWITCH, 0.0, 0.3, 0.0, latch=True)
    """1 while it is commanded closed and reports open."""
    voltage_mismatch: Rule = _row("mismatch_v", Hits.EVERYTHING, 1.5, 0.5, 0.5, latch=True)
    """V between the two stores' readings while the switch is closed."""
    dcdc_silent: Rule = _row("dcdc_silence", Hits.DCDC, 1.0, 0.0, 0.0)
    """Time since the converter's last feedback, in its time-outs."""
    dcdc_not_following: Rule = _row("dcdc_error_a", Hits.DCDC, 3.0, 0.5, 1.0, latch=True)
    """A between its set point and its feedback."""
    second_bms: Rule = _row("rival", Hits.EVERYTHING, 0.0, 0.0, 0.0)
    """1 if another node sent one of our messages within the last second."""
    loop_overrun: Rule = _row("overrun_s", Hits.EVERYTHING, 0.1, 0.0, 0.0, severity="derate")
    """s by which a tick was late within the last second."""
    minus_welded: Rule = _contactor("minus_welded", 0.3)
    """1 while its feedback or the link's voltage shows it closed against its command."""
    precharge_welded: Rule = _contactor("precharge_welded", 0.3)
    """1 while its feedback or the link's voltage shows it closed against its command."""
    plus_welded: Rule = _contactor("plus_welded", 0.3)
    """1 while its feedback or the link's voltage shows it closed against its command."""
    minus_stuck_open: Rule = _contactor("minus_stuck_open", 0.3)
    """1 while it is commanded closed and reports open."""
    precharge_stuck_open: Rule = _contactor("precharge_stuck_open", 0.3)
    """1 while it is commanded closed and reports open."""
    plus_stuck_open: Rule = _contactor("plus_stuck_open", 0.3)
    """1 while it is commanded closed and reports open."""
    precharge_failed: Rule = _contactor("precharge_failed", 0.0)
    """1 once contactors.tries precharges in a row have failed."""
    contactor_dropped: Rule = _contactor("contactor_dropped", 0.0)
    """1 once the feedback or the link's voltage shows that the closed pack has been cut off."""
    contactors_silent: Rule = _row("contactors_silence", Hits.EVERYTHING, 1.0, 0.0, 0.0)
    """Time since their request, feedback or link voltage last came, in its time-outs."""
    interlock_open: Rule = _row("interlock_open", Hits.EVERYTHING, 0.0, 0.0, 0.0)
    """1 while the interlock loop is open or not reported."""
    insulation_low: Rule = _row(
        "insulation_ohm_per_v", Hits.EVERYTHING, 500.0, 1.0, 50.0, below=True, severity="warn"
    )
    """Ω for each V of max_voltage_v."""
    insulation_lost: Rule = _row(
        "insulation_ohm_per_v", Hits.EVERYTHING, 100.0, 0.5, 50.0, below=True, latch=True
    )
    """Ω for each V of max_voltage_v."""
    insulation_silent: Rule = _row(
        "insulation_silence", Hits.EVERYTHING, 1.0, 0.0, 0.0, severity="warn"
    )
    """Time since the insulation's last reading, in its time-outs."""
    control_failed: Rule = _row("control_failed", Hits.RAMP, 0.0, 0.0, 0.0)
    """1 from an exception or a NaN in the strategy or the limits, until a clear."""
    recovery_failed: Rule = _row("worsened_v", Hits.EVERYTHING, 0.01, 0.5, 0.0, latch=True)
    """V a cell by which a pack that was reconnected past a voltage limit has got worse."""
    repeated_trips: Rule = _row("trips", Hits.EVERYTHING, 3.0, 0.0, 0.0, latch=True)
    """Number of trips that have opened the contactors within ten minutes."""
    new_request_needed: Rule = _row("stale_request", Hits.EVERYTHING, 0.0, 0.0, 0.0)
    """1 from an open interlock until the request is seen withdrawn with the loop closed."""
    opened_blind: Rule = _row("opened_blind", Hits.EVERYTHING, 0.0, 0.0, 0.0)
    """1 for a second after the contactors were opened for an unknown input or a stall."""
    precharge_aborted: Rule = _row(
        "precharge_aborted", Hits.EVERYTHING, 0.0, 0.0, 0.0, severity="warn"
    )
    """1 for a second after a try to connect has failed, if it is not the last."""
