"""Rank a band's members, and say how deep each looks. Only the order of the heights counts, not their unit."""

from cloud_detect.core.block import Block, Reals
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose
from cloud_detect.sounder.bayesian.workspace import Workspace, running_mean
from cloud_detect.sounder.channel_indices import Indices
from cloud_detect.sounder.quality import USABLE, ChannelQuality

BY_RANK, BY_WARMTH, BLENDED = range(3)
#: K. Values are held within these, so that a fill value cannot overflow anything.
COLDEST = 100.0
HOTTEST = 400.0
#: Of the blended depth. The rest is the warmth.
_RANK_SHARE = 0.3


@jit.helper
def rank_members(listed: Indices, block: Block, index: int, quality: ChannelQuality, work: Workspace) -> None:
    """Sort the usable ones of the ``listed`` columns by height, and ties by background temperature.

    ``quality`` has shape (channel,). It sets the columns, temperatures (K) and departures (K) by rank.
    """
    height = block.height[index]
    background = block.background[index]
    n = 0
    for column in listed:
        if quality[column] & USABLE:
            work.columns[n] = column
            n += 1
    _sort(work.columns[:n], height, background)
    n_stratospheric = 0
    for rank in range(n):
        column = work.columns[rank]
        work.temperatures[rank] = min(max(background[column], COLDEST), HOTTEST)
        work.departures[rank] = min(max(block.observed[index, column], COLDEST), HOTTEST) - work.temperatures[rank]
        if height[column] <= block.tropopause[index]:
            n_stratospheric += 1
    work.state[0]["n_members"] = n
    work.state[0]["n_stratospheric"] = max(min(n_stratospheric, n - 2), 0)


@jit.helper
def _sort(columns: Indices, height: Reals, background: Reals) -> None:
    """Shell's sort, with Knuth's gaps (TAOCP 5.2.1). What ties in both keeps an order that the band's list sets."""
    gap = 1
    while 3 * gap + 1 < len(columns):
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, len(columns)):
            column = columns[start]
            place = start
            while place >= gap:
                other = columns[place - gap]
                if (height[other], background[other]) <= (height[column], background[column]):
                    break
                columns[place] = other
                place -= gap
            columns[place] = column
        gap //= 3


@jit.helper
def set_depths(work: Workspace) -> None:
    """Set each member's depths, which run from 0 at the tropopause to 1 at the surface. docs/bayesian.md, step 1."""
    n = work.state[0]["n_members"]
    above = work.state[0]["n_stratospheric"]
    temperatures = work.temperatures[:n]
    means = work.spare[0]
    running_mean(temperatures, 5, means)
    coldest = 0
    for rank in range(min((above + n) // 2 + 1, n)):
        if means[rank] < means[coldest]:
            coldest = rank
    largest_excess = 1.0
    for rank in range(coldest + 1, n):
        largest_excess = max(largest_excess, temperatures[rank] - means[coldest])
    work.state[0]["contrast"] = largest_excess
    warmest_so_far = means[coldest]
    for rank in range(n):
        warmth = 0.0
        held_warmth = 0.0
        if rank > coldest:
            warmest_so_far = max(warmest_so_far, means[rank])
            warmth = max(temperatures[rank] - means[coldest], 0.0) / largest_excess
            # Under an inversion the lowest channels are colder again, and yet they see every cloud.
            held_warmth = max(warmth, (warmest_so_far - means[coldest]) / largest_excess)
        by_rank = (rank + 1 - above) / (n - above)
        work.depths[BY_RANK, rank] = by_rank
        work.depths[BY_WARMTH, rank] = held_warmth + min(by_rank, 0.0)
        work.depths[BLENDED, rank] = _RANK_SHARE * by_rank + ((1 - _RANK_SHARE) * warmth if by_rank > 0 else 0.0)
    for kind in (BY_RANK, BY_WARMTH):
        deepest = 0
        for rank in range(n):
            deepest = choose(work.depths[kind, rank] > work.depths[kind, deepest], rank, deepest)
            work.deepest[kind, rank] = deepest
