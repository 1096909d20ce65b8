"""The estimates of all stores and their diagnosis. A failure here is reported, and ends nothing."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bms.common.events import Event
from bms.config.faults import Hits
from bms.config.schema import Config
from bms.diagnosis.diagnosis import Diagnosis, SensorState
from bms.errors import raised
from bms.orders.actuators import Bleed
from bms.readings.sample import Readings, Sample
from bms.safety.report import Report
from bms.safety.verdict import Allowance, Verdict
from bms.stages.saved import SavedStore
from bms.store import Store, StoreState

_EVERYTHING = Allowance()


class Estimation:
    def __init__(
        self, config: Config, tell: Callable[[Event], None], replaying: bool = False
    ) -> None:
        self._config, self._report, self._replaying = config, tell, replaying
        # For each store, the faults that distrust its current, voltage or temperature.
        rows = [row for row, _, watch in config.faults.store.rows() if Hits.READINGS in watch.hits]
        self._of_sensors = [
            {f"{name}_{row}" for row in rows if not row.startswith("cell_")}
            for name in config.stores
        ]
        self.stores = [
            Store(name, store, config.margins, True) for name, store in config.stores.items()
        ]
        self._diagnoses = [self._diagnosis(store) for store in self.stores]
        # Why each store's estimation has stopped, until a clear.
        self._stopped = [""] * len(self.stores)
        # For each store, what it last saved that was sound, and for how long it has run since.
        self._sound: list[dict[str, Any] | None] = [None] * len(self.stores)
        self._since_s = [0.0] * len(self.stores)

    def _diagnosis(self, store: Store) -> Diagnosis:
        return Diagnosis(
            store.name, store.config, getattr(self._config.faults, store.name), self._config.margins
        )

    def estimate(
        self, readings: Readings, verdict: Verdict, bleeds: Sequence[Bleed], clear: bool
    ) -> tuple[list[StoreState | None], list[Report]]:
        """`verdict` and `bleeds` are the last tick's."""
        states, reports = [], []
        for n in range(len(self.stores)):
            self._since_s[n] += readings.dt_s
            state, report = None, None
            try:
                if clear and self._stopped[n]:
                    self._restart(n)
                if not self._stopped[n]:
                    state, report = self._estimate_one(n, readings, verdict, bleeds[n], clear)
            except Exception as error:  # a user's estimator may raise anything
                self._stopped[n], self.stores[n].state = raised(error), None
            states.append(state)
            reports.append(report or Report(failure=self._stopped[n]))
        return states, reports

    def _estimate_one(
        self, n: int, readings: Readings, verdict: Verdict, bleed: Bleed, clear: bool
    ) -> tuple[StoreState | None, Report]:
        store, diagnosis, sample = self.stores[n], self._diagnoses[n], readings.samples[n]
        trusted = verdict.stores[n].trusted
        suspect = diagnosis.uncertainty_v > 0.0 or diagnosis.sensors.is_saturated
        if self._replaying and not trusted and f"{store.name}_cell_lost" in verdict.faults:
            trusted = self._of_sensors[n].isdisjoint(verdict.faults)
        state = store.estimate(
            readings.dt_s, sample, readings.vcu.ignition, trusted, bleed.bleeding, suspect
        )
        while store.gauge.dropped:
            self._report(Event(readings.now_s, logging.WARNING, store.gauge.dropped.pop(0)))
        if clear:
            diagnosis.clear()
        if state and store.is_paired:
            diagnosis.diagnose(state, verdict.faults)
            store.identify(state, trusted and diagnosis.state is SensorState.OK)
        report = diagnosis.report(state, sample.apart)
        report.failure = store.failure
        if store.is_broken:
            self._stopped[n] = store.failure
        return state, report

    def _restart(self, n: int) -> None:
        """From its last sound state. Nothing is known of the charge that has flowed since."""
        old, sound, since_s = self.stores[n], self._sound[n], self._since_s[n]
        self.stores[n] = store = Store(old.name, old.config, self._config.margins, True)
        self._diagnoses[n], self._stopped[n] = self._diagnosis(store), ""
        if sound:
            store.restore(sound, 0.0, since_s)

    def usable(
        self, states: Sequence[StoreState | None], samples: Sequence[Sample], verdict: Verdict
    ) -> list[StoreState | None]:
        """The states that later stages may use: known, trusted, and with their limits lowered."""
        usable = []
        for n, state in enumerate(states):
            usable.append(_allowed(state, verdict.stores[n], self._diagnoses[n]))
        for n, sample in enumerate(samples) if self._replaying else ():
            if sample.cells and not sample.cells.voltages.extremes:
                usable[n] = None
        # The reader learns only at the next tick which messages have just lost our trust.
        for n, sample in enumerate(samples) if verdict.distrusted else ():
            parts = (part for reading in sample.inputs.values() for part in reading.parts)
            if any(part.message.name in verdict.distrusted for part in parts):
                usable[n] = None
        return usable

    def save(self) -> dict[str, dict[str, Any] | None]:
        """Each store's last sound state, with its age."""
        for n, store in enumerate(self.stores):
            try:
                if not (self._stopped[n] or store.failure):
                    self._sound[n], self._since_s[n] = store.save(), 0.0
            except Exception as error:  # a user's estimator may raise anything
                self._stopped[n] = raised(error)
        saved = zip(self.stores, self._sound, self._since_s, strict=True)
        return {store.name: sound and sound | {"age_s": age_s} for store, sound, age_s in saved}

    def restore(
        self, saved: Mapping[str, SavedStore | None], off_s: float, unseen_s: float
    ) -> None:
        for n, store in enumerate(self.stores):
            self._diagnoses[n].sensors.restarted()
            if state := saved[store.name]:
                self._sound[n] = sound = state.model_dump()
                self._since_s[n] = unseen_s + state.age_s
                store.restore(sound, off_s, self._since_s[n])


def _allowed(
    state: StoreState | None, allowance: Allowance, diagnosis: Diagnosis
) -> StoreState | None:
    if state is None or not (state.known and allowance.trusted):
        return None
    if allowance == _EVERYTHING and not diagnosis.uncertainty_v:
        return state
    return replace(
        state,
        discharge_share=allowance.discharge_share,
        charge_share=allowance.charge_share,
        uncertainty_v=diagnosis.uncertainty_v,
        factor=diagnosis.factor,
    )
