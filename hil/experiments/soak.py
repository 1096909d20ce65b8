"""A day of driving and parking, in which nothing is wrong."""

import gc
import logging
import sys
from collections.abc import Sequence

from bms.config.load import load_config
from bms.core import Core
from hil.driving.cycle import MILD_HYBRID, Mode, Phase, Profile
from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, sizes, summary
from hil.lockstep.loop import Loop
from hil.system.systems import system_named

# Hours, and the tick.
_FULL, _SHORT = (24, 0.01), (2, 0.25)
_CYCLES, _MOTORWAY_S, _ROUND_S = 6, 240, 3600
_DRIVEN_S = _CYCLES * MILD_HYBRID.duration_s + _MOTORWAY_S
_HOUR = Profile(
    [
        *list(MILD_HYBRID.phases) * _CYCLES,
        Phase(_MOTORWAY_S, Mode.DRIVE, 150.0),
        Phase(_ROUND_S - _DRIVEN_S, Mode.STANDBY, 0.0),
    ]
)


def _run(trial: Trial, progress: Progress) -> Outcome:
    hours, tick_s = _SHORT if trial.short else _FULL
    core = Core(load_config("hess42", {"tick_s": tick_s}))
    rig = system_named("hess42").rig(trial.seed, tick_s=tick_s)
    loop, faults, blocks = Loop(rig, core), 0, []
    worst_pct = [0.0, 0.0]
    rig.vcu.drive(_HOUR)
    for second in range(hours * _ROUND_S):
        progress(second / hours / _ROUND_S)
        # The key is turned a few seconds ahead of the first load.
        rig.vcu.ignition = (second + 10) % _ROUND_S < _DRIVEN_S + 10
        loop.run(1.0)
        faults += sum(event.level > logging.INFO for event in core.take_events())
        for n, (store, plant) in enumerate(zip(core.stores, rig.net.stores, strict=True)):
            if store.soc_pct is not None:
                worst_pct[n] = max(worst_pct[n], abs(store.soc_pct - plant.soc_pct))
        if (second + 1) % _ROUND_S == 0:
            gc.collect()
            blocks.append(sys.getallocatedblocks())
    figures = {
        "faults": faults,
        "missed_cranks": 3 * _CYCLES * hours - rig.tally.cranks + rig.tally.failed_cranks,
        "outside_limits_s": rig.tally.outside_limits_s,
        "store_error_pct": worst_pct[0],
        "battery_error_pct": worst_pct[1],
        "growth_pct": 100 * max(0.0, blocks[-1] / blocks[len(blocks) // 4] - 1),
    }
    return Outcome(trial, figures)


def _assess(outcomes: Sequence[Outcome]) -> list[Row]:
    return [
        summary(label, sizes(outcomes, figure), worst_at_most=bound)
        for label, figure, bound in (
            ("false faults", "faults", 0),
            ("cranks missed", "missed_cranks", 0),
            ("seconds past a limit", "outside_limits_s", 0),
            ("memory growth, %", "growth_pct", 1),
            ("ultracapacitor: worst error", "store_error_pct", None),
            ("battery: worst error", "battery_error_pct", None),
        )
    ]


SOAK = Experiment(
    "Soak, 24 hours",
    "hess42 in closed loop at 10 ms. Each hour has six cycles, four minutes of charging and half "
    "an hour with the ignition off. Memory is Python's live blocks, over the last three quarters.",
    _run,
    _assess,
    {"": 1300.0},
    seeded=False,
)
