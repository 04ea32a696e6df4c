"""The namelist variables as Fortran holds them, in arrays of fixed shape, and their conversion to and from `Settings`.

Namelists are applied here and not to `Settings`, because an element beyond a count keeps its value, and counts again
if a later assignment raises the count.
"""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.errors import SettingsError
from cloud_detect.settings.model import AerosolTest, Band, Settings
from cloud_detect.settings.releases import Release, Sensor
from cloud_detect.settings.variables import COLLECTIONS, SENSOR, Variable

Arrays = dict[str, NDArray[Any]]
_ITEM_TYPES = {"bands": Band, "aerosol_tests": AerosolTest}


def _variables(release: Release) -> Iterator[Variable]:
    return (variable for group in release.groups for variable in group.variables)


def default_arrays(release: Release, sensor: Sensor) -> Arrays:
    """Return a sensor's defaults, with zeros wherever they do not reach."""
    defaults = json.loads((Path(__file__).parent / "data" / f"defaults-{release.name}.json").read_bytes())[sensor.name]
    defaults[SENSOR.name] = sensor.number
    arrays: Arrays = {}
    for variable in _variables(release):
        array = arrays[variable.name] = np.zeros(variable.shape, variable.kind, order="F")
        value = defaults[variable.name]
        if array.ndim == 0:
            array[()] = value
        elif array.ndim == 1:
            array[: len(value)] = value
        else:
            for row, items in zip(array.swapaxes(0, variable.item_axis), value, strict=False):
                row[: len(items)] = items
    return arrays


def _count(arrays: Arrays, name: str, index: tuple[int, ...], most: int) -> int:
    count = int(arrays[name][index])
    if not 0 <= count <= most:
        subscript = f"({index[0] + 1})" if index else ""
        raise SettingsError(f"{name}{subscript} is {count}; expected at most {most:,}, and not negative")
    return count


def _value(arrays: Arrays, variable: Variable, index: tuple[int, ...]) -> Any:
    """Return what a variable holds for the band or test at ``index``, or as a whole if that is empty."""
    array = arrays[variable.name]
    value = (array.T if variable.item_axis else array)[index]
    if variable.length is None:
        return value.item()
    length = variable.length
    return tuple(value[: _count(arrays, length, index, len(value)) if isinstance(length, str) else length].tolist())


def to_settings(arrays: Arrays, release: Release, sensor: Sensor) -> Settings:
    """Return the settings that the arrays hold, or raise `SettingsError` if they cannot work."""
    fields: dict[str, Any] = {}
    items: dict[str, list[dict[str, Any]]] = {
        collection: [{} for _ in range(_count(arrays, name, (), most))]
        for collection, (name, most) in COLLECTIONS.items()
    }
    for variable in _variables(release):
        collection, _, field = variable.setting.rpartition(".")
        if collection:
            for index, item in enumerate(items[collection]):
                item[field] = _value(arrays, variable, (index,))
        elif field:
            fields[field] = _value(arrays, variable, ())
    for collection, item_type in _ITEM_TYPES.items():
        fields[collection] = tuple(item_type(**item) for item in items[collection])
    return Settings(release, sensor, **fields)


def to_values(settings: Settings) -> dict[str, Any]:
    """Return each variable's value, counts included. A list holds one value for each band or test."""
    values: dict[str, Any] = {name: len(getattr(settings, collection)) for collection, (name, _) in COLLECTIONS.items()}
    values[SENSOR.name] = settings.sensor.number
    for variable in _variables(settings.release):
        collection, _, field = variable.setting.rpartition(".")
        if not field:
            continue
        if collection:
            value = values[variable.name] = [getattr(item, field) for item in getattr(settings, collection)]
        else:
            value = values[variable.name] = getattr(settings, field)
        if isinstance(variable.length, str):
            values[variable.length] = [len(item) for item in value] if collection else len(value)
    return values
