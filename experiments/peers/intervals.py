"""`pyjobshop`: the shop as PyJobShop's tasks."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from pyjobshop import Model, SolveStatus
from pyjobshop.solvers.ortools import CPModel

from nowait.experiments.peers.shared import last_times, least_gaps, report_proof, require_below
from nowait.problem.costs import DUE, EARLY, FIXED, LATE, TARDY
from nowait.problem.errors import UnsupportedError
from nowait.problem.problem import Problem
from nowait.problem.search import Search

_WEIGHTS = ("total_flow_time", "total_tardiness", "total_earliness", "tardy_jobs")  # FLOW..LATE


def run(search: Search, *, delays: bool | None = None) -> None:
    """A task per operation; or with `delays`, one machine whose setups are the delays.

    By default makespan gets operations and sums get the delays, as each does better so. Operations
    cannot forbid idle time, nor keep the order on a machine that a job skips, so problems with
    earliness, zero times or setups always get the delays.
    """
    problem, budget = search.problem, search.budget
    require_below(problem, 42, "pyjobshop")
    arrays, model = problem.arrays, Model()
    pays_early = arrays.rates[0, :, EARLY].any()
    if pays_early and "releases" in problem.features:
        raise UnsupportedError("pyjobshop cannot handle earliness together with releases")
    if (arrays.latest < arrays.earliest).any():  # PyJobShop refuses an empty window
        search.prove()
        return
    if delays is None:
        delays = set(problem.objective.factors) != {"makespan"}
    jobs, shift = _add_jobs(model, problem)
    if delays or pays_early or problem.shop.has_setups or not problem.shop.ticks.times.all():
        last_tasks = _one_machine(model, problem, jobs)
    else:
        last_tasks = _operations(model, problem, jobs)
    budget.check()
    found = _solve(model, search)
    constant = int(arrays.rates[0, :, FIXED].sum()) + shift
    if math.isfinite(found.objective):
        ends = [found.best.tasks[task].end for task in last_tasks]
        starts = np.array(ends) - problem.shop.ticks.total
        search.offer(np.lexsort((starts, ends)))
    if found.status == SolveStatus.INFEASIBLE:
        report_proof(search, None)
    elif found.status == SolveStatus.OPTIMAL:
        report_proof(search, round(found.objective) + constant)
    elif math.isfinite(found.objective):
        search.raise_bound(math.ceil(found.lower_bound - 1e-6) + constant)


def _solve(model: Any, search: Search) -> Any:
    """`Model.solve` would start its clock after building the CP-SAT model."""
    built, budget = CPModel(model.data()), search.budget
    budget.check()
    return built.solve(budget.remaining(), num_workers=budget.threads, random_seed=budget.seed)


def _add_jobs(model: Any, problem: Problem) -> tuple[list[Any], int]:
    """The jobs and the objective, and by how much that is below ours."""
    rates = problem.arrays.rates[0]
    sums = rates[:, : LATE + 1]
    weights = np.gcd.reduce(sums, axis=1)
    mixes = np.unique(sums[weights > 0] // weights[weights > 0, None], axis=0)
    if len(mixes) > 1:
        raise UnsupportedError("pyjobshop cannot handle a job whose weight differs between terms")
    mix = mixes[0].tolist() if len(mixes) else [0] * len(_WEIGHTS)
    model.set_objective(
        weight_makespan=problem.arrays.makespan_rate,
        **{f"weight_{term}": factor for term, factor in zip(_WEIGHTS, mix, strict=True)},
    )
    due = rates[:, DUE]
    if (due < 0).any() and mix[LATE]:
        raise UnsupportedError("pyjobshop cannot handle tardy jobs with negative due dates")
    rows = zip(weights.tolist(), last_times(problem).tolist(), due.tolist(), strict=True)
    jobs = [model.add_job(weight, deadline=last, due_date=max(d, 0)) for weight, last, d in rows]
    return jobs, int(sums[:, TARDY] @ np.maximum(-due, 0))


def _operations(model: Any, problem: Problem, jobs: list[Any]) -> list[int]:
    ticks, m = problem.shop.ticks, problem.shop.m
    machines = [model.add_machine() for _ in range(m)]
    for job, release, times in zip(jobs, ticks.release.tolist(), ticks.times.tolist(), strict=True):
        tasks = [model.add_task(job, earliest_start=release) for _ in machines]
        for task, machine, time in zip(tasks, machines, times, strict=True):
            model.add_mode(task, machine, time)
        for before, after in pairwise(tasks):
            model.add_end_at_start(before, after)
    return [m * job + m - 1 for job in range(problem.n)]


def _one_machine(model: Any, problem: Problem, jobs: list[Any]) -> list[int]:
    """A task ends when its job completes. The last task stands for time 0."""
    least, gap = least_gaps(problem).tolist(), problem.gap.tolist()
    if not all(least):  # equal ends would not tell the order
        raise UnsupportedError("pyjobshop cannot handle two jobs that complete at the same time")
    machine = model.add_machine(no_idle="releases" not in problem.features)
    ends = problem.arrays.earliest.tolist()
    tasks = [model.add_task(job, earliest_end=end) for job, end in zip(jobs, ends, strict=True)]
    tasks.append(model.add_task(latest_start=0))
    for i, task in enumerate(tasks):
        model.add_mode(task, machine, [*least, 0][i])
        for j in range(problem.n):
            if i != j:
                model.add_setup_time(machine, task, tasks[j], gap[i][j] - least[j])
    return list(range(problem.n))
