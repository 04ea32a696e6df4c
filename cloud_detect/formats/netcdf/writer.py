"""Write observations or flags as our own CF netCDF, in constant memory."""

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.formats.netcdf.files import create_dataset, guarded
from cloud_detect.formats.netcdf.own_format import POSITION, FileLayout
from cloud_detect.formats.reader import FILL_VALUES

Fields = Mapping[str, NDArray[Any]]
_VALUES_PER_CHUNK = 1 << 18


@contextlib.contextmanager
def open_netcdf(
    path: str | os.PathLike[str], file: FileLayout, real: type, inputs: Iterable[os.stat_result]
) -> Iterator[Callable[[Fields], None]]:
    """Yield a function that adds the fields of a block to a new file. Reals are stored as ``real``."""
    name = os.fspath(path)
    size = file.header.n_observations
    widths = {
        field: math.prod(len(file.axes[axis]) for axis in spec.dimensions) for field, spec in file.variables.items()
    }
    rows = max(min(_VALUES_PER_CHUNK // max(widths.values()), size), 1)

    with create_dataset(path, inputs) as dataset:
        buffers = {}
        with guarded(name, writing=True):
            for field, variable in _define(dataset, file, real, rows).items():
                # A call of the library costs as much as copying a megabyte, so narrow variables wait for many chunks.
                n_chunks = max(min(_VALUES_PER_CHUNK // max(widths[field], 1), size) // rows, 1)
                buffers[field] = _Buffer(variable, rows * n_chunks, name)

        def add(fields: Fields) -> None:
            for field, buffer in buffers.items():
                buffer.add(fields[field])

        yield add
        for buffer in buffers.values():
            buffer.flush()


def _define(dataset: Any, file: FileLayout, real: type, rows: int) -> dict[str, Any]:
    """Write all but the values by observation, and return the variables for those."""
    dataset.setncatts(file.attributes)
    dataset.createDimension("observation", file.header.n_observations)
    for axis, values in file.axes.items():
        dataset.createDimension(axis, len(values))
    for label, coordinate in file.coordinates().items():
        variable = dataset.createVariable(label, coordinate.values.dtype, (coordinate.dimension,), fletcher32=True)
        variable.setncatts(coordinate.attributes)
        variable[:] = coordinate.values
    return {field: _define_variable(dataset, field, file, real, rows) for field in file.variables}


def _define_variable(dataset: Any, field: str, file: FileLayout, real: type, rows: int) -> Any:
    spec = file.variables[field]
    chunks = [rows, *(max(len(file.axes[axis]), 1) for axis in spec.dimensions)]
    options: dict[str, Any] = {"datatype": real, "fill_value": FILL_VALUES.get(field, np.nan)}
    if "flag_meanings" in spec.attributes:  # Flags shrink tenfold for little time; temperatures do not.
        options = {"datatype": np.int8, "zlib": True, "complevel": 1, "shuffle": False}
    variable = dataset.createVariable(
        spec.name, dimensions=("observation", *spec.dimensions), chunksizes=chunks, fletcher32=True, **options
    )
    variable.setncatts(spec.attributes)
    if field not in POSITION:
        labels = [f"{axis}_number" for axis in spec.dimensions if f"{axis}_number" in dataset.variables]
        if "channel" in spec.dimensions and "wavenumber" in dataset.variables:
            labels.append("wavenumber")
        if "seqno" in dataset.variables:
            labels.append("seqno")
        variable.coordinates = " ".join([*POSITION, *labels])
    variable.set_var_chunk_cache(size=math.prod(chunks))
    variable.set_auto_maskandscale(False)
    return variable


class _Buffer:
    """Writes whole chunks of a variable, so that the file does not depend on how the observations came in blocks."""

    def __init__(self, variable: Any, rows: int, file_name: str) -> None:
        self._variable = variable
        self._file_name = file_name
        self._values = np.empty((rows, *variable.shape[1:]), variable.dtype)
        self._written = 0
        self._buffered = 0

    def add(self, values: NDArray[Any]) -> None:
        while len(values):
            count = min(len(values), len(self._values) - self._buffered)
            self._values[self._buffered : self._buffered + count] = values[:count]
            values = values[count:]
            self._buffered += count
            if self._buffered == len(self._values):
                self.flush()

    def flush(self) -> None:
        values = self._values[: self._buffered]
        if values.size:
            with guarded(self._file_name, writing=True):
                self._variable[self._written : self._written + len(values)] = values
        self._written += len(values)
        self._buffered = 0
