"""Release 3.2's flags for the channels that see a land surface, whose emission is poorly known."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import Codes
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, from_ordinal, to_ordinal
from cloud_detect.sounder.quality import FINITE, Quality


@jit.helper
def flag_land_sensitive(height: Reals, quality: Quality, threshold: float, flags: Codes) -> None:
    """Flag the channels whose height is over ``threshold`` times the greatest, be they missing or not."""
    greatest = to_ordinal(-np.inf)
    for channel in range(len(flags)):
        greatest = max(greatest, choose(quality[channel] & FINITE != 0, to_ordinal(height[channel]), -(2**63)))
    lowest = from_ordinal(greatest)
    for channel in range(len(flags)):
        flags[channel] = height[channel] / lowest > threshold
