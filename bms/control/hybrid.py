"""The strategy for two stores: when the battery is switched in, and where energy is moved."""

from collections.abc import Mapping
from typing import NamedTuple

from bms.bus.receiver import Receiver
from bms.config.control import Window
from bms.config.schema import Config
from bms.control.dcdc import Dcdc
from bms.control.switch import Switch, SwitchState
from bms.protection.protection import Verdict
from bms.protection.system_guard import Command
from bms.store import CHARGE, DISCHARGE, Store

_SOON_S = 0.15


class Paths(NamedTuple):
    """How the net and the battery may be joined in the next seconds."""

    apart: bool = True
    parallel: bool = False
    dcdc: bool = False
    # The switch stands in for a converter that is lost.
    fallback: bool = False
    # By direction: the store's SOC that lies beyond the window which the converter holds it in.
    buffer_pct: Mapping[int, float] = {}
    # By direction: whether the strategy uses the battery, which it spares near empty and full.
    battery_may: Mapping[int, bool] = {}


class Hybrid:
    def __init__(self, config: Config, receiver: Receiver, store: Store, battery: Store) -> None:
        self._config, self._strategy = config, config.strategy
        self._store, self._battery = store, battery
        self._windows: list[Window] = [window for _, window in config.strategy.modes]
        self._window = self._windows[0]
        self._position = receiver.inputs["switch.feedback"]
        self._dcdc_feedback = receiver.inputs["dcdc.feedback"]
        self.switch = Switch(config, store, battery)
        self.dcdc = Dcdc(config, store, battery)
        self._battery_may = {DISCHARGE: True, CHARGE: True}
        self._moving = 0
        self._dcdc_usable = self._fallback = self._welded = False

    def update(self, dt_s: float, mode: int | None, verdict: Verdict) -> Command:
        """`mode` is None with the ignition off or the VCU unheard."""
        store_pct, battery_pct = self._store.soc_pct, self._battery.soc_pct
        position, self._welded = self._position.value, verdict.welded
        if mode is None or store_pct is None or battery_pct is None:
            self._dcdc_usable = self._fallback = False
            self.switch.trip(dt_s)
            self.dcdc.stop(dt_s)
            return Command()
        self._follow_battery(battery_pct)
        self._window = window = self._windows[mode]
        switch = self.switch
        self._dcdc_usable = verdict.dcdc_ok and self._dcdc_feedback.value is not None
        if verdict.switch_ok and position is not None:
            self._fallback = not self._dcdc_usable and self._bears_parallel(CHARGE)
            switch.update(dt_s, self._wants_parallel(window, store_pct))
        else:
            self._fallback = False
            switch.trip(dt_s)
        if not self._dcdc_usable or switch.close or position:
            self._moving = 0
            self.dcdc.stop(dt_s)
        else:
            wanted_a = self._wanted_dcdc_a(window, store_pct, verdict.relief)
            allowed = self._battery_may[CHARGE if wanted_a > 0 else DISCHARGE]
            self.dcdc.update(dt_s, wanted_a if allowed else 0.0)
        return Command(switch.close, self.dcdc.setpoint_a)

    def _follow_battery(self, soc_pct: float) -> None:
        strategy, may = self._strategy, self._battery_may
        band_pct = strategy.hysteresis_pct
        may[DISCHARGE] = soc_pct > strategy.battery_min_soc_pct + (
            0 if may[DISCHARGE] else band_pct
        )
        may[CHARGE] = soc_pct < strategy.battery_max_soc_pct - (0 if may[CHARGE] else band_pct)

    def _bears_parallel(self, sign: int) -> bool:
        """A battery that is too hot or too cold for much current would only throttle the net."""
        return self._battery.limit_a(sign) > self._config.switch.open_below_a

    def _wants_parallel(self, window: Window, store_pct: float) -> bool:
        switch, strategy = self.switch, self._strategy
        below_pct = window.parallel_below_pct + (strategy.hysteresis_pct if switch.wanted else 0)
        needed = self._fallback or (window.parallel_below_pct > 0 and store_pct < below_pct)
        if not (needed and self._bears_parallel(DISCHARGE)):
            return False
        may = self._battery_may
        if may[DISCHARGE] and may[CHARGE]:
            return True
        # An empty or full battery is joined only while the current runs the allowed way.
        sign = CHARGE if may[CHARGE] else DISCHARGE
        if switch.close:
            return sign * (self._battery.current_a or 0.0) > -self._battery.config.rest_current_a
        useful = self._fallback or sign == DISCHARGE
        return useful and sign * switch.inrush_a() > self._config.switch.open_below_a

    def _wanted_dcdc_a(self, window: Window, store_pct: float, relief: int) -> float:
        dcdc, band_pct = self._config.dcdc, self._strategy.hysteresis_pct
        if relief:
            return relief * dcdc.max_current_a
        if self.switch.wanted:
            # Equalise: move charge the way that the inrush would, until the interlock allows it.
            inrush_a = self.switch.inrush_a()
            if abs(inrush_a) > self.switch.allowed_a(CHARGE if inrush_a > 0 else DISCHARGE):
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

    def switch_state(self) -> SwitchState | None:
        return self.switch.state(self._position.value)

    def paths(self) -> Paths:
        switch, position, window = self.switch, self._position.value, self._window
        return Paths(
            apart=not (position and switch.close and switch.wanted),
            parallel=switch.close or self._welded or (position != 0 and self._seems_joined()),
            dcdc=self._dcdc_usable,
            fallback=self._fallback and self._bears_parallel(DISCHARGE),
            buffer_pct={DISCHARGE: window.min_soc_pct, CHARGE: 100 - window.max_soc_pct},
            battery_may=self._battery_may,
        )

    def dcdc_soon_a(self, sign: int) -> float:
        """The most that the converter may run in this direction before the next limits go out."""
        dcdc, window = self._config.dcdc, self._window
        now_a = sign * self.dcdc.setpoint_a
        edge_pct = window.max_soc_pct if sign == CHARGE else window.min_soc_pct
        near = sign * ((self._store.soc_pct or 0.0) - edge_pct) > -self._strategy.hysteresis_pct
        if now_a <= 0 and not (near and self._dcdc_usable and not self.switch.close):
            return 0.0
        return min(dcdc.max_current_a, max(now_a, 0.0) + dcdc.ramp_a_per_s * _SOON_S)

    def _seems_joined(self) -> bool:
        """Without feedback, voltages far apart show that the switch is open."""
        store_v, battery_v = self._store.voltage_v, self._battery.voltage_v
        if self._position.value or store_v is None or battery_v is None:
            return True
        return abs(store_v - battery_v) <= (self._config.faults.voltage_mismatch.threshold or 0.0)
