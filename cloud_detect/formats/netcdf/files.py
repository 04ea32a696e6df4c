"""What all netCDF files share: the library's import and lock, the translation of its errors, and atomic writing."""

import contextlib
import fcntl
import os
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO

from cloud_detect.core import limits
from cloud_detect.core.errors import CloudDetectError, InputError, OutputError, errors_about
from cloud_detect.core.extras import optional, require
from cloud_detect.formats.library_guard import Library, reason_of
from cloud_detect.formats.netcdf import integrity
from cloud_detect.formats.streams.signatures import CLASSIC_NETCDF
from cloud_detect.formats.streams.sink import open_named_sink
from cloud_detect.formats.streams.source import Source
from cloud_detect.runtime import supervision, system_faults

#: The library is not safe to call from two threads, not even for different files.
_lock = threading.RLock()
#: netCDF4 raises an AttributeError for a damaged attribute, and the others for what it does not expect in a file.
_LIBRARY_ERRORS = (OSError, RuntimeError, AttributeError, LookupError, ValueError, OverflowError)
_PROBE_SIZE = 8 << 20
#: The CPU time of one call on an input, after which the library is taken to hang: this, and more for a large file.
_CPU_SECONDS = 6.0
_CPU_SECONDS_PER_BYTE = 1e-6
#: More again for the values that the call may unpack, since a small file can hold a large and even field.
_CPU_SECONDS_PER_UNPACKED_BYTE = 1e-7
#: HDF5 may hold it packed, in a buffer that it doubles as it inflates, and unshuffled.
_COPIES_OF_A_CHUNK = 4
_open_sizes: list[int] = []


class _LibraryCannotWrite(OutputError):
    """A failed write, with the library's reason, which is not the system's."""


def _refusal(error: Exception) -> InputError:
    reason = reason_of(error)
    cause = "the file may be cut off or damaged"
    if "undefined filter" in reason:
        cause = "it is compressed in a way that this build of netCDF4 lacks; HDF5_PLUGIN_PATH names more"
    return InputError(f"cannot read as netCDF: {reason}; {cause}")


_LIBRARY = Library("netCDF", _LIBRARY_ERRORS, _refusal)


@contextlib.contextmanager
def guarded(name: str, writing: bool = False, unpacked_size: int = 0) -> Iterator[None]:
    """Hold the library's lock, and turn its errors into ours. ``unpacked_size`` bounds the bytes that are read."""
    file_size = sum(_open_sizes)
    unpacked_size = min(unpacked_size, limits.MAX_EXPANSION * file_size)  # A damaged header may declare any.
    cpu_seconds = _CPU_SECONDS + _CPU_SECONDS_PER_BYTE * file_size + _CPU_SECONDS_PER_UNPACKED_BYTE * unpacked_size
    # HDF5 has the same error for a chunk that it finds no memory for as for one that is damaged.
    memory = system_faults.MEMORY_TO_READ + _COPIES_OF_A_CHUNK * unpacked_size
    with _lock, _writing(name) if writing else _LIBRARY.reading(name, cpu_seconds, memory):
        yield


@contextlib.contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except CloudDetectError:
        raise
    except _LIBRARY_ERRORS as error:
        system_faults.raise_if_out_of_memory(error, system_faults.MEMORY_TO_READ)
        raise _LibraryCannotWrite(f"cannot write: {reason_of(error)}", file=name) from None


@contextlib.contextmanager
def open_dataset(source: Source) -> Iterator[Any]:
    """Open a source for reading. Whoever touches the dataset does so within `guarded`."""
    library = require("netCDF4", "netcdf")
    supervision.supervise()
    with source.as_file() as path, contextlib.ExitStack() as stack:
        size = os.path.getsize(path)
        _open_sizes.append(size)
        stack.callback(_open_sizes.remove, size)
        with errors_about(source.name), open(path, "rb") as file:
            _check_readable(file, size, source.signature is CLASSIC_NETCDF)
        with reading_structure(source.name, path), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of variables whose types it skips. One that is needed is named later.
            dataset = library.Dataset(path)
        try:
            yield dataset
        finally:
            with guarded(source.name):
                dataset.close()


@contextlib.contextmanager
def reading_structure(name: str, path: str) -> Iterator[None]:
    """As `guarded`, for the names and attributes of a file. The library also fails on some that are sound."""
    try:
        with guarded(name):
            yield
    except InputError as error:
        lacks_dimension = getattr(error.__context__, "name", None) == "dimensions"  # That needs no h5py to tell.
        with guarded(name):
            if not (integrity.is_plain_hdf5(path) or (lacks_dimension and not optional("h5py"))):
                raise
        raise InputError(
            "it is HDF5 that the netCDF library cannot open, as with a dimension scale inside a group in IODA from "
            "before July 2021; h5py reads it, so copy its variables to netCDF with that",
            file=name,
        ) from None


def _check_readable(file: BinaryIO, size: int, is_classic: bool) -> None:
    if is_classic:
        integrity.check_classic_length(file, size)
    elif os.environ.get("HDF5_USE_FILE_LOCKING", "").upper() not in ("FALSE", "0"):
        try:  # HDF5 takes this lock too, and would only say "HDF error".
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            if isinstance(error, BlockingIOError):
                raise InputError("cannot read: a program has it open for writing") from None


@contextlib.contextmanager
def create_dataset(
    path: str | os.PathLike[str], inputs: Iterable[os.stat_result] = (), start: Callable[[str], Any] | None = None
) -> Iterator[Any]:
    """Create a netCDF file, which appears when the ``with`` block ends without an error.

    It starts as an empty netCDF-4 file, or as what ``start`` opens for writing at a temporary path.
    """
    name = os.fspath(path)
    with _open_output(path, inputs) as temporary:
        library = require("netCDF4", "netcdf")
        with guarded(name, writing=True):
            dataset = start(temporary) if start else library.Dataset(temporary, "w")
        try:
            yield dataset
        except BaseException:  # A failure to close must not hide this error.
            with contextlib.suppress(OutputError), guarded(name, writing=True):
                dataset.close()
            raise
        with guarded(name, writing=True):
            dataset.close()


@contextlib.contextmanager
def _open_output(path: str | os.PathLike[str], inputs: Iterable[os.stat_result]) -> Iterator[str]:
    """As `open_named_sink`. The library hides the system's reason for a failed write, so we ask again."""
    with open_named_sink(path, inputs) as temporary:
        try:
            yield temporary
        except _LibraryCannotWrite:
            with open(temporary, "ab") as file:
                file.write(bytes(_PROBE_SIZE))
            raise
