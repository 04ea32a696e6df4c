"""Apply one band's clear level to channels outside that band (user guide, 2.1.5)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.channel_indices import ABSENT, Allocator, Bands, bands_of, column_of
from cloud_detect.sounder.quality import FINITE, HAS_OBSERVATION, NEVER, USABLE, ChannelQuality

#: The clear level of a band that is wholly clear: below every channel.
UNBOUNDED = 1e20


class RuleBuffers(NamedTuple):
    rules: ChannelQuality  #: (band, channel)
    sources: NDArray[np.int32]  #: by channel: the number of the band that decides it, or 0


def allocate_rules(n_channels: int, empty: Allocator = np.empty) -> RuleBuffers:
    return RuleBuffers(empty((MAX_BANDS, n_channels), np.uint8), empty(n_channels, np.int32))


def cross_band_rules(configuration: Configuration[Settings]) -> ChannelQuality:
    bands = bands_of(configuration)
    buffers = allocate_rules(len(configuration.header.channels))
    plan_cross_band(bands, buffers)
    return buffers.rules[: len(bands.searched)]


@jit.helper
def plan_cross_band(bands: Bands, buffers: RuleBuffers) -> None:
    """Set, by searched band and channel, the quality that the channel needs for that band to clear it."""
    settings = bands.settings[0]
    starts, columns = bands.members
    # Defect 6: the lists are padded with zeros to one length, so channel 0 counts as a member of each shorter band.
    channel_zero = ABSENT if settings["corrected"] else column_of(bands.lookup, 0)
    padded_length = 0
    for length in settings["n_band_channels"]:
        padded_length = max(padded_length, length)
    buffers.sources[:] = 0
    if settings["cross_band"]:
        for band in range(settings["n_bands"]):  # A channel in several bands belongs to the last.
            source = settings["band_source_band"][band]
            for column in columns[starts[band] : starts[band + 1]]:
                buffers.sources[column] = source
            if channel_zero != ABSENT and settings["n_band_channels"][band] < padded_length:
                buffers.sources[channel_zero] = source
    also_needed = USABLE if settings["corrected"] else 0  # Defect 2: a missing channel can come out clear.
    for place in range(len(bands.searched)):
        number = bands.searched[place] + 1
        rule = buffers.rules[place]
        if number == 1 and settings["band_one_clears_all"]:
            rule[:] = FINITE | also_needed
            continue
        rule[:] = NEVER
        for column in columns:
            if buffers.sources[column] == number:
                rule[column] = HAS_OBSERVATION | also_needed
        if channel_zero != ABSENT and buffers.sources[channel_zero] == number:
            rule[channel_zero] = HAS_OBSERVATION


@jit.helper
def clear_above(
    level: np.floating, height: Reals, quality: ChannelQuality, needs: ChannelQuality, cloudy: NDArray[np.uint8]
) -> None:
    """Clear each channel that is strictly above ``level`` and has the quality that it needs.

    All arrays have shape (channel,). ``level`` and ``height`` share a unit that grows towards the surface. ``needs`` is
    one row of `plan_cross_band`. User guide 2.3, section 2.1.5.
    """
    for channel in range(len(cloudy)):  # No branches, so that the loop vectorises.
        qualifies = (quality[channel] & needs[channel]) == needs[channel]
        cloudy[channel] &= not (qualifies & (height[channel] < level))
