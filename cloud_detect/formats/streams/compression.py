"""The kinds of compression. That of an input is told by its first bytes, and that of an output by its name."""

from __future__ import annotations

import importlib
import io
import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple

from cloud_detect.core.extras import require

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

#: Bytes that a compressor gets at a time. With a fixed size, the output cannot depend on how the data came.
_BLOCK_SIZE = 1 << 20
#: Bytes of zstd that are unpacked at a time. The library has no limit on what it returns, and 4 bytes can give 128 KiB.
_ZSTD_PIECE_SIZE = 1 << 10
#: What ``zstd --long=31`` needs.
_ZSTD_MAX_WINDOW = 1 << 31


class Compression(NamedTuple):
    suffix: str
    magic: bytes  #: a pattern for the first bytes
    open_reader: Callable[[io.BufferedIOBase], io.BufferedIOBase]
    make_compressor: Callable[[], Any]  #: returns an object with ``compress`` and ``flush``


# Each library is imported only when it is used, which keeps the start of a run short.
_COMPRESSIONS = (
    Compression(
        ".gz",
        rb"\x1f\x8b",
        lambda stream: importlib.import_module("gzip").open(stream),
        # With these window bits zlib writes a gzip header, which has neither a time nor a name.
        lambda: importlib.import_module("zlib").compressobj(wbits=31),
    ),
    Compression(
        ".bz2",
        rb"BZh",
        lambda stream: importlib.import_module("bz2").open(stream),
        lambda: importlib.import_module("bz2").BZ2Compressor(),
    ),
    Compression(
        ".xz",
        rb"\xfd7zXZ\x00",
        lambda stream: importlib.import_module("lzma").open(stream),
        # The higher presets search for matches in a far slower way.
        lambda: importlib.import_module("lzma").LZMACompressor(preset=3),
    ),
    Compression(
        ".zst",
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # The second is a skippable frame, with which pzstd starts.
        lambda stream: io.BufferedReader(_ZstdReader(stream)),
        lambda: require("zstandard", "compress").ZstdCompressor(write_checksum=True).compressobj(),
    ),
)


def compression_of_content(start: bytes) -> Compression | None:
    return next((compression for compression in _COMPRESSIONS if re.match(compression.magic, start)), None)


def compression_of_name(path: str | os.PathLike[str]) -> Compression | None:
    name = os.fspath(path).lower()
    return next((compression for compression in _COMPRESSIONS if name.endswith(compression.suffix)), None)


def uncompressed_name(path: str | os.PathLike[str]) -> str:
    """Return a path without its suffix of compression, if it has one."""
    name = os.fspath(path)
    compression = compression_of_name(name)
    return name[: -len(compression.suffix)] if compression else name


class CompressingWriter(io.BufferedIOBase):
    """Only `finish` ends the stream, so that the reader of a pipe can tell that a run failed."""

    name = None  #: no file holds the bytes as they are written

    def __init__(self, file: BinaryIO, compressor: Any) -> None:
        self._file = file
        self._compressor = compressor
        self._pending = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: ReadableBuffer) -> int:
        view = memoryview(data)
        self._pending += view
        while len(self._pending) >= _BLOCK_SIZE:
            self._file.write(self._compressor.compress(self._pending[:_BLOCK_SIZE]))
            del self._pending[:_BLOCK_SIZE]
        return view.nbytes

    def finish(self) -> None:
        self._file.write(self._compressor.compress(self._pending))
        self._file.write(self._compressor.flush())


class _ZstdReader(io.RawIOBase):
    """All the frames of a stream. The library's own reader says nothing if the last is cut off."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream
        self._decompressor = require("zstandard", "compress").ZstdDecompressor(max_window_size=_ZSTD_MAX_WINDOW)
        self._frame: Any = None  # None between frames
        self._unused = b""  # what was read beyond the end of a frame
        self._pending = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        while not self._pending:
            data = self._unused or self._stream.read1(_ZSTD_PIECE_SIZE)
            if not data:
                if self._frame is not None:
                    raise EOFError("it ends within a frame")
                return 0
            self._pending = memoryview(self._unpack(data))
        target = memoryview(buffer)
        size = min(len(target), len(self._pending))
        target[:size] = self._pending[:size]
        self._pending = self._pending[size:]
        return size

    def _unpack(self, data: bytes) -> bytes:
        if self._frame is None:
            self._frame = self._decompressor.decompressobj()
        unpacked: bytes = self._frame.decompress(data)
        self._unused = self._frame.unused_data
        if self._frame.eof:
            self._frame = None
        return unpacked
