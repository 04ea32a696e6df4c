"""Write observations or flags as our own CF netCDF, in constant memory."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Header
from cloud_detect.core.version import __version__
from cloud_detect.formats.array_input import FILL_VALUES
from cloud_detect.formats.interfaces import FlagContents, Reader
from cloud_detect.formats.netcdf import layout
from cloud_detect.formats.netcdf.files import create_dataset, guarded
from cloud_detect.settings.releases import Release, Sensor

Fields = Mapping[str, NDArray[Any]]
_VALUES_PER_CHUNK = 1 << 18
_COORDINATES = {"channel": "sounder channel number", "imager_channel": "imager channel number", "band": "band number"}


def open_observations(
    path: str | os.PathLike[str], reader: Reader, inputs: Iterable[os.stat_result]
) -> contextlib.AbstractContextManager[Callable[[Fields], None]]:
    header = reader.header
    axes: dict[str, Any] = {}
    if header.imager_channels:
        axes = {"imager_channel": header.imager_channels, "cluster": range(header.n_clusters)}
    return _open(path, reader.release, reader.sensor, header, layout.OBSERVATIONS, reader.fields, axes, {}, inputs)


def open_flags(
    path: str | os.PathLike[str], contents: FlagContents, inputs: Iterable[os.stat_result]
) -> contextlib.AbstractContextManager[Callable[[Fields], None]]:
    run = contents.configuration
    attributes = {"settings": run.settings.to_namelist(), "missing_below": float(run.switches.missing_below)}
    attributes |= contents.attributes
    axes = {"band": run.settings.searched_bands}
    return _open(path, run.release, run.sensor, run.header, layout.FLAGS, contents.outputs, axes, attributes, inputs)


@contextlib.contextmanager
def _open(
    path: str | os.PathLike[str],
    release: Release,
    sensor: Sensor,
    header: Header,
    content: str,
    fields: Iterable[str],
    axes: Mapping[str, Any],
    attributes: Mapping[str, Any],
    inputs: Iterable[os.stat_result],
) -> Iterator[Callable[[Fields], None]]:
    name = os.fspath(path)
    with create_dataset(path, inputs) as dataset:
        with guarded(name, writing=True):
            # Nothing here tells the time or the input's path, so that the same flags always give the same bytes.
            source = f"cloud-detect {__version__}"
            dataset.setncatts({"Conventions": "CF-1.8", "title": f"{sensor} {content} of cloud-detect"})
            dataset.setncatts({"source": source, "history": f"Written by {source}", "sensor": sensor.name})
            dataset.setncatts({layout.CONTENT: content, layout.VERSION: np.int32(layout.FORMAT_VERSION), **attributes})
            dataset.createDimension("observation", header.n_observations)
            for axis, values in {"channel": header.channels, **axes}.items():
                _define_axis(dataset, axis, values)
            rows = max(min(_VALUES_PER_CHUNK // len(header.channels), header.n_observations), 1)
            variables = {field: _define_variable(dataset, field, release, rows) for field in fields}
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


def _define_variable(dataset: Any, field: str, release: Release, rows: int) -> Any:
    spec = layout.SPECS[field]
    chunks = [rows]
    for axis in spec.dimensions:
        chunks.append(max(len(dataset.dimensions[axis]), 1))
    options = {"datatype": release.precision, "fill_value": FILL_VALUES.get(field, np.nan)}
    if "flag_meanings" in spec.attributes:  # Flags shrink tenfold for little time; temperatures do not.
        options = {"datatype": np.int8, "zlib": True, "complevel": 1, "shuffle": False}
    variable = dataset.createVariable(
        spec.name, dimensions=("observation", *spec.dimensions), chunksizes=chunks, **options
    )
    variable.setncatts(spec.attributes)
    if field not in ("longitude", "latitude"):
        labels = [f"{axis}_number" for axis in spec.dimensions if f"{axis}_number" in dataset.variables]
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
