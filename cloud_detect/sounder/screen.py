"""The whole scheme, for a block of observations."""

from __future__ import annotations

import threading

import numpy as np

from cloud_detect import jit
from cloud_detect.block import Block
from cloud_detect.flags import Flags, Scenario
from cloud_detect.machine import prefetch
from cloud_detect.sounder import suspects
from cloud_detect.sounder.aerosol import aerosol_flag
from cloud_detect.sounder.bands import Scratch, flag_members, make_scratch, rank_members, search_band
from cloud_detect.sounder.cross_band import clear_above
from cloud_detect.sounder.imager import imager_flag
from cloud_detect.sounder.plan import Plan
from cloud_detect.sounder.quality import grade
from cloud_detect.sounder.ranking import LANES

_NO_USABLE_CHANNEL = Scenario.NO_USABLE_CHANNEL.value


class Screener:
    """Screens blocks, on any number of threads at once."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._own = jit.pin(plan), threading.local()

    @property
    def scratch(self) -> Scratch:
        """This thread's working arrays."""
        if not hasattr(self._own, "scratch"):
            self._own.scratch = jit.pin(make_scratch(self._plan))
        return self._own.scratch  # type: ignore[no-any-return]

    def __call__(self, block: Block) -> tuple[Flags, suspects.Signs]:
        """Return the flags, and for each observation the signs that its data is not what it should be."""
        size, by_band = block.size, (block.size, len(self._plan.bands.parameters))
        flags = Flags(
            cloudy=np.empty(block.observed.shape, np.uint8),
            aerosol=np.empty(size, np.uint8),
            imager=np.empty(size, np.uint8),
            scenario=np.empty(by_band, np.uint8),
            clear_level=np.empty(by_band, block.observed.dtype),
        )
        signs = np.empty(size, np.uint32)
        _screen(self._plan, block, self.scratch, flags, signs)
        return flags, signs


@jit.kernel
def _screen(plan: Plan, block: Block, scratch: Scratch, flags: Flags, signs: suspects.Signs) -> None:
    for first in range(0, len(signs), LANES):
        height = block.height[first : first + LANES]
        for lane in range(len(height)):
            index, quality = first + lane, scratch.quality[lane]
            observed = block.observed[index]
            grade(observed, block.background[index], height[lane], plan.missing_below, quality)
            flags.cloudy[index] = 1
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
                index = first + lane
                flags.scenario[index, band], flags.clear_level[index, band] = _NO_USABLE_CHANNEL, np.nan
                if scratch.counts[lane]:
                    _prefetch_spectra(block, index + LANES)
                    outcome = search_band(plan, band, block, index, flags.imager[index], scratch, lane)
                    cloudy = flags.cloudy[index]
                    level = flag_members(outcome, scratch, lane, cloudy)
                    clear_above(level, height[lane], scratch.quality[lane], plan.bands.clears[band], cloudy)
                    flags.scenario[index, band], flags.clear_level[index, band] = outcome.scenario, level


@jit.helper
def _prefetch_spectra(block: Block, index: int) -> None:
    n_channels = block.observed.shape[1]
    for place in range(index * n_channels, (index + 1) * n_channels, 64 // block.observed.itemsize):
        prefetch(block.observed, place)
        prefetch(block.background, place)
        prefetch(block.height, place)
