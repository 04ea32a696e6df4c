"""Read gzip with ISA-L, which inflates several times as fast as zlib, or else with the standard library."""

from __future__ import annotations

import importlib
import io
from typing import TYPE_CHECKING, cast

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
