"""Learns a store's response from each change of load, whichever estimator gives its SOC.

A Kalman filter on means over 0.1 s, where e moves by `elastance` times the model's change of OCV,
and with its slow branches:

    voltage = e + resistance * (the model's quick drop) + acceptance * (the recent charging current)

Its errors are stated generously, as limits rest on its sigmas.
"""

import math
from collections.abc import Sequence
from operator import mul

from bms.config.control import Margins
from bms.config.store import StoreConfig
from bms.soc.adaptive.belief import Belief
from bms.store.response import QUICK_S, Range, Response
from bms.store.state import StoreState

_EMF, _RESISTANCE, _ELASTANCE, _ACCEPTANCE = range(4)
_WINDOW_S = 0.0999
_SIGMAS = 3.0
_POSSIBLE = {_RESISTANCE: (0.2, 10.0), _ELASTANCE: (0.3, 3.0), _ACCEPTANCE: (0.0, math.inf)}
# Errors of the model's shape never average out, so no ratio is known better than this share.
_FINEST = 0.02
# What is learnt fades by these shares for each °C and each day; and for each point of SOC, in a
# capacitor and in a battery.
_PER_C, _PER_DAY, _PER_PCT = 0.006, 0.003, (0.0005, 0.004)
# Acceptance is as the table says again after about this time, and moves this much in a second.
_ACCEPTANCE_S, _ACCEPTANCE_DRIFT = 120.0, 0.05
# Of the window between the limits: the voltage's least error, and its step until one has been seen.
_NOISE, _COARSE = 0.0004, 0.005
# The error of a drop that is still settling, and the time over which a poor fit is remembered.
_SETTLING, _MISFIT_S = 0.3, 3.0
# Current and voltage are never taken to be sampled closer together than this.
_LEAST_SKEW_S = 0.04
# This many windows in a row, each this far off, show that what was learnt is wrong.
_LOST_WINDOWS, _LOST_SIGMAS = 3, 5.0


