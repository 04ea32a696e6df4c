"""The bands of the settings, found in a file's channel list. Every plan starts from this."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.settings.record import Records, to_record
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.channel_indices import (
    ABSENT,
    SLOTS_PER_CHANNEL,
    ColumnLists,
    Indices,
    Lookup,
    allocate_lists,
    fill_lookup,
    look_up_lists,
)


class Bands(NamedTuple):
    settings: Records
    lookup: Lookup
    members: ColumnLists  #: of every band, searched or not
    searched: Indices  #: the bands that are searched, from 0


class BandBuffers(NamedTuple):
    members: ColumnLists
    searched: Indices


def allocate_bands(max_members: int) -> BandBuffers:
    return BandBuffers(allocate_lists(MAX_BANDS, MAX_BANDS * max_members), np.empty(MAX_BANDS, np.uint32))


def bands_of(configuration: Configuration[Settings]) -> Bands:
    settings = to_record(configuration.settings, configuration.release, configuration.sensor, configuration.switches)
    channels = configuration.header.channels
    lookup = Lookup(channels, [ABSENT] * (SLOTS_PER_CHANNEL * len(channels) + 1))
    fill_lookup(lookup)
    return find_bands(settings, lookup, allocate_bands(largest_band(settings[0])))


@jit.helper
def largest_band(settings: np.void) -> int:
    """Return the number of channels that the largest band lists."""
    largest = 0
    for band in range(settings["n_bands"]):
        largest = max(largest, int(settings["n_band_channels"][band]))
    return largest


@jit.helper
def is_searched(settings: np.void, band: int) -> bool:
    """Return whether a band, counted from 0, is searched, and not only decided by another."""
    is_source = False
    for other in range(settings["n_bands"]):
        is_source |= settings["band_source_band"][other] == band + 1
    return bool(is_source or not settings["cross_band"])


@jit.helper
def find_bands(records: Records, lookup: Lookup, buffers: BandBuffers) -> Bands:
    settings = records[0]
    n_bands = settings["n_bands"]
    members = look_up_lists(lookup, settings["band_channels"], settings["n_band_channels"][:n_bands], buffers.members)
    n_searched = 0
    for band in range(n_bands):
        if is_searched(settings, band):
            buffers.searched[n_searched] = band
            n_searched += 1
    return Bands(records, lookup, members, buffers.searched[:n_searched])
