"""Rank a band's members by height, with equal heights in the order that the Fortran leaves them.

That order changes the flags, and nearly every observation has ties. It is the order of the textbook heapsort (Knuth,
TAOCP 5.2.3, Algorithm H), so no quicker sort will do. A heapsort waits on one unpredictable comparison after another;
this one has no branches, and sorts `LANES` observations in step so that the CPU can overlap their waits.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, leading_zeros, to_ordinal, unsigned

LANES = 4
Heap = NDArray[np.int64]

# An entry of the heap is one integer: a key that orders as the height does, above 16 bits for the position.
_POSITION = 0xFFFF
_VACANT = -(2**63)


def heap_size(n_members: int) -> int:
    """Return the length of the scratch heap: node 0 for the sinking entry, and vacant children for every node."""
    return (2 * n_members + 2) * LANES


@jit.helper
def rank(heights: Reals, counts: NDArray[np.int64], heap: Heap, order: NDArray[np.uint32]) -> None:
    """Set ``order[lane, r]`` to the position of the member with rank ``r``, highest in the atmosphere first.

    ``heights[lane, :counts[lane]]`` holds finite heights, by position.
    """
    by_counting = False
    while True:
        most = 0
        for lane in range(LANES):
            most = max(most, counts[lane])
        for slot in range(LANES, (2 * most + 2) * LANES):
            heap[unsigned(slot)] = _VACANT
        for lane in range(LANES):
            members = heights[lane, : counts[lane]]
            for position in range(len(members)):
                key = (
                    _count_above(members, position) << 16 if by_counting else to_ordinal(members[position]) & ~_POSITION
                )
                heap[unsigned((position + 1) * LANES + lane)] = key | position
        _heapsort(heap, counts, most, order)
        # A key holds all of a 32-bit height, but not the last bits of a 64-bit one.
        if by_counting or heights.itemsize == 4 or _is_sorted(heights, counts, order):
            return
        by_counting = True


@jit.helper
def _count_above(heights: Reals, position: int) -> int:
    count = 0
    for other in range(len(heights)):
        count += heights[other] < heights[position]
    return count


@jit.helper
def _is_sorted(heights: Reals, counts: NDArray[np.int64], order: NDArray[np.uint32]) -> bool:
    inversions = 0
    for lane in range(LANES):
        for r in range(1, counts[lane]):
            inversions += heights[lane, order[lane, r]] < heights[lane, order[lane, r - 1]]
    return inversions == 0


@jit.helper
def _heapsort(heap: Heap, counts: NDArray[np.int64], most: int, order: NDArray[np.uint32]) -> None:
    for node in range(most // 2, 0, -1):
        for lane in range(LANES):
            heap[lane] = heap[unsigned(node * LANES + lane)]
        _sink(heap, node, leading_zeros(unsigned(node)) - leading_zeros(unsigned(most)))
    for size in range(most, 0, -1):
        for lane in range(LANES):
            root = LANES + lane
            last = unsigned(size * LANES + lane)
            if size <= counts[lane]:
                order[lane, unsigned(size - 1)] = heap[root] & _POSITION
                heap[lane] = heap[last]
                heap[last] = _VACANT
            else:  # This lane has fewer members. Its root sinks nowhere until the others catch up.
                heap[lane] = heap[root]
        _sink(heap, 1, 63 - leading_zeros(unsigned(size)))


@jit.helper
def _sink(heap: Heap, node: int, levels: int) -> None:
    """Sink each lane's entry in node 0 from ``node``. Four named holes stay in registers; an array would not."""
    a = b = c = d = node * LANES
    for _ in range(levels):
        a = _step(heap, 0, a)
        b = _step(heap, 1, b)
        c = _step(heap, 2, c)
        d = _step(heap, 3, d)
    heap[unsigned(a)], heap[unsigned(b + 1)], heap[unsigned(c + 2)], heap[unsigned(d + 3)] = (
        heap[0],
        heap[1],
        heap[2],
        heap[3],
    )


@jit.helper
def _step(heap: Heap, lane: int, hole: int) -> int:
    """Move a hole down one level, if a child is strictly greater than the sinking entry. The left child wins ties."""
    left = heap[unsigned(2 * hole + lane)]
    right = heap[unsigned(2 * hole + LANES + lane)]
    goes_right = right > (left | _POSITION)
    child = choose(goes_right, right, left)
    heap[unsigned(hole + lane)] = child  # Harmless if the entry stays, since it overwrites the hole in the end.
    return choose(child > (heap[lane] | _POSITION), 2 * hole + LANES * goes_right, hole)
