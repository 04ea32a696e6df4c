"""Signs of data that the scheme accepts but that is probably wrong. None of them changes a flag."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cloud_detect import jit
from cloud_detect.block import Block, Reals
from cloud_detect.sounder.plan import Plan
from cloud_detect.sounder.quality import FINITE, USABLE, Quality

#: For each observation, a sum of the bits below.
Signs = NDArray[np.uint32]

TOO_COLD = 1 << 0
TOO_HOT = 1 << 1
NOT_FINITE = 1 << 2
LEVELS_OUT_OF_RANGE = 1 << 3
LEVELS_SWAPPED = 1 << 4
IMAGER_ALL_ZERO = 1 << 5
NO_AEROSOL_TEST = 1 << 6
BEYOND_THE_POLE = 1 << 7
#: The bit of band 1; the other bands follow.
EMPTY_BAND = 1 << 8

#: K. The coldest cloud tops are near 160 K and the hottest scenes, in sun glint and fires, well below 500 K.
COLDEST, HOTTEST = 100.0, 500.0


@jit.helper
def inspect(plan: Plan, block: Block, index: int, quality: Quality, aerosol_tests_run: int) -> int:
    """Return the signs that one observation shows."""
    tropopause, boundary_layer_top = block.tropopause[index], block.boundary_layer_top[index]
    return int(
        _inspect_temperatures(block.observed[index], block.background[index], quality, plan.missing_below)
        | _inspect_bands(plan, quality)
        | LEVELS_OUT_OF_RANGE * _out_of_range(tropopause, boundary_layer_top, block.height[index], quality)
        | LEVELS_SWAPPED * (tropopause > boundary_layer_top)
        | IMAGER_ALL_ZERO * (plan.imager.enabled and _imager_is_all_zero(block, index))
        | NO_AEROSOL_TEST * (aerosol_tests_run == 0 and len(plan.aerosol.thresholds) > 0)
        | BEYOND_THE_POLE * (abs(block.latitude[index]) > 90)
    )


@jit.helper
def _inspect_temperatures(observed: Reals, background: Reals, quality: Quality, missing_below: np.floating) -> int:
    coldest, hottest = observed.dtype.type(COLDEST), observed.dtype.type(HOTTEST)
    cold = hot = broken = False
    for channel in range(len(quality)):
        value, guess, finite = observed[channel], background[channel], quality[channel] & FINITE != 0
        cold |= (value >= missing_below) & (value < coldest) | (guess >= missing_below) & (guess < coldest)
        hot |= finite & ((value > hottest) | (guess > hottest))
        broken |= not finite
    return TOO_COLD * cold | TOO_HOT * hot | NOT_FINITE * broken


@jit.helper
def _inspect_bands(plan: Plan, quality: Quality) -> int:
    signs, bands = 0, plan.all_bands
    for band in range(len(bands.starts) - 1):
        place, end = bands.starts[band], bands.starts[band + 1]
        while place < end and not quality[bands.columns[place]] & USABLE:
            place += 1
        signs |= (place == end) * (EMPTY_BAND << band)
    return signs


@jit.helper
def _out_of_range(tropopause: np.floating, boundary_layer_top: np.floating, height: Reals, quality: Quality) -> bool:
    """Return whether the two levels seem to be in another unit than the heights, such as Pa against model levels.

    They do if one is over twice as large as every height, if some height is over four times the lower level,
    or if every height is over ten times the upper one.
    """
    real = height.dtype.type
    upper, lower = min(tropopause, boundary_layer_top), max(tropopause, boundary_layer_top)
    half_level = real(max(abs(upper), abs(lower)) / 2)
    too_deep, high_enough = real(max(4 * lower, 0)), real(max(10 * upper, 0))
    any_usable = reaches_levels = reaches_tropopause = overshoots = False
    for channel in range(len(quality)):
        value, usable = height[channel], quality[channel] & USABLE != 0
        any_usable |= usable
        reaches_levels |= usable & (abs(value) >= half_level)
        reaches_tropopause |= usable & (value <= high_enough)
        overshoots |= usable & (value > too_deep)
    return any_usable and (overshoots or not (reaches_levels and reaches_tropopause))


@jit.helper
def _imager_is_all_zero(block: Block, index: int) -> bool:
    nonzero = 0
    for value in block.cluster_fraction[index]:
        nonzero += value != 0
    for value in block.cluster_mean[index].flat:
        nonzero += value != 0
    return nonzero == 0
