"""What `adaptive` makes of the first sample after a start, a sleep or a gap."""

import math
from typing import NamedTuple

from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model
from bms.soc.adaptive.belief import UNSEEN
from bms.soc.adaptive.filter import TABLES_HOLD_PCT, Filter
from bms.soc.adaptive.knowledge import within
from bms.soc.adaptive.model_error import cold_share
from bms.soc.adaptive.voltage import expected_at
from bms.soc.adaptive.window import WindowMeans

# The error of trying only whole points of SOC.
_GRID_PCT = 0.6
# A first SOC rests on one sample, so its errors count this many times.
_START_MARGIN = 1.5
# A store found at rest may have been working just before, but probably was not.
_RESTED_SHARE = 0.1
# After a break this short, a battery's saved SOC is far better than one sample of voltage.
_BRIEF_S = 60.0
# No store changes much in a gap this short.
_UNNOTICED_S = 0.25
# One sample replaces a SOC whose sigma is this large, and this many times its own.
_LOST_PCT, _FAR_BETTER = 10.0, 2.0
# The voltage disagrees with SOC, and does so beyond all uncertainty.
_DISAGREES_SIGMAS, _PLAINLY_SIGMAS = 3.0, 8.0
# A load may have ended just before a sample at rest, so its SOC is checked after these times.
_LOOKS_S = (0.25, 0.5, 1.0)
# A capacitor's quick branches have settled this long after a load.
_SETTLED_S = 1.0
# One sigma of self-discharge while off; the voltage at ignition on shows any more.
_OFF_PCT_PER_S = 0.2 / 86_400


class Located(NamedTuple):
    soc_pct: float
    sigma_pct: float


