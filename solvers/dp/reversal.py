"""Problems that are easier with time reversed.

Labels grow from the start of the order, and do best where the hard choices come first. A makespan
is decided after the last wait for a release, so a better one is quickest refuted from the end.
The greatest tardiness, reversed, is a makespan with releases, which the prices can bound.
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
from nowait.solvers.dp.subproblem import Settle, Subsearch
from nowait.solvers.dp.windows import Windows

_LATE_WAIT = 0.7  # a wait counts as late within this share of the jobs from the end


def _is_only(problem: Problem, term: str) -> bool:
    small = 8 * problem.n * problem.shop.ticks.horizon < MAX_VALUE
    return (
        small and problem.side_constraints.objective is None and problem.form.terms.keys() == {term}
    )


def _reversed(
    search: Search,
    gap: Ints,
    before: Flags,
    earliest: Ints,
    latest: Ints,
    cutoff: int,
    end: int | None,
) -> Subsearch:
    """The search for a makespan below `cutoff` with the arcs and precedences turned round.

    The shop has one machine, and one more job, which goes last and stands for the start of the
    plan. With `end`, a bound less that many ticks is one for `search`.
    """
    n = len(before)
    after = [(np.flatnonzero(row) + 1).tolist() for row in before]
    shop = Instance(
        np.zeros((n + 1, 1), dtype=np.int64),
        setups=np.ascontiguousarray(gap.T),
        release=earliest,
        deadline=[None if time == UNLIMITED else time for time in latest.tolist()],
        after=[*after, list(range(1, n + 1))],
    )
    problem, step = Problem(shop), int(shop.ticks.unit)
    lift = None if end is None else lambda bound: bound * step - end
    cutoff = min(-(-cutoff // step), problem.measure.ceiling + 1)
    sub = Subsearch(search, problem, cutoff, lift, lambda jobs: jobs[-2::-1])
    if (order := search.start if search.best is None else search.best) is not None:
        sub.start = np.append(order[::-1], n)
    return sub


def refute_from_the_end(
    search: Search, windows: Windows, attempt: Callable[[Search], None]
) -> None:
    """While the best makespan has a late wait, `attempt` to beat it in reverse, or to prove that
    nothing does. Breaks and caps on sums are left out, which can only make that easier."""
    problem, arrays, tried = search.problem, search.problem.arrays, UNLIMITED
    while (order := search.best) is not None and search.upper < tried and not search.settled:
        waits = problem.completions(order) == arrays.earliest[order]
        if not (_is_only(problem, "makespan") and waits[1:][-int(_LATE_WAIT * problem.n) :].any()):
            return
        tried, end = search.upper, search.upper - 1
        gap = np.where(windows.follows, problem.separation, end + 1)
        gap[:, -1] = 0
        earliest, latest = (end - windows.closes).clip(0), end - windows.opens
        sub = _reversed(
            search,
            gap,
            windows.before,
            np.append(earliest, 0),
            np.append(latest, end),
            end + 1,
            None,
        )
        attempt(sub)
        if sub.proven and sub.best is None:
            search.raise_bound(end + 1)


def worst_in_reverse(search: Search, settle: Settle) -> bool:
    """Minimise the greatest tardiness as the makespan of the reversed shop, if that is the same."""
    problem, arrays, n = search.problem, search.problem.arrays, search.problem.n
    if not _is_only(problem, "max-tardiness") or problem.features - {"setups", "precedences"}:
        return False
    due = arrays.rates[0, :, DUE]
    end = max(int(due.max()), 0)
    earliest = np.append(end - due, end)  # the last job keeps the tardiness from going below 0
    before, latest = closure(arrays.precedences, n), np.full(n + 1, UNLIMITED)
    settle(_reversed(search, problem.separation, before, earliest, latest, search.upper + end, end))
    return True
