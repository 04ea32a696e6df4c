"""The whole scheme, for a block of observations."""

from __future__ import annotations

import threading

import numpy as np

from cloud_detect.core.block import Block, Header
from cloud_detect.core.data_warnings import WarningCounts
from cloud_detect.core.flags import FlagBlock, Scenario, empty_flags
from cloud_detect.runtime import jit
from cloud_detect.runtime.arguments import pack_once
from cloud_detect.runtime.intrinsics import prefetch
from cloud_detect.settings.model import Settings
from cloud_detect.settings.releases import Family, identify
from cloud_detect.settings.switches import Switches
from cloud_detect.sounder import data_checks
from cloud_detect.sounder.aerosol import aerosol_flag
from cloud_detect.sounder.cross_band import clear_above
from cloud_detect.sounder.imager import imager_flag
from cloud_detect.sounder.quality import grade
from cloud_detect.sounder.ranked.bands import Scratch, flag_members, make_scratch, rank_members, search_band
from cloud_detect.sounder.ranked.plan import Plan, make_plan
from cloud_detect.sounder.ranked.ranking import LANES

_NO_USABLE_CHANNEL = Scenario.NO_USABLE_CHANNEL.value


class Screener:
    """Screens blocks, on any number of threads at once."""

    def __init__(self, settings: Settings, header: Header, switches: Switches) -> None:
        self._settings = settings
        self._header = header
        self._plan = pack_once(make_plan(settings, header, switches))
        self._own = threading.local()
        self._add_cads_flags = None
        if identify(settings.release, settings.sensor)[0].family is Family.CADS:
            from cloud_detect.sounder.cads.detectors import CadsDetectors

            self._add_cads_flags = CadsDetectors(settings, header, switches)

    def __call__(self, block: Block) -> FlagBlock:
        if not hasattr(self._own, "scratch"):
            self._own.scratch = pack_once(make_scratch(self._plan))
        flags = empty_flags(block, len(self._plan.bands.parameters))
        screen(self._plan, block, self._own.scratch, flags)
        return self._add_cads_flags(block, flags) if self._add_cads_flags else flags

    def warnings(self, tally: WarningCounts) -> list[str]:
        return data_checks.describe(tally, self._settings, self._header) + tally.warnings()


@jit.kernel
def screen(plan: Plan, block: Block, scratch: Scratch, flags: FlagBlock) -> None:
    for first in range(0, len(block.observed), LANES):
        height = block.height[first : first + LANES]
        for lane in range(len(height)):
            index = first + lane
            quality = scratch.quality[lane]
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
            flags.warning_bits[index] = data_checks.inspect(plan, block, index, quality, tests_run)

        for band in range(len(plan.bands.parameters)):
            rank_members(plan, band, height, scratch)
            for lane in range(len(height)):
                index = first + lane
                flags.scenario[index, band] = _NO_USABLE_CHANNEL
                flags.clear_level[index, band] = np.nan
                if scratch.counts[lane]:
                    _prefetch_spectra(block, index + LANES)
                    outcome = search_band(plan, band, block, index, flags.imager[index], scratch, lane)
                    cloudy = flags.cloudy[index]
                    level = flag_members(outcome, scratch, lane, cloudy)
                    clear_above(level, height[lane], scratch.quality[lane], plan.bands.clears[band], cloudy)
                    flags.scenario[index, band] = outcome.scenario
                    flags.clear_level[index, band] = level


@jit.helper
def _prefetch_spectra(block: Block, index: int) -> None:
    n_channels = block.observed.shape[1]
    for place in range(index * n_channels, (index + 1) * n_channels, 64 // block.observed.itemsize):
        prefetch(block.observed, place)
        prefetch(block.background, place)
        prefetch(block.height, place)
