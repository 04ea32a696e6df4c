"""What kind each pixel is, before any retrieval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import imagery
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.imagery import Image
from cloud_detect.ctth.segments import has_position

#: K. The coldest cloud tops are near 160 K. Converted files have shown 111 K at the edge of the swath.
PLAUSIBLE = (150.0, 360.0)
#: K, of T11 - T12. The thinnest cirrus in moist air makes about 10 K.
_MAX_DIFFERENCE = 20.0

# Cloud types.
_LAST_CLEAR_TYPE = 4
_LAST_OPAQUE_TYPE = 9
FRACTIONAL = 10
CIRRUS_OVER_CLOUD = 14


class Kinds(NamedTuple):
    """Masks of shape (line, pixel)."""

    in_swath: Booleans
    plausible: Booleans
    is_land: Booleans
    clear: Booleans
    opaque: Booleans
    thin: Booleans  #: semi-transparent or fractional


def find_land(image: Image, lines: slice = slice(None)) -> Booleans:
    """Return a mask of shape (line, pixel). Coast counts as land, and an unknown surface as sea."""
    if image.conditions is None:
        return np.zeros(image.t11[lines].shape, bool)
    return np.asarray(image.conditions[lines] >> imagery.SURFACE & imagery.LAND, bool)


def classify(image: Image, cloud_type: NDArray[np.uint8]) -> Kinds:
    """Sort the pixels by their cloud type, which decides the method (ATBD, section 3)."""
    t11 = image.t11
    t12 = image.t12
    in_swath = ~(np.isnan(t11) & np.isnan(t12))
    if image.longitude is not None and image.latitude is not None:
        in_swath &= has_position(image.longitude, image.latitude)
    plausible = (np.minimum(t11, t12) >= PLAUSIBLE[0]) & (np.maximum(t11, t12) <= PLAUSIBLE[1])
    plausible &= abs(difference(image)) <= _MAX_DIFFERENCE
    known = in_swath & plausible & (cloud_type != imagery.NO_CLOUD_TYPE)
    clear = known & (cloud_type <= _LAST_CLEAR_TYPE)
    thin = known & (cloud_type > _LAST_OPAQUE_TYPE)
    opaque = known & ~(clear | thin)
    return Kinds(in_swath, plausible, find_land(image), clear, opaque, thin)


def difference(image: Image) -> Reals:
    """Return T11 - T12 (K), with no warning for infinite or huge values."""
    with np.errstate(invalid="ignore", over="ignore"):
        return image.t11 - image.t12
