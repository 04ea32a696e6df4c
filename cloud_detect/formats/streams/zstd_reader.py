"""Read all the frames of a zstd stream, straight into the caller's buffer.

Of the library's readers, one says nothing if the last frame is cut off, and the other has no limit on what it returns,
although 4 bytes can give 128 KiB. So the first does the work, and this module follows the sizes of the frames and
blocks (RFC 8878, section 3.1) to tell whether the stream ends where it may. The library checks everything else.
"""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cloud_detect.core.extras import require

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

#: What ``zstd --long=31`` needs.
_MAX_WINDOW = 1 << 31
_MAGIC_SIZE = 4
_FRAME_MAGIC = 0xFD2FB528
_SKIPPABLE_MAGICS = range(0x184D2A50, 0x184D2A60)
_SKIP_SIZE = 1 << 17
_HAS_CHECKSUM = 0x04
_CHECKSUM_SIZE = 4
_BLOCK_HEADER_SIZE = 3
_RUN_OF_ONE_BYTE = 1  #: the type of block whose size is that of its output


def open_zstd(stream: io.BufferedIOBase) -> io.BufferedIOBase:
    return io.BufferedReader(_Unpacker(stream))


class _Unpacker(io.RawIOBase):
    def __init__(self, stream: io.BufferedIOBase) -> None:
        decompressor = require("zstandard", "compress").ZstdDecompressor(max_window_size=_MAX_WINDOW)
        self._reader = decompressor.stream_reader(_WholeFrames(stream), read_across_frames=True)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        size: int = self._reader.readinto1(buffer)
        return size


class _WholeFrames:
    """Hands a stream to the library a block at a time, and raises `EOFError` if it ends within a frame."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream
        self._pieces = self._read_frames()

    def read(self, _size: int) -> bytes:
        """Return the next piece, or nothing at the end. The library takes a piece of any size."""
        return next(self._pieces, b"")

    def _read_frames(self) -> Iterator[bytes]:
        while start := self._stream.read(1):
            magic = start + self._read_exactly(_MAGIC_SIZE - 1)
            number = int.from_bytes(magic, "little")
            if number == _FRAME_MAGIC:
                yield from self._read_frame(magic)
            elif number in _SKIPPABLE_MAGICS:
                self._skip_frame()
            else:
                raise ValueError("a frame is followed by something that is not zstd")

    def _read_frame(self, magic: bytes) -> Iterator[bytes]:
        descriptor = self._read_exactly(1)
        header_size = require("zstandard", "compress").frame_header_size(magic + descriptor)
        yield magic + descriptor + self._read_exactly(header_size - _MAGIC_SIZE - 1)
        is_last = False
        while not is_last:
            header = self._read_exactly(_BLOCK_HEADER_SIZE)
            yield header  # On its own, so that the library refuses a damaged size before that much is read.
            bits = int.from_bytes(header, "little")
            is_last = bool(bits & 1)
            block_type = (bits >> 1) & 3
            size = 1 if block_type == _RUN_OF_ONE_BYTE else bits >> 3
            if size:
                yield self._read_exactly(size)
        if descriptor[0] & _HAS_CHECKSUM:
            yield self._read_exactly(_CHECKSUM_SIZE)

    def _skip_frame(self) -> None:
        left = int.from_bytes(self._read_exactly(4), "little")
        while left:
            left -= len(self._read_exactly(min(left, _SKIP_SIZE)))

    def _read_exactly(self, size: int) -> bytes:
        data = self._stream.read(size)
        if len(data) < size:
            raise EOFError("it ends within a frame")
        return data
