"""The converter's set point: what is wanted, within what both stores can bear."""

import math
from dataclasses import dataclass

from bms.common.quick import greater, lesser
from bms.common.timing import Dwell
from bms.config.control import Margins
from bms.config.schema import Config
from bms.control.switch import TELLING_S
from bms.model.pack import bent_a
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState
from bms.store.parameters import LIKELY, MOST, POLARISING_S

# Taking this share of the room at each tick settles without overshoot, despite the converter's lag.
_APPROACH = 0.6
# The converter holds the battery at its limit, so ripple and overshoot need this many margins.
BATTERY_MARGINS = 1.7
# A flat store is filled with no more than this share of its current limit.
_PRECHARGE_SHARE = 0.5
# Of `max_current_a`: what it is trusted with until it has shown more, and a shortfall that counts.
_UNPROVEN, _SHORT = 0.75, 0.1
_SATURATED_S = 0.7
# A wish is booked with this much to spare, as it may grow.
_SPARE = 1.5


@dataclass(slots=True)
class Booking:
    """A load on the store is taken off the VCU's limits first, and granted once it follows them."""

    lag_s: float
    booked_a: float = 0.0
    # No limit has gone out before the first booking.
    granted_a: float = math.inf
    _pending_a: float = 0.0
    _pending_s: float = 0.0

    def book(self, booked_a: float, dt_s: float) -> None:
        self.booked_a = booked_a
        self._pending_a, self._pending_s = lesser(self._pending_a, booked_a), self._pending_s + dt_s
        self.granted_a = lesser(self.granted_a, booked_a)
        if self._pending_s >= self.lag_s:
            self.granted_a = greater(self.granted_a, self._pending_a)
        if self._pending_a <= self.granted_a:
            self._pending_a, self._pending_s = booked_a, 0.0


