"""What all netCDF files share: the library's import and lock, the translation of its errors, and atomic writing."""

from __future__ import annotations

import contextlib
import math
import os
import threading
from collections.abc import Iterable, Iterator
from typing import Any

from cloud_detect.core.errors import CloudDetectError, InputError, OutputError, naming
from cloud_detect.core.extras import require
from cloud_detect.formats.streams.sink import open_named_sink
from cloud_detect.formats.streams.source import Source, open_source

#: The library is not safe to call from two threads, not even for different files.
_lock = threading.RLock()


@contextlib.contextmanager
def guarded(name: str, writing: bool = False) -> Iterator[None]:
    """Hold the library's lock, and turn its errors into ours."""
    try:
        with _lock:
            yield
    except CloudDetectError:
        raise
    except (OSError, RuntimeError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        if writing:
            raise OutputError(f"{name}: cannot write: {reason}; the disk may be full") from None
        raise InputError(f"{name}: cannot read as netCDF: {reason}; the file may be cut off or damaged") from None


@contextlib.contextmanager
def open_dataset(source: Source) -> Iterator[Any]:
    """Open a source for reading. Whoever touches the dataset does so within `guarded`."""
    library = require("netCDF4", "netcdf")
    with source.as_file() as path:
        with guarded(source.name):
            dataset = library.Dataset(path)
        try:
            with guarded(source.name):
                # In the classic format the library reads zeros beyond the end of the file, and says nothing.
                if dataset.disk_format == "NETCDF3" and os.path.getsize(path) < _data_size(dataset):
                    raise InputError(f"{source.name}: the file is shorter than its variables; it is cut off")
            yield dataset
        finally:
            with guarded(source.name):
                dataset.close()


def _data_size(dataset: Any) -> int:
    """Return the bytes that the variables take, uncompressed."""
    return sum(math.prod(variable.shape) * variable.dtype.itemsize for variable in dataset.variables.values())


@contextlib.contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[Any]:
    """Open a file that one thread reads all at once. The file's name is put before any `InputError`."""
    with (
        open_source(path, needs_netcdf=True) as source,
        open_dataset(source) as dataset,
        guarded(source.name),
        naming(source.name),
    ):
        yield dataset


@contextlib.contextmanager
def create_dataset(path: str | os.PathLike[str], inputs: Iterable[os.stat_result] = ()) -> Iterator[Any]:
    """Create a netCDF-4 file, which appears when the ``with`` block ends without an error."""
    with open_named_sink(path, inputs) as temporary, new_dataset(temporary, os.fspath(path)) as dataset:
        yield dataset


@contextlib.contextmanager
def new_dataset(temporary: str, name: str) -> Iterator[Any]:
    """Write a netCDF-4 file at a path from `open_named_sink`. Messages call it ``name``."""
    library = require("netCDF4", "netcdf")
    with guarded(name, writing=True):
        dataset = library.Dataset(temporary, "w")
    with closing_output(dataset, name):
        yield dataset


@contextlib.contextmanager
def closing_output(dataset: Any, name: str) -> Iterator[None]:
    """Close a file that is being written. After an error, a failure to close must not hide that error."""
    try:
        yield
    except BaseException:
        with contextlib.suppress(OutputError), guarded(name, writing=True):
            dataset.close()
        raise
    with guarded(name, writing=True):
        dataset.close()


def find(dataset: Any, *paths: str) -> Any:
    """Return the first variable that exists of those with these paths, or None."""
    for path in paths:
        *groups, name = path.strip("/").split("/")
        group = dataset
        for part in groups:
            if group is not None:
                group = group.groups.get(part)
        if group is not None and name in group.variables:
            return group.variables[name]
    return None


def require_numbers(variable: Any) -> Any:
    if getattr(variable.datatype, "kind", "O") not in "iuf":
        raise InputError(f"{variable.name}: expected numbers, found text or a compound type")
    return variable
