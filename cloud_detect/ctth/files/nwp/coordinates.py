"""Find a netCDF variable's grid and levels."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cloud_detect.core import units
from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.ctth.conversions import ANGLE, UnitChooser, mostly_within
from cloud_detect.ctth.files.nwp.fields import irregular_grid
from cloud_detect.ctth.files.nwp.names import Level, split_name
from cloud_detect.ctth.imagery import Origin
from cloud_detect.ctth.nwp import MAX_PRESSURE, SURFACE
from cloud_detect.formats.labelled.decoding import Decoder
from cloud_detect.formats.labelled.variables import Dataset, Variable, text_attribute

_PRESSURE_NAME = re.compile(r"(pressure(_?levels?)?|isobaric(inh?pa)?|plev(el)?s?|pres|lv_isbl)_?\d*")
_LEVEL_NAME = re.compile(r"(lev|levels?|levelist|lvl)_?\d*")
_MODEL_LEVELS = re.compile(r"hybrid|sigma|model.?level|generalized.?height|generalvertical|^(layer|level|mlev|ml)$")
_HEIGHT_NAME = re.compile(r"height(_?above_?ground|_2m)?_?\d*|lv_htgl\d*")
#: The kinds of level as cfgrib and NCEP's reanalysis state them.
_STATED_LEVELS = {"surface": Level.GROUND, "2 m": Level.TWO_METRES, "": Level.UNSTATED}
_PROJECTED = ("grid_longitude", "grid_latitude", "projection_x_coordinate", "projection_y_coordinate")
# Degrees. A grid may go round a second time, and a pole may be rounded.
_MAX_LONGITUDE = 720
_MAX_LATITUDE = 90.001


class Levels(NamedTuple):
    kind: Level
    pressures: list[float]  #: Pa, or `SURFACE` alone
    dimension: str | None = None
    first: int = 0  #: the index along that dimension of the first


#: A single level, at which only a name such as sp means anything.
SINGLE_LEVEL = Levels(Level.OTHER, [SURFACE])


def _values(axis: Variable) -> Reals:
    values = np.asarray(Decoder(axis)(), np.float64).reshape(-1)
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{axis.path}: expected a list of numbers with none missing")
    return values


def _coordinates(dataset: Dataset, variable: Variable) -> list[Variable]:
    """Return the variables that lie along one of a variable's axes, and then the scalars that belong to it."""
    listed = str(variable.attributes.get("coordinates", "")).split()
    along = []
    scalars = []
    for other in dataset.variables.values():
        if len(other.dimensions) == 1 and other.dimensions[0] in variable.dimensions and other is not variable:
            along.append(other)
        elif not other.dimensions and (other.path in listed or not listed):
            scalars.append(other)
    along.sort(key=lambda other: other.dimensions != (other.path,))
    return along + scalars


def find_levels(dataset: Dataset, variable: Variable) -> Levels:
    _, kind, pressure = split_name(variable.path)
    if kind is not Level.UNSTATED:
        return Levels(kind, [pressure or SURFACE])
    stated = text_attribute(variable.attributes, "GRIB_typeOfLevel", "level_desc").lower()
    for axis in _coordinates(dataset, variable):
        # cfgrib's scalars stick to every variable when datasets are merged.
        if (axis.dimensions or stated != "surface") and (levels := _levels_along(axis)):
            return levels
    has_bare_axis = any(_LEVEL_NAME.fullmatch(name) or name == "bottom_top" for name in variable.dimensions)
    if _MODEL_LEVELS.search(stated) or (has_bare_axis and stated not in ("surface", "2 m")):
        return Levels(Level.MODEL, [])
    if "sigma" in text_attribute(variable.attributes, "long_name").lower():  # NCEP files 0.995 under "Surface".
        return SINGLE_LEVEL
    return Levels(_STATED_LEVELS.get(stated, Level.OTHER), [SURFACE])


