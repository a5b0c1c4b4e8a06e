"""The open nodes of a best-first search: a heap over a pool of prefixes, within a memory limit."""

from typing import NamedTuple

import numpy as np

from nowait.problem.arrays.costs import Arrays
from nowait.problem.exact import Ints
from nowait.problem.limits import UNLIMITED
from nowait.problem.running.compiled import helper
from nowait.solvers.papers.tree import BOUND, JOB, OPEN, PrefixTree, extend, push

BYTES_PER_NODE = 32
QUEUED, POOLED, TAKEN = range(3)  # the counts, and the node that was taken last
_GROWTH = 1_000_000  # nodes; small enough to allocate between two looks at the clock


class Queue(NamedTuple):
    heap: Ints  # [slot]: (bound, -node), so that ties go to the newest node, which is the deepest
    pool: Ints  # [node]: (parent, job); node 0 is the empty prefix
    counts: Ints


def empty_queue() -> Queue:
    heap, pool = np.zeros((1, 2), dtype=np.int64), np.zeros((1, 2), dtype=np.int64)
    return Queue(heap, pool, np.array([0, 1, 0], dtype=np.int64))


def make_room(queue: Queue, nodes: int, memory_bytes: int) -> None:
    """Grow so that `nodes` more fit, as far as the memory allows."""
    wanted = int(queue.counts[POOLED]) + nodes
    size = min(wanted + min(wanted, _GROWTH), memory_bytes // BYTES_PER_NODE)
    if len(queue.pool) < min(wanted, size):
        for array in (queue.heap, queue.pool):
            array.resize((size, 2), refcheck=False)  # in place, as a copy would double the memory


def least_bound(queue: Queue) -> int:
    return int(queue.heap[0, 0]) if queue.counts[QUEUED] else UNLIMITED


@helper
def enqueue_children(queue: Queue, tree: PrefixTree) -> None:
    """Move the stack, which holds the children of the node taken last, into the queue."""
    heap, counts = queue.heap, queue.counts
    for row in range(tree.counts[OPEN]):
        node, bound, slot = counts[POOLED], tree.stack[row, BOUND], counts[QUEUED]
        queue.pool[node, 0], queue.pool[node, 1] = counts[TAKEN], tree.stack[row, JOB]
        while slot and heap[(slot - 1) // 2, 0] >= bound:
            above = (slot - 1) // 2
            heap[slot, 0], heap[slot, 1] = heap[above, 0], heap[above, 1]
            slot = above
        heap[slot, 0], heap[slot, 1] = bound, -node
        counts[POOLED] += 1
        counts[QUEUED] += 1
    tree.counts[OPEN] = 0


@helper
def take_best(arrays: Arrays, queue: Queue, tree: PrefixTree) -> None:
    """Move the node with the least bound to the empty stack, and rebuild the prefix before it."""
    heap, path = queue.heap, tree.left
    bound, node = heap[0, 0], -heap[0, 1]
    queue.counts[TAKEN] = node
    queue.counts[QUEUED] -= 1
    size, slot = queue.counts[QUEUED], 0
    moved = heap[size, 0], heap[size, 1]
    while 2 * slot + 1 < size:
        below = 2 * slot + 1
        right = below + 1
        if right < size and (heap[right, 0], heap[right, 1]) < (heap[below, 0], heap[below, 1]):
            below = right
        if moved < (heap[below, 0], heap[below, 1]):
            break
        heap[slot, 0], heap[slot, 1] = heap[below, 0], heap[below, 1]
        slot = below
    heap[slot, 0], heap[slot, 1] = moved
    depth = 0
    while node:
        node, path[depth] = queue.pool[node, 0], queue.pool[node, 1]
        depth += 1
    for position in range(depth - 1):
        extend(arrays, tree, position, path[depth - 1 - position])
    push(tree, depth, path[0], bound, False)
