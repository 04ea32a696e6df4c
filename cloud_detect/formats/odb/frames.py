"""Decode chosen columns of an ODB-2 stream, frame by frame, by the format's reference in ECMWF's odc.

Neither of ECMWF's readers will do. codc crashes on damaged rows, misreads integers in a second thread and fails on the
other byte order. pyodc refuses version 0.4 and the codec ``chars``. Both ignore a column's own missing value.
"""

import hashlib
import io
import struct
from collections.abc import Collection, Iterator, Sequence
from itertools import accumulate, compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.block import Reals
from cloud_detect.core.errors import InputError
from cloud_detect.formats.streams.signatures import ODB_MAGIC
from cloud_detect.formats.streams.source import Source
from cloud_detect.runtime import jit
from cloud_detect.runtime.intrinsics import Bytes

Columns = dict[str, NDArray[np.float64]]
Places = NDArray[np.int64]

_PIECE_SIZE = 1 << 20
_MOST_HEADER_BYTES = 1 << 28  #: No checksum covers a header's length, so damage could have a whole file taken for it.
_BYTE_ORDERS = {ODB_MAGIC + struct.pack(f"{order}i", 1): order for order in "<>"}
#: After those nine bytes: the format's version, the header's checksum as text, and the length of the header.
_FRAME_START = "9x 2i 4x 32s I"
_FRAME_START_SIZE = struct.calcsize(f"<{_FRAME_START}")
_MISFIT = "the rows do not fit their frame; the file is damaged"
_STRING = 3  #: among the types of columns
_BITFIELD = 4
_MISSING_INTEGER = 2**31 - 1
#: It has columns with the names of the body's, which are of the analysis of the surface.
_OTHER_TABLE = "surfbody_feedback"

_FROM_MINIMUM, _INTEGER, _REAL = range(3)
_NO_MARK = -1
#: How a row holds a value: its size, its form, and the bits that mark a missing one.
_CODECS = {
    **dict.fromkeys(["constant", "constant_string", "long_constant_string"], (0, _FROM_MINIMUM, _NO_MARK)),
    **dict.fromkeys(["int8", "int8_string"], (1, _FROM_MINIMUM, _NO_MARK)),
    **dict.fromkeys(["int8_missing", "constant_or_missing", "real_constant_or_missing"], (1, _FROM_MINIMUM, 0xFF)),
    **dict.fromkeys(["int16", "int16_string"], (2, _FROM_MINIMUM, _NO_MARK)),
    "int16_missing": (2, _FROM_MINIMUM, 0xFFFF),
    "int32": (4, _INTEGER, _NO_MARK),
    "short_real": (4, _REAL, 0x00800000),
    "short_real2": (4, _REAL, 0xFF7FFFFF),
    **dict.fromkeys(["long_real", "chars"], (8, _REAL, _NO_MARK)),
}
#: A column of one frame, or a field of ``n_bits`` in it.
COLUMN = np.dtype(
    [(name, np.int64) for name in ("first_bit", "n_bits", "place", "type", "size", "form", "mark")]
    + [("minimum", np.float64), ("missing", np.float64)]
)


