"""The settings of one scheme, as arrays indexed by channel number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header, Reals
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


class HirsPlan(NamedTuple):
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
