"""`adaptive`: counts every sample, and lets a Kalman filter calibrate the count."""

import math
from typing import Any, ClassVar

from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model, bent_a
from bms.soc.adaptive.belief import OFFSET, SOC
from bms.soc.adaptive.filter import Filter
from bms.soc.adaptive.window import Reading
from bms.soc.base import MAX_SIGMA_PCT, Estimator, Schema
from bms.soc.full_charge import FullChargeDetector
from bms.timing import EPSILON_S

# Samples are averaged over this long before the circuit sees them.
_BATCH_S = 0.25 - EPSILON_S
_FULL_SIGMA_PCT = 0.5
# No measurement comes near this; beyond it, squares could overflow.
_ABSURD = 1e7
# A store found at rest may have been working just before, but probably was not.
_RESTED_SHARE = 0.1
# After a break this short, the saved SOC is far better than one sample of voltage.
_BRIEF_S = 60.0
# One sigma of self-discharge while off; the voltage at ignition on shows any more.
_OFF_PCT_PER_S = 0.2 / 86_400


class Adaptive(Estimator):
    _schema: ClassVar[Schema] = {
        **Estimator._schema,
        "pending_pct": "_pending_pct",
        "mean": "_filter.belief.mean",
        "covariance": "_filter.belief.covariance",
        "resistance_ratio": "_filter.resistance.ratio",
        "resistance_sigma": "_filter.resistance.sigma",
        "last_excess_v": "_filter.resistance.excess_v",
        "last_drop_v": "_filter.resistance.drop_v",
        "aged": "_filter.aged",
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
        self._full = FullChargeDetector(store.full_charge)
        self._pct_per_as = 1 / 36 / model.capacity_ah
        self._charge_pct_per_as = self._pct_per_as * store.cell.charge_efficiency
        self._discharge_pct_per_as = self._pct_per_as / store.cell.discharge_efficiency
        self._batch_s = self._batch_as = self._batch_vs = 0.0
        self._batch_samples = 0
        # What the filter has found but the published SOC has not yet been given.
        self._pending_pct = 0.0
        self._filter_sigma_pct = MAX_SIGMA_PCT
        self._gain, self._drift_pct_per_s = 1.0, 0.0
        self._history_known = False
        self._temperature_c = store.assumed_temperature_c

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        if not (dt_s > 0 and dt_s + abs(current_a) + abs(voltage_v) < _ABSURD):
            if dt_s > 0:
                self.miss(dt_s, self._rest_a)
            return
        soc_pct = self.soc_pct
        if soc_pct is None:
            self.wake(0.0, current_a, voltage_v, temperature_c)
            return
        scale = self._charge_pct_per_as if current_a > 0 else self._discharge_pct_per_as
        soc_pct += (current_a * scale * self._gain - self._drift_pct_per_s) * dt_s
        soc_pct = 0.0 if soc_pct < 0 else 100.0 if soc_pct > 100 else soc_pct
        self._batch_s += dt_s
        self._batch_as += current_a * dt_s
        self._batch_vs += voltage_v * dt_s
        self._batch_samples += 1
        if self._batch_s > _BATCH_S:
            self._close_batch()
            if self._window.span_s + EPSILON_S >= self._step_s:
                self._step(temperature_c)
                self._aim(soc_pct)
        if pending_pct := self._pending_pct:
            most_pct = self._slew_pct_per_s * dt_s
            fed_pct = math.copysign(most_pct, pending_pct)
            if abs(pending_pct) <= most_pct:
                fed_pct = pending_pct
            self._pending_pct = pending_pct = pending_pct - fed_pct
            soc_pct = min(100.0, max(0.0, soc_pct + fed_pct))
            self.sigma_pct = min(MAX_SIGMA_PCT, math.hypot(self._filter_sigma_pct, pending_pct))
        self.soc_pct = soc_pct

    def seed(self, soc_pct: float, sigma_pct: float) -> None:
        self._catch_up()
        self._filter.belief.reset(SOC, soc_pct, sigma_pct)
        self._filter.resistance.excess_v = None
        if soc_pct in (0, 100):
            self._window.directions = [soc_pct / 50 - 1] * 2
        self._aim(soc_pct)

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """Keeps what is known, unless the voltage rules that SOC out."""
        if not abs(current_a) + abs(voltage_v) < _ABSURD:
            return
        curves, belief = self._curves(temperature_c), self._filter.belief
        self._catch_up()
        if off_s > 0:
            self._window.rest(off_s)
            self._filter.resistance.excess_v = None
            self._filter.pass_time(off_s)
            self._filter.widen(math.hypot(belief.sigma(SOC), _OFF_PCT_PER_S * off_s))
        unwatched = off_s > _BRIEF_S or not self._history_known
        if not self._history_known:
            self._guess_history(curves, current_a)
        drives_a = map(bent_a, self._window.lagged_a, self.model.knees_a)
        reading = Reading(voltage_v, [current_a, max(0.0, current_a), *drives_a], 0.0, 0.0)
        soc_pct, sigma_pct = self._filter.locate(curves, reading)
        apart_pct = math.inf if self.soc_pct is None else abs(soc_pct - self.soc_pct)
        disagrees = apart_pct > 3 * math.hypot(sigma_pct, self.sigma_pct)
        rested = 0 < self.store.rest.time_s <= off_s
        if self.soc_pct is None or (disagrees and rested and apart_pct > self.store.rest.band_pct):
            self._filter.start_at(curves, soc_pct, sigma_pct)
            self.soc_pct = soc_pct
        elif disagrees and unwatched:
            # One sample of a working store proves nothing: the next steps will tell.
            self._filter.widen(apart_pct)
        self._aim(self.soc_pct)

    def miss(self, dt_s: float, current_a: float) -> None:
        if self.soc_pct is None:
            return
        self._catch_up()
        dt_s, current_a = min(dt_s, _ABSURD), min(_ABSURD, abs(current_a))
        self._window.rest(dt_s)
        self._filter.resistance.excess_v = None
        unseen_pct = current_a * dt_s * self._pct_per_as
        self._filter.widen(self._filter.belief.sigma(SOC) + unseen_pct)
        self._filter.doubt_polarisation(self._curves(self._temperature_c), current_a, dt_s)
        self._aim(self.soc_pct)

    def widen(self, sigma_pct: float) -> None:
        self._filter.widen(sigma_pct)
        self.sigma_pct = self._filter_sigma_pct = sigma_pct

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        spans_s = (self._batch_s, self._window.span_s)
        if not self._filter.is_sound() or min(spans_s) < 0:
            raise ValueError("the filter's state is damaged")
        if self.soc_pct is not None:
            self._history_known = True
            self._calibrate()

    def _close_batch(self) -> None:
        span_s, charge_as = self._batch_s, self._batch_as
        scale = self._charge_pct_per_as if charge_as > 0 else self._discharge_pct_per_as
        means = charge_as / span_s, self._batch_vs / span_s
        self._window.add(span_s, max(1, self._batch_samples), *means, charge_as * scale)
        self._batch_s = self._batch_as = self._batch_vs = 0.0
        self._batch_samples = 0

    def _step(self, temperature_c: float) -> None:
        kalman, span_s, reading = self._filter, self._window.span_s, self._window.reading()
        kalman.advance()
        offset_a = kalman.belief.mean[OFFSET]
        kalman.zero.watch(span_s, reading.drives_a[0], reading.ripple_a, offset_a)
        current_a = reading.drives_a[0] - offset_a
        if self._full.update(span_s, current_a, reading.voltage_v):
            self.corrections += kalman.belief.mean[SOC] < 100 - _FULL_SIGMA_PCT
            kalman.belief.reset(SOC, 100.0, _FULL_SIGMA_PCT)
            self._window.directions = [1.0, 1.0]
        self.corrections += kalman.correct(self._curves(temperature_c), reading, span_s)
        kalman.bound()
        if not kalman.is_sound():
            kalman.forget()
            kalman.belief.mean[SOC] = self.soc_pct or 0.0

    def _catch_up(self) -> None:
        """Gives the filter what has been counted since its last step."""
        if self._batch_s:
            self._close_batch()
        if self._window.span_s:
            self._filter.advance()
            self._filter.bound()

    def _aim(self, soc_pct: float) -> None:
        """Publishes this SOC, from which it will slew to the filter's."""
        self.soc_pct, self._pending_pct = soc_pct, self._calibrate() - soc_pct
        self.sigma_pct = min(MAX_SIGMA_PCT, math.hypot(self._filter_sigma_pct, self._pending_pct))

    def _calibrate(self) -> float:
        """Takes over what the filter has learnt, and returns its SOC."""
        soc_pct, self._filter_sigma_pct, health = self._filter.estimate()
        self.health, self._gain = health, 1 / health.capacity_ratio
        self._drift_pct_per_s = health.current_offset_a * self._pct_per_as * self._gain
        return soc_pct

    def _guess_history(self, curves: Curves, current_a: float) -> None:
        """At the very first sample, nothing is known of the load before it."""
        self._history_known = True
        unseen_a = self._filter.tuning.unseen_c_rate * self.model.capacity_ah
        if self.soc_pct is None:
            self._filter.belief.mean[SOC] = 50.0
        if self.soc_pct is None and abs(current_a) > self._rest_a:
            quick_s = self._filter.tuning.step_s
            self._window.lagged_a = [
                current_a * -math.expm1(-quick_s / tau_s) for tau_s in self.model.taus_s
            ]
        else:
            unseen_a *= _RESTED_SHARE
        self._filter.doubt_polarisation(curves, unseen_a, math.inf)

    def _curves(self, temperature_c: float) -> Curves:
        if abs(temperature_c) < 1000:
            self._temperature_c = temperature_c
        return self.model.at(self._temperature_c)
