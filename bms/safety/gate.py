"""The last word on every command and limit. It only ever takes away."""

import math
from typing import NamedTuple

from bms.common.quick import lesser
from bms.config.schema import Config
from bms.config.store import Limits, StoreConfig
from bms.orders.actuators import (
    NO_BLEED,
    Bleed,
    Coils,
    Command,
    Connection,
    ContactorState,
    PackCommand,
)
from bms.orders.limits import CHARGE, DISCHARGE, NetLimits
from bms.readings.sample import Readings, Sample
from bms.safety.limit_gate import LimitGate, Permit
from bms.safety.reclosing import is_requested
from bms.safety.verdict import Allowance, Verdict

_SAFE = Command()
# Plus may close within this many times `gap_pct`.
_GAPS = 1.5
# An actuator that has had no command for this long may have fallen open.
_STALL_S = 0.12


class Orders(NamedTuple):
    command: Command = _SAFE
    pack: PackCommand = PackCommand()
    limits: NetLimits = NetLimits()


class _Permits:
    """One store's. It is worked out anew when the temperatures or the faults have changed."""

    def __init__(self, store: StoreConfig) -> None:
        self._store = store
        self._grounds: tuple[object, ...] = ()
        self._permit: Permit | None = None

    def of(self, sample: Sample, allowance: Allowance) -> Permit | None:
        grounds = sample.complete, sample.coldest_c, sample.hottest_c, allowance
        if grounds != self._grounds:
            self._grounds, self._permit = grounds, _permit(self._store.limits, *grounds)
        return self._permit


class Gate:
    def __init__(self, config: Config) -> None:
        self._config, self._stores = config, list(config.stores.values())
        self._most_bled = [store.most_bled for store in self._stores]
        self._permits, self._limits = list(map(_Permits, self._stores)), LimitGate(config)
        self._most_dcdc_a = config.dcdc.max_current_a
        # What last went out.
        self._command, self._coils, self._relief = _SAFE, Coils(), 0

    def passed(self, readings: Readings, verdict: Verdict, asked: Orders) -> Orders:
        command, pack, limits = asked
        permits = []
        for n, each in enumerate(self._permits):
            permits.append(each.of(readings.samples[n], verdict.stores[n]))
        is_on = readings.vcu.mode is not None
        may_offer = is_on and verdict.limits_ok and permits[0] is not None
        if pack.connection:
            connection = self._connection(readings, verdict, pack.connection)
            may_offer = may_offer and connection.carries
            pack = pack if connection is pack.connection else pack._replace(connection=connection)
        for bleed in pack.bleeds:
            if bleed.bleeding:
                pack = self._with_bleeds(readings, verdict, pack)
                break
        limits = self._limits.passed(
            readings.dt_s, limits, permits if may_offer else None, verdict.ramps_down
        )
        if verdict.ramps_down:
            command = self._held(readings)
        if command != _SAFE:
            command = self._gated(command, verdict, permits) if is_on else _SAFE
        self._command = command
        return Orders(command, pack, limits)

    def _held(self, readings: Readings) -> Command:
        """The limits that are being ramped down counted on the switch and the converter."""
        (close, dcdc_a), position = self._command, readings.inputs.get("switch.feedback")
        if not (self._limits.is_ramping and position) or readings.dt_s > _STALL_S:
            return _SAFE
        return Command(close and position.value == 1, dcdc_a)

    def _gated(self, command: Command, verdict: Verdict, permits: list[Permit | None]) -> Command:
        store, battery = permits[0], permits[-1]
        if store is None or battery is None:
            return _SAFE
        close, dcdc_a = command.close and verdict.switch_ok, command.dcdc_a
        sign = CHARGE if dcdc_a > 0 else DISCHARGE
        if close or not (verdict.dcdc_ok and store.of(-sign) and math.isfinite(dcdc_a)):
            return Command(close)
        most_a = lesser(self._most_dcdc_a, battery.of(sign))
        return Command(close, sign * lesser(abs(dcdc_a), most_a) + 0.0)

    def _connection(self, readings: Readings, verdict: Verdict, asked: Connection) -> Connection:
        contactors, was, coils = self._config.contactors, self._coils, asked.coils
        assert contactors is not None
        sample, link_v = readings.samples[0], readings.inputs["contactors.link_voltage"].value
        # Past a voltage limit it opens first, and so is watched from the moment that it closes.
        allowed = verdict.pack_ok and verdict.relief in (0, self._relief) and sample.complete
        if coils != was and any(now > before for now, before in zip(coils, was, strict=True)):
            allowed = allowed and bool(is_requested(readings)) and not verdict.ramps_down
            if coils.minus and coils.plus and not (was.minus and was.plus):
                pack_v = sample.voltage_v or 0.0
                gap_v = math.inf if link_v is None else abs(pack_v - link_v)
                is_charged = 100 * gap_v <= _GAPS * contactors.gap_pct * pack_v
                allowed = allowed and was.minus and was.precharge and is_charged
        is_sound = coils.minus and coils.plus if asked.carries else True
        if not is_sound or (any(coils) and not allowed):
            asked = Connection(ContactorState.OPEN, blame=asked.blame)
        self._coils, self._relief = asked.coils, verdict.relief
        return asked

    def _with_bleeds(self, readings: Readings, verdict: Verdict, pack: PackCommand) -> PackCommand:
        allowed = may_bleed(readings, verdict, pack.connection)
        bleeds = []
        for n, store in enumerate(self._stores):
            sample, asked = readings.samples[n], pack.bleeds[n]
            bleeds.append(_bleed(store, sample, self._most_bled[n], asked) if allowed else NO_BLEED)
        return pack if bleeds == pack.bleeds else PackCommand(pack.connection, bleeds)


def may_bleed(readings: Readings, verdict: Verdict, connection: Connection | None) -> bool:
    """Not while a reconnected pack is watched, as a bleed moves the cells' readings."""
    is_watched = verdict.relief and connection and connection.state > ContactorState.WAITING
    is_on = readings.vcu.mode is not None
    return is_on and verdict.pack_ok and not (verdict.ramps_down or is_watched)


def _bleed(store: StoreConfig, sample: Sample, most: int, asked: Bleed) -> Bleed:
    balancing = store.cells.balancing if store.cells else None
    lowest_v, hottest_c = sample.lowest_cell_v, sample.hottest_c
    if not (balancing and sample.cells) or lowest_v is None or hottest_c is None:
        return NO_BLEED
    if hottest_c > balancing.max_temperature_c:
        return NO_BLEED
    least_v, cells_v = store.cell_limits_v[0], sample.cells.voltages.values
    if len(asked.bleeding) <= most and lowest_v > least_v:
        return asked
    places = sorted((p for p in asked.bleeding if cells_v[p] > least_v), key=cells_v.__getitem__)
    return Bleed(asked.chosen, frozenset(places[::-1][:most]))


def _permit(
    limits: Limits,
    is_complete: bool,
    coldest_c: float | None,
    hottest_c: float | None,
    allowance: Allowance,
) -> Permit | None:
    """None unless every input of the store is known and trusted."""
    if not (is_complete and allowance.trusted) or coldest_c is None or hottest_c is None:
        return None
    if coldest_c < limits.min_temperature_c or hottest_c > limits.max_temperature_c:
        return Permit(0.0, 0.0)
    charge_a = limits.max_charge_a if coldest_c >= limits.min_charge_temperature_c else 0.0
    return Permit(
        allowance.discharge_share * limits.max_discharge_a, allowance.charge_share * charge_a
    )
