"""Channel numbers resolved to columns, which are indices into a file's channel list, so that no search looks one up.

A plan is made by helpers, which fill arrays that they are given. The native library compiles them, since its callers
may bring a new list with each observation. Here they run once for a file, as plain Python, which is quicker than
compiling them would be. Python's own sequences stand in for some of the arrays, because it reads those faster.
"""

import itertools
from collections.abc import Callable, MutableSequence, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.settings.record import Records, to_record
from cloud_detect.settings.variables import MAX_BANDS

Indices = NDArray[np.uint32]
#: Takes a shape and a type, as `np.empty` does. The native build passes one that writes the same array in C.
Allocator = Callable[..., Any]
Numbers = Sequence[int] | NDArray[np.int32]

ABSENT = -1
#: With this many slots for each channel, a search seldom goes beyond its first.
SLOTS_PER_CHANNEL = 16
#: A column has no other bits. Masking by it spares the compiled code its test for a negative index.
_COLUMN_BITS = 0x7FFF
_GOLDEN_RATIO = 2_654_435_769  # In units of 2**-32.


class ColumnLists(NamedTuple):
    """Lists of columns, end to end: list ``i`` is ``columns[starts[i]:starts[i + 1]]``."""

    starts: NDArray[np.int64]
    columns: Indices


class Lookup(NamedTuple):
    """A hash table from a channel's number to its column."""

    channels: Numbers
    slots: MutableSequence[int] | NDArray[np.int16]  #: each a column, or `ABSENT`; at least one is free


def join(lists: Sequence[Sequence[int]]) -> ColumnLists:
    starts = np.array([0, *itertools.accumulate(map(len, lists))], np.int64)
    return ColumnLists(starts, np.array([column for columns in lists for column in columns], np.uint32))


def allocate_lists(max_lists: int, max_columns: int, empty: Allocator = np.empty) -> ColumnLists:
    return ColumnLists(np.empty(max_lists + 1, np.int64), empty(max_columns, np.uint32))


@jit.helper
def first_lists(buffers: ColumnLists, count: int) -> ColumnLists:
    return ColumnLists(buffers.starts[: count + 1], buffers.columns[: buffers.starts[count]])


@jit.helper
def fill_lookup(lookup: Lookup) -> bool:
    """Enter each channel into slots that are all `ABSENT`. Return whether the channels all differ."""
    are_distinct = True
    for column in range(len(lookup.channels)):
        slot = _find_slot(lookup, int(lookup.channels[column]))
        are_distinct &= lookup.slots[slot] == ABSENT
        lookup.slots[slot] = column
    return are_distinct


@jit.helper
def column_of(lookup: Lookup, channel: int) -> int:
    """Return a channel's column, or `ABSENT`."""
    return int(lookup.slots[_find_slot(lookup, int(channel))])


@jit.helper
def _find_slot(lookup: Lookup, channel: int) -> int:
    """Return the slot that has a channel, or else the free one that would. Knuth, TAOCP 6.4, Algorithm L."""
    channels, slots = lookup
    slot = (channel * _GOLDEN_RATIO & 0xFFFF_FFFF) * len(slots) >> 32 & 0xFFFF_FFFF
    while slots[slot] != ABSENT and channels[slots[slot] & _COLUMN_BITS] != channel:
        slot = (slot - 1 if slot else len(slots) - 1) & 0xFFFF_FFFF
    return slot


@jit.helper
def look_up_lists(
    lookup: Lookup, lists: NDArray[np.int32], lengths: NDArray[np.int32], buffers: ColumnLists
) -> ColumnLists:
    """Return the columns of each list of channel numbers, leaving out those that the input lacks.

    ``lists`` has shape (list, position), and ``lengths`` an item for each list that counts.
    """
    end = 0
    buffers.starts[0] = 0
    for index in range(len(lengths)):
        for channel in lists[index, : lengths[index]]:
            column = column_of(lookup, channel)
            if column != ABSENT:
                buffers.columns[end] = column
                end += 1
        buffers.starts[index + 1] = end
    return first_lists(buffers, len(lengths))


class Bands(NamedTuple):
    settings: Records
    lookup: Lookup
    members: ColumnLists  #: of every band, searched or not
    searched: Indices  #: the bands that are searched, from 0


class BandBuffers(NamedTuple):
    members: ColumnLists
    searched: Indices


def allocate_bands(max_members: int, empty: Allocator = np.empty) -> BandBuffers:
    return BandBuffers(allocate_lists(MAX_BANDS, MAX_BANDS * max_members, empty), np.empty(MAX_BANDS, np.uint32))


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
