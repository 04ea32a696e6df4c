"""The signs of suspicious data that only a hyperspectral sounder can show, and the warnings of them."""

from __future__ import annotations

import numpy as np

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Header, Reals
from cloud_detect.core.errors import plural
from cloud_detect.runtime import jit
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.quality import FINITE, USABLE, Quality
from cloud_detect.sounder.ranked.plan import Plan


def describe(tally: data_warnings.WarningCounts, settings: Settings, header: Header) -> list[str]:
    """Return the warnings that depend on the settings."""
    warnings = []
    present = set(header.channels)
    empty_bands = []
    for number, band in enumerate(settings.bands, 1):
        # Leaving a whole band out of the file is a choice, unless other channels rely on its search.
        matters = number in settings.searched_bands or not present.isdisjoint(band.channels)
        if (extent := tally.extent(data_warnings.EMPTY_BAND << (number - 1))) and band.channels and matters:
            empty_bands.append(f"band {number} ({extent})")
    if empty_bands:
        warnings.append(f"no usable channel in {', '.join(empty_bands)}")
    wanted = settings.imager_channels
    given = header.imager_channels
    if tally.total and settings.use_imager and given and not (wanted and set(wanted) <= set(given)):
        warnings.append(
            f"the imager channels are {list(given)}, but N__Imager_Chans is {list(wanted)}; only those in both "
            f"take part (all {plural(tally.total, 'observation')})"
        )
    return warnings


@jit.helper
def inspect(plan: Plan, block: Block, index: int, quality: Quality, aerosol_tests_run: int) -> int:
    """Return the signs that one observation shows."""
    tropopause = block.tropopause[index]
    boundary_layer_top = block.boundary_layer_top[index]
    common = np.uint8(FINITE)
    for channel in range(len(quality)):
        common &= quality[channel]
    return int(
        data_warnings.inspect_observation(block, index, plan.missing_below)
        | _inspect_bands(plan, quality)
        | data_warnings.NOT_FINITE * (common == 0)
        | data_warnings.LEVELS_OUT_OF_RANGE
        * _out_of_range(tropopause, boundary_layer_top, block.height[index], quality)
        | data_warnings.LEVELS_SWAPPED * (tropopause > boundary_layer_top)
        | data_warnings.IMAGER_ALL_ZERO * (plan.imager.enabled and _imager_is_all_zero(block, index))
        | data_warnings.NO_AEROSOL_TEST * (aerosol_tests_run == 0 and len(plan.aerosol.thresholds) > 0)
    )


@jit.helper
def _inspect_bands(plan: Plan, quality: Quality) -> int:
    found = 0
    bands = plan.all_bands
    for band in range(len(bands.starts) - 1):
        place = bands.starts[band]
        end = bands.starts[band + 1]
        while place < end and not quality[bands.columns[place]] & USABLE:
            place += 1
        found |= (place == end) * (data_warnings.EMPTY_BAND << band)
    return found


@jit.helper
def _out_of_range(tropopause: np.floating, boundary_layer_top: np.floating, height: Reals, quality: Quality) -> bool:
    """Return whether the two levels seem to be in another unit than the heights, such as Pa against model levels.

    They do if one is over twice as large as every height, if some height is over four times the lower level,
    or if every height is over ten times the upper one.
    """
    real = height.dtype.type
    upper = min(tropopause, boundary_layer_top)
    lower = max(tropopause, boundary_layer_top)
    half_level = real(max(abs(upper), abs(lower)) / 2)
    too_deep = real(max(4 * lower, 0))
    high_enough = real(max(10 * upper, 0))
    any_usable = reaches_levels = reaches_tropopause = overshoots = False
    for channel in range(len(quality)):
        value = height[channel]
        usable = quality[channel] & USABLE != 0
        any_usable |= usable
        reaches_levels |= usable & (abs(value) >= half_level)
        reaches_tropopause |= usable & (value <= high_enough)
        overshoots |= usable & (value > too_deep)
    unknown = np.isnan(tropopause) | np.isnan(boundary_layer_top)
    return any_usable and (unknown or overshoots or not (reaches_levels and reaches_tropopause))


@jit.helper
def _imager_is_all_zero(block: Block, index: int) -> bool:
    nonzero = 0
    for value in block.cluster_fraction[index]:
        nonzero += value != 0
    for value in block.cluster_mean[index].flat:
        nonzero += value != 0
    return nonzero == 0
