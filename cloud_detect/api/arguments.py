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


def warn_of(messages: Iterable[Message]) -> None:
    """Warn at the line outside this package that led here."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cloud_detect."):
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(CloudDetectWarning(message), stacklevel=level)
