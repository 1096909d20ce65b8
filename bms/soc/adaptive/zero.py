"""A guess at the current sensor's exact offset, which the voltage can overrule.

The guess is zero at first, as many sensors are far better than their data sheet. Later it is
what the sensor read during a long pause between loads. That may have been a small real load
instead, so the guess never enters the filter: it is weighed against what the filter has found.
"""

from bms.common.quick import lesser
from bms.soc.adaptive.priors import Guess

# All in sigmas of the configured offset: how exact a right guess is, the most that a pause may
# read and waver, and the least that is surely a load.
_EXACT, _PAUSE, _STEADY, _LOAD = 0.05, 3.0, 0.25, 6.0
_PAUSE_ODDS = 20.0


class Zero:
    def __init__(self, sigma_a: float, pause_s: float, good_sensor_odds: float) -> None:
        self._sigma_a, self._pause_s = sigma_a, pause_s
        self._good_sensor, self._pause = (
            Guess(_EXACT * sigma_a, odds, 0.0, sigma_a) for odds in (good_sensor_odds, _PAUSE_ODDS)
        )
        self.reading_a, self.paused, self.loaded = 0.0, False, False
        self.quiet_s = self.quiet_a = 0.0

    def watch(self, span_s: float, current_a: float, ripple_a: float, offset_a: float) -> None:
        """Takes a window's mean current, and the offset that the filter has found."""
        sigma_a, size_a = self._sigma_a, abs(current_a) + ripple_a
        self.loaded = self.loaded or size_a > _LOAD * sigma_a
        if size_a >= _PAUSE * sigma_a or abs(current_a - self.quiet_a) > _STEADY * sigma_a:
            self.quiet_s, self.quiet_a = 0.0, current_a
            return
        self.quiet_s += span_s
        self.quiet_a += (current_a - self.quiet_a) * lesser(
            1.0, span_s / lesser(self.quiet_s, 600.0)
        )
        # Of two different steady readings, at most one is the offset.
        nearer = abs(self.quiet_a - offset_a) < abs(self.reading_a - offset_a) + _EXACT * sigma_a
        if self.quiet_s >= self._pause_s and (nearer or not self.paused):
            self.reading_a, self.paused = self.quiet_a, True

    def guess(self) -> tuple[float, Guess]:
        if self.paused and self.loaded:
            return self.reading_a, self._pause
        return 0.0, self._good_sensor
