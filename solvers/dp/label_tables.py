"""What the labels' kernel looks up, prepared from the problem and its relaxations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.solvers.dp.dominance import Rest
from nowait.solvers.dp.labels import Outlook, Rules
from nowait.solvers.dp.network import BEST
from nowait.solvers.dp.relaxation import Relaxation
from nowait.solvers.dp.set_sums import as_words, sum_table
from nowait.solvers.dp.windows import Windows

_HASTE = 0.001  # of one step of the objective, over the whole horizon


def label_outlook(bounds: list[Relaxation], end: int) -> Outlook:
    """`bounds` has the objective's relaxation, and then the guards'."""
    main = bounds[0]
    weights = np.eye(len(main.weights) + 1)[[bound.column for bound in bounds], :-1]
    weights[0], drift = main.weights, main.prices.drift.sum(axis=1)
    sums = np.stack([bound.prizes for bound in bounds] + [drift] * bool(len(main.pairs)))
    return Outlook(
        main.prices,
        main.ahead[:, BEST].copy(),
        np.stack([bound.beyond() for bound in bounds]),
        sum_table(sums[:, :-1]),
        np.ascontiguousarray(weights),
        drift,
        main.constant,
        _HASTE / (end + 1),
        earned=np.zeros(len(sums)),
    )


def scratch(n: int) -> dict[str, Any]:
    """The scratch fields of `Rules`."""
    sizes = {"absent": (n + 63) // 64, "pending": n + 1, "arcs": n + 1, "heads": n + 2}
    whole = {name: apart(np.zeros(size, dtype=np.int64)) for name, size in sizes.items()}
    return whole | {"paths": apart(np.zeros(n + 1))}


def apart(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that shares no cache line with another thread's."""
    return np.pad(array, 16)[16:-16]


def label_rules(problem: Problem, windows: Windows) -> tuple[Rules, Rest]:
    arrays, n, breaks = problem.arrays, problem.n, "breaks" in problem.features
    dated = arrays.latest < problem.shop.ticks.horizon
    urgent = np.argsort(arrays.latest, kind="stable")[: dated.sum()]
    keys = np.random.default_rng(0).integers(2**62, size=(2, n + 1))
    keys[1] = keys[1] // (n + 1) * (n + 1) + np.arange(n + 1)  # distinct, not just likely to be
    keys[1, :n] = keys[1, windows.as_last]
    entered = np.abs(arrays.arc_costs).max(axis=1)[:, arrays.group] > 0
    involved = arrays.rates[..., : FIXED + 1].any(axis=2) | entered[:, :n] | entered[:, n:]

    may_wait = bool(problem.features & {"releases", "fixed starts", "breaks"})
    early = arrays.rates[..., FLOW] - arrays.rates[..., EARLY]
    late, due = arrays.rates[0, :, FLOW] + arrays.rates[0, :, TARDY], arrays.rates[0, :, DUE]
    before_due, after_due = np.minimum([early[0], late], 0 if may_wait else UNLIMITED)
    dates = np.unique(due[before_due != after_due])
    rules = Rules(
        closes=windows.closes,
        needs=as_words(windows.before.T),
        gives_way=windows.gives_way,
        rank=windows.rank,
        first_give=np.where(windows.before.T, UNLIMITED, windows.gives_way).min(axis=1),
        urgent=urgent,
        distance=windows.distance,
        least_gap=windows.least_gap,
        involved=as_words(involved),
        keys=keys,
        slopes=sum_table(
            np.vstack([before_due, after_due - before_due, late, -early[1:].clip(max=0)])
        ),
        dates=dates,
        overdue=as_words(due <= np.append(-UNLIMITED, dates)[:, None]),
        own=as_words(np.arange(n + 1)[None] < n)[0],
        may_wait=may_wait,
        **scratch(n),
    )
    limited = len(urgent) or len(arrays.limits) > 1
    later_is_valid = not (limited or breaks or arrays.idle or arrays.rates[..., LATE].any())
    fall = np.zeros(len(arrays.limits), dtype=np.int64)
    return rules, Rest(fall, breaks, later_is_valid, max(int(windows.closes.max()), 0))
