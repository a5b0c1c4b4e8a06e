"""A worker process: it reads pickled jobs, and writes a line of JSON for each event."""

import json
import os
import pickle
import re
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from nowait.data.stored.instance_json import instance_from_dict
from nowait.experiments.peers.roster import solve_by_peer
from nowait.experiments.running.environment import environment
from nowait.experiments.running.job import (
    DONE,
    ERROR,
    HANG,
    MEMORY,
    UNAVAILABLE,
    UNSUPPORTED,
    WRONG,
    Job,
    failure,
)
from nowait.problem.errors import CheckError, NowaitError, SolverError, UnsupportedError
from nowait.problem.plans.result import Result
from nowait.problem.running import clock
from nowait.problem.running.tiers.tiering import always_compile
from nowait.problem.shop.instance import Instance
from nowait.solvers.methods.registry import restore_registrations
from nowait.solvers.milp.solver import Solver
from nowait.solvers.solve import solve

Send = Callable[[str, Any], None]
_WARM_UP_JOBS = 5
_WARM_UP_SECONDS = 0.5
_BEAT_SECONDS = 0.1
_ANSWER = ("status", "objective", "bound", "gap", "seconds", "sequence", "stats", "notes", "trace")
_warm: set[str] = set()


def _solve(job: Job, shop: Instance, **changes: Any) -> Result:
    settings: dict[str, Any] = {**job.settings, "idle": job.idle, **changes}
    solver, start = settings.pop("solver") or "highs", settings.pop("start")
    if program := settings.pop("solver_program", None):
        driver, executable, *interface = program
        solver = Solver(solver, driver, executable=executable, interface=tuple(interface) or None)
    if "gap_limit" in settings:
        settings["gap"] = settings.pop("gap_limit")
    if job.peer:
        return solve_by_peer(shop, job.goal, job.caps, **settings)
    start = None if start == "default" else start
    return solve(
        shop, job.goal, caps=job.caps, solver=solver, start=start, explain=False, **settings
    )


def _warm_up(job: Job, shop: Instance) -> None:
    """Pay for first calls on a few jobs. The user's own code only ever sees real runs."""
    changes: dict[str, Any] = {"time_limit": _WARM_UP_SECONDS}
    if job.user_methods is not None:
        stand_in = "yll" if job.settings["solver"] else "ils"
        changes |= {"method": stand_in, "start": "default", "options": {}, "gap_limit": None}
    chosen = job.settings | changes
    path = repr(
        [
            job.goal,
            job.idle,
            shop.flexible,
            chosen["options"],
            chosen.get("solver_options"),
            *(chosen[key] for key in ("method", "solver", "start")),
        ]
    )
    if path not in _warm:
        _warm.add(path)
        with suppress(NowaitError):
            _solve(job, shop.subset(shop.jobs[:_WARM_UP_JOBS]), **changes)


def _left_running() -> bool:
    """Whether `solve` has given up on a method that ignores its limit."""
    solving = [thread for thread in threading.enumerate() if thread.name == "nowait-solve"]
    for thread in solving:
        thread.join(_WARM_UP_SECONDS)
    return any(thread.is_alive() for thread in solving)


def _peak_bytes() -> int:
    """The most memory held since the last call, where the system keeps count."""
    with suppress(OSError):
        status = Path("/proc/self/status").read_text()
        Path("/proc/self/clear_refs").write_text("5")
        if peak := re.search(r"VmHWM:\s*(\d+)", status):
            return int(peak[1]) * 1024
    return 0


def _answer(job: Job, send: Send) -> dict[str, Any]:
    if job.user_methods is not None:
        restore_registrations(pickle.loads(job.user_methods))
    shop = instance_from_dict(job.instance)
    always_compile()
    _warm_up(job, shop)
    _peak_bytes()
    send("started", None)
    result = _solve(job, shop)
    answer = {"outcome": DONE, **{name: getattr(result, name) for name in _ANSWER}}
    if result.schedule is not None and (job.idle or shop.flexible):  # the sequence is not the plan
        answer["operations"] = result.schedule.operations
    if _left_running():
        send("spoiled", None)
        if result.status == "unknown":
            answer |= failure(HANG, "the method ignored its time limit")
    return answer


def _attempt(job: Job, send: Send) -> dict[str, Any]:
    try:
        return _answer(job, send)
    except UnsupportedError as error:
        return failure(UNSUPPORTED, str(error))
    except CheckError as error:
        return failure(WRONG, str(error))
    except NowaitError as error:
        missing = isinstance(error, SolverError) and re.search("install|licence", str(error))
        return failure(UNAVAILABLE if missing else ERROR, str(error))
    except MemoryError:
        send("spoiled", None)
        return failure(MEMORY, "the system refused more memory")
    except Exception as error:
        message = "".join(traceback.format_exception_only(error)).strip()
        return failure(ERROR, message) | {"traceback": traceback.format_exc()}


def _report_pauses(send: Send) -> None:
    """Tell the study how long the clock has stood still, so that compiling is not a hang."""
    told = time.perf_counter() - clock.now()
    while True:
        time.sleep(_BEAT_SECONDS)
        paused = time.perf_counter() - clock.now()
        if paused - told > _BEAT_SECONDS / 2:
            send("paused", paused - told)
            told = paused


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def main() -> None:
    # The pipes move aside, so that no method can read a job or print into an answer.
    jobs, events = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lock = threading.Lock()

    def send(event: str, value: Any) -> None:
        with lock:
            print(json.dumps([event, value], default=_plain), file=events, flush=True)

    threading.Thread(target=_report_pauses, args=(send,), daemon=True).start()
    send("process", os.getpid())
    send("environment", environment())
    with suppress(EOFError):
        while True:
            answer = _attempt(pickle.load(jobs), send)
            send("peak", _peak_bytes())
            send("answer", answer)


if __name__ == "__main__":
    main()
