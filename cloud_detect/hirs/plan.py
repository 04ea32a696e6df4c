"""The settings of one scheme, as arrays indexed by channel number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header, Reals
from cloud_detect.settings.hirs import HirsSettings
from cloud_detect.settings.switches import Switches

#: The gradient check runs from the first to the window channel, and needs the channel above the first too.
FIRST_CHECKED = 3
WINDOW = 8
#: Later channels see sunlight, and are not screened.
LAST_SCREENED = 15
#: What a gradient check returns for its first cloudy channel if it finds none.
ALL_CLEAR = WINDOW + 1


class Plan(NamedTuple):
    is_old: bool
    columns: NDArray[np.int64]  #: each channel's place in the file, or -1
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


def make_plan(settings: HirsSettings, header: Header, switches: Switches) -> Plan:
    def from_channel(first: int, values: Sequence[float] | Sequence[Sequence[float]]) -> Reals:
        array = np.array(values, np.float64)
        return np.concatenate([np.zeros((first, *array.shape[1:])), array])

    is_old = switches.hirs_scheme == "old"
    column_of = {channel: i for i, channel in enumerate(header.channels)}
    gradient_thresholds = [settings.old_gradient_threshold] * 6 if is_old else settings.gradient_thresholds
    return Plan(
        is_old,
        np.array([-1, *(column_of.get(channel, -1) for channel in range(1, LAST_SCREENED + 1))], np.int64),
        np.array([*range(WINDOW + 1), *(settings.old_partners if is_old else settings.partners)], np.int64),
        from_channel(FIRST_CHECKED, gradient_thresholds),
        from_channel(FIRST_CHECKED - 1, settings.old_sigmas)
        if is_old
        else from_channel(FIRST_CHECKED, settings.sigmas),
        settings.old_sigma_factor if is_old else settings.sigma_factor,
        settings.confirmation_fraction,
        settings.confirm_sigma_test,
        settings.cold_surface_threshold,
        settings.warm_cloud_threshold,
        np.array(settings.old_latitude_bounds),
        from_channel(1, settings.old_window_minima),
        from_channel(1, settings.old_window_maxima),
        np.float64(switches.missing_below),
    )
