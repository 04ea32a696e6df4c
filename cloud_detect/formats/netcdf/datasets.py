"""A netCDF file as a `Dataset`."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable
from cloud_detect.formats.netcdf.files import guarded, open_dataset
from cloud_detect.formats.streams.source import Source

#: Bytes. A variable whose chunks are larger than this is read, but slowly.
_LARGEST_CACHE = 1 << 30


@contextlib.contextmanager
def open_labelled(source: Source) -> Iterator[Dataset]:
    with open_dataset(source) as file:
        with guarded(source.name):
            dataset = Dataset(file.__dict__, _variables(file, source.name), file.filepath())
        yield dataset


def _variables(group: Any, file_name: str) -> Iterator[Variable]:
    for name, variable in group.variables.items():
        dtype = variable.datatype if isinstance(variable.datatype, np.dtype) else np.dtype(object)
        path = f"{group.path}/{name}".lstrip("/")
        read = _StoredValues(variable, file_name)
        yield Variable(path, variable.dimensions, variable.shape, dtype, variable.__dict__, read)
    for subgroup in group.groups.values():
        yield from _variables(subgroup, file_name)


class _StoredValues:
    def __init__(self, variable: Any, file_name: str) -> None:
        self._variable = variable
        self._file_name = file_name
        self._is_prepared = False

    def __call__(self, selection: Selection) -> NDArray[Any]:
        with guarded(self._file_name):
            if not self._is_prepared:
                self._prepare(selection)
            return np.asarray(self._variable[selection or ...])

    def _prepare(self, selection: Selection) -> None:
        """Have the library hold one row of chunks across the sliced axis, so that each is unpacked once."""
        self._is_prepared = True
        variable = self._variable
        variable.set_auto_maskandscale(False)
        chunks = variable.chunking()
        if isinstance(chunks, list):
            extents = [
                -(-size // chunk) * chunk if part == slice(None) else chunk
                for part, size, chunk in zip(selection, variable.shape, chunks, strict=True)
            ]
            variable.set_var_chunk_cache(size=min(2 * math.prod(extents) * variable.dtype.itemsize, _LARGEST_CACHE))
