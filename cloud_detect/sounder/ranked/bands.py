"""Search one band of a few observations: gather its members, rank, smooth, choose a scenario, and set the flags."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cloud_detect.core.block import Block, Reals
from cloud_detect.core.flags import Scenario
from cloud_detect.runtime import jit
from cloud_detect.sounder.channel_indices import Allocator, Indices
from cloud_detect.sounder.cross_band import UNBOUNDED
from cloud_detect.sounder.quality import USABLE, ChannelQuality
from cloud_detect.sounder.ranked import reasons
from cloud_detect.sounder.ranked.plan import Plan
from cloud_detect.sounder.ranked.ranking import LANES, Heap, heap_size, rank
from cloud_detect.sounder.ranked.scenario import (
    KeyRanks,
    choose_start,
    find_key_ranks,
    find_large_departures,
    window_is_flat,
)
from cloud_detect.sounder.ranked.search import first_cloudy_rank
from cloud_detect.sounder.ranked.smoothing import padded_size, smooth

_QUICK_EXIT = Scenario.QUICK_EXIT.value
_WARM_START = Scenario.WARM_START.value
_COLD_START = Scenario.COLD_START.value


class Scratch(NamedTuple):
    """Working arrays. Those with a first axis of lanes hold one row for each observation that is ranked at once."""

    counts: NDArray[np.int64]  #: (lane,) members
    columns: Indices  #: (lane, position)
    heights: Reals  #: (lane, position)
    order: Indices  #: (lane, rank): a position
    heap: Heap
    ranked_heights: Reals
    departures: Reals  #: by rank
    padded: Reals
    smoothed: Reals
    member_flags: NDArray[np.uint8]  #: by position
    last_outcome: NDArray[np.int64]  #: of the last search: its `KeyRanks`, its start, first cloudy rank and reasons


def make_scratch(plan: Plan, real: DTypeLike) -> Scratch:
    return allocate_scratch(int(np.diff(plan.members.starts).max(initial=0)), real)


def allocate_scratch(max_members: int, real: DTypeLike, empty: Allocator = np.empty) -> Scratch:
    return Scratch(
        counts=empty(LANES, np.int64),
        columns=empty((LANES, max_members), np.uint32),
        heights=empty((LANES, max_members), real),
        order=empty((LANES, max_members), np.uint32),
        heap=empty(heap_size(max_members), np.int64),
        ranked_heights=empty(max_members, real),
        departures=empty(max_members, real),
        padded=empty(padded_size(max_members), real),
        smoothed=empty(padded_size(max_members), real),
        member_flags=empty(max_members, np.uint8),
        last_outcome=empty(len(KeyRanks._fields) + 3, np.int64),
    )


class SearchOutcome(NamedTuple):
    scenario: int
    ranks: KeyRanks
    start: int
    first_cloudy: int  #: the number of members if all are clear
    reasons: int


@jit.helper
def rank_members(plan: Plan, band: int, height: Reals, quality: ChannelQuality, scratch: Scratch) -> None:
    """Find and rank the members of a band, for the up to `LANES` observations whose heights are given.

    ``height`` and ``quality`` have shape (observation, channel), with heights in any unit that grows towards the
    surface. The members are the band's usable channels. The result is left in ``scratch``. User guide 2.3, section 2.1.
    """
    members = plan.members
    listed = members.columns[members.starts[band] : members.starts[band + 1]]
    for lane in range(LANES):
        scratch.counts[lane] = _gather(listed, height[lane], quality[lane], scratch, lane) if lane < len(height) else 0
    rank(scratch.heights, scratch.counts, scratch.heap, scratch.order)


@jit.helper
def _gather(listed: Indices, height: Reals, quality: ChannelQuality, scratch: Scratch, lane: int) -> int:
    """Put the columns and the heights of the usable channels into a lane of ``scratch``, and return their count."""
    columns = scratch.columns[lane]
    heights = scratch.heights[lane]
    common_quality = np.uint8(USABLE)
    for column in range(len(quality)):
        common_quality &= quality[column]
    if common_quality:
        for position in range(len(listed)):
            columns[position] = listed[position]
        for position in range(len(listed)):
            heights[position] = height[listed[position]]
        return len(listed)
    count = np.uint64(0)
    for column in listed:  # No branches, for speed: the next channel overwrites an unusable one.
        columns[count] = column
        heights[count] = height[column]
        count += np.uint64(quality[column] & USABLE != 0)
    return int(np.int64(count))


@jit.helper
def search_band(
    plan: Plan, band: int, block: Block, index: int, imager: int, scratch: Scratch, lane: int
) -> SearchOutcome:
    """Search a band that has members and is ranked. The ranked and smoothed departures are left in ``scratch``.

    Those are in K, with shape (rank,), highest channel first. ``index`` is the observation's row in ``block``, and
    ``lane`` its row in ``scratch``. ``imager`` is its sum of `ImagerFlag`. User guide 2.3, sections 2.1 to 2.1.4.
    """
    n = scratch.counts[lane]
    parameters = plan.parameters[band]
    columns = scratch.columns[lane]
    order = scratch.order[lane]
    observed = block.observed[index]
    background = block.background[index]
    heights = scratch.ranked_heights[:n]
    departures = scratch.departures[:n]
    for r in range(len(heights)):
        position = order[r]
        column = columns[position]
        heights[r] = scratch.heights[lane, position]
        departures[r] = observed[column] - background[column]
    smooth(departures, parameters["half_width"], scratch.padded, scratch.smoothed)

    smoothed = scratch.smoothed[:n]
    threshold = parameters["departure_threshold"]
    tropopause = block.tropopause[index]
    boundary_layer_top = block.boundary_layer_top[index]
    ranks = find_key_ranks(smoothed, heights, tropopause, boundary_layer_top, threshold)
    found = find_large_departures(smoothed, ranks, threshold)
    found |= reasons.QUICK_EXIT_OFF * (not plan.quick_exit) | reasons.IMAGER_SEES_CLOUD * (imager != 0)
    if not found:
        if window_is_flat(smoothed, columns, order, parameters, plan.corrected):
            return SearchOutcome(_QUICK_EXIT, ranks, n, n, 0)
        found = reasons.WINDOW_NOT_FLAT
    for_start, start = choose_start(smoothed, ranks, parameters)
    warm = for_start & reasons.WARM != 0
    first_cloudy, for_stop = first_cloudy_rank(smoothed, start, warm, parameters)
    return SearchOutcome(_WARM_START if warm else _COLD_START, ranks, start, first_cloudy, found | for_start | for_stop)


@jit.helper
def flag_members(outcome: SearchOutcome, scratch: Scratch, lane: int, cloudy: NDArray[np.uint8]) -> np.floating:
    """Set the flags of the band's members, and return its clear level, in the unit of the heights.

    ``cloudy`` has shape (channel,), in the file's order. User guide 2.3, sections 2.1.2 to 2.1.4.
    """
    n = scratch.counts[lane]
    for field, value in enumerate(outcome.ranks):
        scratch.last_outcome[field] = value
    scratch.last_outcome[-3] = outcome.start
    scratch.last_outcome[-2] = outcome.first_cloudy
    scratch.last_outcome[-1] = outcome.reasons
    for r in range(n):
        scratch.member_flags[scratch.order[lane, r]] = r >= outcome.first_cloudy
    for position in range(n):  # In this order, a channel that is listed twice gets the flag of its later position.
        cloudy[scratch.columns[lane, position]] = scratch.member_flags[position]
    heights = scratch.ranked_heights
    if outcome.scenario == _QUICK_EXIT:
        return heights.dtype.type(UNBOUNDED)
    return heights[max(outcome.first_cloudy - 1, 0)]  # type: ignore[no-any-return]
