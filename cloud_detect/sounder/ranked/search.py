"""Walk up from inside the cloud to the first channel that does not see it."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import unsigned


@jit.helper
def drops(smoothed: Reals, rank: int, interval: int) -> tuple[np.floating, np.floating]:
    """Return how far (K) the departure falls to the rank below, from the rank above and from ``interval`` above.

    Beyond either end the departure repeats its end value.
    """
    below = smoothed[unsigned(min(rank + 1, len(smoothed) - 1))]
    return smoothed[unsigned(max(rank - 1, 0))] - below, smoothed[unsigned(max(rank - interval, 0))] - below


@jit.helper
def first_cloudy_rank(smoothed: Reals, start: int, warm: bool, band: np.void) -> int:
    """Return the rank at which the departure and its gradients are first within their thresholds, or else 0."""
    limit = band["gradient_threshold"]
    for rank in range(start, 0, -1):
        near, far = drops(smoothed, rank, band["gradient_interval"])
        steep = (near < -limit) | (far < -limit) if warm else (near > limit) | (far > limit)
        if not steep | (abs(smoothed[unsigned(rank)]) > band["departure_threshold"]):
            return rank
    return 0
