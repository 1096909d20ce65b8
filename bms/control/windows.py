"""The strategy of Song et al.: each of the VCU's modes has a window for the store's SOC."""

from bms.config.control import Modes, Window
from bms.config.schema import Config
from bms.control.strategy import Mode, Wish
from bms.control.switch import SwitchControl
from bms.store import CHARGE, DISCHARGE, StoreState


class Windows:
    sustains = False

    def __init__(self, config: Config, modes: Modes) -> None:
        self._dcdc, self._band_pct = config.dcdc, config.strategy.hysteresis_pct
        self._windows: list[Window] = [window for _, window in modes]
        self._window = self._windows[0]
        self._crank_below_pct = modes.crank.parallel_below_pct
        self._moving = 0

    def wish(
        self, dt_s: float, mode: int, store: StoreState, battery: StoreState, switch: SwitchControl
    ) -> Wish:
        window = self._window = self._windows[mode]
        dcdc, soc_pct, band_pct = self._dcdc, store.soc_pct, self._band_pct
        below_pct = window.parallel_below_pct + (band_pct if switch.wanted else 0)
        if soc_pct > window.max_soc_pct or soc_pct < window.min_soc_pct:
            self._moving = CHARGE if soc_pct > window.max_soc_pct else DISCHARGE
        # In proportion to the distance left, so that a steady load draws a steady current.
        edge_pct = window.max_soc_pct if self._moving == CHARGE else window.min_soc_pct
        left_pct = self._moving * (soc_pct - edge_pct) + band_pct
        size_a = dcdc.max_current_a * left_pct / dcdc.full_current_at_pct
        if size_a < dcdc.min_current_a:
            self._moving = 0
        parallel = window.parallel_below_pct > 0 and soc_pct < below_pct
        soon = mode in (Mode.STANDBY, Mode.IDLE_STOP) and soc_pct < self._crank_below_pct
        return Wish(parallel, self._moving * size_a, parallel_soon=soon)

    def buffer_pct(self, sign: int, store: StoreState) -> float:
        window = self._window
        return 100 - window.max_soc_pct if sign == CHARGE else window.min_soc_pct
