"""Columns, each a sequence of jobs for one shift, and the prices at which they are sought."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import inlined

# A column is a row of integers: its shift, the group of the job before it, its number of jobs, and
# the jobs, padded with the dummy job. One job in the shift after the last stands for "any later".
SHIFT, ENTRY, SIZE, JOBS = range(4)


class ShiftDuals(NamedTuple):
    """The master's duals, as one shift sees them."""

    shift: int
    profit: Floats  # [job]: minus infinity if the job may not be in the shift
    entry: Floats  # [group]: the cost of beginning after a job of that group
    exit: Floats  # [group]: the cost of ending with one
    penalty: Floats  # [cut]: paid at every second job of the cut
    cuts: Ints  # [job, word]: bits for the cuts that hold the job


def empty_columns(count: int, n: int, longest: int) -> Ints:
    columns = np.full((count, JOBS + longest), n)
    columns[:, :JOBS] = 0
    return columns


@inlined
def sum_of_bits(bits: int, word: int, values: Floats) -> float:
    """The sum of `values` over one word of a set."""
    total = 0.0
    while bits:
        total += values[64 * word + trailing_zeros(bits)]
        bits &= bits - 1
    return total
