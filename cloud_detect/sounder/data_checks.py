"""Checks for suspicious data that only a hyperspectral sounder can have, and the warnings of them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import data_warnings
from cloud_detect.core.block import Block, Reals
from cloud_detect.core.flags import Codes
from cloud_detect.core.messages import Message, joined
from cloud_detect.core.observation_checks import check_observation
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import choose, from_short_ordinal, to_short_ordinal
from cloud_detect.settings.configuration import Configuration
from cloud_detect.settings.model import Settings
from cloud_detect.settings.variables import MAX_BANDS
from cloud_detect.sounder.channel_indices import Bands, ColumnLists, Indices, is_searched
from cloud_detect.sounder.imager import ImagerPlan
from cloud_detect.sounder.quality import FINITE, USABLE, ChannelQuality


class CheckPlan(NamedTuple):
    bands: ColumnLists  #: the members of every band, searched or not
    watched_bands: int  #: the warning bits of those that should have a usable channel
    opaque: Indices  #: a few channels that are high in any atmosphere
    transparent: Indices  #: a few that are low in any
    missing_below: np.floating
    imager: ImagerPlan
    tests_aerosol: bool


@jit.helper
def plan_checks(
    bands: Bands,
    probes: tuple[Indices, Indices],
    missing_below: np.floating,
    imager: ImagerPlan,
    tests_aerosol: bool,
) -> CheckPlan:
    settings = bands.settings[0]
    watched = 0
    for band in range(settings["n_bands"]):
        # Leaving a whole band out of the file is a choice, unless other channels rely on its search.
        matters = is_searched(settings, band) or bands.members.starts[band + 1] > bands.members.starts[band]
        if matters and settings["n_band_channels"][band] > 0:
            watched |= data_warnings.EMPTY_BAND << band
    return CheckPlan(bands.members, watched, probes[0], probes[1], missing_below, imager, tests_aerosol)


def describe_empty_bands(counts: data_warnings.WarningCounts) -> list[Message]:
    empty_bands = []
    for band in range(MAX_BANDS):
        bit = data_warnings.EMPTY_BAND << band
        if counts.has_seen(bit):
            empty_bands.append(Message(f"band {band + 1}", counts.extent(bit)))
    return [Message("no usable channel in ", joined(", ", empty_bands), kind="empty_band")] if empty_bands else []


def describe_imager_channels(
    counts: data_warnings.WarningCounts, configuration: Configuration[Settings]
) -> list[Message]:
    settings = configuration.settings
    wanted = settings.imager_channels
    given = configuration.header.imager_channels
    is_used = counts.total and settings.use_imager and configuration.header.has_imager
    if not is_used or (wanted and set(wanted) <= set(given)):
        return []
    text = f"the imager channels are {list(given)}, but N__Imager_Chans is {list(wanted)}"
    return [Message(text, "; only those in both take part", counts.whole_extent(), kind="other_imager_channels")]


@jit.helper
def check(plan: CheckPlan, block: Block, index: int, quality: ChannelQuality, aerosol_tests_run: int) -> int:
    """Return the warning bits of observation ``index``. ``quality`` has shape (channel,).

    These checks are not in the Fortran; docs/usage.md lists them.
    """
    common_quality = np.uint8(FINITE)
    for channel in range(len(quality)):
        common_quality &= quality[channel]
    bits = check_observation(block, index, plan.missing_below)
    bits |= _empty_bands(plan.bands, quality) & plan.watched_bands
    bits |= _check_heights(plan, block.height[index], block.tropopause[index], block.boundary_layer_top[index], quality)
    if common_quality == 0:
        bits |= data_warnings.NOT_FINITE
    if plan.imager.enabled:
        bits |= _check_imager(plan.imager.columns, block, index)
    if plan.tests_aerosol and aerosol_tests_run == 0:
        bits |= data_warnings.NO_AEROSOL_TEST
    return bits


@jit.helper
def _empty_bands(bands: ColumnLists, quality: ChannelQuality) -> int:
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
def _check_heights(
    plan: CheckPlan, height: Reals, tropopause: np.floating, boundary_layer_top: np.floating, quality: ChannelQuality
) -> int:
    """Return the bit of the likeliest fault in the heights and the two layer tops. The arrays have shape (channel,)."""
    least_ordinal = np.int32(2**31 - 1)
    greatest_ordinal = np.int32(-(2**31))
    for channel in range(len(quality)):  # Integers and no branches, so that the loop vectorises.
        ordinal = to_short_ordinal(height[channel])
        usable = quality[channel] & USABLE != 0
        least_ordinal = min(least_ordinal, choose(usable, ordinal, np.int32(2**31 - 1)))
        greatest_ordinal = max(greatest_ordinal, choose(usable, ordinal, np.int32(-(2**31))))
    if least_ordinal > greatest_ordinal:
        return 0
    least = from_short_ordinal(least_ordinal)
    greatest = from_short_ordinal(greatest_ordinal)
    lower = max(tropopause, boundary_layer_top)
    upper = min(tropopause, boundary_layer_top)

    bits = 0
    if _is_fill(tropopause, greatest):
        bits |= data_warnings.TROPOPAUSE_FILL
    if _is_fill(boundary_layer_top, greatest):
        bits |= data_warnings.BOUNDARY_LAYER_FILL
    if _is_fill(least, greatest) or _is_fill(greatest, max(lower, 0)):
        bits |= data_warnings.HEIGHT_FILL
    elif _grows_upward(plan, height, quality):
        bits |= data_warnings.HEIGHTS_UPWARD
    if bits:
        return bits
    # The tops are in another unit, such as Pa against model levels, if one is over twice as large as every height,
    # if some height is over four times the lower one, or if every height is over ten times the upper one.
    too_large = max(abs(upper), abs(lower)) > 2 * max(abs(least), abs(greatest))
    if too_large or greatest > max(4 * lower, 0) or least > max(10 * upper, 0):
        bits |= data_warnings.LEVELS_OUT_OF_RANGE
    if tropopause > boundary_layer_top:
        bits |= data_warnings.LEVELS_SWAPPED
    return bits


@jit.helper
def _is_fill(value: Any, scale: Any) -> bool:
    """Return whether a height is a fill value, where real ones reach ``scale``. Those may all be negative."""
    if not abs(value) < 1e9 or value < 0 < scale:
        return True
    size = abs(value)
    # 999, 9999 and so on, with any decimals.
    is_nines = 999 <= size < 1e3 or 9999 <= size < 1e4 or 99_999 <= size < 1e5 or 999_999 <= size < 1e6
    return bool(is_nines and size > 2 * abs(scale))


@jit.helper
def _grows_upward(plan: CheckPlan, height: Reals, quality: ChannelQuality) -> bool:
    """Return whether nearly every transparent channel has a smaller height than the opaque ones."""
    pairs = 0
    inverted = 0
    for high in plan.opaque:
        for low in plan.transparent:
            counts = quality[high] & quality[low] & USABLE != 0
            pairs += counts
            inverted += counts & (height[low] < height[high])
    return pairs >= 4 and 6 * inverted >= 5 * pairs


@jit.helper
def _check_imager(columns: Indices, block: Block, index: int) -> int:
    """Return the bit of the likeliest fault in the imager record, of which the channels in ``columns`` take part."""
    fractions = block.cluster_fraction[index]
    means = block.cluster_mean[index]
    total = 0.0
    all_zero = True
    valid = True
    for cluster in range(len(fractions)):
        total += fractions[cluster]
        all_zero &= fractions[cluster] == 0
        valid &= 0 <= fractions[cluster] <= 101
        for column in columns:
            mean = means[cluster, column]
            all_zero &= mean == 0
            # An empty cluster has no weight, so any number will do for its mean.
            valid &= _is_temperature(mean) or (fractions[cluster] == 0 and abs(mean) < 1e15)
    for column in columns:
        valid &= 0 <= block.imager_stddev[index, column] < data_warnings.COLDEST
        valid &= _is_temperature(block.imager_background[index, column])
    if all_zero:
        return data_warnings.IMAGER_ALL_ZERO
    if not valid:
        return data_warnings.IMAGER_FILL
    return data_warnings.IMAGER_PERCENT if total > 2 else 0


@jit.helper
def _is_temperature(value: np.floating) -> bool:
    return bool(data_warnings.COLDEST <= value <= data_warnings.HOTTEST)


def note_missing_channels_cleared(quality: ChannelQuality, cloudy: Codes, warning_bits: NDArray[np.uint32]) -> None:
    """Set that warning bit, which is only known after the search. The first two are by observation and channel."""
    if quality.min(initial=USABLE) < USABLE:
        warning_bits[is_missing_but_clear(quality, cloudy).any(axis=1)] |= data_warnings.MISSING_CLEARED


@jit.helper
def is_missing_but_clear(quality: Any, cloudy: Any) -> Any:
    """Return whether a channel is unusable and yet has the flag 0. The arguments are scalars or arrays."""
    return ((quality & USABLE) | cloudy) == 0
