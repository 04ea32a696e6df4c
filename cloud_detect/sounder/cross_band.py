"""Let one band's search speak for channels outside it (user guide, 2.1.5)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.sounder.quality import Quality


@jit.helper
def clear_above(level: np.floating, height: Reals, quality: Quality, needs: Quality, cloudy: NDArray[np.uint8]) -> None:
    """Clear each channel that is strictly above ``level`` and has the quality that it needs."""
    for channel in range(len(cloudy)):
        qualifies = (quality[channel] & needs[channel]) == needs[channel]
        cloudy[channel] &= not (qualifies & (height[channel] < level))
