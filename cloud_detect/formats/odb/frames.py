"""Decode chosen columns of an ODB-2 stream, frame by frame, by the format's reference in ECMWF's odc.

Neither of ECMWF's readers will do. codc crashes on damaged rows, misreads integers in a second thread and fails on the
other byte order. pyodc refuses version 0.4 and the codec ``chars``. Both ignore a column's own missing value.
"""

from __future__ import annotations

import hashlib
import io
import struct
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.formats.streams.source import ODB_MAGIC, Source
from cloud_detect.runtime import jit

Columns = dict[str, NDArray[np.float64]]
Places = NDArray[np.int64]

_PIECE_SIZE = 1 << 20
_BYTE_ORDERS = {ODB_MAGIC + struct.pack(f"{order}i", 1): order for order in "<>"}
#: After those nine bytes: the format's version, the header's checksum as text, and the length of the header.
_FRAME_START = "9x 2i 4x 32s I"
_FRAME_START_SIZE = struct.calcsize(f"<{_FRAME_START}")
_STRING = 3  #: among the types of columns
_BITFIELD = 4
_MISSING_INTEGER = 2**31 - 1
#: It has columns with the names of the body's, which are of the analysis of the surface.
_OTHER_TABLE = "surfbody_feedback"


class _Codec(NamedTuple):
    """How a row holds a value."""

    stored: str  #: numpy's type, whose digit is its size. One that is unsigned counts from the column's minimum.
    missing: float | np.floating | None = None  #: what is stored for a missing value


_CODECS = {
    **dict.fromkeys(["constant", "constant_string", "long_constant_string"], _Codec("u0")),
    **dict.fromkeys(["int8", "int8_string"], _Codec("u1")),
    **dict.fromkeys(["int8_missing", "constant_or_missing", "real_constant_or_missing"], _Codec("u1", 0xFF)),
    **dict.fromkeys(["int16", "int16_string"], _Codec("u2")),
    "int16_missing": _Codec("u2", 0xFFFF),
    "int32": _Codec("i4"),
    "short_real": _Codec("f4", np.finfo(np.float32).tiny),
    "short_real2": _Codec("f4", np.finfo(np.float32).min),
    **dict.fromkeys(["long_real", "chars"], _Codec("f8")),
}


class _Column(NamedTuple):
    """A column of one frame, or a field in its bits."""

    place: int
    type: int
    codec: _Codec
    minimum: float
    missing: float
    bits: range | None = None


class _Header:
    """What a frame says of its rows. Its checksum has been verified."""

    def __init__(self, content: bytearray, order: str) -> None:
        self._stream = io.BytesIO(content)
        self.order = order
        self.data_size, _, self.n_rows, n_flags = self._numbers("3Q I")
        self._stream.seek(8 * n_flags, io.SEEK_CUR)
        for _ in range(2 * self._count()):  # The keys and values of its properties.
            self._text()
        self.columns: dict[str, _Column] = {}  #: A field has the name that a query gives it, ``word.field@table``.
        sizes = [self._add_column(place) for place in range(self._count())]
        self.bytes_from = np.cumsum([0, *sizes[::-1]])[::-1].copy()  #: from each column to the end of a row

    def _add_column(self, place: int) -> int:
        """Read the description of a column, and return the size of its values."""
        name = self._text()
        kind = self._count()
        fields = [self._text() for _ in range(self._count())] if kind == _BITFIELD else []
        widths = self._numbers(f"{self._count()}I") if kind == _BITFIELD else ()
        codec = self._text()
        _, minimum, _, missing = self._numbers("i 3d")
        if codec == "long_constant_string":
            self._text()
        elif codec in ("chars", "int8_string", "int16_string"):
            for _ in range(self._count()):  # A table of strings.
                self._text()
                self._numbers("2i")
        column = self.columns[name] = _Column(place, kind, _CODECS[codec], minimum, missing)
        word, at, table = name.partition("@")
        bits = range(0)
        for field, width in zip(fields, widths, strict=True):
            bits = range(bits.stop, bits.stop + width)
            self.columns.setdefault(f"{word}.{field}{at}{table}", column._replace(bits=bits))
        return int(column.codec.stored[1])

    def _numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(self.order + layout, self._stream.read(struct.calcsize(self.order + layout)))

    def _count(self) -> int:
        return int(self._numbers("I")[0])

    def _text(self) -> str:
        return self._stream.read(self._count()).decode(errors="replace")


