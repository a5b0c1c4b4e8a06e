"""Running jobs on Dask distributed. Each Dask worker supervises processes of its own."""

import itertools
import logging
import threading
import uuid
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from nowait.experiments.running.job import CRASH, Job, failure
from nowait.experiments.running.pool import Pool
from nowait.problem.errors import InputError, SolverError
from nowait.problem.running.budget import all_cores

_CONNECT_SECONDS = 10
_IDLE_SECONDS = 30
_log = logging.getLogger("nowait")
_lock = threading.Lock()
_pool: Pool | None = None  # of this Dask worker
_sweep: threading.Timer | None = None


def _run_here(job: Job) -> dict[str, Any]:
    """The Dask task."""
    from distributed import get_worker

    global _pool, _sweep
    with _lock:
        pool = _pool = _pool or Pool(min(get_worker().state.nthreads, all_cores()))
    try:
        return pool.run(job)
    finally:
        with _lock:  # a study that is killed cannot ask for its processes to be closed
            if _sweep is not None:
                _sweep.cancel()
            _sweep = threading.Timer(_IDLE_SECONDS, pool.close_idle)
            _sweep.daemon = True
            _sweep.start()


def _close_here() -> None:
    if _pool is not None:
        _pool.close_idle()


def run_on_cluster(
    jobs: Iterable[Job], workers: int | None, address: str
) -> Generator[dict[str, Any], None, None]:
    """Each job's record as it finishes. Dask gives the job of a lost worker to another."""
    try:
        from distributed import Client
    except ImportError:
        raise SolverError("a scheduler needs Dask: pip install 'nowait[cluster]'") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            yield from _records(client, iter(jobs), workers)
        except (OSError, CancelledError) as error:
            raise SolverError(
                f"lost the scheduler at {address} ({error}). The same command resumes the study"
            ) from None
        finally:
            with suppress(Exception):  # the workers' own timers do the same later
                if client.status == "running":
                    client.run(_close_here, on_error="ignore", callback_timeout=_CONNECT_SECONDS)


def _records(client: Any, jobs: Iterator[Job], workers: int | None) -> Iterator[dict[str, Any]]:
    from distributed import KilledWorker

    running: dict[Any, Job] = {}
    warned, news = False, threading.Event()
    while True:
        if client.status != "running":
            raise OSError("the connection is closed")
        threads = sum(client.nthreads().values())
        if not threads and not warned:
            _log.warning("The scheduler has no workers. Waiting for one.")
        warned = not threads
        # A short queue keeps workers busy, and leaves little behind if this process is killed.
        width = workers or 2 * threads or 1
        for job in itertools.islice(jobs, max(0, width - len(running))):
            future = client.submit(_run_here, job, key=f"nowait-{uuid.uuid4().hex}")
            future.add_done_callback(lambda _: news.set())
            running[future] = job
        if not running:
            return
        news.wait(1)
        news.clear()
        for future in [future for future in running if future.done()]:
            try:
                record = future.result(timeout=_CONNECT_SECONDS)
            except TimeoutError:  # its worker has just died, so Dask runs it again
                continue
            except KilledWorker:
                lost = failure(CRASH, "several Dask workers died during this run")
                record = {"key": running[future].key, **lost}
            del running[future]
            yield record
