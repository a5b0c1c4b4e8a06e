"""`pyjobshop`: the shop as PyJobShop's tasks."""

from itertools import pairwise, permutations
from typing import Any

import numpy as np
from pyjobshop import Model
from pyjobshop.solvers.ortools import CPModel

from nowait.experiments.peers import sat, shared
from nowait.experiments.peers.shared import HELD_BACK, Step, refuse
from nowait.problem.arrays.costs import DUE, FIXED, LATE, TARDY
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search

_NAME = "pyjobshop"
_WEIGHTS = ("total_flow_time", "total_tardiness", "total_earliness", "tardy_jobs")  # FLOW..LATE


def run(search: Search, *, delays: bool | None = None) -> None:
    """A task per operation; or with `delays`, one machine whose setups are the delays.

    Where both apply, makespan gets operations and sums get the delays, as each does better so.
    """
    problem, model = search.problem, Model()
    ticks = problem.shop.ticks
    shared.require_below(problem, 41, _NAME)
    delays = _use_delays(problem, delays)
    latest = ticks.deadline.clip(-1, shared.last_time(problem))
    first = np.maximum(ticks.release, ticks.fixed_start)
    if (
        (latest < first + ticks.total) | (ticks.fixed_start >= 0) & (first > ticks.fixed_start)
    ).any():
        search.prove()  # PyJobShop refuses an empty window
        return
    jobs, shift = _add_jobs(model, problem, latest)
    tasks = _one_machine(model, problem, jobs) if delays else _operations(model, problem, jobs)
    search.budget.check()
    # `Model.solve` would start its clock after building this, and not tell when it found what.
    built = CPModel(data := model.data())
    variables = built.variables

    for task, wait in zip(
        tasks[ticks.blocks] if ticks.blocks.any() else (), ticks.wait[ticks.blocks], strict=True
    ):
        built.model.add(variables.task_vars[task].idle <= int(wait))  # PyJobShop has no such limit

    def offer(values: Ints) -> bool:
        if not problem.shop.flexible:
            ends = values[[task.end.index for task in variables.task_vars]][tasks[:, -1]]
            order = np.argsort(ends)
            return search.offer(order, ends[order] if problem.arrays.idle else None)
        starts = values[[task.start.index for task in variables.task_vars]][tasks]
        stations = shared.deal_stations(ticks, starts)
        for job, step in np.argwhere(ticks.visits):
            if shared.told_apart(ticks, ticks.machine[job, step]):
                modes = [variables.mode_vars[m] for m in data.task2modes(tasks[job, step])]
                chosen = values[[mode.index for mode in modes]].argmax() if len(modes) > 1 else 0
                stations[job, step] = np.flatnonzero(ticks.station_times[job, step] >= 0)[chosen]
        return search.offer_plan(starts, stations)

    sat.solve(built.model, search, offer, int(problem.measure.rates[:, FIXED].sum()) + shift)


def _use_delays(problem: Problem, wanted: bool | None) -> bool:
    """Operations cannot forbid idle time, nor keep one order through zero times or changeovers.

    The delays know nothing of breaks or stages.
    """
    features = problem.features
    shared.require_plain_breaks(problem, _NAME)
    if problem.shop.flexible:
        shared.require_plain_stages(problem, _NAME)
        ticks = problem.shop.ticks
        if "breaks" in features and ticks.blocks.any():
            refuse(_NAME, "breaks together with blocking")
        if len(ticks.after) and (ticks.offset >= 0).any():
            refuse(_NAME, "after together with offsets")
        return False
    no_idle = not (problem.regular or problem.idle)
    if no_idle and features & HELD_BACK:
        refuse(_NAME, "earliness with releases or fixed starts, unless idle time is allowed")
    needed = bool(no_idle or features & {"setups", "arcs"} or not problem.shop.ticks.times.all())
    if "breaks" in features:
        if needed:
            refuse(_NAME, "breaks together with times of 0, follows or forbidden changeovers")
        return False
    return needed or (set(problem.objective.factors) != {"makespan"} if wanted is None else wanted)


