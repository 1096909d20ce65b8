"""Online identification of a store's circuit parameters, whichever estimator gives its SOC.

A Kalman filter on pairs of readings, where e moves by `elastance` times the model's change of OCV,
and with its slow branches:

    voltage = e + resistance * (the model's quick drop) + a * (the recent current)
"""

import math
from collections.abc import Sequence

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.config.store import StoreConfig
from bms.soc.adaptive.model_error import cold_share
from bms.store.parameters import (
    FINEST,
    NOTHING,
    QUICK_S,
    SIGMAS,
    UNMODELLED_S,
    CircuitParameters,
    Range,
)
from bms.store.point import Point
from bms.store.polarisation import polarisation_of
from bms.store.ratios import Ratios
from bms.store.state import StoreState

# What each can be at all.
_RESISTANCES, _ELASTANCES = (0.2, 10.0), (0.3, 3.0)
# A store whose health is known may be this share off in resistance, and this in elastance.
_KNOWN_R, _KNOWN_K = 0.22, 0.1
# What is learnt fades by these shares for each °C and each day; and for each point of SOC, in an
# ultracapacitor and in any other store.
_PER_C, _PER_DAY, _PER_PCT = 0.006, 0.003, (0.0005, 0.004)
# Of the voltage window: the voltage's least error, and its step until one has been seen.
_NOISE, _COARSE = 0.0004, 0.005
# The error of a drop that is still settling; and how long a poor fit, or a current, is remembered.
_SETTLING, _RECENT_S = 0.3, 3.0
# Shares of the largest current: a change that shows the resistance in full, and mere noise.
_TELLING, _NOISY = 0.08, 0.0125
# The interval widens at once, and narrows with this time constant.
_NARROWING_S = 0.7


