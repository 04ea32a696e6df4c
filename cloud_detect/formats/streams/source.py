"""Open an input as a stream of ASCII-compatible bytes, whatever its compression and encoding."""

from __future__ import annotations

import codecs
import contextlib
import io
import json
import operator
import os
import stat
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cloud_detect.core.encodings import describe_open_error
from cloud_detect.core.errors import CloudDetectError, InputError
from cloud_detect.formats.streams import signatures
from cloud_detect.formats.streams.compression import compression_of_content
from cloud_detect.formats.streams.sink import input_checks, path_of, scratch_file
from cloud_detect.runtime import system_faults

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_PEEK_SIZE = 4096
#: The most that is asked of a stream at once. A library that allocates its result then reuses memory that is in cache.
_PIECE_SIZE = 1 << 19
_ownership = operator.attrgetter("st_nlink", "st_mode", "st_uid", "st_gid")
_USUAL_FORMATS = (signatures.TEXT, signatures.NETCDF, signatures.ODB)


class Source:
    """The bytes of an input, read in order. Those of a plain file can also be read at any offset, from any thread."""

    def __init__(self, name: str, file: io.BufferedIOBase, expected: tuple[str, ...]) -> None:
        self.name = name
        self._descriptor = file.fileno()
        self.status = os.fstat(self._descriptor)
        self._file = file
        self._stream = file
        self._file_name = getattr(file, "name", None)  # A number for standard input.
        self._pushed_back = b""
        self._compressed = False
        self.cleanup = contextlib.ExitStack()  #: closes what `make_plain` opened
        self.size = self.status.st_size  #: of a plain file
        #: Whether `read_at` works.
        self.is_plain = stat.S_ISREG(self.status.st_mode) and self.status.st_size > 0

        start = self.peek(_PEEK_SIZE)
        if compression := compression_of_content(start):
            self._wrap(compression.open_reader(_Prefixed(self._pushed_back, self._stream)))
            self._compressed = True
            start = self.peek(_PEEK_SIZE)
        self.signature = signatures.UNKNOWN
        is_binary = min(start, default=9) < 9  # Text has no such control characters.
        if is_binary or not start.lstrip()[:1].isdigit():  # The Fortran's text need not wait for the table.
            may_stall = not is_binary and not stat.S_ISREG(self.status.st_mode)
            self.signature = signatures.identify(start if may_stall else self.peek(signatures.REACH))
        self.is_netcdf = self.signature.name == signatures.NETCDF
        self.is_odb = self.signature.name == signatures.ODB
        if not expected or self.signature.name in expected:
            return
        if not (self.signature.may_be_text and signatures.TEXT in expected):
            raise self.refusal(expected)
        encoding = json.detect_encoding(start)
        if encoding == "utf-8-sig":
            self.read(len(codecs.BOM_UTF8))
        elif encoding != "utf-8":  # The readers take that as it is.
            self._wrap(io.BufferedReader(_Transcoder(self._pushed_back, self._stream, encoding)))

    def refusal(self, expected: tuple[str, ...]) -> InputError:
        """Return the error that says what the file is, and which formats were expected."""
        choices = " or ".join(filter(None, [", ".join(expected[:-1]), expected[-1]]))
        way_out = self.signature.way_out if expected == _USUAL_FORMATS else ""
        found = "; ".join(filter(None, [self.signature.name, way_out]))
        return InputError(f"expected {choices}, found {found}", file=self.name)

    def read(self, size: int) -> bytes:
        """Return the next bytes, which are fewer than ``size`` only at the end."""
        data = self._pushed_back[:size]
        self._pushed_back = self._pushed_back[size:]
        pieces = [data]
        wanted = size - len(data)
        # Piece by piece, since a signal that came during one long read would wait for as long as a pipe stalls.
        with self._translate_errors():
            while wanted and (piece := self._stream.read1(wanted)):
                pieces.append(piece)
                wanted -= len(piece)
        return b"".join(pieces)

    def read_into(self, buffer: memoryview) -> int:
        """As `read`, into a buffer. Return the number of bytes."""
        filled = min(len(buffer), len(self._pushed_back))
        buffer[:filled] = self.read(filled)
        with self._translate_errors():
            while filled < len(buffer) and (size := self._stream.readinto1(buffer[filled : filled + _PIECE_SIZE])):
                filled += size
        return filled

    def peek(self, size: int) -> bytes:
        """As `read`, but stay where we are."""
        ahead = self.read(size)
        self.unread(ahead)
        return ahead

    def unread(self, data: bytes) -> None:
        self._pushed_back = data + self._pushed_back

    def offset(self) -> int:
        """Return where in a plain file the next byte is."""
        return self._file.tell() - len(self._pushed_back)

    def seek(self, offset: int) -> None:
        """Go to a place in a plain file that `offset` gave."""
        self._file.seek(offset)
        self._pushed_back = b""

    def make_plain(self) -> None:
        """Copy what is left of a pipe, or of compressed or transcoded text, so that it can be read more than once."""
        if self.is_plain:
            return
        import tempfile

        try:
            # It has no name, so even a kill leaves nothing behind.
            copy = tempfile.TemporaryFile(prefix="cloud-detect-")  # noqa: SIM115
            self.cleanup.callback(copy.raw.close)  # With no attempt to write what a full disk has refused already.
            while data := self.read(1 << 20):
                copy.write(data)
            self.size = copy.tell()
            copy.seek(0)
        except OSError as error:
            raise self.cannot_copy(error) from None
        self._file = copy
        self._stream = copy
        self._file_name = None
        self._compressed = False
        self.is_plain = True

    def read_at(self, buffer: memoryview, offset: int) -> int:
        """Fill ``buffer`` from a plain file, and return the number of bytes, which is short only at the end."""
        filled = 0
        with self._translate_errors():
            while filled < len(buffer) and (size := os.preadv(self._file.fileno(), [buffer[filled:]], offset + filled)):
                filled += size
        return filled

    @contextlib.contextmanager
    def as_file(self) -> Iterator[str]:
        """Yield the path of a file that holds these bytes, for a library that has to open one itself."""
        # HDF5 follows links to a file's own name, and one that has been removed has none.
        if self.is_plain and isinstance(self._file_name, str) and os.fstat(self._descriptor).st_nlink:
            yield path_of(self._file)
            return
        with scratch_file() as path, open(path, "wb", buffering=0) as copy:
            try:
                while data := self.read(1 << 20):
                    while data:  # With no buffer, a write may take only a part.
                        data = data[copy.write(data) :]
            except OSError as error:
                raise self.cannot_copy(error) from None
            yield path_of(copy)

    def cannot_copy(self, error: OSError) -> InputError:
        return InputError(f"cannot make a temporary copy: {error.strerror}; TMPDIR names the folder", file=self.name)

    def verify(self) -> None:
        """Read a compressed input to its end, where its checksum is."""
        while self._compressed and self.read(1 << 20):
            pass

    def check_unchanged(self) -> None:
        """Refuse a file that has been written to since it was opened, for what was read may be a mixture."""
        with self._translate_errors():
            now = os.fstat(self._descriptor)
        before = self.status
        is_changed = (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns)
        # A writer can put that time back, but not the next. That one also moves with a new name, link, mode or owner.
        if now.st_ctime_ns != before.st_ctime_ns and _ownership(now) == _ownership(before):
            with contextlib.suppress(OSError):
                is_changed |= os.path.samestat(os.stat(self.name), now)
        if stat.S_ISREG(now.st_mode) and is_changed:
            reason = "it was changed while it was being read; write a new input under another name, and rename it"
            raise InputError(reason, kind="input_changed", file=self.name) from None

    def _wrap(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream
        self._pushed_back = b""
        self.is_plain = False

    @contextlib.contextmanager
    def _translate_errors(self) -> Iterator[None]:
        try:
            yield
        except CloudDetectError:
            raise
        except Exception as error:  # The decompressors' errors have no base class in common.
            system_faults.raise_if_out_of_memory(error, needed=0)  # They all say so, if that is why.
            if isinstance(error, OSError) and error.strerror:
                raise InputError(f"cannot read: {error.strerror}", file=self.name) from None
            state = "cut off" if isinstance(error, EOFError) else "damaged"
            raise InputError(f"the compressed data is {state}: {error}", file=self.name) from None


@contextlib.contextmanager
def open_source(path: str | os.PathLike[str], expected: tuple[str, ...] = _USUAL_FORMATS) -> Iterator[Source]:
    """Open a file, a named pipe or, for ``-``, standard input. Refuse a format that is not ``expected``, if any is.

    A file that is rewritten meanwhile is refused: before an output takes its name, or else when the block ends.
    """
    is_stdin = path == "-"
    name = "standard input" if is_stdin else os.fspath(path)
    with contextlib.ExitStack() as stack:
        try:
            file = stack.enter_context(open(0 if is_stdin else name, "rb", closefd=not is_stdin))
        except OSError as error:
            raise InputError(f"cannot read: {_why_not(name, error)}", file=name) from None
        source = Source(name, file, expected)
        stack.enter_context(source.cleanup)
        input_checks.set(input_checks.get() | {source.check_unchanged})
        try:
            yield source
            if source.check_unchanged in input_checks.get():
                source.check_unchanged()
        except Exception:
            source.check_unchanged()  # If so, that is the cause of whatever else went wrong.
            raise
        finally:
            input_checks.set(input_checks.get() - {source.check_unchanged})


def _why_not(name: str, error: OSError) -> str:
    if isinstance(error, IsADirectoryError):
        with contextlib.suppress(OSError):
            if any(entry.endswith((".dd", ".sch")) for entry in os.listdir(name)):
                return "it is a database in ODB-1; have odbsql or odb_migrator write its rows as ODB-2"
    return describe_open_error(name, error)


class _Prefixed(io.RawIOBase):
    """A stream with the bytes that were taken from its start put back, since a pipe cannot seek."""

    def __init__(self, prefix: bytes, rest: io.BufferedIOBase) -> None:
        self._pending = memoryview(prefix)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        target = memoryview(buffer)
        if not self._pending:
            self._pending = memoryview(self._read_more())
        size = min(len(target), len(self._pending))
        target[:size] = self._pending[:size]
        self._pending = self._pending[size:]
        return size

    def _read_more(self) -> bytes:
        return self._rest.read1(1 << 18)


class _Transcoder(_Prefixed):
    """Text in another encoding, as UTF-8 with no byte-order mark."""

    def __init__(self, prefix: bytes, rest: io.BufferedIOBase, encoding: str) -> None:
        self._decoder = codecs.getincrementaldecoder(encoding)("replace")
        super().__init__(self._decoder.decode(prefix).encode(), rest)

    def _read_more(self) -> bytes:
        while True:
            data = super()._read_more()
            text = self._decoder.decode(data, final=not data)
            if text or not data:
                return text.encode()
