"""Compiling ahead of time. Small shops are solved to learn which types each kernel is called with.

A test fails if some kernel is never reached from here.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from nowait.data.generators import generate
from nowait.heuristics.placing.annealing import advance
from nowait.heuristics.placing.order_search import OrderSearch
from nowait.heuristics.refilling.shift_search import ShiftSearch
from nowait.problem.arrays.cost_pieces import fill_free_until
from nowait.problem.arrays.flexible import flexible_arrays
from nowait.problem.arrays.shifts import cut_into_shifts
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.running.search import Search
from nowait.problem.running.tiers.tiering import collecting
from nowait.problem.running.tiers.workers import Task, workers
from nowait.problem.shop.instance import Instance
from nowait.solvers.atsp.precedence_cuts import required_paths, violated_paths
from nowait.solvers.atsp.tours import GeneticAlgorithm
from nowait.solvers.bounds.cycle_cover import cheapest_cover
from nowait.solvers.bounds.large import raise_large_bound
from nowait.solvers.dp.cold_start import rehearse_network
from nowait.solvers.dp.tightening import Tightening
from nowait.solvers.dp.windows import find_windows
from nowait.solvers.flexible.lagrangian import lagrangian_bounds
from nowait.solvers.flexible.loads import LoadBounds
from nowait.solvers.fronts.neighbours import Neighbours
from nowait.solvers.fronts.tradeoff import Tradeoff
from nowait.solvers.methods.built_in import METHODS
from nowait.solvers.methods.running import run_method
from nowait.solvers.shifts.columns import ShiftDuals
from nowait.solvers.shifts.pricing import Pricer, time_grid

_POLL_SECONDS = 0.1


def compile_all(progress: Callable[[int, int], None]) -> int:
    """Fill the cache on every core, and return the number of kernels.

    `progress` is told how many are done, and how many have been found so far.
    """
    tasks: list[Task] = []

    def report() -> None:
        progress(sum(task.done.is_set() for task in tasks), len(tasks))

    with collecting(tasks.append):
        for rehearse in rehearsals():
            budget = Budget(None)
            budget.supervise(rehearse, report)
            if budget.interrupted:
                raise KeyboardInterrupt
    while workers.load:
        report()
        time.sleep(_POLL_SECONDS)
    for task in tasks:
        task.finish()
    report()
    return len(tasks)


def rehearsals() -> Iterator[Callable[[], Any]]:
    """Those with the slowest kernels come first, so that the workers end together."""
    dated, times = generate("weighted", 5, 3), generate("uniform", 4, 3).ticks.times
    line = Instance(times, stations=[1, 2, 1])
    yield partial(_solve, dated, "tardiness", "ils", iterations=2)
    yield partial(_solve, line, "completion", "ils", iterations=60)
    yield partial(_solve, generate("weighted", 8, 3), "tardiness", "dp", local_search=False)
    yield partial(_neighbours, dated)
    for row in METHODS:
        if row.kind in ("exact", "heuristic") and row.name != "ils":
            objective = "tardiness" if "tardiness" in row.terms else "makespan"
            yield partial(_solve, dated, objective, row.name)
    yield partial(_solve, Instance(times, max_wait=[5, 5, 0]), "makespan", "ils", iterations=5)
    yield partial(_solve, dated, "earliness+tardiness", "dp", idle=True, local_search=False)
    yield partial(_solve, generate("plant", 8, 3), "tardiness", "dp", local_search=False)
    yield partial(_solve, generate("uniform", 12, 10), "makespan", "atsp")
    # The rest is what a small shop is solved without.
    yield partial(_large_line, line)
    yield partial(_large_sums, generate("uniform", 12, 10))
    yield partial(_large_tours, dated)
    yield partial(_week, generate("week", 4, 2))
    yield partial(_idle_under_cap, dated)


def _solve(shop: Instance, objective: str, method: str, idle: bool = False, **options: Any) -> None:
    problem = Problem(shop, objective, idle=idle)
    start = "none" if method.startswith(("enum", "bnb")) else None
    run_method(problem, Budget(None, 1), method=method, start=start, options=options)


def _search(shop: Instance, objective: str) -> Search:
    return Search(Problem(shop, objective), Budget(None, 1))


def _neighbours(shop: Instance) -> None:
    tradeoff = Tradeoff(shop, ("tardiness", "completion"), {}, idle=False)
    front = np.zeros((0, 2), dtype=np.int64)
    Neighbours(tradeoff).nondominated(np.arange(shop.n), 0, front, Budget().flag)


def _idle_under_cap(shop: Instance) -> None:
    order = np.arange(shop.n)
    cap = int(Problem(shop).completions(order).sum())
    problem = Problem(shop, "earliness+tardiness", {"completion": cap}, idle=True)
    run_method(problem, Budget(None, 1), method="dp", options={"local_search": False})
    fill_free_until(Problem(shop.replace(breaks=[(None, 0, 1)])).arrays, order, order, order.copy())


def _large_line(shop: Instance) -> None:
    search = _search(shop, "completion")
    arrays = flexible_arrays(search.problem)
    next(lagrangian_bounds(LoadBounds(arrays, shop.ticks), shop.ticks.horizon, UNLIMITED))
    orders = OrderSearch(search, arrays, mirrored=False, seed=0)
    advance(arrays, orders.table, orders.state, orders.setting, 0, 1)


def _week(shop: Instance) -> None:
    search, order = _search(shop, "completion"), np.arange(shop.n)
    search.offer(order)
    shifts = cut_into_shifts(search.problem, order)
    assert shifts is not None
    grid = time_grid(search.problem, shifts)
    assert grid is not None
    ShiftSearch(search, shifts, 0).run(5, search.budget)
    pricer, free = (
        Pricer(search.problem, shifts, grid, search.budget, 0),
        np.zeros(len(shifts.member)),
    )
    prices = ShiftDuals(
        0, np.full(shop.n, 200.0), free, free, np.zeros(0), np.zeros((shop.n, 0), dtype=np.int64)
    )
    pricer.improve(prices, pricer.label(prices).columns[:1], 2)


def _large_sums(shop: Instance) -> None:
    search = _search(shop, "completion")
    problem, budget = search.problem, search.budget
    search.offer(np.arange(shop.n))
    cover = cheapest_cover(problem.separation, budget)
    windows = find_windows(problem, search.upper, budget)
    rehearse_network(Tightening(search, windows, cover, budget))
    search = _search(shop.subset(shop.jobs[:4]), "completion")
    raise_large_bound(search, cheapest_cover(search.problem.separation, budget), budget)


def _large_tours(shop: Instance) -> None:
    search, stops = _search(shop, "makespan"), np.arange(shop.n + 1)
    cost = search.problem.separation.copy()
    np.fill_diagonal(cost, cost.sum())
    GeneticAlgorithm(search, cost, 0, 0).evolve(search.budget)
    paths = required_paths(np.eye(shop.n, k=1, dtype=np.bool_))
    violated_paths(paths, stops, np.roll(stops, 1), np.ones(len(stops)))
