"""What the public functions share in checking their arguments and in warning."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.core.errors import CloudDetectWarning, InputError, WrongTypeError
from cloud_detect.core.messages import Message
from cloud_detect.formats.reader import channel_numbers
from cloud_detect.formats.xarray_objects import is_dataset


def as_numbers(name: str, values: ArrayLike) -> NDArray[Any]:
    """Return an array of real numbers, without copying it or losing its mask."""
    if is_dataset(values):
        raise WrongTypeError(f"{name}: expected an array of real numbers, found {type(values).__name__}")
    try:
        array = values if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
    except ValueError:
        raise InputError(f"{name}: expected an array, found rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise WrongTypeError(
            f"{name}: expected real numbers, found {array.dtype if array.ndim else type(values).__name__}"
        )
    return array


def as_path(value: Any, for_datasets: str = "") -> str:
    """Return a path as text. ``for_datasets`` says what to call with a dataset instead."""
    if not isinstance(value, str | bytes | os.PathLike):
        advice = f"; for that, use {for_datasets}" if for_datasets and is_dataset(value) else ""
        raise TypeError(f"expected the path of a file, found {type(value).__name__}{advice}")
    return os.fsdecode(value)


def rows_of(key: Any, size: int) -> slice | NDArray[Any]:
    """Return what stands in the brackets of `Observations` or `Flags` as an index that keeps their first axis."""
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


def as_one_object(value: object) -> NDArray[np.object_]:
    """Serve as ``__array__`` for what has a length and items like itself. numpy would take it for endless lists."""
    holder = np.empty((), object)
    holder[()] = value
    return holder


def warn_of(messages: Iterable[Message]) -> None:
    """Warn at the line outside this package that led here."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cloud_detect."):
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(CloudDetectWarning(message), stacklevel=level)
