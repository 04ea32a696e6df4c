"""Deflate chunks of flags outside the netCDF library, and store them as they are, through h5py.

The library serves one thread at a time, and its filters take as long as all of the screening. Here they are quicker,
and another thread can read meanwhile. Any reader takes the chunks for the library's own.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cloud_detect.core.extras import optional

_MODULUS = 65535
_ROW = 256


def fletcher32(data: bytes | memoryview) -> bytes:
    """Return HDF5's checksum, as it is stored: Fletcher's two sums of big-endian 16-bit words, modulo 65535."""
    size = len(data)
    n_words = (size + 1) // 2
    padded = np.zeros(-(-n_words // _ROW) * _ROW * 2, np.uint8)
    padded[:size] = np.frombuffer(data, np.uint8)
    # Swapping a word's bytes multiplies it by 256 in this modulus, so the native order serves.
    words = padded.view("<u2").reshape(-1, _ROW)
    by_row = words.sum(axis=1, dtype=np.uint32).astype(np.int64) % _MODULUS
    by_column = words.sum(axis=0, dtype=np.uint32 if len(words) < 1 << 16 else np.uint64).astype(np.int64) % _MODULUS
    first = int(by_row.sum())
    # The second sum counts each word once for every word from there to the end.
    second = n_words * first - _ROW * int(by_row @ np.arange(len(by_row))) - int(by_column @ np.arange(_ROW))
    if not padded.any():
        return bytes(4)
    sums = [(256 * total - 1) % _MODULUS + 1 for total in (first, second)]  # HDF5 has 65535 where a remainder has 0.
    return (sums[0] | sums[1] << 16).to_bytes(4, "little")


def _deflate(data: bytes) -> bytes:
    deflated: bytes = (optional("isal.isal_zlib") or zlib).compress(data, 1)
    return deflated


#: By HDF5's numbers. These are the only two that we ask for.
_FILTERS: dict[int, Callable[[bytes], bytes]] = {1: _deflate, 3: lambda data: data + fletcher32(data)}


class DirectVariable:
    """A variable of an h5py file. `pack` may run on any thread, and `store` needs the library's lock."""

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset
        self._chunk_shape = dataset.chunks
        properties = dataset.id.get_create_plist()
        self._filters = [properties.get_filter(place)[0] for place in range(properties.get_nfilters())]

    def pack(self, rows: NDArray[Any]) -> bytes:
        if len(rows) < self._chunk_shape[0]:
            rows = np.concatenate([rows, np.zeros((self._chunk_shape[0] - len(rows), *rows.shape[1:]), rows.dtype)])
        data = rows.tobytes()
        for number in self._filters:
            data = _FILTERS[number](data)
        return data

    def store(self, first_row: int, packed: bytes) -> None:
        self._dataset.id.write_direct_chunk((first_row, *[0] * (len(self._chunk_shape) - 1)), packed)
