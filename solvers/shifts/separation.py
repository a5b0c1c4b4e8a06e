"""Rows that the master's solution breaks: subset-row cuts, and precedences between shifts."""

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.solvers.shifts.master import Inequalities, Master

_LEAST_VIOLATION = 0.05
_CUTS_PER_JOB = 4  # in one round


def subset_rows(master: Master, jobs: Ints, most: int) -> Inequalities:
    """Of three jobs, at most one shift has two or more (Jepsen, Petersen, Spoorendonk and Pisinger
    2008). These are the triples of `jobs` for which the solution is furthest from that."""
    used = np.flatnonzero((master.amounts > 1e-6) & (master.amounts < 1 - 1e-6))
    held = master.members(master.columns[used])[:, jobs].astype(np.float32)
    weighted = held * master.amounts[used, None].astype(np.float32)
    together, found = weighted.T @ held, []
    for first in range(len(jobs) - 2):
        own, rest = held[:, first] > 0, slice(first + 1, None)
        total = together[rest, rest] - 2 * weighted[own, rest].T @ held[own, rest]
        total += together[first, rest] + together[first, rest, None]
        second, third = np.nonzero(np.triu(total > 1 + _LEAST_VIOLATION, 1))
        triples = [np.full(len(second), first), second + first + 1, third + first + 1]
        found.append(np.column_stack([*triples, total[second, third]]))
    ranked = np.vstack([np.zeros((0, 4)), *found])
    ranked = ranked[np.argsort(-ranked[:, 3], kind="stable")[: 100 * most], :3].astype(np.int64)
    uses = [0] * master.n
    chosen: list[list[int]] = []
    for triple in jobs[ranked].tolist():
        if len(chosen) < most and max(uses[job] for job in triple) < _CUTS_PER_JOB:
            chosen.append(triple)
            for job in triple:
                uses[job] += 1
    within = np.zeros((len(chosen), *master.allowed.shape), dtype=np.bool_)
    for row, triple in zip(within, chosen, strict=True):
        row[:, triple] = True
    return Inequalities.of(within, limit=1, divisor=2)


def precedence_rows(shares: Floats, precedences: Ints, most: int) -> Inequalities:
    """Each of `precedences` is (i, j, s): if job j is in shift s or a later one, i is in none after
    it. So for any shift, it cannot be that j is from s up to there and i is beyond."""
    earlier, later, since = precedences.T
    shift, through = np.arange(len(shares))[:, None], shares.cumsum(axis=0)
    total = (shares[:, later] * (shift >= since)).cumsum(axis=0) + (through[-1] - through)[
        :, earlier
    ]
    worst = total.max(axis=0)
    chosen = np.argsort(-worst, kind="stable")[: min(most, (worst > 1 + _LEAST_VIOLATION).sum())]
    within = np.zeros((len(chosen), *shares.shape), dtype=np.bool_)
    for row, pair in zip(within, chosen.tolist(), strict=True):
        last = total[:, pair].argmax()
        row[since[pair] : last + 1, later[pair]] = row[last + 1 :, earlier[pair]] = True
    return Inequalities.of(within, limit=1)
