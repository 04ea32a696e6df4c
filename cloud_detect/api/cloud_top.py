"""From an image and NWP profiles, as arrays, to cloud tops."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from cloud_detect.api.arguments import warn_of
from cloud_detect.api.cloud_top_arrays import ImageArguments, ProfileArguments
from cloud_detect.core.errors import InputError
from cloud_detect.core.messages import Message
from cloud_detect.ctth.imagery import CloudTop, Image, ImageSource, Origin
from cloud_detect.ctth.inputs.atmosphere import make_atmosphere
from cloud_detect.ctth.inputs.image_checks import ImageChecks
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.settings import CtthSettings
from cloud_detect.ctth.stripes import gather, whole_image
from cloud_detect.pipelines.options import resolve_options

#: Checking a scene in parts takes less memory than the retrieval does.
_LINES_PER_CHECK = 64


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profiles:
    """A weather model's profiles and surface fields, for `retrieve_cloud_top`.

    In the shapes below, ``...`` stands for one of these:

    - (latitude, longitude), if those two are given. Each segment then takes its nearest grid point.
    - (segment row, segment column), if they are not.
    - No axes at all. The field then applies to the whole scene.

    The units below are those of plain arrays. An array with a ``units`` attribute is converted from that unit, so
    ``height`` may be a geopotential. Each parameter is also an attribute.

    Parameters
    ----------
    pressure : array_like, shape (level,)
        The pressure of each level, in Pa. The levels may come in any order.
    temperature : array_like, shape (..., level)
        The air's temperature, in K.
    specific_humidity : array_like, shape (..., level), optional
        The humidity, in kg/kg. Without it there is no correction for water vapour.
    height : array_like, shape (..., level), optional
        The height of each level above sea level, in m. By default it is derived from the temperature.
    surface_pressure : array_like, shape (...), optional
        The pressure at the ground, in Pa.
    surface_height : array_like, shape (...), optional
        The height of the ground above sea level, in m.
    surface_air_temperature : array_like, shape (...), optional
        The air's temperature at 2 m, in K. By default it follows from the lowest levels.
    skin_temperature : array_like, shape (...), optional
        The temperature of the surface itself, in K. By default it is that of the air at 2 m.
    land_fraction : array_like, shape (...), optional
        The share of land, from 0 to 1. It shows low land to our own mask, and is not used with a given cloud type.
    latitude : array_like, shape (latitude,), optional
        The rows of the grid, in degrees north.
    longitude : array_like, shape (longitude,), optional
        The columns of the grid, in degrees east, from -180 or from 0.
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

    Every image but ``t11`` may also be one number for all pixels. NaN or a mask is a missing value. Labelled arrays are
    aligned with ``t11``, and converted from the unit in their ``units`` attribute.

    Parameters
    ----------
    t11, t12 : array_like, shape (line, pixel)
        The brightness temperatures at 11 and 12 µm, in K.
    cloud_type : array_like of int, shape (line, pixel), or None
        The classes 1 to 15 of PPS v2014. With None, our own mask and type are made.
    profiles : Profiles
        The weather model's fields.
    cloud_mask : array_like, shape (line, pixel), optional
        Another product's mask, within which we type the cloud if ``cloud_type`` is None. Cloud is True or 1, unless a
        labelled array has ``flag_values`` and ``flag_meanings``.
    longitude, latitude : array_like, shape (line, pixel), optional
        The position, in degrees east and north. It is needed if the profiles are on a grid.
    satellite_zenith : array_like, shape (line, pixel), optional
        The satellite's zenith angle, in degrees. By default the scene is seen from straight above.
    land : array_like, shape (line, pixel), optional
        Whether each pixel is land, or its share of land from 0 to 1. By default that is told from the ground's height.
    elevation : array_like, shape (line, pixel), optional
        The ground's height above sea level, in m. By default it is the model's.
    clear_t11, clear_t12 : array_like, shape (line, pixel) or (segment row, segment column), optional
        RTTOV's clear-sky temperatures, in K. By default they are estimated from the profiles.
    method : {"arc", "neighbourhood"}, optional
        How thin and broken cloud is placed. The default is the arc with a cloud type, and else the neighbourhood.
    segment_size : int, default 32
        The pixels along each side of a segment, from 5 to 1024. A segment has one profile and one arc.
    free_parameters : {3, 4}, default 4
        How many of the arc's four parameters are fitted.
    interpolate : bool, default False
        Whether segments whose arc failed are filled from their neighbours.
    threads : int, optional
        The most threads to use, on which the result does not depend. By default it follows the cores of the job.

    Returns
    -------
    CloudTop
        The tops and their flags, in the shape of ``t11``.

    Examples
    --------
    An opaque cloud at 252 K lies where the air has that temperature, at 500 hPa:

    >>> profiles = cloud_detect.Profiles(
    ...     pressure=[100_000, 85_000, 70_000, 50_000, 30_000, 20_000, 10_000],
    ...     temperature=[287, 279, 269, 252, 229, 217, 217],
    ...     specific_humidity=[0] * 7,
    ... )
    >>> top = cloud_detect.retrieve_cloud_top([[252.0]], [[252.0]], 7, profiles)
    >>> round(top.pressure.item())
    50000
    """
    if not isinstance(profiles, Profiles):
        raise TypeError(f"expected Profiles, found {type(profiles).__name__}")
    settings = CtthSettings(segment_size, free_parameters, bool(interpolate), method)
    threads = resolve_options(threads=threads).threads
    if (longitude is None) != (latitude is None) or (clear_t11 is None) != (clear_t12 is None):
        raise InputError("expected longitude and latitude together, and clear_t11 and clear_t12 together")
    if cloud_type is not None and cloud_mask is not None:
        raise InputError("expected cloud_type or cloud_mask, not both: a cloud type holds a mask")

    arguments = ImageArguments(t11, int(segment_size))
    image = Image(
        t11=arguments.reals("t11", t11),
        t12=arguments.reals("t12", t12),
        cloud_type=arguments.cloud_type(cloud_type),
        cloud_mask=arguments.cloud_mask(cloud_mask),
        conditions=arguments.conditions(land),
        longitude=arguments.optional("longitude", longitude),
        latitude=arguments.optional("latitude", latitude),
        satellite_zenith=arguments.optional("satellite_zenith", satellite_zenith),
        clear_t11=arguments.optional("clear_t11", clear_t11, arguments.segments.shape),
        clear_t12=arguments.optional("clear_t12", clear_t12, arguments.segments.shape),
    )
    profile_arguments = ProfileArguments(vars(profiles), image, arguments)
    atmosphere, nwp_warnings = make_atmosphere(profile_arguments.stacks(), profile_arguments.has_positions)
    # After the heights of the profiles, which may show its label to be stale.
    image = image._replace(elevation=arguments.optional("elevation", elevation))

    source = whole_image(image, arguments.segments.size)
    image_warnings = _check_image(image, source)
    retrieval = Retrieval(source, atmosphere, settings)
    top = gather(retrieval.stripes(threads))
    warn_of([*arguments.chooser.warnings, *image_warnings, *nwp_warnings, *retrieval.warnings()])
    return top


def _check_image(image: Image, source: ImageSource) -> list[Message]:
    checks = ImageChecks({name: Origin(name) for name, values in image._asdict().items() if values is not None})
    for first in range(0, source.shape[0], _LINES_PER_CHECK):
        checks.add(source.read(slice(first, first + _LINES_PER_CHECK)))
    return checks.finish()
