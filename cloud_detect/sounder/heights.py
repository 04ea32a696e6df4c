"""Assign each channel the lowest model level at which an opaque cloud would matter (user guide, appendix A)."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit


@jit.kernel
def assign(clear: Reals, overcast: Reals, threshold: float, heights: Reals) -> None:
    """Set each height, in model levels counted from 1 at the top.

    ``clear`` and ``heights`` have shape (n,), and ``overcast`` (n, level), top level first. The radiances may have any
    one unit. ``threshold`` is a relative change of radiance, such as 0.01. User guide 2.3, appendix A.
    """
    for index in range(len(heights)):
        heights[index] = _lowest_crossing(clear[index], overcast[index], threshold)


@jit.helper
def _lowest_crossing(clear: float, overcast: Reals, threshold: float) -> float:
    """Return the lowest level, interpolated, at which cloud changes the radiance by the fraction ``threshold``.

    ``overcast`` has shape (level,), top first, in the unit of ``clear``. The result is 1 if no level reaches the
    threshold, and NaN if a radiance that is needed is not valid. User guide 2.3, appendix A.
    """
    if not 0 < clear < np.inf:
        return np.nan
    effect_below = 0.0
    for level in range(len(overcast), 0, -1):
        effect = float(abs(overcast[level - 1] - clear) / clear)
        if not effect < np.inf:
            return np.nan
        if effect >= threshold:
            if level == len(overcast):
                return level
            return level + (effect - threshold) / (effect - effect_below)
        effect_below = effect
    return 1.0