def _levels_along(axis: Variable) -> Levels | None:
    """Return the levels that a coordinate stands for, or None if it is not a vertical one."""
    name = axis.path.lower()
    dimension = next(iter(axis.dimensions), None)
    standard_name = text_attribute(axis.attributes, "standard_name")
    long_name = text_attribute(axis.attributes, "long_name").lower()
    is_pressure = standard_name == "air_pressure" or bool(_PRESSURE_NAME.fullmatch(name))
    is_level = bool(_LEVEL_NAME.fullmatch(name))
    in_pressure_unit = units.in_pascals(axis.units) is not None
    # Some models label their hybrid levels with a nominal pressure, so this comes first.
    descriptions = [standard_name, axis.units, "" if is_level else name]
    is_model = any(_MODEL_LEVELS.search(text) for text in descriptions) or "formula_terms" in axis.attributes
    is_model |= bool(re.search("hybrid|sigma|model.?level|generalized", long_name))
    if is_model:
        return Levels(Level.MODEL, [])
    if is_pressure or (in_pressure_unit and (is_level or axis.dimensions == (axis.path,))):
        return Levels(Level.PRESSURE, _pressures(axis), dimension)
    is_height = standard_name == "height" or _HEIGHT_NAME.fullmatch(name)
    if (is_height or is_level) and units.in_metres(axis.units) == 1:
        found = np.flatnonzero(abs(_values(axis) - 2) <= 0.5)  # The Met Office has 1.5 m.
        if found.size:
            return Levels(Level.TWO_METRES, [SURFACE], dimension, int(found[0]))
        return SINGLE_LEVEL
    if is_level:
        values = _values(axis)
        is_numbered = values.max() < 200 and units.is_dimensionless(axis.units)
        if is_numbered and values.max() <= 1 and values.size == 1:  # CDO numbers a lone surface so.
            return Levels(Level.UNSTATED, [SURFACE], dimension)
        return Levels(Level.MODEL, []) if is_numbered else Levels(Level.PRESSURE, _pressures(axis), dimension)
    return None


def _pressures(axis: Variable) -> list[float]:
    values = _values(axis)
    size = units.in_pascals(axis.units)
    if units.is_dimensionless(axis.units):
        # Levels that reach the lower troposphere can be in only one of the two.
        size = 1 if values.max() > 2000 or axis.path == "isobaricInPa" else 100
    if size is None:
        raise InputError(f"{axis.path}: expected pressures in hPa, millibars or Pa, found {quote(axis.units)}")
    pressures = values * size
    if pressures.min() <= 0 or pressures.max() > MAX_PRESSURE:
        found = f"{values.min():g} to {values.max():g} {axis.units}".strip()
        raise InputError(f"{axis.path}: expected pressures above 0 and up to 1200 hPa, found {found}")
    return [float(pressure) for pressure in pressures]


def find_grid(dataset: Dataset, variable: Variable) -> tuple[Variable, Variable]:
    """Return the longitudes and the latitudes, or raise `InputError` unless they make a regular grid."""
    mapping = dataset.variables.get(text_attribute(variable.attributes, "grid_mapping"))
    projection = text_attribute(mapping.attributes, "grid_mapping_name") if mapping else ""
    if projection not in ("", "latitude_longitude"):
        raise irregular_grid(f"the projection {quote(projection)}")
    coordinates = _coordinates(dataset, variable)
    longitudes = _find_angle(dataset, coordinates, "longitude", units.is_longitude)
    latitudes = _find_angle(dataset, coordinates, "latitude", units.is_latitude)
    if longitudes is None or latitudes is None or set(longitudes.dimensions) & set(latitudes.dimensions):
        raise irregular_grid(f"{variable.path} on the axes {', '.join(variable.dimensions)}")
    return longitudes, latitudes


def _find_angle(
    dataset: Dataset, coordinates: list[Variable], name: str, is_its_unit: Callable[[str], bool]
) -> Variable | None:
    projected = dataset.find_all(standard_names=_PROJECTED, among=coordinates)
    candidates = [axis for axis in coordinates if axis not in projected]
    named = dataset.find_all(name, name[:3], f"{name[:3]}s", standard_names=[name], among=candidates)
    return next((axis for axis in candidates if axis in named or is_its_unit(axis.units)), None)


def degrees(grid: tuple[Variable, Variable], file: str, chooser: UnitChooser) -> tuple[Reals, Reals]:
    """Return the values of the longitudes and the latitudes."""
    longitudes, latitudes = grid
    return _degrees(longitudes, _MAX_LONGITUDE, file, chooser), _degrees(latitudes, _MAX_LATITUDE, file, chooser)


def _degrees(axis: Variable, largest: float, file: str, chooser: UnitChooser) -> Reals:
    given = _values(axis)
    is_plausible = mostly_within((-largest, largest), lambda: [given])
    values = chooser.choose(Origin(file, axis.path), axis.units, ANGLE, is_plausible).apply(given)
    if not abs(values).max() <= largest:
        raise InputError(f"{axis.path}: expected degrees, found {values.min():g} to {values.max():g}")
    return values
