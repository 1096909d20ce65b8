"""An emulated week of sun and household load on `pylontech`, with a restart each night.

Exits 1 unless each day reaches full with no limit passed, no fault and no toggling.
"""

import argparse
import math
import random
import sys
from collections import Counter
from itertools import groupby

from bms.config.load import load_config
from bms.core import Core
from bms.limits.stages import ChargeStage
from hil.driving.cycle import Mode, Phase, Profile
from hil.lockstep.loop import Loop
from hil.system.systems import system_for

_LEG_S, _DAY_S = 300, 86_400


def day(rng: random.Random) -> Profile:
    """From 6 in the morning: a roof of 3 kW under passing clouds, and a kettle now and then."""
    phases = []
    for start_s in range(0, _DAY_S, _LEG_S):
        sun_w = 3000 * max(0.0, math.sin(2 * math.pi * start_s / _DAY_S)) * rng.uniform(0.3, 1)
        load_w = 2200 if rng.random() < 0.03 else rng.uniform(80, 260)
        phases.append(Phase(_LEG_S, Mode.DRIVE, sun_w - load_w))
    return Profile(phases)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    config, rng = load_config("pylontech", {"tick_s": 1.0}), random.Random(given.seed)
    rig = system_for("pylontech", config).rig(given.seed, 35.0, tick_s=config.tick_s)
    loop, is_good = Loop(rig, Core(config)), True
    for number in range(1, given.days + 1):
        rig.vcu.drive(day(rng))
        stages, flags, faults, highest_pct = [], [], set[str](), 0.0
        for _ in range(round(_DAY_S / config.tick_s)):
            loop.step()
            faults.update(loop.core.status.faults)
            allowed = loop.core.status.limits.allowed
            if allowed and allowed.charge_current_a is not None:
                stages.append(allowed.stage)
                flags.append(bool(allowed.charge_current_a))
                highest_pct = max(highest_pct, rig.net.store.soc_pct)
        entered = Counter(ChargeStage(stage) for stage, _ in groupby(stages))
        stops = sum(not flag for flag, _ in groupby(flags))
        is_good &= 0 < entered[ChargeStage.FLOAT] == stops and not (
            faults or rig.tally.outside_limits_s
        )
        print(
            f"day {number}: up to {highest_pct:.1f} %, full {entered[ChargeStage.FLOAT]} time(s), "
            f"charging stopped {stops} time(s), {rig.tally.outside_limits_s:g} s past a limit",
            *faults,
            flush=True,
        )
        saved, loop.core = loop.core.save(), Core(config)
        loop.core.restore(saved, 0.0)
    sys.exit(not is_good)


if __name__ == "__main__":
    main()
