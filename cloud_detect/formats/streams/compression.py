"""Pack and unpack streams. An input's compression is told by its first bytes, and an output's by its name."""

from __future__ import annotations

import importlib
import io
import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, cast

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


def open_gzip(stream: io.BufferedIOBase) -> io.BufferedIOBase:
    """Both libraries read every member, skip padding, and verify each checksum and length."""
    try:
        igzip = importlib.import_module("isal.igzip")
    except ImportError:
        return cast(io.BufferedIOBase, importlib.import_module("gzip").open(stream))
    return cast(io.BufferedIOBase, igzip.open(_ShortReads(stream)))


class _ShortReads(io.RawIOBase):
    """Gives what has arrived. isal asks for 512 KiB at a time, and a slow pipe would keep it waiting for all of it."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        target = memoryview(buffer)
        data = self._stream.read1(len(target))  # `readinto1` may wait for more although it has some.
        target[: len(data)] = data
        return len(data)


if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

#: Bytes that a compressor gets at a time. With a fixed size, the output cannot depend on how the data came.
_BLOCK_SIZE = 1 << 20


class Compression(NamedTuple):
    suffix: str
    magic: bytes  #: a pattern for the first bytes
    open_reader: Callable[[io.BufferedIOBase], io.BufferedIOBase]
    make_compressor: Callable[[], Any]  #: returns an object with ``compress`` and ``flush``


def _own(module: str) -> Any:
    return importlib.import_module(f"cloud_detect.{module}")


# Each library is imported only when it is used, which keeps the start of a run short.
_COMPRESSIONS = (
    Compression(
        ".gz",
        rb"\x1f\x8b",
        lambda stream: _own("formats.streams.compression").open_gzip(stream),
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
        lambda stream: _own("formats.streams.zstd_reader").open_zstd(stream),
        lambda: _own("core.extras").require("zstandard", "compress").ZstdCompressor(write_checksum=True).compressobj(),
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
