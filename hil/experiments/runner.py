"""Runs the trials of several experiments on all cores."""

import multiprocessing
import signal
from collections.abc import MutableSequence, Sequence
from concurrent.futures import FIRST_EXCEPTION, ProcessPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from hil.experiments import experiment_named
from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial

_POLL_S = 0.2
# In a worker: each job's share done, and last a flag that tells all of them to stop.
_shares: MutableSequence[float] = []


@dataclass(frozen=True)
class ExperimentResult:
    name: str
    experiment: Experiment
    outcomes: list[Outcome]
    rows: list[Row]

    @property
    def met(self) -> bool:
        return all(row.met is not False for row in self.rows)


def run_experiments(
    names: Sequence[str], seeds: int, short: bool, processes: int, progress: Progress
) -> list[ExperimentResult]:
    """Seeds count from zero. Only seed 0 keeps its traces, for the plots."""
    experiments = {name: experiment_named(name) for name in names}
    jobs = [
        (cost_s, name, Trial(case, seed, short))
        for name, experiment in experiments.items()
        for case, cost_s in experiment.cases.items()
        for seed in range(seeds if experiment.seeded else 1)
    ]
    # Longest first, so that no core is left with a long one at the end.
    jobs.sort(key=lambda job: -job[0])
    total_s = sum(cost_s for cost_s, _, _ in jobs)
    context = multiprocessing.get_context("spawn")
    shares = context.RawArray("d", len(jobs) + 1)
    with ProcessPoolExecutor(min(processes, len(jobs)), context, _join, (shares,)) as pool:
        try:
            futures = [
                pool.submit(_work, n, name, trial) for n, (_, name, trial) in enumerate(jobs)
            ]
            running = set(futures)
            while running:
                done, running = wait(running, _POLL_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                progress(sum(job[0] * shares[n] for n, job in enumerate(jobs)) / total_s)
        finally:
            shares[-1] = 1.0
            pool.shutdown(cancel_futures=True)
    results = []
    for name, experiment in experiments.items():
        outcomes = [f.result() for f, job in zip(futures, jobs, strict=True) if job[1] == name]
        cases = list(experiment.cases)
        outcomes.sort(key=lambda outcome: (cases.index(outcome.trial.case), outcome.trial.seed))
        results.append(ExperimentResult(name, experiment, outcomes, experiment.assess(outcomes)))
    return results


def _join(shares: Any) -> None:
    global _shares
    _shares = shares
    # Ctrl-C reaches every process; the parent alone acts on it, through the flag.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _work(number: int, name: str, trial: Trial) -> Outcome:
    parent = multiprocessing.parent_process()

    def progress(share: float) -> None:
        if _shares[-1]:
            raise InterruptedError
        if parent and not parent.is_alive():
            signal.raise_signal(signal.SIGTERM)
        _shares[number] = share

    outcome = experiment_named(name).run(trial, progress)
    _shares[number] = 1.0
    if trial.seed:
        outcome.trace, outcome.lines = None, {}
    return outcome
