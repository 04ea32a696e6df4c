"""What may stand in the brackets of `Observations` and `Flags`, and in their ``select``."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.core.errors import InputError
from cloud_detect.formats.reader import channel_numbers


def as_one_object(value: object) -> NDArray[np.object_]:
    """Serve as ``__array__`` for what has a length and items like itself. numpy would take it for endless lists."""
    holder = np.empty((), object)
    holder[()] = value
    return holder


def rows_of(key: Any, size: int) -> slice | NDArray[Any]:
    """Return an index that keeps the axis of the observations."""
    if isinstance(key, slice):
        return key
    rows = np.atleast_1d(np.array(None) if isinstance(key, tuple | bool) else np.ma.filled(key, False))
    if not rows.size and rows.dtype.kind == "f":
        return rows.astype(np.intp)
    if rows.ndim != 1 or rows.dtype.kind not in "iub":
        raise TypeError(
            "expected an index, a slice, a list of indices or a mask of the observations; "
            "for channels, use select(channels=...)"
        )
    if rows.dtype.kind == "b" and len(rows) != size:
        raise IndexError(f"expected a mask of {size:,} observations, found one of {len(rows):,}")
    if rows.dtype.kind != "b" and rows.size and not -size <= rows.min() <= rows.max() < size:
        raise IndexError(f"an index is out of range for {size:,} observations")
    return rows


def columns_of(wanted: ArrayLike, channels: NDArray[np.int64] | None) -> NDArray[np.intp]:
    """Return the columns of some channel numbers, or of a mask of the channels."""
    if channels is None:
        raise InputError("flags that were read from text have no channel numbers")
    chosen = np.atleast_1d(wanted)
    if chosen.dtype.kind == "b" and chosen.shape == channels.shape:
        chosen = channels[chosen]
    column_of = {channel: column for column, channel in enumerate(channels.tolist())}
    try:
        return np.array([column_of[channel] for channel in channel_numbers(chosen)], np.intp)
    except KeyError as error:
        raise InputError(f"there is no channel {error}") from None
