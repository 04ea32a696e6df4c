"""Arrays whose sizes only C will know. The ``allocate_...`` functions state each shape once, for both languages."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Size:
    """An expression in C. It can only be added to and multiplied, so any other use of a size stops the build."""

    def __init__(self, expression: str) -> None:
        self._expression = expression

    def __str__(self) -> str:
        return self._expression

    def __add__(self, other: Size | int) -> Size:
        return Size(f"({self} + {other})")

    def __mul__(self, other: Size | int) -> Size:
        return Size(f"{self} * {other}")

    def __bool__(self) -> bool:
        raise TypeError(f"only C knows {self}")

    __radd__ = __add__
    __rmul__ = __mul__


class CArray:
    """The shape and item size of an array. It takes the arguments of `np.empty`."""

    def __init__(self, shape: Any, dtype: Any = np.float64) -> None:
        self.shape = shape if isinstance(shape, tuple) else (shape,)
        self.itemsize = np.dtype(dtype).itemsize


class Buffers(NamedTuple):
    arrays: Any  #: a named tuple of arrays, `CArray`s and more such tuples
    sizes: tuple[str, ...]  #: the names in their shapes, which C passes in this order


def declare(allocate: Callable[..., Any], sizes: tuple[str, ...], **others: Any) -> Buffers:
    """Return what a function allocates, in terms of those of its parameters that ``sizes`` names."""
    return Buffers(allocate(**{name: Size(name) for name in sizes}, **others, empty=CArray), sizes)
