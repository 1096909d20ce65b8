"""Where a campaign's runs are played: here, on every core, or on a Dask cluster."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from typing import Any, Protocol

from bms.errors import InputError
from hil.campaign.trial import Outcome, Subject

Work = Callable[[Subject, Any], Outcome]
_CONNECT_S = 10


class Workers(Protocol):
    def __call__(self, work: Work, subject: Subject, items: Sequence[Any]) -> Iterator[Outcome]:
        """Gives the outcomes as they come, in any order."""


def _here(work: Work, subject: Subject, items: Sequence[Any]) -> Iterator[Outcome]:
    return (work(subject, item) for item in items)


@contextmanager
def local_workers(jobs: int | None) -> Iterator[Workers]:
    usable = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    jobs = jobs or (len(usable) if usable else os.cpu_count() or 1)
    if jobs == 1:
        yield _here
        return
    # Ctrl-C is the parent's to handle.
    pool = ProcessPoolExecutor(
        jobs, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )

    def on_cores(work: Work, subject: Subject, items: Sequence[Any]) -> Iterator[Outcome]:
        futures = [pool.submit(work, subject, item) for item in items]
        return (future.result() for future in as_completed(futures))

    try:
        yield on_cores
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    """The scheduler gives the runs of a worker that dies to the others."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'hess-bms[cluster]'") from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers: {error}") from None

    def on_cluster(work: Work, subject: Subject, items: Sequence[Any]) -> Iterator[Outcome]:
        futures = [client.submit(work, subject, item, pure=False) for item in items]
        for _, outcome in dask.as_completed(futures, loop=client.loop, with_results=True):
            yield outcome

    with client:
        yield on_cluster
