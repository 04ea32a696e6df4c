"""Notice the damage that the netCDF library reads in silence."""

import math
from typing import Any, BinaryIO

from cloud_detect.core import limits
from cloud_detect.core.errors import InputError, plural
from cloud_detect.core.extras import optional
from cloud_detect.runtime import system_faults

#: Bytes, by the classic format's number of a type.
_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def declared_size(variable: Any, shape: tuple[int, ...]) -> int:
    """Return the bytes of a variable once it is unpacked."""
    itemsize: int = getattr(variable.dtype, "itemsize", 1)
    return math.prod(shape) * itemsize


def check_declared_size(variable: Any, file_size: int) -> None:
    """Refuse a variable that is far larger than its file. What was never stored would be read as fill values."""
    size = declared_size(variable, variable.shape)
    if size > max(limits.MAX_EXPANSION * file_size, limits.MAX_UNSTORED_BYTES):
        raise InputError(
            f"{variable.name} is declared with the shape {variable.shape}, which is {size:,} bytes, but the file has "
            f"only {file_size:,}; it was never filled, or its header is damaged"
        )


def check_all_chunks_stored(path: str) -> None:
    """Refuse a file of ours that lacks a chunk. HDF5's index has no checksum, and a lost chunk reads as fill."""
    if (h5py := optional("h5py")) is None:
        return
    with open(path, "rb") as stream, h5py.File(stream) as file:
        for name, dataset in file.items():
            if getattr(dataset, "fletcher32", False) and dataset.size:
                for chunk in dataset.iter_chunks():
                    try:
                        dataset.id.read_direct_chunk(tuple(part.start for part in chunk))
                    except (OSError, RuntimeError, ValueError, MemoryError):
                        # A damaged size gives a MemoryError too, so only the memory that is left can tell.
                        if system_faults.memory_left() < system_faults.MEMORY_TO_READ:
                            raise MemoryError from None
                        raise InputError(f"a part of {name} is lost; the file is damaged") from None


def is_plain_hdf5(path: str) -> bool:
    """Return whether a file is HDF5 that netCDF did not write, and h5py can read all its objects and attributes."""
    if (h5py := optional("h5py")) is None:
        return False
    try:
        with open(path, "rb") as stream, h5py.File(stream) as file:
            paths = ["/"]
            file.visit(paths.append)
            attributes = [dict(file[name].attrs) for name in paths]
            return "_NCProperties" not in attributes[0]
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, OverflowError):
        return False


def check_classic_length(file: BinaryIO, file_size: int) -> None:
    """Refuse a netCDF-3 file that ends before its data does. The library would read zeros there."""
    try:
        needed = _ClassicHeader(file, file_size).end_of_data()
    except (EOFError, KeyError, IndexError):
        raise InputError("cannot read as netCDF: its header is cut off or damaged") from None
    if file_size < needed:
        raise InputError(
            f"the file is shorter than its variables, by {plural(needed - file_size, 'byte')}; it is cut off"
        )


class _ClassicHeader:
    """Follows "File Format Specifications" in the netCDF user's guide, for CDF-1, CDF-2 and CDF-5."""

    def __init__(self, file: BinaryIO, file_size: int) -> None:
        self._file = file
        self._file_size = file_size
        version = self._number(4) & 0xFF
        self._count_size = 8 if version == 5 else 4
        self._offset_size = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        n_records = self._count()
        dimensions = []
        for _ in self._list():
            self._skip(self._count())
            dimensions.append(self._count())
        self._skip_attributes()
        ends = [0]
        records = []
        for _ in self._list():
            self._skip(self._count())
            shape = [dimensions[self._count()] for _ in range(self._count())]
            self._skip_attributes()
            size = _SIZES[self._number(4)] * math.prod(filter(None, shape))
            self._count()  # That size again, if it fits.
            end = self._number(self._offset_size) + size
            if shape and shape[0] == 0:
                records.append((end, size))
            else:
                ends.append(end)
        if records and 0 < n_records < 256**self._count_size - 1:  # All ones is for a stream of unknown length.
            stride = sum(_padded(size) for _, size in records) if len(records) > 1 else records[0][1]
            ends += [end + (n_records - 1) * stride for end, _ in records]
        return max(ends)

    def _number(self, size: int) -> int:
        data = self._file.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data)

    def _count(self) -> int:
        return self._number(self._count_size)

    def _list(self) -> range:
        self._number(4)
        return range(self._count())

    def _skip(self, size: int) -> None:
        if size > self._file_size:
            raise EOFError
        self._file.seek(_padded(size), 1)

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())
            self._skip(_SIZES[self._number(4)] * self._count())


def _padded(size: int) -> int:
    return size + -size % 4
