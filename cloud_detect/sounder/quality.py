"""Check each channel of an observation once, for all the tests that need to know what is missing."""

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit

ChannelQuality = NDArray[np.uint8]

#: Both temperatures and the height are finite. Without this a channel takes part in nothing.
FINITE = 1
#: The observed temperature is above zero and not missing: enough for the aerosol test and the cross-band rule.
HAS_OBSERVATION = 2
#: Neither temperature is missing, so the channel is a member of its bands. Zero counts as data here. No bit is higher.
USABLE = 4
#: A quality that no channel has.
NEVER = 8


@jit.helper
def set_quality(
    observed: Reals, background: Reals, height: Reals, missing_below: np.floating, quality: ChannelQuality
) -> None:
    """Set the quality bits of each channel. A temperature below ``missing_below`` (K, not negative) is missing.

    All arrays have shape (channel,). ``observed`` and ``background`` are in K, and ``height`` in any unit. The rules
    for missing values are in docs/algorithm.md.
    """
    for channel in range(len(quality)):  # No branches, so that the loop vectorises.
        observed_bt = observed[channel]
        background_bt = background[channel]
        finite = (abs(observed_bt) < np.inf) & (abs(background_bt) < np.inf) & (abs(height[channel]) < np.inf)
        present = finite & (observed_bt >= missing_below)
        has_observation = present & (observed_bt > 0)
        usable = present & (background_bt >= missing_below)
        quality[channel] = FINITE * finite | HAS_OBSERVATION * has_observation | USABLE * usable
