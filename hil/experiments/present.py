"""Results as table rows, as JSON and as a page with plots like the papers'."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bms.report import ReportPage
from hil.experiments.base import Row
from hil.experiments.runner import ExperimentResult
from hil.experiments.trace import Trace

JSON_VERSION = 1
HEADER = ("", "mean", "worst", "paper", "target", "")
_VERDICTS = {True: "met", False: "MISS", None: ""}


def preamble(seeds: int, short: bool) -> str:
    text = (
        "All plants are emulated, and the papers' curves and cycles reconstructed. Mean and worst "
        f"are over {seeds} seed(s) of sensor errors. Errors are SOC points unless a unit is given."
    )
    return text + " This is a short run: cut or coarser than the methods say." * short


def cells(row: Row) -> list[str]:
    mean, worst = (f"{value:.{row.decimals}f}" for value in (row.mean, row.worst))
    return [row.label, mean, worst, row.paper, row.target, _VERDICTS[row.met]]


def as_json(results: Sequence[ExperimentResult], seeds: int, short: bool) -> dict[str, Any]:
    return {
        "version": JSON_VERSION,
        "emulated": True,
        "seeds": seeds,
        "short": short,
        "met": all(result.met for result in results),
        "experiments": {result.name: _experiment_json(result) for result in results},
    }


def _experiment_json(result: ExperimentResult) -> dict[str, Any]:
    rows = [
        {
            "label": row.label,
            "mean": _known(row.mean),
            "worst": _known(row.worst),
            "paper": row.paper or None,
            "target": row.target or None,
            "met": row.met,
        }
        for row in result.rows
    ]
    trials = [
        {
            "case": o.trial.case or None,
            "seed": o.trial.seed,
            "figures": {name: _known(value) for name, value in o.figures.items()},
        }
        for o in result.outcomes
    ]
    title, method = result.experiment.title, result.experiment.method
    return {"title": title, "method": method, "met": result.met, "rows": rows, "trials": trials}


def _known(value: float) -> float | None:
    return round(value, 6) if math.isfinite(value) else None


def as_page(results: Sequence[ExperimentResult], seeds: int, short: bool) -> ReportPage:
    page = ReportPage("Experiments on emulated plants", preamble(seeds, short))
    page.table(("experiment", "targets"), [(r.experiment.title, _VERDICTS[r.met]) for r in results])
    for result in results:
        page.heading(result.experiment.title)
        page.text(result.experiment.method)
        page.table(HEADER, [cells(row) for row in result.rows])
        for key in dict.fromkeys(key for outcome in result.outcomes for key in outcome.lines):
            plot = page.plot(*key)
            for o in (outcome for outcome in result.outcomes if key in outcome.lines):
                plot.line(o.trial.case, np.array(o.time_s), np.array(o.lines[key]))
        for outcome in result.outcomes:
            if outcome.trace:
                page.heading(f"{result.name} {outcome.trial.case}".strip() + ", seed 0")
                _plot(page, outcome.trace)
    return page


def _plot(page: ReportPage, trace: Trace) -> None:
    time_s = trace.time_s
    soc, error = page.plot("State of charge", "%"), page.plot("Estimate less truth", "points")
    # The restless line is drawn first, or it would hide the others.
    for name in sorted(trace.estimates, key=lambda name: name != "voltage"):
        soc_pct, sigma_pct, corrections = trace.estimates[name]
        soc.line(name, time_s, soc_pct)
        error.line(name, time_s, soc_pct - trace.true_pct)
        error.marks(f"{name} corrects", time_s[1:][np.diff(corrections) > 0])
        if name == "adaptive":
            error.band("adaptive's two sigma", time_s, -2 * sigma_pct, 2 * sigma_pct, like=name)
    soc.line("truth", time_s, trace.true_pct, "reference")
    if trace.voltages_v:
        voltage = page.plot("Voltage of one cell", "V")
        for name, voltage_v in trace.voltages_v.items():
            voltage.line(name, time_s, voltage_v)
    page.plot("Current, charging positive", "A").line("current", time_s, trace.current_a)
