"""The branch and bound of Schaller and Valente (2020) for earliness and tardiness, section 4.

It is depth first, and takes the child with the least bound first. The shop is seen as one machine
whose setups are the offsets, so real setups need no change, but release dates would.
"""

from nowait.problem.arrays.costs import Arrays
from nowait.problem.errors import unknown_name
from nowait.problem.exact import Ints
from nowait.problem.running.compiled import lean_kernel, shared
from nowait.problem.running.search import Search
from nowait.solvers.papers.bnb_sv_bounds import Machine, bound_rest, first_machine
from nowait.solvers.papers.bnb_sv_dominance import is_dominated
from nowait.solvers.papers.tree import (
    EXHAUSTED,
    FOUND,
    NODES,
    PAUSED,
    PrefixTree,
    descend,
    explore,
    extend,
    least_reach,
    misses_deadline,
    new_tree,
    prefix_cost,
    push,
    spare_bytes,
)

_APPROACHES = {"1": (True, False), "2": (False, True), "both": (True, True)}
_NODES_PER_CALL = 20_000


def run(search: Search, *, approach: str = "both", dominance: bool = True) -> None:
    """`approach` is 1, 2 or both (section 4.1). `dominance` makes this BBD rather than BBD'."""
    if str(approach) not in _APPROACHES:
        raise unknown_name("approach", approach, _APPROACHES)
    memory = spare_bytes(search, 2)
    if memory is None:
        return
    problem, flag = search.problem, search.budget.flag
    arrays, machine = problem.arrays, first_machine(problem, *_APPROACHES[str(approach)], memory)
    tree = new_tree(arrays, machine.by_date)
    reach = least_reach(arrays.separation, problem.shop.has_setups)

    def step() -> int:
        return walk(arrays, tree, machine, reach, dominance, search.upper, flag, _NODES_PER_CALL)

    explore(search, tree, step)
    if search.best is None:  # a large shop may be stopped before its first dive ends
        search.offer(machine.by_date)


@lean_kernel
def walk(
    arrays: Arrays,
    tree: PrefixTree,
    machine: Machine,
    reach: Ints,
    dominance: bool,
    cutoff: int,
    flag: Ints,
    quota: int,
) -> int:
    """Expand up to `quota` nodes, or until an order below `cutoff` is found."""
    n = len(tree.left)
    for _ in range(quota):
        depth, inherited = descend(arrays, tree, cutoff)
        if depth < 0 or depth == n:
            return FOUND if depth == n else EXHAUSTED
        if misses_deadline(arrays, tree, depth, reach):
            continue
        for index in range(n - depth - 1, -1, -1):
            job = tree.left[index]
            tree.counts[NODES] += 1
            if not extend(arrays, tree, depth, job):
                continue
            bound = prefix_cost(arrays, tree, depth + 1)
            if bound < cutoff and not shared(flag):
                bound += bound_rest(machine, tree, depth + 1)
                if bound < cutoff and dominance and is_dominated(arrays, machine, tree, depth + 1):
                    continue
            if bound < cutoff:
                push(tree, depth + 1, job, max(bound, inherited), True)
        if shared(flag):
            break
    return PAUSED
