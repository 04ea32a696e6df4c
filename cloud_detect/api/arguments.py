"""What the public functions share in checking their arguments and in warning."""

from __future__ import annotations

import numbers
import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cloud_detect.core.errors import CloudDetectWarning, InputError, SettingsError, WrongTypeError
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
    """``for_datasets`` says what to call with a dataset instead."""
    if not isinstance(value, str | bytes | os.PathLike):
        advice = f"; for that, use {for_datasets}" if for_datasets and is_dataset(value) else ""
        raise TypeError(f"expected the path of a file, found {type(value).__name__}{advice}")
    return os.fsdecode(value)


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise SettingsError(f"{name}: expected one of {choices}, found {value!r}")


def check_threads(threads: int | None) -> None:
    if threads is not None and not (isinstance(threads, numbers.Integral) and threads >= 1):
        raise SettingsError(f"threads: expected None or a whole number from 1, found {threads!r}")


def warn_of(messages: Iterable[Message]) -> None:
    """Warn at the line outside this package that led here."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("cloud_detect."):
        frame = frame.f_back
        level += 1
    for message in messages:
        warnings.warn(CloudDetectWarning(message), stacklevel=level)
