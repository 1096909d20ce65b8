"""The partition paper's three tests, on the lithium-ion capacitor."""

import random
from collections.abc import Sequence

import numpy as np

from bms.soc.partition import Partition
from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, sizes, summary
from hil.experiments.tester import drive, gauge_for
from hil.plant.lic import Lic
from hil.plant.sensors import EmulatedSensors
from hil.profiles.capacitor import discharge_a, hppc_a, start_stop_w
from hil.system.systems import system_named

_NAMES = ("adaptive", "coulomb", "ekf", "partition")
_RATED_AH = 4.0
_NET_V = 46.0
_WRONG_PCT = 10.0
_SETTLING_S = 120.0
_NEDC_START_PCT = 85.0
_SHORT_REST_S = 300


def _run(trial: Trial, progress: Progress) -> Outcome:
    start_pct, wrong_pct = 100.0, -_WRONG_PCT
    if trial.case == "1C":
        currents_a = discharge_a(_RATED_AH)
    elif trial.case == "HPPC":
        currents_a = hppc_a(_RATED_AH, _SHORT_REST_S) if trial.short else hppc_a(_RATED_AH)
    else:
        currents_a = start_stop_w() / _NET_V
        start_pct, wrong_pct = _NEDC_START_PCT, _WRONG_PCT * (-1) ** trial.seed
    pack, gauge = Lic(start_pct), gauge_for("lic48", _NAMES, start_pct + wrong_pct)
    sensors = EmulatedSensors(
        random.Random(f"{trial.case} {trial.seed}"), system_named("lic48").bounds
    )
    partition, ocvs_v = gauge.estimators["partition"], []
    assert isinstance(partition, Partition)

    def watch() -> None:
        ocvs_v.append((partition.identifier.ocv_v, pack.ocv_v))

    trace = drive(pack, sensors, gauge, currents_a, 1.0, progress, watch)
    identified_v, true_v = np.array(ocvs_v).T / pack.cells
    trace.voltages_v = {"identified OCV": identified_v, "true OCV": true_v}
    errors_v = np.abs(identified_v - true_v)[trace.time_s >= _SETTLING_S]
    ocv = {"ocv_mean_error_v": float(errors_v.mean()), "ocv_worst_error_v": float(errors_v.max())}
    return Outcome(trial, trace.scores(_SETTLING_S) | ocv, trace)


def _assess(outcomes: Sequence[Outcome]) -> list[Row]:
    rows = []
    for case, figure, paper in (
        ("1C", "worst", 10.0),
        ("HPPC", "mean", 3.4),
        ("NEDC", "mean", 3.1),
        ("NEDC", "worst", 5.7),
    ):
        for name in ("coulomb", "ekf", "partition", "adaptive"):
            label = f"{case}, {name}: {figure} error"
            values = sizes(outcomes, f"{name} {figure}_error_pct", case)
            own = name == "partition"
            rows.append(_compared(label, values, figure, paper) if own else summary(label, values))
    for figure, paper in (("mean", 0.02), ("worst", 0.033)):
        values = sizes(outcomes, f"ocv_{figure}_error_v", "HPPC")
        rows.append(_compared(f"HPPC, OCV: {figure} error, V", values, figure, paper, 3))
    return rows


def _compared(label: str, values: list[float], figure: str, paper: float, decimals: int = 2) -> Row:
    """The paper's mean bounds the mean over the seeds, and its worst the worst seed."""
    mean, worst = (paper, None) if figure == "mean" else (None, paper)
    return summary(label, values, f"{paper:g}", mean, worst, decimals)


CAPACITOR = Experiment(
    "Lithium-ion capacitor: 1C, HPPC, NEDC and the identified OCV",
    "Sampled every second, starting 10 points wrong, scored from 120 s on. 1C and HPPC start "
    "full, NEDC at 85 %. The OCV is one cell's. Sensors: current within 1 % (2 % below 10 A) and "
    "C/50, voltage within 0.5 %. The plant has 2 % less capacity and 5 % more resistance than "
    "the preset.",
    _run,
    _assess,
    {"1C": 1.0, "HPPC": 8.0, "NEDC": 0.5},
)
