"""What the labels' kernel looks up, prepared from the problem and its relaxations."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.arrays.costs import DUE, EARLY, FIXED, FLOW, LATE, TARDY
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.problem import Problem
from nowait.solvers.dp.dominance import DominanceRules
from nowait.solvers.dp.labels import CostToGo, ExtensionRules
from nowait.solvers.dp.network import BEST
from nowait.solvers.dp.relaxation import Relaxation
from nowait.solvers.dp.set_sums import as_words, sum_table
from nowait.solvers.dp.windows import Windows

_TIE_BREAK = 0.001  # of one step of the objective, over the whole horizon


def cost_to_go(relaxations: list[Relaxation], end: int) -> CostToGo:
    """`relaxations` has the objective's relaxation, and then those of the constraints."""
    main = relaxations[0]
    columns = np.array([one.column for one in relaxations])
    weights = (columns[:, None] == np.arange(len(main.weights))).astype(float)
    weights[0] = main.weights
    clock_rates = main.costs.clock_rates.sum(axis=1)
    by_job = [one.job_multipliers for one in relaxations]
    if len(main.pairs):
        by_job.append(clock_rates)
    return CostToGo(
        costs=main.costs,
        to_sink=main.to_sink[:, BEST].copy(),
        after_node=np.stack([one.after_node() for one in relaxations]),
        job_multipliers=sum_table(np.stack(by_job)[:, :-1]),
        weights=weights,
        clock_rates=clock_rates,
        constant=main.constant,
        tie_break=_TIE_BREAK / (end + 1),
        collected=np.zeros(len(by_job)),
    )


def scratch(n: int) -> dict[str, Any]:
    """The scratch fields of `ExtensionRules`."""
    sizes = {"absent": (n + 63) // 64, "pending": n + 1, "arcs": n + 1, "heads": n + 2}
    whole = {name: unshared(np.zeros(size, dtype=np.int64)) for name, size in sizes.items()}
    return whole | {"paths": unshared(np.zeros(n + 1))}


def unshared(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that shares no cache line with another thread's."""
    return np.pad(array, 16)[16:-16]


def _hash_keys(as_last: Ints) -> Ints:
    """Zobrist keys: [0, job] for a job in the set, and [1, job] for the kind of the last job."""
    n = len(as_last)
    keys = np.random.default_rng(0).integers(2**62, size=(2, n + 1))
    keys[1] = keys[1] // (n + 1) * (n + 1) + np.arange(n + 1)  # distinct, not just likely to be
    keys[1, :n] = keys[1, as_last]
    return keys


def label_rules(problem: Problem, windows: Windows) -> tuple[ExtensionRules, DominanceRules]:
    """The tables that depend on the windows alone, and so serve every beam."""
    arrays, n, breaks = problem.arrays, problem.n, "breaks" in problem.features
    dated = arrays.latest < problem.shop.ticks.horizon
    urgent = np.argsort(arrays.latest, kind="stable")[: dated.sum()]
    entered = np.abs(arrays.arc_costs).max(axis=1)[:, arrays.group] > 0
    involved = arrays.rates[..., : FIXED + 1].any(axis=2) | entered[:, :n] | entered[:, n:]

    may_wait = bool(problem.features & {"releases", "fixed starts", "breaks"})
    early = arrays.rates[..., FLOW] - arrays.rates[..., EARLY]
    late, due = arrays.rates[0, :, FLOW] + arrays.rates[0, :, TARDY], arrays.rates[0, :, DUE]
    before_due, after_due = np.minimum([early[0], late], 0 if may_wait else UNLIMITED)
    dates = np.unique(due[before_due != after_due])
    cap_gains = -early[1:].clip(max=0)
    slopes = np.vstack([before_due, after_due - before_due, late, cap_gains])
    rules = ExtensionRules(
        closes=windows.closes,
        needs=as_words(windows.before.T),
        gives_way=windows.gives_way,
        rank=windows.rank,
        first_gives_way=np.where(windows.before.T, UNLIMITED, windows.gives_way).min(axis=1),
        urgent=urgent,
        distance=windows.distance,
        least_separation=windows.least_gap,
        involved=as_words(involved),
        keys=_hash_keys(windows.as_last),
        slopes=sum_table(slopes),
        dates=dates,
        overdue=as_words(due <= np.append(-UNLIMITED, dates)[:, None]),
        own=as_words(np.arange(n + 1)[None] < n)[0],
        may_wait=may_wait,
        **scratch(n),
    )
    limited = len(urgent) or len(arrays.limits) > 1
    later_is_valid = not (limited or breaks or arrays.idle or arrays.rates[..., LATE].any())
    cap_gain = np.zeros(len(arrays.limits), dtype=np.int64)
    return rules, DominanceRules(
        cap_gain, breaks, later_is_valid, max(int(windows.closes.max()), 0)
    )
