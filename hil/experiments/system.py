"""The earlier paper's test of the whole 42 V system, here in closed loop through CAN frames."""

from collections.abc import Sequence

from bms.config.load import load_config
from bms.core import Core
from hil.driving.cycle import MILD_HYBRID
from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, sizes, summary
from hil.experiments.trace import Tracer
from hil.lockstep.loop import Loop
from hil.system.systems import system_named

_START_PCT = 60.0
# Cycles, and the tick. At the preset's 10 ms this experiment alone would take most of the time.
_FULL, _SHORT = (50, 0.02), (2, 0.05)
# Each row's estimators for the ultracapacitor and for the battery.
_METHODS = {"adaptive": ("adaptive", "adaptive"), "dynamic": ("dynamic", "coulomb")}


def _run(trial: Trial, progress: Progress) -> Outcome:
    cycles, tick_s = _SHORT if trial.short else _FULL
    core = Core(load_config("hess42", {"tick_s": tick_s}))
    rig = system_named("hess42").rig(trial.seed, _START_PCT, _START_PCT, tick_s=tick_s)
    loop, plants = Loop(rig, core), rig.net.stores
    for store in core.stores:
        store.gauge.seed(_START_PCT)
    configured_ah = sum(store.model.capacity_ah for store in core.stores)
    tracer = Tracer(
        {
            method: [
                (store.model.capacity_ah / configured_ah, store.gauge.estimators[name])
                for store, name in zip(core.stores, names, strict=True)
            ]
            for method, names in _METHODS.items()
        }
    )
    true_ah, seconds = sum(p.capacity_ah for p in plants), round(cycles * MILD_HYBRID.duration_s)
    for second in range(seconds):
        progress(second / seconds)
        loop.run(1.0)
        true_pct = sum(plant.soc_pct * plant.capacity_ah for plant in plants) / true_ah
        tracer.add(loop.now_s, sum(plant.current_a for plant in plants), true_pct)
    trace = tracer.trace()
    good_cranks = rig.tally.cranks - rig.tally.failed_cranks
    return Outcome(trial, trace.scores() | {"missed_cranks": 3 * cycles - good_cranks}, trace)


def _assess(outcomes: Sequence[Outcome]) -> list[Row]:
    rows = []
    for name, paper in (("dynamic", "2.25"), ("adaptive", "")):
        final, rmse = (sizes(outcomes, f"{name} {f}_pct") for f in ("final_error", "rmse"))
        rows += [
            summary(f"{name}: final error", final, paper, 2.25),
            summary(f"{name}: RMSE", rmse),
        ]
    # A system that had tripped and stood still would have an easy time.
    missed = sizes(outcomes, "missed_cranks")
    return [*rows, summary("cranks missed", missed, worst_at_most=0, decimals=0)]


SYSTEM = Experiment(
    "Whole system, 50 cycles",
    "hess42 in closed loop through CAN frames at a 20 ms tick, from a known 60 %. The error is "
    "that of the system's SOC. For dynamic, the battery is counted with efficiency and "
    "recalibration, as in the paper; adaptive is published and drives the control.",
    _run,
    _assess,
    {"": 90.0},
)
