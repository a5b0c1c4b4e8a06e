"""Lagrangian relaxation of precedences.

A path does not know which jobs it has visited, so it would run an urgent job before the one that it
must wait for. Each node therefore gets a clock that never falls along an arc. In a valid order the
earlier job of a pair ends by the time that the later begins, and that constraint gets a multiplier.
"""

import numpy as np

from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import lean_kernel
from nowait.solvers.dp.network import BEGINS, ENDS, FROM, Network
from nowait.solvers.dp.windows import Windows

_MOST_PER_JOB = 2


def relaxed_pairs(stated: Ints, windows: Windows) -> Ints:
    """The stated (earlier, later) that no others imply, and that the windows do not ensure."""
    chain = windows.before.astype(np.float32)
    pairs = np.unique(stated, axis=0)
    earlier, later = pairs.T
    overlap = windows.closes[earlier] - windows.opens[later]
    if len(pairs):
        overlap[(chain @ chain)[earlier, later] > 0] = 0
        overlap[windows.before[:, later].sum(axis=0) == len(chain) - 1] = 0  # it can only be last
    return pairs[np.argsort(-overlap)[: min((overlap > 0).sum(), _MOST_PER_JOB * len(chain))]]


def with_clock(network: Network) -> Network:
    """The clock is the time, or on an axis of positions, the position."""
    timed = network._replace(clock=np.zeros((len(network.job), 2)))
    _set_clock(timed)
    return timed


@lean_kernel
def _set_clock(network: Network) -> None:
    clock = network.clock
    for node in range(len(clock)):
        now = clock[node, BEGINS]
        if not network.waits[node]:
            now = clock[node, ENDS] = max(now + 1, network.times[node, FROM])
        for to in network.head[network.first[node] : network.first[node + 1]]:
            clock[to, BEGINS] = max(clock[to, BEGINS], now)


def clock_rates(pairs: Ints, pair_multipliers: Floats, n: int) -> Floats:
    """[job, ENDS or BEGINS]: what a visit pays for each step of those clocks."""
    rates = np.zeros((n + 1, 2))
    np.add.at(rates[:, ENDS], pairs[:, 0], pair_multipliers)
    np.add.at(rates[:, BEGINS], pairs[:, 1], -pair_multipliers)
    return rates


def violations(network: Network, pairs: Ints, path: Ints) -> Floats:
    """By how much the visits of `path` break each pair."""
    totals = np.zeros((network.job[0] + 1, 2))
    np.add.at(totals, network.job[path], network.clock[path])
    return np.asarray(totals[pairs[:, 0], ENDS] - totals[pairs[:, 1], BEGINS])
