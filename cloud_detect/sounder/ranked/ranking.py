"""Rank a band's members by height, with equal heights in the order that the Fortran leaves them.

That order changes the flags, and nearly every observation has ties. It is the order of the textbook heapsort (Knuth,
TAOCP 5.2.3, Algorithm H), so no quicker sort will do. A heapsort waits on one unpredictable comparison after another;
this one has no branches, and sorts `LANES` observations in step so that the CPU can overlap their waits. A lone
observation, as a model's call brings, is sorted in one lane, which looks a level ahead.
"""

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, leading_zeros, to_ordinal, to_short_ordinal, unsigned

LANES = 4
Heap = NDArray[np.int64]

# An entry of the heap is one integer: a key that orders as the height does, a spare bit, and 16 bits for the position.
# So an entry has the greater key just if it is greater than the other plus `_POSITION`.
_KEY_SHIFT = 17
_POSITION = 0xFFFF
_EMPTY = -(2**63)


def heap_size(n_members: int) -> int:
    """Return the length of the scratch heap: node 0 for the sinking entry, and empty children for every node."""
    return (2 * n_members + 2) * LANES


@jit.helper
def rank(heights: Reals, counts: NDArray[np.int64], heap: Heap, order: NDArray[np.uint32]) -> None:
    """Set ``order[lane, r]`` to the position of the member with rank ``r``, highest in the atmosphere first.

    ``heights[lane, :counts[lane]]`` holds finite heights by position, in any unit that grows towards the surface.
    ``heap`` is working space of length `heap_size`. User guide 2.3, section 2.1.
    """
    by_counting = False
    while True:
        max_count = 0
        for lane in range(LANES):
            max_count = max(max_count, counts[lane])
        is_alone = counts[1] == counts[2] == counts[3] == 0
        n_lanes = 1 if is_alone else LANES
        for slot in range(n_lanes, (2 * max_count + 2) * n_lanes):
            heap[unsigned(slot)] = _EMPTY
        for lane in range(n_lanes):
            members = heights[lane, : counts[lane]]
            for position in range(len(members)):
                if by_counting:
                    key = _count_above(members, position)
                elif heights.itemsize == 4:
                    key = int(to_short_ordinal(members[position]))
                else:
                    key = to_ordinal(members[position]) >> _KEY_SHIFT
                heap[unsigned((position + 1) * n_lanes + lane)] = key << _KEY_SHIFT | position
        if is_alone:
            _heapsort_alone(heap, max_count, order[0])
        else:
            _heapsort(heap, counts, max_count, order)
        # A key holds all of a 32-bit height, but not the last bits of a 64-bit one.
        if by_counting or heights.itemsize == 4 or _is_sorted(heights, counts, order):
            return
        by_counting = True


@jit.helper
def _count_above(heights: Reals, position: int) -> int:
    """Return how many of ``heights``, shape (position,), are strictly above the one at ``position``."""
    count = 0
    for other in range(len(heights)):  # No branches, so that the loop vectorises.
        count += heights[other] < heights[position]
    return count


@jit.helper
def _is_sorted(heights: Reals, counts: NDArray[np.int64], order: NDArray[np.uint32]) -> bool:
    """Return whether ``order`` (lane, rank) puts ``heights`` (lane, position) in ascending order in every lane."""
    inversions = 0  # Counted without branches, for speed.
    for lane in range(LANES):
        for r in range(1, counts[lane]):
            inversions += heights[lane, order[lane, r]] < heights[lane, order[lane, r - 1]]
    return inversions == 0


