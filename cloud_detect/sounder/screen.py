"""The whole scheme, for a block of observations."""

from __future__ import annotations

import numpy as np

from cloud_detect import jit
from cloud_detect.block import Block
from cloud_detect.flags import Flags, Scenario
from cloud_detect.sounder import suspects
from cloud_detect.sounder.aerosol import aerosol_flag
from cloud_detect.sounder.bands import Scratch, flag_members, make_scratch, rank_members, search_band
from cloud_detect.sounder.cross_band import clear_above
from cloud_detect.sounder.imager import imager_flag
from cloud_detect.sounder.plan import Plan
from cloud_detect.sounder.quality import grade
from cloud_detect.sounder.ranking import LANES


def screen(plan: Plan, block: Block) -> tuple[Flags, suspects.Signs]:
    """Return the flags, and for each observation the signs that its data is not what it should be."""
    size, by_band = block.size, (block.size, len(plan.bands.parameters))
    flags = Flags(
        cloudy=np.ones(block.observed.shape, np.uint8),
        aerosol=np.empty(size, np.uint8),
        imager=np.empty(size, np.uint8),
        scenario=np.full(by_band, Scenario.NO_USABLE_CHANNEL, np.uint8),
        clear_level=np.full(by_band, np.nan, block.observed.dtype),
    )
    signs = np.empty(size, np.uint32)
    _screen(plan, block, make_scratch(plan, block), flags, signs)
    return flags, signs


@jit.kernel
def _screen(plan: Plan, block: Block, scratch: Scratch, flags: Flags, signs: suspects.Signs) -> None:
    for first in range(0, len(signs), LANES):
        height = block.height[first : first + LANES]
        for lane in range(len(height)):
            index, quality = first + lane, scratch.quality[lane]
            observed = block.observed[index]
            grade(observed, block.background[index], height[lane], plan.missing_below, quality)
            flags.imager[index] = imager_flag(
                plan.imager,
                block.cluster_fraction[index],
                block.cluster_mean[index],
                block.imager_stddev[index],
                block.imager_background[index],
            )
            flags.aerosol[index], tests_run = aerosol_flag(plan.aerosol, observed, quality, plan.corrected)
            signs[index] = suspects.inspect(plan, block, index, quality, tests_run)

        for band in range(len(plan.bands.parameters)):
            rank_members(plan, band, height, scratch)
            for lane in range(len(height)):
                if scratch.counts[lane]:
                    index = first + lane
                    outcome = search_band(plan, band, block, index, flags.imager[index], scratch, lane)
                    cloudy = flags.cloudy[index]
                    level = flag_members(outcome, scratch, lane, cloudy)
                    clear_above(level, height[lane], scratch.quality[lane], plan.bands.clears[band], cloudy)
                    flags.scenario[index, band], flags.clear_level[index, band] = outcome.scenario, level
