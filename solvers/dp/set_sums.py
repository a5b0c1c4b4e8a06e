"""Sums over a label's jobs, looked up eight jobs at a time. A set is words of bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from nowait.problem.exact import Flags, Ints
from nowait.problem.running.compiled import inlined

SumTable = NDArray[Any]  # [row, byte of the set, its value]


def as_words(sets: Flags) -> Ints:
    padded = np.pad(sets, ((0, 0), (0, -sets.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<i8")


def sum_table(values: NDArray[Any]) -> SumTable:
    """For values by [row, job]."""
    by_byte = np.pad(values, ((0, 0), (0, -values.shape[1] % 8))).reshape(len(values), -1, 8)
    bits = (np.arange(256) >> np.arange(8)[:, None]) & 1
    return np.ascontiguousarray(np.einsum("rbj,jv->rbv", by_byte, bits.astype(values.dtype)))


@inlined
def set_sum(table: SumTable, row: int, words: Ints) -> Any:
    total = table[row, 0, 0]  # a zero of the right type
    for byte in range(table.shape[1]):
        total += table[row, byte, (words[byte >> 3] >> 8 * (byte & 7)) & 255]
    return total
