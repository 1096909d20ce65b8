"""Takes the fix of a known fault out of the service, and plays a campaign until it finds the fault.

Exits 1 if one is not found. The strategy is the paper's, with which they were first seen.
"""

import argparse
import sys
from bisect import bisect
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple
from unittest.mock import patch

from bms.config.load import load_config
from bms.control.interlock import Inrush, Interlock
from bms.control.switch import SwitchControl
from bms.soc.adaptive.waking import Waking
from bms.soc.gauge import Gauge
from bms.store import StoreState
from hil.campaign.draw import Script, draw_run
from hil.campaign.trial import Subject, play


@contextmanager
def no_lingering() -> Iterator[None]:
    """Each store's drop is taken to end at once with the converter's current."""
    spanned = Interlock.inrush

    def inrush(self: Interlock, store: StoreState, battery: StoreState) -> Inrush:
        found, flowing_a = spanned(self, store, battery), battery.current_a
        gap_v = store.voltage_v + flowing_a * store.series_ohm(-flowing_a)
        gap_v -= battery.voltage_v - flowing_a * battery.series_ohm(flowing_a)
        loop_ohm = sum(s.series_ohm(-s.config.limits.max_discharge_a) for s in (store, battery))
        current_a = gap_v / loop_ohm
        return found._replace(least_a=current_a, most_a=current_a, rested_a=current_a)

    with patch.object(Interlock, "inrush", inrush):
        yield


def no_slipping() -> AbstractContextManager[Any]:
    """A switch that is told to close is taken to stay closed."""
    return patch.object(SwitchControl, "_has_slipped", return_value=False)


@contextmanager
def nothing_unseen() -> Iterator[None]:
    """The saved SOC is believed, as if the store had stopped working when it was saved."""
    restore, wake = Gauge.restore, Waking.wake

    def restored(self: Gauge, state: dict[str, Any], off_s: float, unseen_s: float = 0.0) -> None:
        restore(self, state, off_s)

    def woken(self: Waking, curves: Any, off_s: float, *sample: Any) -> bool:
        return False if off_s > 0 and sample[-1] else wake(self, curves, off_s, *sample)

    with patch.object(Gauge, "restore", restored), patch.object(Waking, "wake", woken):
        yield


def stalls_under_load(script: Script) -> bool:
    """With a battery that is stiff enough for a large inrush."""
    if script["plant"]["battery"].get("resistance_pct", 100) > 125:
        return False
    if script["start"]["temperature_c"] < 10:
        return False
    stalls = (e for e in script["events"] if e.get("bms") == "stalled" and e["for_s"] > 0.2)
    ends_s = list(accumulate(leg["duration_s"] for leg in script["drive"]))
    legs = (script["drive"][bisect(ends_s, stall["at_s"])] for stall in stalls)
    return any(leg["mode"] in ("crank", "assist") and leg["power_w"] < -2500 for leg in legs)


def crashes(script: Script) -> bool:
    return any(event.get("bms") == "crashed" for event in script["events"])


class Known(NamedTuple):
    without_fix: Callable[[], AbstractContextManager[Any]]
    invariant: str
    # For speed, a run that cannot show it is not played.
    may_show: Callable[[Script], bool] = bool


KNOWN = {
    "lingering-overvoltage": Known(no_lingering, "inrush"),
    "reclosing-after-a-stall": Known(no_slipping, "inrush", stalls_under_load),
    "stale-state-after-a-crash": Known(nothing_unseen, "soc", crashes),
}


def finds(name: str, subject: Subject, seeds: range) -> bool:
    known, system = KNOWN[name], subject.system()
    for seed in seeds:
        script = draw_run(seed, subject.config, system)
        if not known.may_show(script):
            continue
        with known.without_fix():
            found = [b for b in play(subject, seed, script).breaches if b[0] == known.invariant]
        if found and not play(subject, seed, script).breaches:
            print(f"{name}: seed {seed} passes with the fix, and without it breaks {found[0]}")
            return True
    print(f"{name}: not found in seeds {seeds[0]} to {seeds[-1]}")
    return False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(KNOWN)}; default: all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=3000)
    given = parser.parse_args()
    if unknown := set(given.names) - set(KNOWN):
        parser.error(f"no known fault {', '.join(sorted(unknown))}")
    config = load_config("hess42", {"strategy": {"modes": {}}})
    subject = replace(Subject.load("hess42"), config=config)
    seeds = range(given.seed, given.seed + given.runs)
    found = [finds(name, subject, seeds) for name in given.names or KNOWN]
    sys.exit(not all(found))


if __name__ == "__main__":
    main()
