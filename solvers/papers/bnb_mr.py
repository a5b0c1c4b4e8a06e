"""The best-first branch and bound of Madhushini and Rajendran (2020), section 3.

A node's bound is the cost of its prefix plus an assignment of the other jobs to the open positions.
Once the queue has filled the memory, each node taken from it is finished depth first.
"""

from typing import NamedTuple

import numpy as np

from nowait.heuristics.papers.adapted import neh
from nowait.heuristics.papers.insertion import insertion_descent, workspace
from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY, Arrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, lean_kernel, shared
from nowait.problem.running.search import Search
from nowait.solvers.papers import node_queue
from nowait.solvers.papers.assignment import SCRATCH_ROWS, assignment_bound
from nowait.solvers.papers.bnb_mr_windows import WindowData, new_windows, set_windows
from nowait.solvers.papers.node_queue import POOLED, QUEUED, Queue, enqueue_children, take_best
from nowait.solvers.papers.tree import (
    ACTIVE,
    EXHAUSTED,
    FOUND,
    NODES,
    OPEN,
    PAUSED,
    TIME,
    TOTALS,
    WORST,
    PrefixTree,
    descend,
    explore,
    extend,
    list_left,
    new_tree,
    prefix_cost,
    push,
    spare_bytes,
)

_HEURISTIC_SHARE = 0.2  # of the time left
_CHILDREN_PER_CALL = 10_000
_STEPS_PER_CALL = 30_000_000  # a child's bound takes n**3; the bound is reported between calls


class BoundData(NamedTuple):
    """What the bound works with."""

    shop: WindowData
    cost: Ints  # [slot, open position]
    scratch: Ints
    earliness: bool  # without it, UBC is not needed
    flag: Ints


def run(search: Search, *, heuristic: bool = True) -> None:
    """`heuristic` begins with an upper bound from NEH and insertion descent, beside any start."""
    memory = spare_bytes(search, 4)
    if memory is None:
        return
    if heuristic:
        _offer_upper_bound(search)
    arrays, n = search.problem.arrays, search.problem.n
    tree, queue, bound_data = new_tree(arrays), node_queue.empty_queue(), new_bound_data(search)
    quota = 1 + min(_CHILDREN_PER_CALL // n, _STEPS_PER_CALL // n**4)
    above_all = search.problem.measure.ceiling + 1

    def step() -> int:
        node_queue.make_room(queue, (quota + 1) * n, memory)
        outcome = walk(arrays, tree, queue, bound_data, min(search.upper, above_all), quota)
        search.stats["active_nodes"] = int(tree.counts[ACTIVE])
        search.stats["depth_first"] = bool(queue.counts[POOLED] + n > len(queue.pool))
        return outcome

    explore(search, tree, step, lambda: node_queue.least_bound(queue))


def new_bound_data(search: Search) -> BoundData:
    problem, n = search.problem, search.problem.n
    cost, scratch = (np.zeros(shape, dtype=np.int64) for shape in ((n, n), (SCRATCH_ROWS, n + 1)))
    earliness = bool(problem.arrays.rates[..., EARLY].any())
    return BoundData(new_windows(problem), cost, scratch, earliness, search.budget.flag)


def _offer_upper_bound(search: Search) -> None:
    problem, budget = search.problem, search.budget
    trial = Search(problem, budget.child(_HEURISTIC_SHARE * budget.remaining()))
    with trial.budget.phase():
        work = workspace(problem)
        order = neh(trial, work)
        insertion_descent(problem.arrays, order, work, trial.budget.flag)
        search.offer(order)


@lean_kernel
def walk(
    arrays: Arrays, tree: PrefixTree, queue: Queue, bound_data: BoundData, cutoff: int, quota: int
) -> int:
    """Expand up to `quota` nodes, or until an order below `cutoff` is found."""
    n = len(tree.left)
    for _ in range(quota):
        if not tree.counts[OPEN]:
            if not queue.counts[QUEUED] or queue.heap[0, 0] >= cutoff:
                return EXHAUSTED
            take_best(arrays, queue, tree)
        depth, inherited = descend(arrays, tree, cutoff)
        if depth == n:
            return FOUND
        if depth == 0:
            inherited = node_bound(arrays, tree, depth, bound_data, cutoff)
        if depth < 0 or inherited >= cutoff:
            continue
        for job in tree.left[: n - depth]:
            tree.counts[NODES] += 1
            if extend(arrays, tree, depth, job):
                bound = max(inherited, node_bound(arrays, tree, depth + 1, bound_data, cutoff))
                if bound < cutoff:
                    push(tree, depth + 1, job, bound, True)
                    tree.counts[ACTIVE] += 1
        if queue.counts[POOLED] + n <= len(queue.pool):  # false once, false for ever
            enqueue_children(queue, tree)
        if shared(bound_data.flag):
            break
    return PAUSED


@helper
def node_bound(
    arrays: Arrays, tree: PrefixTree, depth: int, bound_data: BoundData, cutoff: int
) -> int:
    """Z(N) for the first `depth` jobs. Once it reaches `cutoff`, it is not worked out further."""
    shop, flag, count = bound_data.shop, bound_data.flag, len(tree.left) - depth
    bound = prefix_cost(arrays, tree, depth)
    if count == 0 or bound >= cutoff or shared(flag):
        return bound
    last, worst = tree.order[depth - 1], tree.state[depth, WORST]
    start = tree.state[depth, TIME] - shop.total[last]
    list_left(tree, depth, shop.rest)
    for side in range(1 + bound_data.earliness):
        set_windows(shop, count, last, start, side == 1, flag)
    if shared(flag):
        return bound
    for slot in range(count):
        worst = max(worst, shop.windows[0, slot, 0] - arrays.rates[0, shop.rest[slot], DUE])
    for measure in range(len(arrays.limits)):
        known = tree.state[depth, TOTALS + measure]
        if measure == 0:
            known += arrays.max_tardiness_rate * worst
        enough = (arrays.limits[measure] + 1 if measure else cutoff) - known
        if enough <= 0:
            return UNLIMITED
        _fill_costs(arrays, measure, count, bound_data, enough)
        rest = assignment_bound(bound_data.cost, count, enough, bound_data.scratch, flag)
        if rest >= enough:
            return UNLIMITED
        if measure == 0:
            bound = max(bound, known + rest)
    return bound


@helper
def _fill_costs(
    arrays: Arrays, measure: int, count: int, bound_data: BoundData, forbidden: int
) -> None:
    """(9), (10) and (15). A position in which the job would miss its deadline costs `forbidden`."""
    for slot, job in enumerate(bound_data.shop.rest[:count]):
        rate, windows = arrays.rates[measure, job], bound_data.shop.windows
        for position in range(count):
            soonest = windows[0, slot, position]
            cost = rate[FLOW] * soonest + rate[FIXED]
            if soonest > rate[DUE]:
                cost += rate[TARDY] * (soonest - rate[DUE]) + rate[LATE]
            cost += rate[EARLY] * max(0, rate[DUE] - windows[1, slot, position])
            if measure == 0 and position == count - 1:
                cost += arrays.makespan_rate * soonest
            bound_data.cost[slot, position] = forbidden if soonest > arrays.latest[job] else cost
