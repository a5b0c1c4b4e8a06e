"""The tree of prefixes that the enumerations and both branch-and-bound methods walk.

A method's kernel takes the next node with `descend`, and pushes the children it cannot rule out.
All state is in a `PrefixTree`, so a kernel can return to Python and go on later.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import DUE, Arrays
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import inlined
from nowait.problem.running.search import Search

EXHAUSTED, FOUND, PAUSED = range(3)  # why a kernel returned; after FOUND, `order` is complete
TIME, WORST, TOTALS = range(3)  # the state: last completion, largest tardiness, first measure
BOUND, DEPTH, JOB = range(3)  # the columns of the stack
OPEN, NODES, ACTIVE = range(3)  # the counts: rows of the stack, prefixes made, prefixes kept
_FREE_BYTES = 10**6  # too little to count against any memory limit


class PrefixTree(NamedTuple):
    """The current prefix and the open nodes. Row d of `state` holds for the first d jobs."""

    order: Ints  # [position]; order[n], which is also order[-1], is the dummy job
    position: Ints  # [job]: where it was last put
    state: Ints  # [depth, TIME, WORST and then each measure's total]
    ranking: Ints  # the jobs, in the order in which to try them
    left: Ints  # the jobs outside the prefix, by `ranking`
    stack: Ints  # [open node, BOUND..JOB]; each extends the current prefix or a part of it
    counts: Ints


def new_tree(arrays: Arrays, ranking: Ints | None = None) -> PrefixTree:
    """A tree whose only open node is the empty prefix."""
    n = len(arrays.earliest)
    return PrefixTree(
        order=np.full(n + 1, n, dtype=np.int64),
        position=np.zeros(n, dtype=np.int64),
        state=np.zeros((n + 1, TOTALS + len(arrays.limits)), dtype=np.int64),
        ranking=np.arange(n, dtype=np.int64) if ranking is None else np.array(ranking),
        left=np.zeros(n, dtype=np.int64),
        stack=np.zeros((n * (n + 1) // 2, 3), dtype=np.int64),
        counts=np.array([1, 0, 0], dtype=np.int64),
    )


def spare_bytes(search: Search, matrices: int) -> int | None:
    """The memory left after the stack, the separations and a method's own job-by-job `matrices`.

    None, with a note to the user, if the memory limit does not cover those.
    """
    needed = (12 + 8 * (1 + matrices)) * search.problem.n**2
    if needed > max(search.budget.memory_bytes, _FREE_BYTES):
        search.notes.append(f"The search was skipped: it needs {needed / 1e9:.2g} GB of memory.")
        return None
    return max(0, search.budget.memory_bytes - needed)


def explore(
    search: Search,
    tree: PrefixTree,
    step: Callable[[], int],
    queued: Callable[[], int] | None = None,
) -> None:
    """Call a kernel through `step` until the tree is exhausted or the budget is spent.

    `queued` gives the least bound among open nodes that are kept outside the stack.
    """
    while True:
        outcome = step()
        search.stats["nodes"] = int(tree.counts[NODES])
        if outcome == FOUND:
            search.offer(tree.order[:-1])
        stopped = search.budget.expired()
        if outcome != FOUND or stopped:
            stacked = int(tree.stack[: tree.counts[OPEN], BOUND].min(initial=UNLIMITED))
            search.raise_bound(min(stacked, queued()) if queued else stacked)
        if stopped or outcome == EXHAUSTED or search.proven:
            return


@inlined
def extend(arrays: Arrays, tree: PrefixTree, depth: int, job: int) -> bool:
    """Put `job` after the first `depth` jobs, and say whether its deadline and the caps hold."""
    state = tree.state
    time = max(
        arrays.earliest[job], state[depth, TIME] + arrays.separation[tree.order[depth - 1], job]
    )
    tree.order[depth], tree.position[job] = job, depth
    state[depth + 1, TIME] = time
    state[depth + 1, WORST] = max(state[depth, WORST], time - arrays.rates[0, job, DUE])
    valid = time <= arrays.latest[job]
    for measure in range(len(arrays.limits)):
        total = state[depth, TOTALS + measure] + job_cost(arrays.rates, measure, job, time)
        state[depth + 1, TOTALS + measure] = total
        valid &= total <= arrays.limits[measure]  # no job's cost is negative
    return bool(valid)


@inlined
def prefix_cost(arrays: Arrays, tree: PrefixTree, depth: int) -> int:
    """The objective of the first `depth` jobs alone. No completion of them costs less."""
    return (
        tree.state[depth, TOTALS]
        + arrays.makespan_rate * tree.state[depth, TIME]
        + arrays.max_tardiness_rate * tree.state[depth, WORST]
    )


@inlined
def list_left(tree: PrefixTree, depth: int, left: Ints) -> None:
    """Fill `left` with the jobs that are not among the first `depth`."""
    count = 0
    for job in tree.ranking:
        at = tree.position[job]
        if at >= depth or tree.order[at] != job:
            left[count] = job
            count += 1


@inlined
def descend(arrays: Arrays, tree: PrefixTree, cutoff: int) -> tuple[int, int]:
    """Make the top open node below `cutoff` the prefix. Returns (depth, bound), or depth -1."""
    while tree.counts[OPEN]:
        tree.counts[OPEN] -= 1
        top = tree.counts[OPEN]
        bound, depth = tree.stack[top, BOUND], tree.stack[top, DEPTH]
        if bound < cutoff:
            if depth:
                extend(arrays, tree, depth - 1, tree.stack[top, JOB])
            list_left(tree, depth, tree.left)
            return depth, bound
    return -1, 0


@inlined
def push(tree: PrefixTree, depth: int, job: int, bound: int, sort: bool) -> None:
    """Open the node with `job` as its `depth`-th. With `sort`, the best sibling stays on top."""
    stack, row = tree.stack, tree.counts[OPEN]
    stack[row, DEPTH] = depth
    while sort and row and stack[row - 1, DEPTH] == depth and stack[row - 1, BOUND] < bound:
        stack[row, BOUND], stack[row, JOB] = stack[row - 1, BOUND], stack[row - 1, JOB]
        row -= 1
    stack[row, BOUND], stack[row, JOB] = bound, job
    tree.counts[OPEN] += 1


@inlined
def misses_deadline(arrays: Arrays, tree: PrefixTree, depth: int, reach: Ints) -> bool:
    """Whether a job in `tree.left` is already too late. See `least_reach` for `reach`."""
    last = min(tree.order[depth - 1], len(reach) - 1)
    for index in range(len(tree.left) - depth):
        job = tree.left[index]
        if tree.state[depth, TIME] + reach[last, job] > arrays.latest[job]:
            return True
    return False


def least_separations(separation: Ints, axis: int) -> Ints:
    """The least separation into each job (axis 0), or out of each job and the dummy (axis 1)."""
    others = ~np.eye(len(separation), len(separation) - 1, dtype=bool)
    return np.asarray(separation[:, :-1].min(axis=axis, where=others, initial=UNLIMITED))


def least_reach(separation: Ints, setups: bool) -> Ints:
    """reach[i, j]: the least time between the completions of i and j, with any jobs between.

    Without setups, the triangle inequality makes that the separation. With them, one row of the
    result holds for all i.
    """
    return least_separations(separation, axis=0)[None, :] if setups else separation
