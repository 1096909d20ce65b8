"""`adaptive`: counts every sample, and lets a Kalman filter calibrate the count."""

import math
from typing import Any, ClassVar

from bms.common.quick import lesser
from bms.common.timing import EPSILON_S
from bms.config.store import StoreConfig
from bms.model.pack import Curves, Model
from bms.soc.adaptive.belief import OFFSET
from bms.soc.adaptive.ends import Empty, Full
from bms.soc.adaptive.filter import Filter
from bms.soc.adaptive.knowledge import within
from bms.soc.adaptive.waking import Waking
from bms.soc.base import MAX_SIGMA_PCT, Estimator, Schema

# Samples are averaged over this long before the circuit sees them.
_BATCH_S = 0.25 - EPSILON_S
# Between samples further apart than this, a change of current counts wrongly by this share.
_SPARSE_S, _SPARSE_SHARE = 1.5, 0.3
# No measurement comes near this; beyond it, squares could overflow.
_ABSURD = 1e7


class Adaptive(Estimator):
    sleepless = _takes_means = True
    _schema: ClassVar[Schema] = {
        **Estimator._schema,
        "pending_pct": "_pending_pct",
        "mean": "_known.belief.mean",
        "covariance": "_known.belief.covariance",
        "beyond_pct": "_beyond_pct",
        "full": "_full.holds",
        "presumed_new": "_known.presumed_new",
        "misfit_v": "_filter.misfit_v",
        "charged_share": "_filter.charged",
        "zero_a": "_known.zero.reading_a",
        "zero_found": "_known.zero.paused",
        "load_seen": "_known.zero.loaded",
        "pause_s": "_known.zero.quiet_s",
        "pause_a": "_known.zero.quiet_a",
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
        self._filter = kalman = Filter(store, model)
        self._known, self._window, self._tuning = kalman.known, kalman.window, kalman.tuning
        self._waking = Waking(store, model, kalman)
        self._full, self._empty = Full(store), Empty(store)
        settings = store.settings.adaptive
        self._step_s = settings.step_s or self._tuning.step_s
        self._most_pct_per_s = settings.max_correction_pct_per_s
        self._batch_s = self._batch_as = self._batch_vs = 0.0
        self._batch_samples = 0
        # The last batch's means.
        self._last_a = self._last_v = 0.0
        # What the filter has found but the published SOC has not yet been given.
        self._pending_pct = 0.0
        self._feed_pct_per_s = self._most_pct_per_s or self._tuning.max_correction_pct_per_s
        # How far a capacitor's count is past 0 or 100 %.
        self._beyond_pct = 0.0
        self._gain, self._drift_pct_per_s = 1.0, 0.0
        self._temperature_c = store.assumed_temperature_c

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        if not (dt_s > 0.0 and dt_s + abs(current_a) + abs(voltage_v) < _ABSURD):
            if dt_s > 0:
                self.miss(dt_s, self._rest_a)
            return
        if self.soc_pct is None:
            self.wake(0.0, current_a, voltage_v, temperature_c)
            return
        scale = self._charge_pct_per_as if current_a > 0.0 else self._discharge_pct_per_as
        soc_pct = self.soc_pct + self._beyond_pct
        soc_pct += (current_a * scale * self._gain - self._drift_pct_per_s) * dt_s
        self._batch_s += dt_s
        self._batch_as += current_a * dt_s
        self._batch_vs += voltage_v * dt_s
        self._batch_samples += 1
        if (batch_s := self._batch_s) > _BATCH_S:
            self._close_batch()
            due = self._window.span_s + EPSILON_S >= self._step_s
            if due or self._empty.is_near(self._last_a, self._last_v):
                self._step(self._curves(temperature_c))
                soc_pct = self._aim(soc_pct)
        if pending_pct := self._pending_pct:
            most_pct = self._feed_pct_per_s * dt_s
            fed_pct = within(pending_pct, -most_pct, most_pct)
            soc_pct, self._pending_pct = soc_pct + fed_pct, pending_pct - fed_pct
        self._show(soc_pct)
        if batch_s > _BATCH_S:
            self._show_sigma()
            if self._waking.wants_look(batch_s, current_a):
                self._look(temperature_c)

    def _look(self, temperature_c: float) -> None:
        """Compares the last batch's means: one sample's current and voltage may straddle a step."""
        shown_pct, after_gap = self.soc_pct or 0.0, not self._waking.looks_s
        self.wake(0.0, self._last_a, self._last_v, temperature_c)
        if after_gap:
            # SOC is on the bus again by now, so it must not jump.
            self._aim(shown_pct)

    def seed(self, soc_pct: float, sigma_pct: float) -> None:
        self._catch_up()
        self._known.set_soc(soc_pct, sigma_pct)
        self._waking.looks_s = []
        if soc_pct in (0, 100):
            self._window.directions = [soc_pct / 50 - 1] * 2
        self._aim(soc_pct)

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        if not abs(current_a) + abs(voltage_v) < _ABSURD:
            return
        self._catch_up()
        curves, soc_pct = self._curves(temperature_c), self.soc_pct
        anew = self._waking.wake(curves, off_s, current_a, voltage_v, soc_pct is not None)
        self._last_a = current_a
        self._aim(self._known.best.soc_pct if anew or soc_pct is None else soc_pct)

    def miss(self, dt_s: float, current_a: float) -> None:
        if self.soc_pct is not None:
            self._catch_up()
            curves = self._curves(self._temperature_c)
            self._waking.miss(curves, min(dt_s, _ABSURD), min(_ABSURD, abs(current_a)))
            self._aim(self.soc_pct)

    def widen(self, sigma_pct: float) -> None:
        self._known.widen(sigma_pct)
        self.sigma_pct = sigma_pct

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        sizes = self._batch_s, self._batch_samples, self._window.span_s
        if not self._known.is_sound() or min(sizes) < 0:
            raise ValueError("the filter's state is damaged")
        self._known.weigh()
        if self.soc_pct is not None:
            self._waking.history_known = True
            self._calibrate()

    def _close_batch(self) -> None:
        span_s, charge_as = self._batch_s, self._batch_as
        scale = self._charge_pct_per_as if charge_as > 0.0 else self._discharge_pct_per_as
        current_a, voltage_v = charge_as / span_s, self._batch_vs / span_s
        samples = self._batch_samples or 1
        self._window.add(span_s, samples, current_a, voltage_v, charge_as * scale)
        if span_s > _SPARSE_S:
            unsure_pct = _SPARSE_SHARE * (current_a - self._last_a) * span_s * scale
            self._known.widen(math.hypot(self._known.best.sigma_pct, unsure_pct))
        self._last_a, self._last_v = current_a, voltage_v
        self._batch_s = self._batch_as = self._batch_vs = 0.0
        self._batch_samples = 0

    def _step(self, curves: Curves) -> None:
        known, span_s, reading = self._known, self._window.span_s, self._window.reading()
        current_a, was_full = reading.drives_a[0], self._full.holds
        self._waking.missed_s = 0.0
        known.zero.watch(span_s, current_a, reading.ripple_a, known.belief.mean[OFFSET])
        self._full.watch(span_s, current_a - known.best.offset_a, reading.voltage_v)
        if was_full and not self._full.holds:
            self._end_charge()
        self._filter.advance()
        if self._full.holds:
            self.corrections += not was_full
        elif not self._tuning.capacitor and (
            empty := self._empty.watch(curves, reading, self._last_a, self._last_v, known.best)
        ):
            self.corrections += 1
            known.reach(*empty)
            self._filter.interrupt()
        else:
            self.corrections += self._filter.correct(curves, reading, span_s)
        if not known.is_sound():
            known.forget()
            known.set_soc(self.soc_pct or 0.0, MAX_SIGMA_PCT)

    def _end_charge(self) -> None:
        """Full is where the charge ends, however long it has tapered."""
        take = self._known.set_soc if self._tuning.gasses else self._known.reach
        take(100.0, self._full.sigma_pct)
        self._window.directions = [1.0, 1.0]
        self._filter.interrupt()

    def _catch_up(self) -> None:
        """Gives the filter what has been counted since its last step, ahead of a break."""
        if self._full.holds:
            self._full.holds = False
            self._end_charge()
        if self._batch_s:
            self._close_batch()
        if self._window.span_s:
            self._filter.advance()
            self._known.settle()
        self._filter.interrupt()

    def _aim(self, soc_pct: float) -> float:
        """Publishes this SOC, from which it will slew to the filter's, and returns it."""
        target_pct = 100.0 if self._full.holds else self._known.best.soc_pct
        # Past either end a correction does not show, so it need not wait.
        soc_pct = within(soc_pct, 0.0, 100.0) if 0 <= target_pct <= 100 else target_pct
        self._pending_pct = target_pct - soc_pct
        if self._tuning.capacitor and not self._most_pct_per_s:
            in_a_step = abs(self._pending_pct) / self._step_s
            self._feed_pct_per_s = max(self._tuning.max_correction_pct_per_s, in_a_step)
        self._calibrate()
        self._show(soc_pct)
        self._show_sigma()
        return soc_pct

    def _calibrate(self) -> None:
        self.health = self._known.health()
        self._gain = 1 / self.health.capacity_ratio
        self._drift_pct_per_s = self._known.best.offset_a * self.model.pct_per_as

    def _show(self, soc_pct: float) -> None:
        self.soc_pct = shown_pct = 0.0 if soc_pct < 0.0 else 100.0 if soc_pct > 100.0 else soc_pct
        self._beyond_pct = soc_pct - shown_pct if self._tuning.capacitor else 0.0

    def _show_sigma(self) -> None:
        best = self._known.best
        sigma_pct = math.hypot(best.sigma_pct, self._window.moved_pct * best.gain_sigma)
        sigma_pct = (
            self._full.sigma_pct if self._full.holds else sigma_pct * self._tuning.sigma_scale
        )
        self.sigma_pct = lesser(MAX_SIGMA_PCT, math.hypot(sigma_pct, self._pending_pct))

    def _curves(self, temperature_c: float) -> Curves:
        if abs(temperature_c) < 1000:
            self._temperature_c = temperature_c
        return self.model.at(self._temperature_c)
