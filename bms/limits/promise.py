"""The energy and the power that the VCU is promised, from the stores that can be reached."""

import math
from collections.abc import Sequence

from bms.config.schema import Config
from bms.control.hybrid import Hybrid, Paths
from bms.limits.forecast import Bounds
from bms.limits.power import HORIZONS_S, Recovery, held_parallel_power_w, held_power_w
from bms.store import CHARGE, DISCHARGE, Store

# Discharge and charge; or 2 s and 10 s.
Pair = tuple[float | None, float | None]
UNKNOWN: Pair = (None, None)
_SIGNS = (DISCHARGE, CHARGE)
_SHARED_DOUBT = 0.75


class Promise:
    def __init__(self, config: Config, stores: Sequence[Store], hybrid: Hybrid | None) -> None:
        self._config, self._hybrid = config, hybrid
        self._store, self._battery = stores[0], stores[-1]
        limits = config.store.limits
        rate_w_per_s = {
            sign: config.margins.recovery_pct_per_s / 100 * limit_a * limits.max_voltage_v
            for sign, limit_a in (
                (DISCHARGE, limits.max_discharge_a),
                (CHARGE, limits.max_charge_a),
            )
        }
        self._recoveries = {s: [Recovery(rate_w_per_s[s]) for _ in HORIZONS_S] for s in _SIGNS}

    def _paths(self) -> Paths:
        return self._hybrid.paths() if self._hybrid else Paths()

    def _knows_enough(self, paths: Paths) -> bool:
        known_battery = self._battery.soc_pct is not None
        return self._store.soc_pct is not None and (known_battery or not paths.parallel)

    def energies_wh(self, offered: bool) -> tuple[Pair, Pair, Pair]:
        """Of the system, the store and the battery. The system's is unknown unless `offered`."""
        if self._hybrid is None:
            store_wh = self._store.energy_wh()
            return store_wh if offered else UNKNOWN, store_wh, UNKNOWN
        paths = self._paths()
        system, store, battery = zip(*(self._hybrid_wh(s, paths) for s in _SIGNS), strict=True)
        return system if offered and self._knows_enough(paths) else UNKNOWN, store, battery

    def _hybrid_wh(self, sign: int, paths: Paths) -> tuple[float | None, ...]:
        store, battery = self._store, self._battery
        bounds = store.bounds(sign)
        if paths.parallel or paths.fallback:
            # Joined by the switch, the store cannot go on past the battery's voltage limit.
            end_v = sign * min(sign * bounds.voltage_v, sign * battery.limit_v[sign])
            bounds = bounds._replace(voltage_v=end_v)
        battery_bounds = self._battery_bounds(sign, paths)
        store_wh, battery_wh = store.available_wh(bounds), battery.available_wh(battery_bounds)
        if store_wh is None:
            return None, None, battery_wh
        if not store.limit_a(sign) or (paths.parallel and not battery.limit_a(sign)):
            return 0.0, store_wh, battery_wh
        reach = self._reach(sign, paths, abs(battery_bounds.power_w))
        return store_wh + reach * (battery_wh or 0.0), store_wh, battery_wh

    def _battery_bounds(self, sign: int, paths: Paths) -> Bounds:
        store, battery, config = self._store, self._battery, self._config
        strategy, power_w = config.strategy, sign * store.reference_w
        end_pct = strategy.battery_max_soc_pct if sign == CHARGE else strategy.battery_min_soc_pct
        # The strategy stops at an estimated SOC, so only part of the doubt can come true here.
        end_pct += sign * math.floor(battery.doubt_pct() * _SHARED_DOUBT)
        end_v, buffer_wh = battery.limit_v[sign], 0.0
        if paths.dcdc and (sign == DISCHARGE or not paths.parallel):
            power_w *= config.dcdc.efficiency**sign
        if paths.dcdc and not paths.parallel:
            end_v *= 1 - sign * config.margins.voltage_pct / 100
            buffer_ah = store.model.capacity_ah * paths.buffer_pct[sign] / 100
            buffer_wh = buffer_ah * store.limit_v[DISCHARGE]
        limit_a = battery.limit_a(sign) if paths.battery_may[sign] else 0.0
        return Bounds(power_w, end_v, limit_a, end_pct, buffer_wh)

    def _reach(self, sign: int, paths: Paths, power_w: float) -> float:
        """Energy on the net for each unit at the battery's terminals; zero if out of reach."""
        assert self._hybrid is not None
        dcdc, switch = self._config.dcdc, self._hybrid.switch
        if paths.dcdc and dcdc.max_current_a * self._battery.limit_v[DISCHARGE] >= power_w:
            if sign == DISCHARGE:
                return dcdc.efficiency
            return 1.0 if switch.wanted else 1 / dcdc.efficiency
        if not paths.fallback:
            return 0.0
        # The store must not already be too far past the battery's voltage to close the switch.
        return float(switch.close or sign * switch.inrush_a() < switch.allowed_a(sign) / 2)

    def powers_w(self, dt_s: float, offered: bool) -> tuple[Pair, Pair]:
        """Discharge and charge limits, each for 2 s and for 10 s."""
        paths = self._paths()
        held = self._held_w(paths) if offered and self._knows_enough(paths) else {}
        discharge, charge = (
            (short.update(short_w, dt_s), long.update(long_w, dt_s))
            for sign, (short, long) in self._recoveries.items()
            for short_w, long_w in [held.get(sign, UNKNOWN)]
        )
        return discharge, charge

    def _held_w(self, paths: Paths) -> dict[int, Pair]:
        """While the switch may move, the limit must hold in both of its positions."""
        store = self._store.outlooks()
        battery = self._battery.outlooks() if paths.parallel else store
        held: dict[int, Pair] = {}
        for sign in _SIGNS:
            # The converter counts where it loads the store further, never where it helps.
            dcdc_a = self._hybrid.dcdc_soon_a(-sign) if self._hybrid else 0.0
            taken_w = dcdc_a * (self._battery.voltage_v or 0.0) / self._config.dcdc.efficiency
            limits_w = []
            for alone, other in zip(store[sign], battery[sign], strict=True):
                options_w = [held_power_w(alone)] if paths.apart else []
                if paths.parallel:
                    options_w.append(held_parallel_power_w(alone, other))
                limits_w.append(max(0.0, min(options_w) - taken_w))
            held[sign] = limits_w[0], min(limits_w)
        return held
