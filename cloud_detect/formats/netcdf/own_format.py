"""Find things in a file of observations in our own layout."""

from __future__ import annotations

from typing import Any

from cloud_detect.core import limits
from cloud_detect.core.block import Header
from cloud_detect.core.errors import InputError
from cloud_detect.formats.array_input import channel_numbers
from cloud_detect.formats.netcdf import layout
from cloud_detect.formats.netcdf.files import find, require_numbers


def recognises(dataset: Any) -> bool:
    return layout.CONTENT in dataset.ncattrs()


def find_observed(dataset: Any) -> Any:
    layout.check_format(dataset, layout.OBSERVATIONS)
    return find(dataset, "observed")


def find_field(dataset: Any, field: str) -> Any:
    return find(dataset, layout.SPECS[field].name)


def read_header(dataset: Any, observed: Any, sensor: int, with_imager: bool) -> tuple[Header, None]:
    header = Header(sensor, read_axis(dataset, "channel", "channel", limits.MAX_CHANNELS), len(observed))
    if not with_imager or "imager_channel" not in dataset.dimensions:
        return header, None
    imager_channels = read_axis(dataset, "imager_channel", "imager channel", limits.MAX_IMAGER_CHANNELS)
    n_clusters = len(dataset.dimensions.get("cluster", ()))
    return header._replace(imager_channels=imager_channels, n_clusters=n_clusters), None


def read_axis(dataset: Any, axis: str, noun: str, most: int) -> tuple[int, ...]:
    """Return the channel numbers along an axis."""
    variable = find(dataset, f"{axis}_number", axis)
    if variable is None:
        raise InputError(f"the file lacks the variable {axis}")
    return channel_numbers(require_numbers(variable), noun, most)
