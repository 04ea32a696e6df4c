"""Give each pixel the top of its kind of cloud, with its uncertainty and its grade."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cloud_detect.core.block import Booleans, Reals
from cloud_detect.ctth import flag_words, placing
from cloud_detect.ctth.imagery import CloudTop, Quality, Status
from cloud_detect.ctth.neighbourhood.profiles import Opaque, Placer
from cloud_detect.ctth.rows import PreparedRows

#: m: the largest uncertainty of a good top, which is the ATBD's optimal accuracy, and of a questionable one.
GOOD_UNCERTAINTY = 500.0
QUESTIONABLE_UNCERTAINTY = 1500.0

#: m: the error that the NWP's heights and the correction make in any top.
_PROFILE_ERROR = 150.0
#: m: real ice cloud radiates from about this far below its top, which no fit of a thin layer can show.
_CIRRUS_DEPTH_ERROR = 1000.0
#: The share of the way from cirrus's opaque height to its top that is added, for errors that neighbours share.
_EXTRAPOLATION_ERROR = 0.035
#: The further share for a surface that is seen nowhere near, and so may be several K wrong.
_UNSEEN_SURFACE_ERROR = 0.04
#: The share of the way that thin and broken cloud is lifted which is added with our own type. Two channels cannot
#: tell one layer from two, nor a cloud that fills its pixel from one that nearly does.
_OWN_LIFT_ERROR = 0.12
#: The share of an opaque top's height that is added with our own type, since ice cloud is diffuse at its top.
_OWN_DEPTH_ERROR = 0.06


class Layers(NamedTuple):
    """What the neighbourhood shows, by cell or by pixel. Altitudes are in m above sea level, and errors in m."""

    cirrus_altitude: Reals
    cirrus_error: Reals
    low_altitude: Reals
    low_error: Reals
    surface_remoteness: Reals  #: from 0 to 1, as no clear sky is seen nearby
    tropopause: Reals


def make_top(rows: PreparedRows, opaque: Opaque, is_cirrus: Booleans, is_marine: Booleans, layers: Layers) -> CloudTop:
    """Return the tops of some rows. ``opaque`` is where each cloud would be if it were opaque."""
    has_value = np.isfinite(opaque.altitude)
    as_opaque = has_value & rows.kinds.opaque & ~is_cirrus
    layer_altitude = np.minimum(np.where(is_cirrus, layers.cirrus_altitude, layers.low_altitude), layers.tropopause)
    # Whatever shines through a cloud makes it look lower, so the opaque height is a lower limit.
    altitude = np.where(as_opaque, opaque.altitude, np.maximum(layer_altitude, opaque.altitude))
    air = Placer(rows).air_at(altitude, is_marine & ~is_cirrus)
    ground = rows.ground(air.ground)

    lift = altitude - opaque.altitude
    shared_error = np.hypot(np.float32(_EXTRAPOLATION_ERROR), _UNSEEN_SURFACE_ERROR * layers.surface_remoteness) * lift
    cirrus_variance = layers.cirrus_error**2 + shared_error**2 + _CIRRUS_DEPTH_ERROR**2
    thin_variance = np.where(is_cirrus, cirrus_variance, layers.low_error**2)
    # A top that breaks a limit shows that the estimate is off by at least so much.
    thin_variance += (altitude - layer_altitude) ** 2
    depth_below_ground = np.fmax(ground - altitude, 0)
    variance = _PROFILE_ERROR**2 + np.where(as_opaque, opaque.error**2, thin_variance) + depth_below_ground**2
    if rows.type_doubt is not None:
        other_altitude = np.where(is_cirrus, opaque.altitude, np.maximum(layers.cirrus_altitude, altitude))
        variance += rows.type_doubt * (other_altitude - altitude) ** 2
        variance += (_OWN_LIFT_ERROR * lift) ** 2
        variance += (_OWN_DEPTH_ERROR * (opaque.altitude - air.ground)) ** 2
    uncertainty = np.where(has_value, np.sqrt(variance), np.nan).astype(np.float32)

    grades: dict[Quality, Booleans] = {
        Quality.NO_VALUE: ~has_value,
        Quality.BAD: uncertainty > QUESTIONABLE_UNCERTAINTY,
        Quality.QUESTIONABLE: uncertainty > GOOD_UNCERTAINTY,
    }
    method_bits = flag_words.combine({Status.OPAQUE: as_opaque, Status.NEIGHBOURHOOD_METHOD: has_value & ~as_opaque})
    place = placing.Place(air.temperature, air.log_pressure, altitude, np.zeros(altitude.shape, np.uint8))
    return placing.make_top(rows, place, ground, flag_words.quality(grades), method_bits, uncertainty)
