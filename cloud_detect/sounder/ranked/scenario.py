"""Choose between Quick Exit, Warm Start and Cold Start from a band's smoothed departures (user guide, 2.1.1 to 2.1.4).

Throughout, ``smoothed`` holds observed minus background (K) by rank, highest channel first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import unsigned
from cloud_detect.sounder.ranked import reasons
from cloud_detect.sounder.ranked.search import drops


class KeyRanks(NamedTuple):
    tropopause: int
    boundary_layer: int
    a: int  #: the coldest rank above the boundary layer, unless a higher one is already too cold
    b: int  #: the same, down to the surface
    warmest: int


@jit.helper
def _first_at_or_below(heights: Reals, level: np.floating) -> int:
    """Return the first rank whose height is at least ``level``, or the number of ranks if there is none.

    ``heights`` has shape (rank,), ascending, in the unit of ``level``. User guide 2.3, section 2.1.1.
    """
    rank = len(heights)
    for r in range(len(heights)):  # The heights ascend, and counting vectorises where searching does not.
        rank -= heights[r] >= level
    return rank


@jit.helper
def find_key_ranks(
    smoothed: Reals, heights: Reals, tropopause: np.floating, boundary_layer_top: np.floating, threshold: np.floating
) -> KeyRanks:
    """Return the ranks from which a search may start.

    ``smoothed`` (K) and ``heights`` have shape (rank,), highest channel first. The two levels are in the unit of the
    heights, and ``threshold`` is in K. User guide 2.3, section 2.1.1.
    """
    n = len(smoothed)
    top = min(_first_at_or_below(heights, tropopause), n - 1)
    bottom = max(min(_first_at_or_below(heights, boundary_layer_top), n - 2), 0)

    a = top - 1
    b = top
    warmest = top
    minimum = smoothed[unsigned(top)]
    maximum = minimum
    for r in range(top, n):
        value = smoothed[unsigned(r)]
        if value > maximum:
            warmest = r
            maximum = value
        if value < minimum:
            b = r
            minimum = value
        if r <= bottom:
            a = b
        if value < -threshold:
            # No earlier rank is as cold, so B is here, and Quick Exit, the only use of the warmest rank, is ruled out.
            return KeyRanks(top, bottom, r if a < top else a, r, warmest)
    return KeyRanks(top, bottom, a, b, warmest)


@jit.helper
def find_large_departures(smoothed: Reals, ranks: KeyRanks, threshold: np.floating) -> int:
    """Return the `reasons` for those of A, B, the bottom and the warmest rank where the departure is too large.

    ``smoothed`` has shape (rank,). It and ``threshold`` are in K. User guide 2.3, section 2.1.2.
    """
    found = 0
    for place, rank in enumerate((ranks.a, ranks.b, len(smoothed) - 1, ranks.warmest)):
        # No branches, since the outcomes are hard to predict.
        found |= (reasons.LARGE_AT_A << place) * (not abs(smoothed[unsigned(rank)]) < threshold)
    return found


@jit.helper
def window_is_flat(
    smoothed: Reals, columns: NDArray[np.uint32], order: NDArray[np.uint32], band: np.void, corrected: bool
) -> bool:
    """Return whether the departure changes little across the long-wave window. True if either end is no member.

    ``smoothed`` (K) and ``order`` are by rank, and ``columns`` by position in the band. User guide 2.3, section 2.1.2.
    """
    start = -1
    end = -1
    for position in range(len(smoothed)):
        if columns[position] == band["window_start"]:
            start = position
        if columns[position] == band["window_end"]:
            end = position
    if start < 0 or end < 0:
        return True
    if corrected:
        start = _rank_of(order, start)
        end = _rank_of(order, end)
    else:  # Defect 1: the ranking is applied where its inverse is meant.
        start = int(order[start])
        end = int(order[end])
    return bool(abs(smoothed[start] - smoothed[end]) < band["window_gradient_threshold"])


@jit.helper
def _rank_of(order: NDArray[np.uint32], position: int) -> int:
    """Return the rank of the member at ``position``. ``order`` holds the positions by rank."""
    rank = 0
    while order[rank] != position:
        rank += 1
    return rank


@jit.helper
def _start_from(smoothed: Reals, candidate: int, threshold: np.floating) -> tuple[int, int]:
    """Return any reason to take the cloud for warm, and the starting rank, as judged at ``candidate`` (A or B).

    ``smoothed`` has shape (rank,). It and ``threshold`` are in K. User guide 2.3, sections 2.1.3 and 2.1.4.
    """
    value = smoothed[unsigned(candidate)]
    last = len(smoothed) - 1
    if abs(value) < threshold and smoothed[unsigned(last)] > threshold:
        return reasons.WARM_AT_C, last - 1
    return reasons.WARM_AT_START * (value > threshold), candidate


@jit.helper
def choose_start(smoothed: Reals, ranks: KeyRanks, band: np.void) -> tuple[int, int]:
    """Return the `reasons` for the start of the search, which say whether the cloud is warm, and its rank.

    ``smoothed`` is in K, with shape (rank,). User guide 2.3, sections 2.1.3 (Warm Start) and 2.1.4 (Cold Start).
    """
    threshold = band["departure_threshold"]
    gradient_threshold = band["gradient_threshold"]
    warm, start = _start_from(smoothed, ranks.a, threshold)
    if not warm and ranks.a != ranks.b:
        near, far = drops(smoothed, ranks.a, band["gradient_interval"])
        if near < gradient_threshold and far < gradient_threshold and abs(smoothed[unsigned(ranks.a)]) < threshold:
            warm, start = _start_from(smoothed, ranks.b, threshold)
            return warm | reasons.A_LOOKS_CLEAR, start
    return warm, start
