"""The checks used until 2009: gradients of normalised departures, and limits on the window channel's departure."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import Codes
from cloud_detect.hirs.findings import channel_findings
from cloud_detect.hirs.plan import ALL_CLEAR, FIRST_CHECKED, WINDOW, HirsPlan
from cloud_detect.runtime import jit


@jit.helper
def first_cloudy_channel(plan: HirsPlan, departures: Reals, findings: Codes) -> int:
    """Return the first channel with a cloud signature, and set the findings of the channels up to it.

    ``departures`` (K) and ``findings`` are indexed by channel number. Krzeminski et al. (2009), equations 3 and 4.
    """
    sigmas = plan.sigmas
    for channel in range(FIRST_CHECKED, WINDOW + 1):
        gradient = departures[channel] / sigmas[channel] - departures[channel - 1] / sigmas[channel - 1]
        steep = not abs(gradient) <= plan.gradient_thresholds[channel]
        large = not abs(departures[channel]) <= plan.sigma_factor * sigmas[channel]
        findings[channel] = channel_findings(steep, large, True)
        if steep or large:
            return channel
    return ALL_CLEAR


@jit.helper
def is_outside_window_limits(plan: HirsPlan, channel: int, window_departure: float, latitude: float) -> bool:
    """Return whether channel 8's departure (K) is outside the limits for ``channel`` at ``latitude`` (degrees north).

    A latitude on a bound belongs to the band south of it. Krzeminski et al. (2009), equations 1 and 2, table 1.
    """
    band = 0
    for bound in plan.latitude_bounds:
        if latitude > bound:
            band += 1
    low = plan.window_minima[channel, band]
    high = plan.window_maxima[channel, band]
    if low == 0 and high == 0:  # No limits.
        return False
    return not (low < window_departure < high and abs(latitude) < np.inf)
