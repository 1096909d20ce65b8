"""The cycle test of Song et al. (2010): an ultracapacitor on a tester, 100 times 246 s."""

import random
from collections.abc import Sequence
from functools import partial

import numpy as np

from bms.soc.gauge import Gauge
from hil.driving.cycle import MILD_HYBRID
from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, below, sizes, summary
from hil.experiments.tester import drive, gauge_for, remaining_pct
from hil.experiments.trace import Trace
from hil.plant.net import Net
from hil.plant.sensors import EmulatedSensors
from hil.plant.ultracap import Ultracap
from hil.plant.vrla import Vrla
from hil.profiles import Array

START_PCT = 60.0
_CYCLES = 100
_STEP_S, _SHORT_STEP_S = 0.01, 1.0
_REFERENCE_A = 4.0
# How far counting drifted in the paper, and our draws around that.
_DRIFT_PCT, _DRIFT_SPAN = 14.34, (0.8, 1.2)
# Above the 5 A below which `dynamic` trusts the voltage, whatever the sensor's error.
_NEVER_BELOW_A = 6.0


def cycle_a(module: Ultracap, dt_s: float, least_a: float = 0.0) -> Array:
    """One cycle of the module's current beside the battery, which is how the paper got its own.

    It begins with the last braking, where the module is near 60 %, and its charge sums to zero.
    """
    net, steps = Net(module, Vrla(START_PCT)), round(MILD_HYBRID.duration_s / dt_s)
    lead = round(MILD_HYBRID.phases[-1].duration_s / dt_s)
    recorded = []
    for step in range(2 * steps - lead):
        net.step(MILD_HYBRID.at(step * dt_s).power_w, dt_s, close=True)
        recorded.append(module.current_a)
    current_a = np.array(recorded[-steps:])
    current_a = np.copysign(np.maximum(np.abs(current_a), least_a), current_a)
    beyond_a = np.minimum(0.0, current_a + least_a)
    balanced_a: Array = current_a - beyond_a * current_a.sum() / beyond_a.sum()
    return balanced_a


def run_cycles(
    trial: Trial,
    progress: Progress,
    gauge: Gauge,
    least_a: float = 0.0,
    ageing: tuple[float, float] = (1.0, 1.0),
    step_s: float = _STEP_S,
) -> tuple[Trace, Ultracap]:
    dt_s = _SHORT_STEP_S if trial.short else step_s
    currents_a = np.tile(cycle_a(Ultracap(START_PCT, 25.0, *ageing), dt_s, least_a), _CYCLES)
    rng = random.Random(trial.seed)
    module, sensors = Ultracap(START_PCT, 25.0, *ageing), EmulatedSensors(rng)
    # The gain errors drift too, either way, so the offset makes up the rest.
    drift_pct = rng.choice((-1, 1)) * rng.uniform(*_DRIFT_SPAN) * _DRIFT_PCT
    drift_a = drift_pct * 36 * module.capacity_ah / (len(currents_a) * dt_s)
    errors_a = [sensors.gained_a(a) - a for a in currents_a[: len(currents_a) // _CYCLES]]
    sensors.offset_a = drift_a - float(np.mean(errors_a))
    return drive(module, sensors, gauge, currents_a, dt_s, progress), module


def _run(names: Sequence[str], least_a: float, trial: Trial, progress: Progress) -> Outcome:
    gauge = gauge_for("ultracap42", names, START_PCT)
    trace, module = run_cycles(trial, progress, gauge, least_a)
    figures, reference_pct = trace.scores(), remaining_pct(module, _REFERENCE_A)
    for name, (soc_pct, _, _) in trace.estimates.items():
        figures[f"{name} final_error_pct"] = float(soc_pct[-1]) - reference_pct
    return Outcome(trial, figures, trace)


def _adaptive_rows(outcomes: Sequence[Outcome]) -> list[Row]:
    final, rmse = (sizes(outcomes, f"adaptive {f}_pct") for f in ("final_error", "rmse"))
    return [
        summary("adaptive: final error", final, mean_at_most=1.0),
        summary("adaptive: RMSE", rmse, mean_at_most=1.0),
    ]


def _assess_cycles(outcomes: Sequence[Outcome]) -> list[Row]:
    names = ("coulomb", "voltage", "dynamic")
    final = {name: sizes(outcomes, f"{name} final_error_pct") for name in names}
    rmse = {name: sizes(outcomes, f"{name} rmse_pct") for name in names}
    return [
        summary("coulomb: final error", final["coulomb"], "14.34"),
        summary("coulomb: RMSE", rmse["coulomb"]),
        summary("voltage: final error", final["voltage"], "3.17"),
        summary("voltage: RMSE", rmse["voltage"]),
        summary("dynamic: final error", final["dynamic"], "2.96", worst_at_most=5.0),
        below("dynamic: RMSE", rmse["dynamic"], "both above", rmse["coulomb"], rmse["voltage"]),
        *_adaptive_rows(outcomes),
    ]


def _assess_no_rest(outcomes: Sequence[Outcome]) -> list[Row]:
    return [
        summary("dynamic: corrections", sizes(outcomes, "dynamic corrections"), decimals=0),
        summary("dynamic: final error", sizes(outcomes, "dynamic final_error_pct")),
        summary("dynamic: RMSE", sizes(outcomes, "dynamic rmse_pct")),
        *_adaptive_rows(outcomes),
    ]


CYCLES = Experiment(
    "Ultracapacitor, 100 cycles",
    "The module's share of the 246 s cycle, from 60 %, sampled every 10 ms. The final error is "
    "against a 4 A discharge. Sensors: current within 1 % (2 % below 10 A) with an offset "
    "that makes the count drift by 11 to 17 points either way (full stops it at about +10); "
    "voltage within 0.5 %. The plant is a three-stage ladder; the preset has two RC pairs.",
    partial(_run, ("adaptive", "coulomb", "voltage", "dynamic"), 0.0),
    _assess_cycles,
    {"": 45.0},
)
NO_REST = Experiment(
    "Ultracapacitor, 100 cycles with no rest",
    "The same, but the current is never below 6 A, so dynamic can only count.",
    partial(_run, ("adaptive", "dynamic"), _NEVER_BELOW_A),
    _assess_no_rest,
    {"": 38.0},
)
