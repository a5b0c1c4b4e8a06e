"""The two enumerations that Ying, Lu and Lin (2018) compare with their models.

They were made for makespan with hard due dates. As a prefix only gains cost, they hold for any
objective and caps too, with the prefix's own cost as the bound.
"""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, Arrays
from nowait.problem.errors import InputError
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.budget import Budget
from nowait.problem.running.compiled import lean_kernel, shared
from nowait.problem.running.search import Search
from nowait.solvers.papers.tree import (
    EXHAUSTED,
    FOUND,
    NODES,
    PAUSED,
    TIME,
    PrefixTree,
    descend,
    explore,
    extend,
    least_reach,
    least_separations,
    misses_deadline,
    new_tree,
    prefix_cost,
    push,
    spare_bytes,
)

_NODES_PER_CALL = 200_000


class Lookups(NamedTuple):
    """What the jobs outside a prefix must still take."""

    reach: Ints  # see `least_reach`
    table: Ints  # [r]: the least time for any r more jobs (Lemma 3)
    entry: Ints  # [job]: the least time that this job adds
    last_deadline: int


def run_sb(search: Search) -> None:
    """Samarghandi and Behroozi's enumeration: depth first through the (job, position) grid.

    A reconstruction, as their paper was not available. It drops a prefix that misses a deadline,
    can no longer meet one, or already costs as much as the best order.
    """
    if spare_bytes(search, 0) is not None:
        arrays, zeros = search.problem.arrays, np.zeros(search.problem.n + 1, dtype=np.int64)
        reach = least_reach(arrays.separation, search.problem.shop.has_setups)
        _enumerate(search, new_tree(arrays), Lookups(reach, zeros, zeros, UNLIMITED))


def run_yll(search: Search, *, urgent: int = 7, lookup_only: bool = False) -> None:
    """The two-phase enumeration. A reconstruction from the paper's observations and lemmas.

    Phase 1 enumerates `urgent` jobs at a time, by deadline, for a first order. Phase 2 is the
    full search. `lookup_only` keeps Lemma 3 to the paper's one table, made from all jobs; by
    default it also sums over the very jobs that are left.
    """
    if not 1 <= urgent <= 12:
        raise InputError(f"option urgent: expected a number of jobs from 1 to 12, not {urgent}")
    if spare_bytes(search, 0) is None:
        return
    arrays, setups = search.problem.arrays, search.problem.shop.has_setups
    search.stats["nodes"] = 0
    if fails_corollaries(arrays):
        search.prove()
        return
    first, feasible, search.stats["nodes"] = first_phase(arrays, setups, urgent, search.budget)
    search.stats["first_phase_nodes"] = search.stats["nodes"]
    if not feasible:
        search.prove()
        return
    search.offer(first)
    # Observation 1: a search that is cut short stays near the order it began with.
    tree = new_tree(arrays, first if search.best is None else search.best)
    tree.counts[NODES] = search.stats["nodes"]
    _enumerate(search, tree, lemma_lookups(arrays, setups, lookup_only))


def lemma_lookups(arrays: Arrays, setups: bool, lookup_only: bool = False) -> Lookups:
    smallest = np.sort(least_separations(arrays.separation, axis=1)[:-1])[:-1]
    entry = least_separations(arrays.separation, axis=0)
    return Lookups(
        least_reach(arrays.separation, setups),
        np.append(0, smallest.cumsum()),
        np.zeros_like(entry) if lookup_only else entry,
        int(arrays.latest.max()),
    )


def fails_corollaries(arrays: Arrays) -> bool:
    """Corollary 1: a job alone is late. Corollary 2: no k jobs fit before the k-th deadline."""
    soonest = arrays.separation[-1, :-1].min() + lemma_lookups(arrays, setups=False).table
    return bool((arrays.earliest > arrays.latest).any() or (soonest > np.sort(arrays.latest)).any())


def first_phase(arrays: Arrays, setups: bool, size: int, budget: Budget) -> tuple[Ints, bool, int]:
    """Observation 2. Returns an order, False if no order can meet the deadlines, and the nodes."""
    order = np.lexsort((arrays.rates[0, :, DUE], arrays.latest))
    last, time, nodes = len(order), 0, 0
    for begin in range(0, len(order), size):
        jobs = order[begin : begin + size]
        block = _after(arrays, jobs, last, time)
        tree, lookups = new_tree(block), lemma_lookups(block, setups)
        cutoff, best, outcome = np.full(1, UNLIMITED), jobs, PAUSED
        while outcome != EXHAUSTED and not budget.expired():
            outcome = walk(block, tree, lookups, cutoff, budget.flag, _NODES_PER_CALL)
            if outcome == FOUND:
                best = jobs[tree.order[:-1]]
        nodes += int(tree.counts[NODES])
        if outcome != EXHAUSTED:
            break
        # Other jobs only delay the most urgent ones, unless they save them a setup.
        if cutoff[0] == UNLIMITED and begin == 0 and not setups:
            return order, False, nodes
        jobs[:] = best
        for job in jobs.tolist():
            time = max(int(arrays.earliest[job]), time + int(arrays.separation[last, job]))
            last = job
    return order, True, nodes


def _after(arrays: Arrays, jobs: Ints, last: int, time: int) -> Arrays:
    """The problem of ordering `jobs`, without caps, after job `last` has completed at `time`."""
    tails, heads = np.append(jobs, last), np.append(jobs, -1)
    separation = np.ascontiguousarray(arrays.separation[np.ix_(tails, heads)])
    separation[-1, :-1] += time
    return arrays._replace(
        separation=separation,
        earliest=arrays.earliest[jobs],
        latest=arrays.latest[jobs],
        rates=np.ascontiguousarray(arrays.rates[:1, jobs]),
        limits=arrays.limits[:1],
    )


def _enumerate(search: Search, tree: PrefixTree, lookups: Lookups) -> None:
    arrays, flag = search.problem.arrays, search.budget.flag
    explore(
        search,
        tree,
        lambda: walk(arrays, tree, lookups, search.cutoff.copy(), flag, _NODES_PER_CALL),
    )


@lean_kernel
def walk(
    arrays: Arrays, tree: PrefixTree, lookups: Lookups, cutoff: Ints, flag: Ints, quota: int
) -> int:
    """Expand up to `quota` nodes. An order below `cutoff` lowers it, and ends the call."""
    n = len(tree.left)
    for _ in range(quota):
        depth, parent_bound = descend(arrays, tree, cutoff[0])
        if depth < 0:
            return EXHAUSTED
        if depth == n:
            cutoff[0] = parent_bound
            return FOUND
        if not misses_deadline(arrays, tree, depth, lookups.reach):
            entries = 0
            for index in range(n - depth):
                entries += lookups.entry[tree.left[index]]
            tree.counts[NODES] += n - depth
            for index in range(n - depth - 1, -1, -1):
                job = tree.left[index]
                if extend(arrays, tree, depth, job):  # Lemma 2
                    rest = max(lookups.table[n - depth - 1], entries - lookups.entry[job])
                    bound = prefix_cost(arrays, tree, depth + 1) + arrays.makespan_rate * rest
                    in_time = tree.state[depth + 1, TIME] + rest <= lookups.last_deadline
                    if bound < cutoff[0] and in_time:  # Lemma 3
                        push(tree, depth + 1, job, bound, False)
        if shared(flag):
            break
    return PAUSED
