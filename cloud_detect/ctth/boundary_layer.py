"""The inversions of the lowest air: one on the ground, which cloud can outshine, and one that caps marine cloud."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.ctth.columns import LOW_INVERSION_HEIGHT, Columns, at_level

#: K. Air that is this much colder than the ground parts it from any inversion above, and cloud forms in that air.
_MIXED_LAYER_COOLING = 2.0
#: K/m. A layer that cools more slowly holds an inversion that the model has blurred. Saturated air cools by 4 or more.
_STABLE_LAPSE_RATE = 3e-3
#: m by which a cloud may reach above the stable layer, since models make the boundary layer too shallow.
_CAP_ERROR = 400.0
#: K/m: how the air cools from the sea to the top of its cloud, between the dry rate below and the moist one within.
MARINE_LAPSE_RATE = 7.1e-3
#: K of skin temperature, at which sea water freezes.
_FREEZING_SEA = 271.4


class Cap(NamedTuple):
    """The lowest stable layer over open sea, by segment, in m above sea level. Both are NaN where there is none."""

    base: Reals
    top: Reals  #: the highest that a cloud under it can be


def surface_inversion(columns: Columns, overcast_t11: Reals, clear_t11: Reals) -> tuple[Reals, Reals]:
    """Return by how many K the air that rests on the ground warms upwards, and the T11 of a cloud in its warmest part.

    ``overcast_t11`` (K) is by segment and level, and ``clear_t11`` (K) and the results are by segment. The warming
    counts from the colder of the skin and the lowest air, since a model's skin is often too warm under an inversion.
    """
    bottom = np.minimum(clear_t11, overcast_t11[..., 0])
    warming = overcast_t11 - bottom[..., None]
    rests_on_ground = np.minimum.accumulate(warming, axis=-1) > -_MIXED_LAYER_COOLING
    is_low = columns.height < columns.height[..., :1] + LOW_INVERSION_HEIGHT
    strength = np.where(rests_on_ground & is_low, warming, 0).max(axis=-1)
    return strength, bottom + strength


def find_cap(columns: Columns) -> Cap:
    """Return the layer that would cap the cloud if the segment were sea."""
    thickness = np.diff(columns.height)
    is_low = columns.height[..., :-1] < columns.height[..., :1] + LOW_INVERSION_HEIGHT
    is_stable = is_low & (thickness > 0) & (-np.diff(columns.temperature) < _STABLE_LAPSE_RATE * thickness)
    first = is_stable.argmax(axis=-1)
    last = is_stable.shape[-1] - is_stable[..., ::-1].argmax(axis=-1)
    has_cap = is_stable.any(axis=-1) & (columns.skin_temperature > _FREEZING_SEA)
    top = np.minimum(at_level(columns.height, last) + _CAP_ERROR, columns.height[..., 0] + LOW_INVERSION_HEIGHT)
    return Cap(np.where(has_cap, at_level(columns.height, first), np.nan), np.where(has_cap, top, np.nan))