class Learner:
    def __init__(self, config: StoreConfig, margins: Margins) -> None:
        limits = config.limits
        window_v = limits.max_voltage_v - limits.min_voltage_v
        self._noise_v, self._step_v = _NOISE * window_v, _COARSE * window_v
        self._misfit_v, self._last_v = 2 * self._noise_v, 0.0
        self._per_pct = _PER_PCT[config.chemistry not in ("ultracap", "lic")]
        self._first = {
            _RESISTANCE: (margins.least_resistance_pct / 100, margins.most_resistance_pct / 100),
            _ELASTANCE: (0.9, 100 / margins.least_capacity_pct),
        }
        self._quick = [branch.tau_s <= QUICK_S for branch in config.cell.circuit.branches]
        self._skew_s = _LEAST_SKEW_S
        self._learnt_c: float | None = None
        self.response = Response(0.0, [], 0.0, 0.0, *[Range(0.0, 0.0, 0.0)] * 3)
        self.forget()

    def forget(self) -> None:
        self._belief = Belief([0.0] * 4)
        for ratio, (least, most) in self._first.items():
            self._belief.reset(ratio, (least + most) / 2, (most - least) / 2 / _SIGMAS)
        self._acceptance_known = False
        self.interrupt()

    def interrupt(self) -> None:
        """The next sample does not follow on from the last."""
        self._last: tuple[float, float, float, float] | None = None
        self._lost_windows, self._has_moved = 0, False
        self._span_s = self._charge_as = self._voltage_vs = self._unsettled_as = 0.0

    def follow(self, dt_s: float, state: StoreState, skew_s: float) -> Response:
        """`skew_s` is the time between the frames of this current and this voltage."""
        if self._last is None:
            return self._begin(state)
        current_a = state.current_a
        step_v, self._last_v = abs(state.voltage_v - self._last_v), state.voltage_v
        self._has_moved = self._has_moved or step_v > 0
        if 1e-9 < step_v < self._step_v:
            self._step_v = step_v
        if skew_s > self._skew_s:
            self._skew_s = skew_s
        self._seen_a += (current_a - self._seen_a) * dt_s / (dt_s + self._skew_s)
        self._span_s += dt_s
        self._charge_as += current_a * dt_s
        self._voltage_vs += state.voltage_v * dt_s
        self._unsettled_as += abs(current_a - self._seen_a) * dt_s
        if self._span_s >= _WINDOW_S:
            self._learn(state)
        return self.response

    def _begin(self, state: StoreState) -> Response:
        quick_v, slow_v = self._branches_v(state)
        self._age(0.0, 0.0, state)
        self._last, self._seen_a = (quick_v, slow_v, state.charging_a, 0.0), state.current_a
        response, belief = self._conclude(state), self._belief
        # The first sample counts too, or a load that begins with it would teach nothing.
        drop_v = response.series_ohm * state.current_a + quick_v
        belief.reset(_EMF, state.voltage_v, state.voltage_v + 1.0)
        slopes = [1.0, drop_v, 0.0, state.charging_a]
        noise_v = math.hypot(3 * self._noise_v, self._step_v / 2, drop_v)
        belief.observe(slopes, state.voltage_v - sum(map(mul, slopes, belief.mean)), noise_v**2)
        return response

    def _learn(self, state: StoreState) -> None:
        assert self._last is not None
        belief, model, span_s = self._belief, self.response, self._span_s
        last_quick_v, last_slow_v, last_charging_a, last_as = self._last
        quick_v, slow_v = self._branches_v(state)
        resistance, current_a = model.resistance.likely, self._charge_as / span_s
        # From the middle of the last window to the middle of this one.
        moved_v = model.ocv_v_per_as * (last_as + self._charge_as) / 2
        _carry(belief, moved_v)
        # A slow branch's slope is easily mistaken, so it is carried in e and teaches nothing.
        crept_v = resistance * (slow_v - last_slow_v)
        belief.mean[_EMF] += crept_v
        wander_v = math.hypot(0.1 * moved_v, crept_v)
        belief.blur(_EMF, wander_v**2 + self._noise_v**2 * span_s)
        self._age(span_s, abs(self._charge_as) / 36 / state.model.capacity_ah, state)

        drop_v = model.series_ohm * current_a + (quick_v + last_quick_v) / 2
        slopes = [1.0, drop_v, 0.0, (state.charging_a + last_charging_a) / 2]
        settling_v = resistance * abs(sum(model.quick_ohms) * current_a - last_quick_v)
        settling_v += model.acceptance_ohm.most * abs(max(0.0, current_a) - last_charging_a)
        skewed_v = model.resistance.most * model.series_ohm * self._unsettled_as / span_s
        sensor_v = math.hypot(self._noise_v, self._step_v / 2, self._misfit_v)
        noise_v = math.hypot(sensor_v, _SETTLING * settling_v, 1.5 * skewed_v, 0.02 * drop_v)
        expected_v = sum(map(mul, slopes, belief.mean))
        surprise_v, left_v = self._voltage_vs / span_s - expected_v, 0.0
        # A frozen reading would teach that the store has no resistance, and so hide its own fault.
        if self._has_moved or abs(surprise_v) < sensor_v:
            left_v = belief.observe(slopes, surprise_v, noise_v**2, _SIGMAS)
        self._has_moved = False

        misfit_v = min(abs(left_v) / noise_v, _SIGMAS) * sensor_v
        self._misfit_v += (misfit_v - self._misfit_v) * span_s / (span_s + _MISFIT_S)
        self._lost_windows = self._lost_windows + 1 if abs(left_v) > _LOST_SIGMAS * noise_v else 0
        self._last = quick_v, slow_v, state.charging_a, self._charge_as
        self._span_s = self._charge_as = self._voltage_vs = self._unsettled_as = 0.0
        if self._lost_windows >= _LOST_WINDOWS or not belief.is_sound():
            self.forget()
            self._begin(state)
        else:
            self._conclude(state)

    def _branches_v(self, state: StoreState) -> tuple[float, float]:
        """The model's voltage over the quick branches, and over the slow ones."""
        sums_v = [0.0, 0.0]
        for is_quick, voltage_v in zip(self._quick, state.branches_v(), strict=True):
            sums_v[not is_quick] += voltage_v
        return sums_v[0], sums_v[1]

    def _age(self, span_s: float, moved_pct: float, state: StoreState) -> None:
        belief, temperature_c = self._belief, state.temperature_c
        share = _PER_DAY * span_s / 86_400 + self._per_pct * moved_pct
        # A coarse thermometer flickers between two steps.
        if self._learnt_c is None or abs(temperature_c - self._learnt_c) > 1.5:
            share += _PER_C * abs(temperature_c - (self._learnt_c or temperature_c))
            self._learnt_c = temperature_c
        self._widen(share)
        curves, soc_pct = state.curves, state.soc_pct
        fullest_ohm = curves.ohms(soc_pct + 2 * state.sigma_pct)[1]
        if not fullest_ohm:
            belief.reset(_ACCEPTANCE, 0.0, 0.0)
            return
        usual_ohm = curves.ohms(soc_pct)[1]
        kept = math.exp(-span_s / _ACCEPTANCE_S) if self._acceptance_known else 0.0
        belief.fade(
            _ACCEPTANCE, kept, max(1.3 * fullest_ohm - usual_ohm, 1.5 * usual_ohm) / _SIGMAS
        )
        belief.mean[_ACCEPTANCE] += (1 - kept) * usual_ohm
        if state.charging_a > state.config.rest_current_a:
            belief.blur(_ACCEPTANCE, (_ACCEPTANCE_DRIFT * belief.mean[_ACCEPTANCE]) ** 2 * span_s)
        self._acceptance_known = True

    def _widen(self, share: float) -> None:
        """These errors add up, rather than average out; but never past the first doubt."""
        belief = self._belief
        for ratio, (least, most) in self._first.items():
            sigma = belief.sigma(ratio)
            wider = min(sigma + share * belief.mean[ratio], (most - least) / 2 / _SIGMAS)
            belief.blur(ratio, max(0.0, wider * wider - sigma * sigma))

    def _conclude(self, state: StoreState) -> Response:
        curves, soc_pct, model = state.curves, state.soc_pct, state.model
        series_ohm, _, *ohms = curves.ohms(soc_pct)
        branches = list(zip(self._quick, ohms, model.taus_s, strict=True))
        self.response = Response(
            series_ohm,
            [ohm if is_quick else 0.0 for is_quick, ohm, _ in branches],
            curves.ocv_slope(soc_pct) / 36 / model.capacity_ah,
            sum(ohm / tau_s for is_quick, ohm, tau_s in branches if not is_quick),
            *map(self._range, _POSSIBLE),
        )
        return self.response

    def _range(self, state: int) -> Range:
        belief, (lowest, highest) = self._belief, _POSSIBLE[state]
        likely = belief.mean[state] = min(highest, max(lowest, belief.mean[state]))
        doubt = _SIGMAS * math.hypot(belief.sigma(state), _FINEST * likely)
        return Range(max(lowest, likely - doubt), likely, likely + doubt)

    def save(self) -> list[float]:
        """Resistance and elastance, each with its sigma, and the temperature that they hold for."""
        if self._learnt_c is None:
            return []
        moments = [(self._belief.mean[n], self._belief.sigma(n)) for n in self._first]
        return [*moments[0], *moments[1], self._learnt_c]

    def restore(self, saved: Sequence[float], off_s: float) -> None:
        if not saved:
            return
        *moments, self._learnt_c = saved
        for ratio, mean, sigma in zip(self._first, moments[::2], moments[1::2], strict=True):
            lowest, highest = _POSSIBLE[ratio]
            if not (lowest <= mean <= highest and 0 <= sigma <= highest):
                raise ValueError("the learnt response is damaged")
            self._belief.reset(ratio, mean, sigma)
        self._widen(_PER_DAY * off_s / 86_400)


def _carry(belief: Belief, moved_v: float) -> None:
    """Moves e by the elastance times this change of the model's OCV."""
    belief.mean[_EMF] += moved_v * belief.mean[_ELASTANCE]
    for row in belief.covariance:
        row[_EMF] += moved_v * row[_ELASTANCE]
    own = belief.covariance[_EMF] = [row[_EMF] for row in belief.covariance]
    own[_EMF] += moved_v * own[_ELASTANCE]
