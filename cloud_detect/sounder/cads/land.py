"""Release 3.2's flags for the channels that see a land surface, whose emission is poorly known."""

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import Codes
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, from_ordinal, to_ordinal
from cloud_detect.sounder.quality import FINITE, ChannelQuality


@jit.helper
def flag_land_sensitive(height: Reals, quality: ChannelQuality, threshold: float, flags: Codes) -> None:
    """Flag the channels, missing or not, whose height is over ``threshold`` times the maximum height.

    All arrays have shape (channel,). Heights are in any unit that grows towards the surface. See docs/cads.md, "The
    detectors".
    """
    maximum = to_ordinal(-np.inf)
    for channel in range(len(flags)):  # Integers and no branches, so that the loop vectorises.
        finite = quality[channel] & FINITE != 0
        maximum = max(maximum, choose(finite, to_ordinal(height[channel]), -(2**63)))
    max_height = from_ordinal(maximum)
    for channel in range(len(flags)):
        flags[channel] = height[channel] / max_height > threshold
