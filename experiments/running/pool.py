"""The worker processes of one machine, which together never use more than its cores."""

import itertools
import threading
from collections import defaultdict
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from typing import Any

from nowait.experiments.running.job import Job
from nowait.experiments.running.supervisor import Worker
from nowait.problem.errors import InputError
from nowait.problem.running.budget import all_cores


def require_cores(threads: int, cores: int) -> None:
    if threads > cores:
        raise InputError(f"threads: a run asks for {threads}, but a worker has {cores} at most")


class Pool:
    """`run` may be called from many threads. It waits until the job's cores are free."""

    def __init__(self, cores: int) -> None:
        self._cores = self._free = cores
        self._idle: dict[tuple[str, int], list[Worker]] = defaultdict(list)
        self._busy: set[Worker] = set()
        self._closed = False
        self._changed = threading.Condition()

    def run(self, job: Job) -> dict[str, Any]:
        require_cores(job.threads, self._cores)
        with self._changed:
            self._changed.wait_for(lambda: self._closed or self._free >= job.threads)
            if self._closed:
                raise CancelledError
            worker = self._take(job)
            self._free -= job.threads
            self._busy.add(worker)
        try:
            return worker.run(job)
        finally:
            with self._changed:
                self._free += job.threads
                self._busy.remove(worker)
                if worker.alive and not self._closed:
                    self._idle[job.process_kind].append(worker)
                else:
                    worker.close()
                self._changed.notify_all()

    def _take(self, job: Job) -> Worker:
        idle = self._idle[job.process_kind]
        while idle and not idle[-1].alive:
            idle.pop().close()
        return idle.pop() if idle else Worker(job.threads)

    def close_idle(self) -> None:
        with self._changed:
            for workers in self._idle.values():
                while workers:
                    workers.pop().close()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self.close_idle()
            for worker in self._busy:
                worker.kill()
            self._changed.notify_all()


def run_locally(jobs: Iterable[Job], workers: int | None) -> Generator[dict[str, Any], None, None]:
    """Each job's record as it finishes. No job starts before the last record has been taken."""
    cores = all_cores()
    width, pool, waiting = min(workers or cores, cores), Pool(cores), iter(jobs)
    with ThreadPoolExecutor(width, thread_name_prefix="nowait-study") as threads:
        try:
            running = {threads.submit(pool.run, job) for job in itertools.islice(waiting, width)}
            while running:
                finished, running = wait(running, return_when=FIRST_COMPLETED)
                for future in finished:
                    yield future.result()
                more = itertools.islice(waiting, len(finished))
                running |= {threads.submit(pool.run, job) for job in more}
        finally:
            pool.close()
