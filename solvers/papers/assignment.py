"""The assignment problem in exact integers, for use inside kernels, where SciPy's cannot be."""

from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper, shared

SCRATCH_ROWS = 6


@helper
def assignment_bound(cost: Ints, size: int, enough: int, scratch: Ints, flag: Ints) -> int:
    """The least cost of matching the first `size` rows and columns; costs are not negative.

    This is the Hungarian method, a row at a time. The value only rises, so it is a valid bound
    also when the method ends early: on reaching `enough`, or on `flag`.
    """
    row_dual, column_dual, owner = scratch[0], scratch[1], scratch[2]
    distance, came_from, reached = scratch[3], scratch[4], scratch[5]
    for column in range(size + 1):
        row_dual[column], column_dual[column], owner[column] = 0, 0, -1
    value = 0
    for new_row in range(size):
        if shared(flag):
            break
        for column in range(size):
            distance[column], reached[column] = UNLIMITED, False
        at, owner[size], reached[size] = size, new_row, True  # the search starts at a spare column
        while owner[at] >= 0:
            row, step, nearest = owner[at], UNLIMITED, 0
            for column in range(size):
                if not reached[column]:
                    reduced = cost[row, column] - row_dual[row] - column_dual[column]
                    if reduced < distance[column]:
                        distance[column], came_from[column] = reduced, at
                    if distance[column] < step:
                        step, nearest = distance[column], column
            value += step
            if value >= enough:
                return value
            for column in range(size + 1):
                if reached[column]:
                    row_dual[owner[column]] += step
                    column_dual[column] -= step
                else:
                    distance[column] -= step
            at, reached[nearest] = nearest, True
        while at != size:
            owner[at] = owner[came_from[at]]
            at = came_from[at]
    return value
