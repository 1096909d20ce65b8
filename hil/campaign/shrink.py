"""Takes from a failing run whatever it fails without."""

from collections.abc import Iterator
from typing import Any

from hil.campaign.draw import Script
from hil.campaign.trial import EXCEPTION, Subject, TrialOutcome, play

_AFTER_S = 0.1


def shrink(subject: Subject, outcome: TrialOutcome) -> TrialOutcome:
    """Greedy, in one pass. The result breaks the invariant that `outcome` broke first."""
    wanted = outcome.breaches[0].invariant
    best = outcome

    def attempt(script: Script) -> bool:
        nonlocal best
        tried = play(subject, outcome.seed, script)
        for breach in tried.breaches:
            if breach.invariant == wanted:
                best = TrialOutcome(outcome.seed, _cut(script, breach.at_s), [breach])
                return True
        return False

    only = {} if wanted == EXCEPTION else {"invariants": [wanted]}
    attempt(_cut(outcome.script | only, outcome.breaches[0].at_s))
    for event in reversed(best.script["events"]):
        if event in best.script["events"]:
            attempt(best.script | {"events": [e for e in best.script["events"] if e is not event]})
    for n in reversed(range(len(best.script["drive"]))):
        if n < len(best.script["drive"]) > 1:
            attempt(_without_leg(best.script, n))
    # A whole section first, and its entries only if it is needed.
    paths: list[tuple[str, ...]] = [("plant",), ("start",)]
    while paths:
        path = paths.pop()
        if not attempt(_without(best.script, path)):
            paths += _entries(best.script, path)
    return best


def _cut(script: Script, at_s: float) -> Script:
    """Ends just after `at_s`."""
    end_s = min(script["duration_s"], round(at_s + _AFTER_S, 2))
    legs, begins_s = [], 0.0
    for leg in script["drive"]:
        if begins_s < end_s:
            legs.append(leg)
        begins_s += leg["duration_s"]
    events = [event for event in script["events"] if event["at_s"] <= end_s]
    return script | {"duration_s": end_s, "drive": legs, "events": events}


def _without_leg(script: Script, n: int) -> Script:
    """Later events come earlier by as much, so that they meet the same legs."""
    legs = script["drive"]
    begins_s, lost_s = sum(leg["duration_s"] for leg in legs[:n]), legs[n]["duration_s"]

    def moved_s(at_s: float) -> float:
        return round(at_s if at_s < begins_s else max(begins_s, at_s - lost_s), 2)

    events = [event | {"at_s": moved_s(event["at_s"])} for event in script["events"]]
    return script | {"drive": legs[:n] + legs[n + 1 :], "events": events}


def _without(data: dict[str, Any], path: tuple[str, ...]) -> dict[str, Any]:
    key, rest = path[0], path[1:]
    left = _without(data[key], rest) if rest else None
    return data | {key: left} if left else {k: value for k, value in data.items() if k != key}


def _entries(data: Any, path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    for key in path:
        data = data[key]
    if isinstance(data, dict) and len(data) > 1:
        yield from ((*path, key) for key in data)
