"""`bms-hil campaign`: random plants, drives and faults against the invariants."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import DEFAULT_CONFIG, ConfigOption, ReportOption
from bms.errors import InputError
from hil.cli.options import JunitOption, PhysicsMapOption, PhysicsOption

if TYPE_CHECKING:
    from hil.campaign.trial import TrialOutcome


def campaign(
    config: ConfigOption = DEFAULT_CONFIG,
    runs: Annotated[int, typer.Option(metavar="N", min=1, max=10**6, help="How many runs.")] = 100,
    seed: Annotated[
        int, typer.Option(metavar="S", min=0, help="The first run's; the next has S + 1.")
    ] = 0,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1024, help="Processes; default: one for each core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    junit: JunitOption = None,
    report: ReportOption = None,
    keep: Annotated[
        Path, typer.Option(metavar="DIR", help="Where a failing run is kept as a scenario.")
    ] = Path("campaign-failures"),
    no_shrink: Annotated[
        bool, typer.Option("--no-shrink", help="Keep failing runs as they were drawn.")
    ] = False,
    physics: PhysicsOption = None,
    physics_map: PhysicsMapOption = None,
) -> None:
    """Search for faults, and score the BMS against the truth, in random runs."""
    from bms.cli.progress import progress_bar
    from bms.common.files import check_named_outputs, write_whole
    from bms.config.load import config_files
    from hil.campaign import keep as keeping
    from hil.campaign.report import campaign_page
    from hil.campaign.shrink import shrink
    from hil.campaign.summary import Summary
    from hil.campaign.trial import Subject, try_seed
    from hil.campaign.workers import dask_workers, local_workers
    from hil.physics.choice import Physics
    from hil.scenarios.junit import junit_xml
    from hil.scenarios.run import Result

    if jobs and scheduler is not None:
        raise InputError("--jobs is for this machine; a --scheduler has its own workers")
    subject = Subject.load(config, Physics.of(physics, physics_map))
    if (system := subject.system()).needs_note:
        print(system.note, flush=True)
    taken = config_files(config, subject.config) + (
        subject.physics.files if subject.physics else []
    )
    check_named_outputs({"--junit": junit, "--report": report}, taken)
    if keep.exists() and not keep.is_dir():
        raise InputError(f"{keep}: is a file; --keep names a folder")

    def gather(text: str, outcomes: Iterable["TrialOutcome"], count: int) -> list["TrialOutcome"]:
        """Each failure is kept as it comes, so that a campaign that is stopped loses none."""
        done = []
        with progress_bar(text) as show:
            for outcome in outcomes:
                done.append(outcome)
                if outcome.breaches:
                    keeping.keep(subject, outcome, keep)
                show(len(done) / count)
        return sorted(done, key=lambda outcome: outcome.seed)

    place = local_workers(jobs, runs) if scheduler is None else dask_workers(scheduler)
    with place as workers:
        outcomes = gather("Running", workers(try_seed, subject, range(seed, seed + runs)), runs)
        failed = kept = [outcome for outcome in outcomes if outcome.breaches]
        for outcome in failed:
            path = keep / f"{keeping.run_name(subject, outcome.seed)}.yaml"
            print(f"FAIL  {path}", *outcome.breaches, sep="\n        ", flush=True)
        if not no_shrink:
            kept = gather("Shrinking", workers(shrink, subject, failed), len(failed))
    summary = Summary(subject, outcomes)
    if junit:
        results = [
            Result(keeping.run_name(subject, o.seed), list(map(str, o.breaches))) for o in outcomes
        ]
        results += [Result(f"score: {each.name}", [each.failure()]) for each in summary.failing]
        with write_whole(junit) as file:
            file.write(junit_xml(results, "campaign", summary.properties()))
    if report:
        campaign_page(subject, outcomes, summary, kept, keep).write(report)
    broken = Counter(breach.invariant for outcome in failed for breach in outcome.breaches)
    counts = "".join(f"; {name} {count}" for name, count in broken.most_common())
    counts += f"; scores out of bounds {len(summary.failing)}" * bool(summary.failing)
    print(*summary.lines(), sep="\n")
    seeds = f"seeds {seed} to {seed + runs - 1}"
    print(f"{runs - len(failed)} passed, {len(failed)} failed ({seeds}){counts}")
    raise typer.Exit(1 if failed or summary.failing else 0)
