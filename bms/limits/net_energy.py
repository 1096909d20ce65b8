"""The energy of a net with two stores: the sum of what can be reached."""

from operator import add
from typing import NamedTuple

from bms.common.quick import greater, lesser
from bms.config.schema import Config
from bms.control.controller import Paths
from bms.control.dcdc import BATTERY_MARGINS
from bms.limits.energy import StoreEnergy, rounded_limit_a
from bms.limits.forecast import Bounds
from bms.store import CHARGE, DISCHARGE, StoreState

# A forecast is kept while its bounds stay, so the store's buffer is rounded down to this SOC.
_BUFFER_STEP_PCT = 5.0


class Shares(NamedTuple):
    """In one direction: assured on the net and at each store's terminals; and expected."""

    net_wh: float | None
    store_wh: float | None
    battery_wh: float | None
    expected_wh: float | None


class NetEnergy:
    def __init__(self, config: Config) -> None:
        assert config.battery is not None
        self._config, self._battery_limits = config, config.battery.limits
        self._store = StoreEnergy(config.store, config)
        self._battery = StoreEnergy(config.battery, config)
        self._spared_pct = {
            DISCHARGE: config.strategy.battery_min_soc_pct,
            CHARGE: config.strategy.battery_max_soc_pct,
        }

    def shares(
        self,
        now_s: float,
        sign: int,
        store: StoreState | None,
        battery: StoreState | None,
        paths: Paths,
    ) -> Shares:
        own, battery_wh, reached_wh = None, None, (0.0, 0.0)
        if store:
            own = self._store.available_wh(now_s, store, self._bounds(store, sign, paths))
        if battery:
            bounds = self._battery_bounds(battery, sign, paths)
            expected_wh, battery_wh = self._battery.available_wh(now_s, battery, bounds)
            reach = self._reach(sign, paths, abs(bounds.power_w))
            reached_wh = reach * expected_wh, reach * battery_wh
        if store is None or own is None:
            return Shares(None, None, battery_wh, None)
        if not store.limit_a(sign) or (paths.parallel and not (battery and battery.limit_a(sign))):
            return Shares(0.0, own.assured_wh, battery_wh, 0.0)
        expected_wh, net_wh = map(add, own, reached_wh)
        return Shares(net_wh, own.assured_wh, battery_wh, expected_wh)

    def _bounds(self, store: StoreState, sign: int, paths: Paths) -> Bounds:
        bounds, limits = self._store.bounds(store, sign), self._battery_limits
        if not (paths.parallel or paths.fallback):
            return bounds
        # Joined by the switch, the store cannot go on past the battery's voltage limit.
        if sign == CHARGE:
            return bounds._replace(voltage_v=lesser(bounds.voltage_v, limits.max_voltage_v))
        return bounds._replace(voltage_v=greater(bounds.voltage_v, limits.min_voltage_v))

    def _battery_bounds(self, battery: StoreState, sign: int, paths: Paths) -> Bounds:
        config = self._config
        power_w = sign * self._store.reference_w
        end_v, buffer_wh = battery.limit_v(sign), 0.0
        if paths.dcdc and (sign == DISCHARGE or not paths.parallel):
            power_w *= config.dcdc.efficiency**sign
        if paths.dcdc and not paths.parallel:
            end_v *= 1 - sign * BATTERY_MARGINS * config.margins.voltage_pct / 100
            buffer_pct = paths.buffer_pct[sign] // _BUFFER_STEP_PCT * _BUFFER_STEP_PCT
            buffer_ah = config.store.capacity_ah * buffer_pct / 100
            buffer_wh = buffer_ah * config.store.limits.min_voltage_v
        limit_a = rounded_limit_a(battery, sign) if paths.battery_may[sign] else 0.0
        return Bounds(power_w, end_v, limit_a, self._spared_pct[sign], buffer_wh)

    def _reach(self, sign: int, paths: Paths, power_w: float) -> float:
        """Energy on the net for each unit at the battery's terminals; zero if out of reach."""
        dcdc = self._config.dcdc
        if paths.dcdc and dcdc.max_current_a * self._battery_limits.min_voltage_v >= power_w:
            if sign == DISCHARGE:
                return dcdc.efficiency
            return 1.0 if paths.switch_wanted else 1 / dcdc.efficiency
        return float(paths.fallback and paths.can_join[sign])
