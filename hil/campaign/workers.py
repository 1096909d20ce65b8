"""Where a campaign's runs are played: here, on every core, or on a Dask cluster."""

import os
import re
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, Protocol

from bms.errors import InputError
from hil.campaign.trial import Subject, TrialOutcome

Work = Callable[[Subject, Any], TrialOutcome]
_CONNECT_S = 10
_ADDRESS = re.compile(r"((tcp|tls|wss?)://)?([\w.-]+|\[[\w:]+\]):(?P<port>\d{1,5})")


class Workers(Protocol):
    def __call__(
        self, work: Work, subject: Subject, items: Sequence[Any]
    ) -> Iterator[TrialOutcome]:
        """Gives the outcomes as they come, in any order."""


def _here(work: Work, subject: Subject, items: Sequence[Any]) -> Iterator[TrialOutcome]:
    return (work(subject, item) for item in items)


@contextmanager
def local_workers(jobs: int | None, runs: int) -> Iterator[Workers]:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    jobs = min(runs, jobs or (len(usable) if usable else os.cpu_count() or 1))
    if jobs == 1:
        yield _here
        return
    # Ctrl-C is the parent's to handle.
    pool = ProcessPoolExecutor(
        jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )

    def on_cores(work: Work, subject: Subject, items: Sequence[Any]) -> Iterator[TrialOutcome]:
        futures = [pool.submit(work, subject, item) for item in items]
        return (future.result() for future in as_completed(futures))

    try:
        yield on_cores
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """The scheduler gives the runs of a worker that dies to the others."""
    if not (found := _ADDRESS.fullmatch(address)) or not 0 < int(found["port"]) < 2**16:
        raise InputError(
            f"--scheduler takes an address such as tcp://127.0.0.1:8786, not '{address}'"
        )
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'hess-bms[cluster]'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers: {error}") from None

    def on_cluster(work: Work, subject: Subject, items: Sequence[Any]) -> Iterator[TrialOutcome]:
        if items and not client.nthreads():
            print(f"{address} has no worker yet; waiting for one.", file=sys.stderr)
        futures = [client.submit(work, subject, item, pure=False) for item in items]
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:  # whatever a worker raised, or the loss of the scheduler
                raise InputError(
                    f"{address}: the cluster could not play a run: {error!r}. The scheduler and "
                    "each worker need this version of hess-bms"
                ) from None
            yield outcome

    with client:
        yield on_cluster
