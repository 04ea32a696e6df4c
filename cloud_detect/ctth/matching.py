"""Place a cloud where the simulated profile has its brightness temperature (ATBD, 4.1.2.1 and 4.1.2.2.3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.runtime import jit

#: K: how much colder than the base of an inversion a cloud may seem, and still be put there.
_OPAQUE_RELAXATION = 0.5
_ARC_RELAXATION = 2.0

# What was unusual about a match.
SEVERAL_SOLUTIONS = 1
CLAMPED = 2


class Profiles(NamedTuple):
    """A row of segments, by segment and last by level."""

    segment_size: int
    overcast_t11: Reals  #: for sea and for land
    lowest: NDArray[np.int64]  #: a level
    tropopause: NDArray[np.int64]
    fields: Reals  #: any number, to be interpolated to the cloud top


@jit.kernel
def match(
    profiles: Profiles, t11: Reals, is_land: Booleans, by_arc: Booleans, values: Reals, remarks: NDArray[np.uint8]
) -> None:
    """Set ``values[field, line, pixel]`` and the remarks of each pixel whose cloud-top ``t11`` (K) is not NaN."""
    for line in range(t11.shape[0]):
        for pixel in range(t11.shape[1]):
            if not np.isnan(t11[line, pixel]):
                segment = pixel // profiles.segment_size
                overcast = profiles.overcast_t11[segment, int(is_land[line, pixel])]
                relaxation = _ARC_RELAXATION if by_arc[line, pixel] else _OPAQUE_RELAXATION
                level, fraction, remarks[line, pixel] = _lowest_solution(
                    overcast, profiles.lowest[segment], profiles.tropopause[segment], t11[line, pixel], relaxation
                )
                for field in range(len(values)):
                    profile = profiles.fields[segment, field]
                    above = profile[min(level + 1, len(profile) - 1)]
                    values[field, line, pixel] = profile[level] + fraction * (above - profile[level])


@jit.helper
def _lowest_solution(
    overcast: Reals, lowest: int, tropopause: int, seen: float, relaxation: float
) -> tuple[int, float, int]:
    """Return a level, how far the cloud is on the way to the next, and the remarks."""
    warmest = overcast[tropopause]
    for level in range(lowest, tropopause):
        warmest = max(warmest, overcast[level])
    target = min(max(seen, overcast[tropopause]), warmest)
    remarks = CLAMPED * (target != seen)
    found = -1
    fraction = 0.0
    for level in range(lowest, tropopause + 1):
        here = overcast[level]
        below = overcast[max(level - 1, 0)]
        above = overcast[min(level + 1, tropopause)]
        crosses = min(here, above) < target < max(here, above)
        if crosses or here == target or (below >= here < above and target < here <= target + relaxation):
            if found >= 0:
                return found, fraction, remarks | SEVERAL_SOLUTIONS
            found = level
            fraction = (target - here) / (above - here) if crosses else 0.0
    return found, fraction, remarks
