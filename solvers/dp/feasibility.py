"""Finding a first valid order, or the proof that there is none."""

from dataclasses import replace

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.limits import MAX_VALUE
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search
from nowait.problem.shop.instance import Instance
from nowait.solvers.dp.subproblem import Solve, Subsearch, derive


def find_valid(search: Search, solve: Solve) -> None:
    """Without a value to beat no bound prunes. So minimise a capped term, with its cap as that
    value; or without caps, the makespan."""
    problem = search.problem
    if _urgent_jobs_clash(search, solve):
        search.prove()
    if search.proven or search.best is not None:
        return
    if not problem.limited_sums:
        sub = _within_last_deadline(search, derive(lambda: problem.but("makespan")))
    else:
        constraint, term = problem.limited_sums[0], next(iter(problem.capped_sums), None)
        caps = {name: cap for name, cap in problem.caps.items() if name != term}
        rows = tuple(other for other in problem.side_constraints.rows if other is not constraint)
        freed = problem.but(
            term or constraint,
            caps=caps,
            side_constraints=replace(problem.side_constraints, rows=rows),
        )
        sub = Subsearch(search, freed, int(problem.arrays.limits[1]) + 1)
    if sub is None:
        return
    solve(sub)
    if sub.proven and sub.best is None:
        search.prove()


def _within_last_deadline(search: Search, problem: Problem | None) -> Subsearch | None:
    """The search for a makespan within the last deadline."""
    if problem is None:
        return None
    latest = min(int(problem.arrays.latest.max()), problem.shop.ticks.horizon)
    return Subsearch(search, problem, max(latest, -1) + 1)


def _urgent_jobs_clash(search: Search, solve: Solve) -> bool:
    """Whether the most urgent jobs cannot meet their deadlines even with the shop to themselves.

    Jobs join by deadline, as those after the first clash would only multiply the labels. If all
    fit, their order is offered. This needs the triangle inequality.
    """
    problem = search.problem
    if problem.features - {"deadlines", "caps", "releases"}:
        return False
    urgent = np.argsort(problem.arrays.latest, kind="stable")
    latest = np.minimum(problem.arrays.latest[urgent], problem.shop.ticks.horizon)
    hint = np.argsort(urgent)[urgent if search.start is None else search.start]
    order = np.arange(0)  # of the jobs so far, each by its place in `urgent`
    for count in np.flatnonzero(np.diff(latest, append=problem.shop.ticks.horizon)) + 1:
        search.budget.check()
        sub, direction = _on_their_own(search, urgent[:count])
        if sub is None:
            return False
        sub.start = np.append(order, np.arange(len(order), count))[::direction]
        if not (sub.offer(sub.start) or sub.offer(hint[hint < count][::direction])):
            solve(sub)
        if sub.best is None:
            return sub.proven
        order = sub.best[::direction]
    search.offer(urgent[np.append(order, np.arange(len(order), problem.n))])
    return False


def _on_their_own(search: Search, jobs: Ints) -> tuple[Subsearch | None, int]:
    """The search for a punctual order of just `jobs`, and -1 if its orders run backward, or 1.

    With time and the machines reversed, deadlines become releases. Few jobs can then go first,
    so the labels meet the hard choices early, and the bound on the free rest is tight.
    """
    ticks = search.problem.shop.ticks
    times, release = ticks.times[jobs], ticks.release[jobs]
    latest = np.maximum(search.problem.arrays.latest[jobs], -1)
    if release.any() or 4 * ticks.horizon > MAX_VALUE:
        forward = derive(lambda: Problem(Instance(times, release=release, deadline=latest)))
        return _within_last_deadline(search, forward), 1
    end = int(latest.max())
    mirror = derive(lambda: Problem(Instance(times[:, ::-1], release=end - latest)))
    if mirror is None:
        return None, -1
    return Subsearch(search, mirror, end // mirror.measure.unit + 1), -1
