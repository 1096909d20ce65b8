"""The converter's set point: what is wanted, within what both stores can bear."""

import math

from bms.config.schema import Config
from bms.store import CHARGE, DISCHARGE, StoreState

# A battery's voltage answers a change of charging current within about this time.
_POLARISING_S = 0.5


class Dcdc:
    """Currents are on the battery's side; positive charges the battery."""

    def __init__(self, config: Config) -> None:
        self._config = config.dcdc
        self._margins = config.margins
        self.setpoint_a = 0.0
        self._since_s = math.inf
        self._answered_a = 0.0

    def update(self, dt_s: float, wanted_a: float, store: StoreState, battery: StoreState) -> None:
        config, before_a = self._config, self.setpoint_a
        self._pass(dt_s, battery)
        if before_a:
            sign = CHARGE if before_a > 0 else DISCHARGE
            least_a = config.min_current_a if self._since_s < config.min_on_s else 0.0
            size_a = max(sign * wanted_a, least_a)
        elif wanted_a and self._since_s >= config.min_off_s:
            sign, size_a = CHARGE if wanted_a > 0 else DISCHARGE, abs(wanted_a)
        else:
            return
        ramp_a = max(abs(before_a) + config.ramp_a_per_s * dt_s, config.min_current_a)
        size_a = min(size_a, ramp_a, config.max_current_a, self._bearable_a(sign, store, battery))
        self._set(sign * size_a if size_a >= config.min_current_a else 0.0)

    def stop(self, dt_s: float, battery: StoreState | None) -> None:
        self._pass(dt_s, battery)
        self._set(0.0)

    def _pass(self, dt_s: float, battery: StoreState | None) -> None:
        self._since_s += dt_s
        charging_a = max(0.0, battery.current_a) if battery else 0.0
        self._answered_a += (charging_a - self._answered_a) * dt_s / (dt_s + _POLARISING_S)

    def _set(self, setpoint_a: float) -> None:
        if bool(setpoint_a) != bool(self.setpoint_a):
            self._since_s = 0.0
        self.setpoint_a = setpoint_a

    def _bearable_a(self, sign: int, store: StoreState, battery: StoreState) -> float:
        """The converter yields to the net's own load, and holds each store off its limits."""
        # Store amps for each battery amp; the losses can only add to a draw on the store.
        ratio = battery.voltage_v / max(store.voltage_v, 1.0) / self._config.efficiency
        more_a = min(self._room_a(battery, sign), self._room_a(store, -sign) / ratio)
        # Half of the room at each tick settles without overshoot, despite the converter's lag.
        measured_a = sign * battery.current_a
        most_a = min(measured_a + (more_a / 2 if more_a > 0 else more_a), battery.limit_a(sign))
        if sign == DISCHARGE:
            return most_a
        # The voltage shows only the current of a moment ago, so the room is counted from that.
        return min(most_a, self._answered_a + self._voltage_room_a(battery, sign) / 2)

    def _room_a(self, store: StoreState, sign: int) -> float:
        """How much more current this store can bear in this direction."""
        limit_a = store.limit_a(sign) * (1 - self._margins.current_pct / 100)
        return min(limit_a - sign * store.current_a, self._voltage_room_a(store, sign))

    def _voltage_room_a(self, store: StoreState, sign: int) -> float:
        limit_v = store.limit_v(sign) * (sign - self._margins.voltage_pct / 100)
        # Near full, a few points more can double a battery's resistance to charge.
        ohm = store.series_ohm(
            sign, self._margins.soc_sigmas * store.sigma_pct if sign == CHARGE else 0.0
        )
        return (limit_v - sign * store.voltage_v) / ohm
