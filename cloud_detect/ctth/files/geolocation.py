"""Where each pixel is, and at what angle the satellite sees it."""

import contextlib
import json
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cloud_detect.core import physics, units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.extras import require
from cloud_detect.ctth.conversions import ANGLE
from cloud_detect.ctth.files import planes
from cloud_detect.ctth.files.planes import Converter, ImageGrid, Plane, ScratchImage, base_name
from cloud_detect.ctth.files.split_window import tag_of
from cloud_detect.ctth.imagery import LATITUDES, LONGITUDES
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable, text_attribute

#: Names and standard names, as PPS and satpy's readers have them.
ZENITH_NAMES = (
    "satzenith",
    "satellite_zenith_angle",
    "sensor_zenith_angle",
    "satellite_zenith",
    "sat_zen",
    "vza",
    "viewing_zenith_angle",
    "platform_zenith_angle",
)
_X_NAMES = ("x", "projection_x_coordinate", "grid_longitude")
_Y_NAMES = ("y", "projection_y_coordinate", "grid_latitude")
#: m. The scanning angles of a full disc stay below 0.16, and no image in metres is that small.
_LEAST_EXTENT = 1.0


class Positions(NamedTuple):
    longitude: Plane  #: degrees east
    latitude: Plane  #: degrees north


def find_positions(
    dataset: Dataset, image: Variable, grid: ImageGrid, converter: Converter, stack: contextlib.ExitStack
) -> Positions | None:
    """Return the positions of an image's pixels: stored ones, or else those of its projection, or else its axes."""
    variables = planes.beside(dataset, image)
    declared = text_attribute(image.attributes, "coordinates").split()
    variables.sort(key=lambda variable: base_name(variable) not in declared)

    images = [variable for variable in variables if planes.shape_on(variable, grid) == grid.shape]
    longitude, latitude = _find_coordinates(dataset, images)
    if longitude and latitude:
        return Positions(
            converter.plane(longitude, grid, ANGLE, LONGITUDES), converter.plane(latitude, grid, ANGLE, LATITUDES)
        )

    dimensions = image.dimensions[-2:]
    if planes.is_transposed(image, grid):
        dimensions = dimensions[::-1]
    own_grid = ImageGrid(dimensions, grid.shape)
    axes = [variable for variable in variables if variable.dimensions in (dimensions[:1], dimensions[1:])]
    mapping = _grid_mapping(dataset, image)
    x = dataset.find(*_X_NAMES, standard_names=_X_NAMES, among=axes)
    y = dataset.find(*_Y_NAMES, standard_names=_Y_NAMES, among=axes)
    if mapping and x and y and text_attribute(mapping.attributes, "grid_mapping_name") != "latitude_longitude":
        is_from_satpy = "satpy" in str(dataset.attributes.get("history"))
        return _unproject(mapping, x, y, own_grid, is_from_satpy, stack)

    longitude, latitude = _find_coordinates(dataset, axes)
    if longitude and latitude and longitude.dimensions != latitude.dimensions:
        return Positions(
            _axis_plane(longitude, own_grid, converter.axis(longitude, ANGLE, LONGITUDES).astype(np.float32)),
            _axis_plane(latitude, own_grid, converter.axis(latitude, ANGLE, LATITUDES).astype(np.float32)),
        )
    return None


def find_zenith(dataset: Dataset, image: Variable, grid: ImageGrid) -> Variable | None:
    """Return the zenith angle of the satellite, on the grid if there is such a one."""
    variables = [variable for variable in planes.beside(dataset, image) if len(variable.shape) >= 2]
    variables.sort(key=lambda variable: planes.shape_on(variable, grid) != grid.shape)
    tagged = [variable for variable in variables if tag_of(variable) == "satzenith"]
    return tagged[0] if tagged else dataset.find(*ZENITH_NAMES, standard_names=ZENITH_NAMES, among=variables)


def geostationary_longitude(dataset: Dataset, image: Variable) -> float | None:
    """Return the longitude (degrees) of a geostationary satellite: its own, or else that of its projection."""
    stated = _orbital_parameters(image.attributes)
    candidates = [stated.get(f"{kind}_longitude") for kind in ("satellite_actual", "satellite_nominal", "projection")]
    mapping = _grid_mapping(dataset, image)
    if mapping and text_attribute(mapping.attributes, "grid_mapping_name") == "geostationary":
        candidates.append(mapping.attributes.get("longitude_of_projection_origin"))
    for candidate in candidates:
        with contextlib.suppress(TypeError, ValueError):
            if candidate is not None and abs(float(candidate)) <= 360:
                return float(candidate)
    return None


