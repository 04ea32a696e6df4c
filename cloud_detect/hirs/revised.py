"""The gradient check of 2009, on smoothed departures."""

from __future__ import annotations

from cloud_detect.core.block import Reals
from cloud_detect.core.flags import Codes
from cloud_detect.hirs.findings import channel_findings
from cloud_detect.hirs.plan import ALL_CLEAR, FIRST_CHECKED, WINDOW, HirsPlan
from cloud_detect.runtime import jit


@jit.helper
def smooth(departures: Reals, smoothed: Reals) -> None:
    """Set the means of three neighbouring channels. Channels 2 and 8 keep their own departures.

    Both arrays are in K, indexed by channel number. Krzeminski et al. (2009), equation 5.
    """
    smoothed[FIRST_CHECKED - 1] = departures[FIRST_CHECKED - 1]
    smoothed[WINDOW] = departures[WINDOW]
    for channel in range(FIRST_CHECKED, WINDOW):
        smoothed[channel] = (departures[channel - 1] + departures[channel] + departures[channel + 1]) / 3


@jit.helper
def has_warm_cloud(plan: HirsPlan, smoothed: Reals, surface_temperature: float) -> bool:
    """Return whether any cloud is taken to be warmer than the surface.

    ``smoothed`` is in K, indexed by channel number. ``surface_temperature`` is in K, and negative or NaN if unknown.
    Krzeminski et al. (2009), equations 9 and 10.
    """
    cold_surface = 0 <= surface_temperature < plan.cold_surface_threshold
    return cold_surface and bool(smoothed[WINDOW] - smoothed[4] > plan.warm_cloud_threshold)


@jit.helper
def first_cloudy_channel(plan: HirsPlan, smoothed: Reals, warm: bool, findings: Codes) -> int:
    """Return the first channel with a confirmed signature, and set the findings of the channels up to it.

    ``smoothed`` (K) and ``findings`` are indexed by channel number. Krzeminski et al. (2009), equations 6 to 8 and 11.
    """
    # Equations 6 and 8 are printed with the sign for warm cloud. The text says that cold cloud makes departures fall.
    sign = 1.0 if warm else -1.0
    for channel in range(FIRST_CHECKED, WINDOW + 1):
        gradient = sign * (smoothed[channel] - smoothed[channel - 1])
        large = not abs(smoothed[channel]) <= plan.sigma_factor * plan.sigmas[channel]  # Equation 7.
        if channel == WINDOW:
            steep = not abs(gradient) <= plan.gradient_thresholds[channel]  # Equation 11.
            confirmed = True
        else:
            steep = not gradient <= plan.gradient_thresholds[channel]  # Equation 6.
            following = sign * (smoothed[channel + 1] - smoothed[channel])
            confirmed = not following <= plan.confirmation_fraction * gradient  # Equation 8.
            confirmed |= large and not plan.confirm_sigma_test
        findings[channel] = channel_findings(steep, large, confirmed)
        if (steep or large) and confirmed:
            return channel
    return ALL_CLEAR