class _Header:
    """What a frame says of its rows. Its checksum has been verified."""

    def __init__(self, content: bytearray, order: str) -> None:
        self._stream = io.BytesIO(content)
        self.order = order
        self.data_size, _, self.n_rows, n_flags = self._numbers("3Q I")
        self._stream.seek(8 * n_flags, io.SEEK_CUR)
        for _ in range(2 * self._count()):  # The keys and values of its properties.
            self._text()
        self.columns: dict[str, tuple[float, ...]] = {}  #: each a `COLUMN`; a field is ``word.field@table``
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
        column = (place, kind, *_CODECS[codec], minimum, missing)
        self.columns[name] = (0, 0, *column)
        word, at, table = name.partition("@")
        for field, first_bit, width in zip(fields, accumulate([0, *widths]), widths, strict=False):
            self.columns.setdefault(f"{word}.{field}{at}{table}", (first_bit, width, *column))
        return _CODECS[codec][0]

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
        if titles != list(header.columns):
            titles = list(header.columns)
            chosen = {name: title for name in names if (title := _choose(name, header.columns, name in fields))}
        columns = np.array([header.columns[title] for title in chosen.values()], COLUMN)
        if 2 * header.n_rows > len(data):  # Before memory is taken for them.
            raise _unreadable(_MISFIT)
        values = np.empty((len(columns), header.n_rows))
        if decode_rows(data, header.order == ">", header.bytes_from, columns, values) != len(data):
            raise _unreadable(_MISFIT)
        if header.n_rows:
            if texts := list(compress(chosen.values(), columns["type"] == _STRING)):
                raise InputError(f"{texts[0]}: expected numbers, found text")
            yield dict(zip(chosen, values, strict=True))


def _unreadable(reason: str) -> InputError:
    return InputError(f"cannot read as ODB-2: {reason}")


def _read_header(source: Source, start: bytes) -> _Header:
    order = _BYTE_ORDERS.get(start[:9])
    if not order or len(start) < _FRAME_START_SIZE:
        raise _unreadable("expected the start of a frame; the file may be cut off or damaged")
    major, minor, checksum, size = struct.unpack(order + _FRAME_START, start)
    if (major, minor) not in ((0, 4), (0, 5)):
        raise _unreadable(f"expected version 0.4 or 0.5 of the format, found {major}.{minor}")
    content = _read_whole(source, min(size, _MOST_HEADER_BYTES))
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


@jit.kernel
def decode_rows(data: Bytes, is_big_endian: bool, bytes_from: Places, columns: Any, values: Reals) -> int:
    """Fill in values by column and row. Return where the last row ends, or -1 if a row is impossible.

    A row starts with the number of a column, high byte first. Those before it are as in the row above, or missing.
    """
    end = 0
    for row in range(values.shape[1]):
        first = _load(data, end, 2, True) if end + 2 <= len(data) else len(bytes_from)
        if first >= len(bytes_from) or end + 2 + bytes_from[first] > len(data):
            return -1
        end += 2 + bytes_from[first]
        for index in range(len(columns)):
            column = columns[index]
            if column["place"] < first:
                values[index, row] = values[index, row - 1] if row else np.nan
            else:
                bits = _load(data, end - bytes_from[column["place"]], column["size"], is_big_endian)
                values[index, row] = _value_of(bits, column)
    return end


@jit.helper
def _load(data: Bytes, start: int, size: int, is_big_endian: bool) -> np.int64:
    bits = np.int64(0)
    for byte in range(size):
        bits = (bits << 8) | np.int64(data[start + (byte if is_big_endian else size - 1 - byte)])
    return bits


@jit.helper
def _value_of(bits: np.int64, column: Any) -> Any:
    """Return the number that a column's codec gives to some bits, or NaN if it is missing."""
    if bits == column["mark"]:
        value = column["missing"]
    elif column["form"] == _FROM_MINIMUM:
        value = column["minimum"] + bits
    elif column["form"] == _INTEGER:
        value = np.float64(np.int32(bits))
    elif column["size"] == 4:
        value = np.float64(np.int32(bits).view(np.float32))
    else:
        value = np.int64(bits).view(np.float64)
    # A bitfield's usual missing value is 0, which is also a word with no flag set.
    is_usual_word = column["type"] == _BITFIELD and column["missing"] == 0
    if value == (_MISSING_INTEGER if is_usual_word else column["missing"]) or np.isnan(value):
        return np.nan  # A quiet one, since numpy warns of the others.
    if column["n_bits"]:
        return np.float64((np.int64(value) >> min(column["first_bit"], 63)) & ((1 << min(column["n_bits"], 62)) - 1))
    return value
