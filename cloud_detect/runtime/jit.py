"""Declare kernels: plain Python functions that run compiled, without the GIL.

Importing numba and reading its own cache takes most of a second, which is longer than screening a granule. So a
kernel is compiled once to a C function (`compiler`), its object code is saved (`cache`), and later processes load
that code (`loader`) and call it through ctypes, without importing numba. If any step of that fails, the kernel is
compiled in numba's ordinary way instead.

Kernels compile side by side (`building`) if it is known which will be needed. Nobody lists them: some small work is
warmed up, and each kernel that it finds lacking is noted and run as Python.

Kernels take C-contiguous arrays, numbers, None and tuples of those, and are specialised for the types they are called
with. They must not allocate (numba's runtime is left out, so trying is a compile error) and must not raise (the code
would need symbols that only numba has, and is refused).

``NUMBA_DISABLE_JIT=1`` runs them as Python. ``NUMBA_BOUNDSCHECK=1`` compiles them in the ordinary way, with checks.
"""

import contextlib
import ctypes
import os
import struct
import threading
from collections.abc import Callable, Iterator
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from cloud_detect.runtime import cache, compiler, dependencies, loader, system_faults
from cloud_detect.runtime.arguments import Layout, flatten

P = ParamSpec("P")
R = TypeVar("R", bound="int | None")
F = TypeVar("F", bound=Callable[..., Any])

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")

#: A kernel's function, and the layout of its arguments.
Call = tuple[Callable[..., Any], Layout]


class _ThisThread(threading.local):
    recorded: list[Call] | None = None  #: None unless calls are being recorded
    records_saved = True  #: whether that includes the kernels that are compiled already


_lock = threading.RLock()
_this_thread = _ThisThread()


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
    return not (cache.problems or INTERPRETED or CHECKS_BOUNDS)


@contextlib.contextmanager
def recording_calls(saved_too: bool = True) -> Iterator[list[Call]]:
    """Run this thread's kernels as Python, and note the calls in the list that is yielded.

    Without ``saved_too``, those that are compiled already just run.
    """
    earlier = _this_thread.recorded, _this_thread.records_saved
    _this_thread.recorded = []
    _this_thread.records_saved = saved_too
    try:
        yield _this_thread.recorded
    finally:
        _this_thread.recorded, _this_thread.records_saved = earlier


def compile_ahead(*warm_ups: Callable[[], object], cores: int | None = None) -> None:
    """Compile the kernels that ``warm_ups`` call and the cache lacks, side by side on up to ``cores``.

    A warm-up must be quick as plain Python, and change nothing.
    """
    if INTERPRETED or CHECKS_BOUNDS or _this_thread.recorded is not None:
        return
    with recording_calls(saved_too=False) as calls:
        for warm_up in warm_ups:
            with contextlib.suppress(Exception):  # What it misses is compiled when it is called.
                warm_up()
    if calls:
        from cloud_detect.runtime import building

        with _lock, contextlib.suppress(Exception):  # The first call meets any fault again, and reports it.
            building.build_ahead([cache.make_entry(*call) for call in set(calls)], cores)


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
        words: list[int] = []
        layout = flatten(args, words)
        recorded = _this_thread.recorded
        is_interpreted = INTERPRETED or (recorded is not None and _this_thread.records_saved)
        if layout not in self._loaded and not is_interpreted:
            with _lock:
                self._load(layout, compiles=recorded is None)
        if is_interpreted or layout not in self._loaded:
            if recorded is not None:
                recorded.append((self.function, layout))
            with np.errstate(all="ignore"):  # Compiled arithmetic wraps and overflows silently.
                return self.function(*args, **kwargs)
        if native := self._loaded[layout]:
            return native(struct.pack(f"{len(words)}q", *words))
        with _lock:
            self._fallback = self._fallback or compiler.compile_with_numba(self.function)
        return self._fallback(*args)

    def _load(self, layout: Layout, compiles: bool) -> None:
        """Fill in `_loaded`, with None if numba must do the work. If it takes compiling, only do so if ``compiles``."""
        if layout in self._loaded:  # Another thread was first.
            return
        if CHECKS_BOUNDS:
            self._loaded[layout] = None
            return
        try:
            entry = cache.make_entry(self.function, layout)
            code = cache.find(entry)
            if not code:
                if not compiles:
                    return
                from cloud_detect.runtime import building

                code = building.build(entry)
            address = loader.load(code) or compiler.link(code)
        except system_faults.SystemFault:
            raise
        except Exception as error:
            system_faults.raise_if_out_of_memory(error)  # Compiling afresh would need more.
            cause = f"{type(error).__name__}: {error}"
            cache.note_problem(f"compiling afresh, since saved machine code cannot be used here ({cause})")
            self._loaded[layout] = None
            return
        returns_nothing = self.function.__annotations__["return"] in (None, "None")
        signature = ctypes.CFUNCTYPE(None if returns_nothing else ctypes.c_int64, ctypes.c_char_p)
        self._loaded[layout] = signature(address)
