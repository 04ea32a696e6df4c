"""The one place that knows how kernels are compiled, cached and loaded.

Importing numba and reading its own cache takes most of a second, which is longer than screening a granule. So a
kernel is compiled once to a C function, its object code is saved, and later processes map that code with llvmlite
and call it through ctypes, without importing numba. If any step of that fails, the kernel is compiled in the
ordinary way instead.

Kernels and their helpers stay plain Python functions. They take C-contiguous arrays, numbers, None and tuples of
those, and are specialised for the types they are called with. They must not allocate (numba's runtime is left out,
so trying is a compile error) and must not raise (the code would need symbols that only numba has, and is refused).

``NUMBA_DISABLE_JIT=1`` runs them as Python. ``NUMBA_BOUNDSCHECK=1`` compiles them in the ordinary way, with checks.
"""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import functools
import importlib.util
import os
import struct
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R", bound="int | None")
T = TypeVar("T", bound=tuple[Any, ...])
F = TypeVar("F", bound=Callable[..., Any])

CACHE_VARIABLE = "CLOUD_DETECT_CACHE_DIR"
INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
CHECKS_BOUNDS = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")

_OPTIONS = {"error_model": "numpy", "_nrt": False}
#: All that saved code may call: functions of the C library, which every Python process has.
_C_LIBRARY = {"memcpy", "memmove", "memset", "sqrt", "strtod", "strtof"}

_lock = threading.RLock()
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any] | None]] = []
_listeners: list[Callable[[str], None]] = []
_setbacks: list[str] = []
_engines: list[Any] = []  # Each owns the memory of a loaded kernel.


def helper(function: F) -> F:
    """Make a function callable from kernels, where it is inlined."""
    _unregistered.append((function, None))
    return function


def primitive(lower: Callable[..., Any]) -> Callable[[F], F]:
    """Make a helper that compiles to what ``lower`` emits, and whose Python body is its slow twin.

    ``lower`` has the form of a ``numba.extending.intrinsic``, with numba's ``types`` module for first argument.
    """

    def register(function: F) -> F:
        _unregistered.append((function, lower))
        return function

    return register


def listen(listener: Callable[[str], None]) -> None:
    """Have ``listener`` told, once each, of what makes this process slow to start."""
    _listeners[:] = [listener]


def is_cached() -> bool:
    """Return whether a later process will find, ready made, every kernel that this one has run."""
    return not (_setbacks or INTERPRETED or CHECKS_BOUNDS)


def _setback(message: str) -> None:
    _setbacks.append(message)
    _tell(message)


@functools.cache
def _tell(message: str) -> None:
    for listener in _listeners:
        listener(message)


class kernel(Generic[P, R]):
    """Decorate a function that Python calls and that runs compiled, without the GIL."""

    def __init__(self, function: Callable[P, R]) -> None:
        self.function: Callable[P, R] = function
        self.__doc__ = function.__doc__
        self._loaded: dict[tuple[Any, ...], Callable[[bytes], R] | None] = {}
        self._ordinary: Callable[..., R] | None = None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if kwargs:
            raise TypeError("kernels take positional arguments only")
        if INTERPRETED:
            with np.errstate(all="ignore"):  # Compiled arithmetic wraps and overflows silently.
                return self.function(*args, **kwargs)
        words: list[int] = []
        layout = _flatten(args, words)
        if layout not in self._loaded:
            with _lock:
                if layout not in self._loaded:
                    self._loaded[layout] = None if CHECKS_BOUNDS else self._load(layout)
        if native := self._loaded[layout]:
            return native(struct.pack(f"{len(words)}q", *words))
        with _lock:
            self._ordinary = self._ordinary or _numba().njit(nogil=True, **_OPTIONS)(self.function)
        return self._ordinary(*args)

    def _load(self, layout: tuple[Any, ...]) -> Callable[[bytes], R] | None:
        try:
            address = _link(_object_code(self.function, layout))
        except Exception as error:
            _setback(
                f"compiling afresh, since saved machine code cannot be used here ({type(error).__name__}: {error})"
            )
            return None
        result = None if self.function.__annotations__["return"] in (None, "None") else ctypes.c_int64
        return ctypes.CFUNCTYPE(result, ctypes.c_char_p)(address)


# Arguments cross into compiled code as one list of 64-bit words: `_flatten` writes it and `_rebuild` reads it.


def pin(value: T) -> T:
    """Return a named tuple as one that is flattened once and for all, because it goes to call after call."""
    words: list[int] = []
    pinned = _pinnable(type(value))(*value)
    pinned.flattened = _flatten(value, words), words
    return pinned  # type: ignore[no-any-return]


