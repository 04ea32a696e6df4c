"""The error of the skin temperature: how large it may be, and how the channels see it. docs/bayesian.md, step 2."""

import math
from typing import NamedTuple

from cloud_detect.core.block import Block, Reals
from cloud_detect.runtime import jit
from cloud_detect.sounder.bayesian.depths import BLENDED
from cloud_detect.sounder.bayesian.workspace import Workspace

#: K: the two sizes that the error may have, as over open sea and as elsewhere.
SMALL_SKIN_ERROR = 0.4
LARGE_SKIN_ERROR = 2.0
#: The prior of the small one. Neither is near 0 or 1, since a real model has more than two sizes of error.
_SMALL_OVER_OPEN_SEA = 0.95
_SMALL_ELSEWHERE = 0.1
#: The shares of land, and of the rest that is frozen, where the input does not say. They give a prior of 0.7.
_USUAL_LAND = 0.22
_USUALLY_FROZEN = 0.1
#: hPa above the lowest level, over which a layer's say in the transmittance from the surface falls by a factor of e.
_NEAR_SURFACE = 70.0


class Surface(NamedTuple):
    small_error_prior: float
    known_frozen: float  #: the share under snow or ice; 0 where the input does not say


@jit.helper
def surface_of(block: Block, index: int) -> Surface:
    sea = 1 - _fraction_or(block.land_fraction, index, _USUAL_LAND)
    unfrozen = 1 - _fraction_or(block.snow_ice_fraction, index, _USUALLY_FROZEN)
    prior = _SMALL_ELSEWHERE + (_SMALL_OVER_OPEN_SEA - _SMALL_ELSEWHERE) * sea * unfrozen
    return Surface(prior, _fraction_or(block.snow_ice_fraction, index, 0.0))


@jit.helper
def _fraction_or(fractions: Reals, index: int, usual: float) -> float:
    """Return an observation's fraction, or ``usual`` if the array is empty or the value is not from 0 to 1."""
    return float(fractions[index]) if len(fractions) and 0 <= fractions[index] <= 1 else usual


@jit.helper
def set_skin_from_depths(work: Workspace) -> None:
    """Set the skin's mode to the depth to the power 3.5, which stands in for the transmittance from the surface."""
    for rank in range(work.state[0]["n_members"]):
        depth = max(work.depths[BLENDED, rank], 0.0)
        work.skin[rank] = depth**3 * math.sqrt(depth)


@jit.helper
def set_skin_from_overcast(work: Workspace) -> None:
    """Set the skin's mode from the overcast shapes.

    Lowering a cloud by one level changes a channel by its transmittance from there, times a step in temperature that
    all channels share. So the lowest steps give the transmittances, each in the sign and by the size of its sum.
    The mode is their power 1.5, since the surface lies below those levels.
    """
    n = work.state[0]["n_members"]
    lowest = work.state[0]["n_shapes"] - 1
    skin = work.skin[:n]
    skin[:] = 0.0
    for shape in range(1, lowest + 1):
        upper = work.shapes[shape - 1]
        lower = work.shapes[shape]
        total_step = 0.0
        for rank in range(n):
            total_step += lower[rank] - upper[rank]
        say = total_step * math.exp((work.pressures[shape] - work.pressures[lowest]) / _NEAR_SURFACE)
        for rank in range(n):
            skin[rank] += say * (lower[rank] - upper[rank])
    greatest = 0.0
    for rank in range(n):
        greatest = max(greatest, skin[rank])
    if not greatest > 0:  # The air has one temperature throughout.
        set_skin_from_depths(work)
        return
    for rank in range(n):
        transmittance = max(skin[rank], 0.0) / greatest
        skin[rank] = transmittance * math.sqrt(transmittance)
