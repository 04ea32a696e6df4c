"""The checks used until 2009: gradients of normalised departures, and limits on the window channel's departure."""

from __future__ import annotations

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import Codes
from cloud_detect.hirs.findings import CONFIRMED, LARGE, STEEP
from cloud_detect.hirs.plan import ALL_CLEAR, FIRST_CHECKED, WINDOW, Plan
from cloud_detect.runtime import jit


@jit.helper
def first_cloudy_channel(plan: Plan, departures: Reals, findings: Codes) -> int:
    """Return the first channel with a signature (equations 3 and 4), and set the findings of the channels up to it."""
    sigmas = plan.sigmas
    for channel in range(FIRST_CHECKED, WINDOW + 1):
        gradient = departures[channel] / sigmas[channel] - departures[channel - 1] / sigmas[channel - 1]
        steep = not abs(gradient) <= plan.gradient_thresholds[channel]
        large = not abs(departures[channel]) <= plan.sigma_factor * sigmas[channel]
        findings[channel] = STEEP * steep | LARGE * large | CONFIRMED
        if steep | large:
            return channel
    return ALL_CLEAR


@jit.helper
def is_outside_window_limits(plan: Plan, channel: int, window_departure: float, latitude: float) -> bool:
    """Return whether a channel fails equation 1. A latitude on a bound belongs to the band south of it (table 1)."""
    band = 0
    for bound in plan.latitude_bounds:
        band += latitude > bound
    low = plan.window_minima[channel, band]
    high = plan.window_maxima[channel, band]
    return bool((low != 0 or high != 0) and not (low < window_departure < high and abs(latitude) < np.inf))
