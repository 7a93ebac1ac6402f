"""Many jobs on the same data, on this machine's threads or on a Dask cluster."""

from __future__ import annotations

import threading
from typing import Any

from pathfolio._base.extras import optional
from pathfolio._base.machine import Resources, cores, spreader
from pathfolio._base.progress import progress_bar
from pathfolio._runs.jobs import Job, Record

# An endless wait misses a Ctrl-C that comes just as it begins, and on Windows any.
_WAKE_SECONDS = 0.05


def run_all(
    shared: Any,
    jobs: list[Job],
    *,
    client: Any,
    threads: int | None,
    progress: bool | None,
    unit: str,
) -> list[Any]:
    """Each job's result in order, or the text of its failure."""
    outcomes: list[Any] = [None] * len(jobs)
    with progress_bar(sum(job.size for job in jobs), unit, progress) as count:

        def record(position: int, outcome: Any) -> None:
            outcomes[position] = outcome
            count(jobs[position].size)

        if client is None:
            _run_here(shared, jobs, threads or cores(), record)
        else:
            optional("distributed", extra="dask", purpose="client=")
            from pathfolio._runs.cluster import run_on

            run_on(client, shared, jobs, record)
    return outcomes


def slots_of(client: Any) -> int:
    """How many jobs a cluster runs at once."""
    optional("distributed", extra="dask", purpose="client=")
    from pathfolio._runs.cluster import thread_count

    return thread_count(client)


def _run_here(shared: Any, jobs: list[Job], threads: int, record: Record) -> None:
    from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait

    stopped = threading.Event()

    def poll() -> None:
        if stopped.is_set():
            raise CancelledError

    pooled = [at for at, job in enumerate(jobs) if not job.calls_python]
    # The last few, which would leave threads idle, share them all.
    whole_rounds = len(pooled) - len(pooled) % threads
    alone = [at for at, job in enumerate(jobs) if job.calls_python]
    pool = ThreadPoolExecutor(threads, initializer=spreader())
    try:
        for turn in pooled[:whole_rounds], pooled[whole_rounds:]:
            resources = Resources(max(1, threads // max(1, len(turn))), poll)
            futures = {pool.submit(jobs[at].outcome, shared, resources): at for at in turn}
            while alone:
                at = alone.pop(0)
                record(at, jobs[at].outcome(shared, resources))
            while futures:
                for future in wait(futures, _WAKE_SECONDS, FIRST_COMPLETED).done:
                    record(futures.pop(future), future.result())
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
