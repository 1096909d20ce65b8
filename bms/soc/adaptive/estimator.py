"""`adaptive`: counts every sample, and lets a Kalman filter calibrate the count."""

import math
from typing import Any, ClassVar

from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model
from bms.soc.adaptive.ends import Empty
from bms.soc.adaptive.filter import Filter
from bms.soc.base import MAX_SIGMA_PCT, Estimator, Schema
from bms.soc.full_charge import FullChargeDetector
from bms.timing import EPSILON_S

# Samples are averaged over this long before the circuit sees them.
_BATCH_S = 0.25 - EPSILON_S
_SPARSE_S, _SPARSE_SHARE = 1.5, 0.3
_FULL_SIGMA_PCT = 0.5
# A charge that counts as full may go on at its present current for about this long.
_TAPER_S = 500.0
# No measurement comes near this; beyond it, squares could overflow.
_ABSURD = 1e7
# A store found at rest may have been working just before, but probably was not.
_RESTED_SHARE = 0.1
# After a break this short, the saved SOC is far better than one sample of voltage.
_BRIEF_S = 60.0
# One sample replaces a SOC whose sigma is this large, and this many times its own.
_LOST_PCT, _FAR_BETTER = 10.0, 2.0
# One sigma of self-discharge while off; the voltage at ignition on shows any more.
_OFF_PCT_PER_S = 0.2 / 86_400


