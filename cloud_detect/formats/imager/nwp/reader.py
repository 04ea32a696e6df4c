"""Read ERA5 as the Climate Data Store delivers it, in the layout up to 2024 or in the present one."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError, quote
from cloud_detect.core.extras import require
from cloud_detect.core.imagery import GRAVITY, Atmosphere, Cells, as_reals
from cloud_detect.formats.netcdf.files import find, reading, require_numbers

#: Takes a grid's longitudes and latitudes in degrees, and returns the grid point of each segment.
Locator = Callable[[Reals, Reals], Cells]

#: Analyses twelve hours apart are never further from an overpass.
_MAX_TIME_GAP = datetime.timedelta(hours=6)
_PROFILES = {"temperature": "t", "specific_humidity": "q", "relative_humidity": "r", "height": "z"}
_SURFACE = {
    "surface_pressure": "sp",
    "skin_temperature": "skt",
    "surface_air_temperature": "t2m",
    "surface_height": "z",
}
_PASCALS_PER_UNIT = {"pa": 1, "hpa": 100, "millibars": 100, "millibar": 100, "mbar": 100, "mb": 100}


def read_atmosphere(paths: Sequence[Path], time: datetime.datetime, locate: Locator) -> tuple[Atmosphere, list[str]]:
    """Return the profiles and surface fields nearest to each segment, and any warnings."""
    atmosphere = _read_profiles(paths[0], time, locate)
    for path in paths[1:]:
        atmosphere = add_surface(atmosphere, path, time, locate)
    return atmosphere, []


def _read_profiles(path: Path, time: datetime.datetime, locate: Locator) -> Atmosphere:
    """Return the profiles nearest to each segment, and any surface fields that the same file has."""
    with reading(path) as dataset:
        levels = find(dataset, "pressure_level", "level", "isobaricInhPa")
        temperature = find(dataset, "t")
        if levels is None or temperature is None or levels.name not in temperature.dimensions:
            raise InputError("expected the temperature t on the axis pressure_level or level, as in ERA5")
        unit = str(levels.__dict__.get("units", "Pa" if _axis(levels).max() > 2000 else "hPa"))
        if unit.lower() not in _PASCALS_PER_UNIT:
            raise InputError(f"{levels.name}: expected pressures in hPa, millibars or Pa, found {quote(unit)}")
        grid = _Grid(dataset, time, locate)
        fields = {}
        for field, name in _PROFILES.items():
            variable = find(dataset, name)
            needed = field != "relative_humidity" or "specific_humidity" not in fields
            if needed and variable is not None and levels.name in variable.dimensions:
                by_level = [grid.sample(variable, {levels.name: level}) for level in range(len(levels))]
                fields[field] = np.stack(by_level, axis=-1)
        return Atmosphere(_axis(levels) * _PASCALS_PER_UNIT[unit.lower()], **fields, **grid.surface_fields(levels.name))


def add_surface(atmosphere: Atmosphere, path: Path, time: datetime.datetime, locate: Locator) -> Atmosphere:
    """Return the atmosphere with the surface fields of an ERA5 file on single levels."""
    with reading(path) as dataset:
        fields = _Grid(dataset, time, locate).surface_fields("pressure_level", "level")
        if not fields:
            raise InputError(f"expected one of the surface fields {', '.join(_SURFACE.values())}, found none")
    return atmosphere._replace(**fields)


def _axis(variable: Any) -> Reals:
    values = as_reals(require_numbers(variable)[...], np.float64).reshape(-1)
    if variable.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{variable.name}: expected a list of numbers with none missing")
    return values


class _Grid:
    """A file's fields at the time nearest to the scene, and at the grid points nearest to its segments."""

    def __init__(self, dataset: Any, time: datetime.datetime, locate: Locator) -> None:
        times = find(dataset, "valid_time", "time")
        latitudes = find(dataset, "latitude", "lat")
        longitudes = find(dataset, "longitude", "lon")
        if times is None or latitudes is None or longitudes is None:
            raise InputError("expected the axes valid_time or time, latitude and longitude, as in ERA5")
        self._dataset = dataset
        self._time_index = dict.fromkeys(times.dimensions, _nearest_time(times, time))
        self._cells = locate(_axis(longitudes), _axis(latitudes))
        self._horizontal_axes = [*latitudes.dimensions, *longitudes.dimensions]

    def surface_fields(self, *level_names: str) -> dict[str, Any]:
        fields = {}
        for field, name in _SURFACE.items():
            variable = find(self._dataset, name)
            if variable is not None and set(level_names).isdisjoint(variable.dimensions):
                fields[field] = self.sample(variable, {})
        return fields

    def sample(self, variable: Any, level: dict[str, int]) -> Reals:
        """Return the value at each segment. Only the box around them is read, since the grid may be global."""
        rows, columns, covered = self._cells
        chosen: dict[str, Any] = {"expver": slice(None), **self._time_index, **level}
        leading_axes = variable.dimensions[:-2]
        lengths = zip(leading_axes, variable.shape, strict=False)
        has_extra_axis = any(name not in chosen and length != 1 for name, length in lengths)
        is_on_grid = len(self._horizontal_axes) == 2 and list(variable.dimensions[-2:]) == self._horizontal_axes
        if has_extra_axis or not is_on_grid:
            found = ", ".join(variable.dimensions)
            raise InputError(f"{variable.name}: expected the axes time, level, latitude, longitude; found {found}")
        is_first_read = all(index == 0 for index in level.values())
        if is_first_read:
            _enlarge_chunk_cache(require_numbers(variable))
        leading_indices = [chosen.get(name, 0) for name in leading_axes]
        box = slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
        values = as_reals(variable[(*leading_indices, *box)], np.float64)
        # Where ERA5 and its preliminary release are mixed, each time is in one of the two.
        merged = np.fmax.reduce(values.reshape(-1, *values.shape[-2:]))
        values = merged[rows - rows.min(), columns - columns.min()]
        is_geopotential = variable.name == "z" and str(variable.__dict__.get("units")) not in ("m", "gpm")
        return np.where(covered, values / GRAVITY if is_geopotential else values, np.nan)


def _enlarge_chunk_cache(variable: Any) -> None:
    """Keep a chunk in memory between reads, since each holds several levels."""
    chunks = variable.chunking()
    if isinstance(chunks, list):
        size = 2 * math.prod([*chunks[:-2], *variable.shape[-2:]]) * variable.dtype.itemsize
        variable.set_var_chunk_cache(size=min(size, 1 << 29))


def _nearest_time(variable: Any, wanted: datetime.datetime) -> int:
    numbers = _axis(variable)
    netcdf4 = require("netCDF4", "ctth")
    try:
        calendar = variable.__dict__.get("calendar", "standard")
        times = netcdf4.num2date(numbers, variable.units, calendar, only_use_cftime_datetimes=False)
        gaps = [abs(time - wanted) for time in times]
    except (AttributeError, ValueError, TypeError, OverflowError):
        raise InputError(f"{variable.name}: expected times with units such as 'hours since 1900-01-01'") from None
    nearest = gaps.index(min(gaps))
    if gaps[nearest] > _MAX_TIME_GAP:
        raise InputError(
            f"expected a time within {_MAX_TIME_GAP.seconds // 3600} hours of the scene's, {wanted:%Y-%m-%d %H:%M}; "
            f"the nearest is {times[nearest]:%Y-%m-%d %H:%M}"
        )
    return nearest
