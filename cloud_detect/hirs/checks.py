"""The gradient checks of HIRS: the revised one of 2009, on smoothed departures, and those used before it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header, Reals
from cloud_detect.core.flags import Codes
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import SchemeOptions
from cloud_detect.settings.hirs import HirsSettings

#: The first channel of the gradient check, which needs the channel above it too.
FIRST_CHECKED = 3
#: The window channel, which is the last of the gradient check.
WINDOW = 8
#: Later channels see sunlight, and are not screened.
LAST_SCREENED = 15
#: What a gradient check returns for its first cloudy channel if it finds none.
ALL_CLEAR = WINDOW + 1


STEEP = 1  #: the gradient from the channel above is beyond its threshold
LARGE = 2  #: the departure is beyond `sigma_factor` standard deviations
CONFIRMED = 4  #: a signature here would count
OUTSIDE_WINDOW_LIMITS = 8
WARM_CLOUD = 16  #: of the window channel only: cloud was taken to be warmer than the surface


class HirsPlan(NamedTuple):
    """The settings of one scheme, as arrays indexed by channel number."""

    is_old: bool
    columns: NDArray[np.int64]  #: each channel's column in the file, or -1
    partners: NDArray[np.int64]  #: the channel whose gradient check decides; its own number up to the window
    gradient_thresholds: Reals
    sigmas: Reals
    sigma_factor: float
    confirmation_fraction: float
    confirm_sigma_test: bool
    cold_surface_threshold: float
    warm_cloud_threshold: float
    latitude_bounds: Reals
    window_minima: Reals  #: (channel, latitude band)
    window_maxima: Reals
    missing_below: np.floating


def make_plan(settings: HirsSettings, header: Header, switches: SchemeOptions) -> HirsPlan:
    def from_channel(first: int, values: Sequence[float] | Sequence[Sequence[float]]) -> Reals:
        array = np.array(values, np.float64)
        return np.concatenate([np.zeros((first, *array.shape[1:])), array])

    is_old = switches.hirs_scheme == "old"
    column_of = {channel: i for i, channel in enumerate(header.channels)}
    columns = [column_of.get(channel, -1) for channel in range(1, LAST_SCREENED + 1)]
    gradient_thresholds: Sequence[float]
    if is_old:
        partners = settings.old_partners
        gradient_thresholds = [settings.old_gradient_threshold] * 6
        sigmas = from_channel(FIRST_CHECKED - 1, settings.old_sigmas)
        sigma_factor = settings.old_sigma_factor
    else:
        partners = settings.partners
        gradient_thresholds = settings.gradient_thresholds
        sigmas = from_channel(FIRST_CHECKED, settings.sigmas)
        sigma_factor = settings.sigma_factor
    return HirsPlan(
        is_old=is_old,
        columns=np.array([-1, *columns], np.int64),
        partners=np.array([*range(WINDOW + 1), *partners], np.int64),
        gradient_thresholds=from_channel(FIRST_CHECKED, gradient_thresholds),
        sigmas=sigmas,
        sigma_factor=sigma_factor,
        confirmation_fraction=settings.confirmation_fraction,
        confirm_sigma_test=settings.confirm_sigma_test,
        cold_surface_threshold=settings.cold_surface_threshold,
        warm_cloud_threshold=settings.warm_cloud_threshold,
        latitude_bounds=np.array(settings.old_latitude_bounds),
        window_minima=from_channel(1, settings.old_window_minima),
        window_maxima=from_channel(1, settings.old_window_maxima),
        missing_below=np.float64(switches.missing_below),
    )


@jit.helper
def channel_findings(steep: bool, large: bool, confirmed: bool) -> int:
    """Return the bits for the outcome of a gradient check in one channel."""
    # No branches, since this runs for each channel and the outcomes are hard to predict.
    return STEEP * steep | LARGE * large | CONFIRMED * confirmed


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
def first_cloudy_channel_revised(plan: HirsPlan, smoothed: Reals, warm: bool, findings: Codes) -> int:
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


@jit.helper
def first_cloudy_channel_old(plan: HirsPlan, departures: Reals, findings: Codes) -> int:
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
