"""The settings of the searched bands, resolved against a file's channel list."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.channel_indices import ColumnLists, find_columns, join
from cloud_detect.sounder.cross_band import cross_band_rules
from cloud_detect.sounder.quality import ChannelQuality


class Plan(NamedTuple):
    """Each of the first three has an item for each searched band, in the order of the search."""

    members: ColumnLists
    parameters: NDArray[np.void]  #: records of `_band_type`
    cross_band_rules: ChannelQuality
    quick_exit: bool
    corrected: bool


def make_plan(configuration: Configuration[Settings]) -> Plan:
    """Resolve the settings, in the precision of their release."""
    settings = configuration.settings
    channels = configuration.header.channels
    bands = [settings.bands[number - 1] for number in settings.searched_bands]
    records = []
    for band in bands:
        window_columns = [channels.index(channel) if channel in channels else -1 for channel in band.window_channels]
        thresholds = (band.departure_threshold, band.gradient_threshold, band.window_gradient_threshold)
        records.append((band.smoothing_width // 2, band.gradient_interval, *window_columns, *thresholds))
    return Plan(
        join(find_columns([band.channels for band in bands], channels)),
        np.array(records, _band_type(configuration.release.precision)),
        cross_band_rules(configuration),
        settings.quick_exit,
        configuration.switches.corrected,
    )


def _band_type(real: type) -> np.dtype[np.void]:
    integers = ["half_width", "gradient_interval", "window_start", "window_end"]
    reals = ["departure_threshold", "gradient_threshold", "window_gradient_threshold"]
    return np.dtype([(name, np.int64) for name in integers] + [(name, real) for name in reals], align=True)
