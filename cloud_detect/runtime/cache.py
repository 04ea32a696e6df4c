"""The cache of compiled code on disk: one file for each kernel, holding a checksum and then object code."""

import contextlib
import errno
import functools
import importlib.util
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cloud_detect.runtime import arguments, compiler, loader
from cloud_detect.runtime.arguments import Layout
from cloud_detect.runtime.dependencies import Function, find_dependencies

CACHE_VARIABLE = "CLOUD_DETECT_CACHE_DIR"


class Entry(NamedTuple):
    """A kernel for one layout of arguments, as the cache knows it."""

    function: Function
    layout: Layout
    key: bytes
    #: If there are any, the code is for a linker and not for this process: a marshalled list, with an object for each.
    cpus: tuple[str, ...] = ()

    @property
    def symbols(self) -> dict[str, str]:
        """For each of `cpus`, the name of the C function."""
        stem = f"cd_{self.function.__name__.lstrip('_')}_{self.key.hex()}"
        return {cpu: f"{stem}_{cpu.replace('-', '_')}" for cpu in self.cpus}

    @property
    def file_name(self) -> str:
        return f"{self.function.__name__}-{self.key.hex()}.o"


_reporters: list[Callable[[str], None]] = []
problems: list[str] = []  #: why kernels were not saved


def listen(reporter: Callable[[str], None]) -> None:
    """Have ``reporter`` told, once each, of what makes this process slow to start."""
    _reporters[:] = [reporter]


def note_problem(message: str) -> None:
    """Record that a kernel was not saved, so that the next process will compile it again."""
    problems.append(message)
    tell(message)


@functools.cache
def tell(message: str) -> None:
    """Pass a message to the reporter, unless it has had it before."""
    for reporter in _reporters:
        reporter(message)


def cache_folder() -> Path | None:
    """Return the folder that new code goes to, creating it for this user alone."""
    return next(filter(_can_keep_code, _own_folders()), None)


def installation_folder() -> Path:
    """Return the folder that is read by every user of this installation."""
    return Path(sys.prefix, "var", "cache", "cloud-detect")


def chosen_folder() -> Path | None:
    chosen = os.environ.get(CACHE_VARIABLE)
    return Path(chosen).absolute() if chosen else None


def _own_folders() -> list[Path]:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    temporary = os.environ.get("TMPDIR") or "/tmp"
    folders = chosen_folder(), Path(home, "cloud-detect"), Path(temporary, f"cloud-detect-{os.geteuid()}")
    return [folder for folder in folders if folder and folder.is_absolute()]


def _can_keep_code(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return os.access(folder, os.W_OK) and (folder.stat().st_uid == os.geteuid() or folder == chosen_folder())
    except OSError:
        return False


def find(entry: Entry) -> bytes | None:
    """Return a kernel's object code, if it is saved anywhere.

    It may be in the installation's folder, in any that were warmed and made read-only, or where new code goes.
    """
    if code := read(installation_folder(), entry):
        return code
    for folder in _own_folders():
        code = read(folder, entry)
        if code or _can_keep_code(folder):
            return code
    return None


def make_entry(function: Function, layout: Layout, cpus: tuple[str, ...] = ()) -> Entry:
    """Return a kernel's entry, whose key is a digest of all that its machine code depends on."""
    dependencies = find_dependencies(function)
    sources = [_file_digest(path) for path in dependencies.files]
    target = (os.uname().machine, cpus) if cpus else _this_cpu()
    parts = function.__qualname__, arguments.describe(layout), sources, dependencies.constants, _toolchain(), target
    return Entry(function, layout, _digest(repr(parts).encode()), cpus)


@functools.cache
def _toolchain() -> object:
    """Return what every kernel depends on: our compiler, numba and LLVM."""
    names = ("compiler.py", "arguments.py", "lowering.py", "vectors.py", "intrinsics.py")
    files = [os.path.join(os.path.dirname(__file__), name) for name in names]
    for package in ("numba", "llvmlite"):  # Reading the version's file spares the import.
        spec = importlib.util.find_spec(package)
        files.append(os.path.join(os.path.dirname((spec and spec.origin) or ""), "_version.py"))
    return [_file_digest(path) for path in files], sys.platform


@functools.cache
def _this_cpu() -> object:
    return loader.describe_cpu() or compiler.processor(), [os.environ.get(name) for name in compiler.CPU_VARIABLES]


@functools.cache
def _file_digest(path: str) -> bytes:
    return _digest(Path(path).read_bytes())


def _digest(data: bytes) -> bytes:
    return importlib.util.source_hash(data)  # 64-bit SipHash, keyed by Python's version; hashlib is slow to import.


def read(folder: Path, entry: Entry) -> bytes | None:
    """Return saved code, unless it is absent or damaged, or someone who is not trusted could have written it."""
    path = folder / entry.file_name
    with contextlib.suppress(OSError), open(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as file:
        status = os.fstat(file.fileno())
        if is_protected(status) and (status.st_uid == os.geteuid() or is_protected(folder.stat())):
            checksum = file.read(len(entry.key))
            code = file.read()
            if checksum == _digest(entry.key + code):
                return code
    return None


def is_protected(status: os.stat_result) -> bool:
    """Return whether a file or folder is this user's or an administrator's, and nobody else can write it."""
    return (status.st_uid == os.geteuid() or is_administrator(status.st_uid)) and not status.st_mode & 0o022


def is_administrator(user: int) -> bool:
    """Return whether a user could change this package's source anyway, so that their code is no further risk."""
    return user in (0, os.stat(__file__).st_uid)


def save(folder: Path, entry: Entry, code: bytes, mode: int = 0o600) -> None:
    path = folder / entry.file_name
    temporary = path.with_suffix(f".{os.urandom(6).hex()}.tmp")
    try:
        with open(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(_digest(entry.key + code) + code)
        if mode != 0o600:  # Not every file system can change a mode.
            temporary.chmod(mode)
        os.replace(temporary, path)
    except OSError as error:
        note_problem(
            f"cannot keep compiled code in {path.parent} ({error.strerror}); {CACHE_VARIABLE} names another folder"
        )
        with contextlib.suppress(OSError):
            temporary.unlink()


def make_shared_folder(folder: Path) -> None:
    """Make a folder that others can read and will trust, or raise `OSError` with the reason."""
    if not is_administrator(os.geteuid()):
        raise PermissionError(errno.EPERM, "others load code only from root or the owner of the installed package")
    for path in (*reversed(folder.parents), folder):
        if not path.exists():
            path.mkdir()
            path.chmod(0o755)  # Whatever the umask.
    # A folder that was there before may hold other things, so its mode is the administrator's to change.
    status = folder.stat()
    if not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
    if not is_protected(status):
        raise PermissionError(errno.EPERM, "other users can write it; make it yours, with mode 755")
    if not status.st_mode & 0o011:
        raise PermissionError(errno.EPERM, "other users cannot read it; give it mode 755")
    if not os.access(folder, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
