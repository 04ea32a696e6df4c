"""Open an output so that a file appears whole or not at all."""

import contextlib
import contextvars
import errno
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from typing import Any, BinaryIO, cast

from cloud_detect.core.errors import CloudDetectError, OutputError, PipeClosed
from cloud_detect.formats.streams.compression import CompressingWriter, compression_of_name
from cloud_detect.runtime import signals, supervision

temporary_prefix = contextvars.ContextVar("temporary_prefix", default=".cloud-detect-")
#: Of the inputs that this thread has open: what must pass before an output takes its name.
input_checks = contextvars.ContextVar[frozenset[Callable[[], None]]]("input_checks", default=frozenset())


@contextlib.contextmanager
def _temporary(path: str) -> Iterator[None]:
    """Remove whatever has this path when the block ends, even by a signal or a crash."""

    def remove() -> None:
        with contextlib.suppress(OSError):
            os.unlink(path)

    supervision.note_temporary_file(path)
    with signals.on_signal(remove):
        try:
            yield
        finally:
            remove()


@contextlib.contextmanager
def open_sink(path: str | os.PathLike[str], inputs: Iterable[os.stat_result] = ()) -> Iterator[BinaryIO]:
    """Open a file, a pipe or, for ``-``, standard output. It must not be one of ``inputs``.

    A file takes its name when the ``with`` block ends without an error. Until then an earlier one is untouched.
    If the name ends in ``.gz``, ``.bz2``, ``.xz`` or ``.zst``, what is written is compressed.
    """
    compression = compression_of_name(path)
    compressor = compression.make_compressor() if compression else None
    with _open_plain_sink(path, inputs) as file:
        if compressor is None:
            yield file
        else:
            writer = CompressingWriter(file, compressor)
            yield cast(BinaryIO, writer)
            writer.finish()


@contextlib.contextmanager
def _open_plain_sink(path: str | os.PathLike[str], inputs: Iterable[os.stat_result]) -> Iterator[BinaryIO]:
    name = "standard output" if path == "-" else os.fspath(path)
    try:
        descriptor = 1 if path == "-" else inherited_descriptor(name)
        try:
            existing = os.stat(name if descriptor is None else descriptor)
        except FileNotFoundError:
            existing = None
        is_file = existing is None or stat.S_ISREG(existing.st_mode)
        if existing and is_file and any(os.path.samestat(existing, status) for status in inputs):
            raise OutputError("the output is also an input, and would overwrite it", file=name)
        if descriptor is not None:
            with open(descriptor, "wb", closefd=False) as file:
                yield file
        elif is_file and os.path.basename(name):
            with _replacing(os.path.realpath(name), existing) as file:
                yield file
        else:
            with open(name, "wb") as file:
                yield file
    except BrokenPipeError:
        raise PipeClosed("the pipe was closed", file=name) from None
    except OSError as error:
        raise OutputError(f"cannot write: {error.strerror}", file=name) from None


def check_folder_of(path: str | os.PathLike[str]) -> None:
    """Refuse a new output that its folder cannot take, for a caller who has long work to do before opening it."""
    if path != "-" and os.path.isdir(path):
        raise OutputError(f"cannot write: {os.strerror(errno.EISDIR)}", file=path)
    if path == "-" or os.path.lexists(path):
        return
    folder = os.path.dirname(path) or "."
    try:
        os.stat(os.path.join(folder, "."))
    except OSError as error:
        raise OutputError(f"cannot write: {error.strerror}", file=path) from None
    if not os.access(folder, os.W_OK, effective_ids=os.access in os.supports_effective_ids):
        is_read_only = os.statvfs(folder).f_flag & os.ST_RDONLY
        raise OutputError(f"cannot write: {os.strerror(errno.EROFS if is_read_only else errno.EACCES)}", file=path)


@contextlib.contextmanager
def open_named_sink(path: str | os.PathLike[str], inputs: Iterable[os.stat_result] = ()) -> Iterator[str]:
    """As `open_sink`, but yield the path of a file to write, for a library that has to open one itself."""
    with open_sink(path, inputs) as sink:
        if getattr(sink, "mode", "") == "xb":  # It is the temporary file that will take the name.
            yield path_of(sink)
            return
        with scratch_file() as scratch, open(scratch, "rb") as file:
            yield path_of(file)
            while data := file.read(1 << 20):
                sink.write(data)


def path_of(file: Any) -> str:
    """Return a path of an open file that any library reads as we do.

    The netCDF library takes a backslash for a slash and some names for URLs, and fails on those that are not UTF-8.
    """
    by_descriptor = f"/proc/self/fd/{file.fileno()}"
    if os.path.exists(by_descriptor):
        return by_descriptor
    path: str = os.path.realpath(file.name)
    if "\\" in path or not path.isprintable():
        raise CloudDetectError(
            "on this system the netCDF library would misread the name; use a plainer one", file=file.name
        )
    return path


@contextlib.contextmanager
def scratch_file() -> Iterator[str]:
    """Yield the path of a new file in the temporary folder, and remove it afterwards."""
    import tempfile

    try:
        descriptor, path = tempfile.mkstemp(prefix="cloud-detect-")
    except OSError as error:
        raise OutputError(f"cannot make a temporary file: {error.strerror}; TMPDIR names the folder") from None
    with _temporary(path):
        os.close(descriptor)
        yield path


def make_folder(path: os.PathLike[str]) -> None:
    try:
        os.makedirs(path, exist_ok=True)
    except OSError as error:
        raise OutputError(f"cannot make the folder: {error.strerror}", file=path) from None


def inherited_descriptor(path: str) -> int | None:
    """Return the descriptor that a path such as /dev/stdout stands for. Replacing its file would undo a ``>>``."""
    for _ in range(40):  # As many links as Linux follows.
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


@contextlib.contextmanager
def _replacing(target: str, existing: os.stat_result | None) -> Iterator[BinaryIO]:
    if existing and not os.access(target, os.W_OK):  # A rename would get round the file's protection.
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    temporary = os.path.join(os.path.dirname(target), f"{temporary_prefix.get()}{os.urandom(6).hex()}.tmp")
    with _temporary(temporary):
        with open(temporary, "xb") as file:
            if existing:
                _inherit_permissions(file.fileno(), existing)
            yield file
        for check in input_checks.get():
            check()
        os.replace(temporary, target)
        input_checks.set(frozenset())  # The output is sound, whatever becomes of the inputs now.


def _inherit_permissions(descriptor: int, existing: os.stat_result) -> None:
    """Keep what a plain write would keep, as far as this user and this file system allow."""
    for owner, group in ((-1, existing.st_gid), (existing.st_uid, -1)):
        with contextlib.suppress(OSError):
            os.fchown(descriptor, owner, group)
    with contextlib.suppress(OSError):
        os.fchmod(descriptor, stat.S_IMODE(existing.st_mode))
