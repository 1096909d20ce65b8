"""One store's energies and power limits along a table, where no VCU follows them."""

import math

from bms.config.schema import Config
from bms.control.controller import Paths
from bms.limits.energy import StoreEnergy
from bms.limits.net_power import NetPower
from bms.orders.limits import NetLimits, Powers
from bms.store import CHARGE, DISCHARGE, Store, StoreState

# They are renewed as often as on the bus, less a margin for rounded times.
_PERIOD_S = 0.099
# Power limits stand for this long while current and voltage stay within this share of their range.
_STANDS_S, _SAME = 5.0, 0.002
_UNKNOWN, _ALONE = NetLimits(), Paths()


class RowLimits:
    def __init__(self, store: Store, system: Config) -> None:
        self._store, limits = store, store.config.limits
        self._energy, self._power = StoreEnergy(store.config, system), NetPower(system.margins)
        self._same_a = _SAME * limits.largest_a
        self._same_v = _SAME * (limits.max_voltage_v - limits.min_voltage_v)
        self._limits, self._due_s = _UNKNOWN, -math.inf
        # The last state that was taken with its time, and the same for the last power limits.
        self._last: tuple[StoreState, float] | None = None
        self._powered: tuple[StoreState, float] | None = None

    def at(self, time_s: float, state: StoreState | None) -> NetLimits:
        last = self._last
        if state is None:
            self._last = self._powered = None
            return _UNKNOWN
        if last is None or state is not last[0]:
            self._store.take_row(time_s - last[1] if last else 0.0, state, last is not None)
            self._last = state, time_s
        if last is None or time_s >= self._due_s:
            self._due_s = time_s + _PERIOD_S
            expected_wh, energy_wh = self._energy.alone_wh(time_s, state)
            down, up = self._powers(time_s, state)
            self._limits = NetLimits(
                energy_wh=energy_wh,
                discharge_power_w=down,
                charge_power_w=up,
                expected_wh=expected_wh,
            )
        return self._limits

    def _powers(self, time_s: float, state: StoreState) -> tuple[Powers, Powers]:
        if self._powered:
            then, then_s = self._powered
            if (
                time_s < then_s + _STANDS_S
                and abs(state.current_a - then.current_a) < self._same_a
                and abs(state.voltage_v - then.voltage_v) < self._same_v
                and abs(state.temperature_c - then.temperature_c) < 0.5
            ):
                return self._limits.discharge_power_w, self._limits.charge_power_w
        self._powered, held = (state, time_s), self._power.held(state, None, _ALONE)
        down, up = (Powers(held[s][0].power_w, held[s][1].power_w) for s in (DISCHARGE, CHARGE))
        return down, up
