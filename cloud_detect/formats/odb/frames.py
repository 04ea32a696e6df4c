"""Decode chosen columns of an ODB-2 stream, frame by frame, with ECMWF's compiled reader."""

from __future__ import annotations

import contextlib
import struct
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.core.extras import require
from cloud_detect.formats.library_guard import Library
from cloud_detect.formats.streams.signatures import ODB_MAGIC
from cloud_detect.formats.streams.sink import path_of, scratch_file
from cloud_detect.formats.streams.source import Source
from cloud_detect.runtime import supervision

Columns = dict[str, NDArray[np.float64]]

#: The library is given about this many rows at a time. It keeps the header of every frame of a file, and most of the
#: time of a call for one usual frame goes to pandas.
_BATCH_ROWS = 100_000
_BATCH_FRAMES = 200
_PIECE_SIZE = 1 << 20
#: After the magic number: 1 in the writer's byte order, the format's version, a checksum as text with its length,
#: the length of the header, and its first three items: the length of the data, an offset, and the number of rows.
_FRAME_START = "5s i 2i i 32s i 3q"
_BYTES_OF_HEADER = 24
_FRAME_START_SIZE = struct.calcsize(f"<{_FRAME_START}")
#: The CPU time for a frame, after which the library is taken to hang: this, and more for a large batch.
_CPU_SECONDS = 6.0
_CPU_SECONDS_PER_BYTE = 1e-6
#: It has columns with the names of the body's, which are of the analysis of the surface.
_OTHER_TABLE = "surfbody_feedback"


def read_frames(source: Source, names: Sequence[str]) -> Iterator[Columns]:
    """Yield those of the columns that each frame has, with NaN for what is missing.

    A name is a column's, with or without its ``@table``, or that of a field in a bitfield.
    """
    supervision.supervise()
    codc = require("codc", "odb")
    while True:
        with scratch_file() as path, open(path, "wb", buffering=0) as batch:
            size = _copy_frames(source, batch)
            if not size:
                return
            with _guarded(source.name, size):
                reader = codc.Reader(path_of(batch), aggregated=True)  # Its frames crash once it is gone.
                frames = reader.frames
            for frame in frames:
                with _guarded(source.name, size):
                    columns = _decode(frame, names)
                yield columns


def _copy_frames(source: Source, batch: BinaryIO) -> int:
    """Copy the next whole frames, and return their size. The library would pass over a frame that is cut off."""
    n_rows = 0
    for _ in range(_BATCH_FRAMES):
        start = source.read(_FRAME_START_SIZE)
        if not start:
            break
        left, rows = _measure_frame(start)
        n_rows += rows
        source.copy_to(batch, start)
        while left:
            piece = source.read(min(left, _PIECE_SIZE))
            if not piece:
                raise InputError("cannot read as ODB-2: the file is cut off within a frame")
            source.copy_to(batch, piece)
            left -= len(piece)
        if n_rows >= _BATCH_ROWS:
            break
    return batch.tell()


def _measure_frame(start: bytes) -> tuple[int, int]:
    """Return the bytes of a frame that follow its start, and its number of rows."""
    if len(start) == _FRAME_START_SIZE and start.startswith(ODB_MAGIC):
        for order in "<>":
            _, one, *_, header_size, data_size, _, n_rows = struct.unpack(order + _FRAME_START, start)
            if one == 1 and header_size >= _BYTES_OF_HEADER and data_size >= 0:
                return header_size - _BYTES_OF_HEADER + data_size, n_rows
    raise InputError("cannot read as ODB-2: expected the start of a frame; the file may be cut off or damaged")


_LIBRARY = Library(
    "ODB-2",
    (RuntimeError, AssertionError, LookupError, ValueError),
    # The library's errors have the address of their text, and not the text.
    lambda _: InputError("cannot read as ODB-2: the library cannot decode a frame; the file may be damaged"),
)


@contextlib.contextmanager
def _guarded(name: str, size: int) -> Iterator[None]:
    cpu_seconds = _CPU_SECONDS + _CPU_SECONDS_PER_BYTE * size
    with _LIBRARY.reading(name, cpu_seconds), supervision.sparing_stdout(), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Of how the library uses pandas.
        yield


def _decode(frame: Any, names: Sequence[str]) -> Columns:
    by_bare_name: dict[str, list[Any]] = {}
    for column in frame.columns:
        bare = column.name.partition("@")[0].rpartition(".")[2]  # A query gives a bitfield's field as ``word.field``.
        for name in {column.name, bare, *(field.name for field in column.bitfields or ())}:
            by_bare_name.setdefault(name, []).append(column)
    found = {name: column for name in names if (column := _choose(name, by_bare_name.get(name, [])))}
    if not found or not frame.nrows:
        return {}
    table = frame.dataframe(list({column.name for column in found.values()}))
    return {name: _field_of(column, name, table[column.name].to_numpy(np.float64)) for name, column in found.items()}


def _choose(name: str, columns: list[Any]) -> Any:
    """Return the column that a name means, or None."""
    columns = [column for column in columns if column.name == name or not column.name.endswith(_OTHER_TABLE)]
    if len(columns) > 1:
        usual = [column for column in columns if column.name in (name, f"{name}@hdr", f"{name}@body")]
        columns = usual[:1] or columns
    if len(columns) > 1:
        raise InputError(f"expected one column {name}, found {' and '.join(column.name for column in columns)}")
    if columns and columns[0].dtype.name == "STRING":
        raise InputError(f"{columns[0].name}: expected numbers, found text")
    return next(iter(columns), None)


def _field_of(column: Any, name: str, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return a column's values, or those of the named field in its bits.

    A field's place in its word differs between versions of ECMWF's tables.
    """
    for field in column.bitfields or ():
        if field.name == name:
            return np.asarray(np.floor(values / 2.0**field.offset) % 2**field.size)
    return values
