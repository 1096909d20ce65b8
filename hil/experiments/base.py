"""What an experiment is: trials that run apart, and the table that their figures make."""

import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from hil.experiments.trace import Trace

# Is told what share of a trial is done, from 0 to 1.
Progress = Callable[[float], None]


@dataclass(frozen=True, slots=True)
class Trial:
    case: str
    seed: int
    short: bool = False


@dataclass(slots=True)
class Outcome:
    trial: Trial
    figures: dict[str, float]
    trace: Trace | None = None
    # Lines against `time_s`, by plot and unit. Each trial's line is named for its case.
    time_s: Sequence[float] = ()
    lines: dict[tuple[str, str], Sequence[float]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Row:
    """One line of the table. `met` is None where there is no target."""

    label: str
    mean: float
    worst: float
    paper: str = ""
    target: str = ""
    met: bool | None = None
    decimals: int = 2


@dataclass(frozen=True)
class Experiment:
    """`cases` gives each case's rough cost in CPU seconds, by which the work is shared out."""

    title: str
    method: str
    run: Callable[[Trial, Progress], Outcome]
    assess: Callable[[Sequence[Outcome]], list[Row]]
    cases: Mapping[str, float] = field(default_factory=lambda: {"": 1.0})
    seeded: bool = True


def sizes(outcomes: Sequence[Outcome], figure: str, case: str | None = None) -> list[float]:
    """A figure's magnitude in each trial, of one case or of all."""
    return [abs(o.figures[figure]) for o in outcomes if case in (None, o.trial.case)]


def summary(
    label: str,
    values: Sequence[float],
    paper: str = "",
    mean_at_most: float | None = None,
    worst_at_most: float | None = None,
    decimals: int = 2,
) -> Row:
    """The mean and the largest of `values`, against whichever bounds are given."""
    mean, worst = statistics.fmean(values), max(values)
    bounds = [
        (f"{what} <= {bound:g}", all(value <= bound for value in checked))
        for what, checked, bound in (
            ("mean", [mean], mean_at_most),
            ("worst", values, worst_at_most),
        )
        if bound is not None
    ]
    met = all(held for _, held in bounds) if bounds else None
    return Row(label, mean, worst, paper, ", ".join(text for text, _ in bounds), met, decimals)


def below(label: str, values: Sequence[float], what: str, *others: Sequence[float]) -> Row:
    """Met if the mean of `values` is below that of each of `others`, which `what` names."""
    mean = statistics.fmean(values)
    met = all(mean < statistics.fmean(other) for other in others)
    return Row(label, mean, max(values), "", f"mean < {what}", met)