def read_frames(source: Source, names: Sequence[str], fields: Collection[str]) -> Iterator[Columns]:
    """Yield those of the columns that each frame has, with NaN for what is missing.

    A name is a column's, with or without its ``@table``. Those among ``fields`` may also be of a field in a bitfield.
    """
    titles: list[str] = []
    chosen: dict[str, str] = {}
    while start := source.read(_FRAME_START_SIZE):
        header = _read_header(source, start)
        data = np.frombuffer(_read_whole(source, header.data_size), np.uint8)
        # A row has at least two bytes, so this bounds the memory by the size of the file.
        firsts, ends = np.empty((2, min(header.n_rows, len(data))), np.int64)
        if len(ends) < header.n_rows or find_rows(data, header.bytes_from, firsts, ends) != len(data):
            raise _unreadable("the rows do not fit their frame; the file is damaged")
        if titles != list(header.columns):
            titles = list(header.columns)
            chosen = {name: title for name in names if (title := _choose(name, header.columns, name in fields))}
        if header.n_rows:
            yield {name: _decode(title, header, data, firsts, ends) for name, title in chosen.items()}


def _unreadable(reason: str) -> InputError:
    return InputError(f"cannot read as ODB-2: {reason}")


def _read_header(source: Source, start: bytes) -> _Header:
    order = _BYTE_ORDERS.get(start[:9])
    if not order or len(start) < _FRAME_START_SIZE:
        raise _unreadable("expected the start of a frame; the file may be cut off or damaged")
    major, minor, checksum, size = struct.unpack(order + _FRAME_START, start)
    if (major, minor) not in ((0, 4), (0, 5)):
        raise _unreadable(f"expected version 0.4 or 0.5 of the format, found {major}.{minor}")
    content = _read_whole(source, size)
    if hashlib.md5(content, usedforsecurity=False).hexdigest().encode() != checksum:
        raise _unreadable("a frame's header fails its checksum; the file is damaged")
    try:
        return _Header(content, order)
    except (struct.error, KeyError, ValueError, OverflowError):
        raise _unreadable("a frame's header has a codec or a layout that the format does not define") from None


def _read_whole(source: Source, size: int) -> bytearray:
    """Return the next bytes. They come in pieces, since a damaged size may be far beyond the file's."""
    content = bytearray()
    while len(content) < size:
        piece = source.read(min(size - len(content), _PIECE_SIZE))
        if not piece:
            raise _unreadable("the file is cut off within a frame")
        content += piece
    return content


@jit.kernel
def find_rows(data: NDArray[np.uint8], bytes_from: Places, firsts: Places, ends: Places) -> int:
    """Note each row's first column and its end. Return where the last ends, or -1 if one is impossible.

    A row starts with the number of a column, high byte first. Those before it are as in the row above.
    """
    end = 0
    for row in range(len(ends)):
        if end + 2 > len(data):
            return -1
        first = 256 * int(data[end]) + int(data[end + 1])
        if first >= len(bytes_from):
            return -1
        end += 2 + bytes_from[first]
        firsts[row] = first
        ends[row] = end
    return end


def _choose(name: str, titles: Collection[str], may_be_field: bool) -> str | None:
    """Return the full name of the column that a name means, or None."""
    if name in titles:
        return name
    bare = {title: title.partition("@")[0] for title in titles if not title.endswith(_OTHER_TABLE)}
    found = [title for title in bare if bare[title] == name]
    if may_be_field and not found:
        found = [title for title in bare if bare[title].endswith(f".{name}")]
    found = [title for title in found if title in (f"{name}@hdr", f"{name}@body")][:1] or found
    if len(found) > 1:
        raise InputError(f"expected one column {name}, found {' and '.join(found)}")
    return next(iter(found), None)


@np.errstate(all="ignore")  # Damaged values may be any bits.
def _decode(title: str, header: _Header, data: NDArray[np.uint8], firsts: Places, ends: Places) -> NDArray[np.float64]:
    """Return a column's value in every row. It is missing in the rows before the first that holds it."""
    column = header.columns[title]
    if column.type == _STRING:
        raise InputError(f"{title}: expected numbers, found text")
    rows = np.flatnonzero(firsts <= column.place)
    kind, size = column.codec.stored
    stored = np.zeros(len(rows))
    if int(size) and len(rows):
        at_each_byte = np.ndarray(len(data) - int(size) + 1, header.order + kind + size, data, strides=1)
        stored = at_each_byte[ends[rows] - header.bytes_from[column.place]]
    values = np.append(column.missing, stored + column.minimum if kind == "u" else stored)
    if column.codec.missing is not None:
        values[1:][stored == column.codec.missing] = column.missing
    # A bitfield's usual missing value is 0, which is also a word with no flag set.
    is_usual_word = column.type == _BITFIELD and column.missing == 0
    values[values == (_MISSING_INTEGER if is_usual_word else column.missing)] = np.nan
    if column.bits is not None:
        values = np.floor(values / np.exp2(column.bits.start)) % np.exp2(len(column.bits))
    return np.repeat(values, np.diff(np.concatenate([[0], rows, [len(ends)]])))
