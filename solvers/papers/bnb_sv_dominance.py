"""Schaller and Valente's dominance conditions 1 to 3 (section 4.2).

The prefix S ends g, h, j, k, and S' ends g, j, h, k. S is dropped if S' is strictly better whatever
follows, so no optimal order is ever lost.
"""

from nowait.problem.arrays.costs import EARLY, Arrays
from nowait.problem.arrays.scoring import job_cost
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import inlined
from nowait.solvers.papers.bnb_sv_bounds import Machine
from nowait.solvers.papers.tree import TIME, TOTALS, PrefixTree


@inlined
def is_dominated(arrays: Arrays, machine: Machine, tree: PrefixTree, depth: int) -> bool:
    """Test the prefix of `depth` jobs, right after `bound_rest` has set its windows."""
    if depth < 3:
        return False
    gain, shift, valid = _exchange(arrays, tree, depth, 0)
    count, dated = len(tree.left) - depth, 0
    for job in machine.rest[:count]:
        dated += machine.dated[job]
    # Condition 1: at worst, every later job moves away from its date.
    gain -= abs(shift) * dated * (machine.early_rate if shift < 0 else machine.tardy_rate)
    if gain <= 0 and shift and dated:  # conditions 2 and 3: some of them must move towards it
        gain += (machine.early_rate + machine.tardy_rate) * _relief(machine, count, dated, shift)
    if gain <= 0 or not valid:
        return False
    # The paper has no deadlines or caps. S' must meet them whenever S does.
    for job in machine.rest[:count]:
        if shift > 0 and arrays.latest[job] != UNLIMITED:
            return False
        for measure in range(1, len(arrays.limits)):
            if shift > 0 or (shift < 0 and arrays.rates[measure, job, EARLY]):
                return False
    for measure in range(1, len(arrays.limits)):
        if _exchange(arrays, tree, depth, measure)[0] < 0:
            return False
    return True


@inlined
def _exchange(arrays: Arrays, tree: PrefixTree, depth: int, measure: int) -> tuple[int, int, bool]:
    """What S' saves of a measure, how much later it completes k, and if its deadlines hold."""
    order, state = tree.order, tree.state
    last, time, valid = order[depth - 4], state[depth - 3, TIME], True
    gain = state[depth, TOTALS + measure] - state[depth - 3, TOTALS + measure]
    for job in (order[depth - 2], order[depth - 3], order[depth - 1]):
        last, time = job, time + arrays.separation[last, job]
        gain -= job_cost(arrays.rates, measure, job, time)
        valid &= time <= arrays.latest[job]
    return gain, time - state[depth, TIME], valid


@inlined
def _relief(machine: Machine, count: int, dated: int, shift: int) -> int:
    """The least total by which `shift` moves the unscheduled jobs towards their dates.

    Pairing dates with positions in EDD order would overcount the tardy jobs. Instead each date
    takes the next position in which it escapes, if there is one, which no order can beat.
    """
    size, escaped, each_alone = abs(shift), 0, 0
    for rank in range(dated):
        if shift < 0:  # LB_ntdy
            date = machine.date[machine.rest[rank]]
            miss, least_miss = machine.soonest[escaped] - date, machine.soonest[0] - date
        else:  # LB_nely
            date = machine.date[machine.rest[dated - 1 - rank]]
            miss = date - machine.latest[count - 1 - escaped]
            least_miss = date - machine.latest[count - 1]
        escaped += miss < size
        each_alone += min(max(least_miss, 0), size)
    return max(size * (dated - escaped), each_alone)
