"""From an image and NWP profiles, as arrays, to cloud tops."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from cloud_detect.api.arguments import check_threads, warn_of
from cloud_detect.api.cloud_top_arrays import ImageArguments, ProfileArguments
from cloud_detect.core import conversions, imagery
from cloud_detect.core.errors import InputError
from cloud_detect.core.imagery import CloudTop, Image, ImageSource, Origin
from cloud_detect.core.messages import Message
from cloud_detect.ctth.inputs.atmosphere import make_atmosphere
from cloud_detect.ctth.inputs.image_checks import ImageChecks
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.stripes import gather, whole_image
from cloud_detect.settings.ctth import CtthSettings

#: Checking a scene in parts takes less memory than the retrieval does.
_LINES_PER_CHECK = 64


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profiles:
    """NWP profiles and surface fields. The levels may come in any order.

    In the shapes below, ``...`` stands for one of these:

    - (latitude, longitude), if those two are given. Each segment then takes its nearest grid point.
    - (segment row, segment column), if they are not.
    - No axes at all. The field then applies to the whole scene.

    The units below are those of plain arrays. An array with a ``units`` attribute is converted from that unit, so
    ``height`` may be a geopotential.

    Attributes:
        pressure: (level,), in Pa. Required.
        temperature: (..., level), in K. Required.
        specific_humidity: (..., level), in kg/kg. Without it there is no atmospheric correction.
        height: (..., level), in m above sea level. Derived if not given.
        surface_pressure: (...), in Pa.
        surface_height: (...), in m above sea level.
        surface_air_temperature: (...), in K, at 2 m.
        skin_temperature: (...), in K.
        land_fraction: (...), from 0 to 1. It shows low land to our own mask, and is not used with a given cloud type.
        latitude: (latitude,), in degrees north.
        longitude: (longitude,), in degrees east, from -180 or from 0.
    """

    pressure: ArrayLike
    temperature: ArrayLike
    specific_humidity: ArrayLike | None = None
    height: ArrayLike | None = None
    surface_pressure: ArrayLike | None = None
    surface_height: ArrayLike | None = None
    surface_air_temperature: ArrayLike | None = None
    skin_temperature: ArrayLike | None = None
    land_fraction: ArrayLike | None = None
    latitude: ArrayLike | None = None
    longitude: ArrayLike | None = None

    def __repr__(self) -> str:
        given = [name for name, values in vars(self).items() if values is not None]
        return f"<Profiles: {np.size(self.pressure):,} levels, with {', '.join(given[1:])}>"


def retrieve_cloud_top(
    t11: ArrayLike,
    t12: ArrayLike,
    cloud_type: ArrayLike | None,
    profiles: Profiles,
    *,
    cloud_mask: ArrayLike | None = None,
    longitude: ArrayLike | None = None,
    latitude: ArrayLike | None = None,
    satellite_zenith: ArrayLike | None = None,
    land: ArrayLike | None = None,
    elevation: ArrayLike | None = None,
    clear_t11: ArrayLike | None = None,
    clear_t12: ArrayLike | None = None,
    method: str | None = None,
    segment_size: int = 32,
    free_parameters: int = 4,
    interpolate: bool = False,
    threads: int | None = None,
) -> CloudTop:
    """Return the temperature, pressure and height of the cloud tops, as ``cloud-detect ctth`` would.

    ``t11`` and ``t12`` are brightness temperatures in K, by scan line and pixel, and ``cloud_type`` has the classes 1
    to 15 of PPS v2014. The other arrays have that shape or are one number: the position and the zenith angle in
    degrees, whether a pixel is land, and its elevation in m. RTTOV's clear-sky temperatures in K may also be given by
    segment. NaN or a mask is a missing value. Labelled arrays are aligned with ``t11``, and converted from the
    unit in their ``units`` attribute.

    If ``cloud_type`` is None, the result has our own. ``cloud_mask`` may then say which pixels are cloudy: by True or
    1, or by the ``flag_values`` and ``flag_meanings`` of a labelled array. ``method`` is "arc" or "neighbourhood"; by
    default it is the arc with a cloud type, and the neighbourhood without. The rest are the command's options.
    """
    if not isinstance(profiles, Profiles):
        raise TypeError(f"expected Profiles, found {type(profiles).__name__}")
    settings = CtthSettings(segment_size, free_parameters, bool(interpolate), method)
    check_threads(threads)
    if (longitude is None) != (latitude is None) or (clear_t11 is None) != (clear_t12 is None):
        raise InputError("expected longitude and latitude together, and clear_t11 and clear_t12 together")
    if cloud_type is not None and cloud_mask is not None:
        raise InputError("expected cloud_type or cloud_mask, not both: a cloud type holds a mask")

    chooser = conversions.UnitChooser()
    arguments = ImageArguments(t11, int(segment_size), chooser)
    image = Image(
        t11=arguments.temperature("t11", t11),
        t12=arguments.temperature("t12", t12),
        cloud_type=arguments.cloud_type(cloud_type),
        cloud_mask=arguments.cloud_mask(cloud_mask),
        conditions=arguments.conditions(land),
        longitude=arguments.optional("longitude", longitude, conversions.ANGLE, imagery.LONGITUDES),
        latitude=arguments.optional("latitude", latitude, conversions.ANGLE, imagery.LATITUDES),
        satellite_zenith=arguments.optional(
            "satellite_zenith", satellite_zenith, conversions.ANGLE, imagery.ZENITH_ANGLES
        ),
        clear_t11=arguments.clear_sky("clear_t11", clear_t11),
        clear_t12=arguments.clear_sky("clear_t12", clear_t12),
    )
    profile_arguments = ProfileArguments(vars(profiles), image, arguments.segments, chooser)
    atmosphere, nwp_warnings = make_atmosphere(profile_arguments.stacks(), profile_arguments.has_positions)
    # After the heights of the profiles, which may show its label to be stale.
    image = image._replace(elevation=arguments.optional("elevation", elevation, conversions.HEIGHT, imagery.ELEVATIONS))

    source = whole_image(image, arguments.segments.size)
    image_warnings = _check_image(image, source)
    retrieval = Retrieval(source, atmosphere, settings)
    top = gather(retrieval.stripes(threads))
    warn_of([*chooser.warnings, *image_warnings, *nwp_warnings, *retrieval.warnings()])
    return top


def _check_image(image: Image, source: ImageSource) -> list[Message]:
    checks = ImageChecks({name: Origin(name) for name, values in image._asdict().items() if values is not None})
    for first in range(0, source.shape[0], _LINES_PER_CHECK):
        checks.add(source.read(slice(first, first + _LINES_PER_CHECK)))
    return checks.finish()
