"""Where a battery is known to be full or empty, whatever the model's voltage says."""

import math

from bms.config.store import StoreConfig
from bms.model.pack import Curves, Stranded
from bms.soc.adaptive.priors import Posterior
from bms.soc.adaptive.window import WindowMeans
from bms.soc.full_charge import FullChargeDetector

_FULL_SIGMA_PCT = 0.5
# A charge that counts as full may go on at its present current for about this long.
_TAPER_S = 400.0
# The cut-off is reached within this share of the way from it up to the voltage at half charge.
_NEAR_SHARE = 0.15
_LEAST_SIGMA_PCT = 0.8
# Without a table of it: the SOC stranded by a drop that took all the room above the cut-off.
_UNKNOWN_PCT = 15.0
# The drop may be this much more or less than the circuit's.
_DROP_SHARE = 0.5
# A load that could reach the cut-off over a wider span of SOC than this tells nothing.
_TELLS_PCT = 10.0
# The voltage is in the knee below that of this much more SOC, and a discharge can end anew once
# it has been above that of this much more.
_KNEE_PCT, _AGAIN_PCT = 10.0, 25.0


class Full:
    def __init__(self, store: StoreConfig) -> None:
        self._detector, self._capacity_ah = FullChargeDetector(store.full_charge), store.capacity_ah
        self.holds, self.sigma_pct = False, _FULL_SIGMA_PCT

    def watch(self, span_s: float, current_a: float, voltage_v: float) -> None:
        self.holds = self._detector.update(span_s, current_a, voltage_v)
        if self.holds:
            taper_pct = current_a * _TAPER_S / 36 / self._capacity_ah
            self.sigma_pct = math.hypot(_FULL_SIGMA_PCT, taper_pct)


class Empty:
    """Recognises the end of a discharge. A lone low reading is none, as a knee takes its time."""

    def __init__(self, store: StoreConfig) -> None:
        self._cut_off_v, self._rest_a = store.limits.min_voltage_v, store.rest_current_a
        self._near_v, self._last_v = -math.inf, math.inf
        self._reached = False

    def is_near(self, current_a: float, voltage_v: float) -> bool:
        return voltage_v < self._near_v and current_a < -self._rest_a and not self._reached

    def watch(
        self,
        curves: Curves,
        reading: WindowMeans,
        current_a: float,
        voltage_v: float,
        best: Posterior,
    ) -> Stranded | None:
        """Takes each window and its last values, and gives the SOC when a discharge has ended."""
        room_v = curves.ocv_v(50.0) - self._cut_off_v
        self._near_v = self._cut_off_v + _NEAR_SHARE * room_v
        before_v, self._last_v = self._last_v, reading.voltage_v
        if self._reached:
            self._reached = reading.voltage_v < curves.ocv_v(_AGAIN_PCT)
        if not self.is_near(current_a, voltage_v):
            return None
        stranded = curves.stranded(max(0.0, -reading.steady_a))
        if stranded is None:
            drop_v = -best.ratio * current_a * curves.dc_ohm(0.0, current_a)
            stranded = Stranded(0.0, _UNKNOWN_PCT * drop_v / room_v)
        apart = math.hypot(_DROP_SHARE * best.ratio, 3 * best.ratio_sigma)
        least, likely, most = (
            max(stranded.soc_pct, _soc_pct(curves, current_a, voltage_v, best.ratio + n * apart, n))
            for n in (-1, 0, 1)
        )
        if most - least > _TELLS_PCT:
            return None
        knee_pct = likely + _KNEE_PCT
        if before_v > curves.ocv_v(knee_pct) + current_a * curves.series_ohm(knee_pct, current_a):
            return None
        self._reached = True
        return Stranded(
            likely, math.hypot(_LEAST_SIGMA_PCT, stranded.sigma_pct, (most - least) / 2)
        )


def _soc_pct(curves: Curves, current_a: float, voltage_v: float, ratio: float, side: int) -> float:
    """Where a steady discharge falls to this voltage, with that many sigma of the model's error."""
    low_pct, high_pct = 0.0, 100.0
    for _ in range(10):
        soc_pct = (low_pct + high_pct) / 2
        drop_v = ratio * current_a * curves.dc_ohm(soc_pct, current_a)
        if curves.ocv_v(soc_pct, -1) + drop_v - side * curves.error_v(soc_pct) > voltage_v:
            high_pct = soc_pct
        else:
            low_pct = soc_pct
    return low_pct
