"""`bms-hil validate`: the papers' experiments, our figure beside theirs."""

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import ReportOption
from bms.common.files import check_named_outputs, write_whole
from hil.experiments import EXPERIMENTS, USUAL

if TYPE_CHECKING:
    from rich.console import Console

    from hil.experiments.runner import ExperimentResult

_SEEDS = 5


def validate(
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME",
            help=f"Of {', '.join(EXPERIMENTS)}; default: all but the last three.",
        ),
    ] = None,
    json_path: Annotated[
        Path | None, typer.Option("--json", metavar="FILE", help="Write every trial's figures.")
    ] = None,
    report: ReportOption = None,
    seeds: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=1000, help="Draws of sensor errors; default: 5, or 1 if short."
        ),
    ] = None,
    short: Annotated[bool, typer.Option("--short", help="Cut or coarser runs.")] = False,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=60, help="Processes; default: one for each core."),
    ] = None,
) -> None:
    """Run the papers' experiments on emulated plants; exit 1 if a target is missed."""
    from rich.console import Console

    from bms.cli.progress import progress_bar
    from hil.experiments import present
    from hil.experiments.runner import run_experiments

    check_named_outputs({"--json": json_path, "--report": report})
    seeds = seeds or (1 if short else _SEEDS)
    with progress_bar("Running experiments") as progress:
        chosen = list(names or USUAL)
        results = run_experiments(chosen, seeds, short, jobs or _cores(), progress)

    if json_path:
        with write_whole(json_path) as file:
            json.dump(present.as_json(results, seeds, short), file, indent=1)
    if report:
        present.as_page(results, seeds, short).write(report)
    console = Console(highlight=False, markup=False)
    console.print(present.preamble(seeds, short))
    for result in results:
        _show(console, result)
    checked = [row.met for result in results for row in result.rows if row.met is not None]
    console.print(f"\n{sum(checked)} of {len(checked)} targets met.")
    if not all(checked):
        raise typer.Exit(1)


def _show(console: "Console", result: "ExperimentResult") -> None:
    from rich.table import Table

    from hil.experiments import present

    console.print(f"\n{result.name}: {result.experiment.title}", style="bold")
    console.print(result.experiment.method, style="dim")
    table = Table(*present.HEADER, box=None, pad_edge=False)
    for number, column in enumerate(table.columns):
        column.overflow, column.no_wrap = "fold", number in (0, 1, 2, 5)
        column.justify = "right" if number in (1, 2) else "left"
    for row in result.rows:
        table.add_row(*present.cells(row), style="red" if row.met is False else None)
    console.print(table)


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return min(60, len(allowed(0)) if allowed else os.cpu_count() or 1)
