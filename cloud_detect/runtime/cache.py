"""The cache of compiled code on disk: one file for each kernel, holding a checksum and then object code."""

from __future__ import annotations

import contextlib
import fcntl
import functools
import importlib.util
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from cloud_detect.runtime import arguments, compiler
from cloud_detect.runtime.arguments import Layout
from cloud_detect.runtime.dependencies import Function, find_dependencies

CACHE_VARIABLE = "CLOUD_DETECT_CACHE_DIR"

_listeners: list[Callable[[str], None]] = []
_problems: list[str] = []


def listen(listener: Callable[[str], None]) -> None:
    """Have ``listener`` told, once each, of what makes this process slow to start."""
    _listeners[:] = [listener]


def note_problem(message: str) -> None:
    """Record that a kernel was not saved, so that the next process will compile it again."""
    _problems.append(message)
    _tell(message)


def had_problems() -> bool:
    return bool(_problems)


@functools.cache
def _tell(message: str) -> None:
    for listener in _listeners:
        listener(message)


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


def object_code(function: Function, layout: Layout) -> bytes:
    """Return a kernel's object code: from the cache, or else compiled and saved there."""
    folder = cache_folder()
    if folder is None:
        note_problem(f"compiling, as every run will until {CACHE_VARIABLE} names a writable folder")
        return compiler.compile_to_object_code(function, layout)
    key = _key(function, layout)
    path = folder / f"{function.__name__}-{key.hex()}.o"
    if code := _read(path, key):
        return code
    _tell(f"compiling for this CPU, once; the code is kept in {folder}")
    with _file_lock(path.with_suffix(".lock")):
        if code := _read(path, key):
            return code
        code = compiler.compile_to_object_code(function, layout)
        _save(path, _digest(key + code) + code)
    return code


def _key(function: Function, layout: Layout) -> bytes:
    """Return a digest of all that a kernel's machine code depends on."""
    dependencies = find_dependencies(function)
    sources = [_file_digest(path) for path in dependencies.files]
    parts = function.__qualname__, arguments.describe(layout), sources, dependencies.constants, _toolchain()
    return _digest(repr(parts).encode())


@functools.cache
def _toolchain() -> object:
    """Return what every kernel depends on: our compiler, numba, LLVM, their settings and the CPU."""
    files = [compiler.__file__, arguments.__file__]
    for package in ("numba", "llvmlite"):  # Reading the version's file spares the import.
        spec = importlib.util.find_spec(package)
        files.append(os.path.join(os.path.dirname((spec and spec.origin) or ""), "_version.py"))
    tuning = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_") and "THREAD" not in item[0])
    return [_file_digest(path) for path in files], sys.platform, compiler.processor(), tuning


@functools.cache
def _file_digest(path: str) -> bytes:
    return _digest(Path(path).read_bytes())


def _digest(data: bytes) -> bytes:
    return importlib.util.source_hash(data)  # 64-bit SipHash, keyed by Python's version; hashlib is slow to import.


def _read(path: Path, key: bytes) -> bytes | None:
    """Return saved code, unless it is absent or damaged, or someone else could have written it."""
    with contextlib.suppress(OSError), open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        status = os.fstat(file.fileno())
        if status.st_uid == os.geteuid() and not status.st_mode & 0o022:
            checksum = file.read(len(key))
            code = file.read()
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
        note_problem(
            f"cannot keep compiled code in {path.parent} ({error.strerror}); {CACHE_VARIABLE} names another folder"
        )
        with contextlib.suppress(OSError):
            temporary.unlink()


@contextlib.contextmanager
def _file_lock(path: Path) -> Iterator[None]:
    """Wait for any process that is compiling the same kernel. Where locks do not work, both compile."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
