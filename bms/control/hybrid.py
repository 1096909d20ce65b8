"""The strategy for two stores: when the battery is switched in, and where energy is moved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bms.command import Command
from bms.config.control import Window
from bms.config.schema import Config
from bms.control.dcdc import Dcdc
from bms.control.switch import Switch, SwitchState
from bms.protection.verdict import Verdict
from bms.readings.reader import Readings
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState

_SOON_S = 0.15


class Paths(NamedTuple):
    """How the net and the battery may be joined in the next seconds. Mappings are by direction."""

    apart: bool = True
    parallel: bool = False
    dcdc: bool = False
    switch_wanted: bool = False
    # The switch stands in for a converter that is lost.
    fallback: bool = False
    # The store is not so far past the battery's voltage that the switch could never close.
    can_join: Mapping[int, bool] = {}
    # The store's SOC that lies beyond the window which the converter holds it in.
    buffer_pct: Mapping[int, float] = {}
    # Whether the strategy uses the battery, which it spares near empty and full.
    battery_may: Mapping[int, bool] = {}
    # The most that the converter may run before the next limits go out.
    dcdc_soon_a: Mapping[int, float] = dict.fromkeys(SIGNS, 0.0)


@dataclass(slots=True)
class Steering:
    command: Command
    switch_state: SwitchState | None
    # Few ticks need them, so for speed they are worked out when asked for, within the tick.
    paths: Callable[[], Paths]


ALONE = Steering(Command(), None, Paths)


class Hybrid:
    def __init__(self, config: Config) -> None:
        self._config, self._strategy = config, config.strategy
        self._windows: list[Window] = [window for _, window in config.strategy.modes]
        self._window = self._windows[0]
        self.switch, self.dcdc = Switch(config), Dcdc(config)
        self._battery_may = {DISCHARGE: True, CHARGE: True}
        self._moving = 0
        self._dcdc_usable = self._fallback = False

    def steer(
        self, readings: Readings, states: Sequence[StoreState | None], verdict: Verdict
    ) -> Steering:
        (store, battery), mode = states, readings.vcu.mode
        position = readings.inputs["switch.feedback"].value
        if mode is None or store is None or battery is None:
            self._dcdc_usable = self._fallback = False
            self.switch.trip(readings.dt_s)
            self.dcdc.stop(readings.dt_s, battery)
        else:
            self._window = self._windows[mode]
            heard = readings.inputs["dcdc.feedback"].value is not None
            self._dcdc_usable = verdict.dcdc_ok and heard
            self._drive(readings.dt_s, position, store, battery, verdict)
        return Steering(
            Command(self.switch.close, self.dcdc.setpoint_a),
            self.switch.state(position),
            lambda: self._paths(position, store, battery, verdict.welded),
        )

    def _drive(
        self,
        dt_s: float,
        position: float | None,
        store: StoreState,
        battery: StoreState,
        verdict: Verdict,
    ) -> None:
        switch = self.switch
        self._follow_battery(battery.soc_pct)
        if verdict.switch_ok and position is not None:
            self._fallback = not self._dcdc_usable and self._bears_parallel(battery, CHARGE)
            switch.update(dt_s, self._wants_parallel(store, battery), store, battery)
        else:
            self._fallback = False
            switch.trip(dt_s)
        if not self._dcdc_usable or switch.close or position:
            self._moving = 0
            self.dcdc.stop(dt_s, battery)
        else:
            wanted_a = self._wanted_dcdc_a(store, battery, verdict.relief)
            allowed = self._battery_may[CHARGE if wanted_a > 0 else DISCHARGE]
            self.dcdc.update(dt_s, wanted_a if allowed else 0.0, store, battery)

    def _follow_battery(self, soc_pct: float) -> None:
        strategy, may = self._strategy, self._battery_may
        band_pct = strategy.hysteresis_pct
        may[DISCHARGE] = soc_pct > strategy.battery_min_soc_pct + (
            0 if may[DISCHARGE] else band_pct
        )
        may[CHARGE] = soc_pct < strategy.battery_max_soc_pct - (0 if may[CHARGE] else band_pct)

    def _bears_parallel(self, battery: StoreState, sign: int) -> bool:
        """A battery that is too hot or too cold for much current would only throttle the net."""
        return battery.limit_a(sign) > self._config.switch.open_below_a

    def _wants_parallel(self, store: StoreState, battery: StoreState) -> bool:
        switch, strategy, window = self.switch, self._strategy, self._window
        below_pct = window.parallel_below_pct + (strategy.hysteresis_pct if switch.wanted else 0)
        needed = self._fallback or (window.parallel_below_pct > 0 and store.soc_pct < below_pct)
        if not (needed and self._bears_parallel(battery, DISCHARGE)):
            return False
        may = self._battery_may
        if may[DISCHARGE] and may[CHARGE]:
            return True
        # An empty or full battery is joined only while the current runs the allowed way.
        sign = CHARGE if may[CHARGE] else DISCHARGE
        if switch.close:
            return sign * battery.current_a > -battery.config.rest_current_a
        useful = self._fallback or sign == DISCHARGE
        return useful and sign * switch.inrush_a(store, battery) > self._config.switch.open_below_a

    def _wanted_dcdc_a(self, store: StoreState, battery: StoreState, relief: int) -> float:
        dcdc, band_pct = self._config.dcdc, self._strategy.hysteresis_pct
        window, store_pct = self._window, store.soc_pct
        if relief:
            return relief * dcdc.max_current_a
        if self.switch.wanted:
            # Equalise: move charge the way that the inrush would, until the interlock allows it.
            inrush_a = self.switch.inrush_a(store, battery)
            sign = CHARGE if inrush_a > 0 else DISCHARGE
            if abs(inrush_a) > self.switch.allowed_a(sign, store, battery):
                return inrush_a
        if store_pct > window.max_soc_pct or store_pct < window.min_soc_pct:
            self._moving = CHARGE if store_pct > window.max_soc_pct else DISCHARGE
        # In proportion to the distance left, so that a steady load draws a steady current.
        edge_pct = window.max_soc_pct if self._moving == CHARGE else window.min_soc_pct
        left_pct = self._moving * (store_pct - edge_pct) + band_pct
        size_a = dcdc.max_current_a * left_pct / dcdc.full_current_at_pct
        if size_a < dcdc.min_current_a:
            self._moving = 0
        return self._moving * size_a

    def _paths(
        self,
        position: float | None,
        store: StoreState | None,
        battery: StoreState | None,
        welded: bool,
    ) -> Paths:
        switch, window = self.switch, self._window
        seems_joined = position != 0 and self._seems_joined(position, store, battery)
        paths = Paths(
            apart=not (position and switch.close and switch.wanted),
            parallel=switch.close or welded or seems_joined,
            dcdc=self._dcdc_usable,
            switch_wanted=switch.wanted,
            buffer_pct={DISCHARGE: window.min_soc_pct, CHARGE: 100 - window.max_soc_pct},
            battery_may=self._battery_may,
            dcdc_soon_a={sign: self._dcdc_soon_a(sign, store) for sign in SIGNS},
        )
        if not (store and battery and self._fallback and self._bears_parallel(battery, DISCHARGE)):
            return paths
        inrush_a = switch.inrush_a(store, battery)
        can_join = {
            sign: switch.close or sign * inrush_a < switch.allowed_a(sign, store, battery) / 2
            for sign in SIGNS
        }
        return paths._replace(fallback=True, can_join=can_join)

    def _dcdc_soon_a(self, sign: int, store: StoreState | None) -> float:
        dcdc, window = self._config.dcdc, self._window
        now_a = sign * self.dcdc.setpoint_a
        edge_pct = window.max_soc_pct if sign == CHARGE else window.min_soc_pct
        near = store and sign * (store.soc_pct - edge_pct) > -self._strategy.hysteresis_pct
        if now_a <= 0 and not (near and self._dcdc_usable and not self.switch.close):
            return 0.0
        return min(dcdc.max_current_a, max(now_a, 0.0) + dcdc.ramp_a_per_s * _SOON_S)

    def _seems_joined(
        self, position: float | None, store: StoreState | None, battery: StoreState | None
    ) -> bool:
        """Without feedback, voltages far apart show that the switch is open."""
        if position or store is None or battery is None:
            return True
        apart_v = abs(store.voltage_v - battery.voltage_v)
        return apart_v <= (self._config.faults.voltage_mismatch.threshold or 0.0)