@functools.cache
def _pinnable(kind: Any) -> Any:
    return type(kind.__name__, (kind,), {"flattened": None})


def _flatten(value: Any, words: list[int]) -> tuple[Any, ...]:
    """Append a value to ``words``, and return its layout: its Python type, then what else sets its compiled type."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        if not (flags.c_contiguous and flags.aligned and value.dtype.isnative):
            raise TypeError("kernels take aligned, C-contiguous arrays in native byte order")
        if flags.writeable and value.size:  # Three times quicker than the general way.
            words.append(ctypes.addressof(ctypes.c_char.from_buffer(value.data)))
        else:
            words.append(value.ctypes.data)
        words += value.shape
        return np.ndarray, value.dtype, value.ndim
    if isinstance(value, tuple):
        if flattened := getattr(value, "flattened", None):
            words += flattened[1]
            return flattened[0]  # type: ignore[no-any-return]
        return type(value), *[_flatten(item, words) for item in value]
    if value is None:
        return (type(None),)
    if isinstance(value, float | np.floating):
        words += struct.unpack("q", struct.pack("d", value))
        return (np.float32 if isinstance(value, np.float32) else np.float64,)
    words.append(value.__index__())
    return (np.bool_ if isinstance(value, bool) else np.int64,)


def _numba_type(layout: tuple[Any, ...]) -> Any:
    numba = _numba()
    kind, *parts = layout
    if kind is np.ndarray:
        return numba.types.Array(numba.from_dtype(parts[0]), parts[1], "C")
    if kind is type(None):
        return numba.types.none
    if issubclass(kind, tuple):
        return numba.types.BaseTuple.from_types([_numba_type(part) for part in parts], None if kind is tuple else kind)
    return numba.from_dtype(np.dtype(kind))


def _rebuild(context: Any, builder: Any, kind: Any, next_word: Callable[[], Any]) -> Any:
    """Emit the code that makes a value of numba type ``kind`` from the words of `_flatten`."""
    types = _numba().types
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        data = builder.inttoptr(next_word(), array.data.type)
        shape = [next_word() for _ in range(kind.ndim)]
        strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
        for extent in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], extent))
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        return array._getvalue()
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_rebuild(context, builder, item, next_word) for item in kind])
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Float):
        double = builder.bitcast(next_word(), context.get_value_type(types.float64))
        return context.cast(builder, double, types.float64, kind)
    return context.cast(builder, next_word(), types.int64, kind)


# Compiling


def _numba() -> Any:
    """Import numba, and introduce it to the helpers that it has not met."""
    import numba.extending

    while _unregistered:
        function, lower = _unregistered.pop()
        if lower is None:
            numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function)
        else:
            _register_primitive(numba, function, lower)
    return numba


def _register_primitive(numba: Any, function: Callable[..., Any], lower: Callable[..., Any]) -> None:
    @numba.extending.type_callable(function)  # type: ignore[untyped-decorator]
    def infer(context: Any) -> Any:
        def typer(*args: Any) -> Any:
            return lower(numba.types, *args)[0]

        typer.pysig = numba.core.utils.pysignature(function)  # type: ignore[attr-defined]
        return typer

    @numba.extending.lower_builtin(function, numba.types.VarArg(numba.types.Any))  # type: ignore[untyped-decorator]
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return lower(numba.types, *signature.args)[1](context, builder, signature, args)


def _compile(function: Callable[..., Any], layout: tuple[Any, ...]) -> bytes:
    """Return the object code of ``function`` as a C function named ``kernel``."""
    import llvmlite.binding as llvm

    numba = _numba()
    types, arguments = numba.types, _numba_type(layout)
    compiled = numba.njit(tuple(arguments), forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)

    @numba.extending.intrinsic  # type: ignore[untyped-decorator]
    def unpack(typing_context: Any, words: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            places = (builder.gep(args[0], [context.get_constant(types.intp, n)]) for n in range(sys.maxsize))
            return _rebuild(context, builder, arguments, lambda: builder.load(next(places), align=1))

        return arguments(words), emit

    signature = compiled.nopython_signatures[0].return_type(types.CPointer(types.int64))
    entry = numba.cfunc(signature, **_OPTIONS)(lambda words: compiled(*unpack(words)))

    # With all but the entry made private, LLVM drops numba's error paths wherever it can prove them unreachable.
    module = llvm.parse_assembly(entry.inspect_llvm())
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.name == entry.native_name:
            symbol.name, symbol.linkage = "kernel", "external"
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    machine = _target_machine()
    passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    passes.getModulePassManager().run(module, passes)
    needed = {symbol.name for symbol in [*module.functions, *module.global_variables] if symbol.is_declaration}
    if foreign := sorted(name for name in needed - _C_LIBRARY if not name.startswith("llvm.")):
        raise RuntimeError(f"{function.__name__} needs {', '.join(foreign)}")
    return bytes(machine.emit_object(module))


@functools.cache
def _processor() -> tuple[str, str]:
    """Return the name and features of the CPU to compile for, honouring numba's own variables."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten())


