"""The settings of the searched bands, resolved against a file's channel list."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.runtime import jit
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.channel_indices import (
    Allocator,
    Bands,
    ColumnLists,
    allocate_lists,
    column_of,
    first_lists,
    largest_band,
)
from cloud_detect.sounder.cross_band import RuleBuffers, allocate_rules, plan_cross_band
from cloud_detect.sounder.quality import ChannelQuality


class Plan(NamedTuple):
    """Each of the first three has an item for each searched band, in the order of the search."""

    members: ColumnLists
    parameters: NDArray[np.void]  #: records of `_band_type`
    cross_band_rules: ChannelQuality
    quick_exit: bool
    corrected: bool


class SearchBuffers(NamedTuple):
    members: ColumnLists
    parameters: NDArray[np.void]
    rules: RuleBuffers


def allocate_search(n_channels: int, max_members: int, real: type, empty: Allocator = np.empty) -> SearchBuffers:
    members = allocate_lists(MAX_BANDS, MAX_BANDS * max_members, empty)
    return SearchBuffers(members, np.empty(MAX_BANDS, _band_type(real)), allocate_rules(n_channels, empty))


def make_plan(bands: Bands, real: type) -> Plan:
    """Resolve the settings, in the precision of ``real``."""
    return plan_search(bands, allocate_search(len(bands.lookup.channels), largest_band(bands.settings[0]), real))


@jit.helper
def plan_search(bands: Bands, buffers: SearchBuffers) -> Plan:
    settings = bands.settings[0]
    listed = bands.members
    starts = buffers.members.starts
    starts[0] = 0
    for place, band in enumerate(bands.searched):
        end = int(starts[place])
        for column in listed.columns[listed.starts[band] : listed.starts[band + 1]]:
            buffers.members.columns[end] = column
            end += 1
        starts[place + 1] = end
        parameters = buffers.parameters[place]
        parameters["half_width"] = settings["band_smoothing_width"][band] // 2
        parameters["gradient_interval"] = settings["band_gradient_interval"][band]
        parameters["window_start"] = column_of(bands.lookup, settings["band_window_channels"][band, 0])
        parameters["window_end"] = column_of(bands.lookup, settings["band_window_channels"][band, 1])
        parameters["departure_threshold"] = settings["band_departure_threshold"][band]
        parameters["gradient_threshold"] = settings["band_gradient_threshold"][band]
        parameters["window_gradient_threshold"] = settings["band_window_gradient_threshold"][band]
    plan_cross_band(bands, buffers.rules)
    n_searched = len(bands.searched)
    return Plan(
        first_lists(buffers.members, n_searched),
        buffers.parameters[:n_searched],
        buffers.rules.rules[:n_searched],
        bool(settings["quick_exit"]),
        bool(settings["corrected"]),
    )


def _band_type(real: type) -> np.dtype[np.void]:
    integers = ["half_width", "gradient_interval", "window_start", "window_end"]
    reals = ["departure_threshold", "gradient_threshold", "window_gradient_threshold"]
    return np.dtype([(name, np.int64) for name in integers] + [(name, real) for name in reals], align=True)
