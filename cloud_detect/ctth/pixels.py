"""What kind each pixel is, before any retrieval."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import imagery
from cloud_detect.core.block import Booleans, Reals
from cloud_detect.core.imagery import Image
from cloud_detect.ctth.arc_search import CLEAR, OVER_LAND, POINT, TARGET
from cloud_detect.ctth.segments import has_position

#: K. The coldest cloud tops are near 160 K. Converted files have shown 111 K at the edge of the swath.
PLAUSIBLE = (150.0, 360.0)
#: K, of T11 - T12. The thinnest cirrus in moist air makes about 10 K.
_MAX_DIFFERENCE = 20.0
#: K, of T11 - T12: above this an opaque cloud may be thin.
_THIN_DIFFERENCE = 1.0
_LAST_CLEAR_TYPE = 4
_LAST_OPAQUE_TYPE = 9


class Kinds(NamedTuple):
    """Masks of shape (line, pixel)."""

    in_swath: Booleans
    plausible: Booleans
    is_land: Booleans
    clear: Booleans
    opaque: Booleans
    thin: Booleans  #: semi-transparent or fractional


def find_land(image: Image, lines: slice) -> Booleans:
    """Return a mask of shape (line, pixel). Coast counts as land, and an unknown surface as sea."""
    if image.conditions is None:
        return np.zeros(image.t11[lines].shape, bool)
    return np.asarray(image.conditions[lines] >> imagery.SURFACE & imagery.LAND, bool)


def classify(image: Image, lines: slice) -> Kinds:
    """Sort the pixels of some scan lines by their cloud type, which decides the method (ATBD, section 3)."""
    t11 = image.t11[lines]
    t12 = image.t12[lines]
    cloud_type = image.cloud_type[lines]
    in_swath = ~(np.isnan(t11) & np.isnan(t12))
    if image.longitude is not None and image.latitude is not None:
        in_swath &= has_position(image.longitude[lines], image.latitude[lines])
    plausible = (np.minimum(t11, t12) >= PLAUSIBLE[0]) & (np.maximum(t11, t12) <= PLAUSIBLE[1])
    plausible &= abs(_difference(t11, t12)) <= _MAX_DIFFERENCE
    known = in_swath & plausible & (cloud_type != imagery.NO_CLOUD_TYPE)
    clear = known & (cloud_type <= _LAST_CLEAR_TYPE)
    thin = known & (cloud_type > _LAST_OPAQUE_TYPE)
    opaque = known & ~(clear | thin)
    return Kinds(in_swath, plausible, find_land(image, lines), clear, opaque, thin)


def assign_roles(image: Image, lines: slice, kinds: Kinds, temperature_850: Reals) -> NDArray[np.uint8]:
    """Return each pixel's role in the arc method, of shape (line, pixel) (ATBD, 4.1.2.2 and 4.1.2.2.3).

    ``temperature_850`` is the air's temperature at 850 hPa in K, of shape (pixel,).
    """
    # Temperatures are stored in hundredths, and in 32 bits a difference of 1.00 K can come out a little more.
    may_be_thin = kinds.opaque & (_difference(image.t11[lines], image.t12[lines]) > _THIN_DIFFERENCE + 1e-4)
    is_target = kinds.thin | (may_be_thin & (image.t11[lines] < temperature_850))
    is_point = kinds.clear | kinds.thin | may_be_thin
    roles = np.zeros(is_point.shape, np.uint8)
    for bit, mask in ((OVER_LAND, kinds.is_land), (POINT, is_point), (CLEAR, kinds.clear), (TARGET, is_target)):
        roles |= np.uint8(bit) * mask  # Faster than assigning through the mask.
    return roles


def _difference(t11: Reals, t12: Reals) -> Reals:
    """Return T11 - T12 (K), with no warning for infinite or huge values."""
    with np.errstate(invalid="ignore", over="ignore"):
        return t11 - t12
