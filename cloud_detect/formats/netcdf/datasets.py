"""A netCDF file as a `Dataset`."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import errors_about
from cloud_detect.formats.labelled.variables import Dataset, Selection, Variable
from cloud_detect.formats.netcdf import integrity, own_format
from cloud_detect.formats.netcdf.files import guarded, open_dataset, reading_structure
from cloud_detect.formats.streams.source import Source

#: Bytes. A variable whose chunks are larger than this is read, but slowly.
_LARGEST_CACHE = 1 << 30
_SLOTS_PER_CHUNK = 10
_FEWEST_SLOTS = 1000
_MOST_SLOTS = 1 << 20
_VALUES_PER_SLAB = 1 << 17


@contextlib.contextmanager
def open_labelled(source: Source, caches_chunks: bool = True) -> Iterator[Dataset]:
    """Switch off ``caches_chunks`` if each chunk is read once, since a cache is kept for every variable."""
    with open_dataset(source) as file:
        with reading_structure(source.name, file.filepath()):
            dataset = Dataset(file.__dict__, _variables(file, _File(source.name, file, caches_chunks)), file.filepath())
        yield dataset


class _File:
    """What the variables of one file share."""

    def __init__(self, name: str, dataset: Any, caches_chunks: bool) -> None:
        self.name = name
        self.caches_chunks = caches_chunks
        self.path = dataset.filepath()
        self.size = os.path.getsize(self.path)
        #: Other programs may leave chunks out on purpose.
        self.may_have_lost_chunks = own_format.CONTENT in dataset.ncattrs()
        #: To measure an unlimited dimension, the library looks at every variable, and there may be thousands.
        self.length_of = functools.cache(len)


def _variables(group: Any, file: _File) -> Iterator[Variable]:
    for name, variable in group.variables.items():
        dtype = variable.datatype if isinstance(variable.datatype, np.dtype) else np.dtype(object)
        path = f"{group.path}/{name}".lstrip("/")
        shape = tuple(map(file.length_of, variable.get_dims()))
        read = StoredValues(variable, shape, file)
        yield Variable(path, variable.dimensions, shape, dtype, variable.__dict__, read)
    for subgroup in group.groups.values():
        yield from _variables(subgroup, file)


class StoredValues:
    """What `Variable.read` is for a file."""

    def __init__(self, variable: Any, shape: tuple[int, ...], file: _File) -> None:
        self._variable = variable
        self._file = file
        self._chunks: list[int] = []  #: their shape, if they have checksums
        self._fill: Any = None
        self._is_prepared = False
        self._shape = shape
        self._unpacked_size = integrity.declared_size(variable, shape)
        #: The first row and the values of the last slab that was read.
        self._slab: tuple[int, NDArray[Any]] = 0, np.empty(0)

    def __call__(self, selection: Selection) -> NDArray[Any]:
        """Return the stored values of a selection.

        A call of the library costs as much as copying a megabyte, so narrow variables are read ahead, in slabs.
        """
        if not selection or selection[0] == slice(None) or any(part != slice(None) for part in selection[1:]):
            return self._read(selection)
        start, stop, _ = selection[0].indices(self._shape[0])
        slab_rows = _VALUES_PER_SLAB // max(math.prod(self._shape[1:]), 1)
        if not 0 < 2 * (stop - start) <= slab_rows:
            return self._read(selection)
        first, values = self._slab
        if not first <= start < stop <= first + len(values):
            # It starts a little early, for a thread that has fallen behind.
            first = max(start - (stop - start), 0)
            values = self._read((slice(first, first + slab_rows), *selection[1:]))
            self._slab = first, values
        return values[start - first : stop - first]

    def chunk_shape(self) -> list[int] | None:
        with guarded(self._file.name):
            chunks = self._variable.chunking()
        return chunks if isinstance(chunks, list) else None

    def drop_cache(self) -> None:
        with guarded(self._file.name):
            self._variable.set_var_chunk_cache(size=0)

    def _read(self, selection: Selection) -> NDArray[Any]:
        with guarded(self._file.name, unpacked_size=self._unpacked_size), errors_about(self._file.name):
            if not self._is_prepared:
                self._prepare(selection)
            values = np.asarray(self._variable[selection or ...])
            if self._chunks and self._file.may_have_lost_chunks and self._may_be_unstored(values):
                integrity.check_all_chunks_stored(self._file.path)
                self._file.may_have_lost_chunks = False
        return values

    def _may_be_unstored(self, values: NDArray[Any]) -> bool:
        """Look at one value of each chunk. Checking the whole index needs h5py, which is slow to import."""
        places = [[*range(0, size, chunk), size - 1] for size, chunk in zip(values.shape, self._chunks, strict=True)]
        samples = values[np.ix_(*places)] if values.size else values
        return bool(((samples == self._fill) | np.isnan(samples)).any())

    def _prepare(self, selection: Selection) -> None:
        """Have the library hold one row of chunks across the sliced axis, so that each is unpacked once."""
        variable = self._variable
        integrity.check_declared_size(variable, self._file.size)
        self._is_prepared = True
        variable.set_auto_maskandscale(False)
        chunks = variable.chunking()
        if isinstance(chunks, list):
            if variable.filters()["fletcher32"] and variable.dtype.kind in "iuf":
                self._chunks = chunks
                self._fill = variable.get_fill_value()
            extents = [
                -(-size // chunk) * chunk if part == slice(None) else chunk
                for part, size, chunk in zip(selection, self._shape, chunks, strict=True)
            ]
            size = min(2 * math.prod(extents) * variable.dtype.itemsize, _LARGEST_CACHE)
            # Chunks that share a slot push each other out, however much room is left.
            n_chunks = math.prod(extents) // math.prod(chunks)
            n_slots = min(max(_SLOTS_PER_CHUNK * n_chunks, _FEWEST_SLOTS), _MOST_SLOTS)
            variable.set_var_chunk_cache(size=size if self._file.caches_chunks else 0, nelems=n_slots)