def _add_jobs(model: Any, problem: Problem, latest: Ints) -> tuple[list[Any], int]:
    """The jobs and the objective, and by how much that is below ours."""
    rates = problem.measure.rates
    sums = rates[:, : LATE + 1]
    weights = np.gcd.reduce(sums, axis=1)
    mixes = np.unique(sums[weights > 0] // weights[weights > 0, None], axis=0)
    if len(mixes) > 1:
        refuse(_NAME, "a job whose weight differs between terms")
    mix = mixes[0].tolist() if len(mixes) else [0] * len(_WEIGHTS)
    model.set_objective(
        weight_makespan=problem.measure.makespan_rate,
        **{f"weight_{term}": factor for term, factor in zip(_WEIGHTS, mix, strict=True)},
    )
    due = rates[:, DUE]
    if (due < 0).any() and mix[LATE]:
        refuse(_NAME, "tardy jobs with negative due dates")
    rows = zip(weights.tolist(), latest.tolist(), due.tolist(), strict=True)
    jobs = [model.add_job(weight, deadline=last, due_date=max(d, 0)) for weight, last, d in rows]
    return jobs, int(sums[:, TARDY] @ np.maximum(-due, 0))


def _operations(model: Any, problem: Problem, jobs: list[Any]) -> Ints:
    """Add a task per operation, and return their numbers by [job, step]."""
    ticks = problem.shop.ticks
    routes: list[dict[int, Any]] = []
    for j, job in enumerate(jobs):
        steps, fixed = np.flatnonzero(ticks.visits[j]).tolist(), int(ticks.fixed_start[j])
        pinned = {"latest_start": fixed} if fixed >= 0 else {}
        ready, blocks = max(int(ticks.release[j]), fixed), ticks.blocks[j].tolist()
        route = {steps[0]: model.add_task(job, ready, allow_idle=blocks[steps[0]], **pinned)}
        for before, after in pairwise(steps):
            route[after] = model.add_task(job, allow_idle=blocks[after])
            if (offset := int(ticks.offset[j, after])) >= 0:
                model.add_start_at_start(route[steps[0]], route[after], offset)
            elif (wait := int(ticks.wait[j, before])) and not blocks[before]:
                model.add_end_before_start(route[before], route[after])
                model.add_start_before_end(route[after], route[before], -wait)
            else:
                model.add_end_at_start(route[before], route[after])
        routes.append(route)
    for earlier, later in ([*map(routes.__getitem__, pair)] for pair in ticks.after.tolist()):
        if problem.shop.flexible:
            model.add_start_before_start(earlier[min(earlier)], later[min(later)])
            model.add_end_before_end(earlier[max(earlier)], later[max(later)])
        else:
            for machine, task in earlier.items():
                model.add_end_before_start(task, later[machine])
    for machine in range(problem.shop.m):
        steps_here = shared.steps_on(ticks, machine)
        _machine(model, problem, machine, {(j, k): routes[j][k] for j, k in steps_here})
    return np.asarray(ticks.visits.cumsum().reshape(ticks.visits.shape) - 1)


def _machine(model: Any, problem: Problem, machine: int, tasks: dict[Step, Any]) -> None:
    """Stations are one resource with a capacity, unless they must be told apart."""
    ticks = problem.shop.ticks
    count = int(ticks.stations[machine]) or len(tasks) + 1
    if count > 1 and not (ticks.stations[machine] and shared.told_apart(ticks, machine)):
        pool = model.add_renewable(count, shared.breaks_of(problem, machine))
        for at, task in tasks.items():
            model.add_mode(task, pool, int(ticks.times[at]), int(ticks.stations[machine] > 0))
        return
    for number in range(count):
        station = model.add_machine(shared.breaks_of(problem, machine, number))
        own = {at: task for at, task in tasks.items() if ticks.station_times[at][number] >= 0}
        for at, task in own.items():
            model.add_mode(task, station, int(ticks.station_times[at][number]))
        if shared.changes_over(ticks, machine):
            stops = own | {(problem.n, 0): model.add_task(latest_start=0)}  # it stands for time 0
            model.add_mode(stops[problem.n, 0], station, 0)
            for before, at in permutations(stops, 2):
                if at in own:
                    setup = shared.setup_before(problem, machine, before[0], at[0])
                    model.add_setup_time(station, stops[before], stops[at], setup)


def _one_machine(model: Any, problem: Problem, jobs: list[Any]) -> Ints:
    """A task ends when its job completes. One more task stands for time 0."""
    arrays, ticks, least = problem.arrays, problem.shop.ticks, shared.least_gaps(problem).tolist()
    if not all(least):  # equal ends would not tell the order
        refuse(_NAME, "two jobs that complete at the same time")
    gap = np.where(arrays.allowed, problem.separation, 2 * ticks.horizon + 1).tolist()
    machine = model.add_machine(no_idle=not problem.features & {*HELD_BACK, "idle"})
    tasks = []
    for job, end, fixed in zip(jobs, arrays.earliest.tolist(), ticks.fixed_start, strict=True):
        pinned = {"latest_end": end} if fixed >= 0 else {}
        tasks.append(model.add_task(job, earliest_end=end, **pinned))
    tasks.append(model.add_task(latest_start=0))
    for i, task in enumerate(tasks):
        model.add_mode(task, machine, [*least, 0][i])
        for j in range(problem.n):
            if i != j:
                model.add_setup_time(machine, task, tasks[j], gap[i][j] - least[j])
    for earlier, later in arrays.precedences.tolist():
        model.add_end_before_start(tasks[earlier], tasks[later])
    return np.arange(problem.n)[:, None]