class Adaptive(Estimator):
    sleepless = True
    _schema: ClassVar[Schema] = {
        **Estimator._schema,
        "pending_pct": "_pending_pct",
        "mean": "_filter.belief.mean",
        "covariance": "_filter.belief.covariance",
        "beyond_pct": "_beyond_pct",
        "full": "_is_full",
        "presumed_new": "_filter.presumed_new",
        "misfit_v": "_filter.misfit_v",
        "charged_share": "_filter.charged",
        "zero_a": "_filter.zero.reading_a",
        "zero_found": "_filter.zero.paused",
        "load_seen": "_filter.zero.loaded",
        "pause_s": "_filter.zero.quiet_s",
        "pause_a": "_filter.zero.quiet_a",
        "branch_currents_a": "_window.lagged_a",
        "hysteresis_range": "_window.directions",
        "window_s": "_window.span_s",
        "window_moved_pct": "_window.moved_pct",
        "window_passed_pct": "_window.passed_pct",
        "window_sums": "_window.sums",
        "window_branch_as": "_window.branch_sums",
        "batch_s": "_batch_s",
        "batch_as": "_batch_as",
        "batch_vs": "_batch_vs",
        "batch_samples": "_batch_samples",
    }

    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        self._filter = Filter(store, model)
        self._window = self._filter.window
        settings, tuning = store.settings.adaptive, self._filter.tuning
        self._step_s = settings.step_s or tuning.step_s
        self._slew_pct_per_s = settings.max_correction_pct_per_s or tuning.max_correction_pct_per_s
        self._feed_pct_per_s = self._slew_pct_per_s
        hurries = tuning.capacitor and not settings.max_correction_pct_per_s
        self._longest_s = self._step_s if hurries else math.inf
        self._full = FullChargeDetector(store.full_charge)
        self._is_full, self._taper_pct = False, 0.0
        self._empty = Empty(store)
        self._capacitor = tuning.capacitor
        self._pct_per_as = 1 / 36 / model.capacity_ah
        self._charge_pct_per_as = self._pct_per_as * store.cell.charge_efficiency
        self._discharge_pct_per_as = self._pct_per_as / store.cell.discharge_efficiency
        self._batch_s = self._batch_as = self._batch_vs = 0.0
        self._batch_samples = 0
        # What the filter has found but the published SOC has not yet been given.
        self._pending_pct = 0.0
        # How far a capacitor's count is past 0 or 100 %.
        self._beyond_pct = 0.0
        self._filter_sigma_pct = MAX_SIGMA_PCT
        self._missed_s = self._last_a = 0.0
        self._gain, self._drift_pct_per_s = 1.0, 0.0
        self._history_known = False
        self._temperature_c = store.assumed_temperature_c

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        if not (dt_s > 0 and dt_s + abs(current_a) + abs(voltage_v) < _ABSURD):
            if dt_s > 0:
                self.miss(dt_s, self._rest_a)
            return
        if self.soc_pct is None:
            self.wake(0.0, current_a, voltage_v, temperature_c)
            return
        scale = self._charge_pct_per_as if current_a > 0 else self._discharge_pct_per_as
        soc_pct = self.soc_pct + self._beyond_pct
        soc_pct += (current_a * scale * self._gain - self._drift_pct_per_s) * dt_s
        self._batch_s += dt_s
        self._batch_as += current_a * dt_s
        self._batch_vs += voltage_v * dt_s
        self._batch_samples += 1
        if self._batch_s > _BATCH_S:
            last_a, last_v = self._close_batch()
            if self._window.span_s + EPSILON_S >= self._step_s or self._empty.is_near(
                last_a, last_v
            ):
                self._step(temperature_c, last_a, last_v)
                self._aim(soc_pct)
                soc_pct = self.soc_pct + self._beyond_pct
            else:
                self._show_sigma()
        if pending_pct := self._pending_pct:
            most_pct = self._feed_pct_per_s * dt_s
            fed_pct = (
                pending_pct
                if abs(pending_pct) <= most_pct
                else math.copysign(most_pct, pending_pct)
            )
            self._pending_pct = pending_pct - fed_pct
            soc_pct += fed_pct
        if 0 <= soc_pct <= 100:
            self.soc_pct, self._beyond_pct = soc_pct, 0.0
        else:
            self._show(soc_pct)
        if self._missed_s > _BATCH_S:
            self.wake(0.0, current_a, voltage_v, temperature_c)

    def seed(self, soc_pct: float, sigma_pct: float) -> None:
        self._catch_up()
        self._filter.set_soc(soc_pct, sigma_pct)
        if soc_pct in (0, 100):
            self._window.directions = [soc_pct / 50 - 1] * 2
        self._aim(soc_pct)

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """Keeps what is known, unless the voltage rules that SOC out or knows it far better."""
        if not abs(current_a) + abs(voltage_v) < _ABSURD:
            return
        curves, kalman = self._curves(temperature_c), self._filter
        self._catch_up()
        if off_s > 0:
            self._window.rest(off_s)
            kalman.seen = None
            kalman.pass_time(off_s)
            kalman.doubt_polarisation(curves, current_a, off_s)
            kalman.widen(math.hypot(kalman.best.sigma_pct, _OFF_PCT_PER_S * off_s))
        unwatched = off_s + self._missed_s > _BRIEF_S or self._capacitor or not self._history_known
        if not self._history_known:
            self._guess_history(curves, current_a)
        self._missed_s = 0.0
        soc_pct, sigma_pct = kalman.locate(curves, self._window.instant(current_a, voltage_v))
        known_pct, own_pct = kalman.best.sigma_pct, min(100.0, max(0.0, kalman.best.soc_pct))
        apart_pct = abs(soc_pct - own_pct)
        disagrees = apart_pct > 3 * math.hypot(sigma_pct, known_pct)
        lost = unwatched and known_pct > max(_LOST_PCT, _FAR_BETTER * sigma_pct)
        rested = 0 < self.store.rest.time_s <= off_s and apart_pct > self.store.rest.band_pct
        if self.soc_pct is None or (disagrees and rested) or lost:
            kalman.start_at(curves, soc_pct, sigma_pct)
            self._show(soc_pct)
        elif disagrees and unwatched:
            # One sample of a working store proves nothing: the next steps will tell.
            kalman.widen(apart_pct)
        kalman.leave_tables(curves, self._window.instant(current_a, voltage_v))
        self._aim((self.soc_pct or 0.0) + self._beyond_pct)

    def miss(self, dt_s: float, current_a: float) -> None:
        if self.soc_pct is None:
            return
        self._catch_up()
        dt_s, current_a = min(dt_s, _ABSURD), min(_ABSURD, abs(current_a))
        self._missed_s += dt_s
        self._window.rest(dt_s)
        self._filter.seen = None
        self._filter.widen(self._filter.best.sigma_pct + current_a * dt_s * self._pct_per_as)
        self._filter.doubt_polarisation(
            self._curves(self._temperature_c), current_a, self._missed_s
        )
        self._aim(self.soc_pct + self._beyond_pct)

    def widen(self, sigma_pct: float) -> None:
        self._filter.widen(sigma_pct)
        self.sigma_pct = self._filter_sigma_pct = sigma_pct

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        spans_s = (self._batch_s, self._window.span_s)
        if not self._filter.is_sound() or min(spans_s) < 0:
            raise ValueError("the filter's state is damaged")
        self._filter.weigh()
        if self.soc_pct is not None:
            self._history_known = True
            self._calibrate()

    def _close_batch(self) -> tuple[float, float]:
        """Returns its mean current and voltage."""
        span_s, charge_as = self._batch_s, self._batch_as
        scale = self._charge_pct_per_as if charge_as > 0 else self._discharge_pct_per_as
        means = charge_as / span_s, self._batch_vs / span_s
        self._window.add(span_s, max(1, self._batch_samples), *means, charge_as * scale)
        if span_s > _SPARSE_S:
            # Between two readings this far apart, the current may have changed at any moment.
            unsure_pct = _SPARSE_SHARE * (means[0] - self._last_a) * span_s * scale
            self._filter.widen(math.hypot(self._filter.best.sigma_pct, unsure_pct))
        self._last_a = means[0]
        self._batch_s = self._batch_as = self._batch_vs = 0.0
        self._batch_samples = 0
        return means

    def _step(self, temperature_c: float, last_a: float, last_v: float) -> None:
        kalman, span_s, reading = self._filter, self._window.span_s, self._window.reading()
        curves, offset_a = self._curves(temperature_c), kalman.best.offset_a
        self._missed_s = 0.0
        kalman.zero.watch(span_s, reading.drives_a[0], reading.ripple_a, kalman.belief.mean[1])
        is_full = self._full.update(span_s, reading.drives_a[0] - offset_a, reading.voltage_v)
        if self._is_full and not is_full:
            self._end_charge()
        self.corrections += is_full and not self._is_full
        self._is_full = is_full
        self._taper_pct = abs(reading.drives_a[0]) * _TAPER_S * self._pct_per_as
        kalman.advance()
        if is_full:
            return
        empty = None
        if not self._capacitor:
            empty = self._empty.watch(curves, reading, last_a, last_v, kalman.best.ratio)
        if empty:
            self.corrections += 1
            kalman.reach(*empty)
        else:
            self.corrections += kalman.correct(curves, reading, span_s)
        if not kalman.is_sound():
            kalman.forget()
            kalman.set_soc(self.soc_pct or 0.0, MAX_SIGMA_PCT)
        kalman.settle(curves)

    def _end_charge(self) -> None:
        """Full is where the charge ends, however long it has tapered."""
        kalman, self._is_full = self._filter, False
        (kalman.set_soc if kalman.tuning.gasses else kalman.reach)(100.0, _FULL_SIGMA_PCT)
        self._window.directions = [1.0, 1.0]

    def _catch_up(self) -> None:
        """Gives the filter what has been counted since its last step."""
        if self._is_full:
            self._end_charge()
        if self._batch_s:
            self._close_batch()
        if self._window.span_s:
            self._filter.advance()
            self._filter.settle()

    def _aim(self, soc_pct: float) -> None:
        """Publishes this SOC, from which it will slew to the filter's."""
        target_pct = self._calibrate()
        # Past either end a correction does not show, so it need not wait.
        self._show(min(100.0, max(0.0, soc_pct)) if 0 <= target_pct <= 100 else target_pct)
        soc_pct = (self.soc_pct or 0.0) + self._beyond_pct
        self._feed_pct_per_s = max(
            self._slew_pct_per_s, abs(target_pct - soc_pct) / self._longest_s
        )
        self._pending_pct = target_pct - soc_pct
        self._show_sigma()

    def _show(self, soc_pct: float) -> None:
        self.soc_pct = min(100.0, max(0.0, soc_pct))
        self._beyond_pct = soc_pct - self.soc_pct if self._capacitor else 0.0

    def _show_sigma(self) -> None:
        counted_pct = (
            self._window.moved_pct * self._filter.best.gain_sigma * self._filter.tuning.sigma_scale
        )
        sigma_pct = math.hypot(self._filter_sigma_pct, self._pending_pct, counted_pct)
        self.sigma_pct = sigma_pct if sigma_pct < MAX_SIGMA_PCT else MAX_SIGMA_PCT

    def _calibrate(self) -> float:
        """Takes over what the filter has learnt, and returns its SOC."""
        best, self.health = self._filter.best, self._filter.health()
        self._gain = 1 / self.health.capacity_ratio
        self._drift_pct_per_s = best.offset_a * self._pct_per_as
        self._filter_sigma_pct = (
            math.hypot(_FULL_SIGMA_PCT, self._taper_pct)
            if self._is_full
            else best.sigma_pct * self._filter.tuning.sigma_scale
        )
        return 100.0 if self._is_full else best.soc_pct

    def _guess_history(self, curves: Curves, current_a: float) -> None:
        """At the very first sample, nothing is known of the load before it."""
        self._history_known = True
        tuning = self._filter.tuning
        unseen_a = tuning.unseen_c_rate * self.model.capacity_ah
        if self.soc_pct is None:
            self._filter.set_soc(50.0, MAX_SIGMA_PCT)
        if self.soc_pct is None and abs(current_a) > self._rest_a:
            self._window.lagged_a = [
                current_a * (1 - (1 - tuning.history_share) * math.exp(-tuning.step_s / tau_s))
                for tau_s in self.model.taus_s
            ]
        else:
            unseen_a *= _RESTED_SHARE
        self._filter.doubt_polarisation(curves, unseen_a, math.inf)

    def _curves(self, temperature_c: float) -> Curves:
        if abs(temperature_c) < 1000:
            self._temperature_c = temperature_c
        return self.model.at(self._temperature_c)
