"""Profiles A to D of the mixed-reset paper, on the 27 Ah cell."""

import random
from collections.abc import Sequence

from bms.soc.gauge import Gauge
from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, below, sizes, summary
from hil.experiments.tester import drive, gauge_for
from hil.experiments.trace import Trace
from hil.plant.lipb import Lipb
from hil.plant.sensors import EmulatedSensors
from hil.profiles.mixed import MIXES, mixed_a
from hil.system.systems import system_named

_RATED_AH = 27.0
# Offsets of this many times C/50 make counting drift as in the paper: an RMSE of 8 to 12.7.
_OFFSET_SPAN = (0.85, 1.3)
_NAMES = ("adaptive", "coulomb", "ocv-reset", "dcir-reset", "mixed-reset")


def run_profile(
    name: str,
    trial: Trial,
    progress: Progress,
    gauge: Gauge,
    ageing: tuple[float, float] = (1.0, 1.0),
) -> tuple[Trace, Lipb]:
    """An aged cell gets less current, so that it too ends at 20 %."""
    rng = random.Random(f"{name} {trial.seed}")
    sensors = EmulatedSensors(rng, system_named("lipb27").bounds)
    sensors.offset_a = rng.choice((-1, 1)) * rng.uniform(*_OFFSET_SPAN) * _RATED_AH / 50
    currents_a, cell = mixed_a(name, _RATED_AH * ageing[0]), Lipb(100.0, 25.0, *ageing)
    if trial.short:
        currents_a = currents_a[: len(currents_a) // 2]
    return drive(cell, sensors, gauge, currents_a, 1.0, progress), cell


def _run(trial: Trial, progress: Progress) -> Outcome:
    trace, _ = run_profile(trial.case, trial, progress, gauge_for("lipb27", _NAMES, 100.0))
    return Outcome(trial, trace.scores(), trace)


def _assess(outcomes: Sequence[Outcome]) -> list[Row]:
    def rmse(name: str, case: str | None = None) -> list[float]:
        return sizes(outcomes, f"{name} rmse_pct", case)

    def each_profile(name: str) -> list[Row]:
        return [summary(f"  on {case}", rmse(name, case)) for case in MIXES]

    ocv, dcir = each_profile("ocv-reset"), each_profile("dcir-reset")
    ocv[-1] = below("  on D (city)", rmse("ocv-reset", "D"), "on A", rmse("ocv-reset", "A"))
    dcir[0] = below("  on A (highway)", rmse("dcir-reset", "A"), "on D", rmse("dcir-reset", "D"))
    mixed = summary("mixed-reset: RMSE", rmse("mixed-reset"), "1.36, worst 1.72", 1.36, 1.72)
    both = below(
        "  against the two",
        rmse("mixed-reset"),
        "each alone",
        rmse("ocv-reset"),
        rmse("dcir-reset"),
    )
    return [
        summary("coulomb: RMSE", rmse("coulomb"), "10.52, worst 12.73"),
        summary("ocv-reset: RMSE", rmse("ocv-reset"), "worst 6.58"),
        *ocv,
        summary("dcir-reset: RMSE", rmse("dcir-reset"), "worst 11.27"),
        *dcir,
        mixed,
        both,
        summary("adaptive: RMSE", rmse("adaptive"), mean_at_most=0.7),
    ]


PROFILES = Experiment(
    "27 Ah cell, profiles A to D",
    "8.5 h of UDDS and HWFET from 100 to 20 %, sampled every second; A is mostly highway and D "
    "mostly city. Sensors: current within 1 % (2 % below 10 A) and offset by 0.85 to 1.3 times "
    "C/50, voltage within 0.1 %. The plant has 2 % less capacity and 5 % more resistance than "
    "the preset.",
    _run,
    _assess,
    dict.fromkeys(MIXES, 4.0),
)