class Identification:
    def __init__(self, config: StoreConfig, margins: Margins) -> None:
        limits = config.limits
        window_v = limits.max_voltage_v - limits.min_voltage_v
        self._noise_v, self._step_v = _NOISE * window_v, _COARSE * window_v
        self._misfit_v = 2 * self._noise_v
        self._per_pct = _PER_PCT[config.chemistry != "ultracap"]
        self._is_capacitor = config.is_capacitor
        self._telling_a, self._noise_a = _TELLING * limits.largest_a, _NOISY * limits.largest_a
        self._any_r = margins.least_resistance_pct / 100, margins.most_resistance_pct / 100
        self._prior_r = self._any_r
        self._prior_k = self._any_k = 1 - _KNOWN_K, 100 / margins.least_capacity_pct
        if config.known_health:
            self._prior_r, self._prior_k = (
                (1 - _KNOWN_R, 1 + _KNOWN_R),
                (1 - _KNOWN_K, 1 + _KNOWN_K),
            )
        self._taus_s = [branch.tau_s for branch in config.cell.circuit.branches]
        self._learnt_c: float | None = None
        self._ratios = Ratios(*_middle(*self._prior_r), *_middle(*self._prior_k))
        self._last: Point | None = None
        self._polarisation, self._has_a = polarisation_of(config), False
        self._regressors, self._recent_a = (0.0, 0.0), 0.0
        # By how much the voltage may yet relax from a current that flowed unseen.
        self._unseen_v, self._largest_a = 0.0, limits.largest_a
        # The currents that it has learnt from.
        self._lowest_a, self._highest_a = math.inf, -math.inf
        self.parameters = CircuitParameters(0.0, [], 0.0, 0.0, NOTHING, NOTHING, NOTHING)

    def update(self, state: StoreState, is_sound: bool) -> CircuitParameters:
        """Takes the state's new operating point, and learns from it only if that `is_sound`."""
        point, last, ratios = state.point, self._last, self._ratios
        assert point is not None
        pair, self._last = point.pair, point
        self._age(state, point)
        self._unseen_v *= math.exp(-pair.span_s / UNMODELLED_S)
        if pair.gap:
            self._unseen_v = self._largest_a * self.parameters.series_ohm
        if not (is_sound and ratios.is_sound()) or pair.clipped:
            # What came just before may have been wrong already.
            self._ratios = Ratios(*_middle(*self._prior_r), *_middle(*self._prior_k))
            self._lowest_a, self._highest_a = math.inf, -math.inf
            self._last = None
            self._polarisation.begin(self._ratios, state)
            return self._conclude(state, pair.span_s)
        if last is None or pair.gap:
            self._begin(point)
        else:
            self._learn(point, last)
        self._recent_a += (
            (pair.current_a - self._recent_a) * pair.span_s / (pair.span_s + _RECENT_S)
        )
        self._lowest_a = lesser(self._lowest_a, pair.current_a)
        self._highest_a = greater(self._highest_a, pair.current_a)
        return self._conclude(state, pair.span_s)

    def _begin(self, point: Point) -> None:
        ratios, voltage_v = self._ratios, point.pair.voltage_v
        drop_v, lagged = point.instant_v + point.quick_v, self._polarisation.regressor(point)
        self._regressors = drop_v, lagged
        ratios.restart(voltage_v, voltage_v + 1.0)
        innovation_v = voltage_v - ratios.expected_v(drop_v, lagged)
        noise_v = math.hypot(3 * self._noise_v, self._step_v / 2, drop_v)
        ratios.observe(drop_v, lagged, innovation_v, noise_v)

    def _learn(self, point: Point, last: Point) -> None:
        ratios, pair, parameters = self._ratios, point.pair, self.parameters
        span_s, resistance, charging_a = pair.span_s, parameters.resistance, point.charging_a
        moved_v = parameters.ocv_v_per_as * pair.charge_as
        # A slow branch's slope is easily mistaken, so it is carried in e and teaches nothing.
        crept_v = resistance.likely * (point.slow_v - last.slow_v)
        # A battery's quick branches may be of another size than its series resistance. That error
        # lasts while they settle, and does not average out.
        settled_v = math.sqrt(abs((point.quick_v - last.quick_v) * last.settling_v))
        settled_v *= 0.0 if self._is_capacitor else _SETTLING / 2
        settled_v += self._unseen_v * span_s / UNMODELLED_S
        wander_v = math.hypot(0.1 * moved_v, crept_v, settled_v, self._noise_v * math.sqrt(span_s))
        ratios.carry(moved_v, crept_v, wander_v * wander_v)

        self._step_v = lesser(self._step_v, pair.step_v)
        drop_v, lagged = point.instant_v + point.quick_v, self._polarisation.regressor(point)
        settling_v = parameters.acceptance_ohm.most * abs(greater(0.0, pair.current_a) - charging_a)
        settling_v += resistance.likely * abs(point.settling_v)
        sensor_v = math.hypot(self._noise_v, self._step_v / 2.0, self._misfit_v)
        skew_v = resistance.likely * point.skew_v / 2
        noise_v = math.hypot(sensor_v, _SETTLING * settling_v, skew_v, FINEST * drop_v)
        innovation_v = pair.voltage_v - ratios.expected_v(drop_v, lagged)
        # A frozen reading would teach that the store has no resistance.
        if pair.voltage_v == last.pair.voltage_v and abs(innovation_v) > sensor_v:
            return
        regressors = self._steadied(drop_v, lagged)
        sigmas = abs(innovation_v) / ratios.sigma_v(*regressors, noise_v)
        if sigmas > SIGMAS:
            # What was learnt is wrong as far as the load has changed, and else e has moved.
            stepped_v = self._stepped_v(point, last, moved_v, innovation_v)
            self._widen(abs(innovation_v) * stepped_v / (stepped_v**2 + innovation_v**2) / 2)
            ratios.ee += greater(0.0, abs(innovation_v) - stepped_v) ** 2
        # Under a steady load, a drift of the voltage may as well be the OCV's or a slow branch's.
        is_steady = abs(pair.current_a - self._recent_a) < self._noise_a
        frozen = self._polarisation.needs_steps if is_steady else ""
        left_v = abs(ratios.observe(*regressors, innovation_v, noise_v, frozen))
        misfit_v = lesser(left_v / noise_v, SIGMAS) * sensor_v
        self._misfit_v += (misfit_v - self._misfit_v) * span_s / (span_s + _RECENT_S)

    def _stepped_v(self, point: Point, last: Point, moved_v: float, innovation_v: float) -> float:
        """A store may suddenly get worse. A step that says it has got better is more likely a
        sensor's error, so it counts only as its share of the currents that taught otherwise."""
        instant_v, share = point.instant_v - last.instant_v, 1.0
        if (instant_v + moved_v) * innovation_v < 0.0:
            stepped_a = abs(point.pair.current_a - last.pair.current_a)
            share = lesser(1.0, stepped_a / (self._highest_a - self._lowest_a + 1e-9))
        return share * (abs(instant_v) + abs(moved_v))

    def _steadied(self, drop_v: float, lagged: float) -> tuple[float, float]:
        """The voltage does not follow the current's noise, which would teach no resistance."""
        (held_v, held), noise_a = self._regressors, self._noise_a
        is_moved = abs(lagged - held) > noise_a * self._polarisation.unit_ohm
        if is_moved or abs(drop_v - held_v) > noise_a * self.parameters.series_ohm:
            self._regressors = drop_v, lagged
        return self._regressors

    def _unexcited(self) -> float:
        """The share of the prior that stays, as the current has not changed enough."""
        return 1.0 - (greater(0.0, self._highest_a - self._lowest_a) / self._telling_a) ** 2

    def _age(self, state: StoreState, point: Point) -> None:
        pair, temperature_c = point.pair, state.temperature_c
        share = _PER_DAY * pair.span_s / 86_400.0
        share += self._per_pct * abs(pair.charge_as) * state.model.pct_per_as
        # A coarse thermometer flickers between two steps.
        if self._learnt_c is None or abs(temperature_c - self._learnt_c) > 1.5:
            share += _PER_C * abs(temperature_c - (self._learnt_c or temperature_c))
            self._learnt_c = temperature_c
        self._widen(share)
        if not self._has_a:
            self._polarisation.begin(self._ratios, state)
            self._has_a = True
        self._polarisation.age(self._ratios, state, point)

    def _widen(self, share: float) -> None:
        """These errors add up, rather than average out; but never past a store of any age."""
        ratios = self._ratios
        ratios.rr = _widened(ratios.rr, share * ratios.r, _middle(*self._any_r)[1])
        self._polarisation.widen(ratios, share)
        ratios.kk = _widened(ratios.kk, share * ratios.k, _middle(*self._any_k)[1])

    def _conclude(self, state: StoreState, span_s: float) -> CircuitParameters:
        ratios, curves, soc_pct = self._ratios, state.curves, state.soc_pct
        ohms, quick_ohms, slow_v_per_as = curves.ohms(soc_pct), [], 0.0
        for n, tau_s in enumerate(self._taus_s, 2):
            quick_ohms.append(ohms[n] if tau_s <= QUICK_S else 0.0)
            slow_v_per_as += 0.0 if tau_s <= QUICK_S else ohms[n] / tau_s
        r = Range.about(ratios.r, ratios.rr, _RESISTANCES)
        k = Range.about(ratios.k, ratios.kk, _ELASTANCES)
        ratios.r, ratios.k = r.likely, k.likely
        # An error of the slow branches, or a frozen current, can feign a larger store.
        k = _spread(k, k.least, 1.0, 1.0)
        # A drifting current can feign a resistance below that of any store of this config.
        acceptance_ohm, unmodelled = self._polarisation.conclude(ratios)
        further = unmodelled.ohm and unmodelled.ohm / (ohms[0] + sum(quick_ohms))
        r = _spread(r, r.least, self._any_r[0] - further, 1.0)
        if (unexcited := self._unexcited()) > 0.0:
            least, most = self._prior_r
            r = _spread(r, least, most * (1 + cold_share(curves)), unexcited)
        before, kept = self.parameters, _NARROWING_S / (_NARROWING_S + span_s)
        if before.quick_ohms or before.series_ohm:
            r = _spread(r, before.resistance.least, before.resistance.most, kept)
            k = _spread(k, before.elastance.least, before.elastance.most, kept)
        ocv_v_per_as = curves.ocv_slope(soc_pct) * state.model.pct_per_as
        self.parameters = CircuitParameters(
            ohms[0],
            quick_ohms,
            ocv_v_per_as,
            slow_v_per_as,
            r,
            k,
            acceptance_ohm,
            unmodelled,
        )
        return self.parameters

    def save(self) -> list[float]:
        """Resistance and elastance with their sigmas, their temperature, and a with its sigma."""
        if self._learnt_c is None or self._unexcited() > 0.0:
            return []
        ratios = self._ratios
        saved = [ratios.r, math.sqrt(ratios.rr), ratios.k, math.sqrt(ratios.kk), self._learnt_c]
        return [*saved, ratios.a, math.sqrt(ratios.aa)] if self._polarisation.lasts else saved

    def restore(self, saved: Sequence[float], off_s: float) -> None:
        if not saved:
            return
        r, r_sigma, k, k_sigma, self._learnt_c, *further = saved
        for mean, sigma, (low, high) in ((r, r_sigma, _RESISTANCES), (k, k_sigma, _ELASTANCES)):
            if not (low <= mean <= high and 0 <= sigma <= high):
                raise ValueError("the learnt response is damaged")
        self._ratios, self._last = Ratios(r, r_sigma, k, k_sigma), None
        self._has_a = bool(further) and self._polarisation.lasts
        if self._has_a:
            a, a_sigma = further
            if not (abs(a) <= _RESISTANCES[1] and 0 <= a_sigma <= _RESISTANCES[1]):
                raise ValueError("the learnt response is damaged")
            self._ratios.fade_a(0.0, a, a_sigma)
        self._lowest_a, self._highest_a = 0.0, self._telling_a
        self._widen(_PER_DAY * off_s / 86_400)


def _middle(least: float, most: float) -> tuple[float, float]:
    """The mean and the sigma of a range."""
    return (least + most) / 2, (most - least) / 2 / SIGMAS


def _widened(variance: float, further: float, most_sigma: float) -> float:
    sigma = lesser(math.sqrt(variance) + further, most_sigma)
    return greater(variance, sigma * sigma)


def _spread(found: Range, least: float, most: float, share: float) -> Range:
    """Widened by this share of the way to those ends."""
    low, likely, high = found
    return Range(
        low + share * lesser(0.0, least - low), likely, high + share * greater(0.0, most - high)
    )
