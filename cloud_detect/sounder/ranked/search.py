"""Walk up from inside the cloud to the first channel that does not see it."""

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import unsigned
from cloud_detect.sounder.ranked import reasons


@jit.helper
def drops(smoothed: Reals, rank: int, interval: int) -> tuple[np.floating, np.floating]:
    """Return how far (K) the departure falls to the rank below, from the rank above and from ``interval`` above.

    ``smoothed`` has shape (rank,), highest channel first. Beyond either end it repeats its end value. These are the
    gradients of user guide 2.3, sections 2.1.3 and 2.1.4, as docs/algorithm.md defines them.
    """
    below = smoothed[unsigned(min(rank + 1, len(smoothed) - 1))]
    near = smoothed[unsigned(max(rank - 1, 0))] - below
    far = smoothed[unsigned(max(rank - interval, 0))] - below
    return near, far


@jit.helper
def first_cloudy_rank(smoothed: Reals, start: int, warm: bool, band: np.void) -> tuple[int, int]:
    """Return the rank at which the departure and its gradients are first within their thresholds, or else 0.

    Also return the `reasons` for which the rank below it was passed, if it was.

    ``smoothed`` is in K, with shape (rank,), highest channel first. The search goes up from ``start``. User guide 2.3,
    sections 2.1.3 (``warm``) and 2.1.4.
    """
    gradient_threshold = band["gradient_threshold"]
    passed_for = 0
    for rank in range(start, 0, -1):
        near, far = drops(smoothed, rank, band["gradient_interval"])
        # "|" and not "or", to keep branches out of the loop.
        falls_steeply = (near < -gradient_threshold) | (far < -gradient_threshold)
        rises_steeply = (near > gradient_threshold) | (far > gradient_threshold)
        steep = falls_steeply if warm else rises_steeply
        large = abs(smoothed[unsigned(rank)]) > band["departure_threshold"]
        if not (steep | large):
            return rank, passed_for
        passed_for = reasons.PASSED_STEEP * steep | reasons.PASSED_LARGE * large
    return 0, passed_for
