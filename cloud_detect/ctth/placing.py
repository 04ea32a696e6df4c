"""Place a cloud where the simulated profile has its brightness temperature (ATBD, 4.1.2.1 and 4.1.2.2.3)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import flag_words
from cloud_detect.ctth.imagery import CloudTop, Words
from cloud_detect.ctth.rows import PreparedRows
from cloud_detect.runtime import jit

# How much colder than the base of an inversion a cloud may seem, and still be put there.
OPAQUE_RELAXATION = 0.5  #: K; ATBD, 4.1.2.1
_ARC_RELAXATION = 2.0  #: K; ATBD, 4.1.2.2.3

# The bits of a match's flags.
SEVERAL_SOLUTIONS = 1
CLAMPED = 2  #: T11 was outside the profile's range


class SegmentProfiles(NamedTuple):
    """The profiles of some segments. The arrays start with the segment's row and column, and levels run upwards."""

    segment_size: int  #: pixels a side
    overcast_t11: Reals  #: K, (..., surface, level), where surface 0 is sea and 1 is land
    lowest: NDArray[np.int64]  #: the first level to search
    tropopause: NDArray[np.int64]  #: the last level to search
    fields: Reals  #: (..., field, level): the quantities to interpolate to the cloud top


@jit.kernel
def match_pixels(
    profiles: SegmentProfiles, t11: Reals, is_land: Booleans, by_arc: Booleans, values: Reals, flags: NDArray[np.uint8]
) -> None:
    """Interpolate the profiles' fields to each pixel's cloud top (ATBD, 4.1.2.1 and 4.1.2.2.3).

    ``t11`` is the cloud top's T11 in K. It has the shape (line, pixel), as do ``is_land``, ``by_arc`` and the output
    ``flags``. The output ``values`` has the shape (field, line, pixel). Pixels whose ``t11`` is NaN are left unchanged.
    """
    for line in range(t11.shape[0]):
        for pixel in range(t11.shape[1]):
            if not np.isnan(t11[line, pixel]):
                row = line // profiles.segment_size
                column = pixel // profiles.segment_size
                overcast = profiles.overcast_t11[row, column, int(is_land[line, pixel])]
                relaxation = _ARC_RELAXATION if by_arc[line, pixel] else OPAQUE_RELAXATION
                lowest = profiles.lowest[row, column]
                tropopause = profiles.tropopause[row, column]
                level, fraction, pixel_flags = lowest_solution(
                    overcast, lowest, tropopause, t11[line, pixel], relaxation
                )
                flags[line, pixel] = pixel_flags
                for field in range(len(values)):
                    profile = profiles.fields[row, column, field]
                    above = profile[min(level + 1, len(profile) - 1)]
                    values[field, line, pixel] = profile[level] + fraction * (above - profile[level])


@jit.helper
def lowest_solution(
    overcast: Reals, lowest: int, tropopause: int, t11: float, relaxation: float
) -> tuple[int, float, int]:
    """Return the lowest level that fits ``t11``, the fraction of the way to the next level, and the match's flags.

    ``overcast``, of shape (level,) from the ground upwards, ``t11`` and ``relaxation`` are in K (ATBD, 4.1.2.1).
    """
    warmest = overcast[tropopause]
    for level in range(lowest, tropopause):
        warmest = max(warmest, overcast[level])
    target = min(max(t11, overcast[tropopause]), warmest)
    flags = CLAMPED if target != t11 else 0
    found = -1
    fraction = 0.0
    for level in range(lowest, tropopause + 1):
        here = overcast[level]
        below = overcast[max(level - 1, 0)]
        above = overcast[min(level + 1, tropopause)]
        crosses = min(here, above) < target < max(here, above)
        is_inversion_base = below >= here and here < above
        if crosses or here == target or (is_inversion_base and target < here <= target + relaxation):
            if found >= 0:
                return found, fraction, flags | SEVERAL_SOLUTIONS
            found = level
            fraction = (target - here) / (above - here) if crosses else 0.0
    return found, fraction, flags


@jit.kernel
def interpolate(heights: Reals, profiles: Reals, altitudes: Reals, values: Reals) -> None:
    """Set ``values`` to the ``profiles`` at ``altitudes``, linearly. Beyond a profile's ends their values hold.

    The arrays start with the segment's row and column. ``heights``, by level, and ``altitudes`` are in m.
    """
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            profile = profiles[row, column]
            for i in range(values.shape[2]):
                level, fraction = position_in(heights[row, column], altitudes[row, column, i])
                values[row, column, i] = profile[level] + fraction * (profile[level + 1] - profile[level])


@jit.helper
def position_in(heights: Reals, altitude: float) -> tuple[int, float]:
    """Return the level below ``altitude``, and the fraction of the way to the next, which stops at 0 and 1."""
    above = 1
    while above < len(heights) - 1 and heights[above] < altitude:
        above += 1
    thickness = heights[above] - heights[above - 1]
    return above - 1, min(max((altitude - heights[above - 1]) / thickness, 0.0), 1.0) if thickness > 0 else 0.0


class Place(NamedTuple):
    """Cloud tops, of shape (line, pixel). The real values are NaN where there is none."""

    temperature: Reals  #: K
    log_pressure: Reals  #: the natural logarithm of the pressure in Pa
    altitude: Reals  #: m above sea level
    flags: NDArray[np.uint8]  #: `SEVERAL_SOLUTIONS` and `CLAMPED`


def match(rows: PreparedRows, t11: Reals, by_arc: Booleans) -> Place:
    """Return where an opaque cloud has ``t11`` (K), which is NaN for the pixels to leave out."""
    columns = rows.air.columns
    profiles = SegmentProfiles(
        segment_size=rows.air.segments.size,
        overcast_t11=np.ascontiguousarray(rows.air.simulation.overcast_t11),
        lowest=np.ascontiguousarray(columns.lowest),
        tropopause=np.ascontiguousarray(columns.tropopause),
        fields=np.stack([columns.temperature, columns.log_pressure, columns.height], axis=2),
    )
    values = np.full((3, *t11.shape), np.nan)
    flags = np.zeros(t11.shape, np.uint8)
    t11 = np.ascontiguousarray(t11, np.float64)
    is_land = np.ascontiguousarray(rows.air.is_land)
    match_pixels(profiles, t11, is_land, np.ascontiguousarray(by_arc), values, flags)
    return Place(values[0], values[1], values[2], flags)


def make_top(
    rows: PreparedRows,
    place: Place,
    ground: Reals,
    quality: Words,
    method_bits: Words,
    uncertainty: Reals | None = None,
) -> CloudTop:
    """Return the output. ``ground`` is `PreparedRows.ground`; ``method_bits`` say how each top was found."""
    height = place.altitude - np.nan_to_num(ground)
    return CloudTop(
        temperature=place.temperature.astype(np.float32),
        pressure=np.exp(place.log_pressure).astype(np.float32),
        height=np.maximum(height, 0).astype(np.float32),
        status=flag_words.status(rows, np.isfinite(height)) | method_bits,
        quality=flag_words.lower_by_mask(quality, rows.mask_confidence),
        conditions=flag_words.conditions(rows, np.isfinite(ground)),
        uncertainty=uncertainty,
        cloud_type=rows.cloud_type if rows.air.image.cloud_type is None else None,
        mask_confidence=rows.mask_confidence,
    )
