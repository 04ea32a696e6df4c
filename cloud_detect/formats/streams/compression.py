"""Pack and unpack streams. An input's compression is told by its first bytes, and an output's by its name."""

from __future__ import annotations

import importlib
import io
import os
import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, cast

from cloud_detect.core.extras import require

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

#: Bytes that a compressor gets at a time. With a fixed size, the output cannot depend on how the data came.
_BLOCK_SIZE = 1 << 20
#: More than any header of a compressed stream, which has to be read whole.
_LARGE_READ = 1 << 17
_ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
#: What ``zstd --long=31`` needs.
_ZSTD_WINDOW_BITS = 31


class Compression(NamedTuple):
    """A compressed format: how to recognise it, read it and write it."""

    suffix: str
    magic: bytes  #: a pattern for the first bytes
    #: Takes a raw stream, which gives what has arrived. isal and zstd ask for much at a time, and would wait on a pipe.
    open_reader: Callable[[io.RawIOBase], io.BufferedIOBase]
    make_compressor: Callable[[], Any]  #: returns an object with ``compress`` and ``flush``


class _Prompt(io.BufferedReader):
    """Answers a large read with what has come. From Python 3.12, gzip asks for 128 kB, and would wait on a pipe."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size >= _LARGE_READ:
            return self.read1(size)
        return super().read(size)


def _open_gzip(stream: io.RawIOBase) -> io.BufferedIOBase:
    """Return the unpacked stream. Both libraries read every member, skip padding, and verify each checksum."""
    try:
        igzip = importlib.import_module("isal.igzip")
    except ImportError:
        return cast(io.BufferedIOBase, importlib.import_module("gzip").open(_Prompt(stream)))
    return cast(io.BufferedIOBase, igzip.open(stream))


def _open_zstd(stream: io.RawIOBase) -> io.BufferedIOBase:
    zstd = require(_ZSTD, "compress")
    options = {zstd.DecompressionParameter.window_log_max: _ZSTD_WINDOW_BITS}
    return cast(io.BufferedIOBase, zstd.open(stream, options=options))


def _make_zstd_compressor() -> Any:
    zstd = require(_ZSTD, "compress")
    return zstd.ZstdCompressor(options={zstd.CompressionParameter.checksum_flag: True})


# Each library is imported only when it is used, which keeps the start of a run short.
COMPRESSIONS = (
    Compression(
        ".gz",
        rb"\x1f\x8b",
        _open_gzip,
        # With these window bits zlib writes a gzip header, which has neither a time nor a name.
        lambda: importlib.import_module("zlib").compressobj(wbits=31),
    ),
    Compression(
        ".bz2",
        rb"BZh",
        lambda stream: importlib.import_module("bz2").open(_Prompt(stream)),
        lambda: importlib.import_module("bz2").BZ2Compressor(),
    ),
    Compression(
        ".xz",
        rb"\xfd7zXZ\x00",
        lambda stream: importlib.import_module("lzma").open(_Prompt(stream)),
        # The higher presets search for matches in a far slower way.
        lambda: importlib.import_module("lzma").LZMACompressor(preset=3),
    ),
    Compression(
        ".zst",
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # The second is a skippable frame, with which pzstd starts.
        _open_zstd,
        _make_zstd_compressor,
    ),
)


def compression_of_content(start: bytes) -> Compression | None:
    return next((compression for compression in COMPRESSIONS if re.match(compression.magic, start)), None)


def compression_of_name(path: str | os.PathLike[str]) -> Compression | None:
    name = os.fspath(path).lower()
    return next((compression for compression in COMPRESSIONS if name.endswith(compression.suffix)), None)


class CompressingWriter(io.BufferedIOBase):
    """A file that packs what is written. Only `finish` ends the stream, so that a pipe's reader can tell a failure."""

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
