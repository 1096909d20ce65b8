"""One store's estimators, fed alike by the daemon, replay and the Python API."""

from typing import Any

from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import Estimator
from bms.soc.registry import estimator_class
from bms.soc.saved import migrated

# How well a SOC that the user states is taken to be known.
GIVEN_SIGMA_PCT = 0.3
_SHORTEST_SLEEP_S = 60.0


class Gauge:
    """Runs the published estimator and those beside it, and wakes them when samples resume."""

    def __init__(self, store: StoreConfig, published: type[Estimator] | None = None) -> None:
        self.model = Model(store)
        self.published = (published or estimator_class(store.estimator))(store, self.model)
        self.estimators = {store.estimator: self.published}
        for name in store.compare:
            if name not in self.estimators:
                self.estimators[name] = estimator_class(name)(store, self.model)
        self.charge_ah = 0.0
        self._all = list(self.estimators.values())
        self._sleepless = [each for each in self._all if each.sleepless]
        self._sleepers = [each for each in self._all if not each.sleepless]
        # How long each of those two groups has had no sample; None while it has them.
        self._unwatched_s: float | None = 0.0
        self._off_s: float | None = 0.0
        self._wake_s = max(store.rest.time_s, _SHORTEST_SLEEP_S)
        self._most_a = max(store.limits.max_charge_a, store.limits.max_discharge_a)

    def seed(self, soc_pct: float, sigma_pct: float = GIVEN_SIGMA_PCT) -> None:
        for estimator in self._all:
            estimator.seed(soc_pct, sigma_pct)

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self.charge_ah += current_a * dt_s / 3600.0
        if self._off_s is None:
            for estimator in self._all:
                estimator.update(dt_s, current_a, voltage_v, temperature_c)
        else:
            _feed(self._sleepless, self._unwatched_s, dt_s, current_a, voltage_v, temperature_c)
            _feed(self._sleepers, self._off_s, dt_s, current_a, voltage_v, temperature_c)
            self._unwatched_s = self._off_s = None

    def miss(self, dt_s: float, current_a: float) -> None:
        """A gap in the data, in which about `current_a` may have flowed."""
        for estimator in self._all:
            estimator.miss(dt_s, current_a)

    def sleep(self, dt_s: float) -> None:
        """Counts time switched off; the next sample applies the ignition-on rule."""
        self._unwatched_s = (self._unwatched_s or 0.0) + dt_s
        self._off_s = (self._off_s or 0.0) + dt_s

    def rest(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        """A sample while switched off. A sleeper's SOC is held, and renewed after each rest."""
        self.charge_ah += current_a * dt_s / 3600.0
        _feed(self._sleepless, self._unwatched_s, dt_s, current_a, voltage_v, temperature_c)
        self._unwatched_s, off_s = None, self._off_s or 0.0
        if off_s >= self._wake_s or any(each.soc_pct is None for each in self._sleepers):
            _feed(self._sleepers, off_s, dt_s, current_a, voltage_v, temperature_c)
            off_s = 0.0
        self._off_s = off_s + dt_s

    def save(self) -> dict[str, Any]:
        return {
            "off_s": self._off_s or 0.0,
            "unwatched_s": self._unwatched_s or 0.0,
            "estimators": {name: estimator.save() for name, estimator in self.estimators.items()},
        }

    def restore(self, state: dict[str, Any], off_s: float, unseen_s: float = 0.0) -> None:
        """The store may have gone on working for `unseen_s` after the save, as before a crash.

        An estimator that the saved state lacks starts from the one published then.
        """
        state = migrated(state)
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


def _feed(estimators: list[Estimator], off_s: float | None, dt_s: float, *sample: float) -> None:
    for estimator in estimators:
        if off_s is None:
            estimator.update(dt_s, *sample)
        else:
            estimator.wake(off_s, *sample)
