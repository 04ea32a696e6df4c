"""Find things in a file of JEDI's IODA, in its present naming and in the older one."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.block import Header
from cloud_detect.core.errors import InputError
from cloud_detect.formats.array_input import channel_numbers
from cloud_detect.formats.netcdf.files import find, require_numbers

_TEMPERATURES = ("brightnessTemperature", "brightness_temperature")
#: Temperatures that were derived from radiances have a group of their own.
OBSERVED_GROUPS = ("ObsValue", "DerivedObsValue")
BACKGROUND_GROUPS = ("HofX", "hofx", "GsiHofXBc")
#: Where a field of `Block` is looked for, unless the user names another place.
USUAL_PATHS = {
    "longitude": ("MetaData/longitude",),
    "latitude": ("MetaData/latitude",),
    "land_fraction": ("MetaData/landAreaFraction", "MetaData/land_area_fraction", "MetaData/surface_land_fraction"),
    "surface_temperature": ("MetaData/skinTemperature", "MetaData/surface_temperature"),
}
#: Converted from ODB, a file numbers its channel axis from 1 and has the true numbers in "Metadata", so spelt.
_CHANNEL_PATHS = ("MetaData/sensorChannelNumber", "VarMetaData/sensor_channel", "Metadata/nchans", "MetaData/nchans")
#: WMO common code table C-8.
_WMO_INSTRUMENTS = {"221": "IASI", "420": "AIRS", "605": "HIRS", "606": "HIRS", "607": "HIRS", "620": "CRIS"}
_SENSOR_NAME = re.compile(r"(IASI(?:.?NG)?|HIRAS(?:.?2)?|IKFS.?2|AIRS|CRIS|GIIRS|HIRS|IRIS|IRS)")


def recognises(dataset: Any) -> bool:
    return find_observed(dataset) is not None


def find_observed(dataset: Any) -> Any:
    return find_temperatures(dataset, OBSERVED_GROUPS)


def find_field(dataset: Any, field: str) -> Any:
    if field == "background":
        return find_temperatures(dataset, BACKGROUND_GROUPS)
    return find(dataset, *USUAL_PATHS.get(field, ()))


def read_header(dataset: Any, observed: Any, sensor: int, with_imager: bool) -> tuple[Header, Any]:
    channels, columns = read_channels(dataset, observed)
    return Header(sensor, channels, len(observed)), columns


def find_temperatures(dataset: Any, groups: tuple[str, ...]) -> Any:
    return find(dataset, *(f"{group}/{name}" for group in groups for name in _TEMPERATURES))


def groups_with_temperatures(dataset: Any) -> list[str]:
    return [group for group in dataset.groups if find_temperatures(dataset, (group,)) is not None]


def sensor_label(dataset: Any) -> str:
    """Return what the file calls its sensor, in capitals, or nothing."""
    labels = (dataset.__dict__.get(name) for name in ("sensor", "sensors", "instrument", "r2d2ObsType"))
    return next(
        (str(np.ravel(label)[0]).strip().upper() for label in labels if label is not None and np.size(label)), ""
    )


def sensor_name(label: str) -> str | None:
    """Return our name for a label such as ``HIRS4``, ``IASI_METOP-B`` or WMO's ``221``."""
    match = _SENSOR_NAME.match(label)
    return re.sub(r"[^A-Z0-9]", "", match[1]) if match else _WMO_INSTRUMENTS.get(label)


def read_channels(dataset: Any, observed: Any) -> tuple[tuple[int, ...], NDArray[np.intp] | None]:
    """Return the channel numbers, and which columns they are if some are only padding."""
    if observed.ndim != 2 or observed.shape[1] > limits.MAX_CHANNELS:
        raise InputError(
            f"{observed.name}: expected locations by at most {limits.MAX_CHANNELS:,} channels, found {observed.shape}"
        )
    variable = find(dataset, *_CHANNEL_PATHS, observed.dimensions[1])
    if variable is None or variable.shape not in (observed.shape, observed.shape[1:]):
        raise InputError(f"expected a number for each channel, in {_CHANNEL_PATHS[0]} or {observed.dimensions[1]}")
    if require_numbers(variable).ndim == 1:
        numbers = np.ma.asarray(variable[:])
    elif not len(variable):
        numbers = np.ma.arange(1, observed.shape[1] + 1)
    else:
        numbers = np.ma.asarray(variable[0])
        step = (1 << 20) // observed.shape[1]
        if not all(np.ma.allequal(variable[start : start + step], numbers) for start in range(0, len(variable), step)):
            raise InputError(f"{variable.name}: expected the same channels at every location")
    columns = np.flatnonzero(~np.ma.getmaskarray(numbers))
    return channel_numbers(numbers[columns]), columns if len(columns) < len(numbers) else None
