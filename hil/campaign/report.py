"""A campaign as one page: what was tried, what broke, and plots of the first failures."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from bms.report.page import ReportPage
from hil.campaign.draw import Script
from hil.campaign.keep import run_name, scenario_text
from hil.campaign.summary import Summary
from hil.campaign.trial import EXCEPTION, Subject, TrialOutcome
from hil.invariants.checker import CHECKS
from hil.scores.table import HEADER

_PLOTTED = 6


def campaign_page(
    subject: Subject,
    outcomes: Sequence[TrialOutcome],
    summary: Summary,
    kept: Sequence[TrialOutcome],
    folder: Path,
) -> ReportPage:
    """`kept` are the failing runs, as they were written to `folder`."""
    seeds = f"{len(outcomes)} runs, seeds {outcomes[0].seed} to {outcomes[-1].seed}"
    page = ReportPage(
        f"Campaign on {Path(subject.source).stem}", f"{seeds}. {subject.system().note}"
    )
    broken = Counter(breach.invariant for outcome in outcomes for breach in outcome.breaches)
    rules = {name: (check.__doc__ or "").splitlines()[0] for name, check in CHECKS.items()}
    rows = (rules | {EXCEPTION: "The service raises no exception."}).items()
    page.table(
        ["invariant", "rule", "runs that broke it", "time excused, %"],
        [(name, rule, broken[name], summary.excused_pct.get(name, 0.0)) for name, rule in rows],
    )
    _scores(page, summary)
    page.heading("What was tried")
    tried = Counter(kind for o in outcomes for kind in set(map(_kind, o.script["events"])))
    page.table(["event", "runs with it"], sorted(tried.items()))
    if subject.config.battery:
        page.text(f"The switch closed {sum(outcome.closings for outcome in outcomes)} times.")
    if kept:
        page.heading("Failures")
        page.table(
            ["seed", "invariant", "at, s", "what happened"],
            [(outcome.seed, *breach) for outcome in outcomes for breach in outcome.breaches],
        )
    for outcome in _of_every_kind(kept)[:_PLOTTED]:
        page.heading(run_name(subject, outcome.seed))
        page.text(scenario_text(subject, outcome, folder))
        _plot(page, subject, outcome)
    return page


def _scores(page: ReportPage, summary: Summary) -> None:
    page.heading("Scores")
    page.text("What was published, over the plant's truth. A sigma is over the real error of SOC.")
    page.table(HEADER, [score.row() for score in summary.scores])
    page.text("\n".join(summary.notes()))
    shares = [score for score in summary.scores if not score.name.endswith("Sigma")]
    if shares:
        plot = page.plot("Share of the truth", "%", "samples from the lowest to the highest, %")
        for score in shares:
            ranks_pct = [100 * (n + 0.5) / len(score.shares) for n in range(len(score.shares))]
            plot.line(score.name, ranks_pct, [100 * share for share in score.shares])


def _kind(event: Script) -> str:
    words = (
        f"{key} {value}" if isinstance(value, str) else key
        for key, value in event.items()
        if key not in ("at_s", "for_s", "message", "signal")
    )
    return ("signal " if "signal" in event else "") + " ".join(words).replace("_", " ")


def _of_every_kind(outcomes: Sequence[TrialOutcome]) -> list[TrialOutcome]:
    """The first failure of each invariant, then the second of each, and so on."""
    seen: Counter[str] = Counter()

    def rank(outcome: TrialOutcome) -> int:
        seen[outcome.breaches[0].invariant] += 1
        return seen[outcome.breaches[0].invariant]

    return sorted(outcomes, key=rank)


def _plot(page: ReportPage, subject: Subject, outcome: TrialOutcome) -> None:
    lockstep = subject.lockstep(outcome.script)
    assert lockstep.stage.checker
    facts, times_s = lockstep.stage.checker.facts, []
    lines: dict[tuple[str, str], list[float]] = {}
    # An exception is among the breaches already, and the plot ends there.
    with suppress(Exception):
        while not lockstep.stage.done():
            lockstep.step()
            times_s.append(lockstep.now_s)
            for part in facts.parts:
                for key, value in {
                    ("Current, A", part.name): part.plant.current_a,
                    ("Voltage, V", part.name): part.plant.voltage_v,
                    ("SOC, %", part.name): part.plant.soc_pct,
                    ("SOC, %", f"{part.name}, published"): facts.said(f"{part.title}Soc"),
                }.items():
                    lines.setdefault(key, []).append(math.nan if value is None else value)
    for label in dict.fromkeys(label for label, _ in lines):
        plot = page.plot(*label.split(", "))
        plot.marks("breach", sorted(breach.at_s for breach in outcome.breaches))
        for (of, name), values in lines.items():
            if of == label:
                plot.line(name, times_s, values, "dashed" if "published" in name else "solid")