@jit.helper
def _heapsort(heap: Heap, counts: NDArray[np.int64], max_count: int, order: NDArray[np.uint32]) -> None:
    """Sort every lane of ``heap``, flat with shape (node, lane), into ``order`` (lane, rank). Knuth's Algorithm H."""
    for node in range(max_count // 2, 0, -1):
        for lane in range(LANES):
            heap[lane] = heap[unsigned(node * LANES + lane)]
        _sink(heap, node, leading_zeros(unsigned(node)) - leading_zeros(unsigned(max_count)))
    for size in range(max_count, 0, -1):
        for lane in range(LANES):
            root = LANES + lane
            last = unsigned(size * LANES + lane)
            if size <= counts[lane]:
                order[lane, unsigned(size - 1)] = heap[root] & _POSITION
                heap[lane] = heap[last]
                heap[last] = _EMPTY
            else:  # This lane has fewer members. Its root sinks nowhere until the others catch up.
                heap[lane] = heap[root]
        _sink(heap, 1, 63 - leading_zeros(unsigned(size)))


@jit.helper
def _sink(heap: Heap, node: int, levels: int) -> None:
    """Sink each lane's entry in node 0 from ``node``. Four named holes stay in registers; an array would not."""
    hole_0 = node * LANES
    hole_1 = node * LANES
    hole_2 = node * LANES
    hole_3 = node * LANES
    bar_0 = heap[0] + _POSITION
    bar_1 = heap[1] + _POSITION
    bar_2 = heap[2] + _POSITION
    bar_3 = heap[3] + _POSITION
    for _ in range(levels):
        hole_0 = _step(heap, 0, hole_0, bar_0)
        hole_1 = _step(heap, 1, hole_1, bar_1)
        hole_2 = _step(heap, 2, hole_2, bar_2)
        hole_3 = _step(heap, 3, hole_3, bar_3)
    heap[unsigned(hole_0)] = heap[0]
    heap[unsigned(hole_1 + 1)] = heap[1]
    heap[unsigned(hole_2 + 2)] = heap[2]
    heap[unsigned(hole_3 + 3)] = heap[3]


@jit.helper
def _step(heap: Heap, lane: int, hole: int, bar: int) -> int:
    """Move a hole down one level, if a child is strictly greater than the sinking entry. The left child wins ties."""
    left = heap[unsigned(2 * hole + lane)]
    right = heap[unsigned(2 * hole + LANES + lane)]
    goes_right = right > left + _POSITION
    child = choose(goes_right, right, left)
    heap[unsigned(hole + lane)] = child  # Harmless if the entry stays, since it overwrites the hole in the end.
    return choose(child > bar, 2 * hole + LANES * goes_right, hole)


@jit.helper
def _heapsort_alone(heap: Heap, count: int, order: NDArray[np.uint32]) -> None:
    """As `_heapsort`, for a heap of one lane."""
    for node in range(count // 2, 0, -1):
        levels = leading_zeros(unsigned(node)) - leading_zeros(unsigned(count))
        _sink_alone(heap, heap[unsigned(node)], node, levels)
    for size in range(count, 0, -1):
        order[unsigned(size - 1)] = heap[1] & _POSITION
        entry = heap[unsigned(size)]
        heap[unsigned(size)] = _EMPTY
        _sink_alone(heap, entry, 1, 63 - leading_zeros(unsigned(size)))


@jit.helper
def _sink_alone(heap: Heap, entry: int, hole: int, levels: int) -> None:
    """Sink an entry from a node, by the greater child all the way to a leaf, so that the way does not depend on it.

    Below the place where the entry stops, each node is carried along and written back as it was.
    """
    bar = entry + _POSITION
    left = heap[unsigned(2 * hole)]
    right = heap[unsigned(2 * hole + 1)]
    for _ in range(levels):
        first = 4 * hole  # The grandchildren are found while the children are compared.
        of_left = heap[unsigned(first)], heap[unsigned(first + 1)]
        of_right = heap[unsigned(first + 2)], heap[unsigned(first + 3)]
        goes_right = right > left + _POSITION
        child = choose(goes_right, right, left)
        rises = child > bar
        heap[unsigned(hole)] = choose(rises, child, entry)
        entry = choose(rises, entry, child)
        hole = 2 * hole + goes_right
        left = choose(goes_right, of_right[0], of_left[0])
        right = choose(goes_right, of_right[1], of_left[1])
    heap[unsigned(hole)] = entry
