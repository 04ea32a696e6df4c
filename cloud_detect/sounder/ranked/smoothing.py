"""The moving average of the ranked departures."""

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import unsigned

#: Sums are formed for a multiple of this many ranks, so that the loops have no slow scalar remainder.
_STRIDE = 64


def padded_size(n_members: int) -> int:
    """Return the length of the scratch arrays of `smooth`."""
    return 3 * n_members + _STRIDE


@jit.helper
def smooth(departures: Reals, half_width: int, padded: Reals, smoothed: Reals) -> None:
    """Set ``smoothed[r]`` to the mean of the departures (K) at those ranks within ``half_width`` of r that exist.

    ``departures`` has shape (rank,), highest channel first. ``padded`` and ``smoothed`` have length `padded_size`.
    User guide 2.3, section 2.1.

    Each sum runs in ascending rank. A running sum would round differently, and fail the conformance case
    ``edge-summation-order``. So the loops run across ranks instead, with zeros beyond the ends.
    """
    n = len(departures)
    half = min(half_width, n)
    span = (n + _STRIDE - 1) & -_STRIDE  # n, rounded up to a multiple of the stride.
    for r in range(span + 2 * half):
        padded[r] = 0
    for r in range(n):
        padded[unsigned(half + r)] = departures[r]
    for r in range(span):
        smoothed[r] = padded[r]
    for offset in range(1, 2 * half + 1):
        for r in range(span):
            smoothed[r] += padded[unsigned(offset + r)]
    for r in range(n):
        # In 32 bits, since AVX2 has no minimum of larger integers and no conversion of them.
        above = min(np.int32(r), np.int32(half))
        below = min(np.int32(n - 1 - r), np.int32(half))
        smoothed[r] /= smoothed.dtype.type(np.int32(above + below + 1))
