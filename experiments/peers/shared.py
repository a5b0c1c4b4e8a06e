"""What the peers' models have in common."""

import numpy as np

from nowait.problem.errors import CheckError, UnsupportedError
from nowait.problem.exact import Ints
from nowait.problem.problem import Problem
from nowait.problem.search import Search


def require_below(problem: Problem, bits: int, peer: str) -> None:
    """Refuse values that the peer's arithmetic cannot hold exactly."""
    ceilings = [measure.ceiling for measure in (problem.measure, *problem.cap_measures.values())]
    ticks = problem.shop.ticks
    if max(*ceilings, ticks.horizon + int(np.abs(ticks.due).max())) >= 2**bits:
        raise UnsupportedError(f"{peer} cannot handle values of more than {bits} bits")


def least_gaps(problem: Problem) -> Ints:
    """For each job, the least time from the completion before it to its own."""
    gap = problem.gap[:, :-1].copy()
    np.fill_diagonal(gap, gap.max())
    return np.asarray(gap.min(axis=0))


def last_times(problem: Problem) -> Ints:
    """Each job's latest completion: its deadline, or a time that no order exceeds."""
    arrays = problem.arrays
    horizon = min(problem.shop.ticks.horizon, arrays.earliest.max() + arrays.gap.max(axis=0).sum())
    return np.asarray(np.clip(arrays.latest, -1, horizon))


def report_proof(search: Search, claimed: int | None) -> None:
    """Take a peer's optimum, or its word that there is none, if our score of its order agrees."""
    ours = None if search.best is None else search.upper
    if claimed != ours:
        raise CheckError(f"the peer proves the value {claimed}, but its order scores {ours}")
    search.prove()