def cpu_has(feature: str) -> bool:
    """Return whether the CPU that kernels are compiled for has an LLVM feature. For a primitive's ``lower``."""
    return f"+{feature}" in _processor()[1].split(",") and os.environ.get("NUMBA_ENABLE_AVX") != "0"


def _target_machine() -> Any:
    import llvmlite.binding as llvm

    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True)


def _link(code: bytes) -> int:
    """Map object code into this process and return the address of its kernel."""
    import llvmlite.binding as llvm

    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    if not (address := engine.get_function_address("kernel")):
        raise RuntimeError("the saved code holds no kernel")
    return int(address)


# The cache: one file for each kernel, holding a checksum and then object code.


def cache_folder() -> Path | None:
    """Return the first usable folder for compiled code, creating it for this user alone."""
    chosen = os.environ.get(CACHE_VARIABLE)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    first = Path(chosen).absolute() if chosen else Path(home, "cloud-detect")
    for folder in (first, Path(os.environ.get("TMPDIR") or "/tmp", f"cloud-detect-{os.geteuid()}")):
        with contextlib.suppress(OSError):
            if folder.is_absolute():
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                # A folder that was warmed and then made read-only, as in a container image, still serves.
                usable = os.access(folder, os.W_OK) or any(folder.glob("*.o"))
                if usable and (folder.stat().st_uid == os.geteuid() or (chosen and folder == first)):
                    return folder
    return None


def _object_code(function: Callable[..., Any], layout: tuple[Any, ...]) -> bytes:
    """Return a kernel's object code: from the cache, or else compiled and saved there."""
    folder = cache_folder()
    if folder is None:
        _setback(f"compiling, as every run will until {CACHE_VARIABLE} names a writable folder")
        return _compile(function, layout)
    key = _digest(
        repr((function.__module__, layout, _fingerprint(Path(function.__code__.co_filename).parent))).encode()
    )
    path = folder / f"{function.__name__}-{key.hex()}.o"
    if code := _read(path, key):
        return code
    _tell(f"compiling for this CPU, once; the code is kept in {folder}")
    with _turn(path.with_suffix(".lock")):
        if code := _read(path, key):
            return code
        code = _compile(function, layout)
        _save(path, _digest(key + code) + code)
    return code


@functools.cache
def _fingerprint(subpackage: Path) -> tuple[Any, ...]:
    """Return all that a kernel's code depends on. One of ours only uses its neighbours and the top-level modules."""
    root = Path(__file__).parent
    sources = [*sorted(root.glob("*.py" if subpackage.parent == root else "**/*.py")), *sorted(subpackage.glob("*.py"))]
    if not sources:
        raise RuntimeError("the package is installed without its sources")
    for package in ("numba", "llvmlite"):  # Reading the version's file spares the import.
        spec = importlib.util.find_spec(package)
        sources.append(Path((spec and spec.origin) or "").with_name("_version.py"))
    tuning = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and "THREAD" not in item[0])
    return _digest(b"".join(path.read_bytes() for path in sources)), sys.platform, _processor(), tuning


def _digest(data: bytes) -> bytes:
    return importlib.util.source_hash(data)  # 64-bit SipHash, keyed by Python's version; hashlib is slow to import.


def _read(path: Path, key: bytes) -> bytes | None:
    """Return saved code, unless it is absent or damaged, or someone else could have written it."""
    with contextlib.suppress(OSError), open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        status = os.fstat(file.fileno())
        if status.st_uid == os.geteuid() and not status.st_mode & 0o022:
            checksum, code = file.read(len(key)), file.read()
            if checksum == _digest(key + code):
                return code
    return None


def _save(path: Path, content: bytes) -> None:
    temporary = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        with open(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(content)
        os.replace(temporary, path)
    except OSError as error:
        _setback(
            f"cannot keep compiled code in {path.parent} ({error.strerror}); {CACHE_VARIABLE} names another folder"
        )
        with contextlib.suppress(OSError):
            temporary.unlink()


@contextlib.contextmanager
def _turn(path: Path) -> Iterator[None]:
    """Wait for any process that is compiling the same kernel. Where locks do not work, both compile."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
