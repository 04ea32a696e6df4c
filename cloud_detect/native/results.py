"""The arrays in which the library screens a few observations, and the kernel that puts the results in its form."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Reals
from cloud_detect.core.flags import Codes, Scenario, SearchFlags
from cloud_detect.runtime import jit
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.cads.detectors import DetectorFlags
from cloud_detect.sounder.channel_indices import Bands
from cloud_detect.sounder.data_checks import is_missing_but_clear
from cloud_detect.sounder.imager import ImagerBuffers, allocate_imager
from cloud_detect.sounder.ranked.bands import Scratch, allocate_scratch
from cloud_detect.sounder.screener import SharedFlags

_NO_USABLE_CHANNEL = Scenario.NO_USABLE_CHANNEL.value


class ByBand(NamedTuple):
    """By observation and band, searched or not."""

    scenario: Codes
    clear_level: Reals


class Work(NamedTuple):
    zeros: Reals  #: by observation: stands in for a value that is not given
    imager: ImagerBuffers
    shared: SharedFlags
    scratch: Scratch
    search: SearchFlags
    by_band: ByBand
    detectors: DetectorFlags


def make_work(real: type, n_observations: int, n_channels: int, max_members: int) -> Work:
    def by_observation(kind: type, *shape: int) -> NDArray[Any]:
        return np.zeros((n_observations, *shape), kind)

    flag = by_observation(np.uint8)
    by_channel = by_observation(np.uint8, n_channels)
    by_band = by_observation(np.uint8, MAX_BANDS), by_observation(real, MAX_BANDS)
    return Work(
        by_observation(real),
        allocate_imager(real),
        SharedFlags(by_channel, flag, flag, by_observation(np.uint32)),
        allocate_scratch(max_members, real),
        SearchFlags(by_channel, *by_band),
        ByBand(*by_band),
        DetectorFlags(flag, by_observation(real), by_channel, by_channel, by_channel),
    )


@jit.kernel
def finish_search(bands: Bands, shared: SharedFlags, search: SearchFlags, by_band: ByBand) -> None:
    """Give each band the outcome of the search that decides it, and add the last warning bit if any are wanted."""
    for band in range(MAX_BANDS):
        place = _deciding_search(bands, band)
        for index in range(len(search.cloudy)):
            by_band.scenario[index, band] = search.scenario[index, place] if place >= 0 else _NO_USABLE_CHANNEL
            by_band.clear_level[index, band] = search.clear_level[index, place] if place >= 0 else np.nan
    for index in range(len(shared.warning_bits)):
        quality = shared.quality[index]
        cloudy = search.cloudy[index]
        is_any = False
        for channel in range(len(cloudy)):  # No branches, so that the loop vectorises.
            is_any |= is_missing_but_clear(quality[channel], cloudy[channel])
        if is_any:
            shared.warning_bits[index] |= data_warnings.MISSING_CLEARED


@jit.helper
def _deciding_search(bands: Bands, band: int) -> int:
    """Return the place among the searched bands of this one, or else of its source, or else -1."""
    settings = bands.settings[0]
    found = -1
    if band < settings["n_bands"]:
        for place, searched in enumerate(bands.searched):
            if searched == band:
                return place
            if searched + 1 == settings["band_source_band"][band]:
                found = place
    return found