class DcdcControl:
    """Currents are on the battery's side; positive charges the battery."""

    def __init__(self, config: Config) -> None:
        self._config, self._margins = config.dcdc, config.margins
        wider = {"voltage_pct": BATTERY_MARGINS * config.margins.voltage_pct}
        self._battery_margins = config.margins.model_copy(update=wider)
        self.setpoint_a = 0.0
        # The most that it can be counted on for.
        self.proven_a = _UNPROVEN * config.dcdc.max_current_a
        # By direction, what flows or is about to.
        self.soon_a = dict.fromkeys(SIGNS, 0.0)
        self.bookings = {sign: Booking(config.margins.vcu_lag_s + TELLING_S) for sign in SIGNS}
        # By how much it has lately given more than it was told.
        self._excess_a = 0.0
        # By its own report: what flows, and the charging current that the battery has answered.
        self._flowing_a = self._charging_a = 0.0
        self._since_s = math.inf
        self._saturated = Dwell(_SATURATED_S)

    def watch(self, dt_s: float, flowing_a: float, wanted_a: float, reserve: int) -> None:
        """Books what flows and is wanted, and all of the converter in the direction `reserve`."""
        most_a, size_a = self._config.max_current_a, abs(flowing_a)
        for sign, booking in self.bookings.items():
            now_a = greater(greater(sign * self.setpoint_a, sign * flowing_a), 0.0)
            soon_a = self.soon_a[sign] = greater(lesser(most_a, _SPARE * sign * wanted_a), now_a)
            booked_a = greater(soon_a, most_a) if sign == reserve else soon_a
            if booked_a or booking.granted_a or booking.booked_a:
                booking.book(booked_a, dt_s)
        excess_a = greater(0.0, size_a - abs(self.setpoint_a)) if self.setpoint_a else 0.0
        self._excess_a += (excess_a - self._excess_a) * dt_s / (dt_s + _SATURATED_S)
        self._flowing_a = flowing_a
        charging_a = greater(0.0, flowing_a)
        self._charging_a += (charging_a - self._charging_a) * dt_s / (dt_s + POLARISING_S)
        is_short = abs(self.setpoint_a) > size_a + _SHORT * most_a
        if self._saturated.update(is_short and size_a > most_a / 2, dt_s):
            self.proven_a = size_a
        elif size_a > self.proven_a:
            self.proven_a = lesser(size_a, most_a)

    def update(self, dt_s: float, wanted_a: float, store: StoreState, battery: StoreState) -> None:
        config, before_a = self._config, self.setpoint_a
        self._since_s += dt_s
        if before_a:
            sign = CHARGE if before_a > 0 else DISCHARGE
            least_a = config.min_current_a if self._since_s < config.min_on_s else 0.0
            size_a = greater(sign * wanted_a, least_a)
        elif wanted_a and self._since_s >= config.min_off_s:
            sign, size_a = CHARGE if wanted_a > 0 else DISCHARGE, abs(wanted_a)
        else:
            return
        ramp_a = lesser(abs(before_a) + config.ramp_a_per_s * dt_s, self.bookings[sign].granted_a)
        size_a = lesser(lesser(size_a, config.max_current_a), greater(ramp_a, config.min_current_a))
        if size_a >= config.min_current_a:
            size_a = lesser(size_a, self._bearable_a(sign, store, battery))
        self._set(sign * size_a if size_a >= config.min_current_a else 0.0)

    def stop(self, dt_s: float) -> None:
        self._since_s += dt_s
        self._set(0.0)

    def _set(self, setpoint_a: float) -> None:
        if bool(setpoint_a) != bool(self.setpoint_a):
            self._since_s = 0.0
        self.setpoint_a = setpoint_a

    def _bearable_a(self, sign: int, store: StoreState, battery: StoreState) -> float:
        """The converter yields to the net's own load, and holds each store off its limits."""
        config, usable = self._config, 1 - self._margins.current_pct / 100
        # Store amps for each battery amp; the losses can only add to a draw on the store.
        ratio = battery.voltage_v / greater(store.voltage_v, 1.0) / config.efficiency
        room_a = store.limit_a(-sign) * usable + sign * store.current_a
        room_a = lesser(room_a, _voltage_room_a(store, -sign, self._margins)) / ratio
        for_store_a = _approached_a(sign * battery.current_a, sign * self._flowing_a, room_a, 0.5)
        # A load that holds the store's voltage off its limit may end at any moment.
        alone_v = sign * (store.rested_v(LIKELY) - store.safe_v(-sign, self._margins))
        alone_a = alone_v / store.parameters.settled_ohm(-sign, LIKELY)
        for_store_a = lesser(for_store_a, alone_a / ratio)
        if store.voltage_v < store.limit_v(DISCHARGE):
            gentle_a = _PRECHARGE_SHARE * store.limit_a(CHARGE) / ratio
            for_store_a = lesser(for_store_a, greater(gentle_a, config.min_current_a))
        # The voltage shows only the current of a moment ago, so the room is counted from that.
        answered_a, reported_a = -battery.current_a, -self._flowing_a
        room_a = _voltage_room_a(battery, sign, self._battery_margins)
        if sign == CHARGE:
            answered_a, reported_a = battery.charging_a, self._charging_a
        else:
            room_a -= _unanswered_a(battery)
        for_battery_a = _approached_a(answered_a, reported_a, room_a, _APPROACH)
        for_battery_a = lesser(for_battery_a, battery.limit_a(sign) * usable)
        return lesser(for_store_a, for_battery_a) - self._excess_a

    def steady_a(self, sign: int, battery: StoreState, corner: int) -> float:
        """What it can keep up for some seconds in this direction."""
        room_v = sign * (battery.safe_v(sign, self._battery_margins) - battery.rested_v(corner))
        bearable_a = room_v / battery.parameters.settled_ohm(sign, corner)
        return greater(0.0, lesser(lesser(self.proven_a, battery.limit_a(sign)), bearable_a))


def _approached_a(measured_a: float, reported_a: float, room_a: float, share: float) -> float:
    """The present current and this share of the room.

    A battery's sensor that reads high would feign room, so the converter's own report bounds it.
    """
    return lesser(measured_a + (share * room_a if room_a > 0 else room_a), reported_a + room_a)


def _unanswered_a(store: StoreState) -> float:
    """The part of a discharge that the quick branches have yet to show in the voltage."""
    parameters, curves = store.parameters, store.curves
    ohms = zip(parameters.quick_ohms, curves.knees_a, strict=True)
    settled_v = sum(ohm * bent_a(store.current_a, knee_a) for ohm, knee_a in ohms)
    to_come_v = greater(0.0, store.quick_v() - settled_v)
    return to_come_v / (parameters.series_ohm + sum(parameters.quick_ohms))


def _voltage_room_a(store: StoreState, sign: int, margins: Margins) -> float:
    """How much more current takes this store to its voltage limit."""
    room_v = sign * (store.safe_v(sign, margins) - store.voltage_v)
    return room_v / store.parameters.settled_ohm(sign, MOST)
