"""An image in a temporary file, for what is too costly to unpack or to compute more than once."""

from __future__ import annotations

import contextlib
import mmap
import os
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from cloud_detect.core.errors import OutputError


class ScratchImage:
    """An image that is kept in a temporary file.

    It is indexed by two slices. Any thread may read it. The file has no name, and goes when ``stack`` closes.
    """

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike, stack: contextlib.ExitStack) -> None:
        self.shape = shape
        self.dtype = np.dtype(dtype)
        with _translating_errors():
            file = stack.enter_context(tempfile.TemporaryFile(prefix="cloud-detect-"))  # noqa: SIM115
        self._descriptor = file.fileno()

    def __setitem__(self, selection: tuple[slice, ...], values: NDArray[Any]) -> None:
        # Not through a mapping, where a full disk would be a crash.
        first_pixel = selection[1].start or 0
        with _translating_errors():
            for line, row in enumerate(np.asarray(values, self.dtype), selection[0].start or 0):
                offset = (line * self.shape[1] + first_pixel) * self.dtype.itemsize
                data = row.tobytes()
                while data:
                    written = os.pwrite(self._descriptor, data, offset)
                    data = data[written:]
                    offset += written

    def __getitem__(self, selection: tuple[slice, ...]) -> NDArray[Any]:
        # A mapping that lasted would come to hold the whole image in memory.
        mapping = mmap.mmap(self._descriptor, 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapping, self.dtype).reshape(self.shape)[selection].copy()


@contextlib.contextmanager
def _translating_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write a temporary file: {error.strerror}; TMPDIR names the folder") from None
