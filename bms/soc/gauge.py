"""One store's estimators, fed alike by the daemon, replay and the Python API."""

import json
from typing import Any

from bms.config.store import StoreConfig
from bms.errors import raised
from bms.model.pack import Model
from bms.soc.base import Estimator
from bms.soc.registry import estimator_class

# How well a SOC that the user states is taken to be known.
GIVEN_SIGMA_PCT = 0.3
_SHORTEST_SLEEP_S = 60.0
# Ticks are gathered for at most this long, and until SOC has moved by its step on the bus.
_GATHER_S, _GATHER_PCT = 0.0999, 0.01


class Gauge:
    """Runs the published estimator and those beside it, and wakes them when samples resume."""

    def __init__(
        self, store: StoreConfig, published: type[Estimator] | None = None, spares: bool = False
    ) -> None:
        """If it `spares` the published estimator, another one that fails is dropped."""
        self._spares = spares
        self.model = Model(store)
        self.published = (published or estimator_class(store.estimator))(store, self.model)
        self.estimators = {store.estimator: self.published}
        for name in store.compare:
            if name not in self.estimators:
                self.estimators[name] = estimator_class(name)(store, self.model)
        self.charge_ah = 0.0
        # What was wrong with each estimator beside the published one that has been dropped.
        self.dropped: list[str] = []
        self.compared = next(iter([*self.estimators.values()][1:]), None)
        self._group()
        # How long each of those two groups has had no sample; None while it has them.
        self._unwatched_s: float | None = 0.0
        self._off_s: float | None = 0.0
        self._wake_s = max(store.rest.time_s, _SHORTEST_SLEEP_S)
        self._most_a = store.limits.largest_a
        gathers = all(each._takes_means for each in self._all)
        self._gather_as = _GATHER_PCT / self.model.pct_per_as if gathers else 0.0
        # Of the gathered ticks: their time, net and gross charge, voltage integral and temperature.
        self._span_s = self._net_as = self._gross_as = self._voltage_vs = self._gathered_c = 0.0

    def _group(self) -> None:
        self._all = list(self.estimators.values())
        self._sleepless = [each for each in self._all if each.sleepless]
        self._sleepers = [each for each in self._all if not each.sleepless]

    def drop(self, estimator: Estimator, error: Exception) -> None:
        """One that only runs for comparison must not take the published one with it."""
        if estimator is self.published or not self._spares:
            raise error
        for name in [name for name, each in self.estimators.items() if each is estimator]:
            del self.estimators[name]
            self.dropped.append(f"the compared estimator {name} is dropped: {raised(error)}")
        self.compared = None if estimator is self.compared else self.compared
        self._group()

    def _feed(
        self,
        estimators: list[Estimator],
        off_s: float | None,
        dt_s: float,
        current_a: float,
        voltage_v: float,
        temperature_c: float,
    ) -> None:
        """Wakes them after `off_s`, unless that is None."""
        for estimator in estimators:
            try:
                if off_s is None:
                    estimator.update(dt_s, current_a, voltage_v, temperature_c)
                else:
                    estimator.wake(off_s, current_a, voltage_v, temperature_c)
            except Exception as error:
                self.drop(estimator, error)

    def seed(self, soc_pct: float, sigma_pct: float = GIVEN_SIGMA_PCT) -> None:
        self._catch_up()
        for estimator in self._all:
            estimator.seed(soc_pct, sigma_pct)

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self.charge_ah += current_a * dt_s / 3600.0
        if self._span_s:
            self._catch_up()
        if self._off_s is None:
            self._feed(self._all, None, dt_s, current_a, voltage_v, temperature_c)
        else:
            self._feed(
                self._sleepless, self._unwatched_s, dt_s, current_a, voltage_v, temperature_c
            )
            self._feed(self._sleepers, self._off_s, dt_s, current_a, voltage_v, temperature_c)
            self._unwatched_s = self._off_s = None

    def tick(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """As `update`; but ticks that hardly move SOC reach the estimators as one, to save work."""
        charge_as = current_a * dt_s
        if abs(charge_as) >= self._gather_as or self._off_s is not None:
            self.update(dt_s, current_a, voltage_v, temperature_c)
            return
        self.charge_ah += charge_as / 3600.0
        self._span_s += dt_s
        self._net_as += charge_as
        self._gross_as += abs(charge_as)
        self._voltage_vs += voltage_v * dt_s
        self._gathered_c = temperature_c
        if self._span_s >= _GATHER_S or self._gross_as >= self._gather_as:
            self._catch_up()

    def _catch_up(self) -> None:
        if span_s := self._span_s:
            current_a, voltage_v = self._net_as / span_s, self._voltage_vs / span_s
            self._span_s = self._net_as = self._gross_as = self._voltage_vs = 0.0
            self._feed(self._all, None, span_s, current_a, voltage_v, self._gathered_c)

    def miss(self, dt_s: float, current_a: float) -> None:
        """A gap in the data, in which about `current_a` may have flowed."""
        self._catch_up()
        for estimator in self._all:
            estimator.miss(dt_s, current_a)

    def sleep(self, dt_s: float) -> None:
        """Counts time switched off; the next sample applies the ignition-on rule."""
        self._catch_up()
        self._unwatched_s = (self._unwatched_s or 0.0) + dt_s
        self._off_s = (self._off_s or 0.0) + dt_s

    def rest(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """A sample while switched off. A sleeper's SOC is held, and renewed after each rest."""
        self._catch_up()
        self.charge_ah += current_a * dt_s / 3600.0
        self._feed(self._sleepless, self._unwatched_s, dt_s, current_a, voltage_v, temperature_c)
        self._unwatched_s, off_s = None, self._off_s or 0.0
        if off_s >= self._wake_s or any(each.soc_pct is None for each in self._sleepers):
            self._feed(self._sleepers, off_s, dt_s, current_a, voltage_v, temperature_c)
            off_s = 0.0
        self._off_s = off_s + dt_s

    def save(self) -> dict[str, Any]:
        """Raises ValueError if the published estimator's state could not be read again."""
        states = {}
        for name, estimator in list(self.estimators.items()):
            try:
                states[name] = json.loads(json.dumps(estimator.save(), allow_nan=False))
            except Exception as error:
                self.drop(estimator, error)
        return {
            "off_s": self._off_s or 0.0,
            "unwatched_s": self._unwatched_s or 0.0,
            "estimators": states,
        }

    def restore(self, state: dict[str, Any], off_s: float, unseen_s: float = 0.0) -> None:
        """The store may have gone on working for `unseen_s` after the save, as before a crash.

        An estimator that the saved state lacks starts from the one published then.
        """
        states = state["estimators"]
        for name, estimator in self.estimators.items():
            if name in states:
                estimator.restore(states[name])
            elif (first := next(iter(states.values())))["soc_pct"] is not None:
                soc_pct, sigma_pct = float(first["soc_pct"]), float(first["sigma_pct"])
                if not (0 <= soc_pct <= 100 and 0 <= sigma_pct <= 100):
                    raise ValueError("SOC or its sigma is out of range")
                estimator.seed(soc_pct, sigma_pct)
        self._off_s = max(0.0, float(state["off_s"])) + off_s
        self._unwatched_s = max(0.0, float(state["unwatched_s"])) + off_s
        if unseen_s:
            # The largest current is then two sigma.
            self.miss(unseen_s, self._most_a / 2)
