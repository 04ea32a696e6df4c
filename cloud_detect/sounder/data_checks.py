"""Checks for suspicious data that only a hyperspectral sounder can have, and the warnings of them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Reals
from cloud_detect.core.errors import plural
from cloud_detect.runtime import jit
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.sounder.columns import ColumnLists, find_columns, join
from cloud_detect.sounder.quality import FINITE, USABLE, Quality


class CheckPlan(NamedTuple):
    bands: ColumnLists  #: the members of every band, searched or not
    missing_below: np.floating
    uses_imager: bool
    tests_aerosol: bool


def make_plan(configuration: Configuration[Settings], uses_imager: bool, tests_aerosol: bool) -> CheckPlan:
    members = find_columns([band.channels for band in configuration.settings.bands], configuration.header.channels)
    missing_below = configuration.release.precision(configuration.switches.missing_below)
    return CheckPlan(join(members), missing_below, uses_imager, tests_aerosol)


def describe(counts: data_warnings.WarningCounts, configuration: Configuration[Settings]) -> list[str]:
    """Return the warnings that depend on the settings."""
    settings = configuration.settings
    warnings = []
    present = set(configuration.header.channels)
    empty_bands = []
    for number, band in enumerate(settings.bands, 1):
        # Leaving a whole band out of the file is a choice, unless other channels rely on its search.
        matters = number in settings.searched_bands or not present.isdisjoint(band.channels)
        extent = counts.extent(data_warnings.EMPTY_BAND << (number - 1))
        if extent and band.channels and matters:
            empty_bands.append(f"band {number} ({extent})")
    if empty_bands:
        warnings.append(f"no usable channel in {', '.join(empty_bands)}")
    wanted = settings.imager_channels
    given = configuration.header.imager_channels
    if counts.total and settings.use_imager and given and not (wanted and set(wanted) <= set(given)):
        warnings.append(
            f"the imager channels are {list(given)}, but N__Imager_Chans is {list(wanted)}; only those in both "
            f"take part (all {plural(counts.total, 'observation')})"
        )
    return warnings


@jit.helper
def check(plan: CheckPlan, block: Block, index: int, quality: Quality, aerosol_tests_run: int) -> int:
    """Return the warning bits of observation ``index``. ``quality`` has shape (channel,).

    These checks are not in the Fortran; docs/usage.md lists them.
    """
    tropopause = block.tropopause[index]
    boundary_layer_top = block.boundary_layer_top[index]
    common_quality = np.uint8(FINITE)
    for channel in range(len(quality)):
        common_quality &= quality[channel]
    bits = data_warnings.check_observation(block, index, plan.missing_below)
    bits |= _empty_bands(plan.bands, quality)
    if common_quality == 0:
        bits |= data_warnings.NOT_FINITE
    if _out_of_range(tropopause, boundary_layer_top, block.height[index], quality):
        bits |= data_warnings.LEVELS_OUT_OF_RANGE
    if tropopause > boundary_layer_top:
        bits |= data_warnings.LEVELS_SWAPPED
    if plan.uses_imager and _imager_is_all_zero(block, index):
        bits |= data_warnings.IMAGER_ALL_ZERO
    if plan.tests_aerosol and aerosol_tests_run == 0:
        bits |= data_warnings.NO_AEROSOL_TEST
    return bits


@jit.helper
def _empty_bands(bands: ColumnLists, quality: Quality) -> int:
    """Return the warning bit of each band with no usable channel. ``quality`` has shape (channel,)."""
    bits = 0
    for band in range(len(bands.starts) - 1):
        position = bands.starts[band]
        end = bands.starts[band + 1]
        while position < end and not quality[bands.columns[position]] & USABLE:
            position += 1
        if position == end:
            bits |= data_warnings.EMPTY_BAND << band
    return bits


@jit.helper
def _out_of_range(tropopause: np.floating, boundary_layer_top: np.floating, height: Reals, quality: Quality) -> bool:
    """Return whether the two levels seem to be in another unit than the heights, such as Pa against model levels.

    They do if one is over twice as large as every height, if some height is over four times the lower level,
    or if every height is over ten times the upper one. ``height`` and ``quality`` have shape (channel,).
    """
    real = height.dtype.type
    upper = min(tropopause, boundary_layer_top)
    lower = max(tropopause, boundary_layer_top)
    half_level = real(max(abs(upper), abs(lower)) / 2)
    too_deep = real(max(4 * lower, 0))
    high_enough = real(max(10 * upper, 0))
    any_usable = False
    reaches_levels = False
    reaches_tropopause = False
    overshoots = False
    for channel in range(len(quality)):  # No branches, so that the loop vectorises.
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
    """Return whether all the cluster fractions and cluster means of observation ``index`` are zero."""
    nonzero = 0  # Counted without branches, so that the loops vectorise.
    for value in block.cluster_fraction[index]:
        nonzero += value != 0
    for value in block.cluster_mean[index].flat:
        nonzero += value != 0
    return nonzero == 0
