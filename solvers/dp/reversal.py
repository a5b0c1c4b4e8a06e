"""Problems that are easier with time reversed.

Labels grow from the start of the order, and do best where the hard choices come first. A makespan
is decided after the last wait for a release, so a better one is quickest refuted from the end.
The greatest tardiness, reversed, is a makespan with releases, which the relaxation can bound.
"""

from collections.abc import Callable

import numpy as np

from nowait.problem.arrays.costs import DUE
from nowait.problem.arrays.sequencing import closure
from nowait.problem.exact import Flags, Ints
from nowait.problem.limits import MAX_VALUE, UNLIMITED
from nowait.problem.problem import Problem
from nowait.problem.running.search import Search
from nowait.problem.shop.instance import Instance
from nowait.solvers.dp.subproblem import Solve, Subsearch, derive
from nowait.solvers.dp.windows import Windows

_LATE_WAIT = 0.7  # a wait counts as late within this share of the jobs from the end


def _is_only(problem: Problem, term: str) -> bool:
    small = 8 * problem.n * problem.shop.ticks.horizon < MAX_VALUE
    return (
        small and problem.side_constraints.objective is None and problem.form.terms.keys() == {term}
    )


def _reversed_problem(
    separation: Ints, before: Flags, earliest: Ints, latest: Ints
) -> Problem | None:
    """The makespan problem with the arcs and precedences turned round, if it can be built.

    Its shop has one machine, and one more job, which goes last and stands for the start of the
    plan. `earliest` and `latest` are the completion windows in reversed time.
    """
    n = len(before)
    successors = [(np.flatnonzero(later) + 1).tolist() for later in before]
    return derive(
        lambda: Problem(
            Instance(
                np.zeros((n + 1, 1), dtype=np.int64),
                setups=np.ascontiguousarray(separation.T),
                release=earliest,
                deadline=[None if time == UNLIMITED else time for time in latest.tolist()],
                after=[*successors, list(range(1, n + 1))],
            )
        )
    )


def _reversed_search(
    search: Search, problem: Problem, cutoff: int, offset: int | None = None
) -> Subsearch:
    """The search of a reversed `problem` for a makespan below `cutoff`, in the ticks of `search`.
    With `offset`, a bound less that many ticks is one for `search`."""
    step = int(problem.shop.ticks.unit)
    convert_bound = None if offset is None else lambda bound: bound * step - offset
    cutoff = min(-(-cutoff // step), problem.measure.ceiling + 1)
    sub = Subsearch(search, problem, cutoff, convert_bound, lambda jobs: jobs[:-1][::-1])
    if (order := search.start if search.best is None else search.best) is not None:
        sub.start = np.append(order[::-1], search.problem.n)
    return sub


def refute_from_the_end(
    search: Search, windows: Windows, attempt: Callable[[Search], None]
) -> None:
    """While the best makespan has a late wait, `attempt` to beat it in reverse, or to prove that
    nothing does. Breaks and caps on sums are left out, which can only make that easier."""
    problem, arrays, tried = search.problem, search.problem.arrays, UNLIMITED
    while (order := search.best) is not None and search.upper < tried and not search.settled:
        waits = problem.completions(order) == arrays.earliest[order]
        late_waits = waits[1:][-int(_LATE_WAIT * problem.n) :]
        if not (_is_only(problem, "makespan") and late_waits.any()):
            return
        tried, end = search.upper, search.upper - 1
        separation = np.where(windows.follows, problem.separation, end + 1)
        separation[:, -1] = 0
        earliest = np.append((end - windows.closes).clip(0), 0)
        latest = np.append(end - windows.opens, end)
        reversed_problem = _reversed_problem(separation, windows.before, earliest, latest)
        if reversed_problem is None:
            return
        sub = _reversed_search(search, reversed_problem, end + 1)
        attempt(sub)
        if sub.proven and sub.best is None:
            search.raise_bound(end + 1)


def minimise_in_reverse(search: Search, solve: Solve) -> bool:
    """Minimise the greatest tardiness as the makespan of the reversed shop. Returns False, having
    done nothing, if that is not the same or cannot be built."""
    problem, arrays, n = search.problem, search.problem.arrays, search.problem.n
    if not _is_only(problem, "max-tardiness") or problem.features - {"setups", "precedences"}:
        return False
    due = arrays.rates[0, :, DUE]
    end = max(int(due.max()), 0)
    earliest = np.append(end - due, end)  # the last job keeps the tardiness from going below 0
    before, latest = closure(arrays.precedences, n), np.full(n + 1, UNLIMITED)
    reversed_problem = _reversed_problem(problem.separation, before, earliest, latest)
    if reversed_problem is None:
        return False
    solve(_reversed_search(search, reversed_problem, search.upper + end, end))
    return True
