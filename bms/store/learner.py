"""Learns a store's response from each change of load, whichever estimator gives its SOC.

A Kalman filter on means over 0.1 s, where e moves by `elastance` times the model's change of OCV,
and with its slow branches:

    voltage = e + resistance * (the model's quick drop) + acceptance * (the recent charging current)

Its errors are stated generously, as limits rest on its sigmas.
"""

import math
from collections.abc import Sequence

from bms.config.control import Margins
from bms.config.store import StoreConfig
from bms.quick import greater, lesser
from bms.soc.adaptive.doubts import cold_share
from bms.store.ratios import Ratios
from bms.store.response import QUICK_S, Range, Response
from bms.store.state import StoreState

# The first window is shorter, so that the later ones end in other ticks than the rest of the work
# that comes every 0.1 s from the first sample on.
_WINDOW_S, _FIRST_WINDOW_S = 0.0999, 0.0699
_SIGMAS = 3.0
# What each can be at all.
_RESISTANCES, _ELASTANCES, _ACCEPTANCES_OHM = (0.2, 10.0), (0.3, 3.0), (0.0, math.inf)
# The least elastance that a store is expected to have.
_LEAST_K = 0.9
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
# What was learnt is wrong if this many windows are beyond _SIGMAS, by this many more in all, with
# none between them that fits within the third.
_LOST_WINDOWS, _LOST_SIGMAS, _FITS_SIGMAS = 3, 6.0, 2.0
# A voltage that has moved is live for this many windows, in which a step of load shows in full.
_LIVE_WINDOWS = 3
# Shares of the largest current: a change this small may be an error of the sensor that nothing
# else shows, and one this small mere noise.
_TELLING, _NOISY = 0.08, 0.0125
# A resistance that was learnt, and then learnt lower, is feared for about this long.
_SHOWN_S = 300.0
# Warmth and load may lower it to this share of that.
_SHRUNK = 0.75
_NOTHING = Range(0.0, 0.0, 0.0)


