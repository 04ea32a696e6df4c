"""From an image and NWP profiles, as arrays, to cloud tops."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cloud_detect.api.alignment import Aligner
from cloud_detect.api.arguments import as_numbers, check_threads, warn_of
from cloud_detect.core import imagery
from cloud_detect.core.errors import InputError, naming
from cloud_detect.core.imagery import Atmosphere, CloudTop, Image, as_cloud_type, as_reals
from cloud_detect.core.messages import Message
from cloud_detect.ctth.retrieval import Retrieval
from cloud_detect.ctth.segments import Segments, locate
from cloud_detect.ctth.stripes import gather, whole_image
from cloud_detect.settings.ctth import CtthSettings


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Profiles:
    """NWP profiles and surface fields. The levels may come in any order.

    In the shapes below, ``...`` stands for one of these:

    - (latitude, longitude), if those two are given. Each segment then takes its nearest grid point.
    - (segment row, segment column), if they are not.
    - No axes at all. The field then applies to the whole scene.

    Attributes:
        pressure: (level,), in Pa. Required.
        temperature: (..., level), in K. Required.
        specific_humidity: (..., level), in kg/kg. Without it there is no atmospheric correction.
        height: (..., level), in m above sea level. Derived if not given.
        surface_pressure: (...), in Pa.
        surface_height: (...), in m above sea level.
        surface_air_temperature: (...), in K, at 2 m.
        skin_temperature: (...), in K.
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
    segment. NaN or a mask is a missing value. Labelled arrays are aligned with ``t11``.

    If ``cloud_type`` is None, the result has our own. ``method`` is "arc" or "neighbourhood"; by default it is the arc
    with a cloud type, and the neighbourhood without. The rest are the command's options.
    """
    if not isinstance(profiles, Profiles):
        raise TypeError(f"expected Profiles, found {type(profiles).__name__}")
    settings = CtthSettings(segment_size, free_parameters, bool(interpolate), method)
    check_threads(threads)
    shape = as_numbers("t11", t11).shape
    aligner = Aligner()
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"t11: expected scan lines by pixels, found the shape {shape}")
    segments = Segments(shape, int(segment_size))
    if (longitude is None) != (latitude is None) or (clear_t11 is None) != (clear_t12 is None):
        raise InputError("expected longitude and latitude together, and clear_t11 and clear_t12 together")

    def as_image(name: str, values: ArrayLike | None, *others: tuple[int, ...]) -> Any:
        if values is None:
            return None
        if np.shape(as_numbers(name, values)) not in others:
            values = aligner.align(name, values, ("line", "pixel"))
        array = _checked_array(name, values, shape, *others, ())
        return array if array.ndim else np.broadcast_to(array, shape)

    image_11 = as_image("t11", t11)
    types = as_image("cloud_type", cloud_type)
    with naming("cloud_type"):
        image = Image(image_11, as_image("t12", t12), None if types is None else as_cloud_type(types))
    if land is not None:
        land_fraction: ArrayLike = (
            np.ma.asarray(aligner.align("land", land, ("line", "pixel"))) * 1
        )  # Makes numbers of booleans, and keeps any mask.
        is_land = as_image("land", land_fraction) >= 0.5
        surface = np.where(is_land, imagery.LAND, imagery.SEA) << imagery.SURFACE
        image = image._replace(conditions=surface.astype(np.uint16))
    image = image._replace(
        longitude=as_image("longitude", longitude),
        latitude=as_image("latitude", latitude),
        satellite_zenith=as_image("satellite_zenith", satellite_zenith),
        elevation=as_image("elevation", elevation),
        clear_t11=as_image("clear_t11", clear_t11, segments.shape),
        clear_t12=as_image("clear_t12", clear_t12, segments.shape),
    )
    with naming("profiles"):
        retrieval = Retrieval(whole_image(image, segments.size), _by_segment(profiles, image, segments), settings)
    top = gather(retrieval.stripes(threads))
    warn_of(map(Message, retrieval.warnings()))
    return top


def _checked_array(name: str, values: ArrayLike, *shapes: tuple[int, ...]) -> Any:
    array = as_numbers(name, values)
    if array.shape not in shapes:
        raise InputError(f"{name}: expected the shape {' or '.join(map(str, shapes))}, found {array.shape}")
    return as_reals(array)


def _axis(name: str, values: ArrayLike | None) -> Any:
    axis = as_reals(as_numbers(name, np.nan if values is None else values), np.float64)
    if axis.ndim != 1 or not axis.size or not np.isfinite(axis).all():
        raise InputError(f"{name}: expected a list of finite numbers")
    return axis


def _by_segment(profiles: Profiles, image: Image, segments: Segments) -> Atmosphere:
    """Check the shapes of the profiles, and pick each segment's if they are on a grid."""
    pressure = _axis("pressure", profiles.pressure)
    aligner = Aligner()
    for axis, role in (("pressure", "level"), ("latitude", "latitude"), ("longitude", "longitude")):
        aligner.align(axis, getattr(profiles, axis), [role])
    grid = segments.shape
    cells = None
    if profiles.latitude is not None or profiles.longitude is not None:
        if image.longitude is None or image.latitude is None:
            raise InputError("a grid of profiles needs the longitude and latitude of the pixels")
        longitudes = _axis("longitude", profiles.longitude)
        latitudes = _axis("latitude", profiles.latitude)
        cells = locate(segments.centres(image.longitude, image.latitude), longitudes, latitudes)
        grid = len(latitudes), len(longitudes)
    fields = {}
    for name in Atmosphere._fields[1:]:
        given = getattr(profiles, name, None)
        if given is None and name != "temperature":
            continue
        levels = pressure.shape if name in ("temperature", "specific_humidity", "height") else ()
        given = aligner.align(name, given, ["latitude", "longitude", "level"][: 2 + len(levels)])
        values = _checked_array(name, given, grid + levels, levels)
        if cells is not None and values.shape != levels:
            values = values[cells.rows, cells.columns]
            values[~cells.covered] = np.nan
        fields[name] = values
    return Atmosphere(pressure, **fields)
