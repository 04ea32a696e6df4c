"""What kind each pixel is, before any retrieval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import imagery
from cloud_detect.ctth.imagery import TEMPERATURES, Image, is_within, keep_within
from cloud_detect.ctth.nwp import PLAUSIBLE, NwpQuantity
from cloud_detect.ctth.segments import has_position

#: K, of T11 - T12. The thinnest cirrus in moist air makes about 10 K.
_MAX_DIFFERENCE = 20.0
#: m. A model's sea can lie this far above sea level near a coast.
_LOWEST_LAND = 20.0


class Kinds(NamedTuple):
    """What kind each pixel is, as masks of shape (line, pixel)."""

    in_swath: Booleans
    plausible: Booleans
    clear: Booleans
    opaque: Booleans
    thin: Booleans  #: semi-transparent or fractional
    cirrus: Booleans  #: thin, but not fractional


def find_surface(image: Image, segment_ground: Reals, land_fraction: Reals) -> NDArray[np.uint8]:
    """Return each pixel's surface as ``ctth_conditions`` codes it: land, sea, coast, or 0 if nothing tells.

    Where none is given, ground that is well above sea level is land. That is the pixel's elevation, or else
    ``segment_ground``, which is in m, of shape (line, pixel), and NaN if unknown. Lower ground is land if the model's
    ``land_fraction`` says so, which is likewise by pixel, unless the pixel's own elevation is that of the sea.
    """
    ground = segment_ground
    is_low_land = land_fraction >= imagery.LEAST_LAND
    if image.elevation is not None:
        # A value below the range is the fill value of a map that has only the land.
        ground = np.where(image.elevation <= imagery.ELEVATIONS[1], image.elevation, ground)
        is_low_land = is_low_land & ~(image.elevation <= 0)
    surface = np.zeros(ground.shape, np.uint8)
    surface[(ground <= _LOWEST_LAND) | (land_fraction < imagery.LEAST_LAND)] = imagery.SEA
    surface[(ground > _LOWEST_LAND) | is_low_land] = imagery.LAND
    if image.conditions is None:
        return surface
    given = (image.conditions >> imagery.SURFACE & (imagery.LAND | imagery.SEA)).astype(np.uint8)
    return np.where(given != 0, given, surface)


def classify(image: Image, cloud_type: NDArray[np.uint8]) -> Kinds:
    """Sort the pixels by their cloud type, which decides the method (ATBD, section 3)."""
    in_swath = ~(np.isnan(image.t11) & np.isnan(image.t12))
    if image.longitude is not None and image.latitude is not None:
        in_swath &= has_position(image.longitude, image.latitude)
    plausible = is_plausible(image)
    known = in_swath & plausible & (cloud_type != imagery.NO_CLOUD_TYPE)
    clear = known & (cloud_type <= imagery.LAST_CLEAR_TYPE)
    thin = known & (cloud_type > imagery.LAST_OPAQUE_TYPE)
    opaque = known & ~(clear | thin)
    cirrus = thin & (cloud_type != imagery.CloudType.FRACTIONAL_CLOUD)
    return Kinds(in_swath, plausible, clear, opaque, thin, cirrus)


def is_plausible(image: Image) -> Booleans:
    is_in_range = is_within(image.t11, TEMPERATURES) & is_within(image.t12, TEMPERATURES)
    return is_in_range & (abs(difference(image)) <= _MAX_DIFFERENCE)


def ground_elevation(elevation: Reals) -> Reals:
    """Return the elevation (m) with NaN for the sea floor and for fill values."""
    return keep_within(elevation, PLAUSIBLE[NwpQuantity.SURFACE_HEIGHT].bounds)


def difference(image: Image) -> Reals:
    """Return T11 - T12 (K), with no warning for infinite or huge values."""
    with np.errstate(invalid="ignore", over="ignore"):
        return image.t11 - image.t12
