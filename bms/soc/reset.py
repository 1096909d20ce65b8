"""Counting, reset from the voltage less the polarisation that I_DC predicts.

The three estimators of the mixed-reset paper differ only in which resets they allow.
"""

import math
import statistics
from typing import Any, ClassVar

from bms.common.timing import Dwell
from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import Schema
from bms.soc.counter import Counter
from bms.soc.weighted_current import WeightedCurrent

# For a circuit with no RC pair: real cells relax even if their model does not.
_ASSUMED_TAU_S = 60.0
_FAST_TAUS = 3


class Reset(Counter):
    at_rest: ClassVar[bool] = False
    at_steady_current: ClassVar[bool] = False
    _schema: ClassVar[Schema] = {
        **Counter._schema,
        "before_rest_a": "_before_rest_a",
        "rested_s": "_resting.held_s",
        "steady_s": "_steady.held_s",
        "average_a": "_weighted.lag_a",
        "average_marks_a": "_weighted.marks_a",
        "average_phase": "_weighted.phase",
        "average_seen_s": "_weighted.seen_s",
    }

    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        self._settings = settings = store.settings.reset
        taus_s = model.taus_s or [_ASSUMED_TAU_S]
        self._weighted = WeightedCurrent(settings.average_tau_s or statistics.fmean(taus_s))
        relax_s = _FAST_TAUS * min(taus_s) if settings.relax_s is None else settings.relax_s
        self._resting, self._steady = Dwell(relax_s), Dwell(settings.steady_s)
        self._before_rest_a = 0.0

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        super().wake(off_s, current_a, voltage_v, temperature_c)
        if off_s:
            self._watch(min(off_s, 1e9), 0.0)

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        soc_pct = self.count(dt_s, current_a)
        weighted_a, relaxed, steady = self._watch(dt_s, current_a)
        if self.pending_pct:
            return
        if relaxed and self.at_rest:
            drop_v = self._remaining_v(soc_pct, temperature_c)
            target_pct = self.model.at(temperature_c).soc_pct(voltage_v - drop_v, self.direction)
            self._offer(soc_pct, target_pct, drop_v, temperature_c)
        elif steady and self.at_steady_current:
            settled_pct = self.settled_soc_pct(weighted_a, voltage_v, temperature_c)
            if settled_pct is not None:
                drop_v = weighted_a * self.model.at(temperature_c).dc_ohm(settled_pct, weighted_a)
                self._offer(soc_pct, settled_pct, drop_v, temperature_c)

    def update_direction(self, current_a: float) -> None:
        """One braking pulse does not move a cell to its other OCV table; the long trend does."""
        super().update_direction(self._weighted.lag_a)

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        if not 0 <= self._weighted.phase <= 1 or self._resting.held_s < 0:
            raise ValueError("the weighted current is damaged")

    def _watch(self, dt_s: float, current_a: float) -> tuple[float, bool, bool]:
        """I_DC, and whether the conditions of an OCV reset and of a DCIR reset are met."""
        weighted_a = self._weighted.update(dt_s, current_a)
        resting = abs(current_a) <= self._rest_a
        if not resting:
            self._before_rest_a = weighted_a
        close = abs(current_a - weighted_a) <= abs(weighted_a) * self._settings.steady_pct / 100
        steady = self._steady.update(close and not resting and self._weighted.complete, dt_s)
        return weighted_a, self._resting.update(resting, dt_s), steady

    def _remaining_v(self, soc_pct: float, temperature_c: float) -> float:
        """What is left by now of the polarisation that I_DC had built up before this rest."""
        ohms = self.model.at(temperature_c).branch_ohm(soc_pct, self._before_rest_a)
        return self._before_rest_a * sum(
            ohm * math.exp(-self._resting.held_s / tau_s)
            for ohm, tau_s in zip(ohms, self.model.taus_s, strict=True)
        )

    def _offer(
        self, soc_pct: float, target_pct: float, drop_v: float, temperature_c: float
    ) -> None:
        """Resets if the count has drifted enough, and is by now worse than the reading."""
        settings = self._settings
        error_v = drop_v * settings.polarisation_error_pct / 100
        sigma_pct = self.voltage_sigma_pct(target_pct, temperature_c, error_v)
        due = self.expected_drift_pct >= settings.drift_pct and sigma_pct < self.sigma_pct
        if due or self.contradicts(target_pct - soc_pct, sigma_pct):
            self.correct(target_pct - soc_pct, sigma_pct, settings.correction_s)


class OcvReset(Reset):
    """`ocv-reset`: in a rest, once the fast relaxation is over."""

    at_rest = True


class DcirReset(Reset):
    """`dcir-reset`: while the current is close to I_DC."""

    at_steady_current = True


class MixedReset(Reset):
    """`mixed-reset`: at either chance."""

    at_rest = at_steady_current = True
