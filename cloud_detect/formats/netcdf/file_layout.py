"""What one of our files holds, but for the values by observation. netCDF and xarray are both made from this."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core import limits
from cloud_detect.core.block import Header
from cloud_detect.core.version import __version__
from cloud_detect.formats.interfaces import FlagContents
from cloud_detect.formats.labelled import channel_axis
from cloud_detect.formats.netcdf import specification
from cloud_detect.settings.releases import Sensor

POSITION = ("latitude", "longitude")
_LONG_NAMES = {"channel": channel_axis.LONG_NAME, "imager_channel": "imager channel number", "band": "band number"}


class Coordinate(NamedTuple):
    dimension: str
    values: NDArray[Any]
    attributes: dict[str, Any]


class FileLayout(NamedTuple):
    header: Header
    attributes: dict[str, Any]
    axes: dict[str, Sequence[int]]  #: those after the observation, with their numbers
    variables: dict[str, specification.Spec]  #: by field

    def coordinates(self, may_be_unsorted: str = "") -> dict[str, Coordinate]:
        """CF wants a coordinate variable to be monotonic, so numbers in another order get another name."""
        coordinates = {}
        for axis, values in self.axes.items():
            if axis in _LONG_NAMES:
                name = f"{axis}_number" if axis != may_be_unsorted and list(values) != sorted(values) else axis
                coordinates[name] = Coordinate(axis, np.array(values, np.int32), {"long_name": _LONG_NAMES[axis]})
        if self.header.wavenumbers:
            coordinates["wavenumber"] = Coordinate(
                "channel", np.array(self.header.wavenumbers), specification.WAVENUMBER
            )
        if self.header.seqno is not None:
            # CF-1.8 has no 64-bit integers, and ODB's have 32 bits.
            is_small = (abs(self.header.seqno) <= limits.MAX_INTEGER).all()
            numbers = self.header.seqno.astype(np.int32 if is_small else np.float64)
            coordinates["seqno"] = Coordinate("observation", numbers, {"long_name": "sequence number in ODB"})
        return coordinates


def observations_layout(
    sensor: Sensor, header: Header, fields: Iterable[str], attributes: Mapping[str, Mapping[str, str]]
) -> FileLayout:
    """``attributes`` holds, for some of the fields, more than their usual ones."""
    axes: dict[str, Sequence[int]] = {"channel": header.channels}
    if header.imager_channels:
        axes |= {"imager_channel": header.imager_channels, "cluster": range(header.n_clusters)}
    if header.n_levels:
        axes["level"] = range(header.n_levels)
    variables = {}
    for field in fields:
        spec = specification.SPECS[field]
        variables[field] = spec._replace(attributes={**spec.attributes, **attributes.get(field, {})})
    return FileLayout(header, global_attributes(sensor, specification.OBSERVATIONS), axes, variables)


def flags_layout(contents: FlagContents) -> FileLayout:
    run = contents.configuration
    attributes = global_attributes(run.sensor, specification.FLAGS) | flag_attributes(contents)
    axes: dict[str, Sequence[int]] = {"channel": run.header.channels, "band": run.settings.searched_bands}
    variables = {field: specification.SPECS[field] for field in contents.outputs}
    return FileLayout(run.header, attributes, axes, variables)


def flag_attributes(contents: FlagContents) -> dict[str, Any]:
    """Return what decided the flags."""
    run = contents.configuration
    attributes = {"settings": run.settings.to_namelist(), "missing_below": float(run.switches.missing_below)}
    return attributes | contents.attributes


def global_attributes(sensor: Sensor, content: str) -> dict[str, Any]:
    """Nothing here tells the time or the input's path, so that the same flags always give the same bytes."""
    source = f"cloud-detect {__version__}"
    return {
        "Conventions": "CF-1.8",
        "title": f"{sensor} {content} of cloud-detect",
        "source": source,
        "history": f"Written by {source}",
        "sensor": sensor.name,
        specification.CONTENT: content,
        specification.VERSION: np.int32(specification.FORMAT_VERSION),
    }
