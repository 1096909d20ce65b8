"""Checks a store's voltmeter against the sum of its cells, which are measured far more exactly."""

from collections import deque

from bms.config.pack import Cells
from bms.config.store import StoreConfig
from bms.orders.limits import CHARGE, DISCHARGE, SIGNS
from bms.readings.cells import Values
from bms.store.cells.states import Weakest

# Two readings further apart than this share are not of the same thing, or one of them is broken.
_MOST_SHARE = 0.02
# The gain is a mean over about this many sweeps at rest.
_MEMORY_SWEEPS = 600.0
# One wrong channel spoils the sum, so it corrects by at most this many of the voltmeter's sigmas.
_MOST_SIGMAS = 4.0
# For a limit, the voltmeter is as far off as in the worst of this many sweeps, and a channel of the
# cell monitor by this many sigmas.
_RECENT_SWEEPS, _CHANNEL_SIGMAS = 3, 3.0


class Voltmeter:
    def __init__(self, config: StoreConfig, cells: Cells) -> None:
        # Times this, the store's reading is the best that both tell.
        self.correction = 1.0
        # All channels share one reference, so their mean is taken to be no better than one of them.
        monitor, own = (
            cells.error_v / config.cell_limits_v[1],
            config.sensors.voltage_gain_pct / 100,
        )
        self._trust = own**2 / (own**2 + monitor**2)
        self._most = _MOST_SIGMAS * own
        self._margin_v = _CHANNEL_SIGMAS * cells.error_v * config.series
        self._rest_a = config.rest_current_a
        self._share = self._weight = 0.0
        # By how much the cells' sum has lately been above the store's reading.
        self._above_v: deque[float] = deque(maxlen=_RECENT_SWEEPS)

    def begin(self, voltages: Values) -> None:
        """Takes the first whole sweep, ahead of its turn."""
        if not self._weight and not voltages.unknown:
            self.compare(voltages)

    def compare(self, voltages: Values) -> None:
        """Takes a sweep, whose cells were each read against the store's voltage then."""
        above_v, sum_v = sum(voltages.offsets), sum(voltages.values)
        # An unknown value is NaN, and fails this too.
        if not abs(above_v) < _MOST_SHARE * sum_v:
            self._above_v.clear()
            return
        self._above_v.append(above_v)
        # Under load the joints between the cells drop a voltage, and readings straddle its steps.
        largest_a = max(map(abs, voltages.currents_a))
        weight = 1 / (1 + (largest_a / self._rest_a) ** 2)
        self._weight = min(self._weight + weight, _MEMORY_SWEEPS)
        self._share += (above_v / (sum_v - above_v) - self._share) * weight / self._weight
        self.correction = 1 + min(self._most, max(-self._most, self._trust * self._share))

    def as_read(self, weakest: Weakest) -> Weakest:
        """Adds what the store's reading is just before the first cell is at its limit."""
        if not self._above_v:
            return weakest
        above_v = {CHARGE: max(self._above_v), DISCHARGE: min(self._above_v)}
        read_v = {s: weakest.limit_v[s] - above_v[s] - s * self._margin_v for s in SIGNS}
        return weakest._replace(read_v=read_v)
