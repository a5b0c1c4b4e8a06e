"""The delay matrix, which turns the shop into one sequence."""

import numpy as np

from nowait.problem.exact import Ints
from nowait.problem.running.compiled import lean_kernel
from nowait.problem.shop.ticks import Ticks


def completion_separations(ticks: Ticks) -> Ints:
    """separation[i, j]: the least time from the completion of job i to that of its successor j.

    Index n is the dummy job that opens and closes the sequence: separation[n, j] is j's completion
    if it goes first (releases aside), and separation[i, n] is 0. No separation is negative, and the
    diagonal is 0.
    """
    n = len(ticks.times)
    separation = np.zeros((n + 1, n + 1), dtype=np.int64)
    arrival = np.ascontiguousarray(ticks.head[:, :-1].T)
    _fill_delays(separation, ticks.head, arrival, ticks.setups, ticks.setup_group)
    separation[n, :n] = (ticks.first_setups[:, ticks.setup_group] - arrival).max(axis=0)
    separation[:, :n] += ticks.total
    separation[:n, :n] -= ticks.total[:, None]
    np.fill_diagonal(separation, 0)
    return separation


@lean_kernel
def _fill_delays(delay: Ints, head: Ints, arrival: Ints, setups: Ints, group: Ints) -> None:
    """delay[i, j] = max over k of head(i, k+1) + setup(k, i, j) - head(j, k)."""
    m, n = arrival.shape
    for i in range(n):
        row = delay[i]
        for k in range(m):
            free, arrives = head[i, k + 1], arrival[k]
            setup = setups[min(k, len(setups) - 1), group[i]]
            if len(setup) == 1:  # without the look-up, the loop is vectorised
                free += setup[0]
                for j in range(n):
                    row[j] = max(row[j], free - arrives[j])
            else:
                for j in range(n):
                    row[j] = max(row[j], free + setup[group[j]] - arrives[j])