class Learner:
    def __init__(self, config: StoreConfig, margins: Margins) -> None:
        limits = config.limits
        window_v = limits.max_voltage_v - limits.min_voltage_v
        self._noise_v, self._step_v = _NOISE * window_v, _COARSE * window_v
        self._misfit_v, self._last_v = 2 * self._noise_v, 0.0
        self._per_pct = _PER_PCT[config.chemistry not in ("ultracap", "lic")]
        self._least_r = margins.least_resistance_pct / 100
        self._most_r = self._tabled_most_r = margins.most_resistance_pct / 100
        self._first_r, self._first_r_sigma = _middle(self._least_r, self._most_r)
        self._telling_a, self._noise_a = _TELLING * limits.largest_a, _NOISY * limits.largest_a
        self._first_k, self._first_k_sigma = _middle(_LEAST_K, 100 / margins.least_capacity_pct)
        # Only an ultracapacitor's OCV is straight enough for a wrong SOC not to look like a size.
        self._least_k = _LEAST_K if config.chemistry == "ultracap" else 0.0
        self._still_a, self._floor_k = math.nan, 0.0
        self._taus_s = [branch.tau_s for branch in config.cell.circuit.branches]
        self._rest_a = config.rest_current_a
        self._skew_s = _LEAST_SKEW_S
        self._learnt_c: float | None = None
        self.is_doubted = False
        # The least that it was lately shown to be. No store sheds resistance at once, so if less is
        # learnt later, either lesson may have come from a wrong current.
        self._shown_r = 0.0
        self.response = Response(0.0, [], 0.0, 0.0, _NOTHING, _NOTHING, _NOTHING)
        self.forget()

    def forget(self) -> None:
        self._ratios = Ratios(
            self._first_r, self._first_r_sigma, self._first_k, self._first_k_sigma
        )
        self._acceptance_known, self._is_blank = False, True
        # The currents that it has learnt from.
        self._lowest_a, self._highest_a = math.inf, -math.inf
        self.interrupt()

    def doubt(self, is_doubted: bool) -> None:
        """While the readings do not fit each other nothing narrows, and then nothing is kept."""
        if not is_doubted:
            self.forget()
        self.is_doubted = is_doubted

    def interrupt(self) -> None:
        """The next sample does not follow on from the last."""
        self._last: tuple[float, float, float, float] | None = None
        self._lost_sigmas: list[float] = []
        self._live_windows = 0
        self._span_s = self._charge_as = self._voltage_vs = self._unsettled_as = 0.0

    def follow(self, dt_s: float, state: StoreState, skew_s: float) -> Response:
        """`skew_s` is the time between the frames of this current and this voltage."""
        if self._last is None:
            return self._begin(state)
        current_a, voltage_v = state.current_a, state.voltage_v
        if voltage_v != self._last_v:
            step_v, self._last_v = abs(voltage_v - self._last_v), voltage_v
            self._live_windows = _LIVE_WINDOWS
            if 1e-9 < step_v < self._step_v:
                self._step_v = step_v
        if skew_s > self._skew_s:
            self._skew_s = skew_s
        self._seen_a += (current_a - self._seen_a) * dt_s / (dt_s + self._skew_s)
        self._span_s += dt_s
        self._charge_as += current_a * dt_s
        self._voltage_vs += voltage_v * dt_s
        self._unsettled_as += abs(current_a - self._seen_a) * dt_s
        if self._span_s >= self._window_s:
            self._learn(state)
        return self.response

    def _begin(self, state: StoreState) -> Response:
        quick_v, slow_v = self._branches_v(state)
        self._age(0.0, 0.0, state)
        if self._is_blank:
            self._is_blank = False
            self._ratios.r, self._ratios.rr = self._first_r, self._first_r_sigma**2
        self._note(state.current_a)
        self._last, self._seen_a = (quick_v, slow_v, state.charging_a, 0.0), state.current_a
        self._window_s = _FIRST_WINDOW_S
        response, ratios = self._conclude(state), self._ratios
        # The first sample counts too, or a load that begins with it would teach nothing.
        drop_v = response.series_ohm * state.current_a + quick_v
        self._slopes = drop_v, state.charging_a
        ratios.restart(state.voltage_v, state.voltage_v + 1.0)
        surprise_v = state.voltage_v - ratios.expected_v(drop_v, state.charging_a)
        noise_v = math.hypot(3 * self._noise_v, self._step_v / 2, drop_v)
        ratios.observe(drop_v, state.charging_a, surprise_v, noise_v, math.inf)
        return response

    def _learn(self, state: StoreState) -> None:
        assert self._last is not None
        ratios, span_s, charge_as = self._ratios, self._span_s, self._charge_as
        last_quick_v, last_slow_v, last_charging_a, last_as = self._last
        series_ohm, quick_ohms, ocv_v_per_as, _, resistance, _, acceptance_ohm, _ = self.response
        quick_v, slow_v = self._branches_v(state)
        self._note(current_a := charge_as / span_s)
        # From the middle of the last window to the middle of this one.
        moved_v = ocv_v_per_as * (last_as + charge_as) / 2.0
        # A slow branch's slope is easily mistaken, so it is carried in e and teaches nothing.
        crept_v = resistance.likely * (slow_v - last_slow_v)
        wander_v = math.hypot(0.1 * moved_v, crept_v, self._noise_v * math.sqrt(span_s))
        ratios.carry(moved_v, crept_v, wander_v * wander_v)
        self._age(span_s, abs(charge_as) * state.model.pct_per_as, state)

        drop_v = series_ohm * current_a + (quick_v + last_quick_v) / 2.0
        charging_a = (state.charging_a + last_charging_a) / 2.0
        settling_v = resistance.likely * abs(sum(quick_ohms) * current_a - last_quick_v)
        settling_v += acceptance_ohm.most * abs(greater(0.0, current_a) - last_charging_a)
        skewed_v = resistance.most * series_ohm * self._unsettled_as / span_s
        sensor_v = math.hypot(self._noise_v, self._step_v / 2.0, self._misfit_v)
        noise_v = math.hypot(sensor_v, _SETTLING * settling_v, 1.5 * skewed_v, 0.02 * drop_v)
        surprise_v, left = self._voltage_vs / span_s - ratios.expected_v(drop_v, charging_a), 0.0
        # A frozen reading would teach that the store has no resistance, and so hide its own fault.
        if self._live_windows > 0 or abs(surprise_v) < sensor_v:
            slopes = self._steadied(drop_v, charging_a, series_ohm)
            left = abs(ratios.observe(*slopes, surprise_v, noise_v, _SIGMAS)) / noise_v
            if left > _SIGMAS:
                self._lost_sigmas.append(left - _SIGMAS)
            elif left < _FITS_SIGMAS:
                self._lost_sigmas.clear()
        self._live_windows -= 1

        misfit_v = lesser(left, _SIGMAS) * sensor_v
        self._misfit_v += (misfit_v - self._misfit_v) * span_s / (span_s + _MISFIT_S)
        self._last, self._window_s = (quick_v, slow_v, state.charging_a, charge_as), _WINDOW_S
        self._span_s = self._charge_as = self._voltage_vs = self._unsettled_as = 0.0
        lost = self._lost_sigmas
        if (len(lost) >= _LOST_WINDOWS and sum(lost) > _LOST_SIGMAS) or not ratios.is_sound():
            self.forget()
            self._begin(state)
        else:
            self._conclude(state)

    def _steadied(self, drop_v: float, charging_a: float, ohm: float) -> tuple[float, float]:
        """The voltage does not follow the current's noise, which would teach no resistance."""
        (held_v, held_a), noise_a = self._slopes, self._noise_a
        if abs(drop_v - held_v) > noise_a * ohm or abs(charging_a - held_a) > noise_a:
            self._slopes = drop_v, charging_a
        return self._slopes

    def _untold(self) -> float:
        """The share of the first doubt that must stay, whatever the filter has found."""
        swing_a = 0.0 if self.is_doubted else self._highest_a - self._lowest_a
        return 1.0 - (swing_a / self._telling_a) ** 2

    def _note(self, current_a: float) -> None:
        self._lowest_a = lesser(self._lowest_a, current_a)
        self._highest_a = greater(self._highest_a, current_a)

    def _branches_v(self, state: StoreState) -> tuple[float, float]:
        """The model's voltage over the quick branches, and over the slow ones."""
        quick_v = slow_v = 0.0
        for n, voltage_v in enumerate(state.branches_v()):
            if self._taus_s[n] <= QUICK_S:
                quick_v += voltage_v
            else:
                slow_v += voltage_v
        return quick_v, slow_v

    def _age(self, span_s: float, moved_pct: float, state: StoreState) -> None:
        ratios, temperature_c = self._ratios, state.temperature_c
        share = _PER_DAY * span_s / 86_400.0 + self._per_pct * moved_pct
        # A coarse thermometer flickers between two steps.
        if self._learnt_c is None or abs(temperature_c - self._learnt_c) > 1.5:
            share += _PER_C * abs(temperature_c - (self._learnt_c or temperature_c))
            self._learnt_c = temperature_c
        if state.curves.too_cold_c or self._most_r != self._tabled_most_r:
            self._most_r = self._tabled_most_r * (1 + cold_share(state.curves))
            self._first_r, self._first_r_sigma = _middle(self._least_r, self._most_r)
        self._widen(share)
        self._shown_r *= _SHOWN_S / (_SHOWN_S + span_s)
        curves, soc_pct = state.curves, state.soc_pct
        fullest_ohm = curves.charging_ohm(soc_pct + 2.0 * state.sigma_pct)
        if not fullest_ohm:
            ratios.fade_acceptance(0.0, 0.0, 0.0)
            return
        usual_ohm = curves.charging_ohm(soc_pct)
        kept = math.exp(-span_s / _ACCEPTANCE_S) if self._acceptance_known else 0.0
        reach_ohm = greater(1.3 * fullest_ohm - usual_ohm, 1.5 * usual_ohm)
        ratios.fade_acceptance(kept, usual_ohm, reach_ohm / _SIGMAS)
        if state.charging_a > self._rest_a:
            ratios.aa += (_ACCEPTANCE_DRIFT * ratios.a) ** 2 * span_s
        self._acceptance_known = True

    def _widen(self, share: float) -> None:
        ratios = self._ratios
        ratios.rr = _widened(ratios.rr, share * ratios.r, self._first_r_sigma)
        ratios.kk = _widened(ratios.kk, share * ratios.k, self._first_k_sigma)

    def _conclude(self, state: StoreState) -> Response:
        ratios, curves, soc_pct = self._ratios, state.curves, state.soc_pct
        ohms, quick_ohms, slow_v_per_as = curves.ohms(soc_pct), [], 0.0
        for n, tau_s in enumerate(self._taus_s, 2):
            quick_ohms.append(ohms[n] if tau_s <= QUICK_S else 0.0)
            slow_v_per_as += 0.0 if tau_s <= QUICK_S else ohms[n] / tau_s
        r = _range(ratios.r, ratios.rr, _RESISTANCES)
        k = self._held_up(_range(ratios.k, ratios.kk, _ELASTANCES), state.current_a)
        a = _range(ratios.a, ratios.aa, _ACCEPTANCES_OHM) if ratios.a or ratios.aa else _NOTHING
        ratios.r, ratios.k, ratios.a = r.likely, k.likely, a.likely
        if (untold := self._untold()) > 0.0:
            least = r.least + untold * lesser(0.0, self._least_r - r.least)
            r = Range(least, r.likely, r.most + untold * greater(0.0, self._most_r - r.most))
        else:
            self._shown_r = greater(self._shown_r, lesser(r.least, self._most_r))
        has_shrunk = r.likely < _SHRUNK * self._shown_r
        if r.most < self._shown_r:
            r = r._replace(most=self._shown_r)
        ocv_v_per_as = curves.ocv_slope(soc_pct) * state.model.pct_per_as
        self.response = Response(
            ohms[0], quick_ohms, ocv_v_per_as, slow_v_per_as, r, k, a, has_shrunk
        )
        return self.response

    def _held_up(self, k: Range, current_a: float) -> Range:
        """A frozen current would teach that the store is huge, and so hide its own fault."""
        if current_a != self._still_a:
            self._still_a, self._floor_k = current_a, lesser(self._least_k, k.least)
        floor = self._floor_k
        return Range(*(greater(floor, each) for each in k)) if k.least < floor else k

    def save(self) -> list[float]:
        """Resistance and elastance, each with its sigma, and the temperature that they hold for."""
        if self._learnt_c is None or self._untold() > 0.0:
            return []
        ratios = self._ratios
        # A higher resistance that is still feared stays within its range.
        r_sigma = greater(math.sqrt(ratios.rr), (self._shown_r - ratios.r) / _SIGMAS)
        return [ratios.r, r_sigma, ratios.k, math.sqrt(ratios.kk), self._learnt_c]

    def restore(self, saved: Sequence[float], off_s: float) -> None:
        if not saved:
            return
        r, r_sigma, k, k_sigma, self._learnt_c = saved
        for mean, sigma, (low, high) in ((r, r_sigma, _RESISTANCES), (k, k_sigma, _ELASTANCES)):
            if not (low <= mean <= high and 0 <= sigma <= high):
                raise ValueError("the learnt response is damaged")
        self.forget()
        self._ratios = Ratios(r, r_sigma, k, k_sigma)
        self._is_blank, self._lowest_a, self._highest_a = False, 0.0, self._telling_a
        self._widen(_PER_DAY * off_s / 86_400)


def _middle(least: float, most: float) -> tuple[float, float]:
    """The mean and the sigma of a range."""
    return (least + most) / 2, (most - least) / 2 / _SIGMAS


def _widened(variance: float, further: float, first_sigma: float) -> float:
    """These errors add up, rather than average out; but never past the first doubt."""
    sigma = lesser(math.sqrt(variance) + further, first_sigma)
    return greater(variance, sigma * sigma)


def _range(mean: float, variance: float, possible: tuple[float, float]) -> Range:
    lowest, highest = possible
    likely = lesser(highest, greater(lowest, mean))
    doubt = _SIGMAS * math.hypot(math.sqrt(variance), _FINEST * likely)
    return Range(greater(lowest, likely - doubt), likely, likely + doubt)
