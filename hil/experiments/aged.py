"""Stores that have aged away from their config: can `adaptive` tell by how much?"""

from collections.abc import Sequence

from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, sizes, summary
from hil.experiments.profiles import run_profile
from hil.experiments.tester import gauge_for
from hil.experiments.ultracap import START_PCT, run_cycles
from hil.plant.store import PlantStore

_CAPACITY_RATIO, _RESISTANCE_RATIO = 0.85, 1.5
# The new 27 Ah plant is already this far from its preset; see its parameter file.
_LIPB_RATIOS = (0.98, 1.05)
_CASES = {"ultracap": 7.0, "li-ion": 3.0}


def _run(trial: Trial, progress: Progress) -> Outcome:
    plant: PlantStore
    if trial.case == "ultracap":
        gauge = gauge_for("ultracap42", ("adaptive", "dynamic"), START_PCT)
        ageing = _CAPACITY_RATIO, _RESISTANCE_RATIO
        trace, plant = run_cycles(trial, progress, gauge, ageing=ageing, step_s=0.1)
    else:
        gauge = gauge_for("lipb27", ("adaptive", "mixed-reset"), 100.0)
        ageing = _CAPACITY_RATIO / _LIPB_RATIOS[0], _RESISTANCE_RATIO / _LIPB_RATIOS[1]
        trace, plant = run_profile("C", trial, progress, gauge, ageing)
    health = gauge.published.health
    capacity, resistance = (health.capacity_ratio, health.resistance_ratio) if health else (1, 1)
    found = {
        "capacity_error_pct": 100 * (capacity * gauge.model.capacity_ah / plant.capacity_ah - 1),
        "resistance_error_pct": 100 * (resistance / _RESISTANCE_RATIO - 1),
    }
    return Outcome(trial, trace.scores() | found, trace)


def _assess(outcomes: Sequence[Outcome]) -> list[Row]:
    rows = []
    for case, paper_method in zip(_CASES, ("dynamic", "mixed-reset"), strict=True):
        for what in ("capacity", "resistance"):
            values = sizes(outcomes, f"{what}_error_pct", case)
            rows.append(summary(f"{case}: {what} error, %", values, worst_at_most=5.0))
        for name in (paper_method, "adaptive"):
            rows.append(summary(f"{case}, {name}: RMSE", sizes(outcomes, f"{name} rmse_pct", case)))
    return rows


AGED = Experiment(
    "Aged stores: 15 % less capacity, 50 % more resistance",
    "What adaptive has found by the end of the 100 ultracapacitor cycles (sampled every 100 ms), "
    "and of profile C on the 27 Ah cell, with the same sensors as there. Errors are relative to "
    "the plant's true values.",
    _run,
    _assess,
    _CASES,
)
