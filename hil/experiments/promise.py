"""The published energy and power against what the plant really gives and takes."""

from collections.abc import Sequence

from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, summary
from hil.experiments.energy_trials import STARTS, full_scale_wh, random_case, try_case

_WAYS = ("discharge", "charge")
_STATES = 15
# The batches of each system, and the CPU seconds that one takes.
_BATCHES = {"hess42": (20, 60.0), "ultracap42": (10, 15.0)}
_MOST_LOW_PCT = dict.fromkeys((("ultracap42", way) for way in _WAYS), 5)
_MOST_LOW_PCT |= {("hess42", "discharge"): 6, ("hess42", "charge"): 10}
# States below this number are those that the limits were worked out on.
_FIRST_STATE = 5000


def _run(trial: Trial, progress: Progress) -> Outcome:
    system, batch = trial.case.split()
    scales_wh, figures = full_scale_wh(system), {"held": 0.0, "broken": 0.0}
    for n in range(1 if trial.short else _STATES):
        progress(n / _STATES)
        state = _FIRST_STATE + int(batch) * _STATES + n
        case = random_case(system, state)
        result, start = try_case(case), case.start
        figures["held"] += result.powers_held
        figures["broken"] += result.powers_broken
        for way, told_wh, expected_wh, real_wh, scale_wh in zip(
            _WAYS, result.published_wh, result.expected_wh, result.real_wh, scales_wh, strict=True
        ):
            # "Not available" offers nothing, and so counts as too low by all of it.
            figures[f"{way} excess_pct, {start} {state}"] = (
                100 * ((told_wh or 0.0) - real_wh) / scale_wh
            )
            figures[f"expected {way} error_pct, {start} {state}"] = (
                100 * abs((expected_wh or 0.0) - real_wh) / scale_wh
            )
    return Outcome(trial, figures)


def _assess(outcomes: Sequence[Outcome]) -> list[Row]:
    rows = []
    for system in _BATCHES:
        figures = [o.figures for o in outcomes if o.trial.case.startswith(system)]
        for way in _WAYS:
            excess = {name: pct for f in figures for name, pct in f.items() if name.startswith(way)}
            high = [max(0.0, pct) for pct in excess.values()]
            low = {name: max(0.0, -pct) for name, pct in excess.items()}
            rows.append(summary(f"{system} {way}: % too high", high, worst_at_most=1))
            for start in STARTS:
                if part := [pct for name, pct in low.items() if start in name]:
                    most = _MOST_LOW_PCT[system, way] if start == STARTS[-1] else None
                    rows.append(summary(f"  % too low, {start}", part, mean_at_most=most))
            followed = f"expected {way} error_pct, {STARTS[-1]}"
            if off := [
                pct for f in figures for name, pct in f.items() if name.startswith(followed)
            ]:
                rows.append(summary(f"  expected, % off, {STARTS[-1]}", off, mean_at_most=3))
        held, broken = (sum(f[name] for f in figures) for name in ("held", "broken"))
        label = f"{system}: limits broken, of {held + broken:.0f}"
        rows.append(Row(label, broken, broken, "", "none", held > 0 and broken == 0, decimals=0))
    return rows


PROMISE = Experiment(
    "Published energy and power, on varied plants",
    "From a random SOC, temperature, mode, recent load and lost actuator, the VCU holds the "
    "reference power until a store passes a limit, and each power limit for its 2 s or 10 s. "
    "There are 300 states of hess42 and 150 of ultracap42, each on a plant of its own. In a third "
    "of them the BMS has run for a second, in a third for a few minutes, and in a third it has "
    "followed three town drives. Errors are in % of the most that can flow on the nominal plant.",
    _run,
    _assess,
    {f"{system} {n}": cost_s for system, (count, cost_s) in _BATCHES.items() for n in range(count)},
    seeded=False,
)
