"""Follows one store from sample to sample."""

import math
from collections.abc import Set
from typing import Any

from bms.common.quick import greater, lesser
from bms.config.control import Margins
from bms.config.store import StoreConfig
from bms.model.lags import Decay
from bms.model.pack import Curves
from bms.readings.pairs import Pair, Pairing
from bms.readings.sample import Sample
from bms.soc.base import MAX_SIGMA_PCT, Estimator
from bms.soc.gauge import Gauge
from bms.store.cells.watch import FIRST_FULL_SIGMA_PCT, watch_for
from bms.store.identification import Identification
from bms.store.parameters import LIKELY, POLARISING_S
from bms.store.point import Point, point_of
from bms.store.state import StoreState

_RECENT_S = 60.0
# Readings are wrong for about this long before they are suspect.
_NOTICED_S = 0.3


class Store:
    def __init__(
        self,
        name: str,
        config: StoreConfig,
        margins: Margins | None = None,
        on_bus: bool = False,
        estimator: type[Estimator] | None = None,
    ) -> None:
        """One `on_bus` goes on when a compared estimator fails. A table's readings have no skew."""
        self.name, self.config = name, config
        self.gauge = Gauge(config, estimator, spares=on_bus)
        self.model = self.gauge.model
        # None while its readings or its SOC are not known.
        self.state: StoreState | None = None
        # What is wrong with the published estimator's SOC, if it has given one before or now.
        self.failure, self._had_soc = "", False
        # It has given a NaN, and so cannot be expected to recover.
        self.is_broken = False
        self.cells = watch_for(config)
        self._decay, self._lags_a = Decay(self.model.taus_s), [0.0] * len(self.model.taus_s)
        self._rest_a = config.rest_current_a
        self._recent_a = self._last_a = self._charging_a = 0.0
        # For how long the current has been unknown, with the ignition on.
        self._blind_s = 0.0
        self._suspect_as = self._suspect_s = 0.0
        margins = margins or Margins()
        self._pairing = Pairing(config.limits) if on_bus else Pairing(config.limits, 0.0)
        self._identification = Identification(config, margins)
        self._point: Point | None = None
        # The last temperatures, and what follows from them.
        self._coldest_c = self._hottest_c = math.nan
        self._curves: Curves
        self._lagging_c = 0.0, 0.0
        # Whether the last sample has ended a pair.
        self.is_paired = False
        self._empty_v = config.limits.min_voltage_v * (1 - margins.voltage_pct / 100)
        self._may_be_flat = self._flat = config.chemistry == "ultracap"

    @property
    def soc_pct(self) -> float | None:
        return self.state.soc_pct if self.state else None

    @property
    def sigma_pct(self) -> float | None:
        return self.state.sigma_pct if self.state else None

    def estimate(
        self,
        dt_s: float,
        sample: Sample,
        ignition: bool,
        trusted: bool,
        bleeding: Set[int] = frozenset(),
        suspect: bool = False,
    ) -> StoreState | None:
        """The state that goes with this sample; None without current, voltage and temperature."""
        if self.state is None and sample.cells and self.cells and self.cells.voltmeter:
            # A first SOC rests on one voltage, so that must be corrected already.
            self.cells.voltmeter.begin(sample.cells.voltages)
        state = self._update_whole(dt_s, sample, ignition, trusted)
        if state and (suspect or self._suspect_as):
            self._widen_count(dt_s, state, suspect)
        if self.cells:
            self.cells.update(dt_s, state, sample, bleeding)
            if (
                state
                and state.known
                and (pct := self.cells.first_full_pct(dt_s, state, sample.highest_cell_v))
            ):
                self.gauge.seed(pct, FIRST_FULL_SIGMA_PCT)
        return state

    def _update_whole(
        self, dt_s: float, sample: Sample, ignition: bool, trusted: bool
    ) -> StoreState | None:
        current_a, voltage_v = sample.current_a, sample.voltage_v
        coldest_c, hottest_c = sample.coldest_c, sample.hottest_c
        # With the ignition off the sensors may be off too; but a charger's current still counts.
        resting = not ignition and abs(current_a or 0.0) <= self._rest_a
        before_a = self._last_a
        current, pair = sample.inputs["current"], self._pairing.take(dt_s, sample)
        self.is_paired = pair is not None
        if sample.covers_s < dt_s:
            self.miss(dt_s - sample.covers_s, None, resting)
            dt_s = sample.covers_s
        if current_a is None:
            self._blind_s += 0.0 if resting else dt_s
        elif self._blind_s:
            self._end_gap(abs(current_a))
        if current_a is None or voltage_v is None or coldest_c is None or hottest_c is None:
            self.miss(dt_s, current_a, resting)
            self._point = None
            return None
        if sample.complete and trusted:
            state = self.update(dt_s, current_a, voltage_v, coldest_c, hottest_c, resting, True)
        else:
            self.miss(dt_s, current_a, resting)
            state = self._state(current_a, voltage_v, coldest_c, hottest_c, counted=False)
        # A sample's current is the mean since the last tick, but its voltage goes with the latest.
        state.current_a = current_a if current.last is None else current.last
        if dt_s >= current.timeout_s and not resting:
            # After a stall, the estimators have so been told of a load that never was.
            unsteady_a = max(abs(state.current_a - current_a), abs(before_a - current_a))
            self.gauge.miss(dt_s, unsteady_a / 2)
        self._place(state, pair)
        if self._may_be_flat and (self._flat or not ignition):
            # One that rests within the voltmeter's error of its limit is merely empty.
            least_v = (
                self.config.limits.min_voltage_v if current_a > self._rest_a else self._empty_v
            )
            state.flat = self._flat = state.rested_v(LIKELY) < least_v
        return state

    def _place(self, state: StoreState, pair: Pair | None) -> None:
        if pair:
            lags = self.model.taus_s, self._lags_a, self._charging_a
            self._point = point_of(pair, state.curves, state.soc_pct, *lags)
        state.point, state.since_as = self._point, self._pairing.since_as
        if pair and pair.gap:
            state.parameters = self._identification.update(state, True)

    def identify(self, state: StoreState, is_sound: bool) -> None:
        """Once the diagnosis has checked the pair that has just ended."""
        if state.point and not state.point.pair.gap:
            state.parameters = self._identification.update(state, is_sound)

    def take_row(self, dt_s: float, state: StoreState, follows_on: bool) -> None:
        """After `update` with a table's row, for the sake of its limits."""
        if not follows_on:
            self._pairing.interrupt()
        self._pairing.flow(dt_s, state.current_a)
        self._place(state, pair := self._pairing.add(state.current_a, state.voltage_v))
        if pair:
            self.identify(state, True)

    def _widen_count(self, dt_s: float, state: StoreState, suspect: bool) -> None:
        """Charge that is counted while the readings do not fit each other may not have flowed.

        Or the usual load may have, uncounted.
        """
        if suspect:
            if dt_s and not self._suspect_s:
                self._suspect_as = abs(state.current_a) * _NOTICED_S
            self._suspect_as += max(abs(state.current_a), self._recent_a) * dt_s
            self._suspect_s += dt_s
        # The SOC may as well rest on a wrong voltage, which has only now come right.
        pct_per_as = self.model.pct_per_as
        more_pct = max(self._suspect_as * pct_per_as, state.disputed_pct() / 2 - state.sigma_pct)
        state.sigma_pct += more_pct
        if not suspect:
            self.gauge.miss(self._suspect_s, more_pct / pct_per_as / self._suspect_s)
            self._suspect_as = self._suspect_s = 0.0

    def _end_gap(self, found_a: float) -> None:
        """A load that is found after a gap may have begun at any time within it."""
        if found_a > self._recent_a:
            self.gauge.miss(self._blind_s, (found_a - self._recent_a) / 2)
        self._blind_s = 0.0

    def update(
        self,
        dt_s: float,
        current_a: float,
        voltage_v: float,
        coldest_c: float,
        hottest_c: float,
        resting: bool = False,
        is_tick: bool = False,
    ) -> StoreState:
        """Takes a sample that can be trusted. It is `resting` only with the ignition off."""
        temperature_c = (coldest_c + hottest_c) / 2.0
        cells, best_v = self.cells, voltage_v
        if cells and cells.voltmeter:
            best_v = voltage_v * cells.voltmeter.correction - cells.bent_v
        if resting:
            self.gauge.rest(dt_s, current_a, best_v, temperature_c)
            self._carry(dt_s, 0.0)
        else:
            bled_a = cells.bled_a if cells else 0.0
            if is_tick:
                self.gauge.tick(dt_s, current_a - bled_a, best_v, temperature_c)
            else:
                self.gauge.update(dt_s, current_a - bled_a, best_v, temperature_c)
            self._carry(dt_s, current_a)
            self._recent_a += (abs(current_a) - self._recent_a) * dt_s / (dt_s + _RECENT_S)
        state = self._state(current_a, voltage_v, coldest_c, hottest_c, counted=True)
        self.state, self._last_a = state if state.known else None, current_a
        return state

    def miss(self, dt_s: float, current_a: float | None = None, resting: bool = False) -> None:
        """No usable sample for `dt_s`; `current_a` is given if that at least was measured."""
        if resting:
            self.gauge.sleep(dt_s)
        else:
            self._recent_a = max(self._recent_a, abs(self._last_a))
            unseen_a = self._recent_a if current_a is None else current_a
            self.gauge.miss(dt_s, max(abs(unseen_a), self._rest_a))
        if current_a is not None:
            self.gauge.charge_ah += current_a * dt_s / 3600
        self._carry(dt_s, current_a or 0.0)
        self.state, self._last_a = None, 0.0

    def _carry(self, dt_s: float, current_a: float) -> None:
        self._lags_a = self._decay.settled_a(self._lags_a, current_a, dt_s)
        charging_a = current_a if current_a > 0.0 else 0.0
        self._charging_a += (charging_a - self._charging_a) * dt_s / (dt_s + POLARISING_S)

    def _state(
        self, current_a: float, voltage_v: float, coldest_c: float, hottest_c: float, counted: bool
    ) -> StoreState:
        if coldest_c != self._coldest_c or hottest_c != self._hottest_c:
            self._take_temperatures(coldest_c, hottest_c)
        estimator, curves = self.gauge.published, self._curves
        soc_pct, sigma_pct = estimator.soc_pct, estimator.sigma_pct
        # A user's own estimator may return anything; NaN fails these comparisons too.
        if soc_pct is None or not (0.0 <= soc_pct <= 100.0 and 0.0 <= sigma_pct < math.inf):
            if soc_pct is not None or self._had_soc:
                self.failure = (
                    f"{self.config.estimator} gives {soc_pct} % with a sigma of {sigma_pct}"
                )
                self.is_broken = not math.isfinite((soc_pct or 0.0) + sigma_pct)
            soc_pct, sigma_pct, counted = curves.soc_pct(voltage_v), MAX_SIGMA_PCT, False
        else:
            self.failure, self._had_soc = "", True
        compared_pct = self.gauge.compared.soc_pct if self.gauge.compared else None
        return StoreState(
            self.config,
            self.model,
            curves,
            current_a,
            voltage_v,
            coldest_c,
            hottest_c,
            counted,
            soc_pct,
            sigma_pct,
            compared_pct if compared_pct is None or math.isfinite(compared_pct) else None,
            estimator.health,
            self._lags_a,
            self._charging_a,
            self._identification.parameters,
            self._flat,
            self._lagging_c,
        )

    def _take_temperatures(self, coldest_c: float, hottest_c: float) -> None:
        """A backlash: the limits follow a worse temperature at once, and a better one later."""
        self._curves = self.model.at((coldest_c + hottest_c) / 2.0)
        if not math.isnan(self._coldest_c):
            (colder_c, hotter_c), most_c = self._lagging_c, self.config.limits.hysteresis_c
            self._lagging_c = (
                lesser(most_c, greater(0.0, colder_c + coldest_c - self._coldest_c)),
                lesser(most_c, greater(0.0, hotter_c + self._hottest_c - hottest_c)),
            )
        self._coldest_c, self._hottest_c = coldest_c, hottest_c

    def save(self) -> dict[str, Any]:
        saved = self.gauge.save()
        saved["health_pct"] = [self.model.capacity_pct, self.model.resistance_pct]
        saved |= {"lags_a": list(self._lags_a), "response": self._identification.save()}
        if self.cells and self.cells.tracker:
            saved["cells"] = self.cells.tracker.save()
        return saved

    def restore(self, state: dict[str, Any], off_s: float, unseen_s: float) -> None:
        if state["health_pct"] != [self.model.capacity_pct, self.model.resistance_pct]:
            # All but SOC was learnt as a share of another store.
            first = next(iter(state["estimators"].values()))
            state = state | {"estimators": {"": first}, "response": []}
        self.gauge.restore(state, off_s, unseen_s)
        if not all(map(math.isfinite, lags_a := state["lags_a"])):
            raise ValueError("the recent load is damaged")
        # Those of another model are dropped.
        if len(lags_a) == len(self._lags_a):
            self._lags_a = self._decay.settled_a(lags_a, 0.0, off_s)
        self._identification.restore(state["response"], off_s)
        if self.cells and self.cells.tracker and state.get("cells"):
            self.cells.tracker.restore(state["cells"], off_s)