class Waking:
    def __init__(self, store: StoreConfig, model: Model, kalman: Filter) -> None:
        self._store, self._model, self._filter = store, model, kalman
        past_pct = TABLES_HOLD_PCT if kalman.tuning.capacitor else 0
        self._ends_pct = -past_pct, 100 + past_pct
        self.history_known = False
        # How long samples have been missing since the voltage was last compared.
        self.missed_s = 0.0
        self._missed_a = 0.0
        self.looks_s: list[float] = []

    def wants_look(self, span_s: float, current_a: float) -> bool:
        """Counts time with samples, and tells whether `wake` should have the latest."""
        if self.looks_s and abs(current_a) > self._store.rest_current_a:
            self.looks_s = []
        if self.looks_s:
            self.looks_s[0] -= span_s
            if self.looks_s[0] <= 0:
                return True
        return self.missed_s > _UNNOTICED_S

    def miss(self, curves: Curves, span_s: float, current_a: float) -> None:
        kalman = self._filter
        self._missed_a = max(self._missed_a, current_a) if self.missed_s else current_a
        self.missed_s += span_s
        kalman.window.rest(span_s)
        unseen_pct = current_a * span_s * self._model.pct_per_as
        kalman.known.widen(kalman.known.best.sigma_pct + unseen_pct)
        kalman.widen_for_history(curves, current_a, self.missed_s)

    def wake(
        self, curves: Curves, off_s: float, current_a: float, voltage_v: float, has_soc: bool
    ) -> bool:
        """Keeps SOC unless the voltage rules it out or knows it far better; True if it did not."""
        kalman, known, rest = self._filter, self._filter.known, self._store.rest
        watched = self.history_known and off_s + self.missed_s <= _BRIEF_S
        looking, self.looks_s = bool(self.looks_s), self.looks_s[1:]
        watched = watched and not kalman.tuning.capacitor
        if off_s > 0:
            self._sleep(curves, off_s, current_a)
        if not self.history_known:
            self._assume_history(curves, current_a, has_soc)
        reading = kalman.window.instant(current_a, voltage_v)
        found, best = self._locate(curves, reading), known.best
        if kalman.tuning.capacitor and self.missed_s and off_s < self.missed_s + _SETTLED_S:
            found = self._unsettled(curves, found)
        self.missed_s = 0.0
        apart_pct = abs(found.soc_pct - within(best.soc_pct, *self._ends_pct))
        sigmas = apart_pct / math.hypot(found.sigma_pct, best.sigma_pct)
        rested = 0 < rest.time_s <= off_s and apart_pct > rest.band_pct
        resting = abs(current_a) <= self._store.rest_current_a
        least_pct = 0.0 if looking and resting else _LOST_PCT
        lost = not watched and best.sigma_pct > max(least_pct, _FAR_BETTER * found.sigma_pct)
        overruled = sigmas > _DISAGREES_SIGMAS and (rested or (looking and resting))
        if anew := not has_soc or overruled or lost:
            self._start(curves, found)
            if resting and not looking and not rested:
                self.looks_s = list(_LOOKS_S)
        elif kalman.tuning.capacitor and off_s > 0:
            # A moment's unseen load moves it by points, which the next steps would take for age.
            known.set_soc(best.soc_pct, max(best.sigma_pct, math.hypot(apart_pct, found.sigma_pct)))
        elif sigmas > (_PLAINLY_SIGMAS if watched else _DISAGREES_SIGMAS):
            # One sample of a working store proves nothing: the next steps will tell.
            known.widen(apart_pct)
        kalman.leave_tables(curves, reading)
        return anew

    def _unsettled(self, curves: Curves, found: Located) -> Located:
        """A gap stops the load that we allow, so the quick branches may still hold half of it."""
        best, ohms = self._filter.known.best, curves.branch_ohm(found.soc_pct, self._missed_a)
        quick_ohm = sum(
            ohm * -math.expm1(-_SETTLED_S / tau_s)
            for ohm, tau_s in zip(ohms, self._model.taus_s, strict=True)
        )
        held_v = self._missed_a / 2 * quick_ohm * math.hypot(best.ratio, best.ratio_sigma)
        held_pct = held_v / curves.ocv_slope(found.soc_pct)
        return Located(found.soc_pct, math.hypot(found.sigma_pct, held_pct))

    def _sleep(self, curves: Curves, off_s: float, current_a: float) -> None:
        kalman, known = self._filter, self._filter.known
        kalman.window.rest(off_s)
        known.pass_time(off_s)
        known.widen(math.hypot(known.best.sigma_pct, _OFF_PCT_PER_S * off_s))
        kalman.widen_for_history(curves, current_a, off_s)

    def _assume_history(self, curves: Curves, current_a: float, has_soc: bool) -> None:
        """At the very first sample, nothing is known of the load before it."""
        self.history_known, tuning = True, self._filter.tuning
        unseen_a = tuning.unseen_c_rate * self._model.capacity_ah
        if not has_soc and abs(current_a) > self._store.rest_current_a:
            self._filter.window.lagged_a = [
                current_a * (1 - (1 - tuning.history_share) * math.exp(-tuning.step_s / tau_s))
                for tau_s in self._model.taus_s
            ]
        else:
            unseen_a *= _RESTED_SHARE
        self._filter.widen_for_history(curves, unseen_a, math.inf)

    def _locate(self, curves: Curves, reading: WindowMeans) -> Located:
        """Every SOC is tried, as the OCV may be flat."""
        socs_pct = range(self._ends_pct[0], self._ends_pct[1] + 1)
        misfits = [self._misfit(curves, reading, soc_pct) for soc_pct in socs_pct]
        least = min(misfits)
        weights = {n: math.exp(least - misfit) for n, misfit in zip(socs_pct, misfits, strict=True)}
        total = sum(weights.values())
        mean_pct = sum(n * weight for n, weight in weights.items()) / total
        variance = sum((n - mean_pct) ** 2 * weight for n, weight in weights.items()) / total
        return Located(mean_pct, math.sqrt(variance + 0.1))

    def _misfit(self, curves: Curves, reading: WindowMeans, soc_pct: int) -> float:
        kalman, (least, most) = self._filter, self._filter.window.directions
        expected = expected_at(curves, reading, soc_pct, kalman.direction)
        apart_v = reading.voltage_v - expected.ocv_v - kalman.known.best.ratio * expected.drop_v
        if soc_pct == self._ends_pct[1 if apart_v > 0 else 0]:
            return 0.0  # A voltage past the tables speaks for their end.
        slope = curves.ocv_slope(soc_pct)
        sigma_v = math.hypot(
            kalman.known.belief.sigma(UNSEEN),
            kalman.model_error.gain * reading.voltage_v,
            kalman.model_error.untested_v(curves, reading, expected, slope),
            kalman.drop_share * expected.drop_v,
            cold_share(curves) * expected.drop_v,
            curves.error_v(soc_pct),
            slope * _GRID_PCT,
            expected.charging_v / 2,
            (curves.ocv_v(soc_pct, most) - curves.ocv_v(soc_pct, least)) / 2,
        )
        return (apart_v / sigma_v) ** 2 / 2

    def _start(self, curves: Curves, found: Located) -> None:
        """The next steps will meet the sensor's error again, so that part is kept apart."""
        soc_pct, sigma_pct = found
        sensor_pct = (
            self._filter.model_error.gain * curves.ocv_v(soc_pct) / curves.ocv_slope(soc_pct)
        )
        if not self._filter.tuning.capacitor:
            sensor_pct = min(sensor_pct, sigma_pct)
        other_pct = math.sqrt(max(0.1 * sigma_pct**2, sigma_pct**2 - sensor_pct**2))
        self._filter.known.start_at(soc_pct, _START_MARGIN * other_pct, sensor_pct)