def geostationary_zenith(satellite_longitude: float, longitude: Reals, latitude: Reals) -> Reals:
    """Return the satellite's zenith angle over a spherical Earth. All angles are in degrees."""
    cos_distance = np.cos(np.radians(latitude)) * np.cos(np.radians(longitude - satellite_longitude))
    sin_distance = np.sqrt(1 - cos_distance**2)
    radius_ratio = physics.EARTH_RADIUS / physics.GEOSTATIONARY_RADIUS
    zenith: Reals = np.degrees(np.arctan2(sin_distance, cos_distance - radius_ratio))
    return zenith


def _orbital_parameters(attributes: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return the parameters of the satellite's position. satpy's writer makes JSON of them, or an attribute of each."""
    stated = attributes.get("orbital_parameters")
    if isinstance(stated, str):
        with contextlib.suppress(ValueError):
            stated = json.loads(stated)
    if isinstance(stated, Mapping):
        return stated
    return {key.removeprefix("orbital_parameters_"): value for key, value in attributes.items()}


def _find_coordinates(dataset: Dataset, variables: list[Variable]) -> tuple[Variable | None, Variable | None]:
    """Return the longitude and the latitude. A standard name counts for more than the variable's own."""

    def find(name: str, other: str) -> Variable | None:
        others = dataset.find_all(standard_names=[other], among=variables)
        candidates = [variable for variable in variables if variable not in others]
        return dataset.find(name, name[:3], standard_names=[name], among=candidates)

    return find("longitude", "latitude"), find("latitude", "longitude")


def _grid_mapping(dataset: Dataset, image: Variable) -> Variable | None:
    name = text_attribute(image.attributes, "grid_mapping")
    return next((variable for variable in planes.beside(dataset, image) if base_name(variable) == name), None)


def _axis_plane(axis: Variable, grid: ImageGrid, values: Reals) -> Plane:
    if axis.dimensions == grid.dimensions[:1]:
        values = values[:, None]
    repeated = np.broadcast_to(values, grid.shape)
    return lambda lines: repeated[lines].copy()


def _unproject(
    mapping: Variable, x: Variable, y: Variable, grid: ImageGrid, is_from_satpy: bool, stack: contextlib.ExitStack
) -> Positions:
    pyproj = require("pyproj", "satpy")
    pyproj.network.set_network_enabled(False)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            crs = pyproj.CRS.from_cf(dict(mapping.attributes))
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except (pyproj.exceptions.ProjError, LookupError, TypeError, ValueError):
        raise InputError(
            f"{mapping.path}: expected a projection as CF describes one; cannot make sense of it"
        ) from None

    read_x = _axis_plane(x, grid, Decoder(x)() * np.float64(_projection_scale(x, mapping, crs, is_from_satpy)))
    read_y = _axis_plane(y, grid, Decoder(y)() * np.float64(_projection_scale(y, mapping, crs, is_from_satpy)))
    longitude = ScratchImage(grid.shape, np.float32, stack)
    latitude = ScratchImage(grid.shape, np.float32, stack)
    for lines in planes.stripes(grid.shape):
        degrees = transformer.transform(read_x(lines), read_y(lines))
        for image, values in zip((longitude, latitude), degrees, strict=True):
            image[lines, :] = np.where(np.isfinite(values), values, np.nan)  # Space is infinite.
    return Positions(lambda lines: longitude[lines, :], lambda lines: latitude[lines, :])


def _projection_scale(axis: Variable, mapping: Variable, crs: Any, is_from_satpy: bool) -> float:
    """Return the factor from the unit of an axis to that of its projection."""
    if not crs.is_projected:
        return _known_size(axis, units.in_degrees(axis.units or "degrees"), "degrees or radians")
    projection_unit = float(crs.axis_info[0].unit_conversion_factor)
    height = mapping.attributes.get("perspective_point_height")
    if units.is_radians(axis.units) and height is not None:
        return float(height) / projection_unit
    values = Decoder(axis)()
    is_index = values.size > 2 and (abs(np.diff(values)) == 1).all() and values.min() in (0, 1)
    is_angle = values.size > 1 and abs(values).max() < _LEAST_EXTENT
    if is_index or is_angle:
        found = "pixel numbers" if is_index else "what look like scanning angles"
        raise InputError(
            f"{axis.path}: expected distances in the projection, found {found}; "
            "save the scene with include_lonlats=True"
        )
    if is_from_satpy and axis.units == "m":  # Its writer says so whatever the projection's unit is.
        return 1.0
    return _known_size(axis, units.height_in_metres(axis.units or "m"), "a length in m, km or ft") / projection_unit


def _known_size(axis: Variable, size: float | None, expected: str) -> float:
    """Return the size of a coordinate's unit.

    No guess is made, since a projection's distances are plausible in any unit.
    """
    if size is None:
        raise InputError(f"{axis.path}: expected {expected}, found the unit {quote(axis.units)}")
    return size
