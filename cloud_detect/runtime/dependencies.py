"""Find all that a kernel's machine code is made from, in whatever package it lives.

numba freezes each global that a function names. So the names are followed here too: to helpers, whose source files
count whole, and to constants, which count by their values.
"""

import enum
import types
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

Function = Callable[..., Any]

#: The functions that kernels may call. The value is an intrinsic's ``lower``, and None for a plain helper.
HELPERS: dict[Function, Function | None] = {}

#: numba has its own code for these, which changes only with its version.
_KNOWN_TO_NUMBA = ("numpy", "math")


class Dependencies(NamedTuple):
    helpers: list[Function]
    files: list[str]
    constants: list[str]


def find_dependencies(kernel: Function) -> Dependencies:
    """Return what a kernel can reach, in the same order in every process."""
    functions = [kernel]
    constants: list[str] = []
    for function in functions:  # The list grows as more are found.
        lower = HELPERS.get(function)
        for name, value in [("", lower)] if lower else _named_values(function):
            if not isinstance(value, types.FunctionType):
                constants.append(f"{name}={_describe(value)}")
            elif (value in HELPERS or value is lower) and value not in functions:
                functions.append(value)
    helpers = [function for function in functions if function in HELPERS]
    return Dependencies(helpers, list(dict.fromkeys(f.__code__.co_filename for f in functions)), constants)


def _named_values(function: Function) -> Iterator[tuple[str, Any]]:
    """Yield each value that a function can name: globals, their attributes if they are modules, and free variables."""
    names = list(dict.fromkeys(_names(function.__code__)))
    namespaces = [function.__globals__]
    for namespace in namespaces:
        for name in filter(namespace.__contains__, names):
            value = namespace[name]
            if not isinstance(value, types.ModuleType):
                yield name, value
            elif value.__name__ not in _KNOWN_TO_NUMBA and not any(vars(value) is seen for seen in namespaces):
                namespaces.append(vars(value))
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        yield name, cell.cell_contents
    for default in function.__defaults__ or ():
        yield "default", default


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _describe(value: Any) -> str:
    """Return a constant as text. What numba could not freeze, such as a logger, gives only its type."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{value.tobytes().hex()}"
    if isinstance(value, tuple):
        return f"{getattr(value, '_fields', '')}[{', '.join(map(_describe, value))}]"
    if isinstance(value, enum.EnumMeta):
        return repr(dict(value.__members__))
    if isinstance(value, type):
        return f"{value.__name__}{getattr(value, '_fields', '')}"
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        return repr(value)
    return type(value).__name__
