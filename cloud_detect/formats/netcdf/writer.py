"""Write observations or flags as our own CF netCDF, in constant memory."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.formats.array_input import FILL_VALUES
from cloud_detect.formats.interfaces import FlagContents, Reader
from cloud_detect.formats.netcdf.file_layout import POSITION, FileLayout, flags_layout, observations_layout
from cloud_detect.formats.netcdf.files import create_dataset, guarded

Fields = Mapping[str, NDArray[Any]]
_VALUES_PER_CHUNK = 1 << 18


def open_observations(
    path: str | os.PathLike[str], reader: Reader, inputs: Iterable[os.stat_result]
) -> contextlib.AbstractContextManager[Callable[[Fields], None]]:
    file = observations_layout(reader.sensor, reader.header, reader.fields, reader.attributes)
    return _open(path, file, reader.release.precision, inputs)


def open_flags(
    path: str | os.PathLike[str], contents: FlagContents, inputs: Iterable[os.stat_result]
) -> contextlib.AbstractContextManager[Callable[[Fields], None]]:
    return _open(path, flags_layout(contents), contents.configuration.release.precision, inputs)


@contextlib.contextmanager
def _open(
    path: str | os.PathLike[str], file: FileLayout, real: type, inputs: Iterable[os.stat_result]
) -> Iterator[Callable[[Fields], None]]:
    name = os.fspath(path)
    header = file.header
    with create_dataset(path, inputs) as dataset:
        with guarded(name, writing=True):
            dataset.setncatts(file.attributes)
            dataset.createDimension("observation", header.n_observations)
            for axis, values in file.axes.items():
                dataset.createDimension(axis, len(values))
            for label, coordinate in file.coordinates().items():
                variable = dataset.createVariable(label, coordinate.values.dtype, (coordinate.dimension,))
                variable.setncatts(coordinate.attributes)
                variable[:] = coordinate.values
            widest = max(
                math.prod(len(file.axes[axis]) for axis in spec.dimensions) for spec in file.variables.values()
            )
            rows = max(min(_VALUES_PER_CHUNK // widest, header.n_observations), 1)
            variables = {field: _define_variable(dataset, field, file, real, rows) for field in file.variables}
            writer = _BufferedWriter(variables, rows, name)
        yield writer.add
        writer.flush()


def _define_variable(dataset: Any, field: str, file: FileLayout, real: type, rows: int) -> Any:
    spec = file.variables[field]
    chunks = [rows]
    for axis in spec.dimensions:
        chunks.append(max(len(dataset.dimensions[axis]), 1))
    options: dict[str, Any] = {"datatype": real, "fill_value": FILL_VALUES.get(field, np.nan)}
    if "flag_meanings" in spec.attributes:  # Flags shrink tenfold for little time; temperatures do not.
        options = {"datatype": np.int8, "zlib": True, "complevel": 1, "shuffle": False}
    variable = dataset.createVariable(
        spec.name, dimensions=("observation", *spec.dimensions), chunksizes=chunks, **options
    )
    variable.setncatts(spec.attributes)
    if field not in POSITION:
        labels = [f"{axis}_number" for axis in spec.dimensions if f"{axis}_number" in dataset.variables]
        if "channel" in spec.dimensions and "wavenumber" in dataset.variables:
            labels.append("wavenumber")
        variable.coordinates = " ".join([*POSITION, *labels])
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
