"""Declare kernels: plain Python functions that run compiled, without the GIL.

Importing numba and reading its own cache takes most of a second, which is longer than screening a granule. So a
kernel is compiled once to a C function (`compiler`), its object code is saved (`cache`), and later processes load
that code and call it through ctypes, without importing numba. If any step of that fails, the kernel is compiled in
numba's ordinary way instead.

Kernels take C-contiguous arrays, numbers, None and tuples of those, and are specialised for the types they are called
with. They must not allocate (numba's runtime is left out, so trying is a compile error) and must not raise (the code
would need symbols that only numba has, and is refused).

``NUMBA_DISABLE_JIT=1`` runs them as Python. ``NUMBA_BOUNDSCHECK=1`` compiles them in the ordinary way, with checks.
"""

from __future__ import annotations

import ctypes
import os
import struct
import threading
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from cloud_detect.runtime import cache, compiler, dependencies
from cloud_detect.runtime.arguments import Layout, flatten

P = ParamSpec("P")
R = TypeVar("R", bound="int | None")
F = TypeVar("F", bound=Callable[..., Any])

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")

_lock = threading.RLock()


def helper(function: F) -> F:
    """Make a function callable from kernels, where it is inlined."""
    dependencies.HELPERS[function] = None
    return function


def intrinsic(lower: Callable[..., Any]) -> Callable[[F], F]:
    """Make a helper that compiles to what ``lower`` emits, and whose Python body is its slow twin.

    ``lower`` has the form of a ``numba.extending.intrinsic``, with numba's ``types`` module for first argument.
    """

    def register(function: F) -> F:
        dependencies.HELPERS[function] = lower
        return function

    return register


def is_cached() -> bool:
    """Return whether a later process will find, ready made, every kernel that this one has run."""
    return not (cache.had_problems() or INTERPRETED or CHECKS_BOUNDS)


class kernel(Generic[P, R]):
    """Decorate a function that Python calls and that runs compiled, without the GIL."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function: Callable[P, R] = function
        self.__doc__ = function.__doc__
        self._loaded: dict[Layout, Callable[[bytes], R] | None] = {}
        self._fallback: Callable[..., R] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if kwargs:
            raise TypeError("kernels take positional arguments only")
        if INTERPRETED:
            with np.errstate(all="ignore"):  # Compiled arithmetic wraps and overflows silently.
                return self.function(*args, **kwargs)
        words: list[int] = []
        layout = flatten(args, words)
        if layout not in self._loaded:
            with _lock:
                if layout not in self._loaded:
                    self._loaded[layout] = None if CHECKS_BOUNDS else self._load(layout)
        if native := self._loaded[layout]:
            return native(struct.pack(f"{len(words)}q", *words))
        with _lock:
            self._fallback = self._fallback or compiler.compile_with_numba(self.function)
        return self._fallback(*args)

    def _load(self, layout: Layout) -> Callable[[bytes], R] | None:
        try:
            address = compiler.link(cache.object_code(self.function, layout))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            cache.note_problem(f"compiling afresh, since saved machine code cannot be used here ({cause})")
            return None
        returns_nothing = self.function.__annotations__["return"] in (None, "None")
        return ctypes.CFUNCTYPE(None if returns_nothing else ctypes.c_int64, ctypes.c_char_p)(address)
