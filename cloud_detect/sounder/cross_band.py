"""Apply one band's clear level to channels outside that band (user guide, 2.1.5)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.channel_indices import find_columns
from cloud_detect.sounder.quality import FINITE, HAS_OBSERVATION, NEVER, USABLE, ChannelQuality

#: The clear level of a band that is wholly clear: below every channel.
UNBOUNDED = 1e20


def cross_band_rules(configuration: Configuration[Settings]) -> ChannelQuality:
    """Return, by searched band and channel, the quality that the channel needs for that band to clear it."""
    settings = configuration.settings
    channels = configuration.header.channels
    source = np.zeros(len(channels), np.int64)
    if settings.cross_band:
        members = find_columns([band.channels for band in settings.bands], channels)
        for band, columns in zip(settings.bands, members, strict=True):
            source[columns] = band.source_band  # A channel in several bands belongs to the last.
    also_needed = USABLE if configuration.switches.corrected else 0  # Defect 2: a missing channel can come out clear.
    rules = np.full((len(settings.searched_bands), len(channels)), NEVER, np.uint8)
    for rule, number in zip(rules, settings.searched_bands, strict=True):
        rule[source == number] = HAS_OBSERVATION | also_needed
        if number == 1 and configuration.sensor in configuration.release.band_one_clears_all:
            rule[:] = FINITE | also_needed
    return rules


@jit.helper
def clear_above(
    level: np.floating, height: Reals, quality: ChannelQuality, needs: ChannelQuality, cloudy: NDArray[np.uint8]
) -> None:
    """Clear each channel that is strictly above ``level`` and has the quality that it needs.

    All arrays have shape (channel,). ``level`` and ``height`` share a unit that grows towards the surface. ``needs`` is
    one row of `cross_band_rules`. User guide 2.3, section 2.1.5.
    """
    for channel in range(len(cloudy)):  # No branches, so that the loop vectorises.
        qualifies = (quality[channel] & needs[channel]) == needs[channel]
        cloudy[channel] &= not (qualifies & (height[channel] < level))
