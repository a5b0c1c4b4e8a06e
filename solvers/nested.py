"""Solves that share one budget."""

from typing import Any

from nowait.problem.budget import Budget
from nowait.problem.instance import Instance
from nowait.problem.result import Result
from nowait.solvers.solve import solve


def solve_within(
    budget: Budget, share: float, shop: Instance, objective: str, **arguments: Any
) -> Result:
    """Solve in a `share` of the time left in `budget`. Ctrl-C stops the whole budget."""
    result = solve(
        shop,
        objective,
        time_limit=share * budget.remaining(),
        threads=budget.threads,
        seed=budget.seed,
        memory_limit=budget.memory_limit,
        explain=False,
        **arguments,
    )
    if result.interrupted:
        budget.interrupted = True
        budget.stop()
    return result
