"""The whole scheme, for a block of observations."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Block
from cloud_detect.core.flags import Scenario, SearchFlags, empty_search_flags
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.cross_band import clear_above
from cloud_detect.sounder.ranked.bands import Scratch, flag_members, make_scratch, rank_members, search_band
from cloud_detect.sounder.ranked.plan import Plan, make_plan
from cloud_detect.sounder.ranked.ranking import LANES
from cloud_detect.sounder.screener import SharedFlags, SounderScreener

_NO_USABLE_CHANNEL = Scenario.NO_USABLE_CHANNEL.value


class RankedScreener(SounderScreener):
    def __init__(self, configuration: Configuration[Settings]) -> None:
        super().__init__(configuration)
        self.plan = pack_once(make_plan(self.bands, configuration.release.precision))
        self._per_thread = threading.local()

    def search(self, block: Block, shared: SharedFlags) -> dict[str, NDArray[Any]]:
        if not hasattr(self._per_thread, "scratch"):
            self._per_thread.scratch = pack_once(make_scratch(self.plan, block.observed.dtype))
        flags = empty_search_flags(block, len(self.plan.parameters))
        search_bands(self.plan, block, shared, self._per_thread.scratch, flags)
        return flags._asdict()


@jit.kernel
def search_bands(plan: Plan, block: Block, shared: SharedFlags, scratch: Scratch, flags: SearchFlags) -> None:
    """Search the bands in turn, and apply each one's clear level to other channels.

    `Block` and `SearchFlags` give the units and shapes. User guide 2.3, sections 2.1 to 2.1.5.
    """
    for first in range(0, len(block.observed), LANES):
        height = block.height[first : first + LANES]
        quality = shared.quality[first : first + LANES]
        for lane in range(len(height)):
            flags.cloudy[first + lane] = 1
        for band in range(len(plan.parameters)):
            rank_members(plan, band, height, quality, scratch)
            for lane in range(len(height)):
                index = first + lane
                flags.scenario[index, band] = _NO_USABLE_CHANNEL
                flags.clear_level[index, band] = np.nan
                if scratch.counts[lane]:
                    outcome = search_band(plan, band, block, index, shared.imager[index], scratch, lane)
                    cloudy = flags.cloudy[index]
                    level = flag_members(outcome, scratch, lane, cloudy)
                    clear_above(level, height[lane], quality[lane], plan.cross_band_rules[band], cloudy)
                    flags.scenario[index, band] = outcome.scenario
                    flags.clear_level[index, band] = level
