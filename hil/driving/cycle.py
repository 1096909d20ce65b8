"""Drive profiles for the VCU, and the 246 s mild-hybrid cycle of Song et al."""

import random
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from bms.control.strategy import Mode as Mode


class Phase(NamedTuple):
    """`power_w` flows into the net: braking is positive, a load negative. So does `current_a`."""

    duration_s: float
    mode: Mode
    power_w: float
    current_a: float = 0.0


class Profile:
    """Repeats its phases for ever."""

    def __init__(self, phases: Sequence[Phase]) -> None:
        self.phases = phases
        self._ends_s = list(accumulate(phase.duration_s for phase in phases))
        self.duration_s = self._ends_s[-1]

    def at(self, time_s: float) -> Phase:
        return self.phases[bisect_right(self._ends_s, (time_s + 1e-6) % self.duration_s)]

    def scaled(self, ratio: float) -> "Profile":
        return Profile([phase._replace(power_w=ratio * phase.power_w) for phase in self.phases])


CRANK_W, BRAKE_W = 5000.0, 3300.0
_ACCESSORY_W, _ASSIST_W, _GENERATOR_W = 700.0, 2700.0, 47_900 / 60
# The VCU announces a crank this long before it turns the engine.
_NOTICE_S = 0.3
# The 246 s cycle puts in this much for what it takes out.
_WITH_LOSSES = 127.1 / 112.8


def _trip(idle_s: float, assist_s: float, brake_s: float) -> list[Phase]:
    return [
        Phase(idle_s - _NOTICE_S, Mode.IDLE_STOP, -_ACCESSORY_W),
        Phase(_NOTICE_S, Mode.CRANK, -_ACCESSORY_W),
        Phase(2, Mode.CRANK, -CRANK_W),
        Phase(assist_s, Mode.ASSIST, -_ASSIST_W),
        Phase(20, Mode.DRIVE, _GENERATOR_W),
        Phase(18, Mode.DRIVE, 0.0),
        Phase(6, Mode.BRAKE_SOON, 0.0),
        Phase(brake_s, Mode.BRAKE, BRAKE_W),
    ]


# The paper's figure is lost. These three stops keep its length, its cranking and braking powers
# and its energies: 112.8 kJ out and 127.1 kJ in.
MILD_HYBRID = Profile([*_trip(18, 3, 6), *_trip(24, 5, 10), *_trip(30, 4, 8)])


def town_drive(seed: int, duration_s: float = 246.0) -> Profile:
    """Whole trips from stop to stop, drawn at random, until `duration_s` is filled.

    Every crank is that of the 246 s cycle, and is announced as there. Half of the brakings are
    announced. While it cruises, the generator makes up what the trip's braking does not return.
    """
    rng = random.Random(f"town {seed}")
    phases: list[Phase] = []
    while sum(phase.duration_s for phase in phases) < duration_s:
        accessory_w = rng.uniform(300, 900)
        start = [
            Phase(rng.uniform(5, 35), Mode.IDLE_STOP, -accessory_w),
            Phase(_NOTICE_S, Mode.CRANK, -accessory_w),
            Phase(2, Mode.CRANK, -CRANK_W),
            Phase(rng.uniform(2, 6), Mode.ASSIST, -rng.uniform(1500, 3000)),
        ]
        stop = [Phase(rng.uniform(2, 6), Mode.BRAKE_SOON, 0.0)] if rng.random() < 0.5 else []
        stop.append(Phase(rng.uniform(4, 11), Mode.BRAKE, rng.uniform(1500, 3600)))
        spent_j, returned_j = (sum(p.duration_s * p.power_w for p in ps) for ps in (start, stop))
        cruise_s = rng.uniform(20, 55)
        generating_s = cruise_s * rng.uniform(0.5, 0.9)
        generator_w = max(0.0, -_WITH_LOSSES * spent_j - returned_j) / generating_s
        cruise = [
            Phase(generating_s, Mode.DRIVE, min(generator_w, 1.5 * _GENERATOR_W)),
            Phase(cruise_s - generating_s, Mode.DRIVE, 0.0),
        ]
        phases += [*start, *cruise, *stop]
    return Profile(phases)
