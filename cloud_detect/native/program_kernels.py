"""The kernels by which the executable decides what to warn of."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans
from cloud_detect.core.data_warnings import worth_reporting
from cloud_detect.native.library_kernels import allocate_lookup, refill_lookup
from cloud_detect.runtime import jit
from cloud_detect.settings.record import Records
from cloud_detect.sounder.channel_checks import MIN_CHANNELS, MIN_GAIN, MIN_SHARE, MIN_WINDOWS
from cloud_detect.sounder.channel_indices import ABSENT, Allocator, Lookup, column_of, is_searched


class FitBuffers(NamedTuple):
    lookup: Lookup  #: the caller fills its channels
    bands_listing: NDArray[np.uint8]  #: by channel: a bit for each band that lists it


def allocate_fit(n_channels: int, empty: Allocator = np.empty) -> FitBuffers:
    return FitBuffers(allocate_lookup(n_channels, empty), empty(n_channels, np.uint8))


@jit.kernel
def needs_no_warning(
    records: Records, imager_channels: NDArray[np.int32], windows: Booleans, buffers: FitBuffers
) -> int:
    """Return 1 if a header is far from deserving any warning. For any other, the executable asks the Python.

    ``windows`` says which channels of the defaults' grid are those, from channel 1. A number beyond it may be on
    another of the sensor's grids, or on none.
    """
    settings = records[0]
    channels = buffers.lookup.channels
    if not refill_lookup(buffers.lookup) or not _has_wanted_imager(settings, imager_channels):
        return 0
    last = _last_listed(settings)
    first = channels[0]
    highest = channels[0]
    for channel in channels:
        first = min(first, channel)
        highest = max(highest, channel)
    may_be_index = first <= 1 and highest - first + 1 == len(channels)
    if first < 1 or max(last, highest) > len(windows):
        return 0
    if len(channels) < MIN_CHANNELS:
        return 1
    return int(not may_be_index and _fills_bands(settings, buffers) and _searches_windows(settings, windows, buffers))


@jit.helper
def _searches_windows(settings: np.void, windows: Booleans, buffers: FitBuffers) -> bool:
    """Return whether enough window channels are searched, or the input has too few. `_fills_bands` comes first."""
    searched_bits = 0
    for band in range(settings["n_bands"]):
        searched_bits |= is_searched(settings, band) << band
    n_windows = 0
    n_searched = 0
    for column, channel in enumerate(buffers.lookup.channels):
        n_windows += windows[channel - 1]
        n_searched += windows[channel - 1] and buffers.bands_listing[column] & searched_bits != 0
    return not n_searched < MIN_WINDOWS <= n_windows


@jit.helper
def _has_wanted_imager(settings: np.void, given: NDArray[np.int32]) -> bool:
    if not settings["use_imager"] or len(given) == 0:
        return True
    n_found = 0
    for wanted in settings["imager_channels"][: settings["n_imager_channels"]]:
        is_given = False
        for channel in given:
            is_given |= channel == wanted
        n_found += is_given
    return bool(0 < n_found == settings["n_imager_channels"])


@jit.helper
def _last_listed(settings: np.void) -> int:
    last = 0
    for band in range(settings["n_bands"]):
        for channel in settings["band_channels"][band, : settings["n_band_channels"][band]]:
            last = max(last, channel)
    for test in range(settings["n_aerosol_tests"]):
        for channel in settings["aerosol_channels"][test, : settings["n_aerosol_channels"][test]]:
            last = max(last, channel)
    return last


@jit.helper
def _fills_bands(settings: np.void, buffers: FitBuffers) -> bool:
    """Return whether no band is sparse, and no shift of the numbers could bring many more channels into the bands."""
    buffers.bands_listing[:] = 0
    n_listed = 0
    n_in_bands = 0
    for band in range(settings["n_bands"]):
        size = settings["n_band_channels"][band]
        n_present = 0
        for channel in settings["band_channels"][band, :size]:
            column = column_of(buffers.lookup, channel)
            if column != ABSENT:
                n_in_bands += buffers.bands_listing[column] == 0
                n_present += buffers.bands_listing[column] >> band == 0
                buffers.bands_listing[column] |= 1 << band
        if 0 < n_present < MIN_SHARE * size:
            return False
        n_listed += size
    return bool(min(n_listed, len(buffers.bands_listing)) < MIN_GAIN * n_in_bands)


@jit.kernel
def choose_warnings(seen: int, n_radiances: int, n_departures: int) -> int:
    return worth_reporting(seen, n_radiances, n_departures)
