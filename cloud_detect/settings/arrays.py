"""The namelist variables as Fortran holds them, in arrays of fixed shape, and their conversion to and from `Settings`.

Namelists are applied here and not to `Settings`, because an element beyond a count keeps its value, and counts again
if a later assignment raises the count.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import SettingsError
from cloud_detect.settings.base import BaseSettings
from cloud_detect.settings.model import AerosolTest, Band, Settings, TraceGasCheck
from cloud_detect.settings.releases import Release, Sensor
from cloud_detect.settings.variables import COLLECTIONS, SENSOR, Arrays, NamelistVariable, fill

_ITEM_TYPES = {"bands": Band, "aerosol_tests": AerosolTest, "trace_gas_checks": TraceGasCheck}


def default_arrays(release: Release, sensor: Sensor) -> Arrays:
    """Return a sensor's defaults, with zeros wherever they do not reach."""
    defaults = {SENSOR.name: sensor.number}
    for name in release.defaults:
        path = Path(__file__).parent / "data" / f"{name}.json"
        defaults |= json.loads(path.read_bytes()).get(sensor.name, {})
    arrays: Arrays = {}
    for variable in release.variables:
        array: NDArray[Any] = np.zeros(variable.shape, variable.kind, order="F")
        arrays[variable.key] = array
        fill(array.T if variable.item_axis else array, defaults[variable.name])
        if variable.kind is float:
            array[...] = array.astype(release.default_precision)
    return arrays


def _count(arrays: Arrays, name: str, index: tuple[int, ...], maximum: int) -> int:
    count = int(arrays[name][index])
    if not 0 <= count <= maximum:
        subscript = f"({index[0] + 1})" if index else ""
        raise SettingsError(f"{name}{subscript} is {count}; expected at most {maximum:,}, and not negative")
    return count


def _value(arrays: Arrays, variable: NamelistVariable, index: tuple[int, ...]) -> Any:
    """Return what a variable holds for the band or test at ``index``, or as a whole if that is empty."""
    array = arrays[variable.key]
    value = (array.T if variable.item_axis else array)[index]
    if variable.length is None:
        return value.tolist()
    length = variable.length
    if isinstance(length, str):
        length = _count(arrays, length, index, len(value))
    return value[:length].tolist()


def to_settings(arrays: Arrays, release: Release, sensor: Sensor, kind: type[BaseSettings] = Settings) -> BaseSettings:
    """Return the settings that the arrays hold, or raise `SettingsError` if they cannot work."""
    fields: dict[str, Any] = {}
    items: dict[str, list[dict[str, Any]]] = {}
    for collection, (name, maximum) in COLLECTIONS.items():
        if name in arrays:
            items[collection] = [{} for _ in range(_count(arrays, name, (), maximum))]
    for variable in release.variables:
        collection, _, field = variable.setting.rpartition(".")
        if collection:
            for index, item in enumerate(items[collection]):
                item[field] = _value(arrays, variable, (index,))
        elif field:
            fields[field] = _value(arrays, variable, ())
    for collection, members in items.items():
        fields[collection] = [_ITEM_TYPES[collection](**item) for item in members]
    return kind(release.name, sensor.name, **fields)
