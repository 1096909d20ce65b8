"""Two stores: puts a strategy's wish through what the battery and the actuators allow."""

import math
from collections.abc import Mapping, Sequence

from bms.common.quick import lesser
from bms.config.control import Modes
from bms.config.schema import Config
from bms.control.controller import Controller, Paths
from bms.control.dcdc import DcdcControl
from bms.control.levels import SURE_HELP
from bms.control.predictive import Predictive
from bms.control.strategy import ControlStrategy, Wish
from bms.control.switch import SwitchControl, SwitchState
from bms.control.windows import Windows
from bms.orders.actuators import Command
from bms.readings.sample import Readings
from bms.safety.verdict import Verdict
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState
from bms.store.parameters import MOST

# Levelling stops this far inside what the interlock allows, as the voltages must then settle.
_LEVEL_SHARE = 0.5
# Limits count on no help within this SOC of where the battery is spared.
_NEAR_END_PCT = 0.5
# From a step of load until the predictive strategy has the converter out of its way.
_YIELDS_S = 0.4


class Hybrid:
    def __init__(self, config: Config) -> None:
        self._config, settings = config, config.strategy
        self.switch, self.dcdc = SwitchControl(config), DcdcControl(config)
        self._strategy: ControlStrategy = (
            Predictive(config, settings.crank, self.dcdc)
            if settings.crank and settings.modes is None
            else Windows(config, settings.modes or Modes())
        )
        self._end_pct = {
            DISCHARGE: settings.battery_min_soc_pct,
            CHARGE: settings.battery_max_soc_pct,
        }
        self._battery_may = {DISCHARGE: True, CHARGE: True}
        self._dcdc_usable = self._fallback = self._parallel_soon = False
        self._situation: tuple[object, ...] = ()
        self._uncontrolled_s, self._command = 0.0, Command()
        self._switch_state: SwitchState | None = None

    def control(
        self,
        readings: Readings,
        states: Sequence[StoreState | None],
        verdict: Verdict,
        standing_w: Mapping[int, float],
        is_sent: bool,
    ) -> Controller:
        """`standing_w` is the most that the VCU may still believe it is allowed, by direction.

        Unless the command `is_sent` in this tick, only news or the switch call for a new one.
        """
        (store, battery), mode, switch = states, readings.vcu.mode, self.switch
        position = readings.inputs["switch.feedback"].value
        flowing_a = readings.inputs["dcdc.feedback"].value
        suspect = store and store.factor < 1, battery and battery.factor < 1
        situation = (mode, position, verdict, suspect, flowing_a is None)
        self._uncontrolled_s += readings.dt_s
        if is_sent or switch.wanted or switch.close or situation != self._situation:
            dt_s, self._uncontrolled_s, self._situation = self._uncontrolled_s, 0.0, situation
            if mode is None or store is None or battery is None:
                self._dcdc_usable = self._fallback = self._parallel_soon = False
                switch.trip(dt_s)
                self._stop_dcdc(dt_s, flowing_a)
            else:
                self._update(dt_s, readings, mode, store, battery, verdict, standing_w)
            self._command = Command(switch.close, self.dcdc.setpoint_a)
            self._switch_state = switch.state(position)
        return Controller(
            self._command,
            self._switch_state,
            lambda: self._paths(position, flowing_a or 0.0, store, battery, verdict.welded),
        )

    def _update(
        self,
        dt_s: float,
        readings: Readings,
        mode: int,
        store: StoreState,
        battery: StoreState,
        verdict: Verdict,
        standing_w: Mapping[int, float],
    ) -> None:
        position = readings.inputs["switch.feedback"].value
        flowing_a = readings.inputs["dcdc.feedback"].value
        switch, dcdc = self.switch, self.dcdc
        self._update_battery(battery.soc_pct)
        wish = self._strategy.wish(dt_s, mode, store, battery, switch)
        self._parallel_soon = wish.parallel_soon and verdict.switch_ok
        self._dcdc_usable = verdict.dcdc_ok and flowing_a is not None
        # A converter that has yet to wake is not lost.
        waking = verdict.dcdc_ok and readings.now_s < readings.since_s + self._config.startup_s
        is_lost = not (self._dcdc_usable or waking)
        if verdict.switch_ok and position is not None:
            self._fallback = is_lost and self._bears_parallel(battery, CHARGE)
            wanted = (wish.parallel or self._fallback) and self._may_join(store, battery)
            switch.update(dt_s, wanted, position, store, battery, standing_w)
        else:
            self._fallback = False
            switch.trip(dt_s)
        if not self._dcdc_usable or switch.close or position:
            self._stop_dcdc(dt_s, flowing_a)
        else:
            wanted_a = self._wanted_a(wish, DISCHARGE if store.flat else verdict.relief)
            dcdc.watch(dt_s, flowing_a or 0.0, wanted_a, wish.reserve)
            dcdc.update(dt_s, wanted_a, store, battery)

    def _stop_dcdc(self, dt_s: float, flowing_a: float | None) -> None:
        self.dcdc.watch(dt_s, flowing_a or 0.0, 0.0, 0)
        self.dcdc.stop(dt_s)

    def _update_battery(self, soc_pct: float) -> None:
        may, band_pct = self._battery_may, self._config.strategy.hysteresis_pct
        for sign, end_pct in self._end_pct.items():
            may[sign] = sign * (end_pct - soc_pct) > (0 if may[sign] else band_pct)

    def _bears_parallel(self, battery: StoreState, sign: int) -> bool:
        """A battery that is too hot or too cold for much current would only throttle the net."""
        return battery.limit_a(sign) > self._config.switch.open_below_a

    def _may_join(self, store: StoreState, battery: StoreState) -> bool:
        may, switch = self._battery_may, self.switch
        if not self._bears_parallel(battery, DISCHARGE):
            return False
        if may[DISCHARGE] and may[CHARGE]:
            return True
        # An empty or full battery is joined only while the current runs the allowed way.
        sign = CHARGE if may[CHARGE] else DISCHARGE
        if switch.close:
            return sign * battery.current_a > -battery.config.rest_current_a
        useful = self._fallback or sign == DISCHARGE
        rested_a = switch.foresee(store, battery).rested_a
        return useful and sign * rested_a > self._config.switch.open_below_a

    def _wanted_a(self, wish: Wish, relief: int) -> float:
        wanted_a, inrush = wish.dcdc_a, self.switch.inrush
        if relief:
            wanted_a = relief * self._config.dcdc.max_current_a
        elif inrush and not self._strategy.sustains:
            # Move charge the way that the inrush would, until the interlock can allow it.
            allowed_a = inrush.allowed_a(CHARGE if inrush.rested_a > 0 else DISCHARGE)
            wanted_a = inrush.rested_a if abs(inrush.rested_a) > _LEVEL_SHARE * allowed_a else 0.0
        return wanted_a if self._battery_may[CHARGE if wanted_a > 0 else DISCHARGE] else 0.0

    def _paths(
        self,
        position: float | None,
        flowing_a: float,
        store: StoreState | None,
        battery: StoreState | None,
        welded: bool,
    ) -> Paths:
        switch, dcdc = self.switch, self.dcdc
        seems_joined = position != 0 and self._seems_joined(position, store, battery)
        # The converter's direction is the battery's, which is the opposite of the store's.
        highest_v = battery.voltage_v if battery else self._config.stores["battery"].readable_v[1]
        taken_w, booked_w, buffer_pct, help_w = {}, {}, {}, {}
        for sign in SIGNS:
            # The losses add to a draw on the store, and may be none in a charge.
            w_per_a = highest_v / (1.0 if sign == CHARGE else self._config.dcdc.efficiency)
            taken_w[sign] = dcdc.soon_a[-sign] * w_per_a
            booked_w[sign] = dcdc.bookings[-sign].booked_a * w_per_a
            buffer_pct[sign] = help_w[sign] = 0.0
            if store and battery:
                buffer_pct[sign] = self._strategy.buffer_pct(sign, store)
                help_w[sign] = self._help_w(sign, flowing_a, battery)
        paths = Paths(
            apart=not (position and switch.close and switch.wanted),
            parallel=switch.may_close or welded or seems_joined,
            dcdc=self._dcdc_usable,
            switch_wanted=switch.wanted,
            buffer_pct=buffer_pct,
            battery_may=self._battery_may,
            taken_w=taken_w,
            booked_w=booked_w,
            help_w=help_w,
            yields_s=_YIELDS_S if self._strategy.sustains else math.inf,
        )
        if not (store and battery):
            return paths
        if not paths.apart:
            paths = paths._replace(spared_s={s: self._spared_s(s, battery) for s in SIGNS})
        if self._parallel_soon and not position:
            inrush = switch.foresee(store, battery)
            room_a = store.limit_a(CHARGE) - min(inrush.discharge_a, max(0.0, -inrush.least_a))
            paths = paths._replace(most_charge_w=max(0.0, room_a) * store.voltage_v)
        if not (self._fallback and self._bears_parallel(battery, DISCHARGE)):
            return paths
        inrush = switch.foresee(store, battery)
        can_join = {s: switch.close or s * inrush.rested_a < inrush.allowed_a(s) / 3 for s in SIGNS}
        return paths._replace(fallback=True, can_join=can_join)

    def _spared_s(self, sign: int, battery: StoreState) -> float:
        left_pct = sign * (self._end_pct[sign] - battery.soc_pct) - _NEAR_END_PCT
        return left_pct * 36 * battery.capacity_ah / max(battery.limit_a(sign), 1e-9)

    def _help_w(self, sign: int, flowing_a: float, battery: StoreState) -> float:
        help_a = min(sign * self.dcdc.setpoint_a, sign * flowing_a, sign * battery.current_a)
        left_pct = sign * (self._end_pct[sign] - battery.soc_pct)
        if help_a <= 0 or left_pct < _NEAR_END_PCT or not self._strategy.sustains:
            return 0.0
        help_a = lesser(help_a, self.dcdc.steady_a(sign, battery, MOST))
        return SURE_HELP * help_a * battery.voltage_v / self._config.dcdc.efficiency**sign

    def _seems_joined(
        self, position: float | None, store: StoreState | None, battery: StoreState | None
    ) -> bool:
        """Without feedback, voltages far apart show that the switch is open."""
        if position or store is None or battery is None:
            return True
        apart_v = abs(store.voltage_v - battery.voltage_v)
        return apart_v <= (self._config.faults.voltage_mismatch.threshold or 0.0)
