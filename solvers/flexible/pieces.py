"""A job's pieces: its operations that keep fixed distances, whatever the stations and the waits."""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.flexible import FlexibleArrays, time_ranges
from nowait.problem.exact import Ints


class Pieces(NamedTuple):
    """All arrays are by operation."""

    piece: Ints  # the first operation of its piece
    shift: Ints  # from the start of its piece to its own
    tail: Ints  # the least time from its start to its job's end


def find_pieces(arrays: FlexibleArrays) -> Pieces:
    operations, (least, most) = arrays.operations, time_ranges(arrays)
    first, head = arrays.jobs.first[operations.job], operations.head
    tied = np.roll((operations.wait == 0) & (least == most), 1)
    piece = np.arange(len(first))
    for at, (opening, offset) in enumerate(
        zip(first.tolist(), operations.offset.tolist(), strict=True)
    ):
        if at > opening and (offset >= 0 or tied[at]):
            piece[at] = opening if offset >= 0 else piece[at - 1]
    reach = head + least  # by piece: the last end among its operations and those that hang on them
    for at in reversed(range(len(first))):
        if at > first[at]:
            parent = piece[at] if piece[at] < at else piece[at - 1]
            reach[parent] = max(reach[parent], reach[at])
    return Pieces(piece, head - head[piece], reach[piece] - head)
