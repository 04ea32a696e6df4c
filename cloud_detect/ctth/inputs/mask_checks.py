"""Notice a given cloud mask that does not fit the image. It is believed all the same."""

from __future__ import annotations

import math

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.messages import Message, Option
from cloud_detect.ctth.imagery import CLOUDY_FROM, TEMPERATURES, Origin, is_within, of_pixels

#: K by which the cloudy pixels must average warmer than the clear ones for the mask to seem inverted.
_INVERTED_CONTRAST = 1.0
#: K. Few cloud-free scenes span more.
CLEAR_SPAN = 40.0
#: Pixels. Fewer tell nothing of a scene.
LEAST_SAMPLE = 100
#: The share of the pixels that may lack a position or a class, as on the edge of a full disc, before a run warns.
MAX_SHARE_LACKING = 0.01
_CLEAR, _CLOUDY, _MISSING = range(3)


class MaskCheck:
    """Call `add` for every stripe, and then `finish`."""

    def __init__(self) -> None:
        self._counts = np.zeros(3, np.int64)
        self._sums = np.zeros(3)
        self._coldest = math.inf
        self._warmest = -math.inf

    def add(self, mask: Reals, t11: Reals) -> None:
        is_usable = is_within(t11, TEMPERATURES)
        t11 = t11[is_usable]
        classes = np.where(np.isnan(mask), _MISSING, mask > CLOUDY_FROM)[is_usable]
        self._counts += np.bincount(classes, minlength=3)
        self._sums += np.bincount(classes, t11, minlength=3)
        self._coldest = min(self._coldest, float(t11.min(initial=math.inf)))
        self._warmest = max(self._warmest, float(t11.max(initial=-math.inf)))

    def finish(self, origin: Origin) -> list[Message]:
        n_clear, n_cloudy, n_missing = map(int, self._counts)
        total = n_clear + n_cloudy + n_missing
        warnings = []
        if n_missing > MAX_SHARE_LACKING * total and (total >= LEAST_SAMPLE or n_missing == total):
            advice = Message("; without ", Option("cloud_mask"), " our own is used")
            extent = of_pixels(n_missing, total)
            warnings.append(origin.says("no cloud mask, and so no value", extent, advice, kind="no_cloud_mask"))
        if n_clear and not n_cloudy and self._warmest - self._coldest > CLEAR_SPAN:
            doubt = f"the mask has no cloud, though 11 µm spans {self._coldest:.0f} to {self._warmest:.0f} K"
            warnings.append(origin.says(doubt, kind="doubtful_cloud_mask"))
        if min(n_clear, n_cloudy) >= LEAST_SAMPLE:
            clear_t11 = self._sums[_CLEAR] / n_clear
            cloudy_t11 = self._sums[_CLOUDY] / n_cloudy
            if cloudy_t11 - clear_t11 > _INVERTED_CONTRAST:
                doubt = (
                    f"the mask's cloud averages {cloudy_t11:.0f} K, and its clear sky only {clear_t11:.0f} K; "
                    "unless that is cloud in an inversion, the mask is inverted or of another scene"
                )
                warnings.append(origin.says(doubt, kind="doubtful_cloud_mask"))
        return warnings
