"""Assign each channel the lowest model level at which an opaque cloud would matter (user guide, appendix A)."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit


@jit.kernel
def assign(clear: Reals, overcast: Reals, threshold: float, heights: Reals) -> None:
    """Set each height from a clear radiance and a row of overcast ones, whose first level is the top."""
    for index in range(len(heights)):
        heights[index] = _lowest_crossing(clear[index], overcast[index], threshold)


@jit.helper
def _lowest_crossing(clear: float, overcast: Reals, threshold: float) -> float:
    if not 0 < clear < np.inf:
        return np.nan
    below = 0.0
    for level in range(len(overcast), 0, -1):
        effect = float(abs(overcast[level - 1] - clear) / clear)
        if not effect < np.inf:
            return np.nan
        if effect >= threshold:
            return level if level == len(overcast) else level + (effect - threshold) / (effect - below)
        below = effect
    return 1.0
