"""Write observations or flags as our own CF netCDF, in constant memory."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.version import __version__
from cloud_detect.formats.array_input import FILL_VALUES
from cloud_detect.formats.interfaces import FlagContents, Reader
from cloud_detect.formats.labelled import channel_axis
from cloud_detect.formats.netcdf import layout
from cloud_detect.formats.netcdf.files import create_dataset, guarded
from cloud_detect.settings.releases import Release, Sensor

Fields = Mapping[str, NDArray[Any]]
_VALUES_PER_CHUNK = 1 << 18
_COORDINATES = {"channel": channel_axis.LONG_NAME, "imager_channel": "imager channel number", "band": "band number"}


class FileLayout(NamedTuple):
    """All of a file but the values by observation."""

    release: Release
    header: Header
    attributes: dict[str, Any]
    axes: dict[str, Sequence[int]]  #: those after the observation, with their numbers
    variables: dict[str, layout.Spec]  #: by field


def observations_layout(reader: Reader) -> FileLayout:
    header = reader.header
    axes: dict[str, Sequence[int]] = {"channel": header.channels}
    if header.imager_channels:
        axes |= {"imager_channel": header.imager_channels, "cluster": range(header.n_clusters)}
    if header.n_levels:
        axes["level"] = range(header.n_levels)
    variables = {}
    for field in reader.fields:
        spec = layout.SPECS[field]
        variables[field] = spec._replace(attributes=spec.attributes | reader.attributes.get(field, {}))
    return FileLayout(reader.release, header, _global_attributes(reader.sensor, layout.OBSERVATIONS), axes, variables)


def flags_layout(contents: FlagContents) -> FileLayout:
    run = contents.configuration
    attributes = _global_attributes(run.sensor, layout.FLAGS) | flag_attributes(contents)
    axes: dict[str, Sequence[int]] = {"channel": run.header.channels, "band": run.settings.searched_bands}
    variables = {field: layout.SPECS[field] for field in contents.outputs}
    return FileLayout(run.release, run.header, attributes, axes, variables)


def flag_attributes(contents: FlagContents) -> dict[str, Any]:
    """Return what decided the flags."""
    run = contents.configuration
    attributes = {"settings": run.settings.to_namelist(), "missing_below": float(run.switches.missing_below)}
    return attributes | contents.attributes


def _global_attributes(sensor: Sensor, content: str) -> dict[str, Any]:
    """Nothing here tells the time or the input's path, so that the same flags always give the same bytes."""
    source = f"cloud-detect {__version__}"
    return {
        "Conventions": "CF-1.8",
        "title": f"{sensor} {content} of cloud-detect",
        "source": source,
        "history": f"Written by {source}",
        "sensor": sensor.name,
        layout.CONTENT: content,
        layout.VERSION: np.int32(layout.FORMAT_VERSION),
    }


def open_observations(
    path: str | os.PathLike[str], reader: Reader, inputs: Iterable[os.stat_result]
) -> contextlib.AbstractContextManager[Callable[[Fields], None]]:
    return _open(path, observations_layout(reader), inputs)


def open_flags(
    path: str | os.PathLike[str], contents: FlagContents, inputs: Iterable[os.stat_result]
) -> contextlib.AbstractContextManager[Callable[[Fields], None]]:
    return _open(path, flags_layout(contents), inputs)


@contextlib.contextmanager
def _open(
    path: str | os.PathLike[str], file: FileLayout, inputs: Iterable[os.stat_result]
) -> Iterator[Callable[[Fields], None]]:
    name = os.fspath(path)
    header = file.header
    with create_dataset(path, inputs) as dataset:
        with guarded(name, writing=True):
            dataset.setncatts(file.attributes)
            dataset.createDimension("observation", header.n_observations)
            for axis, values in file.axes.items():
                _define_axis(dataset, axis, values)
            if header.wavenumbers:
                wavenumber = dataset.createVariable("wavenumber", "f8", ("channel",))
                wavenumber.setncatts(layout.WAVENUMBER)
                wavenumber[:] = header.wavenumbers
            widest = max(
                math.prod(len(file.axes[axis]) for axis in spec.dimensions) for spec in file.variables.values()
            )
            rows = max(min(_VALUES_PER_CHUNK // widest, header.n_observations), 1)
            variables = {field: _define_variable(dataset, field, file, rows) for field in file.variables}
            writer = _BufferedWriter(variables, rows, name)
        yield writer.add
        writer.flush()


def _define_axis(dataset: Any, axis: str, values: Any) -> None:
    """CF wants a coordinate variable to be monotonic. Channels in another order go into a variable of another name."""
    dataset.createDimension(axis, len(values))
    if axis in _COORDINATES:
        name = axis if list(values) == sorted(values) else f"{axis}_number"
        variable = dataset.createVariable(name, "i4", (axis,))
        variable.long_name = _COORDINATES[axis]
        variable[:] = np.array(values, np.int32)


def _define_variable(dataset: Any, field: str, file: FileLayout, rows: int) -> Any:
    spec = file.variables[field]
    chunks = [rows]
    for axis in spec.dimensions:
        chunks.append(max(len(dataset.dimensions[axis]), 1))
    options = {"datatype": file.release.precision, "fill_value": FILL_VALUES.get(field, np.nan)}
    if "flag_meanings" in spec.attributes:  # Flags shrink tenfold for little time; temperatures do not.
        options = {"datatype": np.int8, "zlib": True, "complevel": 1, "shuffle": False}
    variable = dataset.createVariable(
        spec.name, dimensions=("observation", *spec.dimensions), chunksizes=chunks, **options
    )
    variable.setncatts(spec.attributes)
    if field not in ("longitude", "latitude"):
        labels = [f"{axis}_number" for axis in spec.dimensions if f"{axis}_number" in dataset.variables]
        if "channel" in spec.dimensions and "wavenumber" in dataset.variables:
            labels.append("wavenumber")
        variable.coordinates = " ".join(["latitude", "longitude", *labels])
    variable.set_var_chunk_cache(size=math.prod(chunks))
    variable.set_auto_maskandscale(False)
    return variable


class _BufferedWriter:
    """Writes whole chunks, so that the file does not depend on how the observations came in blocks."""

    def __init__(self, variables: Mapping[str, Any], rows: int, name: str) -> None:
        self._variables = variables
        self._rows = rows
        self._name = name
        self._buffers = {
            field: np.empty((rows, *variable.shape[1:]), variable.dtype) for field, variable in variables.items()
        }
        self._written = 0
        self._buffered = 0

    def add(self, fields: Fields) -> None:
        start = 0
        size = len(fields["longitude"])
        while start < size:
            count = min(size - start, self._rows - self._buffered)
            for field, buffer in self._buffers.items():
                buffer[self._buffered : self._buffered + count] = fields[field][start : start + count]
            start += count
            self._buffered += count
            if self._buffered == self._rows:
                self.flush()

    def flush(self) -> None:
        with guarded(self._name, writing=True):
            for field, buffer in self._buffers.items():
                if buffer[: self._buffered].size:
                    self._variables[field][self._written : self._written + self._buffered] = buffer[: self._buffered]
        self._written += self._buffered
        self._buffered = 0
