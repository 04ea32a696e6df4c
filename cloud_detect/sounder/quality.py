"""Grade each channel of an observation once, for all the tests that need to know what is missing."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit

Quality = NDArray[np.uint8]

#: Both temperatures and the height are finite. Without this a channel takes part in nothing.
FINITE = 1
#: The observed temperature is above zero and not missing: enough for the aerosol test and the cross-band rule.
HAS_OBSERVATION = 2
#: Neither temperature is missing, so the channel is a member of its bands. Zero counts as data here.
USABLE = 4
#: A quality that no channel has.
NEVER = 8


@jit.helper
def grade(observed: Reals, background: Reals, height: Reals, missing_below: np.floating, quality: Quality) -> None:
    """Set the quality bits of each channel. A temperature below ``missing_below`` (K, not negative) is missing."""
    for channel in range(len(quality)):
        value = observed[channel]
        guess = background[channel]
        finite = (abs(value) < np.inf) & (abs(guess) < np.inf) & (abs(height[channel]) < np.inf)
        present = finite & (value >= missing_below)
        quality[channel] = (
            FINITE * finite | HAS_OBSERVATION * (present & (value > 0)) | USABLE * (present & (guess >= missing_below))
        )
